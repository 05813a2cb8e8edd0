"""Fitting `auto`. Every part is chosen by how well it predicts withheld gauges."""

from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.leave_one_out import clearly_lower, leave_one_out
from rainnet_geo.geostat.local_methods import inverse_distance
from rainnet_geo.geostat.nested import Nested, untuned
from rainnet_geo.geostat.parallel import Effort, in_parallel, serial_blas
from rainnet_geo.methods.auto.blend import Blend, Kriged, layers_of
from rainnet_geo.methods.auto.blend_fit import fit_blend, fit_mixture
from rainnet_geo.methods.auto.intervals import ErrorTable
from rainnet_geo.methods.auto.levels import LEVELLESS, Levels, measure_levels
from rainnet_geo.methods.auto.tuning import tune
from rainnet_geo.methods.base import Inputs
from rainnet_geo.methods.climatology import step_scale, typical_scale
from rainnet_geo.methods.kriging import rain_elsewhere
from rainnet_geo.methods.model_file import SINCE_2
from rainnet_geo.methods.persistence import READINGS, Persistence
from rainnet_geo.methods.terrain import Terrain
from rainnet_geo.methods.training import Training

_READINGS = 700_000  # that the blend and the intervals are fitted to, which bounds the time
_STRENGTHS = (0.5, 1.0)  # powers of the measured levels that are tried
_FEWEST_ANCHORS = 15  # gauges with a level, to tune the covariance that spreads the levels
_TEMPERING = 0.7  # the power of the rain that is tuned to: between the layers, and calmer in storms
_WORTH_RETUNING = 0.98  # of the squared error: a smaller gain by levels does not repay the time


@dataclass(frozen=True)
class AutoFit:
    """`covariance` is that of the rain, in mm² for a typical wet step; network design uses it.

    `relative` is that of the rain over its `levels`, which is what is kriged.
    `rmse` and `idw_rmse` are leave-one-out errors on a sample of the wet steps, if there were any.
    """

    covariance: Annotated[Nested, "covariance"]
    relative: Annotated[Nested, "relative"]
    levels: Annotated[Levels | None, "levels"]
    blend: Annotated[Blend, "blend"]
    errors: Annotated[ErrorTable, "errors"]
    correlated: Annotated[bool, "correlated"]
    rmse: Annotated[float | None, "rmse"]
    idw_rmse: Annotated[float | None, "idw_rmse"]
    persistence: Annotated[Persistence, "persistence", SINCE_2] = field(default_factory=Persistence)


@dataclass(frozen=True, eq=False)
class _Attempt:
    """`losses` are the squared errors at each gauge."""

    losses: NDArray
    relative: Nested
    levels: Levels | None
    kriged: Kriged


