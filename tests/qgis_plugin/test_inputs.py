"""The library is given the layers as QGIS shows them. Thiessen's method gives known answers."""

import geopandas as gpd
import pandas as pd
import pytest
import rasterio
import shapely

# Gauges along a line in UTM 32, 10 km apart.
X, Y = 500_000, 5_000_000
POINTS = [f"Point({X + 10_000 * place} {Y})" for place in range(5)]
GAUGES = "Point?crs=EPSG:32632&field=id:string&field=mm:double"


def around(place, crs=32632):
    """A small square, all of it nearest to one gauge."""
    square = shapely.box(X + 10_000 * place + 100, Y, X + 10_000 * place + 900, Y + 800)
    return gpd.GeoSeries([square], crs=32632).to_crs(crs)[0].wkt


def test_one_event_honours_selections_joins_edits_and_nulls(qgis, tmp_path):
    def steps(desk, points, squares, output):
        from qgis.core import QgsProcessingFeatureSourceDefinition, QgsVectorLayerJoinInfo

        # The last lies in the first catchment, and would decide it if it counted.
        shapes = [*points, points[0].replace("500000", "500500")]
        rows = [(shape, f"0{place}", 1) for place, shape in enumerate(shapes)]
        gauges = desk.memory_layer("Point?crs=EPSG:32632&field=id:string&field=fid:integer", rows)
        amounts = [(None, f"0{n}", mm) for n, mm in enumerate([10.0, None, 30.0, 0.0, 50.0, 99.0])]
        table = desk.memory_layer("None?field=id:string&field=mm:double", amounts, "storm")
        join = QgsVectorLayerJoinInfo()
        join.setJoinLayer(table)
        join.setJoinFieldName("id")
        join.setTargetFieldName("id")
        gauges.addJoin(join)
        gauges.selectByExpression("id <> '05'")
        basins = desk.memory_layer("Polygon?crs=EPSG:4326&field=name:string", squares)
        basins.setSubsetString("name <> 'filtered'")
        basins.startEditing()
        basins.changeAttributeValue(1, 0, "Río Ñ, edited")
        desk.run(
            "areal",
            GAUGES=QgsProcessingFeatureSourceDefinition(gauges.id(), True),
            FIELD="storm_mm",
            CATCHMENTS=basins,
            METHOD="thiessen",
            OUTPUT=output,
        )
        basins.rollBack()

    names = ["saved", "null", "filtered", "dry"]
    squares = [(around(place, 4326), name) for place, name in enumerate(names)]
    qgis(steps, points=POINTS, squares=squares, output=tmp_path / "média 1.csv")
    means = pd.read_csv(tmp_path / "média 1.csv", keep_default_na=False)
    found = dict(zip(means["catchment"], means["rainfall"], strict=True))
    assert found == pytest.approx({"Río Ñ, edited": 10, "null": 30, "dry": 0})


def test_a_table_of_readings_is_mapped_at_points_for_the_selected_gauges(qgis):
    def steps(desk, definition, points):
        from qgis.core import QgsProcessingFeatureSourceDefinition
        from qgis.PyQt.QtCore import QDateTime

        gauges = desk.memory_layer(definition, [(p, f"00{n}", 0) for n, p in enumerate(points)])
        gauges.selectByExpression("id <> '002'")
        amounts = {6: [1.5, 2.5, 3.5, 4.5, 5.5], 7: [None, 7.25, 8, 9, 10]}
        rows = [
            (None, QDateTime(2020, 5, 1, hour, 0), f"00{gauge}", mm)
            for hour in amounts
            for gauge, mm in enumerate(amounts[hour])
        ]
        fields = "None?field=time:datetime&field=gauge:string&field=rainfall:double"
        near = [(points[n].replace("0000 ", "0900 "), name, 0) for n, name in ((0, "a"), (2, "b"))]
        log = desk.Log()
        results = desk.run(
            "map",
            log,
            load=True,
            GAUGES=QgsProcessingFeatureSourceDefinition(gauges.id(), True),
            RAIN=desk.memory_layer(fields, rows),
            AT=desk.memory_layer(definition, near),
            METHOD=5,  # thiessen, by its position
        )
        return results["OUTPUT"], log.warnings, [layer.source() for layer in desk.layers().values()]

    output, warnings, opened = qgis(steps, definition=GAUGES, points=POINTS)
    table = pd.read_csv(output)
    assert table["time"].unique().tolist() == ["2020-05-01T06:00:00", "2020-05-01T07:00:00"]
    assert table["rainfall"].tolist() == [1.5, 4.5, 7.25, 9]
    assert any("left out" in warning and "002" in warning for warning in warnings)
    assert output in opened


