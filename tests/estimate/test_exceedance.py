"""The chance of more than an amount, and the CRPS."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import rainnet_geo as rg
from tests.estimate.made import boxes, places, points

SPOTS = points([[12_000, 31_000], [47_000, 52_000], [70_000, 18_000]])
BASINS = boxes((10e3, 10e3, 40e3, 50e3), (40e3, 10e3, 80e3, 50e3))


@pytest.fixture(scope="module")
def how(showers, model):
    return {"rain": showers[:59], "model": model}


@pytest.mark.parametrize(
    ("total", "above", "allowed"), [(None, [0, 2, 10], 0.05), ("month", [50, 90], 0.12)]
)
def test_a_chance_is_the_share_of_the_members(how, total, above, allowed):
    chances = rg.interpolate(**how, at=SPOTS, above=above, total=total)["exceedance"]
    assert chances.dims == ("threshold", "time", "point")
    members = rg.ensemble(**how, at=SPOTS, members=1500, total=total)["rainfall"]
    assert abs((members > chances["threshold"]).mean("member") - chances).max() < allowed
    assert ((chances > 0.2) & (chances < 0.8)).any()


def test_a_gauge_either_passed_the_amount_or_did_not(how):
    rain = how["rain"].round(1)
    found = rg.interpolate(rain, model=how["model"], at=points(places(rain)), above=2.05)
    read = np.isfinite(rain.values)
    np.testing.assert_array_equal(found["exceedance"].values[0][read], rain.values[read] > 2.05)


@pytest.mark.parametrize("total", [None, "month"])
def test_the_upper_end_of_a_catchments_interval_is_passed_one_time_in_twenty(how, total):
    means = rg.areal_mean(**how, catchments=BASINS, total=total)
    step = int(means["rainfall"][:, 0].argmax("time"))
    ends = [float(means[name][step, 0]) for name in ("lower", "upper")]
    found = rg.areal_mean(**how, catchments=BASINS, total=total, above=ends)["exceedance"]
    np.testing.assert_allclose(found[:, step, 0], [0.95, 0.05], atol=0.03)


def test_chances_change_nothing_else_and_are_masked_and_chunked_alike(how):
    where = {"resolution": 10_000, "catchments": BASINS, "mask": True, "variables": ["rainfall"]}
    found = rg.interpolate(**how, **where, above="5, 1")
    assert found["threshold"].values.tolist() == [5, 1]
    xr.testing.assert_identical(found.drop_dims("threshold"), rg.interpolate(**how, **where))
    assert (found["exceedance"].isnull() == found["rainfall"].isnull()).all()
    pytest.importorskip("dask")
    xr.testing.assert_allclose(
        rg.interpolate(**how, **where, above=[5, 1], chunks=30), found, atol=1e-4
    )


def test_each_amount_gets_a_file_a_column_or_a_place_on_a_dimension(how, tmp_path):
    field = rg.interpolate(**how, resolution=20_000, above=[0.5, 20])
    *_, light, heavy = field.rainnet.to_geotiff(tmp_path / "X.tif")
    assert (light.name, heavy.name) == ("X_above_0.5.tif", "X_above_20.tif")
    with rasterio.open(heavy) as file:
        np.testing.assert_array_equal(file.read(), field["exceedance"].sel(threshold=20))
    with pytest.warns(rg.RainnetWarning, match="earlier run.*X_above_20"):
        field.sel(threshold=0.5).rainnet.to_geotiff(tmp_path / "X.tif")
    means = rg.areal_mean(**how, catchments=BASINS, above=[0.5, 20])
    for result in (field, means):
        table = pd.read_csv(*result.rainnet.to_csv(tmp_path / "X.csv"))
        assert list(table)[-2:] == ["above_0.5", "above_20"]
        np.testing.assert_allclose(
            table["above_0.5"], result["exceedance"][0].values.ravel(), rtol=1e-6
        )
        stored = xr.load_dataset(*result.rainnet.to_netcdf(tmp_path / "X.nc"))["exceedance"]
        xr.testing.assert_equal(stored.variable, result["exceedance"].variable)
    stored = xr.open_zarr(*field.rainnet.to_zarr(tmp_path / "X.zarr"), chunks=None)["exceedance"]
    xr.testing.assert_equal(stored.variable, field["exceedance"].variable)
    layer = means.rainnet.to_geodataframe()
    assert isinstance(layer, gpd.GeoDataFrame) and len(layer) == 2 * 59 and "above_20" in layer


@pytest.mark.parametrize("above", [[], -1, "heavy", [1, np.nan], [[1, 2]], True, range(101)])
def test_amounts_that_cannot_be_exceeded_are_refused(how, above):
    with pytest.raises(rg.InputError, match="amounts to exceed"):
        rg.interpolate(**how, above=above)


def test_a_method_without_errors_gives_no_chances(how):
    for function, where in ((rg.interpolate, {}), (rg.areal_mean, {"catchments": BASINS})):
        with pytest.raises(rg.InputError, match="can give no chances"):
            function(how["rain"], method="thiessen", above=5, **where)


def test_the_crps_of_a_withheld_gauge_is_that_of_members_made_without_it(how):
    rain = how["rain"]
    scores = rg.cross_validate(**how, method="kriging").scores
    assert list(scores)[-2:] == ["model", "crps"]
    ours, idw = scores[scores["group"] == rain["gauge"].values[0]].itertuples()
    members = rg.ensemble(
        rain[:, 1:], model=how["model"], method="kriging", at=points(places(rain)[:1]), members=400
    )
    amounts, read = members["rainfall"].values[..., 0], rain.values[:, 0]
    each = np.abs(amounts - read).mean(axis=0) - np.abs(amounts - amounts[:, None]).mean((0, 1)) / 2
    assert ours.crps == pytest.approx(np.nanmean(each), rel=0.05)
    assert idw.crps == idw.mae
