"""The best k of n gauges, by trying every set (Bastin et al. 1984, §5)."""

import math
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.design.search.subsets import Terms, gains
from rainnet_geo.geostat.kernels.compiler import kernel
from rainnet_geo.geostat.parallel import serial_blas

_MOST_WORK = 500_000_000  # multiplications, roughly: a few seconds


def can_enumerate(terms: Terms, count: int, fixed: NDArray) -> bool:
    """Whether all the sets of `count` gauges that hold `fixed` can be tried in seconds."""
    depth = min(count - len(fixed), len(terms) - count)
    return depth <= 1 or are_few(len(terms) - len(fixed), depth, depth, len(terms.shares))


def are_few(choices: int, least: int, most: int, catchments: int) -> bool:
    """Whether all the sets of `least` to `most` among `choices` can be tried in seconds."""
    # Every beginning of a set is visited too, and they outnumber the sets when `most` is large.
    visits = accumulate(math.comb(choices + 1, size) for size in range(least, most + 1))
    return all(total * (most + catchments) <= _MOST_WORK for total in visits)


@serial_blas()
def best_of_all(terms: Terms, count: int, fixed: NDArray) -> NDArray:
    """The `count` gauges with the least error, among the sets that hold `fixed`."""
    everyone = np.arange(len(terms))
    free = np.delete(everyone, fixed)
    to_add, to_drop = count - len(fixed), len(terms) - count
    if to_add == 0 or to_drop == 0:
        return everyone if to_drop == 0 else fixed
    if to_drop < to_add:
        return np.delete(everyone, _best_to_drop(terms, free, to_drop))
    if len(fixed):
        return _best_to_add(terms, fixed, free, to_add)[1]
    if count == 1:
        return np.array([terms.errors_alone().argmin()])
    by_first_gauge = (
        _best_to_add(terms, everyone[first : first + 1], everyone[first + 1 :], count - 1)
        for first in range(to_drop + 1)
    )
    return min(by_first_gauge, key=lambda found: found[0])[1]


def _best_to_add(terms: Terms, used: NDArray, free: NDArray, count: int) -> tuple[float, NDArray]:
    if count == 1:
        known = terms.among(used)
        _, with_means, variance = terms.at_gauges(known, used)
        gain = gains(with_means[free], variance[free])
        return known.error() - gain.max(), np.append(used, free[gain.argmax()])
    among, with_means, error = terms.errors_given(used, free)
    removed, chosen = best_set(among, with_means, count)
    return error - removed, np.append(used, free[chosen])


def _best_to_drop(terms: Terms, free: NDArray, count: int) -> NDArray:
    """Dropping the set D raises the error by λ_Dᵀ (G_DD)⁻¹ λ_D: the same form, to be made least."""
    weights = terms.solution()[free] * np.sqrt(terms.shares)
    inverse = terms.inverse[np.ix_(free, free)]
    return free[best_set(inverse, weights, count, sign=-1.0)[1]]


def best_set(
    matrix: NDArray,
    sides: NDArray,
    count: int,
    *,
    sign: float = 1.0,
    least: int | None = None,
    clash: NDArray | None = None,
    costs: NDArray | None = None,
    budget: float = 0.0,
) -> tuple[float, NDArray]:
    """The greatest sign · Σ b_Sᵀ (A_SS)⁻¹ b_S over the columns b of `sides`, and its set S.

    S has `count` members, or from `least` to `count`. No two of them `clash`, and their `costs`
    are within the `budget`. It is empty if there is no such set.
    """
    size = len(matrix)
    clash = np.zeros((size, size), dtype=bool) if clash is None else clash
    costs = np.zeros(size) if costs is None else costs
    matrix, sides, clash, costs = map(np.ascontiguousarray, (matrix, sides.T, clash, costs))
    best, path = _search(matrix, sides, least or count, count, sign, clash, costs, float(budget))
    return best, path[path >= 0]


@kernel
def _search(
    matrix: NDArray,
    sides: NDArray,
    least: int,
    count: int,
    sign: float,
    clash: NDArray,
    costs: NDArray,
    budget: float,
) -> tuple[float, NDArray]:
    """Depth first, so that sets which begin alike share the rows of their Cholesky factor."""
    size, targets = len(matrix), len(sides)
    factors, pivots = np.zeros((count, size)), np.zeros((count, size))
    rests, totals, spent = np.zeros((count, targets, size)), np.zeros(count), np.zeros(count)
    for j in range(size):
        pivots[0, j] = matrix[j, j]
        for target in range(targets):
            rests[0, target, j] = sides[target, j]
    path, best_path = np.full(count, -1), np.full(count, -1)
    best, depth = -np.inf, 0
    while depth >= 0:
        path[depth] += 1
        pick = path[depth]
        if pick > size - max(least - depth, 1):
            depth -= 1
            continue
        barred = spent[depth] + costs[pick] > budget
        for level in range(depth):
            barred |= clash[path[level], pick]
        if barred:
            continue
        reciprocal = 1 / pivots[depth, pick] if pivots[depth, pick] > 0 else 0.0
        total = totals[depth]
        for target in range(targets):
            total += sign * reciprocal * rests[depth, target, pick] ** 2
        if sign < 0 and total <= best:  # dropping yet more gauges cannot mend it
            continue
        if depth >= least - 1 and total > best:
            best = total
            for level in range(count):
                best_path[level] = path[level] if level <= depth else -1
        if depth == count - 1:
            continue
        root = math.sqrt(reciprocal)
        for j in range(pick + 1, size):
            entry = matrix[pick, j]
            for level in range(depth):
                entry -= factors[level, pick] * factors[level, j]
            factors[depth, j] = entry * root
            pivots[depth + 1, j] = pivots[depth, j] - factors[depth, j] ** 2
        for target in range(targets):
            taken = rests[depth, target, pick] * root
            for j in range(pick + 1, size):
                rests[depth + 1, target, j] = rests[depth, target, j] - taken * factors[depth, j]
        depth += 1
        path[depth], totals[depth], spent[depth] = pick, total, spent[depth - 1] + costs[pick]
    return best, best_path
