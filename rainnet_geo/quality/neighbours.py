"""What the nearest reporting gauges read, for every gauge and step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.geostat.kernels.compiler import kernel
from rainnet_geo.quality.reference import Reference, regressed
from rainnet_geo.quality.series import DAY, TimeAxis, greatest_rainfall

_NEIGHBOURS = 8  # reporting gauges that each is compared with: about one in every direction
FEWEST_NEIGHBOURS = 2  # one neighbour cannot tell which of the two is wrong
_CANDIDATES = 48  # nearest gauges searched for them, enough where five in six are silent
_TILE = 512  # steps summarised together, until each of them has its neighbours
_SHARES, _AMOUNTS = 5, 5  # classes of wetness, by the share of wet neighbours and by their depth
_SAMPLE = 1_000_000  # readings that the classes' limits are taken from, to save sorting all
_PRIOR_READINGS = 10  # as so many readings counts what is assumed before any is seen
_ENOUGH_WET = 500  # wet readings to measure the scatter from, with 50 beyond its quantile
# Scatter as a share of the root of the greatest rainfall: the least, and that of a short record.
_LEAST_SCATTER, _ASSUMED_SCATTER = 0.02, 0.045


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Arrays `(gauges, steps)` that are NaN where too few neighbours reported.

    `mean_root` is the mean of the neighbours' square roots, a scale on which heavy and light rain
    scatter about alike. `wetness` sorts the steps into classes by how many neighbours were wet
    and how wet, and is 0 where all were dry or too few reported. `nearest` lists the gauges
    around each, nearest first.
    """

    readings: NDArray
    trusted: NDArray
    time: TimeAxis
    nearest: NDArray
    highest: NDArray
    mean: NDArray
    mean_root: NDArray
    wet_share: NDArray

    @classmethod
    def of(cls, readings: NDArray, trusted: NDArray, time: TimeAxis, xy: NDArray) -> Neighbours:
        """Only the `trusted` readings speak for or against others."""
        nearest = nearest_gauges(xy)
        summaries = np.zeros((4, *readings.shape), np.float32)
        reports = np.logical_or.reduceat(trusted >= 0, range(0, trusted.shape[1], _TILE), axis=1)
        _summarise(trusted, reports, nearest, *summaries)
        return cls(readings, trusted, time, nearest, *summaries)

    def plain_reference(self) -> Reference:
        """The neighbours' mean as each gauge's reference series."""
        return Reference.of(self.mean_root, self.readings, self.trusted >= 0)

    @cached_property
    def reference(self) -> Reference:
        """By regression, on the readings that no check has taken out when it is first needed."""
        roots = np.minimum(self.readings, self.trusted)
        np.sqrt(roots, out=roots)
        expected = regressed(roots, self.mean_root, self.nearest, self.time)
        return Reference.of(expected, self.readings, roots >= 0)

    @cached_property
    def normal_ratio(self) -> NDArray:
        """How many times as much rain each gauge usually gets as its neighbours."""
        both = (self.readings > 0) & (self.mean_root > 0)
        own, theirs = _root_totals(self.readings, both), _root_totals(self.mean, both)
        ratio = np.divide(own, theirs, where=theirs > 0, out=np.ones_like(own))
        known = both.sum(axis=1) >= 3 * _PRIOR_READINGS
        if not known.any():
            return np.ones(len(own))
        return np.where(known, (ratio / np.median(ratio[known])) ** 2, 1).clip(0.5, 2)

    @cached_property
    def excess(self) -> NDArray:
        """By how much the root of each wet reading exceeds what is typical around it."""
        wet = np.flatnonzero((self.readings > 0) & (self.mean_root >= 0))
        return np.sqrt(self.readings.take(wet)) - self.mean_root.take(wet)

    @cached_property
    def scatter(self) -> float:
        """How far the root of a wet reading lies from its neighbours', nine times out of ten."""
        root = np.sqrt(greatest_rainfall(self.time.step or DAY))
        if len(self.excess) < _ENOUGH_WET:
            return float(_ASSUMED_SCATTER * root)
        return float(max(np.quantile(np.abs(self.excess), 0.9), _LEAST_SCATTER * root))

    @cached_property
    def wetness(self) -> NDArray:
        wet = np.flatnonzero(self.wet_share > 0)
        classes = np.zeros(self.wet_share.shape, np.uint8)
        if len(wet):
            share, mean_root = self.wet_share.take(wet), self.mean_root.take(wet)
            depth = mean_root / share
            sample = depth[:: 1 + len(depth) // _SAMPLE]
            edges = np.quantile(sample, np.arange(1, _AMOUNTS) / _AMOUNTS)
            amount = sum((depth > edge).view(np.uint8) for edge in edges)
            classes.put(wet, 1 + (share * (_SHARES - 1)).astype(np.uint8) * _AMOUNTS + amount)
        return classes

    @cached_property
    def dry_chance(self) -> NDArray:
        """For each class of wetness, how often a gauge of this network reads zero in it."""
        seen = np.flatnonzero((self.wetness > 0) & (self.readings >= 0))
        # In a short record a zero under wet neighbours starts out as unusual, no more.
        shares = np.repeat(np.arange(_SHARES) / (_SHARES - 1), _AMOUNTS)
        prior = np.concatenate([[1], 1 - 0.9 * shares])
        return dry_chance(self.wetness.take(seen), self.readings.take(seen) == 0, prior)


def nearest_gauges(xy: NDArray) -> NDArray:
    """For each of two gauges or more, the others around it, nearest first."""
    count = min(_CANDIDATES + 1, len(xy))
    # The gauge itself need not come first: another may share its place.
    found = enumerate(KDTree(xy).query(xy, count)[1])
    return np.array([near[near != gauge][: count - 1] for gauge, near in found])


def dry_chance(wetness: NDArray, dry: NDArray, prior: NDArray) -> NDArray:
    """The share of dry readings in each class of wetness, drawn toward `prior` where few."""
    seen = np.bincount(wetness, minlength=len(prior))
    zeros = np.bincount(wetness[dry], minlength=len(prior))
    chance = (zeros + _PRIOR_READINGS * prior) / (seen + _PRIOR_READINGS)
    chance[0] = 1
    return chance


def _root_totals(values: NDArray, counted: NDArray) -> NDArray:
    """Each gauge's sum of roots over the `counted` steps. One at a time, it stays in cache."""
    rows = zip(values, counted, strict=True)
    return np.array([np.sqrt(np.where(steps, series, 0)).sum() for series, steps in rows])


@kernel
def _summarise(
    readings: NDArray,
    reports: NDArray,
    nearest: NDArray,
    highest: NDArray,
    mean: NDArray,
    mean_root: NDArray,
    wet_share: NDArray,
) -> None:
    """`reports` tells, for each gauge and tile of steps, whether it has any reading there."""
    zero, one = np.float32(0), np.float32(1)
    for gauge, tile in np.ndindex(reports.shape):
        at = slice(tile * _TILE, (tile + 1) * _TILE)
        top, total = highest[gauge, at], mean[gauge, at]
        roots, wet, steps = mean_root[gauge, at], wet_share[gauge, at], len(top)
        count, wanted = np.zeros(steps, np.float32), np.float32(_NEIGHBOURS * steps)
        for other in nearest[gauge]:
            if not reports[other, tile]:
                continue
            theirs = readings[other, at]
            for step in range(steps):
                used = (theirs[step] >= 0) & (count[step] < _NEIGHBOURS)
                reading = theirs[step] if used else zero
                count[step] += one if used else zero
                wanted -= one if used else zero
                wet[step] += one if reading > 0 else zero
                top[step] = reading if reading > top[step] else top[step]
                total[step] += reading
                roots[step] += np.sqrt(reading)
            if not wanted:
                break
        for step in range(steps):
            if count[step] < FEWEST_NEIGHBOURS:
                top[step] = total[step] = roots[step] = wet[step] = np.nan
            else:
                total[step] /= count[step]
                roots[step] /= count[step]
                # Fast division may fall just short of 1.
                wet[step] = wet[step] / count[step] + 1e-6 * min(wet[step], 1)
