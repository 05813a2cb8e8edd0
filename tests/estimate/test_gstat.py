"""Kriging against R gstat, and the default against its published benchmark."""

import numpy as np
import pandas as pd
import pytest

import rainnet_geo as rg


@pytest.fixture(scope="module")
def rain(files):
    folder = files / "reference"
    return rg.read_rainfall(folder / "rain.csv", gauges=folder / "gauges.csv", crs="EPSG:26913")


def expected(path, place):
    table = pd.read_csv(path, parse_dates=["time"]).rename(columns={"id": place})
    return {
        variogram: rows.set_index(["time", place])[["rainfall", "std"]].to_xarray()
        for variogram, rows in table.groupby("variogram")
    }


def test_points_match_gstat_under_every_variogram(rain, files):
    cases = expected(files / "reference" / "expected_points.csv", "point")
    assert len(cases) == 4
    for variogram, want in cases.items():
        found = rg.interpolate(rain, at=files / "reference" / "points.csv", variogram=variogram)
        found = found.sel(point=want["point"])
        np.testing.assert_allclose(found["rainfall"], want["rainfall"].clip(0), 1e-4, 1e-5)
        np.testing.assert_allclose(found["std"], want["std"], 1e-4, 1e-5)


def test_catchments_match_gstat_under_every_variogram(rain, files, sample_folder):
    for variogram, want in expected(
        files / "reference" / "expected_areal.csv", "catchment"
    ).items():
        found = rg.areal_mean(rain, sample_folder / "catchments.shp", variogram=variogram)
        found = found.sel(catchment=want["catchment"])
        np.testing.assert_allclose(found["rainfall"], want["rainfall"], rtol=0.015)
        np.testing.assert_allclose(found["std"], want["std"], rtol=0.03)


def test_the_swiss_event_is_predicted_as_well_as_gstat_does(files):
    rain = rg.read_rainfall(files / "sic97" / "train.csv", crs="local")
    truth = pd.read_csv(files / "sic97" / "test.csv")["rainfall"].to_numpy()
    for method, most in (("auto", 5.5), ("kriging", 5.7)):
        found = rg.interpolate(rain, at=files / "sic97" / "test.csv", method=method)
        assert np.sqrt(np.mean((found["rainfall"].values - truth) ** 2)) <= most
        assert 0.85 < ((found["lower"] <= truth) & (truth <= found["upper"])).mean() < 0.96
