"""Which long-term levels `auto` uses, and the covariance of the rain over them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.leave_one_out import clearly_lower
from rainnet_geo.geostat.nested import Nested
from rainnet_geo.geostat.parallel import in_parallel
from rainnet_geo.methods.auto.blend import Blend
from rainnet_geo.methods.auto.blend_fit import fit_mixture
from rainnet_geo.methods.auto.levels import Levels, measure_levels, seasons_of
from rainnet_geo.methods.auto.tuning import TEMPERING, tune
from rainnet_geo.methods.auto.withheld import withheld
from rainnet_geo.methods.base import Inputs
from rainnet_geo.methods.climatology import typical_scale
from rainnet_geo.methods.terrain import Terrain
from rainnet_geo.methods.training import Training

_STRENGTHS = (0.5, 1.0)  # powers of the measured levels that are tried
_FEWEST_ANCHORS = 15  # gauges with a level, to tune the covariance that spreads the levels
_WORTH_RETUNING = 0.98  # of the squared error: a smaller gain by levels does not repay the time


@dataclass(frozen=True, eq=False)
class _Attempt:
    """`losses` are the squared errors at each gauge."""

    losses: NDArray
    relative: Nested
    levels: Levels | None


def fit_levels(
    inputs: Inputs, terrain: Terrain, covariance: Nested, steps: Steps, known: NDArray
) -> tuple[Nested, Levels | None]:
    """The covariance of the rain over its levels, and the levels, judged on the readings `known`.

    `covariance` is that of the rain itself, and `steps` are a sample of the training steps.
    """
    training, with_elevation = inputs.training, terrain.with_elevation
    sites, threads = terrain.sites[training.places], inputs.options.threads
    observed = steps.values[known]

    def attempt(offer: tuple[Nested, Levels | None]) -> _Attempt:
        kriged = withheld(*offer, sites, steps, known)
        error = Blend(fit_mixture(kriged, observed)).apply(kriged)[0] - observed
        return _Attempt(np.bincount(known.nonzero()[1], error**2), *offer)

    offered = [None, *_levels(training, sites, covariance.uses_elevation, threads)]
    attempts = in_parallel(attempt, [(covariance, levels) for levels in offered], threads)
    plain = attempts[0]
    winners = [tried for tried in attempts if clearly_lower(tried.losses, plain.losses)]
    best = min(winners, key=lambda tried: tried.losses.sum(), default=plain)
    if best.levels and best.losses.sum() < _WORTH_RETUNING * plain.losses.sum():
        values = training.steps.values / best.levels.at(sites)[seasons_of(training.steps)]
        retuned = tune(sites, values**TEMPERING, with_elevation=with_elevation, threads=threads)
        retuned = retuned.times(typical_scale(retuned, training, sites))
        best = min(best, attempt((retuned, best.levels)), key=lambda tried: tried.losses.sum())
    return best.relative, best.levels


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
