"""Compact tiles of targets, which make kriging from all gauges nearly as cheap as from a few.

From within a small tile the far gauges all look alike. Their gaps hardly raise its variances, and
their weights follow from those of a few others.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from rainnet_geo.geostat.kernels.compiler import inner_kernel
from rainnet_geo.geostat.lapack import factorise_with_pivots
from rainnet_geo.geostat.parallel import in_parallel, slices

# Sizes found by timing. The widths are no powers of two, so that a tile's rows do not compete for
# the same cache lines.
_WIDTHS = (480, 960, 1920)  # targets in a tile
_FEWEST_TILES = 16  # that keep the cores busy
_STEPS_AT_ONCE = 64  # that repay a call from Python to put them back
_RUN = 8  # targets in a row that stay together, since they are moved as fast as one
_AS_ONE = np.dtype([("run", np.float32, _RUN)])


def tile_width(targets: int) -> int:
    """How many of so many targets are kriged together."""
    return max((each for each in _WIDTHS if each * _FEWEST_TILES <= targets), default=_WIDTHS[0])


def in_tile_order(
    estimate: Callable[[NDArray], dict[str, NDArray]],
    targets: NDArray,
    rows: NDArray,
    threads: int | None,
) -> dict[str, NDArray]:
    """`estimate(targets)`, worked out with the targets in an order that makes each tile compact.

    The results are float32 `(steps, m)`, and differ between targets only in the steps `rows`.
    The tiles are the same for any steps, so a step skips the same terms in whichever block it is.
    """
    width, whole = tile_width(len(targets)), len(targets) // _RUN * _RUN
    if not len(rows) or len(targets) < _FEWEST_TILES * width:
        return estimate(targets)
    runs = targets[:whole].reshape(-1, _RUN, targets.shape[1])
    order = _compact_order(runs[:, _RUN // 2], np.arange(len(runs)), width // _RUN)
    results = estimate(np.vstack([runs[order].reshape(whole, -1), targets[whole:]]))

    def put_back(chunk: slice) -> None:
        for values in results.values():
            spare = np.empty(len(order), _AS_ONE)
            _put_back(values[:, :whole].view(_AS_ONE), rows[chunk], order, spare)

    in_parallel(put_back, slices(len(rows), _STEPS_AT_ONCE), threads)
    return results


def _compact_order(points: NDArray, chosen: NDArray, size: int) -> NDArray:
    """Halve the `chosen` points across their longer side, until each part has `size` of them."""
    if len(chosen) <= size:
        return chosen
    along = max(points[chosen, 0], points[chosen, 1], key=np.ptp)
    half = math.ceil(len(chosen) / size) // 2 * size
    halves = np.split(chosen[np.argsort(along, kind="stable")], [half])
    return np.concatenate([_compact_order(points, part, size) for part in halves])


@inner_kernel
def _put_back(values: NDArray, rows: NDArray, order: NDArray, spare: NDArray) -> None:
    for step in range(len(rows)):
        row = values[rows[step]]
        for run in range(len(row)):
            spare[run] = row[run]
        for run in range(len(row)):
            row[order[run]] = spare[run]


def fewer_gauges(weights: NDArray, allowed: float) -> tuple[NDArray, NDArray]:
    """Some gauges `kept`, and `shares (n, kept)` such that `shares @ weights[kept]` is `weights`.

    So each reading can be shared out among the kept gauges, and only those be kriged. No target's
    weights are off by more than `allowed` in sum: Cholesky's method with pivoting keeps gauges
    until what is left of any other's row of weights is shorter than its nth part.
    """
    least = (allowed / len(weights)) ** 2
    lower, order = factorise_with_pivots(weights @ weights.T, least)
    shares, count = np.empty(lower.shape), lower.shape[1]
    shares[order] = solve_triangular(lower[:count], lower.T, trans="T", lower=True).T
    return order[:count], shares
