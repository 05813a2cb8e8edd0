from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.optimize import minimize

import rainnet_geo as rg
from rainnet_geo.geostat.covariance import Block
from rainnet_geo.geostat.variogram import as_variogram
from rainnet_geo.long_term.unseen import unseen_on_dem
from tests.long_term.long_term_twins import (
    SIDE,
    SQUARE,
    VARIOGRAM,
    covariance,
    deviations,
    layer,
    least_squares_mean,
    of_all_readings,
    scattered,
    unequal_records,
    yearly_record,
)

XY = scattered(7)
ERRORS = np.array([0, 200, 500, 0, 3000, 50, 900.0])
KNOWN = {"variogram": VARIOGRAM, "rho": 0.3, "error_variance": ERRORS, "levels": None}


@pytest.fixture(scope="module")
def totals():
    random = np.random.default_rng(3)
    rain = 800 + deviations(random, covariance(XY), 12, 0.3)[0]
    rain = np.where(unequal_records(random, 12, 7), rain, np.nan)
    rain[5] = np.nan
    return rain


def mean_of(totals, **options):
    return rg.long_term_mean(yearly_record(totals, XY), layer(SQUARE), **KNOWN | options)


@pytest.mark.parametrize("rho", [-0.5, 0, 0.7])
def test_the_error_before_any_data_is_that_of_least_squares(rho):
    ours = rg.long_term_variance(XY, VARIOGRAM, steps=6, rho=rho, error_variance=ERRORS)
    slow = [
        least_squares_mean(np.zeros((t, 7)), covariance(XY), rho, ERRORS)[1] for t in range(1, 7)
    ]
    np.testing.assert_allclose(ours, slow, rtol=1e-6)


def test_a_second_exact_gauge_at_one_place_adds_nothing():
    twice = rg.long_term_variance(np.vstack([XY, XY[:1]]), VARIOGRAM, steps=3, rho=0.2)
    np.testing.assert_allclose(twice, rg.long_term_variance(XY, VARIOGRAM, steps=3, rho=0.2), 1e-5)


def test_measurement_errors_follow_the_gauges_ids(totals):
    rain = yearly_record(totals, XY)
    by_id = pd.Series(ERRORS, rain["gauge"].values)[::-1]
    np.testing.assert_allclose(
        rg.long_term_variance(rain, VARIOGRAM, steps=2, error_variance=by_id),
        rg.long_term_variance(XY, VARIOGRAM, steps=2, error_variance=ERRORS),
    )


def test_the_running_mean_is_least_squares_on_the_readings_so_far(totals):
    running = mean_of(totals).running
    slow = [least_squares_mean(totals[:t], covariance(XY), 0.3, ERRORS) for t in range(1, 13)]
    np.testing.assert_allclose(running["rainfall"], np.array(slow)[:, 0], rtol=1e-7)
    np.testing.assert_allclose(running["std"] ** 2, np.array(slow)[:, 1], rtol=1e-6)
    assert running["n_gauges"][5] == 0


def test_the_station_weights_are_those_of_direct_minimisation(totals):
    seen = np.isfinite(totals)
    joint = of_all_readings(covariance(XY), 0.3, ERRORS, len(totals))

    def variance(weights):
        on_readings = (seen * weights / seen.sum(axis=0)).ravel()
        return on_readings @ joint @ on_readings

    best = minimize(lambda w: variance(np.append(w, 1 - w.sum())), np.full(6, 1 / 7))
    weights = np.append(best.x, 1 - best.x.sum())
    found = mean_of(totals)
    row = found.catchments.iloc[0]
    np.testing.assert_allclose(found.gauges.sort_values("id")["weight"], weights, atol=1e-4)
    assert row["weighted_std"] ** 2 == pytest.approx(best.fun, rel=1e-6)
    assert row["weighted_mean"] == pytest.approx(weights @ np.nanmean(totals, axis=0), rel=1e-5)
    assert row["std"] < row["weighted_std"]