def test_a_filtered_csv_keeps_the_gauge_ids_that_head_it(qgis, tmp_path):
    def steps(desk, definition, points, path, output):
        from qgis.core import QgsVectorLayer

        readings = desk.added(QgsVectorLayer(path, "readings", "ogr"))
        assert readings.setSubsetString(f"{readings.fields()[0].name()} LIKE '2021%'")
        desk.run(
            "map",
            GAUGES=desk.memory_layer(definition, [(points[n], f"1{n}", 0) for n in range(3)]),
            RAIN=readings.id(),
            METHOD="thiessen",
            RESOLUTION=1000,
            # From 9.02° E to 9.1° E, which is x = 501,572 to 507,861.
            BOUNDS="9.02,9.1,45.15,45.16 [EPSG:4326]",
            OUTPUT=output,
        )

    path, output = tmp_path / "pluie été.csv", tmp_path / "carte été.tif"
    path.write_text("time,10,11,12\n2020-12-31,1,2,3\n2021-01-01,4,5,6\n")
    qgis(steps, definition=GAUGES, points=POINTS, path=path, output=output)
    with rasterio.open(output) as raster:
        assert raster.descriptions == ("2021-01-01",)
        assert (raster.bounds.left, raster.bounds.right) == (501_000, 508_000)
        assert raster.read(1)[0].tolist() == [4, 4, 4, 4, 5, 5, 5]


def test_a_raster_is_copied_with_the_crs_and_no_data_code_set_in_qgis(qgis, tmp_path):
    def steps(desk, path, folder):
        from pathlib import Path

        from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer, QgsRasterRange

        layer = desk.added(QgsRasterLayer(path, "heights"))
        plain = desk.command_line("fit", Path(folder, "a"), RAIN=path, DEM=layer)
        layer.setCrs(QgsCoordinateReferenceSystem("EPSG:32633"))
        layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(-9999, -9999)])
        return plain, desk.command_line("fit", Path(folder, "b"), RAIN=path, DEM=layer)

    path, transform = tmp_path / "dem.tif", rasterio.Affine(100, 0, X, 0, -100, Y)
    shape = {"width": 2, "height": 2, "count": 1, "dtype": "int16"}
    with rasterio.open(path, "w", crs=32632, transform=transform, **shape) as raster:
        raster.write(pd.DataFrame([[1, -9999], [3, 4]]).to_numpy("int16"), 1)
    plain, altered = qgis(steps, path=path, folder=tmp_path)
    assert f"--dem={path}" in plain
    (copy,) = (word.removeprefix("--dem=") for word in altered if word.startswith("--dem="))
    with rasterio.open(copy) as raster:
        assert (raster.crs.to_epsg(), raster.transform) == (32633, transform)
        assert raster.read(1, masked=True).tolist() == [[1, None], [3, 4]]


