"""What a user sees around a run: lists, remembered inputs, messages, time and series."""

import geopandas as gpd
import pandas as pd
import pytest


def test_units_sheets_and_columns_are_chosen_from_lists(qgis, tmp_path):
    def steps(desk, book, table):
        from qgis import processing
        from qgis.PyQt.QtCore import QEvent
        from qgis.PyQt.QtGui import QFocusEvent
        from qgis.PyQt.QtWidgets import QApplication

        found = {}
        for name, rain in {"UNITS": book, "SHEET": book, "VALUE_COLUMN": table}.items():
            dialog = processing.createAlgorithmDialog("rainnet:map", {"RAIN": rain, "STEP": "3h"})
            box = dialog.mainWidget().wrappers[name].wrappedWidget()
            QApplication.sendEvent(box, QFocusEvent(QEvent.Type.FocusIn))
            box.setCurrentIndex(2)
            values = dialog.createProcessingParameters()
            found[name] = box.currentText(), values[name], values["STEP"], values["METHOD"]
            dialog.close()
        return found

    table = pd.DataFrame({"day": ["a", "b"], "depth": [1.5, 2.5]})
    table.to_csv(tmp_path / "rain.csv", index=False)
    with pd.ExcelWriter(tmp_path / "rain.xlsx") as book:
        for sheet in ("Notes", "Daily"):
            table.to_excel(book, sheet_name=sheet)
    assert qgis(steps, book=tmp_path / "rain.xlsx", table=tmp_path / "rain.csv") == {
        "UNITS": ["Tenths of a millimetre", "0.1mm", "3h", "auto"],
        "SHEET": ["Daily", "Daily", "3h", "auto"],
        "VALUE_COLUMN": ["depth", "depth", "3h", "auto"],
    }


def test_a_saved_project_keeps_its_results_and_its_inputs(qgis, storm, tmp_path):
    def steps(desk, storm, path):
        from pathlib import Path

        from qgis import processing
        from qgis.core import QgsProcessingUtils, QgsProject
        from rainnet.layers import folders

        def offered(tool, **changes):
            dialog = processing.createAlgorithmDialog(f"rainnet:{tool}", changes)
            values = dialog.createProcessingParameters()
            dialog.close()
            return [values[name] or None for name in ("RAIN", "UNITS", "START")]

        project, given = QgsProject.instance(), {"GAUGES": storm["GAUGES"], "RAIN": storm["RAIN"]}
        given.update(UNITS="0.1mm", START="2013-09-12", METHOD="idw", RESOLUTION=5000)
        kept = desk.run("map", load=True, **given)["OUTPUT"]
        project.write(path)
        unsaved = desk.run("map", load=True, **given)["OUTPUT"]
        project.clear()
        folders.remove_the_rest()  # as when QGIS closes
        found = {"in another project": offered("map")}
        project.read(path)
        ((name, layer),) = desk.layers().items()
        found["layer"] = name, layer.isValid(), kept.startswith(QgsProcessingUtils.tempFolder())
        found["unsaved"] = Path(unsaved).parents[2], Path(unsaved).exists()
        found["headings"] = [desk.legend(layer)[:2]]
        desk.play("2013-09-13")
        found["headings"].append(desk.legend(layer)[:2])
        found["other readings"] = offered("map", RAIN=storm["GAUGES"])
        return found | {"map": offered("map"), "longterm": offered("longterm")}

    assert qgis(steps, storm=storm, path=tmp_path / "storm.qgz") == {
        "in another project": [None, None, None],
        "layer": ["Rainfall (mm per day), 12–13 Sep 2013", True, False],
        "unsaved": [str(tmp_path), False],
        "headings": [["Rainfall, 12 Sep 2013", "dry"], ["Rainfall, 13 Sep 2013", "dry"]],
        "other readings": [storm["GAUGES"], None, "2013-09-12"],
        "map": [storm["RAIN"], "0.1mm", "2013-09-12"],
        "longterm": [storm["RAIN"], "0.1mm", None],
    }


