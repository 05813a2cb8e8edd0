import numpy as np
import pytest
from scipy.spatial.distance import cdist

from rainnet_geo.geostat.variogram import correlation
from rainnet_geo.long_term.space_time import correlations, fit_correlation, fit_rho, time_factor
from tests.long_term.long_term_twins import covariance, deviations, scattered, unequal_records


@pytest.mark.parametrize("rho", [-0.9, 0.0, 0.25, 0.99])
def test_the_time_factor_is_the_mean_correlation_of_all_pairs_of_years(rho):
    years = np.arange(1, 30)
    slow = [np.mean(rho ** np.abs(np.subtract.outer(*2 * [np.arange(t)]))) for t in years]
    np.testing.assert_allclose(time_factor(years, rho), slow)


def test_the_fit_solves_equations_41_and_44():
    random, xy = np.random.default_rng(0), scattered(8)
    totals = deviations(random, covariance(xy), 30, 0.3)[0]
    totals[~unequal_records(random, 30, 8)] = np.nan
    fitted = fit_correlation(totals, xy)
    rho = fit_rho(totals, correlations(fitted, xy))
    scores = (totals - np.nanmean(totals, axis=0)) / np.nanstd(totals, axis=0)
    for lag in (0, 1):
        products = scores[: 30 - lag, :, None] * scores[lag:, None, :]
        expected = np.isfinite(products) * correlation(fitted, cdist(xy, xy)) * rho**lag
        assert np.nansum(products) == pytest.approx(expected.sum())


def test_records_that_never_overlap_show_no_correlation():
    totals = np.full((6, 2), np.nan)
    totals[:3, 0] = totals[3:, 1] = [1, 2, 4]
    assert fit_correlation(totals, scattered(2)) is None
