"""The tools in QGIS's dialogs, batches and models, and what a user sees when they cannot run."""

import os
import sys
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from threading import Thread

import geopandas as gpd
import pandas as pd
import pytest

from qgis_plugin.rainnet.catalogue.tools import TOOLS


def test_a_new_user_is_told_to_set_up(qgis):
    assert "not set up yet" in qgis.greeting


def test_each_dialog_has_its_parameters_and_adds_no_option_unasked(qgis, sample, tmp_path):
    def steps(desk, sample, names, folder):
        from pathlib import Path

        from qgis import processing

        found = {}
        for name in names:
            given = {key: sample[key] for key in ("GAUGES", "CATCHMENTS")} | {
                "RASTER": sample["DEM"]
            }
            dialog = processing.createAlgorithmDialog(f"rainnet:{name}", given)
            values = dialog.createProcessingParameters()
            words = desk.command_line(name, Path(folder, name), **values)
            found[name] = sorted(values), [w.split("=")[0] for w in words if w.startswith("--")]
            dialog.close()
        return found

    found = qgis(steps, sample=sample, names=[tool.name for tool in TOOLS], folder=tmp_path)
    for tool in TOOLS:
        parameters, flags = found[tool.name]
        optional_outputs = {o.name for o in tool.options if o.kind.is_output and not o.required}
        assert {*parameters, *optional_outputs} == {option.name for option in tool.options}
        expected = {"--gauges", "--catchments", "--output", "--skip-unplaced", "--as-map", "--plot"}
        assert set(flags) - expected == (
            {f"--{tool.fallback.name.lower()}"} if tool.fallback else set()
        )


def test_a_dialog_starts_with_the_layers_that_were_used_last(qgis, tmp_path):
    def steps(desk, folder):
        from qgis import processing
        from qgis.core import QgsProject

        desk.run("sample", load=True, OUTPUT=folder)
        dialog = processing.createAlgorithmDialog("rainnet:importance")
        values = dialog.createProcessingParameters()
        dialog.close()
        layers = (values[name] for name in ("GAUGES", "RAIN", "CATCHMENTS"))
        return [QgsProject.instance().mapLayer(i).name() for i in layers], desk.refusal("map")

    names, script = qgis(steps, folder=tmp_path)
    assert names == ["Colorado gauges", "Colorado readings", "Colorado catchments"]
    assert "Choose the rain gauges" in script


def test_a_model_hands_a_tools_output_to_a_native_algorithm(qgis, storm, tmp_path):
    def steps(desk, jobs):
        desk.chain(jobs)

    rank = {key: storm[key] for key in ("GAUGES", "CATCHMENTS")}
    rank["VARIOGRAM"] = "exponential:sill=900,range=60000,nugget=100"
    best = {
        "INPUT": ["rank", "OUTPUT"],
        "EXPRESSION": '"rank" <= 3',
        "OUTPUT": tmp_path / "best.gpkg",
    }
    qgis(
        steps,
        jobs={"rank": ["rainnet:importance", rank], "best": ["native:extractbyexpression", best]},
    )
    assert gpd.read_file(tmp_path / "best.gpkg")["rank"].tolist() == [1, 2, 3]


def test_a_batch_runs_a_row_at_a_time(qgis, sample, tmp_path):
    def steps(desk, sample, folder):
        from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
        from qgis.core import QgsProcessingContext

        dialog = BatchAlgorithmDialog(desk.algorithm("density").create())
        panel = dialog.mainWidget()
        panel.addRow()
        column = panel.parameter_to_column
        for row, storm in enumerate(("convective_heavy", "cyclonic")):
            for name, value in {"CATCHMENTS": sample["CATCHMENTS"], "STORM": storm}.items():
                panel.wrappers[row][column[name]].setParameterValue(value, QgsProcessingContext())
            output = panel.tblParameters.cellWidget(row + 1, column["OUTPUT"])
            output.setValue(f"{folder}/{storm}.csv")
        dialog.runAlgorithm()
        dialog.close()

    qgis(steps, sample=sample, folder=tmp_path)
    small, wide = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("convective_heavy", "cyclonic")
    )
    assert len(small) == 10 and (small["flood_gauges"] >= wide["flood_gauges"]).all()
    assert (small["radius"] < wide["radius"]).all()


def test_cancel_ends_the_work_and_leaves_no_file(qgis, sample, tmp_path):
    def steps(desk, sample, folder):
        from pathlib import Path

        from qgis import processing
        from qgis.PyQt.QtWidgets import QProgressBar

        given = {key: sample[key] for key in ("GAUGES", "RAIN")}
        given.update(METHOD="idw", RESOLUTION=1000, OUTPUT=f"{folder}/rain.tif")
        dialog = processing.createAlgorithmDialog("rainnet:map", given)
        ended = []
        dialog.algorithmFinished.connect(lambda successful, _: ended.append(successful))
        dialog.runButton().click()
        bar = dialog.findChild(QProgressBar, "progressBar")
        desk.wait_until(lambda: ended or (bar.value() > 0 and any(Path(folder).glob(".*/*"))), 150)
        dialog.cancelButton().click()
        desk.wait_until(lambda: ended, 30)
        dialog.close()
        return ended

    assert qgis(steps, python=sys.executable, sample=sample, folder=tmp_path) == [False]
    assert list(tmp_path.iterdir()) == []


def test_an_error_is_the_librarys_message_in_the_dialogs_terms(qgis, sample):
    def steps(desk, sample):
        from qgis.core import QgsVectorLayer

        basins = desk.added(QgsVectorLayer(sample["CATCHMENTS"], "My basins"))
        return desk.refusal("density", CATCHMENTS=basins, NAME_FIELD="river")

    message = qgis(steps, sample=sample)
    assert message.startswith("“My basins”: there is no column 'river'.")
    assert "(“Catchments' field of names”)" in message and "Traceback" not in message