def test_prior_knowledge_counts_by_its_precision(totals):
    mean, variance = least_squares_mean(totals, covariance(XY), 0.3, ERRORS)
    row = mean_of(totals, prior_mean=700, prior_std=20).catchments.iloc[0]
    precision = 1 / variance + 1 / 400
    assert row["std"] ** 2 == pytest.approx(1 / precision)
    assert row["rainfall"] == pytest.approx((mean / variance + 700 / 400) / precision)


@pytest.mark.parametrize("count", [1, 3, 6])
def test_the_gauges_kept_are_the_best_of_all_subsets(count):
    def variance(subset):
        which = list(subset)
        return least_squares_mean(np.zeros((5, count)), covariance(XY[which]), 0, ERRORS[which])[1]

    best = min(combinations(range(7), count), key=variance)
    planned = rg.long_term_mean(XY, layer(SQUARE), years=5, keep=count, **KNOWN | {"rho": 0})
    kept = shapely.get_coordinates(planned.gauges.geometry)
    assert sorted(kept.tolist()) == sorted(XY[list(best)].tolist())
    assert planned.catchments["std"][0] ** 2 == pytest.approx(variance(best))
    assert planned.catchments["search"][0] == "exact"
    assert planned.catchments["rainfall"].isna().all()


def test_the_correlations_are_recovered_from_records_of_unequal_length():
    def fitted(seed):
        random, xy = np.random.default_rng(seed), scattered(12)
        rain = 800 + deviations(random, covariance(xy), 150, 0.3)[0]
        rain = yearly_record(np.where(unequal_records(random, 150, 12), rain, np.nan), xy)
        row = rg.long_term_mean(rain, layer(SQUARE), levels=None).catchments.iloc[0]
        return row["rho"], *as_variogram(row["variogram"])(apart)

    apart = [20_000, 50_000, 90_000]
    rho, *semivariances = np.mean([fitted(seed) for seed in range(10)], axis=0)
    assert rho == pytest.approx(0.3, abs=0.06)
    np.testing.assert_allclose(semivariances, as_variogram(VARIOGRAM)(apart), rtol=0.1)


def test_the_totals_of_one_run_serve_as_the_record_of_another(totals):
    first = mean_of(totals)
    assert rg.long_term_mean(first.totals, layer(SQUARE), **KNOWN).running.equals(first.running)


@pytest.mark.parametrize(("count", "why"), [(1, "One gauge cannot show"), (3, "may be too low")])
def test_a_few_gauges_do_not_claim_to_know_the_places_between(totals, count, why):
    rain = yearly_record(totals[:, :count], XY[:count])
    with pytest.warns(rg.RainnetWarning, match=why):
        rg.long_term_mean(rain, layer(SQUARE), variogram=VARIOGRAM)


@pytest.mark.parametrize("gauges", [[], [1.0, 2.0], [[0, np.nan], [5, 5]], [["a", "b"]]])
def test_an_array_that_holds_no_places_is_refused(gauges):
    with pytest.raises(rg.InputError, match="a row of x and y"):
        rg.long_term_variance(gauges, VARIOGRAM, steps=2)


def test_a_few_years_are_not_trusted_to_show_persistence(totals):
    assert mean_of(totals[:8], rho=None).catchments["rho"][0] == 0


def test_gauges_crowded_in_the_dry_end_do_not_drag_the_mean_down():
    xy = np.vstack([scattered(25) * [0.2, 1], scattered(10, seed=1)])
    rain = (
        500
        + 600 * xy[:, 0] / SIDE
        + deviations(np.random.default_rng(0), covariance(xy), 400, 0)[0]
    )
    assert rain.mean() < 700
    row = rg.long_term_mean(yearly_record(rain, xy), layer(SQUARE), rho=0).catchments.iloc[0]
    assert row["rainfall"] == pytest.approx(800, abs=25)


