"""Learning from withheld gauges how far to trust a background, and where it truly lies."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from rainnet_geo.data.background import Background
from rainnet_geo.data.network import Network
from rainnet_geo.data.steps import Steps
from rainnet_geo.errors import warn
from rainnet_geo.geostat.leave_one_out import leave_one_out
from rainnet_geo.geostat.neighbours import mean_spacing
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.geostat.record_kriging import wet_steps
from rainnet_geo.methods.auto.blend_fit import fit_factors, fit_variance
from rainnet_geo.methods.auto.intervals import ErrorTable
from rainnet_geo.methods.auto.method import Auto
from rainnet_geo.methods.base import Inputs
from rainnet_geo.methods.merging.sampling import FADE_CELLS, UNSHIFTED, Sample, Sampler, Shifts
from rainnet_geo.methods.merging.terms import (
    Weights,
    chance_terms,
    corrections,
    plausibility,
    variance_terms,
)
from rainnet_geo.methods.training import spread_over

# Wet steps' readings that the weights and the shift are fitted to, and steps; they bound the time.
_READINGS, _READINGS_FOR_SHIFT, _MOST_STEPS = 150_000, 30_000, 1500
_FEWEST_WET = 20  # readings under the grid; with fewer, any gain would be luck
_REACH, _SHIFT_METRES = 5, 1000.0  # rain drifts up to some kilometres below a radar's beam
_MOST_SHIFTS = 12  # that are averaged, each of which costs a pass over the grid
_OPTIMISM = 16.0  # twice the weights, shift and scale that are fitted, as in Akaike's criterion
_PARTS = 5  # of the cases, each predicted with weights fitted to the others
# Standard errors of evidence over which the grid fades in; noise seldom reaches them.
_SURE = (1.25, 2.25)
# A correlation of the grid's anomalies with the gauges' errors that is worth having: it takes 3%
# off them. The radars tried had 0.4 to 0.8.
_TELLING = 0.25
_STIFFNESS = 10.0  # a bias of 10% costs as much as 10% more squared error; left free it reached 9%
_OTHER_SIZE = 3.0  # times more or less rain than a model knew, which is no mere bias of a radar


@dataclass(frozen=True)
class GridFit:
    """Without `weights`, the grid did not help. It had cells of `cell` metres.

    `scale` brings it to the gauges' size; a climatology has none, and takes each step's own.
    `rmse` holds the leave-one-out errors of the gauges alone and merged.
    """

    cell: Annotated[float, "cell"]
    scale: Annotated[float | None, "scale"]
    rim: Annotated[float, "rim"]
    shifts: Annotated[Shifts, "shifts"] = UNSHIFTED
    weights: Annotated[Weights | None, "weights"] = None
    errors: Annotated[ErrorTable, "errors"] = ErrorTable()  # noqa: RUF009  (it is frozen)
    rmse: Annotated[tuple[float, ...], "rmse"] = ()

    def __post_init__(self) -> None:
        shifts = np.array(self.shifts, ndmin=2)
        if shifts.shape[1] != 3 or abs(shifts).max() > 1000 or min(self.cell, self.rim) <= 0:
            raise ValueError("the background's cells or shifts are out of range")

    def scales(self, total: NDArray, grid_total: NDArray) -> NDArray:
        """Of steps with these totals at the gauges."""
        if self.scale is not None:
            return np.full_like(total, self.scale)
        return np.divide(total, grid_total, out=np.zeros_like(total), where=grid_total > 0)

    def suits(self, background: Background, network: Network) -> bool:
        """Whether the grid is like the one that was fitted."""
        if (self.scale is None) != background.is_climatology:
            return False
        factor = self.scale * background.ratio if self.scale and background.ratio else 1.0
        if self.weights and not 1 / _OTHER_SIZE < factor < _OTHER_SIZE:
            warn(
                f"For the same readings, the background has {factor:.3g} times the rain of the one "
                "that the model was fitted with, so it is fitted anew to this record. Check its "
                "units (--background-units)."
            )
        same_cells = abs(background.cell_size(network.xy, network.crs) / self.cell - 1) <= 0.1
        return same_cells and 1 / _OTHER_SIZE < factor < _OTHER_SIZE

    def describe(self) -> str:
        if self.weights is None:
            return "The background does not help at withheld gauges, so it is not used."
        alone, merged = self.rmse
        shifts = np.array(self.shifts)
        moved = np.hypot(*(shifts[:, 2] @ shifts[:, :2])) * self.cell
        return (
            f"The background lowers the RMSE at withheld gauges by {1 - merged / alone:.0%}, from "
            f"{alone:.3g} to {merged:.3g} mm."
            + (f" The gauges catch {self.scale:.2g} times its rain." if self.scale else "")
            + (
                f" It fits best when moved by {moved / 1000:.1f} km."
                if moved > self.cell / 2
                else ""
            )
        )


@dataclass(frozen=True, eq=False)
class Withheld:
    """The scaled `grid` at each reading, and what the other gauges of its step tell there.

    `root` and `grid_root` are kriged, and `total` and `grid_total` are summed over `count` gauges.
    All are `(steps, gauges)`, and NaN where the reading or the grid has no value.
    """

    grid: NDArray
    root: NDArray
    grid_root: NDArray
    total: NDArray
    grid_total: NDArray
    count: NDArray

    @classmethod
    def of(cls, auto: Auto, fit: GridFit, values: NDArray, grid: NDArray) -> Self:
        return next(cls.of_each(auto, fit, values, [grid]))

    @classmethod
    def of_each(
        cls, auto: Auto, fit: GridFit, values: NDArray, grids: list[NDArray]
    ) -> Iterator[Self]:
        """For `grids` that have the same holes."""
        both = np.isfinite(values + grids[0])
        tables = np.where(both, [values, *grids], np.nan)
        root, *roots = leave_one_out(auto.fit.covariance, auto.sites, [*np.sqrt(tables)]).estimates
        total, *totals = (np.nansum(tables, axis=2, keepdims=True) - tables).clip(0)
        count = np.maximum(both.sum(axis=1, keepdims=True) - 1, 1)
        for grid, grid_root, grid_total in zip(tables[1:], roots, totals, strict=True):
            scale = fit.scales(total, grid_total)
            yield cls(scale * grid, root, scale**0.5 * grid_root, total, scale * grid_total, count)

    def terms(self, alone: NDArray) -> NDArray:
        step = np.sqrt(self.total / self.count)
        return np.array(corrections(alone, self.grid, self.root, self.grid_root, step))

    def plausibility(self, light: float) -> NDArray:
        weight = plausibility(self.total, self.grid_total, light)
        return np.where(np.isfinite(self.root), weight, 0.0)


def fit_grid(auto: Auto, inputs: Inputs) -> GridFit:
    """`auto` is for the whole network, of which the training's places are used."""
    background, network = inputs.covariates.background, inputs.record.network
    assert background is not None
    auto, threads = auto.among(inputs.training.places), inputs.options.threads
    advance = inputs.effort("Fitting the background").advance
    cell = background.cell_size(network.xy, network.crs)
    rim = min(FADE_CELLS, mean_spacing(network.xy) / cell)
    fit = GridFit(cell, None if background.is_climatology else 1.0, rim)
    sampler, steps = Sampler(background, network.crs, rim=rim), _steps(inputs)
    if (steps.values > 0).sum() < _FEWEST_WET:
        return fit
    alone = np.array(list(auto.left_out(steps, Effort(threads)).values()), dtype=float)
    advance(0.2)
    some = spread_over(wet_steps(steps.values), _READINGS_FOR_SHIFT // len(auto.sites))
    shifts = _shifts(auto, fit, sampler, steps[some], alone[0, some], threads)
    advance(0.6)
    sample = replace(sampler, shifts=shifts).at(steps, auto.sites, threads)
    fit = _scaled(replace(fit, shifts=shifts), steps.values, sample.values)
    fit = _with_weights(auto, fit, steps, sample, alone)
    advance(1.0)
    return fit


def _scaled(fit: GridFit, values: NDArray, grid: NDArray) -> GridFit:
    both = np.isfinite(values + grid)
    if fit.scale is None or not (values[both].any() and grid[both].any()):
        return fit
    return replace(fit, scale=float(values[both].sum() / grid[both].sum(dtype=float)))


def _steps(inputs: Inputs) -> Steps:
    """Wet steps that the grid has, and up to as many dry ones, in which its false echoes show."""
    training, background, steps = (
        inputs.training,
        inputs.covariates.background,
        inputs.record.steps(),
    )
    assert background is not None
    steps = steps if steps.dates is None else steps[steps.dates.argsort()]
    steps = steps.among(training.places)
    steps.values[training.rows] = training.steps.values  # without the wild readings
    held = background.holds(steps.dates, len(steps))
    is_wet = (steps.values > 0).any(axis=1)
    wet, dry = np.flatnonzero(held & is_wet), np.flatnonzero(held & ~is_wet)
    count = min(max(_READINGS // len(training.places), 1), _MOST_STEPS, len(wet))
    dry = spread_over(dry, min(len(dry) * count // max(len(wet), 1), count))
    return steps[np.union1d(spread_over(wet, count), dry)]


def _groups(cases: NDArray) -> NDArray:
    """Errors are alike within a step and at a gauge, so whichever are more count as independent."""
    return cases.nonzero()[int(cases.shape[1] > cases.shape[0])]


def _worth(error: NDArray) -> float:
    """How many equal errors would tell as much of the mean square."""
    return max(float((error**2).sum() ** 2 / max((error**4).sum(), 1e-300)), 1.0)


def _regress(terms: NDArray, error: NDArray, total: float = np.inf) -> NDArray:
    """Least squares without negative weights, held back where a few errors make up the sum.

    It keeps near the readings' `total`, if that is given.
    """
    normal, sums = terms @ terms.T, terms.sum(axis=1)
    ridge = (normal.diagonal() + 1e-9 * (error @ error) + 1e-300) * (0.5 / _worth(error) + 1e-6)
    stiffness = _STIFFNESS * (error @ error) / total**2
    root = np.linalg.cholesky(normal + np.diag(ridge) + stiffness * np.outer(sums, sums))
    return nnls(root.T, np.linalg.solve(root, terms @ error + stiffness * sums * error.sum()))[0]


def _shifts(
    auto: Auto, fit: GridFit, sampler: Sampler, steps: Steps, alone: NDArray, threads: int | None
) -> Shifts:
    """Each shift counts by how likely it is to be the best. A flat choice smooths the grid."""
    ring = np.arange(-_REACH, _REACH + 1)
    moves = np.stack(np.meshgrid(ring, ring), axis=-1).reshape(-1, 2)
    stride = max(round(_SHIFT_METRES / fit.cell), 1)
    cells = sampler.background.cells(auto.sites, sampler.plane)
    moved = (cells + stride * moves[:, None]).clip(0, sampler.background.shape - 1)
    found = sampler.at_cells(steps, np.vstack([cells, *moved]), threads).values
    own, *grids = np.split(found, len(moves) + 1, axis=1)
    # All are judged on the same readings, so a shift into a hole counts as none.
    grids = [np.where(np.isnan(own + grid), own, grid) for grid in grids]
    losses, errors = [], steps.values - alone
    if (np.isfinite(own + errors) & (steps.values > 0)).sum() < _FEWEST_WET:
        return UNSHIFTED
    for withheld in Withheld.of_each(auto, _scaled(fit, steps.values, own), steps.values, grids):
        terms = withheld.terms(alone)[:-1]
        cases = np.isfinite(terms[0] + errors)
        left = errors[cases] - _regress(terms[:, cases], errors[cases]) @ terms[:, cases]
        losses.append(np.bincount(_groups(cases), left**2, max(cases.shape)))
    excess = np.array(losses) - min(losses, key=np.sum)
    runners_up = excess[np.argsort(excess.sum(axis=1))[1:9]]
    noise = np.median(runners_up.std(axis=1)) * excess.shape[1] ** 0.5 + 1e-300
    # Half the reach is usual, and no shift at all is likelier than its neighbours.
    prior = (moves**2).sum(axis=1) / (2 * (_REACH / 2) ** 2) + moves.any(axis=1)
    odds = -np.minimum(excess.sum(axis=1), 1e3 * noise) / noise - prior
    odds = np.exp(odds - odds.max())
    kept = [index for index in np.argsort(-odds)[:_MOST_SHIFTS] if odds[index] > 0.05]
    table = np.column_stack([stride * moves[kept], odds[kept] / odds[kept].sum()])
    return tuple(map(tuple, table.tolist()))


def _sureness(parts: NDArray) -> float:
    """The standard errors by which a sum of independent `parts` is above zero."""
    return float(parts.sum() / (parts.std() * len(parts) ** 0.5 + 1e-300))


def _gain(terms: NDArray, observed: NDArray, alone: NDArray, groups: NDArray) -> float:
    """How sure it is that the squared error falls in cases that the weights were not fitted to."""
    error, unseen = observed - alone, np.zeros(len(observed))
    for part in range(_PARTS):
        out = groups % _PARTS == part
        unseen[out] = _regress(terms[:, ~out], error[~out]) @ terms[:, out]
    return _sureness(np.bincount(groups, error**2 - (error - np.maximum(unseen, -alone)) ** 2))


def _likeness(withheld: Withheld, values: NDArray, cases: NDArray) -> float:
    """How sure it is that the grid's anomalies are `_TELLING`, in roots.

    In a short record a few storms make up the squared error, so that no gain in it is ever sure.
    """
    anomaly = (np.sqrt(withheld.grid) - withheld.grid_root)[cases]
    error = (np.sqrt(values) - withheld.root)[cases]
    needed = _TELLING * np.linalg.norm(anomaly) * np.linalg.norm(error)
    shared = np.bincount(_groups(cases), anomaly * error)
    return _sureness(shared - needed / len(shared))


def _with_weights(
    auto: Auto, fit: GridFit, steps: Steps, sample: Sample, alone: NDArray
) -> GridFit:
    withheld = Withheld.of(auto, fit, steps.values, sample.values)
    light = float(np.quantile(steps.values[steps.values > 0], 0.25))
    fade = sample.fade * withheld.plausibility(light)
    cases = np.isfinite(alone.sum(axis=0)) & (fade > 0)
    observed, terms, alone = (
        steps.values[cases],
        withheld.terms(alone[0])[:, cases],
        alone[:, cases],
    )
    if (observed > 0).sum() < _FEWEST_WET:
        return fit
    gain = _gain(terms[:-1], observed, alone[0], _groups(cases))
    trust = np.interp(max(gain, _likeness(withheld, steps.values, cases)), _SURE, (0, 1))
    if not trust:
        return fit
    mixture = trust * _regress(terms[:-1], observed - alone[0], observed.sum())
    weights = _with_errors(mixture, terms, alone, observed, light)
    estimate, std, _ = weights.apply(alone, terms, np.ones_like(observed))
    wet = (estimate > 0) & (std > 0)
    rmse = tuple(float(np.sqrt(np.mean((e - observed) ** 2))) for e in (alone[0], estimate))
    errors = ErrorTable.of(estimate[wet], std[wet], observed[wet])
    # These are the errors that the weights were fitted to, and new ones are larger.
    caution = np.sqrt(1 + min(_OPTIMISM / _worth(estimate - observed), 0.25))
    weights = replace(weights, factors=tuple((caution * np.array(weights.factors)).tolist()))
    return replace(fit, weights=weights, errors=errors, rmse=rmse)


def _with_errors(
    mixture: NDArray, terms: NDArray, alone: NDArray, observed: NDArray, light: float
) -> Weights:
    """The `mixture`, with the std and the chance of rain that go with it."""
    (rain, std, chance), anomaly = alone, terms[-1]
    estimate = np.maximum(rain + mixture @ terms[:-1], 0)
    sizes = variance_terms(estimate, std, anomaly, light)
    telling = np.flatnonzero((estimate > 0) & (sizes[-1] > 0))
    spread = fit_variance(sizes, (estimate - observed) ** 2, telling)
    leans = np.array(chance_terms(estimate, rain, chance, anomaly, light))
    lean = np.linalg.solve(leans @ leans.T + 0.1 * np.eye(3), leans @ ((observed > 0) - chance))
    factors = fit_factors(estimate, np.sqrt(np.dot(spread, sizes)), observed)
    return Weights(tuple(mixture.tolist()), spread, tuple(lean.tolist()), light, *factors)
