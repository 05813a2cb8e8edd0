from itertools import combinations

import numpy as np
import pytest

import rainnet_geo as rg
from rainnet_geo.design.search.gauges import best_by_exchanges, best_of_all, can_enumerate
from rainnet_geo.design.search.subsets import stepwise
from tests.design.network_twins import VARIOGRAMS, Twin, scatter

NONE = np.array([], dtype=int)
TWINS = [Twin(variogram, points=150) for variogram in VARIOGRAMS]
each_variogram = pytest.mark.parametrize("twin", TWINS, ids=lambda twin: twin.variogram.kind)


@each_variogram
def test_stepwise_selection_takes_the_best_gauge_at_each_step(twin):
    xy = scatter(14, seed=1)
    error, expected = twin.error(xy), []
    while len(expected) < len(xy):
        left = set(range(len(xy))) - set(expected)
        expected.append(min(left, key=lambda gauge: error([*expected, gauge])))
    order, variances = stepwise(twin.fast(xy)[0])
    assert list(order) == expected
    np.testing.assert_allclose(variances, [error(expected[: k + 1]) for k in range(len(xy))])


def test_a_long_ranking_keeps_its_variances_true():
    xy = scatter(300, seed=2)
    order, variances = stepwise(TWINS[0].fast(xy)[0])
    error = TWINS[0].error(xy)
    assert sorted(order) == list(range(300))
    for rank in (100, 129, 130, 258, 300):
        assert variances[rank - 1] == pytest.approx(error(order[:rank]))


@each_variogram
@pytest.mark.parametrize("fixed", [[], [3], [0, 7]])
def test_the_exact_search_equals_brute_force(twin, fixed):
    xy = scatter(9, seed=len(fixed))
    kriging, error = twin.fast(xy)[0], twin.error(xy)
    for count in range(max(1, len(fixed)), 10):
        sets = (s for s in combinations(range(9), count) if set(fixed) <= set(s))
        found = best_of_all(kriging, count, np.array(fixed, dtype=int))
        assert tuple(sorted(found)) == min(sets, key=error)


@pytest.mark.parametrize("seed", range(12))
def test_the_heuristic_comes_within_one_per_cent_of_the_exact_variance(seed):
    gauges, count = [(22, 9), (30, 6), (60, 4)][seed % 3]
    kriging = TWINS[seed % 4].fast(scatter(gauges, seed))[0]
    fixed = np.array([5]) if seed >= 8 else NONE
    assert can_enumerate(kriging, count, fixed)
    found = best_by_exchanges(kriging, count, fixed)
    assert len(set(found)) == count
    assert set(fixed) <= set(found)
    exact = kriging.among(best_of_all(kriging, count, fixed)).error()
    assert exact * (1 - 1e-9) <= kriging.among(found).error() <= exact * 1.01


def test_a_smooth_variogram_without_a_nugget_still_ranks_every_gauge():
    twin = Twin(rg.Variogram("gaussian", sill=30, range=60_000), points=150)
    xy = scatter(150, seed=3)
    order, variances = stepwise(twin.fast(xy)[0])
    assert sorted(order) == list(range(150))
    assert (np.diff(variances) <= 0).all()
    assert variances[4] == pytest.approx(twin.error(xy)(order[:5]), rel=1e-3)
