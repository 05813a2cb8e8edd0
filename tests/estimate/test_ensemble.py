"""Members: what they keep of the readings and the estimate, and that they can be made again."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.estimate import plan
from tests.estimate.made import boxes, places, points, raster

SPOTS = points([[12_000, 31_000], [47_000, 52_000], [70_000, 18_000], [47_400, 52_300]])
BASINS = boxes((10e3, 10e3, 40e3, 50e3), (40e3, 10e3, 80e3, 50e3))


@pytest.fixture(scope="module")
def week(showers):
    return showers[20:27]


@pytest.fixture(scope="module")
def maps(week, model):
    return rg.ensemble(week, model=model, resolution=5000, members=5)


@pytest.mark.parametrize("method", ["auto", "kriging"])
def test_every_member_gives_a_gauge_its_reading(week, model, method):
    found = rg.ensemble(week, model=model, method=method, at=points(places(week)), members=3)
    read = np.isfinite(week.values)
    for member in found["rainfall"].values:
        np.testing.assert_allclose(member[read], week.values[read], rtol=1e-3, atol=1e-3)
    assert found["rainfall"].std("member").values[~read].max() > 0.1


def test_members_have_the_estimates_mean_error_chance_of_rain_and_interval(showers, model):
    how = {"rain": showers[:60], "model": model, "at": SPOTS}
    field, rain = rg.interpolate(**how), rg.ensemble(**how, members=2000)["rainfall"]
    assert rain.dims == ("member", "time", "point")
    assert (abs(rain.mean("member") - field["rainfall"]) <= 0.1 * field["std"] + 0.02).all()
    assert float(rain.std("member").sum() / field["std"].sum()) == pytest.approx(1, abs=0.1)
    assert abs((rain > 0).mean("member") - field["probability"]).median() < 0.01
    inside = (field["lower"] <= rain) & (rain <= field["upper"])
    assert inside.where(field["rainfall"] > 0.5).mean() == pytest.approx(0.9, abs=0.06)


def test_a_dry_step_is_dry_in_every_member_and_an_unread_one_is_empty(week, model):
    rain = week.copy()
    rain[0], rain[1] = 0.0, np.nan
    for where in ({"at": SPOTS}, {"catchments": BASINS}):
        found = rg.ensemble(rain, model=model, members=4, **where)["rainfall"]
        assert (found[:, 0] == 0).all() and found[:, 1].isnull().all() and (found[:, 2:] >= 0).all()


def test_a_member_is_the_same_whatever_the_threads_or_the_number_of_members(week, model, maps):
    more = rg.ensemble(week, model=model, resolution=5000, members=41, threads=2)
    xr.testing.assert_identical(more.isel(member=slice(5)), maps)
    other = rg.ensemble(week, model=model, resolution=5000, members=5, seed=1)
    assert not np.isin(other["rainfall"].where(lambda rain: rain > 1), maps["rainfall"]).any()


def test_a_member_is_the_same_whichever_steps_and_places_are_asked_for(week, model, maps):
    cells = maps.isel(
        time=[5, 2], y=xr.DataArray([3, 7], dims="p"), x=xr.DataArray([4, 9], dims="p")
    )
    at = points(np.column_stack([cells["x"], cells["y"]]))
    found = rg.ensemble(week[[5, 2]], model=model, at=at, members=5)
    assert cells["rainfall"].std("member").max() > 0.1
    np.testing.assert_array_equal(found["rainfall"], cells["rainfall"])


def test_lazy_members_are_those_made_at_once(week, model, maps):
    pytest.importorskip("dask")
    for rain, chunks in ((week, 3), (week.chunk(time=2), None)):
        lazy = rg.ensemble(rain, model=model, resolution=5000, members=5, chunks=chunks)
        assert lazy["rainfall"].chunks is not None
        xr.testing.assert_identical(lazy.compute(), maps)


def test_a_total_is_the_sum_of_the_members_steps(week, model, maps):
    total = rg.ensemble(week, model=model, resolution=5000, members=5, total="all")["rainfall"]
    assert total.dims == ("member", "y", "x")
    np.testing.assert_allclose(total, maps["rainfall"].sum("time"), rtol=1e-3, atol=1e-3)


def test_a_catchments_member_is_the_mean_of_that_members_map(week, model):
    how = {"rain": week, "model": model, "members": 8}
    means = rg.ensemble(**how, catchments=BASINS)["rainfall"]
    assert means.dims == ("member", "time", "catchment")
    fine = rg.ensemble(**how, bounds=BASINS.total_bounds, resolution=1000)["rainfall"]
    west = fine.where(fine["x"] < 40e3).mean(("y", "x"))
    assert abs(means[..., 0] - west).max() < 0.2 * west.std("member").max()


def test_catchments_mask_a_map_if_one_is_asked_for(week, model, maps):
    how = {"model": model, "like": maps["rainfall"][0, 0], "members": 5, "catchments": BASINS}
    found = rg.ensemble(week, **how, mask=True, max_distance=9000)["rainfall"]
    field = rg.interpolate(
        week, **{k: v for k, v in how.items() if k != "members"}, mask=True, max_distance=9000
    )
    assert (found.isnull() == field["rainfall"].isnull()).all()
    assert abs(found - maps["rainfall"]).max() < 1e-2


def test_members_follow_the_ground_as_the_estimate_does(showers):
    dem = raster(lambda x, y: 1000 + 900 * np.sin(x / 4000))
    rain = showers[:80] * (1 + 0.8 * np.sin(showers["x"] / 4000))
    how = {"model": rg.fit(rain, dem=dem), "dem": dem, "total": "all"}
    members = rg.ensemble(rain, at=SPOTS, members=200, **how)["rainfall"]
    estimate = rg.interpolate(rain, at=SPOTS, **how)["rainfall"]
    np.testing.assert_allclose(members.mean("member"), estimate, rtol=0.05)


@pytest.mark.parametrize("suffix", ["nc", "zarr", "csv"])
def test_the_command_streams_the_same_members(
    week, model, maps, suffix, rainnet, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plan, "VALUES_AT_ONCE", maps["rainfall"][:, 0].size)
    week.rainnet.to_netcdf("rain.nc")
    model.save("model.json")
    rainnet(
        "ensemble",
        "rain.nc",
        "--model",
        "model.json",
        "--resolution",
        5000,
        "--members",
        5,
        "-o",
        f"m.{suffix}",
    )
    if suffix == "csv":
        table = pd.read_csv("m.csv")
        assert list(table) == ["member", "time", "x", "y", "rainfall"]
        written = table["rainfall"].to_numpy().reshape(maps["rainfall"].shape)
    else:
        written = xr.load_dataset(f"m.{suffix}", engine="zarr" if suffix == "zarr" else None)[
            "rainfall"
        ]
        assert written.dims == ("member", "time", "y", "x")
    np.testing.assert_array_equal(written.astype("float32"), maps["rainfall"])


def test_members_at_points_and_of_catchments_make_tables(week, model, tmp_path):
    for column, where in (("id", {"at": SPOTS}), ("catchment", {"catchments": BASINS})):
        found = week.rainnet.ensemble(model=model, members=2, **where)
        table = pd.read_csv(*found.rainnet.to_csv(tmp_path / "members.csv"))
        assert list(table) == ["member", "time", column, "rainfall"]
        np.testing.assert_allclose(table["rainfall"], found["rainfall"].values.ravel(), rtol=1e-6)


def test_each_member_gets_its_own_model_files(week, model, rainnet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rain = week.assign_coords(spatial_ref=xr.DataArray(0).rio.write_crs(32633)["spatial_ref"])
    rain.rainnet.to_netcdf("rain.nc")
    BASINS.set_crs(32633, allow_override=True).to_file("basins.gpkg")
    common = ("ensemble", "rain.nc", "--method", "kriging", "--members", 2, "-o", "rain.dat")
    rainnet(*common, "--catchments", "basins.gpkg")
    first, second = (path.read_text() for path in tmp_path.glob("member_*/rain.dat"))
    assert first != second
    assert "--catchments" in rainnet(*common, status=2).stderr


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"members": 0}, "from 1 to 10,000"),
        ({"members": 2.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"seed": None}, "seed"),
        ({"method": "idw"}, "says nothing of its errors"),
        ({"members": 10_000, "resolution": 300}, "fewer members"),
        ({"catchments": BASINS, "max_distance": 5000}, "means of catchments"),
    ],
)
def test_what_cannot_be_simulated_is_refused(week, model, how, words):
    with pytest.raises(rg.InputError, match=words):
        rg.ensemble(week, model=model, **how)


def test_a_geotiff_takes_one_member_but_not_many(maps, tmp_path):
    with pytest.raises(rg.OutputError, match="select one member"):
        maps.rainnet.to_geotiff(tmp_path / "all.tif")
    assert maps.sel(member=3).rainnet.to_geotiff(tmp_path / "one.tif") == [tmp_path / "one.tif"]
