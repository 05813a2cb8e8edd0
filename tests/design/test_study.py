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


@pytest.mark.parametrize(
    ("function", "asked", "why"),
    [
        ("select_gauges", {"keep": 400}, "cannot be kept"),
        ("select_gauges", {"keep": 3, "must_keep": "nowhere"}, "no gauges nowhere"),
        ("place_gauges", {"budget": 5, "cost": 10}, "cheapest site"),
    ],
)
def test_an_impossible_request_is_refused_before_the_fit(function, asked, why):
    rain, catchments, _ = rg.sample()
    tasks = []
    with pytest.raises(rg.InputError, match=why):
        getattr(rg, function)(rain, catchments, progress=lambda *now: tasks.append(now), **asked)
    assert not tasks


def test_a_fit_does_not_make_the_candidates_be_read_twice():
    rain, catchments, _ = rg.sample()
    rain = rain[-12:].dropna("gauge")[:, :30]
    gauges = rain.rainnet.gauges()[["id", "geometry"]]
    candidates = pd.concat([gauges[:1], gauges[1:2].set_geometry(gauges[1:2].translate(0.1))])
    with pytest.warns(rg.RainnetWarning) as warned:
        rg.place_gauges(rain, catchments[:1], add=1, candidates=candidates)
    assert sum("have a gauge already" in str(one.message) for one in warned) == 1


def test_steps_named_after_storms_leave_every_gauge_in_the_network():
    rain, catchments, _ = rg.sample()
    storms = rain[-2:].dropna("gauge")[:, :20].assign_coords(time=["Ada", "storm 2"])
    ranked = rg.gauge_importance(storms, catchments[:1], variogram="exponential:sill=9,range=9e4")
    assert len(ranked) == 20