@serial_blas()
def fit_auto(inputs: Inputs, terrain: Terrain) -> AutoFit:
    training, with_elevation = inputs.training, terrain.with_elevation
    sites, threads = terrain.sites[training.places], inputs.options.threads
    advance = inputs.effort("Fitting with elevation" if with_elevation else "Fitting").advance
    advance(0.0)
    covariance = untuned(sites)
    if with_elevation or not training.is_scant:
        covariance = tune(
            sites,
            training.steps.values**_TEMPERING,
            with_elevation=with_elevation,
            threads=threads,
            keep_shape=training.is_scant,
        )
    correlated = training.shows_correlation(covariance, sites)
    if not correlated:
        covariance = replace(untuned(sites), nugget=20.0)
    covariance = covariance.times(typical_scale(covariance, training, sites))
    advance(0.4)

    steps = training.sample(_READINGS)
    known = _predictable(steps)
    observed = steps.values[known]
    if not observed.any():
        return AutoFit(covariance, covariance, None, Blend(), ErrorTable(), correlated, None, None)

    def attempt(offer: tuple[Nested, Levels | None]) -> _Attempt:
        kriged = withheld(*offer, sites, steps, known)
        error = Blend(fit_mixture(kriged, observed)).apply(kriged)[0] - observed
        return _Attempt(np.bincount(known.nonzero()[1], error**2), *offer, kriged)

    offered = [None, *_levels(training, sites, covariance.uses_elevation, threads)]
    advance(0.55)
    attempts = in_parallel(attempt, [(covariance, levels) for levels in offered], threads)
    plain = attempts[0]
    winners = [tried for tried in attempts if clearly_lower(tried.losses, plain.losses)]
    best = min(winners, key=lambda tried: tried.losses.sum(), default=plain)
    advance(0.65)
    if best.levels and best.losses.sum() < _WORTH_RETUNING * plain.losses.sum():
        values = training.steps.values / best.levels.at(sites)[seasons_of(training.steps)]
        retuned = tune(sites, values**_TEMPERING, with_elevation=with_elevation, threads=threads)
        retuned = retuned.times(typical_scale(retuned, training, sites))
        best = min(best, attempt((retuned, best.levels)), key=lambda tried: tried.losses.sum())
    kriged = best.kriged
    blend = fit_blend(kriged, observed)
    estimate, std, _ = blend.apply(kriged)
    wet = (estimate > 0) & (std > 0)
    errors = ErrorTable.of(estimate[wet], std[wet], observed[wet])
    xy, own = training.xy, np.arange(len(sites))
    by_idw = inverse_distance(steps.values, xy, xy, exclude=own, effort=Effort(threads))[known]
    rmse, idw_rmse = (float(np.sqrt(np.mean((e - observed) ** 2))) for e in (estimate, by_idw))
    run = slice(None)
    if len(steps) < len(training.steps):  # then the sample has no consecutive steps
        run = training.run_of(READINGS)
        steps = training.steps[run]
        known = _predictable(steps)
        estimate, std, _ = blend.apply(withheld(best.relative, best.levels, sites, steps, known))
    tables = np.full((2, *known.shape), np.nan)
    tables[:, known] = estimate - steps.values[known], std
    persistence = Persistence.of(training.rows[run], steps.months, *tables)
    advance(1.0)
    return AutoFit(
        covariance,
        best.relative,
        best.levels,
        blend,
        errors,
        correlated,
        rmse,
        idw_rmse,
        persistence,
    )


def _predictable(steps: Steps) -> NDArray:
    known = np.isfinite(steps.values)
    return known & (known.sum(axis=1, keepdims=True) > 1)


def seasons_of(steps: Steps) -> NDArray:
    """Which levels each step takes. One whose readings are all the same takes none."""
    same = np.fmax.reduce(steps.values, axis=1) == np.fmin.reduce(steps.values, axis=1)
    return np.where(same, LEVELLESS, steps.months)


def withheld(
    covariance: Nested, levels: Levels | None, sites: NDArray, steps: Steps, known: NDArray
) -> Kriged:
    """The readings `known` as the other gauges see them, the withheld one's level unknown too."""
    values, level = steps.values, np.ones(known.sum())
    if levels is not None:
        seasons = seasons_of(steps)
        values = values / levels.at(sites)[seasons]
        level = levels.without_own(sites)[seasons][known].astype(float)
    found = leave_one_out(covariance, sites, layers_of(values))
    others = np.isfinite(values).sum(axis=1, keepdims=True) - 1
    raining = rain_elsewhere(values)
    roughness = np.sqrt(step_scale(found.others, others) * raining)
    rain, root, wet = ((layer * raining)[known] for layer in found.estimates)
    return Kriged((rain, root, wet), found.variance[known], roughness[known], level)


def _levels(
    training: Training, sites: NDArray, with_elevation: bool, threads: int | None
) -> list[Levels]:
    anchors, logs = measure_levels(training.steps.values, training.steps.months)
    if len(anchors) < _FEWEST_ANCHORS or not training.is_whole or np.ptp(logs) < 1e-6:
        return []
    with_elevation = with_elevation and np.ptp(sites[anchors, 2]) > 0
    seasons = np.unique(training.steps.months)
    covariance = tune(sites[anchors], logs[seasons], with_elevation=with_elevation, threads=threads)
    return [Levels.of(sites[anchors], logs * power, covariance) for power in _STRENGTHS]
