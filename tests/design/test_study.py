"""Design under a model that was fitted to the sample, with its elevations."""

import numpy as np
import pandas as pd
import pytest

import rainnet_geo as rg


@pytest.fixture(scope="module")
def mountains():
    rain, catchments, dem = rg.sample()
    rain = rain.sel(time=slice("1995", "1997")).dropna("gauge")
    options = {"model": rg.fit(rain, dem=dem), "dem": dem}
    return rain.rainnet.gauges(), catchments.iloc[[3, 4]], options


def test_placing_gauges_leaves_the_error_of_the_network_that_has_them(mountains):
    gauges, catchments, options = mountains
    sites = rg.place_gauges(gauges, catchments, add=3, resolution=8000, **options)
    built = rg.gauge_importance(
        pd.concat([gauges, sites[["id", "geometry"]]]), catchments, **options
    )
    assert sites["variance_after"].iloc[-1] == pytest.approx(built.attrs["variance"], rel=1e-5)
    assert sites.attrs["catchment_variance_after"] == pytest.approx(
        built.attrs["catchment_variance"], rel=1e-5
    )


def test_the_best_cell_of_the_map_removes_the_share_that_it_shows(mountains):
    gauges, catchments, options = mountains
    shares = rg.placement_map(gauges, catchments, resolution=2000, **options)
    best = shares.isel(shares.argmax(...))
    cell = pd.DataFrame({"id": ["best"], "x": [float(best.x)], "y": [float(best.y)]})
    site = rg.place_gauges(
        gauges, catchments, add=1, candidates=cell, crs=shares.rio.crs, **options
    )
    np.testing.assert_allclose(best, 1 - site["relative_error"] ** 2, rtol=0.01)


def test_a_model_fitted_with_a_dem_asks_for_it(mountains):
    gauges, catchments, options = mountains
    with pytest.raises(rg.ModelError, match="Give the DEM"):
        rg.gauge_importance(gauges, catchments, model=options["model"])
