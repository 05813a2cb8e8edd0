"""The long-term levels that `auto` uses, and the covariance of the rain over them."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.leave_one_out import standard_errors
from rainnet_geo.geostat.nested import Nested
from rainnet_geo.geostat.overlaps import measure_levels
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
# Levels must vary so many times as much as chance would have them. Eight stormy days gave 0.7, and
# their levels did harm; records of decades gave 18 to 62.
_BEYOND_CHANCE = 2.0
_READINGS = 150_000  # that the choices are made on, which bounds the time
# Over the number of gauges, the standard errors that a tuned shape must gain. It is judged on the
# gauges that it was tuned to: among 20 to 40, gains of two became losses of up to 8% at new ones.
_PROOF = 120.0
_WORTH_RETUNING = 0.98  # of the squared error: a smaller gain by levels does not repay the time
# Times the usual nugget, where gauges are too few to tune it. Less of the relative rain is pattern,
# and evener weights average out the gauges' drift; 3 to 10 did alike on two networks.
_RELATIVE_NUGGET = 5.0


def fit_levels(
    inputs: Inputs, terrain: Terrain, covariance: Nested
) -> tuple[Nested, Levels | None]:
    """The covariance of the rain over its levels, and the levels if the record shows any.

    In the simpler form the levels are spread by the `covariance` of the rain itself. A gauge's
    level then serves at and near it, and cancels in a step in which all gauges read. A covariance
    of their own replaces that where the withheld gauges clearly gain.
    """
    training, threads = inputs.training, inputs.options.threads
    sites = terrain.sites[training.places]
    offers = _offers(inputs, terrain, covariance)
    if not offers:
        return covariance, None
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
        retuned = tune(sites, values**TEMPERING, with_elevation=with_elevation, threads=threads)
        retuned = retuned.times(typical_scale(retuned, training, sites))
        if losses(retuned, levels).sum() < loss:
            return retuned, levels
    return covariance, levels


def _offers(inputs: Inputs, terrain: Terrain, of_rain: Nested) -> list[Levels]:
    """Every gauge's level, spread as the rain is; and by a shape tuned to the training gauges'."""
    training = inputs.training
    if len(training.steps) < FEW_STEPS:
        return []
    whole = training if training.is_whole else Training.of(inputs.record, in_full=True)
    measured = measure_levels(whole.steps.values, whole.steps.months, whole.xy)
    places = whole.places[measured.gauges]
    anchors, fitted = terrain.sites[places], np.isin(places, training.places)
    sites, levels = anchors[fitted], np.exp(measured.logs[:, fitted])
    if len(sites) < 2:
        return []

    def spread_by(shape: Nested) -> tuple[Levels, bool]:
        """Sized by zᵀGz of the annual levels less their noise's, and whether they stand out."""
        inverse = KrigingSystem(shape, sites).inverse[:-1, :-1]
        total = levels[0] @ inverse @ levels[0]
        chance = inverse.diagonal() @ measured.noise[fitted]
        size = max(total - chance, total / _BEYOND_CHANCE) / (len(sites) - 1)
        return Levels.of(anchors, measured, shape.times(size)), total >= _BEYOND_CHANCE * chance

    simple, stand_out = spread_by(of_rain)
    if not stand_out or len(sites) < FEWEST_TO_TUNE:
        return [simple] if stand_out else []
    with_elevation = terrain.with_elevation and np.ptp(sites[:, 2]) > 0
    by_season, threads = levels[np.unique(training.steps.months)], inputs.options.threads
    shape = tune(sites, by_season, with_elevation=with_elevation, threads=threads)
    return [simple, spread_by(shape)[0]]