def test_choosing_readings_clears_the_field_that_was_remembered(qgis, storm):
    def steps(desk, storm):
        from qgis import processing
        from qgis.core import QgsVectorLayer

        gauges = desk.added(QgsVectorLayer(storm["GAUGES"], "gauges"))
        desk.run("map", GAUGES=gauges, FIELD="elevation", METHOD="idw", RESOLUTION=5000)
        fields = []
        for changes in ({}, {"RAIN": storm["RAIN"]}):
            dialog = processing.createAlgorithmDialog("rainnet:map", changes)
            fields.append(dialog.createProcessingParameters()["FIELD"] or None)
            dialog.close()
        return fields

    assert qgis(steps, storm=storm) == ["elevation", None]


def test_the_summary_and_a_field_of_elevations_are_told_above_the_map(qgis, storm):
    def steps(desk, gauges):
        from qgis.core import Qgis

        desk.run("map", load=True, GAUGES=gauges, FIELD="elevation", METHOD="idw", RESOLUTION=5000)
        item, (layer,) = desk.iface.messageBar().currentItem(), desk.layers().values()
        stays = item.level() == Qgis.MessageLevel.Warning and item.duration() == 0
        return stays, item.text(), layer.metadata().abstract()

    stays, *texts = qgis(steps, gauges=storm["GAUGES"])
    assert stays
    for text in texts:
        assert "12 gauges, one event" in text and "its name suggests elevations" in text


def test_catchments_follow_the_time_and_a_click_shows_a_series(qgis, storm, tmp_path):
    def steps(desk, storm, output):
        from qgis.core import QgsProject, QgsVectorLayer

        def ticked():
            nodes = QgsProject.instance().layerTreeRoot().findLayers()
            return [node.isVisible() for node in nodes[1:3]]

        gauges = desk.added(QgsVectorLayer(storm["GAUGES"], "gauges"))
        desk.run("areal", load=True, OUTPUT=output, **storm | {"GAUGES": gauges})
        _, _, in_time, *_ = desk.layers().values()
        found = {"names": list(desk.layers()), "ticked": [ticked()]}
        found["labels"] = [
            desk.labels(in_time, f"2013-09-{day}") for day in (12, "13T23:00:00", 14)
        ]
        found["ticked"].append(ticked())
        desk.play("2013-09-12")
        found["east"] = desk.click(525_000, 5_005_000)
        found["gauge"] = desk.click(510_000, 5_010_000)
        return found

    found = qgis(steps, storm=storm, output=tmp_path / "means.gpkg")
    series = gpd.read_file(tmp_path / "means.gpkg", layer="series")
    assert found["names"][:2] == [
        "gauges",
        "Catchment rainfall (mm per day), average of 11–13 Sep 2013",
    ]
    assert found["ticked"] == [[True, False], [False, True]]
    for labels, day in zip(found["labels"], (12, 13, 14), strict=True):
        rows = series[series["time"].dt.day == day].itertuples()
        assert labels == sorted(f"{r.catchment}\n{r.rainfall:.0f} ± {r.std:.0f} mm" for r in rows)
    heading, shown = found["east"]
    east = series.loc[series["catchment"] == "East", ["rainfall", "lower", "upper"]]
    assert "East" in heading and "mm per day, with the 90% interval" in heading
    assert [step[1:] for step in shown] == east.to_numpy().tolist()
    heading, shown = found["gauge"]
    assert "004" in heading and all(lower < upper for *_, lower, upper in shown)
    assert [step[1] for step in shown] == pytest.approx(pd.read_csv(storm["RAIN"])["004"].tolist())


def test_a_table_opens_with_dates_and_numbers_and_keeps_the_zeros_of_ids(qgis, storm):
    def steps(desk, storm):
        given = {"GAUGES": storm["GAUGES"], "RAIN": storm["RAIN"], "AT": storm["GAUGES"]}
        desk.run("map", load=True, METHOD="idw", **given)
        (table,) = desk.layers().values()
        return [field.typeName() for field in table.fields()][:3], next(table.getFeatures())["id"]

    assert qgis(steps, storm=storm) == [["Date", "String", "Real"], "000"]
