"""The Gaussian fields behind members."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.stats import kstest

from rainnet_geo.geostat.random_field import WINDOWS, RandomField, lifetime_shares, local_spacing

SPACING, HOUR = 10_000.0, 3600.0


def draw(xy, steps, members, correlation=0.0, spacing=SPACING):
    shares = np.tile(lifetime_shares(np.broadcast_to(correlation, WINDOWS.shape)), (steps, 1))
    spacing = np.broadcast_to(spacing, (steps, len(xy)))
    return RandomField(0, members, HOUR).at(1e9 + HOUR * np.arange(steps), shares, xy, spacing)


def test_a_field_is_standard_normal_anywhere_and_at_any_spacing():
    random = np.random.default_rng(0)
    values = draw(random.uniform(-5e6, 5e6, (40, 2)), 50, 200, 0.3, 10 ** random.uniform(0, 6, 40))
    assert np.abs(values.std(axis=(0, 2)) - 1).max() < 0.06
    assert kstest(values[0].ravel(), "norm").pvalue > 0.01
    assert (values > 2.5).mean() == pytest.approx(0.0062, rel=0.15)


def test_places_are_alike_within_the_gauges_spacing_and_members_and_steps_are_not():
    xy = np.array([[0.0, 0], [300, 0], [0, 3000], [-30_000, 0]]) + 4e5
    values = draw(xy, 100, 100)
    _, beside, near, far = np.corrcoef(values.swapaxes(0, 1).reshape(4, -1))[0]
    assert beside > 0.95 and 0.3 < near < 0.8 and abs(far) < 0.04
    assert abs(np.mean(values[1:] * values[:-1])) < 0.04
    assert abs(np.mean(values[..., 1:] * values[..., :-1])) < 0.04


@pytest.mark.parametrize("fading", [False, True])
def test_a_sum_of_steps_varies_as_the_errors_persistence_says(fading):
    correlations = 0.05 + fading * 0.8 / WINDOWS
    values = draw(np.array([[0.0, 0], [1e6, 0]]), 64, 1500, correlations)
    for steps, correlation in zip(WINDOWS[:6], correlations, strict=False):
        variance = values[:steps].sum(axis=0).var()
        assert variance == pytest.approx(steps * (1 + (steps - 1) * correlation), rel=0.12)


def test_the_spacing_is_that_of_the_gauges_that_reported():
    random = np.random.default_rng(1)
    gauges, xy, reported = (
        random.random((30, 2)),
        random.random((9, 2)),
        random.random((5, 30)) < 0.6,
    )
    distance = np.linalg.norm(xy[:, None] - gauges, axis=2)
    expected = [np.sort(distance[:, row], axis=1)[:, 3] for row in reported]
    np.testing.assert_allclose(local_spacing(KDTree(gauges), reported, xy), expected)
