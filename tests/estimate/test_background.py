"""Merging a grid: it helps where it knows the rain, and is never a harm."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pykrige import UniversalKriging
from scipy import ndimage

import rainnet_geo as rg
from rainnet_geo.estimate import plan
from rainnet_geo.methods import patches
from tests.estimate.made import EXPONENTIAL, SIDE, boxes, places, points, record

CELL = 2000
AXIS = np.arange(CELL / 2, SIDE, CELL)
AREAS = boxes((2e4, 2e4, 4e4, 4e4), (5e4, 5e4, 8e4, 7e4))
EVERY = ["rainfall", "std", "lower", "upper", "probability"]


def on_grid(values, **coords):
    dims = (*coords, "y", "x")
    attrs = {"crs": "local", "units": "mm"}
    return xr.DataArray(values, {**coords, "y": AXIS[::-1], "x": AXIS}, dims, attrs=attrs)


def at_places(grid, xy):
    return grid.interp(x=("point", xy[:, 0]), y=("point", xy[:, 1])).values


def rmse(estimate, truth):
    return float(np.sqrt(np.nanmean((np.asarray(estimate) - np.asarray(truth)) ** 2)))


@pytest.fixture(scope="module")
def truth():
    """Showers that are narrower than the gauges' spacing."""
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(80, 50, 50)), (0, 3, 3))
    showers = 4 * np.maximum(noise / noise.std() + 0.3, 0) ** 1.5
    return on_grid(showers, time=pd.date_range("2001-01-01", periods=80))


@pytest.fixture(scope="module")
def rain(truth):
    random = np.random.default_rng(1)
    xy = random.uniform(CELL, SIDE - CELL, (45, 2))
    values = at_places(truth, xy).round(1)
    return record(np.where(random.random(values.shape) < 0.05, np.nan, values), xy)


@pytest.fixture(scope="module")
def radar(truth):
    """It sees 60% of the rain, with noise, and 4 km east of where it falls."""
    noise = ndimage.gaussian_filter(np.random.default_rng(2).normal(size=truth.shape), (0, 2, 2))
    return truth.copy(data=0.6 * truth.roll(x=2).values * np.exp(0.25 * noise / noise.std()))


@pytest.fixture(scope="module")
def merging(rain, radar):
    return rg.fit(rain, background=radar)


@pytest.fixture(scope="module")
def plain(rain):
    return rg.fit(rain)


def test_a_radar_shows_the_rain_between_the_gauges(rain, radar, truth, merging, plain):
    how = {"like": radar, "variables": EVERY}
    inner = {"x": slice(5, -5), "y": slice(5, -5)}
    merged = rg.interpolate(rain, background=radar, model=merging, **how)[inner]
    alone, truth = rg.interpolate(rain, model=plain, **how)[inner], truth[inner]
    assert rmse(merged["rainfall"], truth) < 0.5 * rmse(alone["rainfall"], truth)
    assert 0.85 < rmse(merged["rainfall"], truth) / rmse(merged["std"], 0) < 1.15
    held = (merged["lower"] <= truth) & (truth <= merged["upper"])
    assert 0.85 < held.where(merged["rainfall"] > 1).mean() < 0.95
    assert rmse(merged["probability"], truth > 0.05) < 0.8 * rmse(
        alone["probability"], truth > 0.05
    )
    assert "catch 1.6 times its rain. It fits best when moved by 4.0 km" in merging.summary


def test_merging_a_noisy_radar_loses_no_water(rain, radar, plain):
    noisy = radar.copy(data=radar * np.random.default_rng(6).lognormal(0, 0.8, radar.shape))
    found = rg.cross_validate(rain, background=noisy, model=plain).predictions["rainfall"]
    assert float(found.mean()) == pytest.approx(float(rain.mean()), rel=0.02)


@pytest.mark.filterwarnings("ignore:The record has only")
def test_a_short_record_uses_the_radar_and_knows_its_error(rain, radar, truth):
    inner, found = {"x": slice(5, -5), "y": slice(5, -5)}, []
    for days in np.arange(24).reshape(4, 6):
        model = rg.fit(rain[days], background=radar)
        assert "The background lowers the RMSE" in model.summary
        found.append(rg.interpolate(rain[days], like=radar, background=radar, model=model)[inner])
    found, truth = xr.concat(found, "time", data_vars="minimal"), truth[:24][inner]
    assert 0.75 < rmse(found["rainfall"], truth) / rmse(found["std"], 0) < 1.25


def test_a_merged_map_keeps_the_readings(rain, radar, merging):
    found = rg.interpolate(rain, at=points(places(rain)), background=radar, model=merging)
    read = rain.notnull().values
    np.testing.assert_allclose(found["rainfall"].values[read], rain.values[read], atol=0.01)
    assert found["std"].values[read].max() < 0.05


