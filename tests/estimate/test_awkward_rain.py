"""Steps, gauges and requests that break other tools."""

import numpy as np
import pytest
import xarray as xr

import rainnet_geo as rg
from tests.estimate.made import (
    EXPONENTIAL,
    METHODS,
    SIDE,
    boxes,
    network,
    places,
    points,
    raster,
    record,
)

pytestmark = [
    pytest.mark.filterwarnings("ignore::rainnet_geo.RainnetWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
CORNERS = [(0, 0), (1000, 0), (0, 1000), (1000, 1000)]
AREA = boxes((20e3, 20e3, 80e3, 80e3))


@pytest.mark.parametrize("method", METHODS)
def test_dry_constant_and_empty_steps_do_not_stop_the_run(method):
    rain = network(20, 8)
    rain[0], rain[1], rain[2], rain[3, 1:] = 0, 7.3, np.nan, np.nan
    rain[3, 0] = 2
    field = rg.interpolate(rain, resolution=5000, method=method)
    means = rg.areal_mean(rain, AREA, method=method)
    for found in (field["rainfall"], means["rainfall"]):
        assert (found[0] == 0).all()
        np.testing.assert_allclose(found[1], 7.3, 1e-6)
        assert found[2].isnull().all()
        np.testing.assert_allclose(found[3], 2, 1e-6)
        assert (found[4:] >= 0).all()
    assert all(field[name][2].isnull().all() and field[name][3:].notnull().all() for name in field)
    assert means["n_gauges"][:4, 0].values.tolist() == [20, 20, 0, 1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("values", [[0, 0, 0], [4], [4, 1], [np.nan, np.nan], [3, 0, 9]])
def test_any_small_event_can_be_mapped(method, values):
    rain = record(values, CORNERS[: len(values)])
    field = rg.interpolate(rain, bounds=(0, 0, 1000, 1000), resolution=100, method=method)
    means = rg.areal_mean(rain, boxes((0, 0, 500, 500)), method=method)
    assert "time" not in field.dims
    for found in (*field.values(), means["rainfall"]):
        assert (found.isnull() if np.isnan(values[0]) else found >= 0).all()


@pytest.mark.parametrize("method", METHODS)
def test_two_gauges_at_one_place_are_averaged(method):
    rain = record([2, 4, 1, 5, 0], [CORNERS[0], *CORNERS])
    with pytest.warns(rg.RainnetWarning, match="g0 and g1"):
        field = rg.interpolate(rain, at=points([(0, 0), (400, 300)]), method=method)
    assert field["rainfall"][0] == pytest.approx(3)
    assert np.isfinite(field["rainfall"][1])


def test_a_gauge_without_readings_is_named_and_is_not_zero():
    with pytest.warns(rg.RainnetWarning, match=r"no readings.*g4"):
        field = rg.interpolate(record([10] * 4 + [np.nan], [*CORNERS, (500, 500)]), resolution=100)
    assert (field["rainfall"] == 10).all()


def test_heavy_rain_beside_zeros_gives_no_negative_cell():
    rain = record([50] + [0] * 15, np.random.default_rng(0).uniform(0, 20e3, (16, 2)))
    field = rg.interpolate(
        rain,
        resolution=200,
        variogram="gaussian:sill=100,range=15000",
        variables=["rainfall", "lower"],
    )
    assert field["rainfall"].min() == field["lower"].min() == 0


@pytest.mark.parametrize("method", ["auto", "kriging"])
def test_uncorrelated_gauges_give_a_nearly_flat_map_and_say_why(method):
    xy = [(x, y) for x in (0, 10e3, 20e3, 30e3) for y in (0, 10e3, 20e3)]
    rain = record([2, 9, 3, 8, 1, 10, 3, 9, 2, 10, 2, 8], xy)
    with pytest.warns(rg.RainnetWarning, match=r"no spatial correlation.*nearly flat"):
        field = rg.interpolate(rain, resolution=2000, method=method)
    assert field["rainfall"].std() < 0.1 * rain.std()


def test_cells_lie_on_multiples_of_the_resolution():
    field = rg.interpolate(record([1, 2, 3, 4], CORNERS), bounds=(0, 0, 1000, 1000), resolution=100)
    assert field["x"].values.tolist() == field["y"].values.tolist()[::-1] == [*range(50, 1000, 100)]


@pytest.mark.parametrize("method", ["auto", "kriging", "doe"])
def test_a_tiny_catchment_gets_the_point_estimate_and_a_finite_error(method, showers, model):
    how = {"model": model, "method": method}
    means = rg.areal_mean(showers[:30], boxes((41_000, 52_000, 41_100, 52_100)), **how)
    point = rg.interpolate(showers[:30], at=points([(41_050, 52_050)]), **how)
    np.testing.assert_allclose(means["rainfall"], point["rainfall"], 0.01, 0.01)
    assert np.isfinite(means["std"]).all()
    assert (means["std"].values[means["rainfall"] > 0.1] > 0).all()


def test_a_flat_dem_is_done_without():
    with pytest.warns(rg.RainnetWarning, match=r"flat at the gauges.*without elevation"):
        model = rg.fit(network(), dem=raster(lambda x, y: 300.0))
    assert "elevation" not in model.summary
    assert rg.interpolate(network(), resolution=10_000, model=model)["rainfall"].notnull().all()


@pytest.mark.parametrize(("steps", "gauges"), [(1, 30), (30, 30), (1, 6)])
def test_rain_in_proportion_to_elevation_follows_the_dem(steps, gauges):
    def height(x, y):
        return 1200 + 900 * np.sin(x / 7000) * np.cos(y / 9000)

    xy = np.random.default_rng(3).uniform(2000, SIDE - 2000, (gauges, 2))
    rain = record(0.01 * height(*xy.T) * np.ones((steps, 1)), xy, elevation=height(*xy.T))
    dem = raster(height)
    field = rg.interpolate(rain, like=dem, dem=dem)
    assert np.abs(field["rainfall"][0].values - 0.01 * dem.values).mean() < 0.25


def test_a_model_fitted_with_a_dem_says_that_it_needs_one():
    dem = raster(lambda x, y: x / 50)
    model = rg.fit(network(), dem=dem)
    with pytest.raises(rg.ModelError, match=r"needs the elevation.*--dem"):
        rg.interpolate(network(), resolution=10_000, model=model)


def test_a_dem_in_feet_is_pointed_out():
    rain = network()
    rain = rain.assign_coords(elevation=500 + rain["x"] / 100)
    with pytest.warns(rg.RainnetWarning, match="must be in metres"):
        rg.fit(rain, dem=raster(lambda x, y: (500 + x / 100) / 0.3048))


def test_targets_may_bring_their_own_elevation():
    xy = np.random.default_rng(3).uniform(0, SIDE, (30, 2))
    heights = np.random.default_rng(4).uniform(200, 2000, 30)
    rain = record(0.01 * heights, xy, elevation=heights)
    at = points([(50e3, 50e3), (50e3, 50.1e3)], elevation=[500, 1500])
    for model in (None, rg.fit(rain)):
        np.testing.assert_allclose(
            rg.interpolate(rain, at=at, model=model)["rainfall"], [5, 15], 0.05
        )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "krige"}, "no method 'krige'.*kriging"),
        ({"resolution": 0}, "resolution"),
        ({"resolution": 0.5}, "limit"),
        ({"resolution": 100, "at": points([(0, 0)])}, "only one of"),
        ({"method": "idw", "variables": ["std"]}, "idw method gives rainfall"),
        ({"level": 90}, "between 0 and 1"),
        ({"neighbors": 0}, "1 or more"),
        ({"mask": True}, "needs catchments"),
        ({"total": "week"}, "month"),
        ({"model": EXPONENTIAL}, "variogram="),
        ({"bounds": (5e6, 5e6, 6e6, 6e6)}, "km apart.*CRS"),
        ({"method": "soe", "variogram": "power:sill=1,exponent=1"}, "unbounded"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(options, words):
    with pytest.raises(rg.InputError, match=words):
        rg.interpolate(network(), **options)


def test_an_option_that_the_method_has_no_use_for_is_pointed_out():
    with pytest.warns(rg.RainnetWarning, match="idw method does not use variogram"):
        rg.interpolate(network(), method="idw", variogram=EXPONENTIAL)


def test_a_negative_reading_is_named_even_in_a_lazy_record():
    rain = network()
    rain[4, 3] = -2
    for given in (rain, rain.chunk(time=2)):
        with pytest.raises(rg.InputError, match="g3 reads -2 mm at 2001-01-05"):
            rg.interpolate(given, resolution=20_000, variogram=EXPONENTIAL).compute()


def test_catchments_far_from_every_gauge_are_refused():
    with pytest.raises(rg.InputError, match=r"too far.*CRS"):
        rg.areal_mean(network(), boxes((3e6, 3e6, 3.1e6, 3.1e6)))


def test_a_record_without_a_crs_is_refused():
    with pytest.raises(rg.CRSError, match="no CRS"):
        rg.interpolate(network().drop_attrs())


def test_the_record_is_left_as_it_was(model):
    rain = network()
    before = rain.copy(deep=True)
    rg.interpolate(rain, at=points(places(rain) + 10), model=model)
    rg.fit(rain)
    xr.testing.assert_identical(rain, before)
