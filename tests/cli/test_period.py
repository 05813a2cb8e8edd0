"""A period of a longer record is estimated with what the whole record teaches."""

import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401  (it adds .rio)
import xarray as xr

import rainnet_geo as rg

pytestmark = pytest.mark.filterwarnings("ignore::rainnet_geo.RainnetWarning")
FIRST, LAST = "2020-06-01T20:00", "2020-06-02T02:00"
PERIOD, STEPS = ("--start", FIRST, "--end", LAST), {"time": slice(FIRST, LAST)}
GRID = ("--resolution", 15_000)
CRS = "EPSG:32632"


def bands(x, y):
    """Two days of hours, in which bands of rain move east at 12 km/h."""
    hours = np.arange(48)[:, None]
    along = x / 1000 - 12 * hours
    waves = np.sin(along / 7) + np.sin(along / 17 + y / 9000) + np.sin(along / 4.3 - y / 13_000)
    return np.maximum(waves + 0.5, 0) ** 2


@pytest.fixture(scope="module")
def rain():
    x, y = np.random.default_rng(0).uniform(0, 60_000, (2, 30))
    coords = {"time": pd.date_range("2020-06-01 01:00", periods=48, freq="h")}
    coords |= {"gauge": [f"g{n}" for n in range(30)], "x": ("gauge", x), "y": ("gauge", y)}
    return xr.DataArray(bands(x, y).round(1), coords, ("time", "gauge")).rio.write_crs(CRS)


@pytest.fixture(scope="module")
def path(rain, tmp_path_factory):
    rain.rainnet.to_netcdf(path := tmp_path_factory.mktemp("hours") / "rain.nc")
    return path


@pytest.fixture(scope="module")
def model(rain, path):
    rg.fit(rain, threads=1).save(path.with_name("model.json"))
    return path.with_name("model.json")


@pytest.fixture(scope="module")
def whole(rain, model):
    return rg.interpolate(rain, resolution=15_000, model=model)


@pytest.fixture
def mapped(rainnet, tmp_path):
    def mapped(*words):
        said = rainnet("map", *words, *GRID, "--threads", 1, "-o", tmp_path / "map.nc").stderr
        return xr.load_dataset(tmp_path / "map.nc"), said

    return mapped


def assert_same(found, expected, names=("rainfall", "std")):
    for name in names:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("is_given", [False, True])
def test_a_period_maps_as_the_same_steps_of_the_whole_record(mapped, path, model, whole, is_given):
    found, said = mapped(path, *PERIOD, *(("--model", model) if is_given else ()))
    assert found.get_index("time").equals(whole.sel(STEPS).get_index("time"))
    assert_same(found, whole.sel(STEPS))
    assert ("fitted to the whole record, 48 steps" in said) != is_given


def test_the_steps_beside_a_period_tell_of_its_ends(rain, model, whole):
    alone = rg.interpolate(rain.sel(STEPS), resolution=15_000, model=model)
    assert abs(alone - whole)["rainfall"].isel(time=[0, -1]).max(("x", "y")).min() > 0.01


def test_a_periods_total_is_that_of_the_same_event(mapped, path, rain, model):
    storm = pd.DataFrame({"start": ["2020-06-01 19:00"], "end": ["2020-06-02 02:00"]})
    expected = rg.interpolate(rain, resolution=15_000, model=model, total=storm)
    assert_same(mapped(path, *PERIOD, "--model", model, "--total", "all")[0], expected.isel(time=0))


def test_the_period_can_be_fitted_to_alone(mapped, path, rain):
    found, said = mapped(path, *PERIOD, "--period-only", "--method", "kriging")
    assert_same(found, rg.interpolate(rain.sel(STEPS), resolution=15_000, method="kriging"))
    assert "whole record" not in said


@pytest.mark.parametrize("how", [{"method": "auto"}, {"method": "kriging", "folds": 2}])
def test_a_period_is_validated_as_in_the_whole_record(rainnet, path, rain, model, how, tmp_path):
    how = how if "folds" in how else how | {"model": model}
    outputs = ("-o", tmp_path / "scores.csv", "--predictions", tmp_path / "each.csv")
    rainnet("validate", path, *PERIOD, *(f"--{k}={v}" for k, v in how.items()), *outputs)
    expected = rg.cross_validate(rain, **how).predictions.sel(STEPS)
    assert_same(pd.read_csv(tmp_path / "each.csv"), expected.to_dataframe(["time", "gauge"]))


def test_a_background_need_only_cover_the_period(mapped, rainnet, path, rain, model, tmp_path):
    centres = np.arange(-9000.0, 70_000, 2000)
    x, y = (axis.ravel() for axis in np.meshgrid(centres, centres[::-1]))
    coords = {"time": rain["time"].values, "y": centres[::-1], "x": centres}
    true = xr.DataArray(bands(x, y).reshape(48, 40, 40), coords, attrs={"units": "mm"})
    true.sel(STEPS).rename("rain").rio.write_crs(CRS).to_netcdf(grid := tmp_path / "grid.nc")
    given = (path, "--model", model, "--background", grid)

    def missed(field):
        return abs(field["rainfall"] - true.sel(STEPS).interp_like(field)).mean()

    merged, said = mapped(*given, *PERIOD)
    assert "lacks" not in said
    assert missed(merged) < missed(mapped(path, "--model", model, *PERIOD)[0])
    assert "lacks 1 of the period's 8" in mapped(*given, "--start=2020-06-01T19", "--end", LAST)[1]
    refused = rainnet("map", *given, "--start=2020-06-02T12", "-o", tmp_path / "no.nc", status=2)
    assert "covers no whole step of the period" in refused.stderr


def test_a_periods_gaps_are_filled_as_in_the_whole_record(rainnet, rain, model, tmp_path):
    gappy = rain.copy()
    gappy[18:23, 4] = np.nan
    gappy.rainnet.to_netcdf(tmp_path / "gappy.nc")
    rainnet("fill", tmp_path / "gappy.nc", *PERIOD, "--model", model, "-o", tmp_path / "full.nc")
    assert_same(xr.load_dataset(tmp_path / "full.nc"), rg.fill_gaps(gappy, model=model).sel(STEPS))


def test_another_step_outside_the_period_leaves_the_period_to_fit_to(mapped, rain, tmp_path):
    days = rain.assign_coords(time=pd.date_range(end="2020-05-31", periods=48))
    table = xr.concat([days, rain], "time").to_dataframe("rainfall").drop(columns="spatial_ref")
    table.to_csv(tmp_path / "mixed.csv")
    found, said = mapped(tmp_path / "mixed.csv", "--crs", CRS, *PERIOD, "--method", "kriging")
    assert "Only the period is used" in said
    assert_same(found, rg.interpolate(rain.sel(STEPS), resolution=15_000, method="kriging"))
