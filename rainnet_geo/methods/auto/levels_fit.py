"""The long-term levels that `auto` uses, and the covariance of the rain over them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.leave_one_out import standard_errors
from rainnet_geo.geostat.nested import Nested, untuned
from rainnet_geo.geostat.overlaps import MeasuredLevels, measure_levels
from rainnet_geo.geostat.parallel import in_parallel
from rainnet_geo.methods.auto.blend import Blend
from rainnet_geo.methods.auto.blend_fit import fit_mixture
from rainnet_geo.methods.auto.levels import Levels, seasons_of
from rainnet_geo.methods.auto.tuning import TEMPERING, tune
from rainnet_geo.methods.auto.withheld import predictable, withheld
from rainnet_geo.methods.base import Inputs
from rainnet_geo.methods.climatology import typical_scale
from rainnet_geo.methods.terrain import Terrain
from rainnet_geo.methods.training import FEW_STEPS, Training

FEWEST_TO_TUNE = 15  # gauges with a level, to tune the covariance that spreads the levels
# Levels must vary so many times as much as chance would have them. Eight stormy days gave 0.9, and
# their levels did harm; records of decades gave 15 and more.
_BEYOND_CHANCE = 2.0
_READINGS = 150_000  # that the choices are made on, which bounds the time
# Over the number of gauges, the standard errors that a tuned shape must gain. It is judged on the
# gauges that it was tuned to: at new ones in 72 parts of three networks, 0, 60 and 120 did worse.
_PROOF = 30.0
_WORTH_RETUNING = 0.98  # of the squared error: a smaller gain by levels does not repay the time
# Times the usual nugget, where gauges are too few to tune it. Less of the relative rain is pattern,
# and evener weights average out the gauges' drift; 3 to 10 did alike on two networks.
_RELATIVE_NUGGET = 5.0


@dataclass(frozen=True, eq=False)
class GaugeLevels:
    """Every gauge's level, at `anchors` of which the training has those `fitted`.

    `shape` is a covariance tuned to the logarithms of the latter, if they are enough.
    """

    measured: MeasuredLevels
    anchors: NDArray
    fitted: NDArray
    shape: Nested | None = None

    @classmethod
    def of(cls, inputs: Inputs, terrain: Terrain) -> GaugeLevels | None:
        """None unless they stand out from chance.

        They owe nothing to the rain's own covariance, which would take levels that follow the
        relief for granted. So they can be found while that is tuned.
        """
        training = inputs.training
        if _wet_days(training.steps) < FEW_STEPS:
            return None
        whole = training if training.is_whole else Training.of(inputs.record, in_full=True)
        measured = measure_levels(whole.steps.values, whole.steps.months, whole.xy)
        places = whole.places[measured.gauges]
        found = cls(measured, terrain.sites[places], np.isin(places, training.places))
        sites = found.anchors[found.fitted]
        if len(sites) < 2:
            return None
        total, chance = found._variation(untuned(sites), linear=True)
        if total < _BEYOND_CHANCE * chance:
            return None
        if len(sites) < FEWEST_TO_TUNE:
            return found
        with_elevation = terrain.with_elevation and np.ptp(sites[:, 2]) > 0
        by_season = measured.logs[np.unique(training.steps.months)][:, found.fitted]
        threads = inputs.options.threads
        return replace(
            found, shape=tune(sites, by_season, with_elevation=with_elevation, threads=threads)
        )

    def spread_by(self, shape: Nested, *, linear: bool) -> Levels:
        """With the `shape` sized by the variation that is not noise."""
        total, chance = self._variation(shape, linear)
        size = max(total - chance, total / _BEYOND_CHANCE) / (self.fitted.sum() - 1)
        return Levels.of(self.anchors, self.measured, shape.times(size), linear)

    def _variation(self, shape: Nested, linear: bool) -> tuple[float, float]:
        """zᵀGz of the annual levels, and what their noise alone would give."""
        inverse = KrigingSystem(shape, self.anchors[self.fitted]).inverse[:-1, :-1]
        logs = self.measured.logs[0, self.fitted]
        annual = np.exp(logs) if linear else logs
        return annual @ inverse @ annual, inverse.diagonal() @ self.measured.noise[self.fitted]


def _wet_days(steps: Steps) -> int:
    """The short steps of one storm all show its pattern, and that is no gauge's level."""
    if isinstance(steps.dates, pd.DatetimeIndex):
        return len(np.unique(steps.dates.date))
    return len(steps)


def fit_levels(
    inputs: Inputs, terrain: Terrain, covariance: Nested, measured: GaugeLevels | None
) -> tuple[Nested, Levels | None]:
    """The covariance of the rain over its levels, and the levels if the record shows any.

    In the simpler form the levels are spread by the `covariance` of the rain itself. A gauge's
    level then serves at and near it, and cancels in a step in which all gauges read. Their
    logarithms, with a covariance of their own, replace that where the withheld gauges gain.
    """
    training, threads = inputs.training, inputs.options.threads
    sites = terrain.sites[training.places]
    if measured is None:
        return covariance, None
    offers = [measured.spread_by(covariance, linear=True)]
    if measured.shape:
        offers.append(measured.spread_by(measured.shape, linear=False))
    if training.is_scant:
        evener = replace(covariance, nugget=_RELATIVE_NUGGET * covariance.nugget)
        return evener.times(typical_scale(evener, training, sites)), offers[0]
    steps = training.sample(_READINGS, training.telling)
    known = predictable(steps)
    observed, gauges = steps.values[known], known.nonzero()[1]

    def losses(relative: Nested, levels: Levels | None) -> NDArray:
        kriged = withheld(relative, levels, sites, steps, known)
        error = Blend(fit_mixture(kriged, observed)).apply(kriged)[0] - observed
        return np.bincount(gauges, error**2)

    without, *tried = in_parallel(partial(losses, covariance), [None, *offers], threads)
    chosen = -1 if standard_errors(tried[0] - tried[-1]) > _PROOF / len(sites) else 0
    levels, loss = offers[chosen], tried[chosen].sum()
    if loss < _WORTH_RETUNING * without.sum():
        values = training.steps.values / levels.at(sites)[seasons_of(training.steps)]
        with_elevation = terrain.with_elevation
        retuned = tune(
            sites, values, with_elevation=with_elevation, threads=threads, power=TEMPERING
        )
        retuned = retuned.times(typical_scale(retuned, training, sites))
        if losses(retuned, levels).sum() < loss:
            return retuned, levels
    return covariance, levels