def test_a_basin_whose_gauges_stand_in_its_valleys_has_a_margin_for_its_ridges():
    """The sample's high gauges opened after 1978."""
    rain, catchments, dem = rg.sample()
    basin = catchments[catchments.iloc[:, 0] == "Gunnison"]
    found = rg.long_term_mean(rain, basin)
    flat, high, early = (
        each.catchments.iloc[0]
        for each in (
            found,
            rg.long_term_mean(found.totals, basin, dem=dem),
            rg.long_term_mean(found.totals.sel(year=slice(1978)), basin, dem=dem),
        )
    )
    assert "Give a DEM" in found.summary
    assert 1.05 * flat["rainfall"] < high["rainfall"] < flat["upper"]
    assert 1.2 * early["rainfall"] < high["rainfall"] < early["upper"]
    assert high["std"] < flat["std"] < early["std"]


def test_ground_is_unseen_until_a_gauge_as_high_has_opened():
    slope = Block(np.linspace([0, 0, 0], [6000, 0, 600], 601), np.full(601, 1 / 601))
    seen = np.array([[False, False], [True, False], [False, True], [True, False]])
    # The doubt is full on the upper half, and grows evenly over the lower.
    assert unseen_on_dem(slope, slope.sites[[0, -1]], seen)[1:] == pytest.approx([0.75, 0, 0], 0.01)


@pytest.mark.filterwarnings("ignore:. gauges show little")
@pytest.mark.parametrize("count", [2, 4])
def test_the_mean_stays_when_the_wettest_of_a_few_gauges_closes(count):
    totals = 800 + deviations(np.random.default_rng(0), covariance(XY[:count]), 60, 0)[0]
    totals[:, 0] += 600
    closed = totals.copy()
    closed[30:, 0] = np.nan
    before, after = (
        rg.long_term_mean(yearly_record(each, XY[:count]), layer(SQUARE)).catchments["rainfall"][0]
        for each in (totals, closed)
    )
    assert after == pytest.approx(before, rel=0.02)


def test_a_uniform_catchment_without_gauges_borrows_the_nearest(totals):
    beside = layer(shapely.box(SIDE, 0, 1.2 * SIDE, SIDE))
    with pytest.warns(rg.RainnetWarning, match="No gauge lies in"):
        row = rg.long_term_mean(yearly_record(totals, XY), beside, **KNOWN).catchments.iloc[0]
    assert (row["n_gauges"], row["n_inside"]) == (3, 0)


def test_weights_that_exploit_a_smooth_variogram_are_pointed_out():
    with pytest.warns(rg.RainnetWarning, match="Give it a nugget"):
        rg.long_term_mean(scattered(20), years=5, variogram="gaussian:sill=900,range=200000")


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"keep": 8}, "has only 7"),
        ({"rho": 1}, "strictly between"),
        ({"variogram": "power:sill=1,exponent=1"}, "unbounded"),
        ({"error_variance": [1, 2]}, "2 error variances for 7 gauges"),
        ({"error_variance": {"g0": 1}}, "g1, g2"),
        ({"prior_mean": 700}, "prior_std"),
        ({"completeness": 90}, "such as 0.1 for 10%"),
        ({"years": 10}, "no readings yet"),
    ],
)
def test_an_impossible_request_says_why(totals, change, why):
    with pytest.raises(rg.InputError, match=why):
        mean_of(totals, **change)


def test_two_years_need_a_variogram_from_elsewhere(totals):
    with pytest.raises(rg.ModelError, match="3 complete periods"):
        mean_of(totals[:2], variogram=None)


def test_a_gauge_that_has_closed_is_not_kept():
    totals = 800 + deviations(np.random.default_rng(3), covariance(XY), 12, 0.3)[0]
    best = mean_of(totals, keep=1).gauges["id"][0]
    totals[-1, int(best[1:])] = np.nan
    assert best in set(mean_of(totals).gauges["id"])
    assert best not in set(mean_of(totals, keep=6).gauges["id"])
    with pytest.raises(rg.InputError, match=r"only 6 .* last 12 months"):
        mean_of(totals, keep=7)
