"""Tuning the nested covariance to the record's pooled leave-one-out error.

Each parameter has a wide prior in terms of the network's own spacing, size and relief. A long
record overrules it, and a single event or a handful of gauges leans on it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.leave_one_out import loss_and_gradient, standard_errors
from rainnet_geo.geostat.nested import WITHOUT_ELEVATION, Nested, NetworkScales
from rainnet_geo.geostat.parallel import in_parallel, slices
from rainnet_geo.geostat.record_kriging import Stretch, StretchKriging, stretch_of
from rainnet_geo.methods.training import golden_order, telling_steps

TEMPERING = 0.7  # the power of the rain that is tuned to: between the layers, and calmer in storms
_BUDGET = 3e7  # rough nanoseconds for one trial of a covariance; it sets the sample of steps
# Steps that are picked for a run, and the parts of a record that each offer one. A system costs
# about as much as that many steps.
_RUN, _MOST_RUNS = 64, 64
_BANDS = 4  # of rows that cover a triangle; each costs a call from Python
_STEADY = 0.7  # of a run's steps, that a gauge must have to take part in it
_MOST_TRIALS = 30  # of a covariance by the optimiser, which bounds the time
_KNEE = 12.0  # root mean squared errors, beyond which an error counts less than its square
_WORTH_OF_A_GAUGE = 12  # a gauge's errors persist, so all its steps count as this many at most

# The prior's standard deviation, and the bounds, of each number in `NetworkScales.covariance`.
_PRIOR = np.array(
    [
        (1.5, -5.0, 5.0),  # nugget
        (1.0, -2.0, 3.0),  # short range
        (0.5, -0.5, 0.5),  # smoothness
        (1.5, -4.0, 4.0),  # long sill
        (1.0, -1.5, 2.0),  # long range
        (0.4, -1.2, 1.2),  # anisotropy, north against east
        (0.4, -1.2, 1.2),  # anisotropy, north-east against south-east
        (1.5, -5.0, 3.0),  # climb
        (2.5, -7.0, 9.0),  # lapse
        (1.0, -2.0, 2.0),  # lapse range
    ]
)

# The parts that a covariance can do without, and the standard errors of gain over which each fades
# in. Anisotropy has more to prove: on networks of 25 to 60 gauges it was often luck.
_EXTRAS = ((Nested.with_anisotropy, (0.5, 2.0)), (Nested.with_elevation, (0.0, 1.0)))


@dataclass(frozen=True, eq=False)
class _Table:
    """Covariances looked up by gauge number, so that all stretches share one evaluation."""

    matrix: NDArray
    nugget: float = 0.0

    @classmethod
    def of(cls, covariance: Nested, sites: NDArray) -> Self:
        return cls(covariance.between(sites, sites) + covariance.nugget * np.eye(len(sites)))

    def between(self, first: NDArray, second: NDArray) -> NDArray:
        return self.matrix[first].take(second, axis=1)

    def at(self, sites: NDArray) -> NDArray:
        return self.matrix.diagonal()[sites]

    def change_to(self, covariance: Nested, sites: NDArray, weights: NDArray) -> float:
        """The weighted sum of the differences. Only the upper triangle has `weights`."""
        total = covariance.nugget * weights.trace()
        for rows in slices(len(sites), len(sites) // _BANDS + 1):
            band = rows, slice(rows.start, None)
            change = covariance.between(sites[rows], sites[rows.start :]) - self.matrix[band]
            total += np.einsum("ij,ij", change, weights[band])
        return float(total)


def tune(
    sites: NDArray,
    values: NDArray,
    *,
    with_elevation: bool,
    threads: int | None,
    power: float = 1.0,
    keep_shape: bool = False,
) -> Nested:
    """The covariance that best predicts `values (steps, n)` to a `power`. Its size is arbitrary.

    With `keep_shape`, only what concerns elevation is tuned.
    """
    scales = NetworkScales.of(sites)
    spread, lowest, highest = _PRIOR[: None if with_elevation else WITHOUT_ELEVATION].T.copy()
    if keep_shape:
        lowest[:WITHOUT_ELEVATION] = highest[:WITHOUT_ELEVATION] = 0.0
    stretches = _sample(values, power)
    powers = {each: values[each.rows].take(each.gauges, axis=1) ** power for each in stretches}

    def kriging(table: _Table, stretch: Stretch) -> StretchKriging:
        return StretchKriging(KrigingSystem(table, stretch.gauges), stretch)

    def errors(covariance: Nested) -> list[NDArray]:
        table = _Table.of(covariance, sites)

        def of(stretch: Stretch) -> NDArray:
            system = kriging(table, stretch)
            return system.dual(system.fill(powers[stretch])) / system.precisions()

        return in_parallel(of, stretches, threads)

    start = np.zeros(len(spread))
    squares = np.concatenate([np.empty(0), *map(np.ravel, errors(scales.covariance(start)))]) ** 2
    squares = squares[squares > 0]
    if not len(squares):
        return scales.covariance(start)
    knee = _KNEE * float(np.sqrt(np.minimum(squares, np.quantile(squares, 0.999)).mean()))
    squares = np.minimum(squares, knee**2)
    worth = min(3 * squares.sum() ** 2 / (squares**2).sum(), _WORTH_OF_A_GAUGE * len(sites))

    def objective(scores: NDArray) -> tuple[float, NDArray]:
        """In units of the prior's deviations, which saves the optimiser a quarter of its trials."""
        free = scores * spread
        table = _Table.of(scales.covariance(free), sites)

        def score(stretch: Stretch) -> tuple[float, NDArray]:
            system = kriging(table, stretch)
            return loss_and_gradient(system, powers[stretch], knee)

        loss, by_matrix = 1e-12 * squares.sum(), np.zeros_like(table.matrix)
        for stretch, part in zip(stretches, in_parallel(score, stretches, threads), strict=True):
            loss += part[0]
            by_matrix[np.ix_(stretch.gauges, stretch.gauges)] += part[1]
        by_pair = np.triu(by_matrix + by_matrix.T, 1) + np.diag(by_matrix.diagonal())

        def slope(nudge: NDArray) -> float:
            return table.change_to(scales.covariance(free + nudge), sites, by_pair) / nudge.sum()

        slopes = in_parallel(slope, np.diag(np.where(free > 0, -1e-6, 1e-6)), threads)
        value = np.log(loss / squares.sum()) + scores @ scores / worth
        return 100 * value, 100 * (spread * slopes / loss + 2 * scores / worth)

    best = minimize(
        objective,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(lowest / spread, highest / spread, strict=True)),
        options={"maxfun": _MOST_TRIALS, "ftol": 2e-4, "gtol": 5e-3},
    )

    def losses(covariance: Nested) -> NDArray:
        by_gauge = np.zeros(len(sites))
        for stretch, error in zip(stretches, errors(covariance), strict=True):
            by_gauge[stretch.gauges] += np.nansum(np.hypot(error, knee) - knee, axis=0)
        return by_gauge

    tuned = scales.covariance(best.x * spread)
    return tuned if keep_shape else _as_far_as_supported(tuned, losses)


