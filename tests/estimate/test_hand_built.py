"""Records and options as people write them by hand."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import rainnet_geo as rg
from tests.estimate.made import EXPONENTIAL, boxes, network, places, points, raster, record

pytestmark = pytest.mark.filterwarnings("error::rainnet_geo.RainnetWarning")


def mapped(rain, **options):
    return rg.interpolate(rain, **{"resolution": 25_000, "variogram": EXPONENTIAL} | options)


@pytest.mark.parametrize(
    "respell",
    [
        lambda rain: rain.assign_coords(time=rain.get_index("time").date),
        lambda rain: rain.assign_coords(time=rain.get_index("time").strftime("%Y-%m-%d")),
        lambda rain: rain.assign_coords(time=rain.get_index("time").to_period("D")),
        lambda rain: rain.rename(time="date", gauge="station").T,
        lambda rain: rain.assign_attrs(units="mm/day"),
        lambda rain: rain.isel(time=slice(None, None, -1)),
    ],
)
def test_a_daily_record_sums_to_the_same_month_however_it_is_spelt(respell):
    rain = network(8, 31)
    xr.testing.assert_allclose(mapped(respell(rain), total="month"), mapped(rain, total="month"))
    assert len(rg.check(respell(rain))) == len(rg.check(rain))


@pytest.mark.filterwarnings("error")
def test_times_with_a_zone_are_checked_and_summed_without_a_word():
    rain = network(8, 24).assign_coords(
        time=pd.date_range("2020-06-01 01:00", periods=24, freq="h", tz="Europe/Rome")[::-1]
    )
    rg.check(rain)
    assert mapped(rain, total="day").sizes["time"] == 1


@pytest.mark.parametrize("units", ["mm/h", "mm month-1", "in", "m"])
def test_other_units_than_mm_per_step_are_refused(units):
    with pytest.raises(rg.InputError, match="mm per step"):
        mapped(network().assign_attrs(units=units))


@pytest.mark.parametrize(("code", "dtype"), [(-9999, float), (-99.9, np.float32)])
def test_a_code_is_a_gap_and_the_record_given_is_left_alone(code, dtype):
    gap, coded = network().astype(dtype), network().astype(dtype)
    gap[1, 0], coded[1, 0] = np.nan, code
    for given in (coded, coded.chunk(time=2)):
        with pytest.warns(rg.RainnetWarning, match=f"{code} was treated as missing.*g0"):
            field = mapped(given).compute()
        xr.testing.assert_allclose(field, mapped(gap))
    assert coded[1, 0] < 0


def test_ids_that_pandas_made_floats_are_whole_again():
    rain = network(3, missing=0).assign_coords(gauge=[7.0, 12.0, 1.5])
    assert list(rain.rainnet.gauges()["id"]) == ["7", "12", "1.5"]


def test_elevations_are_metres_or_unknown():
    heights = ("gauge", np.array([1000, -9999, "n/a", None], dtype=object), {"units": "ft"})
    with pytest.warns(rg.RainnetWarning, match=r"g1 \(-9999\), g2 \(n/a\)\."):
        gauges = network(4, missing=0).assign_coords(elevation=heights).rainnet.gauges()
    np.testing.assert_allclose(gauges["elevation"], [304.8, np.nan, np.nan, np.nan])


def test_bare_points_are_in_the_crs_of_the_gauges():
    rain, xy = network(), np.array([[1e4, 2e4], [5e4, 3e4]])
    expected = mapped(rain, resolution=None, at=points(xy))["rainfall"].values
    for at in (xy, xy.tolist(), shapely.points(xy), {"x": xy[:, 0], "y": xy[:, 1]}):
        np.testing.assert_array_equal(mapped(rain, resolution=None, at=at)["rainfall"], expected)


@pytest.mark.parametrize(
    "option",
    [
        {"resolution": "2000"},
        {"resolution": (2000, 2000)},
        {"bounds": 5},
        {"level": None},
        {"dry_below": None},
        {"max_distance": "5km"},
        {"progress": True},
    ],
)
def test_an_option_of_the_wrong_type_gets_a_message(option):
    with pytest.raises(rg.InputError):
        mapped(network(), **option)


def test_bounds_may_come_from_xarray_or_pandas():
    rain = network()
    edges = rain.x.min(), rain.y.min(), rain.x.max(), rain.y.max()
    for bounds in (edges, boxes([float(edge) for edge in edges]).bounds.iloc[0]):
        xr.testing.assert_equal(mapped(rain, bounds=bounds), mapped(rain))


def test_bounds_in_degrees_for_projected_gauges_ask_for_their_crs():
    rain = record([1, 2], [(5e5, 5e6), (5.2e5, 5.02e6)], crs=32632)
    with pytest.raises(rg.InputError, match="--bounds-crs"):
        mapped(rain, bounds=(9, 45, 9.5, 45.5))


def test_a_range_in_kilometres_is_noticed():
    rain, short = network(), "exponential:sill=20,range=25"
    with pytest.warns(rg.RainnetWarning, match="not kilometres"):
        mapped(rain, variogram=short)
    with pytest.warns(rg.RainnetWarning, match="not kilometres"):
        rg.gauge_importance(rain, boxes((0, 0, 5e4, 5e4)), variogram=short)


def test_a_total_says_why_it_is_empty():
    rain = network()
    rain[2] = np.nan
    with pytest.warns(rg.RainnetWarning, match="No gauge reported .* 2001-01-03"):
        assert mapped(rain, total="all")["rainfall"].isnull().all()


def test_a_dem_that_misses_half_the_gauges_is_named_as_the_cause():
    dem, xy = raster(lambda x, y: 1000 + 500 * np.sin(x / 9000)), places(network())
    rain = record(10 + 5 * np.sin(xy[:, 0] / 9000), xy)
    with pytest.raises(rg.ModelError, match="outside the DEM"):
        rg.interpolate(rain, model=rg.fit(rain, dem=dem), dem=dem[:, :25])


def test_rioxarray_writes_gaps_as_nodata():
    assert np.isnan(mapped(network())["rainfall"].rio.nodata)
