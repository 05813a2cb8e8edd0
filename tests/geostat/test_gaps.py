"""The variance with gaps against a system of just the gauges that reported."""

import numpy as np
import pytest

from rainnet_geo.geostat.covariance import Stationary
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.geostat.record_kriging import PointTargets, stretches_of
from rainnet_geo.geostat.variogram import Variogram
from tests.geostat.local_twins import separation, showers

VARIOGRAMS = [
    Variogram("exponential", 45, 15_000),
    Variogram("spherical", 45e-8, 40_000, 5e-8),
    Variogram("bessel", 45, 30_000),
    Variogram("gaussian", 45, 25_000, 0.05),
    Variogram("power", 1e-3, exponent=1.6),
]


def kriged(variogram, values, gauges, targets):
    sites, targets = (np.pad(xy, [(0, 0), (0, 1)]) for xy in (gauges, targets))
    found = np.full((len(values), len(targets)), np.nan)
    for kriging in stretches_of(Stationary(variogram), sites, values, np.arange(len(values))):

        def finish(chunk, part, estimates, variances, rows=kriging.rows):
            found[rows[chunk], part] = variances

        layers = [kriging.fill(kriging.take(values))]
        kriging.krige(layers, PointTargets(targets), finish, Effort(1), with_std=True)
    return found


def solved(variogram, gauges, targets):
    matrix = np.pad(variogram(separation(gauges[:, None], gauges)), (0, 1), constant_values=1.0)
    matrix[-1, -1] = 0.0
    right = np.vstack([variogram(separation(gauges[:, None], targets)), np.ones(len(targets))])
    return (np.linalg.solve(matrix, right) * right).sum(axis=0)


@pytest.mark.parametrize("variogram", VARIOGRAMS, ids=lambda variogram: variogram.kind)
@pytest.mark.parametrize("missing", [0.0, 0.1, 0.6])
@pytest.mark.parametrize(("side", "tolerance"), [(45, 1e-4), (8, 1e-7)], ids=["map", "points"])
def test_gaps_raise_the_variance_as_dropping_their_gauges_does(variogram, missing, side, tolerance):
    values, gauges = showers(steps=5, gauges=120, missing=missing)
    values = values[[0, 1, 1, 2, 3, 4, 1]]
    targets = np.vstack([gauges, 100_000 / side * np.indices((side, side)).reshape(2, -1).T])
    expected = np.array([solved(variogram, gauges[~np.isnan(z)], targets) for z in values])
    found = kriged(variogram, values, gauges, targets)
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=1e-9 * expected.max())
    assert not found[:, : len(gauges)][~np.isnan(values)].any()
