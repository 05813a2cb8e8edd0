"""The distribution of the true rain, against sums over its own finely spaced quantiles."""

import numpy as np
import pytest
from scipy.special import ndtri

from rainnet_geo.geostat.distribution import Distribution, least_rain

FOUND = {
    "rainfall": np.array([0.4, 3.0, 12.0, 80.0]),
    "std": np.array([1.5, 4.0, 9.0, 10.0]),
    "probability": np.array([0.2, 0.7, 0.95, 1.0]),
}
SHARES = (np.arange(200_000) + 0.5) / 200_000


def quantiles(local):
    return local.at_scores(np.tile(ndtri(SHARES), (len(local.chance), 1))).astype(float)


@pytest.mark.parametrize("names", [FOUND, ("rainfall", "std")])
def test_it_has_the_estimate_as_its_mean_and_the_error_as_its_std(names):
    amounts = quantiles(Distribution.of({name: FOUND[name] for name in names}, 0.1))
    np.testing.assert_allclose(amounts.mean(axis=1), FOUND["rainfall"], rtol=2e-3)
    np.testing.assert_allclose(amounts.std(axis=1), FOUND["std"], rtol=1e-2)
    assert (np.diff(amounts) >= 0).all() and (amounts[:2] == 0).any(axis=1).all()


def test_chances_are_the_shares_of_its_quantiles():
    local = Distribution.of(FOUND, 0.1)
    amounts = quantiles(local)
    np.testing.assert_allclose(local.exceedance(0), FOUND["probability"])
    for threshold in (0, 0.5, 5, 20, 90):
        np.testing.assert_allclose(
            local.exceedance(threshold), (amounts > threshold).mean(axis=1), atol=1e-3
        )


@pytest.mark.parametrize("reading", [0, 0.05, 2, 15, 300])
def test_the_crps_is_twice_the_mean_quantile_loss(reading):
    local = Distribution.of(FOUND, 0.1)
    amounts = quantiles(local)
    loss = ((reading < amounts) - SHARES) * (amounts - reading)
    np.testing.assert_allclose(local.crps(np.full(4, reading)), 2 * loss.mean(axis=1), rtol=2e-3)


def test_rain_without_an_error_is_just_that_and_a_gap_stays_a_gap():
    rain = np.array([0, 0.05, 0.3, np.nan], np.float32)
    local = Distribution.of({"rainfall": rain, "std": 0 * rain, "probability": np.sign(rain)}, 0.1)
    np.testing.assert_array_equal(local.at_scores(np.tile([-9.0, 9], (4, 1))).T, [rain, rain])
    np.testing.assert_array_equal(local.exceedance(0.3), [0, 0, 0, np.nan])
    np.testing.assert_array_equal(local.exceedance(0.29), [0, 0, 1, np.nan])


def test_wet_is_at_least_what_a_gauge_measures_unless_one_read_less():
    readings = np.array([[0, 5, np.nan], [0.02, 0, 1], [0, 0, 0]])
    assert least_rain(readings).tolist() == [[0.1], [0.02], [0.1]]