def test_a_warning_names_a_tool_in_place_of_its_command(qgis, storm):
    def steps(desk, storm):
        desk.run("thiessen", log := desk.Log(), **storm)
        return " ".join(log.warnings)

    assert "use “Mean rainfall over catchments” with" in qgis(steps, storm=storm)


def test_a_storm_report_that_fails_halfway_leaves_no_new_file(qgis, storm, tmp_path):
    def steps(desk, storm, folder):
        return desk.refusal("storm", METHOD="idw", INTERVAL=0, OUTPUT=folder, **storm)

    (tmp_path / "catchment_totals.gpkg").write_text("of another storm")
    assert "interval" in qgis(steps, storm=storm, folder=tmp_path)  # after the map was made
    assert [path.name for path in tmp_path.iterdir()] == ["catchment_totals.gpkg"]


@pytest.mark.parametrize("has_python", [False, True])
def test_a_python_that_is_absent_or_lacks_the_library_is_named(qgis, tmp_path, has_python):
    def steps(desk):
        return desk.refusal("density", AREA=1e8)

    python = tmp_path / "python"
    if has_python:
        python.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "$@"\n')
        python.chmod(0o755)
    message = qgis(steps, python=python)
    assert str(python) in message and "RAINNET_PYTHON names that Python" in message
    assert ("No module named 'rainnet_geo'" in message) == has_python


def test_a_missing_or_broken_environment_leads_to_the_set_up(qgis, tmp_path):
    def steps(desk, home):
        from pathlib import Path
        from unittest import mock

        from rainnet import settings
        from rainnet.runtime.environment import Environment, Wheel

        with mock.patch.object(settings, "home", lambda: Path(home)):
            messages = [desk.refusal("density", AREA=1e8)]
            environment = Environment.new(Path(home))
            environment.python.parent.mkdir(parents=True)
            environment.mark_complete(Wheel.bundled())
            messages.append(desk.refusal("density", AREA=1e8))
            environment.python.write_text("not a program")
            desk.iface.messageBar().clearWidgets()
            return [*messages, desk.refusal("density", AREA=1e8), desk.notice()[1].text()]

    missing, gone, broken, button = qgis(steps, python=None, home=tmp_path)
    assert "not set up yet" in missing and "is gone" in gone and "could not be started" in broken
    assert all("Set up Rainnet" in message for message in (missing, gone, broken))
    assert button == "Repair"


def test_another_version_of_the_library_is_noticed(qgis, tmp_path):
    def steps(desk):
        log = desk.Log()
        desk.refusal("density", log, AREA=1e8)
        return log.warnings

    (tmp_path / "rainnet_geo.py").write_text("__version__ = '0.0.1'")
    python = tmp_path / "python"
    python.write_text(f'#!/bin/sh\nPYTHONPATH="{tmp_path}" exec "{sys.executable}" -S "$@"\n')
    python.chmod(0o755)
    (warning,) = qgis(steps, python=python)
    assert "has version 0.0.1" in warning and "needs an update" in warning


def test_the_set_up_can_remember_a_python_that_has_the_library(qgis):
    def steps(desk, existing):
        import os

        from qgis.core import QgsSettings
        from rainnet import settings

        del os.environ[settings.VARIABLE]
        desk.run("setup", EXISTING=existing)
        remembered = settings.library().python
        QgsSettings().remove(settings.SETTING)
        return remembered

    assert qgis(steps, existing=sys.executable) == os.fspath(sys.executable)


def test_the_set_up_downloads_through_qgis(qgis, tmp_path):
    def steps(desk, address):
        from qgis.core import QgsProcessingFeedback
        from rainnet import runtime, setup

        try:
            return setup._fetch(QgsProcessingFeedback(), address).decode()
        except runtime.Failure as failure:
            return str(failure)

    (tmp_path / "uv").write_text("a wheel")
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as index:
        Thread(target=index.serve_forever).start()
        try:
            found, absent = (
                qgis(steps, address=f"http://me:secret@127.0.0.1:{index.server_port}/{name}")
                for name in ("uv", "nothing")
            )
        finally:
            index.shutdown()
    assert found == "a wheel"
    assert "could not be downloaded" in absent and "secret" not in absent


def test_the_proxy_of_qgis_reaches_pip_as_variables(qgis):
    def steps(desk):
        from qgis.core import QgsSettings
        from rainnet import settings

        proxy = {"Enabled": True, "Type": "HttpProxy", "Host": "gate.invalid", "Port": "8080"}
        for key, value in {**proxy, "User": "zoë", "Password": "a@b/c"}.items():
            QgsSettings().setValue(f"proxy/proxy{key}", value)
        variables = settings.proxy_variables()
        QgsSettings().remove("proxy")
        return variables["HTTPS_PROXY"], settings.proxy_variables()

    assert qgis(steps) == ["http://zo%C3%AB:a%40b%2Fc@gate.invalid:8080", {}]


def test_a_second_run_into_an_open_file_shows_the_new_result(qgis, storm, tmp_path):
    def steps(desk, storm, output):
        layers, seen = {key: storm[key] for key in ("GAUGES", "CATCHMENTS")}, []
        given = {"VARIOGRAM": "exponential:sill=900,range=60000", "OUTPUT": output, **layers}
        for keep in (1, 2):
            desk.run("select", load=True, KEEP=keep, **given)
            kept = next(iter(desk.layers().values()))
            seen.append([len(desk.layers()), len(list(kept.getFeatures()))])
        return seen

    assert qgis(steps, storm=storm, output=tmp_path / "kept.gpkg") == [[2, 1], [2, 2]]