@pytest.mark.filterwarnings("ignore:The background agrees better")
def test_a_useless_grid_changes_nothing(rain, radar, plain):
    shuffled = radar.copy(data=np.random.default_rng(3).permutation(radar.values))
    model = rg.fit(rain, background=shuffled)
    assert "does not help at withheld gauges" in model.summary
    merged = rg.interpolate(rain, resolution=10_000, background=shuffled, model=model)
    xr.testing.assert_identical(merged, rg.interpolate(rain, resolution=10_000, model=plain))


def test_holes_and_absent_steps_are_the_gauges_without_a_seam(rain, radar, merging, plain):
    holed = radar.where((radar["x"] < 6e4) | (radar["y"] < 6e4)).drop_isel(time=3)
    how = {"resolution": 250, "bounds": (3e4, 8e4, 1.1e5, 8.025e4), "variables": EVERY}
    with pytest.warns(rg.RainnetWarning, match="lacks 1 of the record's 80 steps"):
        merged = rg.interpolate(rain, background=holed, model=merging, **how)
    alone = rg.interpolate(rain, model=plain, **how)
    for part in ({"x": merged["x"] > 6e4}, {"time": 3}):
        xr.testing.assert_allclose(merged[part], alone[part])
    change = (merged - alone)["rainfall"]
    assert abs(change.diff("x")).max() < 0.1 * abs(change).max()


@pytest.mark.parametrize("method", ["auto", "kriging"])
def test_leaving_out_equals_really_leaving_out(method, rain, radar, merging):
    rain = rain[:12]
    how = {"method": method, "model": merging, "background": radar.where(radar["x"] < 8e4)}
    found = rg.cross_validate(rain, **how).predictions
    for gauge in np.argsort(rain["x"].values)[[0, 20, 33, 44]]:
        slow = rg.interpolate(rain.drop_isel(gauge=gauge), at=points(places(rain)[[gauge]]), **how)
        read = rain[:, gauge].notnull().values
        for name in slow:
            np.testing.assert_allclose(found[name][read, gauge], slow[name][read, 0], 2e-3, 5e-3)


def test_validation_sets_the_gauges_and_the_grid_beside_the_merger(rain, radar, merging, plain):
    scores = rg.cross_validate(rain, background=radar, model=merging).scores
    errors = scores[scores["by"] == "all"].set_index("method")["rmse"]
    assert list(errors.index) == ["auto", "idw", "gauges alone", "background alone"]
    assert errors["gauges alone"] == rg.cross_validate(rain, model=plain).scores["rmse"][0]
    assert errors["background alone"] == pytest.approx(rmse(at_places(radar, places(rain)), rain))


def test_kriging_with_the_grid_as_its_drift_matches_pykrige(rain, radar):
    how = {"variogram": EXPONENTIAL, "background": radar}
    targets = np.random.default_rng(4).uniform(CELL, SIDE - CELL, (20, 2))
    found = rg.interpolate(rain[:4], at=points(targets), **how)
    for step in range(4):
        readings = rain[step].dropna("gauge")
        peer = UniversalKriging(
            *places(readings).T,
            readings.values,
            variogram_model="exponential",
            variogram_parameters={"psill": 20, "range": 3 * 25_000, "nugget": 2},
            drift_terms=["external_Z"],
            external_drift=radar.values[step, ::-1],
            external_drift_x=AXIS,
            external_drift_y=AXIS,
        )
        estimate, variance = peer.execute("points", *targets.T)
        np.testing.assert_allclose(found["rainfall"][step], estimate.clip(0), 1e-4, 1e-4)
        np.testing.assert_allclose(found["std"][step] ** 2, variance, 1e-4)


@pytest.mark.parametrize("method", ["auto", "kriging"])
def test_catchment_means_come_closer_to_the_truth(method, rain, radar, truth, merging, plain):
    merged = rg.areal_mean(rain, AREAS, method=method, background=radar, model=merging)
    alone = rg.areal_mean(rain, AREAS, method=method, model=plain)
    true = np.column_stack(
        [
            truth.sel(x=slice(west, east), y=slice(north, south)).mean(["x", "y"])
            for west, south, east, north in AREAS.bounds.to_numpy()
        ]
    )
    assert rmse(merged["rainfall"], true) < 0.85 * rmse(alone["rainfall"], true)
    assert 0.78 < ((merged["lower"] <= true) & (true <= merged["upper"])).mean() < 0.99


