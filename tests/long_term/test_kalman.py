import numpy as np
import pytest

from rainnet_geo.long_term.kalman import StateSpace, running_mean
from tests.long_term.long_term_twins import covariance, deviations, scattered, unequal_records


@pytest.mark.parametrize("uniform", [True, False])
def test_the_filter_errs_on_simulated_rain_as_much_as_it_says(uniform):
    """The last of the nine sites has no gauge: its level is the target."""
    random, xy, errors = np.random.default_rng(0), scattered(9), np.linspace(0, 4000, 8)
    levels = covariance(xy, 2000, 40_000, 0)
    process = StateSpace(covariance(xy[:8]), 0.4, errors, None if uniform else levels)
    truth = 800 + deviations(random, levels, 1, 0, 1200) * (not uniform)
    rain = truth[..., :8] + deviations(random, process.deviations, 6, 0.4, 1200)
    rain += random.normal(0, np.sqrt(errors), rain.shape)
    rain[:, ~unequal_records(random, 6, 8)] = np.nan
    means, variances = np.array([running_mean(process, trial) for trial in rain]).transpose(1, 0, 2)
    scores = (means - truth[..., 8]) / np.sqrt(variances)
    np.testing.assert_allclose(scores.std(axis=0), 1, atol=0.06)
    np.testing.assert_allclose(scores.mean(axis=0), 0, atol=0.1)


def test_nothing_is_known_before_the_first_reading():
    readings = np.array([[np.nan], [700.0]])
    means, variances = running_mean(
        StateSpace(np.array([[900.0]]), 0.5, np.array([100.0])), readings
    )
    np.testing.assert_allclose([means, variances], [[np.nan, 700], [np.nan, 1000]])
