"""What each gauge should have read, by the gauges that usually agree with it best."""

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import kernel

_CANDIDATES = 24
_COMPANIONS = 5
_FEWEST = 2
_SHARED_STEPS = 20
_LEAST_AGREEMENT = 0.05


def expected_roots(readings: NDArray, nearest: NDArray) -> NDArray:
    """A weighted mean `(gauges, steps)` of the square roots of the companions' readings.

    They need not be the nearest gauges: those that are read at the same hour agree better.
    """
    roots = np.sqrt(readings)
    expected = np.empty_like(roots)
    for gauge, near in enumerate(nearest):
        others = near[near != gauge][:_CANDIDATES]
        agreement = np.maximum(_correlations(roots, gauge, others), _LEAST_AGREEMENT)
        order = np.argsort(-agreement, kind="stable")
        _weighted_mean(roots, others[order], agreement[order] ** 4, expected[gauge])
    return expected


@kernel
def _correlations(roots: NDArray, gauge: int, others: NDArray) -> NDArray:
    """Pearson's correlation with each of the others, over the steps that both reported."""
    zero, one = np.float32(0), np.float32(1)
    found = np.zeros(len(others), np.float32)
    own = roots[gauge]
    for number, other in enumerate(others):
        theirs = roots[other]
        count = sum_a = sum_b = sum_aa = sum_bb = sum_ab = zero
        for step in range(len(own)):
            both = (own[step] >= 0) & (theirs[step] >= 0)
            a = own[step] if both else zero
            b = theirs[step] if both else zero
            count += one if both else zero
            sum_a += a
            sum_b += b
            sum_aa += a * a
            sum_bb += b * b
            sum_ab += a * b
        spread = (count * sum_aa - sum_a**2) * (count * sum_bb - sum_b**2)
        if count >= _SHARED_STEPS and spread > 0:
            found[number] = (count * sum_ab - sum_a * sum_b) / np.sqrt(spread)
    return found


@kernel
def _weighted_mean(roots: NDArray, others: NDArray, weights: NDArray, mean: NDArray) -> None:
    """Of the first few of the others that reported in each step."""
    zero, one = np.float32(0), np.float32(1)
    count, weight_sum = np.zeros_like(mean), np.zeros_like(mean)
    mean[:] = 0
    for number, other in enumerate(others):
        theirs, weight = roots[other], weights[number]
        for step in range(len(mean)):
            used = (theirs[step] >= 0) & (count[step] < _COMPANIONS)
            count[step] += one if used else zero
            weight_sum[step] += weight if used else zero
            mean[step] += weight * theirs[step] if used else zero
    for step in range(len(mean)):
        mean[step] = mean[step] / weight_sum[step] if count[step] >= _FEWEST else np.nan
