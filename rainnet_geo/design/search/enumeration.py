"""The best set of gauges or sites, by trying every set (Bastin et al. 1984, §5)."""

import math
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import kernel

_MOST_WORK = 500_000_000  # multiplications, roughly: a few seconds


def are_few(choices: int, least: int, most: int, catchments: int) -> bool:
    """Whether all the sets of `least` to `most` among `choices` can be tried in seconds."""
    # Every beginning of a set is visited too, and they outnumber the sets when `most` is large.
    visits = accumulate(math.comb(choices + 1, size) for size in range(least, most + 1))
    return all(total * (most + catchments) <= _MOST_WORK for total in visits)


def best_set(
    matrix: NDArray,
    sides: NDArray,
    sizes: tuple[int, int],
    *,
    sign: float = 1.0,
    clash: NDArray | None = None,
    costs: NDArray | None = None,
    budget: float = 0.0,
) -> tuple[float, NDArray]:
    """The greatest sign · Σ b_Sᵀ (A_SS)⁻¹ b_S over the columns b of `sides`, and its set S.

    `sizes` are the fewest and most members of S. No two of them `clash`, and their `costs`
    are within the `budget`. It is empty if there is no such set.
    """
    size = len(matrix)
    clash = np.zeros((size, size), dtype=bool) if clash is None else clash
    costs = np.zeros(size) if costs is None else costs
    matrix, sides, clash, costs = map(np.ascontiguousarray, (matrix, sides.T, clash, costs))
    best, path = _search(matrix, sides, sizes, sign, clash, costs, float(budget))
    return best, path[path >= 0]


@kernel
def _search(
    matrix: NDArray,
    sides: NDArray,
    sizes: tuple[int, int],
    sign: float,
    clash: NDArray,
    costs: NDArray,
    budget: float,
) -> tuple[float, NDArray]:
    """Depth first, so that sets which begin alike share the rows of their Cholesky factor."""
    size, targets, (least, count) = len(matrix), len(sides), sizes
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
