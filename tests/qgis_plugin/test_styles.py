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


def test_dry_cells_differ_from_empty_ones_and_a_series_follows_the_time(qgis, tmp_path):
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
    assert missing is None and dry not in (None, light, heavy)
    assert sum(heavy) < sum(light) - 200 and heavy[2] > heavy[1]  # darker, and blue
    assert february == [heavy, light, dry, dry]
    assert gap == [None] * 4
    assert april == [dry, dry, dry, light]


def test_an_hour_of_a_netcdf_map_is_shown_in_the_hour_that_its_time_ends(qgis, tmp_path):
    def steps(desk, readings, output):
        gauges = [(f"Point({500000 + 9000 * n} {5000000 + n})", "ab"[n]) for n in range(2)]
        gauges = desk.memory_layer("Point?crs=EPSG:32632&field=id:string", gauges)
        given = {"GAUGES": gauges, "RAIN": readings, "METHOD": "thiessen", "RESOLUTION": 1000}
        desk.run("map", load=True, OUTPUT=output, **given)
        (layer,) = (layer for layer in desk.layers().values() if layer is not gauges)
        return [desk.pixels(layer, f"2020-01-01T{hour}:30:00") for hour in ("05", "06", "07")]

    readings = tmp_path / "rain.csv"
    readings.write_text("time,a,b\n2020-01-01 06:00,5,0\n2020-01-01 07:00,0,5\n")
    six, seven, later = qgis(steps, readings=readings, output=tmp_path / "rain.nc")
    assert six[0] == seven[-1] != six[-1] == seven[0]
    assert sum(six[0]) < sum(six[-1])  # the rain is darker than the dry
    assert not any(later)


def test_a_dry_record_is_drawn_in_one_colour(qgis, tmp_path):
    def steps(desk, path):
        return [desk.pixels(desk.styled(path, style)) for style in ("rainfall", "error", "chance")]

    path = write_series(tmp_path / "dry.tif", [[0, 0]], ("rainfall",))
    assert all(left == right is not None for left, right in qgis(steps, path=path))


def test_gauges_are_sized_by_importance_and_only_the_ten_largest_are_named(qgis, tmp_path):
    def steps(desk, path):
        ranked, sites = desk.styled(path, "ranked"), desk.styled(path, "sites")
        sizes = [symbol.size() for symbol in desk.symbols(ranked)]
        return sizes, desk.labels(ranked), desk.labels(ranked, zoom=8), desk.labels(sites)

    x, y = 10_000 * np.mgrid[:5, :5].reshape(2, -1)
    importance = np.roll(np.arange(25.0), 12) ** 2  # the least important is in the middle
    columns = {
        "id": [f"g{n:g}" for n in importance],
        "rank": range(1, 26),
        "importance": importance,
    }
    gauges = gpd.GeoDataFrame(columns, geometry=shapely.points(x, y), crs=32632)
    gauges.to_file(tmp_path / "gauges.gpkg")
    sizes, named, close_up, numbers = qgis(steps, path=tmp_path / "gauges.gpkg")
    in_order = np.array(sizes)[importance.argsort()]
    assert (np.diff(in_order) >= 0).all() and in_order[-1] > 3 * in_order[0] > 0
    assert set(named) == set(gauges.nlargest(10, "importance")["id"])
    assert close_up == ["g0"]
    assert sorted(map(int, numbers)) == list(range(1, 26))


@pytest.mark.parametrize(
    ("row", "caption", "label"),
    [
        ({"rainfall": 260.4, "std": 30.2, "completeness": 1.0}, {}, "260 ± 30 mm"),
        ({"rainfall": 4.26, "std": 0.61, "completeness": 0.5}, {}, "4.3 ± 0.6 mm (incomplete)"),
        ({"rainfall": 61.0}, {}, "61 mm"),
        ({"rainfall": 32.6, "std": 7.0}, {"averaged": True}, "average 33 mm per day"),
    ],
)
def test_a_catchments_label_says_what_its_figure_is(qgis, tmp_path, row, caption, label):
    def steps(desk, path, caption):
        period = {"step": "1 day", "steps": 8}
        return desk.labels(desk.styled(path, "means", period=period, **caption))

    box = [shapely.box(0, 0, 10_000, 10_000)]
    gpd.GeoDataFrame([{"catchment": "a", **row}], geometry=box, crs=32632).to_file(
        tmp_path / "a.gpkg"
    )
    assert qgis(steps, path=tmp_path / "a.gpkg", caption=caption) == [f"a\n{label}"]


@pytest.mark.parametrize(
    ("counts", "legend"),
    [
        ([1, 2], ["1 gauge", "2 gauges"]),
        ([3, 3], ["3 gauges"]),
        ([4, 30], ["4 – 5 gauges", *(f"{n + 1} – {n + 5} gauges" for n in range(5, 30, 5))]),
    ],
)
def test_gauges_needed_are_whole_numbers(qgis, tmp_path, counts, legend):
    def steps(desk, path):
        return desk.legend(desk.styled(path, "needed"))

    boxes = [shapely.box(n, 0, n + 1, 1) for n in range(2)]
    columns = {"catchment": ["a", "b"], "flood_gauges": counts}
    gpd.GeoDataFrame(columns, geometry=boxes, crs=32632).to_file(tmp_path / "a.gpkg")
    assert qgis(steps, path=tmp_path / "a.gpkg") == legend


def test_thiessen_polygons_show_their_catchment_and_weight(qgis, tmp_path):
    def steps(desk, path):
        layer = desk.styled(path, "thiessen")
        return [symbol.color().name() for symbol in desk.symbols(layer)], desk.labels(layer)

    boxes = [shapely.box(10_000 * n, 0, 10_000 * (n + 1), 10_000) for n in range(3)]
    columns = {"id": ["p", "q", "q"], "catchment": ["a", "a", "b"], "weight": [0.25, 0.75, 1]}
    gpd.GeoDataFrame(columns, geometry=boxes, crs=32632).to_file(tmp_path / "a.gpkg")
    colours, labels = qgis(steps, path=tmp_path / "a.gpkg")
    assert colours[0] == colours[1] != colours[2]
    assert labels == ["p\n25%", "q\n100%", "q\n75%"]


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
    assert [float(label.split()[1]) for label in labels] == means
