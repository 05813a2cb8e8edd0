"""The best k of n gauges (Bastin et al. 1984, §5): by trying every set, or by exchanges."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.design.search.enumeration import are_few, best_set
from rainnet_geo.design.search.subsets import (
    BlockKriging,
    Optimum,
    exchange_changes,
    gains,
    stepwise,
)
from rainnet_geo.geostat.parallel import serial_blas

# Effort is counted in operations, never in seconds, so that every machine gives the same answer.
_WORK_OF_RESTARTS = 1e10  # in all: some seconds
_WORK_OF_A_DESCENT = 2e11  # for one run of exchanges; only thousands of gauges reach it
_MOST_RESTARTS = 200  # found the exact best in every case of benchmarks/design.py
_MOST_REPLACED = 6  # gauges at a restart: few, so that most of a good set survives


def best_gauges(
    kriging: BlockKriging,
    count: int,
    fixed: NDArray,
    advance: Callable[[float], None] = lambda done: None,
) -> Optimum:
    """The best `count` gauges that hold `fixed`: exactly, if that takes only seconds."""
    exact = can_enumerate(kriging, count, fixed)
    search = best_of_all if exact else partial(best_by_exchanges, advance=advance)
    kept = search(kriging, count, fixed)
    return Optimum(kept, kriging.among(kept).error(), exact)


def can_enumerate(kriging: BlockKriging, count: int, fixed: NDArray) -> bool:
    """Whether all the sets of `count` gauges that hold `fixed` can be tried in seconds."""
    depth = min(count - len(fixed), len(kriging) - count)
    return depth <= 1 or are_few(len(kriging) - len(fixed), depth, depth, len(kriging.shares))


@serial_blas()
def best_of_all(kriging: BlockKriging, count: int, fixed: NDArray) -> NDArray:
    """The `count` gauges with the least error, among the sets that hold `fixed`."""
    everyone = np.arange(len(kriging))
    free = np.delete(everyone, fixed)
    to_add, to_drop = count - len(fixed), len(kriging) - count
    if to_add == 0 or to_drop == 0:
        return everyone if to_drop == 0 else fixed
    if to_drop < to_add:
        return np.delete(everyone, _best_to_drop(kriging, free, to_drop))
    if len(fixed):
        return _best_to_add(kriging, fixed, free, to_add)[1]
    if count == 1:
        return np.array([kriging.errors_alone().argmin()])
    by_first_gauge = (
        _best_to_add(kriging, everyone[first : first + 1], everyone[first + 1 :], count - 1)
        for first in range(to_drop + 1)
    )
    return min(by_first_gauge, key=lambda found: found[0])[1]


def _best_to_add(
    kriging: BlockKriging, used: NDArray, free: NDArray, count: int
) -> tuple[float, NDArray]:
    if count == 1:
        known = kriging.among(used)
        _, with_means, variance = kriging.at_gauges(known, used)
        gain = gains(with_means[free], variance[free])
        return known.error() - gain.max(), np.append(used, free[gain.argmax()])
    among, with_means, error = kriging.errors_given(used, free)
    removed, chosen = best_set(among, with_means, (count, count))
    return error - removed, np.append(used, free[chosen])


def _best_to_drop(kriging: BlockKriging, free: NDArray, count: int) -> NDArray:
    """Dropping the set D raises the error by λ_Dᵀ (G_DD)⁻¹ λ_D: the same form, to be made least."""
    weights = kriging.solution()[free] * np.sqrt(kriging.shares)
    inverse = kriging.equations.inverse[np.ix_(free, free)]
    return free[best_set(inverse, weights, (count, count), sign=-1.0)[1]]


@serial_blas()  # the matrices are small, and threads would only wait for each other
def best_by_exchanges(
    kriging: BlockKriging,
    count: int,
    fixed: NDArray,
    advance: Callable[[float], None] = lambda done: None,
) -> NDArray:
    """`count` gauges that hold `fixed`, where `count` is at least 2 and leaves a choice.

    The stepwise set is improved by the best exchange of one gauge until none helps. That can
    stall a few per cent from the best set, so the search starts again many times, with some of
    the gauges replaced at random.
    """
    work_of_a_step = count * len(kriging) * (count + len(kriging.shares) + 200)
    most_steps = max(3, int(_WORK_OF_A_DESCENT / work_of_a_step))
    start = stepwise(kriging, fixed, count)[0]
    best, least, steps = _descend(kriging, start, len(fixed), most_steps)
    random = np.random.default_rng(0)
    movable = np.arange(len(fixed), count)
    for restart in range(_MOST_RESTARTS):
        done = max(restart / _MOST_RESTARTS, steps * work_of_a_step / _WORK_OF_RESTARTS)
        if done >= 1:
            break
        advance(done)
        unused = np.delete(np.arange(len(kriging)), best)
        replaced = min(2 + restart % (_MOST_REPLACED - 1), len(movable), len(unused))
        start = best.copy()
        start[random.choice(movable, replaced, replace=False)] = random.choice(
            unused, replaced, replace=False
        )
        found, error, taken = _descend(kriging, start, len(fixed), most_steps)
        steps += taken
        if error < least * (1 - 1e-9):
            best, least = found, error
    return best


def _descend(
    kriging: BlockKriging, used: NDArray, fixed: int, most_steps: int
) -> tuple[NDArray, float, int]:
    """Exchange all but the first `fixed` gauges while it helps: the set, its error, the steps."""
    best, least, steps = used, np.inf, 0
    while steps < most_steps:
        steps += 1
        known = kriging.among(used)
        error = known.error()
        if not error < least:  # rounding promised a gain that is not there
            break
        best, least = used, error
        on_means = known.solution()[:-1] * np.sqrt(kriging.shares)
        diagonal = known.equations.inverse.diagonal()[:-1]
        change = exchange_changes(*kriging.at_gauges(known, used), on_means, diagonal)[fixed:]
        change[:, used] = np.inf
        leaving, entering = np.unravel_index(change.argmin(), change.shape)
        if change[leaving, entering] >= -1e-9 * error:
            break
        used = used.copy()
        used[fixed + leaving] = entering
    return best, least, steps
