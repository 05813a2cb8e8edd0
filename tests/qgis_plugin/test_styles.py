"""How results look: the layers are drawn, and the pixels and labels are read."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

from qgis_plugin.rainnet.catalogue.tools import TOOLS


def write_series(path, bands, times):
    bands = np.array(bands, "float32")[:, None, :].repeat(2, axis=1)
    shape = {"count": len(bands), "height": 2, "width": bands.shape[2], "dtype": "float32"}
    transform = rasterio.Affine(1000, 0, 500_000, 0, -1000, 5_000_000)
    with rasterio.open(path, "w", crs=32632, transform=transform, nodata=np.nan, **shape) as file:
        file.write(bands)
        file.descriptions = times
    return path


def test_every_style_of_the_catalogue_exists(qgis):
    def steps(desk):
        from rainnet import styles

        return [*styles._OF_RASTERS, *styles._OF_VECTORS]

    assert {result.style for tool in TOOLS for result in tool.results} <= {"", *qgis(steps)}


def test_dry_cells_are_clear_and_a_series_follows_the_time(qgis, tmp_path):
    def steps(desk, path):
        layer = desk.styled(path, "rainfall")
        step = desk.iface.mapCanvas().temporalController().frameDuration().months()
        days = ("01-15", "02-01", "03-15", "04-30")
        return step, *(desk.pixels(layer, f"2020-{day}") for day in days)

    bands = [[0, np.nan, 2, 80], [80, 2, 0, 0], [0, 0, 0, 2]]
    path = write_series(tmp_path / "rain.tif", bands, ("2020-01-01", "2020-02-01", "2020-04-01"))
    months, january, february, gap, april = qgis(steps, path=path)
    assert months == 1
    dry, missing, light, heavy = january
    assert dry is None and missing is None
    assert sum(heavy) < sum(light) - 200 and heavy[2] > heavy[1]  # darker, and blue
    assert february == [heavy, light, None, None]
    assert gap == [None] * 4
    assert april == [None, None, None, light]


def test_a_netcdf_map_opens_styled_and_follows_the_time(qgis, tmp_path):
    def steps(desk, readings, output):
        gauges = [(f"Point({500000 + 9000 * n} {5000000 + n})", "ab"[n]) for n in range(2)]
        gauges = desk.memory_layer("Point?crs=EPSG:32632&field=id:string", gauges)
        given = {"GAUGES": gauges, "RAIN": readings, "METHOD": "thiessen", "RESOLUTION": 1000}
        desk.run("map", load=True, OUTPUT=output, **given)
        (layer,) = (layer for layer in desk.layers().values() if layer is not gauges)
        return [desk.pixels(layer, f"2020-01-01T{hour}:30:00") for hour in ("06", "07")]

    readings = tmp_path / "rain.csv"
    readings.write_text("time,a,b\n2020-01-01 06:00,5,0\n2020-01-01 07:00,0,5\n")
    six, seven = qgis(steps, readings=readings, output=tmp_path / "rain.nc")
    assert six[0] is not None and six[0] == seven[-1]
    assert six[-1] is None and seven[0] is None


def test_a_dry_record_is_all_clear(qgis, tmp_path):
    def steps(desk, path):
        return [desk.pixels(desk.styled(path, style)) for style in ("rainfall", "error", "chance")]

    path = write_series(tmp_path / "dry.tif", [[0, 0]], ("rainfall",))
    assert qgis(steps, path=path) == [[None, None]] * 3


def test_gauges_are_sized_by_importance_and_sites_are_numbered(qgis, tmp_path):
    def steps(desk, path):
        ranked, sites = desk.styled(path, "ranked"), desk.styled(path, "sites")
        sizes = [symbol.size() for symbol in desk.symbols(ranked)]
        return sizes, desk.labels(ranked), desk.labels(sites)

    points = shapely.points([0, 10_000, 20_000, 30_000], [0, 10_000, 0, 10_000])
    columns = {"rank": [2, 1, 4, 3], "importance": [9.0, 3.0, 0.0, np.inf]}
    gpd.GeoDataFrame(columns, geometry=points, crs=32632).to_file(tmp_path / "gauges.gpkg")
    sizes, ranks, numbers = qgis(steps, path=tmp_path / "gauges.gpkg")
    assert sizes[3] >= sizes[0] > sizes[1] > sizes[2] > 0
    assert ranks == numbers == ["1", "2", "3", "4"]


@pytest.mark.parametrize("means", [[5.0, 60.0, 31.0], [7.0, 7.0, 7.0]])
def test_wetter_catchments_are_darker(qgis, tmp_path, means):
    def steps(desk, path):
        layer = desk.styled(path, "means")
        return [symbol.color().lightness() for symbol in desk.symbols(layer)], desk.labels(layer)

    boxes = [shapely.box(10_000 * n, 0, 10_000 * (n + 1), 10_000) for n in range(3)]
    columns = {"catchment": ["a", "b", "c"], "rainfall": means}
    gpd.GeoDataFrame(columns, geometry=boxes, crs=32632).to_file(tmp_path / "means.gpkg")
    lightness, labels = qgis(steps, path=tmp_path / "means.gpkg")
    order = np.sign(np.subtract.outer(means, means))
    assert (np.sign(np.subtract.outer(lightness, lightness)) == -order).all()
    assert labels == [f"{name}\n{mean:.1f}" for name, mean in zip("abc", means, strict=True)]
