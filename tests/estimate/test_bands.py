"""Bands of elevation: their areas, their rain, and the files that hold them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.io.write.tables import write_means
from tests.estimate.made import EXPONENTIAL, METHODS, boxes, network, places, raster, record

pytestmark = pytest.mark.filterwarnings("ignore:This method or model takes no account")
AREAS = boxes((2e4, 2e4, 6e4, 4e4), (5.5e4, 5e4, 8e4, 7e4))
SLOPE = raster(lambda x, y: x / 100, cell=1000)  # 250 m in each 25 km


@pytest.fixture(autouse=True)
def coarse(monkeypatch):
    monkeypatch.setattr("rainnet_geo.estimate.bands._NODES_EACH", (6400, 6400))
    monkeypatch.setattr("rainnet_geo.methods.terrain._POINTS_EACH", (500, 500))


@pytest.fixture(scope="module")
def rain():
    return network()


def banded(rain, **options):
    return rg.areal_mean(rain, AREAS, **{"dem": SLOPE, "bands": 250} | options)


def whole(bands):
    return bands["rainfall"].weighted(bands["area"]).mean("band")


def test_the_bands_of_a_slope_are_strips_with_their_own_rain_and_error(rain):
    bands = banded(rain, variogram=EXPONENTIAL)
    assert bands["band"].values.tolist() == [0, 250, 500, 750]
    widths = [[5, 25, 10, 0], [0, 0, 20, 5]]
    np.testing.assert_allclose(bands["area"] / 2e7, widths, rtol=1e-4)
    assert bands["elevation"].values[0, :3] == pytest.approx([225, 375, 550], abs=2)
    assert bands["rainfall"].where(bands["area"] == 0).isnull().all()
    strips = boxes((2e4, 2e4, 2.5e4, 4e4), (2.5e4, 2e4, 5e4, 4e4), (5e4, 2e4, 6e4, 4e4))
    expected = rg.areal_mean(rain, strips, variogram=EXPONENTIAL)
    for name in ("rainfall", "std", "lower", "upper"):
        assert bands[name].values[:, 0, :3] == pytest.approx(expected[name], rel=0.02, abs=0.03)


def test_a_cone_has_rings_and_a_plateau_lies_in_the_band_that_it_begins(rain):
    cone = raster(lambda x, y: np.maximum(1000 - np.hypot(x - 5e4, y - 5e4) / 40, 250), cell=500)
    circle = gpd.GeoDataFrame(geometry=[shapely.Point(5e4, 5e4).buffer(4e4, 64)])
    bands = rg.areal_mean(rain, circle, method="idw", dem=cone, bands=250)
    assert bands["band"].values.tolist() == [250, 500, 750]
    assert bands["area"].values[0] == pytest.approx(np.pi * np.array([12e8, 3e8, 1e8]), rel=0.01)


@pytest.mark.parametrize(("cell", "tolerance"), [(4000, 1e-6), (100, 0.1)])
def test_peaks_and_valleys_keep_the_area_of_their_cells(rain, cell, tolerance):
    random = np.random.default_rng(0)
    dem = raster(lambda x, y: random.triangular(0, 500, 1000, x.shape), cell=cell)
    cells = dem.sel(x=slice(2e4, 6e4), y=slice(4e4, 2e4))
    counts, _ = np.histogram(cells, [0, 250, 500, 750, 1000])
    bands = rg.areal_mean(rain, AREAS[:1], method="idw", dem=dem, bands=250)
    assert bands["area"].values[0] == pytest.approx(counts * cell**2, rel=tolerance)
    assert bands["elevation"][0, 3] == pytest.approx(cells.where(cells >= 750).mean(), abs=10)


def test_a_catchment_across_the_date_line_of_a_global_dem_has_both_its_halves():
    lon, lat = np.arange(-179.5, 180), np.arange(-19.5, -10)
    heights = np.where(lon > 0, 100.0, 300.0) * np.ones((len(lat), 1))
    dem = xr.DataArray(heights, {"y": lat, "x": lon}, ("y", "x"), attrs={"crs": "EPSG:4326"})
    places = {"lon": ("gauge", [179.2, 179.9, -179.6]), "lat": ("gauge", [-16.2, -16.9, -16.4])}
    rain = xr.DataArray([1.0, 2.0, 3.0], places | {"gauge": list("abc")}, "gauge")
    island = gpd.GeoDataFrame(geometry=[shapely.box(179.4, -17, 180.2, -16)], crs=4326)
    area = rg.areal_mean(rain, island, method="idw", dem=dem, bands=250)["area"].values[0]
    assert area / area.sum() == pytest.approx([0.75, 0.25], rel=0.001)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "auto"])
def test_the_bands_weighted_by_area_give_the_catchments_mean(showers, model, method):
    how = {"method": method, "model": model}
    expected = rg.areal_mean(showers[:20], AREAS, **how)["rainfall"]
    np.testing.assert_allclose(whole(banded(showers[:20], **how)), expected, rtol=1e-6)


def test_rain_that_follows_height_is_found_in_the_bands():
    def height(x, y):
        return 600 + 500 * np.sin(x / 3000) * np.sin(y / 4000)

    xy, dem = places(network(50)), raster(height, cell=500)
    storms = np.random.default_rng(0).gamma(4, 2, (40, 1))
    noise = np.random.default_rng(1).lognormal(0, 0.05, (40, 50))
    rain = record(storms * (1 + height(*xy.T) / 500) * noise, xy)
    how = {"dem": dem, "model": rg.fit(rain, dem=dem), "total": "all"}
    bands, means = banded(rain, **how), rg.areal_mean(rain, AREAS, **how)
    truth = storms.sum() * (1 + bands["elevation"] / 500)
    np.testing.assert_allclose(bands["rainfall"], truth, rtol=0.08)
    np.testing.assert_allclose(whole(bands), means["rainfall"], rtol=1e-6)
    assert (bands["std"] > 0).all()
    np.testing.assert_allclose(
        bands["elevation"].weighted(bands["area"]).mean("band"), means["elevation"], rtol=0.01
    )


def test_bands_follow_a_background_and_are_the_same_when_lazy(rain):
    climate = raster(lambda x, y: 1 + (y / 3e4) ** 2).assign_attrs(units="mm")
    how = {"variogram": EXPONENTIAL, "background": climate}
    bands = banded(rain, **how)
    np.testing.assert_allclose(whole(bands), rg.areal_mean(rain, AREAS, **how)["rainfall"])
    xr.testing.assert_allclose(banded(rain, chunks=4, **how).compute(), bands)


def test_a_dry_step_is_dry_in_every_band_and_a_missing_one_is_missing(rain):
    bands = banded(rain[:2] * np.array([[0], [np.nan]]), variogram=EXPONENTIAL)["rainfall"]
    np.testing.assert_array_equal(bands[:, 0, :3], [[0] * 3, [np.nan] * 3])


def test_a_method_without_elevation_says_so(rain):
    with pytest.warns(rg.RainnetWarning, match="differ only by where they lie"):
        banded(rain, method="idw")


def test_each_format_holds_the_bands_that_exist(rain, tmp_path):
    bands = banded(rain, variogram=EXPONENTIAL, total="day")
    for ending in ("csv", "gpkg", "nc"):
        write_means(bands, tmp_path / f"bands.{ending}")
    table = pd.read_csv(tmp_path / "bands.csv")
    assert list(table)[-6:] == ["n_gauges", "completeness", "band", "band_top", "area", "elevation"]
    expected = bands["rainfall"].to_series().dropna()
    assert table["rainfall"].tolist() == pytest.approx(expected.tolist())
    assert table["band"].tolist() == expected.index.get_level_values("band").tolist()
    polygons = gpd.read_file(tmp_path / "bands.gpkg", layer="catchments")
    assert polygons.area.tolist() == pytest.approx(polygons["area"].tolist())
    averages = expected.groupby(["catchment", "band"]).mean()
    assert polygons["rainfall"].tolist() == pytest.approx(averages.tolist())
    stored = xr.load_dataset(tmp_path / "bands.nc")
    np.testing.assert_array_equal(stored["rainfall"], bands["rainfall"])
    top = stored.sel(catchment="c1", band=750).rainnet.to_geodataframe()
    assert top.area[0] == pytest.approx(1e8, rel=1e-4)
    with pytest.warns(rg.RainnetWarning, match="place on the globe"):
        _, *stations = bands.rainnet.to_forcing(tmp_path, format="swat")
    assert [p.stem for p in stations] == ["c0_0m", "c0_250m", "c0_500m", "c1_500m", "c1_750m"]
    assert np.loadtxt(stations[4], skiprows=2, max_rows=1)[4] == pytest.approx(775, abs=2)
    assert np.loadtxt(stations[4], skiprows=3)[:, 2] == pytest.approx(
        bands["rainfall"].values[:, 1, 3], abs=1e-4
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dem": None}, "need a DEM"),
        ({"bands": 0}, "metres above 0"),
        ({"bands": [0, 500]}, "metres above 0"),
        ({"bands": 1}, "over 200 bands"),
        ({"dem": SLOPE[:, :30]}, "no elevation for 75% of c0"),
        ({"dem": SLOPE.where(SLOPE < 300)}, "no elevation for 75% of c0"),
    ],
)
def test_bands_that_cannot_be_known_are_refused(rain, options, message):
    with pytest.raises(rg.InputError, match=message):
        banded(rain, **options)