def test_layers_without_a_crs_are_refused_unless_they_are_said_to_be_local(qgis, tmp_path):
    def steps(desk, output):
        from qgis.core import QgsCoordinateReferenceSystem
        from qgis.PyQt.QtCore import QDate

        rows = [("Point(0 0)", QDate(1950, 1, 1), 4), ("Point(4000 900)", QDate(1970, 1, 1), 8)]
        fields = "Point?field=opened:date&field=mm:integer"
        gauges = desk.memory_layer(fields, [*rows, (None, None, 99)])
        gauges.setCrs(QgsCoordinateReferenceSystem())
        given = {"GAUGES": gauges, "FIELD": "mm", "METHOD": "thiessen", "RESOLUTION": 1000}
        log = desk.Log()
        desk.run("map", log, LOCAL=True, OUTPUT=output, **given)
        return desk.refusal("map", **given), log.warnings

    refusal, warnings = qgis(steps, output=tmp_path / "local.tif")
    assert "no CRS" in refusal
    assert any("no geometry were left out: 1" in warning for warning in warnings)
    with rasterio.open(tmp_path / "local.tif") as raster:
        assert raster.count == 1 and set(raster.read(1).ravel()) == {4, 8}


def test_an_output_may_not_replace_the_file_of_an_input_layer(qgis, sample):
    def steps(desk, sample):
        return desk.refusal("areal", **sample, OUTPUT=sample["CATCHMENTS"].split("|")[0])

    assert "would overwrite an input" in qgis(steps, sample=sample)


def test_inputs_that_cannot_be_meant_are_refused(qgis, sample):
    def steps(desk, sample):
        from qgis.core import QgsProcessingFeatureSourceDefinition, QgsVectorLayer

        gauges = desk.added(QgsVectorLayer(sample["GAUGES"], "my gauges"))
        bare = [("Point(9 45)", "a"), ("Point(9.1 45)", "b")]
        return [
            desk.refusal("map"),
            desk.refusal("map", GAUGES=gauges, RAIN=sample["RAIN"], FIELD="july_1997"),
            desk.refusal("map", GAUGES=gauges, FIELD="july_1997", METHOD="spline"),
            desk.refusal(
                "map", GAUGES=desk.memory_layer("Point?crs=EPSG:4326&field=id:string", bare)
            ),
            desk.refusal("map", GAUGES=QgsProcessingFeatureSourceDefinition(gauges.id(), True)),
        ]

    nothing, both, method, rainless, unselected = qgis(steps, sample=sample)
    assert "Choose the rain gauges" in nothing
    assert "Clear either the readings or the field" in both
    assert "has no 'spline'" in method
    assert "“scratch”" in rainless and "rainfall" in rainless
    assert "“my gauges” gives no features" in unselected


def test_the_file_dialog_offers_formats_that_only_the_library_reads(qgis, tmp_path):
    def steps(desk, rain, output):
        from qgis.gui import QgsProcessingMapLayerComboBox
        from qgis.PyQt.QtCore import QMetaObject, QTimer
        from qgis.PyQt.QtWidgets import QApplication

        def look():
            dialog = QApplication.activeModalWidget()
            offered.extend(dialog.nameFilters())
            dialog.reject()

        offered = []
        box = QgsProcessingMapLayerComboBox(desk.algorithm("areal").parameterDefinition("RAIN"))
        QTimer.singleShot(0, look)
        QMetaObject.invokeMethod(box, "selectFromFile")
        square = [("Polygon((-94.4 36.2,-94.2 36.2,-94.2 36.3,-94.4 36.2))", "a")]
        basins = desk.memory_layer("Polygon?crs=EPSG:4326&field=name:string", square)
        desk.run("areal", RAIN=rain, CATCHMENTS=basins, METHOD="thiessen", OUTPUT=output)
        return offered

    rain = tmp_path / "mill.pcp"
    rain.write_text("made up\nnbyr tstep lat lon elev\n1 0 36.25 -94.31 355.0\n2004 60 1.5\n")
    offered = qgis(steps, rain=rain, output=tmp_path / "means.csv")
    assert any("*.dly" in kind and "*.pcp" in kind for kind in offered)
    assert pd.read_csv(tmp_path / "means.csv")["rainfall"].tolist() == [1.5]
