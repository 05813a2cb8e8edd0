"""Whether the steps before and after help at withheld gauges, and how much to trust them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.leave_one_out import clearly_lower
from rainnet_geo.geostat.nested import Nested
from rainnet_geo.methods.auto.blend import Kriged, layers_of
from rainnet_geo.methods.auto.levels import Levels
from rainnet_geo.methods.auto.motion import Motion
from rainnet_geo.methods.auto.withheld import predictable, withheld
from rainnet_geo.methods.training import Training, spread_over

_NODES = 10_000_000  # of the lattice times the steps that are tried, which bounds the time
_RUN = 24  # consecutive steps that are tried together, since they share their neighbours
_WORTH_THE_TIME = 0.99  # of the squared error: a smaller gain does not repay slower maps
_HEAVIEST = 2.0  # weight of a layer; a blurred field needs more than 1, but not much more


def fit_motion(
    training: Training,
    covariance: Nested,
    levels: Levels | None,
    sites: NDArray,
    threads: int | None,
) -> tuple[Motion, Steps, Kriged] | None:
    """If it helps: the motion, the steps that showed it, and their readings withheld under it."""
    if training.steps.around is None or training.is_scant:
        return None
    offered = Motion.for_gauges(training.xy, training.steps.around.seconds)
    tracker = offered.tracker(covariance, levels, sites, training.steps)
    if tracker is None:
        return None
    run_of = np.arange(len(training.steps)) // _RUN
    runs = spread_over(np.unique(run_of), _NODES // (_RUN * tracker.lattice.size) + 1)
    steps = training.steps[np.flatnonzero(np.isin(run_of, runs))]
    known = predictable(steps)
    kriged = withheld(covariance, levels, sites, steps, known)
    anomalies = tracker.withheld(covariance, sites, steps, threads)[:, known]
    errors = np.array(layers_of(steps.values[known] / kriged.level)) - kriged.layers
    weights = (anomalies * errors).sum(axis=1) / ((anomalies**2).sum(axis=1) + 1e-300)
    weights = weights.clip(0, _HEAVIEST)
    before, after = (
        np.bincount(known.nonzero()[1], (kriged.level * (errors[0] - weight * anomalies[0])) ** 2)
        for weight in (0, weights[0])
    )
    if not (clearly_lower(after, before) and after.sum() < _WORTH_THE_TIME * before.sum()):
        return None
    motion = replace(offered, weights=tuple(weights.tolist()))
    return motion, steps, kriged.plus(weights[:, None] * anomalies)
