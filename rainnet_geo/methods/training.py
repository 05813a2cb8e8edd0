"""The readings that a model learns from: in a fixed order, and without wild ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.data.record import Record
from rainnet_geo.data.steps import Steps
from rainnet_geo.errors import warn
from rainnet_geo.geostat.covariance import Covariance
from rainnet_geo.geostat.experimental import Experimental, pooled_variogram
from rainnet_geo.geostat.leave_one_out import leave_one_out
from rainnet_geo.geostat.nested import untuned
from rainnet_geo.geostat.record_kriging import wet_steps

FEWEST_GAUGES = 8  # with fewer, no shape can be told from the readings
# A fit costs the cube of its gauges, so a larger network is fitted on so many, in clusters.
_MOST_GAUGES, _CLUSTERS = 800, 4
_WILD = 4.0  # times both the step's next largest reading and the record's heavy rain
READINGS_FOR_SHAPE = 1_000_000  # in an experimental variogram, which bounds its time
FEW_STEPS = 10  # wet steps; fewer tell of the weather, and not of a gauge's level


@dataclass(frozen=True, eq=False)
class Training:
    """The wet `steps`, which are the record's `rows`, at the network's `places` at `xy`.

    `is_whole` tells that no gauge with readings was left out for the sake of size.
    """

    places: NDArray
    xy: NDArray
    steps: Steps
    rows: NDArray
    wild: int
    is_whole: bool

    @classmethod
    def of(cls, record: Record, *, in_full: bool = False) -> Training:
        """Sorted by place and time, so that the order of the input changes nothing.

        `in_full` keeps every gauge of a large network.
        """
        steps, xy = record.steps(), record.network.xy
        if record.times is not None and not record.times.is_monotonic_increasing:
            steps = steps[record.times.argsort()]
        places = np.lexsort(xy.T)
        reporting = places[np.isfinite(steps.values).any(axis=0)[places]]
        whole = in_full or len(reporting) <= _MOST_GAUGES
        kept = reporting if whole else reporting[_compact(xy[reporting])]
        places = kept if len(kept) else places[:1]
        rows = wet_steps((steps.values > 0).take(places, axis=1))
        values = steps.values[np.ix_(rows, places)]
        dates = None if steps.dates is None else steps.dates[rows]
        seconds = steps.around.seconds if steps.around else None
        wild = _drop_wild(values)
        return cls(places, xy[places], Steps.of(values, dates, seconds), rows, wild, whole)

    @property
    def sites(self) -> NDArray:
        return np.column_stack([self.xy, np.zeros(len(self.xy))])

    @cached_property
    def telling(self) -> NDArray:
        return telling_steps(self.steps.values)

    @cached_property
    def is_scant(self) -> bool:
        """Whether there are too few gauges, or too few wet readings, to fit a shape."""
        values = self.steps.values[self.telling[:FEWEST_GAUGES]]  # each has at least one such
        above_least = values > np.fmin.reduce(values, axis=1, keepdims=True)
        return len(self.xy) < FEWEST_GAUGES or above_least.sum() < FEWEST_GAUGES - 1

    @cached_property
    def experimental(self) -> Experimental:
        """The experimental variogram of a step of unit variance. The record must not be scant."""
        values = self.sample(READINGS_FOR_SHAPE, self.telling).values
        if len(values) > 1:
            return pooled_variogram(self.xy, values)
        reported = np.isfinite(values[0])
        return pooled_variogram(self.xy[reported], values[:, reported])

    @property
    def caveat(self) -> str | None:
        """What the user should know of a record that is too small to learn much from."""
        gauges, steps = len(self.xy), len(self.steps)
        if self.is_scant:
            return (
                f"There are too few gauges or wet readings to fit a model (gauges: {gauges}, wet "
                f"steps: {steps}), so it falls back on a usual shape for their spacing, and errors "
                "are rough. Add gauges or steps, or give a model or a variogram."
            )
        if 1 < steps < FEW_STEPS:
            return (
                f"The record has only {steps} wet steps, so the fit falls back in part on usual "
                "values, without seasons or long-term levels. A longer record would give a better "
                "one."
            )
        return None

    def describe(self) -> list[str]:
        period = "one wet step" if len(self.steps) == 1 else f"{len(self.steps):,} wet steps"
        how = "" if self.is_whole else ", in clusters that stand for the whole network"
        wild = self.wild and f"Wild readings left out of the fit: {self.wild:,}."
        lines = (f"Fitted to {period} at {len(self.xy):,} gauges{how}.", self.caveat, wild)
        return [line for line in lines if isinstance(line, str)]

    def sample(self, readings: int, rows: NDArray | None = None) -> Steps:
        """About this many readings, as whole steps spread evenly over `rows` or all."""
        rows = np.arange(len(self.steps)) if rows is None else rows
        count = max(readings // len(self.xy), 1)
        return self.steps[spread_over(rows, count)]

    def run_of(self, readings: int) -> slice:
        """The consecutive steps, with about this many values, that hold the most readings."""
        count = min(max(readings // len(self.xy), 2), len(self.steps))
        total = np.cumsum([0, *np.isfinite(self.steps.values).sum(axis=1)])
        start = int((total[count:] - total[: len(total) - count]).argmax())
        return slice(start, start + count)

    def shows_correlation(self, fitted: Covariance, sites: NDArray) -> bool:
        """Whether neighbours predict a reading better than the step's mean does, beyond luck.

        A fitted covariance has had the chance to be lucky, and so has more to prove.
        """
        if self.is_scant:
            return True
        values = self.sample(60_000, self.telling).values
        count = np.isfinite(values).sum(axis=1, keepdims=True)
        centred = values - np.nanmean(values, axis=1, keepdims=True)
        by_mean = np.nansum((centred * count / (count - 1)) ** 2)
        luck = count.sum() ** -0.5

        def beats_mean(covariance: Covariance, margin: float) -> bool:
            error = leave_one_out(covariance, sites, [values]).estimates[0] - values
            return bool(np.nansum(error**2) < (1 - max(margin, 0.02)) * by_mean)

        return beats_mean(fitted, 1.5 * luck) or beats_mean(untuned(self.sites), 0.5 * luck)


def telling_steps(values: NDArray) -> NDArray:
    """The steps that tell of the shape: three readings or more, and not all the same."""
    varied = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    return np.flatnonzero(varied & (np.isfinite(values).sum(axis=1) > 2))


def golden_order(count: int) -> NDArray:
    """An order whose every beginning is spread evenly, and does not keep in step with months."""
    return (np.arange(count) * 0.6180339887498949 % 1).argsort(kind="stable")


def spread_over(rows: NDArray, count: int) -> NDArray:
    """Up to `count` of the rows, in order."""
    return rows[np.sort(golden_order(len(rows))[:count])]


def _compact(xy: NDArray) -> NDArray:
    """Clusters of a large network, which keep its true spacing."""
    halves = np.array_split(np.argsort(xy[:, 0], kind="stable"), _CLUSTERS // 2)
    parts = [
        part
        for half in halves
        for part in np.array_split(half[np.argsort(xy[half, 1], kind="stable")], 2)
    ]
    centres = [np.median(xy[part], axis=0) for part in parts]
    return np.unique(KDTree(xy).query(centres, k=_MOST_GAUGES // _CLUSTERS)[1])


def _drop_wild(values: NDArray) -> int:
    """Blank the readings that would wreck a fit, in place, and count them."""
    wet = values[values > 0]
    if len(wet) < 20 or values.shape[1] < 3:
        return 0
    heavy = np.quantile(wet, min(0.99, 1 - 3 / len(wet)), method="lower")
    rows = np.flatnonzero((values > _WILD * heavy).any(axis=1))
    ranked = np.sort(np.nan_to_num(values[rows]), axis=1)
    # A rare storm wets several gauges alike; one or two stray readings stand alone.
    wild = values[rows] > _WILD * np.maximum(ranked[:, -3:-2], heavy)
    wild &= np.isfinite(values[rows]).sum(axis=1, keepdims=True) > 3
    values[rows] = np.where(wild, np.nan, values[rows])
    return int(wild.sum())


def warn_if_uncorrelated(correlated: bool) -> None:
    if not correlated:
        warn(
            "The readings show no spatial correlation: a gauge's neighbours predict it no better "
            "than the mean of all does. So the map is nearly flat. Check the gauges' coordinates; "
            "if they are right, the gauges are too far apart for this rain."
        )
