"""Pairs of gauges by class of distance, against plain loops and scikit-gstat."""

from itertools import combinations

import numpy as np
import skgstat
from scipy.spatial.distance import pdist

from rainnet_geo.geostat.experimental import _edges, class_means, pair_sums, pooled_variogram
from tests.geostat.local_twins import showers


def test_a_pair_counts_only_the_steps_in_which_both_gauges_report():
    values, _ = showers(steps=12, gauges=7, missing=0.4)
    weights = np.arange(1.0, 13.0)
    expected = [
        [np.nansum(weights * term) for term in (1 + 0 * a * b, a * b, (a * a + b * b) / 2 + 0 * a)]
        for a, b in combinations(values.T, 2)
    ]
    np.testing.assert_allclose(np.transpose(pair_sums(values, weights[:, None])), expected)


def test_a_class_without_pairs_is_left_out():
    classes, counts = np.array([0, 3, 3, 4]), np.array([2.0, 1.0, 3.0, 0.0])
    found = class_means(classes, counts, np.array([5.0, 2.0, 10.0, 7.0]))
    np.testing.assert_array_equal(found, [[2, 4], [2.5, 3]])


def test_the_variogram_of_one_event_is_that_of_scikit_gstat():
    values, xy = showers(steps=2, gauges=80, missing=0)
    event = values[1]
    theirs = skgstat.Variogram(xy, event / event.std(), bin_func=_edges(pdist(xy)), fit_method=None)
    ours = pooled_variogram(xy, event[None])
    np.testing.assert_allclose(ours.pairs, theirs.bin_count)
    np.testing.assert_allclose(ours.semivariance, theirs.experimental)
