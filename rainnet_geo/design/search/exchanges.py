"""A good k of n gauges where there are too many sets to try: stepwise, then exchanges."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.design.search.subsets import Terms, stepwise
from rainnet_geo.geostat.parallel import serial_blas

# Effort is counted in operations, never in seconds, so that every machine gives the same answer.
_WORK_OF_RESTARTS = 1e10
_WORK_OF_A_DESCENT = 2e11
_MOST_RESTARTS = 200
_MOST_SHAKEN = 6


@serial_blas()  # the matrices are small, and threads would only wait for each other
def best_by_exchanges(
    terms: Terms, count: int, fixed: NDArray, advance: Callable[[float], None] = lambda done: None
) -> NDArray:
    """`count` gauges that hold `fixed`, where `count` is at least 2 and leaves a choice.

    The stepwise set is improved by the best exchange of one gauge until none helps. That can
    stall a few per cent from the best set, so the search starts again many times, with some of
    the gauges replaced at random.
    """
    work_of_a_step = count * len(terms) * (count + len(terms.shares) + 200)
    most_steps = max(3, int(_WORK_OF_A_DESCENT / work_of_a_step))
    start = stepwise(terms, fixed, count)[0]
    best, least, steps = _descend(terms, start, len(fixed), most_steps)
    random = np.random.default_rng(0)
    movable = np.arange(len(fixed), count)
    for restart in range(_MOST_RESTARTS):
        done = max(restart / _MOST_RESTARTS, steps * work_of_a_step / _WORK_OF_RESTARTS)
        if done >= 1:
            break
        advance(done)
        unused = np.delete(np.arange(len(terms)), best)
        shaken = min(2 + restart % (_MOST_SHAKEN - 1), len(movable), len(unused))
        start = best.copy()
        start[random.choice(movable, shaken, replace=False)] = random.choice(
            unused, shaken, replace=False
        )
        found, error, taken = _descend(terms, start, len(fixed), most_steps)
        steps += taken
        if error < least * (1 - 1e-9):
            best, least = found, error
    return best


def _descend(
    terms: Terms, used: NDArray, fixed: int, most_steps: int
) -> tuple[NDArray, float, int]:
    """Exchange all but the first `fixed` gauges while it helps: the set, its error, the steps."""
    best, least, steps = used, np.inf, 0
    while steps < most_steps:
        steps += 1
        known = terms.among(used)
        error = known.error()
        if not error < least:  # rounding promised a gain that is not there
            break
        best, least = used, error
        on_means = known.solution()[:-1] * np.sqrt(terms.shares)
        diagonal = known.inverse.diagonal()[:-1]
        change = exchange_changes(*terms.at_gauges(known, used), on_means, diagonal)[fixed:]
        change[:, used] = np.inf
        leaving, entering = np.unravel_index(change.argmin(), change.shape)
        if change[leaving, entering] >= -1e-9 * error:
            break
        used = used.copy()
        used[fixed + leaving] = entering
    return best, least, steps


def exchange_changes(
    weights: NDArray, with_means: NDArray, variance: NDArray, on_means: NDArray, diagonal: NDArray
) -> NDArray:
    """The change in error `(k, n)` if each of k gauges in use gave way to each of n sites.

    The first three are as `Terms.at_gauges` gives them. `on_means` is the gauges' weights in the
    catchments, scaled like `with_means`, and `diagonal` is their G_ii. Without gauge i, the
    covariance of any two errors rises by their weights on i over G_ii.
    """
    on_means_squared = (on_means**2).sum(axis=1, keepdims=True)
    lever = weights / diagonal[:, None]
    squares = (with_means**2).sum(axis=1) + lever * (
        2 * on_means @ with_means.T + lever * on_means_squared
    )
    variance = variance + lever * weights
    gain = np.divide(squares, variance, out=np.zeros_like(squares), where=variance > 0)
    return on_means_squared / diagonal[:, None] - gain
