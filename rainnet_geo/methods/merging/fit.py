"""Learning from withheld gauges how far to trust a background, and where it truly lies."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.leave_one_out import leave_one_out
from rainnet_geo.geostat.neighbours import mean_spacing
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.methods.auto.blend_fit import fit_factors, fit_variance
from rainnet_geo.methods.auto.intervals import ErrorTable
from rainnet_geo.methods.auto.method import Auto
from rainnet_geo.methods.base import Inputs
from rainnet_geo.methods.merging.sampling import FADE_CELLS, UNSHIFTED, Sample, Sampler, Shifts
from rainnet_geo.methods.merging.terms import (
    Weights,
    chance_terms,
    corrections,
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
_SURE = (
    1.25,
    2.25,
)  # standard errors of gain over which the grid fades in; noise seldom reaches them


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

    def scales(self, mean: NDArray, grid_mean: NDArray) -> NDArray:
        if self.scale is not None:
            return np.full_like(mean, self.scale)
        return np.divide(mean, grid_mean, out=np.zeros_like(mean), where=grid_mean > 0)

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


def withheld_terms(
    auto: Auto, fit: GridFit, values: NDArray, grids: list[NDArray], alone: NDArray
) -> Iterator[NDArray]:
    """For each of `grids`, which have the same holes, the `corrections` of every reading.

    They are made without that gauge, and are NaN where it or the grid has no value.
    """
    both = np.isfinite(values + grids[0])
    values, *grids = (np.where(both, table, np.nan) for table in (values, *grids))
    layers = [layer for table in (values, *grids) for layer in (table, np.sqrt(table))]
    rain, root, *known = leave_one_out(auto.fit.covariance, auto.sites, layers).estimates
    others = np.maximum(both.sum(axis=1, keepdims=True) - 1, 1)
    mean, *means = ((np.nansum(v, 1, keepdims=True) - v).clip(0) / others for v in (values, *grids))
    for index, grid in enumerate(grids):
        kriged = (rain, known[2 * index], root, known[2 * index + 1])
        yield np.array(corrections(alone, grid, kriged, mean, fit.scales(mean, means[index])))


def fit_grid(auto: Auto, inputs: Inputs) -> GridFit:
    """`auto` is for the whole network, of which the training's places are used."""
    background, network = inputs.covariates.background, inputs.record.network
    assert background is not None
    auto, threads = auto.among(inputs.training.places), inputs.options.threads
    advance = inputs.effort("Fitting the background").advance
    cell = background.cell_size(network.xy, network.crs)
    fit = GridFit(cell, None, min(FADE_CELLS, mean_spacing(network.xy) / cell))
    sampler, steps = Sampler(background, network.crs, rim=fit.rim), _steps(inputs)
    grid = sampler.at(steps, auto.sites, threads).with_gaps()
    both = np.isfinite(steps.values + grid)
    if (steps.values[both] > 0).sum() < _FEWEST_WET or not grid[both].any():
        return replace(fit, scale=None if background.is_climatology else 1.0)
    if not background.is_climatology:
        fit = replace(fit, scale=float(steps.values[both].sum() / grid[both].sum()))
    alone = np.array(list(auto.left_out(steps, Effort(threads)).values()), dtype=float)
    advance(0.3)
    wet = np.flatnonzero((both & (steps.values > 0)).any(axis=1))
    some = spread_over(wet, _READINGS_FOR_SHIFT // len(auto.sites))
    fit = replace(fit, shifts=_shifts(auto, fit, sampler, steps[some], alone[0, some]))
    advance(0.8)
    sample = replace(sampler, shifts=fit.shifts).at(steps, auto.sites, threads)
    fit = _with_weights(auto, fit, steps, sample, alone)
    advance(1.0)
    return fit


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


def _regress(terms: NDArray, error: NDArray) -> NDArray:
    """Least squares without negative weights, held back where a few errors make up the sum."""
    normal = terms @ terms.T
    ridge = (normal.diagonal() + 1e-9 * (error @ error) + 1e-300) * (0.5 / _worth(error) + 1e-6)
    root = np.linalg.cholesky(normal + np.diag(ridge))
    return nnls(root.T, np.linalg.solve(root, terms @ error))[0]


def _shifts(auto: Auto, fit: GridFit, sampler: Sampler, steps: Steps, alone: NDArray) -> Shifts:
    """Each shift counts by how likely it is to be the best. A flat choice smooths the grid."""
    ring = np.arange(-_REACH, _REACH + 1)
    moves = np.stack(np.meshgrid(ring, ring), axis=-1).reshape(-1, 2)
    stride, cells = (
        max(round(_SHIFT_METRES / fit.cell), 1),
        sampler.background.cells(auto.sites, sampler.plane),
    )
    moved = (cells + stride * moves[:, None]).clip(0, sampler.background.shape - 1)
    found = sampler.at_cells(steps, np.vstack([cells, *moved]), 1)
    grids = [found[: len(cells)].with_gaps(), *np.split(found.values, len(moves) + 1, axis=1)[1:]]
    losses, errors = [], steps.values - alone
    for terms in islice(withheld_terms(auto, fit, steps.values, grids, alone), 1, None):
        terms = terms[:2]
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


def _with_weights(
    auto: Auto, fit: GridFit, steps: Steps, sample: Sample, alone: NDArray
) -> GridFit:
    (terms,) = withheld_terms(auto, fit, steps.values, [sample.with_gaps()], alone[0])
    fade = sample.fade[sample.mask_of]
    cases = np.isfinite(terms[0] + alone.sum(axis=0)) & (fade > 0)
    observed, terms, alone, fade = (
        steps.values[cases],
        terms[:, cases],
        alone[:, cases],
        fade[cases],
    )
    if (observed > 0).sum() < _FEWEST_WET:
        return fit
    error, groups, unseen = observed - alone[0], _groups(cases), np.zeros(len(observed))
    for part in range(_PARTS):
        out = groups % _PARTS == part
        unseen[out] = _regress(terms[:, ~out], error[~out]) @ terms[:, out]
    gains = np.bincount(groups, error**2 - (error - np.maximum(unseen, -alone[0])) ** 2)
    trust = np.interp(gains.sum() / (gains.std() * len(gains) ** 0.5 + 1e-300), _SURE, (0, 1))
    if not trust:
        return fit
    mixture = trust * _regress(terms, error)
    estimate, light = (
        np.maximum(alone[0] + mixture @ terms, 0),
        np.quantile(observed[observed > 0], 0.25),
    )
    sizes = variance_terms(estimate, alone[0], alone[1], terms[0])
    telling = np.flatnonzero((estimate > 0) & (sizes[0] + sizes[3] > 0))
    spread = fit_variance(sizes, (estimate - observed) ** 2, telling)
    leans = np.array(chance_terms(estimate, alone[0], alone[2], terms[0], light))
    chance = np.linalg.solve(leans @ leans.T + 0.1 * np.eye(3), leans @ ((observed > 0) - alone[2]))
    factors = fit_factors(estimate, np.sqrt(np.dot(spread, sizes)), observed)
    weights = Weights(
        tuple(mixture.tolist()), spread, tuple(chance.tolist()), float(light), *factors
    )
    estimate, std, _ = weights.apply(alone, terms, np.ones_like(fade))
    wet = (estimate > 0) & (std > 0)
    rmse = tuple(float(np.sqrt(np.mean((e - observed) ** 2))) for e in (alone[0], estimate))
    errors = ErrorTable.of(estimate[wet], std[wet], observed[wet])
    # These are the errors that the weights were fitted to, and new ones are larger.
    caution = np.sqrt(1 + min(_OPTIMISM / _worth(estimate - observed), 0.25))
    weights = replace(weights, factors=tuple((caution * np.array(weights.factors)).tolist()))
    return replace(fit, weights=weights, errors=errors, rmse=rmse)
