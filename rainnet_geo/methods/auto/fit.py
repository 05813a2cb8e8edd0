"""Fitting `auto`. Every part is chosen by how well it predicts withheld gauges."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.local_methods import inverse_distance
from rainnet_geo.geostat.neighbours import mean_spacing
from rainnet_geo.geostat.nested import Nested, untuned
from rainnet_geo.geostat.parallel import Effort, meanwhile, serial_blas
from rainnet_geo.methods.auto.blend import Blend, Kriged
from rainnet_geo.methods.auto.blend_fit import fit_blend, fit_mixture
from rainnet_geo.methods.auto.intervals import ErrorTable
from rainnet_geo.methods.auto.levels import Levels
from rainnet_geo.methods.auto.levels_fit import FEWEST_TO_TUNE, GaugeLevels, fit_levels
from rainnet_geo.methods.auto.motion import Motion
from rainnet_geo.methods.auto.motion_fit import fit_motion
from rainnet_geo.methods.auto.tuning import TEMPERING, tune
from rainnet_geo.methods.auto.withheld import predictable, with_own_levels, withheld
from rainnet_geo.methods.base import Inputs
from rainnet_geo.methods.climatology import typical_scale
from rainnet_geo.methods.model_file import SINCE_2
from rainnet_geo.methods.persistence import READINGS, Persistence
from rainnet_geo.methods.terrain import Terrain
from rainnet_geo.methods.training import FEWEST_GAUGES, Training

_READINGS = 500_000  # that the blend and the intervals are fitted to, which bounds the time
# Of the gauges' spacing. On three networks, 99% of means were then within 0.5% of the finest ones.
_SQUARE = 0.5
# Over the longest windows, an eighth of the record and more, a gauge's errors cancel only because
# its level was measured on them.
_FITTED_WINDOWS = 3


@dataclass(frozen=True)
class OwnErrors:
    """At a gauge whose level is known: the `share` of std that is left, and how it lasts."""

    share: Annotated[float, "share"]
    persistence: Annotated[Persistence, "persistence"]

    def __post_init__(self) -> None:
        if not 0 <= self.share <= 1:
            raise ValueError("the share of the error at a gauge is out of range")


@dataclass(frozen=True)
class AutoFit:
    """`covariance` is that of the rain, in mm² for a typical wet step; network design uses it.

    `relative` is that of the rain over its `levels`, which is what is kriged.
    `rmse` and `idw_rmse` are leave-one-out errors on a sample of the wet steps, if there were any.
    Without relief the field is smooth, and a catchment's mean takes one point for each `square`
    of so many metres.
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
    motion: Annotated[Motion | None, "motion", SINCE_2] = None
    square: Annotated[float | None, "square", SINCE_2] = None
    at_gauges: Annotated[OwnErrors | None, "at_gauges", SINCE_2] = None


@serial_blas()
def fit_auto(inputs: Inputs, terrain: Terrain) -> AutoFit:
    training, with_elevation = inputs.training, terrain.with_elevation
    sites, threads = terrain.sites[training.places], inputs.options.threads
    advance = inputs.effort("Fitting with elevation" if with_elevation else "Fitting").advance
    advance(0.0)
    with meanwhile(partial(GaugeLevels.of, inputs, terrain), threads) as measured:
        covariance, correlated = _covariance(training, sites, with_elevation, threads)
    advance(0.4)

    steps = training.sample(_READINGS)
    known = predictable(steps)
    observed = steps.values[known]
    if not observed.any():
        return AutoFit(covariance, covariance, None, Blend(), ErrorTable(), correlated, None, None)

    relative, levels = fit_levels(inputs, terrain, covariance, measured())
    advance(0.65)
    moving = fit_motion(training, relative, levels, sites, threads)
    motion, steps, kriged = moving or (
        None,
        steps,
        withheld(relative, levels, sites, steps, known, threads),
    )
    known = predictable(steps)
    observed = steps.values[known]
    own = with_own_levels(kriged, levels, sites, steps, known)
    blend = fit_blend(kriged, observed, _mixture(kriged, own, observed, len(sites)))
    estimate, std, _ = blend.apply(kriged)
    wet = (estimate > 0) & (std > 0)
    errors = ErrorTable.of(estimate[wet], std[wet], observed[wet])
    xy, each = training.xy, np.arange(len(sites))
    by_idw = inverse_distance(steps.values, xy, xy, exclude=each, effort=Effort(threads))[known]
    rmse, idw_rmse = (float(np.sqrt(np.mean((e - observed) ** 2))) for e in (estimate, by_idw))
    run = slice(None)
    if len(steps) < len(training.steps):  # then the sample has no consecutive steps
        run = training.run_of(READINGS)
        steps = training.steps[run]
        known = predictable(steps)
        kriged = withheld(relative, levels, sites, steps, known, threads)
        own = with_own_levels(kriged, levels, sites, steps, known)
        estimate, std, _ = blend.apply(kriged)
    observed = steps.values[known]
    error = estimate - observed

    def persistence_of(error: NDArray, std: NDArray) -> Persistence:
        tables = np.full((2, *known.shape), np.nan)
        tables[:, known] = error, std
        return Persistence.of(training.rows[run], steps.months, *tables)

    persistence = persistence_of(error, std)
    at_gauges = None
    if levels is not None:
        own_error = blend.apply(own)[0] - observed
        share = min(float(np.linalg.norm(own_error) / (np.linalg.norm(error) or 1.0)), 1.0)
        lasting = persistence_of(own_error, share * std).correlations
        at_gauges = OwnErrors(share, Persistence(lasting[:-_FITTED_WINDOWS] or lasting[:1]))
    square = None if with_elevation else _SQUARE * mean_spacing(training.xy)
    advance(1.0)
    return AutoFit(
        covariance,
        relative,
        levels,
        blend,
        errors,
        correlated,
        rmse,
        idw_rmse,
        persistence,
        motion,
        square,
        at_gauges,
    )


def _covariance(
    training: Training, sites: NDArray, with_elevation: bool, threads: int | None
) -> tuple[Nested, bool]:
    """That of the rain in a typical wet step, and whether the readings are correlated at all."""
    covariance = untuned(sites)
    if with_elevation or not training.is_scant:
        covariance = tune(
            sites,
            training.steps.values,
            with_elevation=with_elevation,
            threads=threads,
            power=TEMPERING,
            keep_shape=training.is_scant,
        )
    correlated = training.shows_correlation(covariance, sites)
    if not correlated:
        covariance = replace(untuned(sites), nugget=20.0)
    return covariance.times(typical_scale(covariance, training, sites)), correlated


def _mixture(kriged: Kriged, own: Kriged, observed: NDArray, gauges: int) -> tuple[float, ...]:
    """A mixture keeps the withheld gauges' total, which among few gauges is not the catchment's.

    Their unknown levels then do not cancel, so it is fitted with their `own`. Among a handful it
    moved the totals of daily rain by 4% even so.
    """
    if gauges < FEWEST_GAUGES:
        return Blend().mixture
    return fit_mixture(own if gauges < FEWEST_TO_TUNE else kriged, observed)