def _as_far_as_supported(covariance: Nested, losses: Callable[[Nested], NDArray]) -> Nested:
    """Fall back towards the simpler form where the richer one's gain rests on a few gauges."""
    for scaled, sure in _EXTRAS:
        if scaled(covariance, 0.0) != covariance:
            gain = standard_errors(losses(scaled(covariance, 0.0)) - losses(covariance))
            covariance = scaled(covariance, float(np.interp(gain, sure, (0, 1))))
    return covariance


def _sample(values: NDArray, power: float) -> list[Stretch]:
    """Runs of telling steps from all over the record, as many as the budget allows.

    A run shares one system. Gaps make it slow, so the gauges that miss much of a run sit it out.
    """
    rows = telling_steps(values)
    if not len(rows):
        return []
    whole = stretch_of(np.isfinite(values)[rows], rows)
    if _cost(whole) < _BUDGET:
        return [whole]
    runs = np.array_split(rows, min(len(rows) // _RUN + 1, _MOST_RUNS))
    chosen: list[Stretch] = []
    for index in golden_order(len(runs)):
        run = runs[index][_evenly(np.nanstd(values[runs[index]] ** power, axis=1), _RUN)]
        observed = np.isfinite(values[run])
        shares = observed.mean(axis=0)
        observed &= shares >= min(_STEADY, np.median(shares[shares > 0]))
        if (kept := observed.sum(axis=1) > 2).any():
            chosen.append(stretch_of(observed[kept], run[kept]))
        if sum(map(_cost, chosen)) > _BUDGET:
            break
    return chosen


def _evenly(weights: NDArray, count: int) -> NDArray:
    """Up to `count` indices, spread along `weights` and in proportion to them."""
    if count >= len(weights):
        return np.arange(len(weights))
    cumulative = np.cumsum(weights)
    return np.unique(np.searchsorted(cumulative, (np.arange(count) + 0.5) / count * cumulative[-1]))


def _cost(stretch: Stretch) -> float:
    n, gaps = len(stretch.gauges), stretch.missing.sum(axis=1)
    return (
        3e5
        + 0.16 * n**3
        + 15 * n**2
        + 0.4 * n * (gaps**2).sum()
        + len(stretch.rows) * n * (0.25 * n + 60)
    )