def test_finer_steps_are_summed_and_blocks_change_nothing(
    rain, radar, merging, monkeypatch, tmp_path
):
    how = {"resolution": 10_000, "total": "month", "model": merging}
    whole = rg.interpolate(rain[:59], background=radar, **how)
    halves = on_grid(
        (radar.values[:, None] * np.array([0.3, 0.7])[:, None, None]).reshape(-1, 50, 50),
        time=pd.date_range("2001-01-01 12:00", periods=160, freq="12h"),
    )
    halves.rename("rainfall").to_netcdf(tmp_path / "halves.nc")
    merging.save(tmp_path / "model.json")
    monkeypatch.setattr(plan, "VALUES_AT_ONCE", 700)
    how |= {"model": tmp_path / "model.json", "background": tmp_path / "halves.nc"}
    lazy = pickle.loads(pickle.dumps(rg.interpolate(rain[:59][::-1].chunk(time=9), **how)))
    xr.testing.assert_allclose(lazy, whole, rtol=2e-3)


def test_a_large_network_is_merged_in_patches(rain, radar, merging, monkeypatch):
    how = {"background": radar, "model": merging}
    jobs = (
        lambda: rg.interpolate(rain[:3], at=points([(3e4, 3e4), (7e4, 4e4)]), **how),
        lambda: rg.areal_mean(rain[:3], AREAS, **how),
    )
    whole = [job() for job in jobs]
    monkeypatch.setattr(patches, "MOST_GAUGES_IN_ONE_SYSTEM", 44)
    for job, expected in zip(jobs, whole, strict=True):
        xr.testing.assert_allclose(job()["rainfall"], expected["rainfall"], atol=0.01)
        xr.testing.assert_allclose(job()["upper"], expected["upper"], rtol=0.3)


@pytest.mark.parametrize("months", [False, True])
def test_a_climatology_gives_its_pattern(months, truth):
    random = np.random.default_rng(5)
    pattern = truth[:3].sum("time") + 3
    xy, unseen = random.uniform(4 * CELL, SIDE - 4 * CELL, (2, 40, 2))
    size = random.gamma(2, 0.3, (20, 1))
    rain = record(size * at_places(pattern, xy) * random.uniform(0.9, 1.1, (20, 40)), xy)
    climate = 100 * pattern
    if months:  # only January's is that of these days
        climate = on_grid([climate, *truth[10:21]], month=np.arange(1, 13))
    errors = [
        rmse(
            rg.interpolate(rain, at=points(unseen), **how)["rainfall"],
            size * at_places(pattern, unseen),
        )
        for how in ({"background": climate}, {})
    ]
    assert errors[0] < 0.4 * errors[1]


def test_a_grid_out_of_step_is_warned_of(rain, radar, merging):
    late = radar.assign_coords(time=radar["time"] + pd.Timedelta("2D"))
    with pytest.warns(rg.RainnetWarning, match="agrees better with the readings 2 steps earlier"):
        rg.interpolate(rain[2:], at=points([(5e4, 5e4)]), background=late, model=merging)


@pytest.mark.parametrize("factor", [4, 1 / 25.4])
def test_a_grid_in_another_unit_than_the_models_is_fitted_anew(factor, rain, radar, merging):
    how = {"resolution": 10_000, "model": merging}
    with pytest.warns(rg.RainnetWarning, match="Check the units of both|fitted anew") as caught:
        found = rg.interpolate(rain, background=radar.copy(data=factor * radar), **how)
    assert "fitted anew to this record" in str(caught[-1].message)
    xr.testing.assert_allclose(found, rg.interpolate(rain, background=radar, **how), atol=0.01)


def test_a_step_whose_grid_is_far_off_the_gauges_is_theirs_alone(rain, radar, merging, plain):
    """A chunked record is never compared with the grid as a whole."""
    wrong = radar.copy(data=radar.where(radar["time"] != radar["time"][1], 12 * radar))
    found, right, alone = (
        rg.interpolate(rain[:2].chunk(), resolution=10_000, **how).compute()
        for how in (
            {"model": merging, "background": wrong},
            {"model": merging, "background": radar},
            {"model": plain},
        )
    )
    xr.testing.assert_allclose(found.isel(time=0), right.isel(time=0))
    xr.testing.assert_allclose(found.isel(time=1), alone.isel(time=1))


def test_a_grid_of_another_time_or_place_is_refused(rain, radar):
    for changed, words in [
        ({"time": radar["time"] + pd.Timedelta("900D")}, "covers no whole step"),
        ({"x": radar["x"] + 1e6}, "covers none of the gauges"),
    ]:
        with pytest.raises(rg.InputError, match=words):
            rg.fit(rain, background=radar.assign_coords(changed))


def test_design_and_a_map_without_the_grid_say_that_they_do_without(rain, merging):
    with pytest.warns(rg.RainnetWarning, match="take no account of the background"):
        rg.gauge_importance(rain, AREAS, model=merging)
    with pytest.warns(rg.RainnetWarning, match="fitted with a background, but none is given"):
        rg.areal_mean(rain[:2], AREAS, model=merging)
