"""What the nearest reporting gauges read, for every gauge and step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.geostat.kernels.compiler import kernel

_NEIGHBOURS = 8
_FEWEST = 2  # one neighbour cannot tell which of the two is wrong
_CANDIDATES = 48
_SHARES, _AMOUNTS = 5, 5
_SAMPLE = 1_000_000
_PRIOR_READINGS = 10


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """Arrays `(gauges, steps)` that are NaN where too few neighbours reported.

    `typical` is the mean of the neighbours' square roots, a scale on which heavy and light rain
    scatter about alike. `weather` sorts the steps into classes by how many neighbours were wet
    and how wet, and is 0 where all were dry or too few reported. `nearest` lists the gauges
    around each, itself included, nearest first.
    """

    readings: NDArray
    trusted: NDArray
    nearest: NDArray
    highest: NDArray
    mean: NDArray
    typical: NDArray
    wet_share: NDArray

    @classmethod
    def of(cls, readings: NDArray, trusted: NDArray, xy: NDArray) -> "Neighbourhood":
        """Only the `trusted` readings speak for or against others."""
        count = min(_CANDIDATES + 1, len(xy))
        nearest = KDTree(xy).query(xy, list(range(1, count + 1)))[1]
        summaries = np.zeros((4, *readings.shape), np.float32)
        _summarise(trusted, nearest, *summaries)
        return cls(readings, trusted, nearest, *summaries)

    @cached_property
    def level(self) -> NDArray:
        """How many times as much rain each gauge usually gets as its neighbours."""
        both = (self.readings > 0) & (self.typical > 0)
        own = np.sqrt(self.readings, where=both, out=np.zeros_like(self.readings)).sum(axis=1)
        theirs = np.sqrt(self.mean, where=both, out=np.zeros_like(self.mean)).sum(axis=1)
        ratio = np.divide(own, theirs, where=theirs > 0, out=np.ones_like(own))
        known = both.sum(axis=1) >= 3 * _PRIOR_READINGS
        if not known.any():
            return np.ones(len(own))
        return np.where(known, (ratio / np.median(ratio[known])) ** 2, 1).clip(0.5, 2)

    @cached_property
    def excess(self) -> NDArray:
        """By how much the root of each wet reading exceeds what is typical around it."""
        wet = (self.readings > 0) & (self.typical >= 0)
        return np.sqrt(self.readings[wet]) - self.typical[wet]

    @cached_property
    def weather(self) -> NDArray:
        wet = self.wet_share > 0
        classes = np.zeros(wet.shape, np.uint8)
        if wet.any():
            share, typical = self.wet_share[wet], self.typical[wet]
            depth = typical / share
            sample = depth[:: 1 + len(depth) // _SAMPLE]
            edges = np.quantile(sample, np.arange(1, _AMOUNTS) / _AMOUNTS)
            amount = sum((depth > edge).view(np.uint8) for edge in edges)
            classes[wet] = 1 + (share * (_SHARES - 1)).astype(np.uint8) * _AMOUNTS + amount
        return classes

    @cached_property
    def dry_chance(self) -> NDArray:
        """For each class of weather, how often a gauge of this network reads zero in it."""
        seen = (self.weather > 0) & (self.readings >= 0)
        # In a short record a zero under wet neighbours starts out as unusual, no more.
        shares = np.repeat(np.arange(_SHARES) / (_SHARES - 1), _AMOUNTS)
        prior = np.concatenate([[1], 1 - 0.9 * shares])
        return dry_chance(self.weather[seen], self.readings[seen] == 0, prior)


def dry_chance(weather: NDArray, dry: NDArray, prior: NDArray) -> NDArray:
    """The share of dry readings in each class of weather, drawn toward `prior` where few."""
    seen = np.bincount(weather, minlength=len(prior))
    zeros = np.bincount(weather[dry], minlength=len(prior))
    chance = (zeros + _PRIOR_READINGS * prior) / (seen + _PRIOR_READINGS)
    chance[0] = 1
    return chance


@kernel
def _summarise(
    readings: NDArray,
    nearest: NDArray,
    highest: NDArray,
    mean: NDArray,
    typical: NDArray,
    wet_share: NDArray,
) -> None:
    gauges, steps = readings.shape
    zero, one = np.float32(0), np.float32(1)
    for gauge in range(gauges):
        count = np.zeros(steps, np.float32)
        top, total, roots, wet = highest[gauge], mean[gauge], typical[gauge], wet_share[gauge]
        for other in nearest[gauge]:
            if other == gauge:
                continue
            theirs = readings[other]
            for step in range(steps):
                used = (theirs[step] >= 0) & (count[step] < _NEIGHBOURS)
                reading = theirs[step] if used else zero
                count[step] += one if used else zero
                wet[step] += one if reading > 0 else zero
                top[step] = reading if reading > top[step] else top[step]
                total[step] += reading
                roots[step] += np.sqrt(reading)
        for step in range(steps):
            if count[step] < _FEWEST:
                top[step] = total[step] = roots[step] = wet[step] = np.nan
            else:
                total[step] /= count[step]
                roots[step] /= count[step]
                # Fast division may fall just short of 1.
                wet[step] = wet[step] / count[step] + 1e-6 * min(wet[step], 1)
