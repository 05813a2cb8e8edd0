import math
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import rainnet_geo as rg
from rainnet_geo.design.search.site_errors import CandidateSites, NewGauges
from rainnet_geo.design.search.siting import Constraints, best_sites, by_exchanges
from rainnet_geo.design.search.subsets import gains
from tests.design.network_twins import VARIOGRAMS, Twin, scatter, sites

TWINS = [Twin(variogram, points=150) for variogram in VARIOGRAMS]
LIMITS = {
    "free": (1.0, math.inf),
    "spaced": (30_000.0, math.inf),
    "budgeted": (1.0, 12.0),
    "both": (25_000.0, 15.0),
}


def case(twin, gauges, candidates, seed, limits="free"):
    old, new = scatter(gauges, seed), scatter(candidates, seed + 100)
    costs = np.random.default_rng(seed).uniform(2, 9, candidates)
    spacing, budget = LIMITS[limits]
    error = twin.error(np.vstack([old, new]))

    def error_with(chosen):
        return error([*range(gauges), *(gauges + site for site in chosen)])

    return (
        CandidateSites(twin.fast(old)[1], sites(new)),
        Constraints(new, spacing, costs, budget),
        error_with,
    )


def keeps_to(limits, chosen):
    chosen = list(chosen)
    spaced = (pdist(limits.xy[chosen]) >= limits.spacing).all()
    return spaced and limits.costs[chosen].sum() <= limits.budget


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", LIMITS)
def test_the_exact_sites_equal_brute_force(name, seed):
    candidates, limits, error_with = case(TWINS[seed], 5, 11, seed, name)
    sizes = [3] if math.isinf(limits.budget) else [1, 2, 3]
    sets = (s for size in sizes for s in combinations(range(11), size) if keeps_to(limits, s))
    expected = min(sets, key=error_with)
    taken, exact = best_sites(candidates, limits, 3)
    assert exact
    assert tuple(sorted(taken.sites)) == expected
    assert taken.removed == pytest.approx(error_with([]) - error_with(expected))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", LIMITS)
def test_heuristic_sites_keep_to_the_limits_and_come_within_one_per_cent(name, seed):
    candidates, limits, error_with = case(TWINS[seed], 4, 45, seed, name)
    best, exact = best_sites(candidates, limits, 5)
    found = by_exchanges(candidates, limits, 5)
    assert exact
    assert keeps_to(limits, found.sites)
    assert error_with(found.sites) <= 1.01 * error_with(best.sites)


@pytest.mark.parametrize("gauges", [1, 8, 200])
@pytest.mark.parametrize("variogram", VARIOGRAMS[:3], ids=lambda variogram: variogram.kind)
def test_far_patches_by_their_nodes_change_no_gain_by_one_per_cent_of_the_best(variogram, gauges):
    errors = Twin(variogram).fast(scatter(gauges, seed=5))[1]
    targets = sites(scatter(300, seed=6))
    full, quick = (gains(*errors.at(targets, in_full=way)[:2]) for way in (True, False))
    np.testing.assert_allclose(quick, full, atol=0.01 * full.max())


def test_the_error_left_is_exact_also_among_very_many_sites(monkeypatch):
    monkeypatch.setattr("rainnet_geo.design.search.site_errors._CHEAP", 0)
    monkeypatch.setattr("rainnet_geo.design.search.site_errors._MOST_ENTRIES_KEPT", 0)
    candidates, _, error_with = case(TWINS[0], 20, 60, seed=7)
    assert not candidates.in_full
    chosen = list(range(0, 60, 3))
    assert NewGauges(candidates, chosen).removed == pytest.approx(
        error_with([]) - error_with(chosen)
    )


def test_the_best_single_site_among_very_many_is_judged_in_full(monkeypatch):
    monkeypatch.setattr("rainnet_geo.design.search.site_errors._CHEAP", 0)
    candidates, limits, error_with = case(TWINS[1], 6, 400, seed=2)
    assert best_sites(candidates, limits, 1)[0].sites == [
        min(range(400), key=lambda site: error_with([site]))
    ]


@pytest.mark.parametrize("gauges", [12, 40, 150])
def test_rounding_invents_no_gain_under_a_smooth_variogram_without_a_nugget(gauges):
    twin = Twin(rg.Variogram("gaussian", sill=30, range=60_000), points=150)
    xy = scatter(gauges, seed=8)
    kriging, errors = twin.fast(xy)
    beside = np.vstack([xy, xy + 2.0, scatter(200, seed=9)])
    removed = gains(*errors.at(sites(beside), in_full=True)[:2])
    assert removed.max() <= kriging.error() + 1e-6 * twin.variogram.sill


@pytest.mark.parametrize("variogram", VARIOGRAMS[:3], ids=lambda variogram: variogram.kind)
def test_in_a_large_network_the_gauges_around_a_site_tell_what_all_of_them_do(variogram):
    """Most gauges are in towns, so the nearest to a site are often all on one side of it."""
    towns = scatter(5, seed=2)[:, None] + np.random.default_rng(0).normal(0, 2500, (5, 200, 2))
    old, new = np.vstack([scatter(100, seed=1), *towns]), scatter(8, seed=3)
    twin = Twin(variogram)
    errors = twin.fast(old)[1]
    full = gains(*errors.at(sites(new), in_full=True)[:2])
    quick = [gains(*errors.at(site[None], in_full=False)[:2])[0] for site in sites(new)]
    np.testing.assert_allclose(quick, full, atol=0.01 * full.max())


def test_the_error_left_in_a_large_network_is_that_of_the_one_full_system(monkeypatch):
    for name in ("_CHEAP", "_MOST_GAUGES_SOLVED", "_RINGS", "_ENTRIES_AT_ONCE"):
        monkeypatch.setattr(f"rainnet_geo.design.search.site_errors.{name}", 0)
    candidates, limits, error_with = case(TWINS[0], 300, 900, seed=7)
    exact = candidates.site_errors.at(candidates.sites, in_full=True)[1]
    assert (candidates.variance > 1.001 * exact).any()
    taken = best_sites(candidates, limits, 3)[0]
    assert taken.removed == pytest.approx(error_with([]) - error_with(taken.sites))
