"""The Kalman filter for the long-term mean (Bras and Colón, eq. 9 to 12).

A reading is the sum of a mean P, the gauge's level above P, a deviation that follows AR(1), and
a measurement error. The paper has no levels.

P is kept out of the state, so that knowing nothing of it needs no large number. The filter runs
on the readings and on a column of ones, and P follows from the two series of innovations by
generalised least squares.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular

_JITTER = 1e-10  # of the variance: lets two exact gauges stand at one place


@dataclass(frozen=True, eq=False)
class StateSpace:
    """What n gauges measure.

    `deviations` is the covariance `(n, n)` within a step, `rho` the correlation from one step to
    the next, and `errors` each gauge's measurement error variance. `levels` is the covariance
    `(n + 1, n + 1)` of the gauges' levels and, last, the target's mean level.
    """

    deviations: NDArray
    rho: float
    errors: NDArray
    levels: NDArray | None = None

    def take(self, which: NDArray) -> StateSpace:
        with_target = np.append(which, -1)
        levels = None if self.levels is None else self.levels[np.ix_(with_target, with_target)]
        return StateSpace(
            self.deviations[np.ix_(which, which)], self.rho, self.errors[which], levels
        )


def running_mean(
    process: StateSpace, readings: NDArray, prior_variance: float | None = None
) -> tuple[NDArray, NDArray]:
    """The target's long-term mean and its error variance after each row of `readings`.

    Both are NaN until the first reading. The deviations start from their own covariance and P is
    unknown, unless `prior_variance` gives the paper's start: zero, with Σ(0|0) = that times I.
    """
    count = len(process.errors)
    covariance = _start(process, prior_variance)
    state = np.zeros((len(covariance), 2))
    information, evidence = (0.0 if prior_variance is None else 1 / prior_variance), 0.0
    means, variances = np.full((2, len(readings)), np.nan)
    for step, row in enumerate(readings):
        _predict(process, state, covariance)
        innovations = _update(process, state, covariance, row)
        evidence += innovations[:, 0] @ innovations[:, 1]
        information += innovations[:, 1] @ innovations[:, 1]
        if information > 0:
            level, taken = state[-1] if len(state) > count else (0.0, 0.0)
            means[step] = level + (1 - taken) * evidence / information
            unknown = max(covariance[-1, -1], 0.0) if len(state) > count else 0.0
            variances[step] = unknown + (1 - taken) ** 2 / information
    return means, variances


def _start(process: StateSpace, prior_variance: float | None) -> NDArray:
    count = len(process.errors)
    size = count if process.levels is None else 2 * count + 1
    covariance = np.zeros((size, size))
    covariance[:count, :count] = (
        process.deviations if prior_variance is None else prior_variance * np.eye(count)
    )
    if process.levels is not None:
        covariance[count:, count:] = process.levels
    return covariance


def _predict(process: StateSpace, state: NDArray, covariance: NDArray) -> None:
    """Eq. 12d, in place. Only the deviations move."""
    count, rho = len(process.errors), process.rho
    state[:count] *= rho
    covariance[:count] *= rho
    covariance[:, :count] *= rho
    covariance[:count, :count] += (1 - rho**2) * process.deviations


def _update(process: StateSpace, state: NDArray, covariance: NDArray, row: NDArray) -> NDArray:
    """Eq. 12 to 12c, in place, for the gauges that report. Gives the whitened innovations."""
    seen = np.flatnonzero(np.isfinite(row))
    if not len(seen):
        return np.empty((0, 2))

    def observe(rows: NDArray) -> NDArray:
        return rows[seen] if process.levels is None else rows[seen] + rows[seen + len(row)]

    with_state = observe(covariance)
    spread = observe(with_state.T)
    spread[np.diag_indices(len(seen))] += process.errors[seen] + _JITTER * process.deviations[0, 0]
    root = cholesky(spread, lower=True)
    surprise = np.column_stack([row[seen], np.ones(len(seen))]) - observe(state)
    innovations = solve_triangular(root, surprise, lower=True)
    gain = solve_triangular(root, with_state, lower=True)
    state += gain.T @ innovations
    covariance -= gain.T @ gain
    return innovations
