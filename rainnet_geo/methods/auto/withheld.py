"""Readings as the other gauges of their steps see them, for fitting and for validation."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.covariance import nugget_at
from rainnet_geo.geostat.leave_one_out import leave_one_out
from rainnet_geo.geostat.nested import Nested
from rainnet_geo.methods.auto.blend import Kriged, layers_of
from rainnet_geo.methods.auto.levels import Levels, fewest_alike, seasons_of, weighed
from rainnet_geo.methods.climatology import step_scale
from rainnet_geo.methods.kriging import rain_elsewhere


def withheld(
    covariance: Nested,
    levels: Levels | None,
    sites: NDArray,
    steps: Steps,
    known: NDArray,
    threads: int | None = 1,
) -> Kriged:
    """The readings `known` as the other gauges see them, the withheld one's level unknown too."""
    values, level = steps.values, np.ones(known.sum())
    if levels is not None:
        seasons = seasons_of(steps, fewest_alike(levels) + 1)
        values = values / levels.at(sites)[seasons]
        level = levels.without_own(sites)[seasons][known].astype(float)
    noisy = weighed(covariance, levels)
    found = leave_one_out(noisy, sites, layers_of(values), threads)
    variance = found.variance + (covariance.nugget - nugget_at(noisy, sites))
    others = np.isfinite(values).sum(axis=1, keepdims=True) - 1
    raining = rain_elsewhere(values)
    roughness = np.sqrt(step_scale(found.others, others) * raining)
    rain, root, wet = ((layer * raining)[known] for layer in found.estimates)
    return Kriged((rain, root, wet), variance[known], roughness[known], level)


def with_own_levels(
    kriged: Kriged, levels: Levels | None, sites: NDArray, steps: Steps, known: NDArray
) -> Kriged:
    """The same readings as gaps in their gauges' records, whose levels are known."""
    if levels is None:
        return kriged
    seasons = seasons_of(steps, fewest_alike(levels) + 1)
    return replace(kriged, level=levels.at(sites)[seasons][known].astype(float))


def predictable(steps: Steps) -> NDArray:
    """The readings that have another in their step."""
    known = np.isfinite(steps.values)
    return known & (known.sum(axis=1, keepdims=True) > 1)
