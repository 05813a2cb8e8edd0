from itertools import combinations

import numpy as np
import pytest

import rainnet_geo as rg
from tests.design.network_twins import (
    VARIOGRAMS,
    Twin,
    catchments,
    layer,
    scatter,
    simulated_errors,
)

pytestmark = pytest.mark.usefixtures("coarse_catchments")
VARIOGRAM = VARIOGRAMS[0]
XY = scatter(10, seed=1)


def select(xy=XY, **options):
    return rg.select_gauges(layer(xy), catchments(), **{"variogram": VARIOGRAM} | options)


def numbers(table):
    return tuple(sorted(int(name[1:]) for name in table["id"]))


@pytest.mark.parametrize("how", [{"keep": 3}, {"close": 7}])
def test_the_summary_names_the_catchment_that_the_overall_error_hides(how):
    table = select(**how)
    before, after = (table.attrs[f"catchment_variance{when}"] for when in ("", "_after"))
    ratio, name = max(((after[name] / before[name]) ** 0.5, name) for name in before)
    assert ratio > table["relative_error"].iloc[-1]
    assert f"of {name} rises most, to {ratio:.0%} of today's" in table.attrs["summary"]


@pytest.mark.parametrize(("seed", "keep"), [(0, 1), (1, 3), (2, 5), (3, 8), (4, 10)])
def test_the_gauges_kept_equal_brute_force(seed, keep):
    xy, variogram = scatter(10, seed), VARIOGRAMS[seed % 4]
    error = Twin(variogram).error(xy)
    best = min(combinations(range(10), keep), key=error)
    table = select(xy, keep=keep, variogram=variogram)
    assert numbers(table) == best
    assert set(table["search"]) == {"exact"}
    assert table["variance_after"].iloc[-1] == pytest.approx(error(best))


def test_a_search_too_large_to_be_exact_says_so_and_beats_the_ranking():
    xy = scatter(70, seed=2)
    table = select(xy, keep=12)
    ranking = rg.gauge_importance(layer(xy), catchments(), variogram=VARIOGRAM)
    assert set(table["search"]) == {"heuristic"}
    assert "heuristic" in table.attrs["summary"]
    assert table["variance_after"].iloc[-1] < ranking["variance_after"].iloc[11]


@pytest.mark.parametrize("must_keep", [["g2", "g7"], "g2, g7"])
def test_gauges_that_must_stay_count_among_those_kept(must_keep):
    sets = [s for s in combinations(range(10), 4) if {2, 7} <= set(s)]
    table = select(keep=4, must_keep=must_keep)
    assert numbers(table) == min(sets, key=Twin(VARIOGRAM).error(XY))
    assert set(table["id"][:2]) == {"g2", "g7"}


@pytest.mark.parametrize("ratio", [1.0, 1.05, 1.3, 5.0])
def test_a_target_is_met_by_the_fewest_gauges(ratio):
    error = Twin(VARIOGRAM).error(XY)
    target = ratio * np.sqrt(error(range(10)))
    bests = (min(combinations(range(10), size), key=error) for size in range(1, 11))
    expected = next(best for best in bests if np.sqrt(error(best)) <= target)
    assert numbers(select(target_error=target)) == expected
    assert numbers(select(target_error=f"{ratio:.0%}")) == expected


@pytest.mark.parametrize(("close", "stay"), [(1, ()), (4, ()), (9, ()), (5, (2, 7))])
def test_the_gauges_closed_are_the_best_to_lose_and_go_cheapest_first(close, stay):
    error, everyone = Twin(VARIOGRAM).error(XY), set(range(10))
    sets = combinations(sorted(everyone - set(stay)), close)
    best = min(sets, key=lambda closed: error(sorted(everyone - set(closed))))
    table = select(close=close, must_keep=[f"g{number}" for number in stay])
    assert numbers(table) == best
    left = everyone
    for row in table.itertuples():
        without = {gauge: error(sorted(left - {gauge})) for gauge in left & set(best)}
        gauge, before = min(without, key=without.get), error(sorted(left))
        assert (row.id, row.variance_after) == (f"g{gauge}", pytest.approx(without[gauge]))
        assert row.variance_rise == pytest.approx(without[gauge] - before)
        assert row.std_rise == pytest.approx(without[gauge] ** 0.5 - before**0.5)
        left = left - {gauge}


def test_simulated_fields_have_the_error_that_is_predicted():
    table = select(scatter(25, seed=3), keep=6)
    predicted = list(table.attrs["catchment_variance_after"].values())
    np.testing.assert_allclose(simulated_errors(VARIOGRAM, table), predicted, rtol=0.06)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give either the number"),
        ({"keep": 3, "target_error": 9}, "Give either the number"),
        ({"keep": 11}, "11 gauges cannot be kept, since there are only 10"),
        ({"keep": 3, "close": 7}, "Give either the number"),
        ({"close": 10}, "only 10 and one must stay. Close at most 9"),
        ({"close": 9, "must_keep": "g1,g2"}, "Close at most 8"),
        ({"close": 0}, "a whole number from 1"),
        ({"keep": 0}, "a whole number from 1"),
        ({"keep": 2.5}, "a whole number from 1"),
        ({"keep": 1, "must_keep": ["g1", "g2"]}, "2 gauges must stay"),
        ({"keep": 3, "must_keep": ["g99"]}, "no gauges g99"),
        ({"target_error": "90%"}, "even all 10 leave"),
        ({"target_error": "small"}, "an error in mm above 0"),
    ],
)
def test_an_impossible_selection_says_why(options, message):
    with pytest.raises(rg.InputError, match=message):
        select(**options)


def test_a_closed_gauge_cannot_be_made_to_stay():
    gauges = layer(XY[:3], last_reading=["1980-01-01", "2020-01-01", "2020-01-01"])
    with pytest.raises(rg.InputError, match="not in today's network: g0"):
        rg.select_gauges(gauges, catchments(), variogram=VARIOGRAM, keep=2, must_keep="g0")
