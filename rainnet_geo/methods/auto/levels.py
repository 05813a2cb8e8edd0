"""Long-term levels: how wet each place is beside the rest of the network, season by season.

Rain is kriged as a multiple of the level. The pattern that relief leaves in every step then needs
no gauge that reports today, and gauges that have closed still tell of it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.nested import Nested
from rainnet_geo.geostat.parallel import in_parallel, slices

# A season is a month from 1 to 12, 0 for a step without a date, or this for no levels at all.
LEVELLESS = 13

_FEWEST_WET = 12  # readings of equal weight that a gauge needs to have a level of its own
_WINDOW = 1.2  # months: the standard deviation of the weights on neighbouring months
_ANNUAL_WORTH = 12.0  # wet readings that a gauge's annual level counts for in each month
_WIDEST = np.log(4.0)  # a level beyond four times the network's is more likely a faulty gauge


@dataclass(frozen=True)
class Levels:
    """For each season, `logs` at the sites `anchors`; and the covariance that spreads them."""

    anchors: Annotated[tuple[tuple[float, ...], ...], "anchors"]
    logs: Annotated[tuple[tuple[float, ...], ...], "logs"]
    covariance: Annotated[Nested, "covariance"]

    def __post_init__(self) -> None:
        count = len(self.anchors)
        if count < 2 or (np.shape(self.anchors), self._logs.shape) != ((count, 3), (13, count)):
            raise ValueError("the gauges' levels have the wrong shape")

    @classmethod
    def of(cls, anchors: NDArray, logs: NDArray, covariance: Nested) -> "Levels":
        rows = (tuple(map(tuple, table.tolist())) for table in (anchors, np.round(logs, 4)))
        return cls(next(rows), next(rows), covariance)

    @cached_property
    def _logs(self) -> NDArray:
        return np.array(self.logs)

    @cached_property
    def _system(self) -> KrigingSystem:
        return KrigingSystem(self.covariance, np.array(self.anchors))

    def at(self, sites: NDArray, threads: int | None = 1) -> NDArray:
        """The levels `(14, m)` of sites, by season."""
        system = self._system
        dual = self._logs @ system.inverse[:-1]
        levels = np.ones((LEVELLESS + 1, len(sites)), dtype=np.float32)

        def tile(part: slice) -> None:
            cross = system.point_terms(sites[part])[0]
            levels[:-1, part] = self._level(dual[:, :-1] @ cross + dual[:, -1:])

        in_parallel(tile, slices(len(sites), 256), threads)
        return levels

    def without_own(self, sites: NDArray) -> NDArray:
        """The levels that sites would have if no gauge had ever stood on them."""
        levels, inverse = self.at(sites), self._system.inverse[:-1, :-1]
        anchor, site = self._system.coinciding(sites)
        left_out = self._logs - self._logs @ inverse / inverse.diagonal()
        levels[:-1, site] = self._level(left_out[:, anchor])
        return levels

    def _level(self, logs: NDArray) -> NDArray:
        """A trend against elevation may not run far beyond what any gauge has shown."""
        return np.exp(np.clip(logs, self._logs.min() - 0.5, self._logs.max() + 0.5))


def seasons_of(steps: Steps) -> NDArray:
    """Which levels each step takes. One whose readings are all the same takes none."""
    same = np.fmax.reduce(steps.values, axis=1) == np.fmin.reduce(steps.values, axis=1)
    return np.where(same, LEVELLESS, steps.months)


def measure_levels(values: NDArray, months: NDArray) -> tuple[NDArray, NDArray]:
    """The gauges that have a level of their own, and its logarithm `(13, gauges)`.

    A reading is taken as its step's amount times its gauge's level, so that a gauge that ran only
    in wet years does not seem wet.
    """
    present, rain = np.isfinite(values) * 1.0, np.nan_to_num(values)
    worth = rain.sum(axis=0) ** 2 / np.maximum((rain**2).sum(axis=0), 1e-300)
    anchors = np.flatnonzero(worth >= _FEWEST_WET)
    if len(anchors) < 2:
        return anchors, np.zeros((LEVELLESS, len(anchors)))
    present, rain = present[:, anchors], rain[:, anchors]
    seasons = (months == np.arange(LEVELLESS)[:, None]) * 1.0
    apart = np.abs(np.arange(LEVELLESS) - np.arange(LEVELLESS)[:, None])
    window = np.exp(-0.5 * (np.minimum(apart, 12 - apart) / _WINDOW) ** 2)
    window[0], window[:, 0] = 0.0, 0.0
    totals = seasons @ rain
    prior = _ANNUAL_WORTH * totals.sum(axis=0) / worth[anchors]
    levels = np.ones((LEVELLESS, len(anchors)))
    for _ in range(6):
        amounts = rain.sum(axis=1) / np.maximum((present * levels[months]).sum(axis=1), 1e-300)
        expected = (seasons * amounts) @ present
        annual = totals.sum(axis=0) / expected.sum(axis=0)
        levels = (window @ totals + prior) / (window @ expected + prior / annual)
    logs = np.log(levels)
    return anchors, np.clip(logs - logs.mean(axis=1, keepdims=True), -_WIDEST, _WIDEST)
