from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist, pdist

import rainnet_geo as rg
from tests.design.network_twins import (
    CORNER,
    CRS,
    OUTLINES,
    VARIOGRAMS,
    Twin,
    catchments,
    layer,
    places,
    scatter,
    simulated_errors,
)

pytestmark = pytest.mark.usefixtures("coarse_catchments")
VARIOGRAM = VARIOGRAMS[0]
GAUGES, SITES = scatter(6, seed=1), scatter(10, seed=2)
COSTS = np.array([4.0, 9, 3, 7, 5, 8, 2, 6, 9, 4])
CANDIDATES = layer(SITES, "c", price=COSTS)


def place(**options):
    return rg.place_gauges(layer(GAUGES), catchments(), variogram=VARIOGRAM, **options)


def numbers(table):
    return [int(name[1:]) for name in table["id"]]


@pytest.fixture(scope="module")
def error_with():
    error = Twin(VARIOGRAM).error(np.vstack([GAUGES, SITES]))
    return lambda chosen: error([*range(6), *(6 + site for site in chosen)])


@pytest.mark.parametrize("add", [1, 3, 10])
def test_the_sites_equal_brute_force_and_each_step_shows_the_error_left(error_with, add):
    table = place(candidates=CANDIDATES.to_crs(4326), add=add)
    order = numbers(table)
    left = np.array([error_with(order[: step + 1]) for step in range(add)])
    assert tuple(sorted(order)) == min(combinations(range(10), add), key=error_with)
    assert set(table["search"]) == {"exact"}
    np.testing.assert_allclose(table["variance_after"], left)
    np.testing.assert_allclose(table["std_after"], np.sqrt(left))
    np.testing.assert_allclose(table["relative_error"], np.sqrt(left / error_with([])))


def test_a_budget_buys_the_best_set_that_it_can(error_with):
    sets = (s for size in range(1, 6) for s in combinations(range(10), size))
    best = min((s for s in sets if COSTS[list(s)].sum() <= 14), key=error_with)
    table = place(candidates=CANDIDATES, cost="price", budget=14)
    assert tuple(sorted(numbers(table))) == best
    assert table["total_cost"].iloc[-1] == COSTS[list(best)].sum()


def test_a_budget_too_small_for_all_that_was_asked_is_pointed_out():
    with pytest.warns(rg.RainnetWarning, match="2 of the 4 gauges"):
        assert len(place(candidates=CANDIDATES, add=4, cost=10, budget=25)) == 2


def test_a_target_is_met_by_the_fewest_new_gauges(error_with):
    pair, trio = (min(combinations(range(10), size), key=error_with) for size in (2, 3))
    target = np.sqrt((error_with(pair) + error_with(trio)) / 2)
    assert tuple(sorted(numbers(place(candidates=CANDIDATES, target_error=target)))) == trio


def test_a_target_that_is_met_already_needs_no_gauge():
    table = place(candidates=CANDIDATES, target_error="110%")
    assert table.empty
    assert "No gauge need be added" in table.attrs["summary"]


def test_without_candidates_sites_lie_in_the_catchments_and_keep_their_distance():
    xy = places(place(add=5, spacing=15_000, resolution=4000))
    assert shapely.contains_xy(shapely.union_all(OUTLINES), *xy.T).all()
    assert min(pdist(xy).min(), cdist(xy, GAUGES).min()) >= 15_000


@pytest.mark.parametrize("options", [{"resolution": 3000}, {"candidates": layer(scatter(80, 3))}])
def test_sites_keep_to_the_allowed_area_and_out_of_its_holes(options):
    middle = shapely.Point(CORNER + 40_000)
    ring = middle.buffer(35_000).difference(middle.buffer(25_000))
    table = place(add=3, within=gpd.GeoDataFrame(geometry=[ring], crs=CRS), **options)
    assert list(table.within(ring)) == [True] * 3


def test_a_candidate_on_a_gauge_is_passed_over():
    with pytest.warns(rg.RainnetWarning, match="have a gauge already: c0"):
        table = place(candidates=layer(np.vstack([GAUGES[0], SITES[0]]), "c"), add=1)
    assert list(table["id"]) == ["c1"]


def test_simulated_fields_have_the_error_that_is_predicted():
    table = place(candidates=CANDIDATES, add=4)
    simulated = simulated_errors(VARIOGRAM, pd.concat([layer(GAUGES), table[["id", "geometry"]]]))
    predicted = list(table.attrs["catchment_variance_after"].values())
    np.testing.assert_allclose(simulated, predicted, rtol=0.06)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give either the number"),
        ({"add": 11}, "only 10 allowed sites"),
        ({"budget": 1, "cost": "price"}, "below the cost of the cheapest site, 2"),
        ({"budget": 10}, "A budget needs costs"),
        ({"budget": 10, "cost": "fee"}, "no column 'fee'"),
        ({"add": 1, "spacing": 200_000}, "No site is 200,000 m from all"),
        ({"add": 1, "spacing": -1}, "a number of 0 or more"),
        ({"add": 1, "resolution": 500}, "Leave out one of the two"),
        ({"add": 1, "within": OUTLINES[0]}, "The allowed areas.*no CRS"),
        ({"target_error": "5%"}, "out of reach"),
        ({"add": 40, "candidates": None, "resolution": 6000, "spacing": 20_000}, "Room was found"),
        ({"add": 1, "candidates": None, "resolution": 1}, "Give at least"),
        ({"add": 1, "candidates": layer(SITES + np.array([0, 2e6]))}, "too far"),
    ],
)
def test_an_impossible_placement_says_why(options, message):
    with pytest.raises(rg.InputError, match=message):
        place(**{"candidates": CANDIDATES} | options)


@pytest.mark.parametrize("resolution", [10_000, 350])
def test_the_map_shows_the_share_of_variance_that_a_gauge_in_each_cell_removes(resolution):
    shares = rg.placement_map(
        layer(GAUGES), catchments(), variogram=VARIOGRAM, resolution=resolution
    )
    cells = shares.stack(cell=("y", "x"))
    cells = cells[[*np.random.default_rng(0).choice(cells.size, 30), int(cells.argmax("cell"))]]
    error = Twin(VARIOGRAM).error(np.vstack([GAUGES, np.column_stack([cells.x, cells.y])]))
    expected = [1 - error([*range(6), 6 + cell]) / error(range(6)) for cell in range(31)]
    assert shares.dims == ("y", "x")
    assert shares.rio.crs == CRS
    np.testing.assert_allclose(cells, expected, atol=0.005 * max(expected))


def test_the_map_is_zero_on_a_gauge_and_can_follow_a_template():
    gauges = layer(np.vstack([GAUGES, CORNER + 35_000]))
    options = {"variogram": VARIOGRAM}
    shares = rg.placement_map(gauges, catchments(), resolution=10_000, **options)
    assert shares.sel(x=CORNER[0] + 35_000, y=CORNER[1] + 35_000) == 0
    part = shares[1:5, 2:7]
    np.testing.assert_allclose(rg.placement_map(gauges, catchments(), like=part, **options), part)
