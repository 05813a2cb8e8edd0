"""The checks that need only a gauge's own series, and what all checks work with."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.steps import step_seconds

DAY = 86_400.0  # seconds
# Surprisal is minus the logarithm of a run's chance, with its steps taken as independent. This
# room's thresholds are our choice, made on the networks of benchmarks/quality.py.
MOST_SURPRISAL = 4.0  # of one step (a chance of 2%), so that no single reading decides
_STUCK_SURPRISAL = 15.0  # of a stuck run: a chance of 3 in 10 million
_REPEATS = 4  # equal readings in a row, fewer of which are never stuck
_STEADY_HOURS = 12  # for so long light rain or melting snow can fill a bucket evenly
_STEADY_SHARE = 0.01  # of the greatest rainfall, up to which rain counts as light


class Finding(NamedTuple):
    """Readings of one gauge that share a fault.

    `among` are the steps of the whole fault, if some of its readings are right by chance.
    """

    gauge: int
    steps: NDArray
    reason: str
    among: NDArray | None = None


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Each step's time in seconds, ascending. `step` is None where the times are not dates."""

    seconds: NDArray
    step: float | None

    @classmethod
    def of(cls, times: pd.Index | None) -> TimeAxis:
        if isinstance(times, pd.PeriodIndex):
            times = times.to_timestamp()
        if isinstance(times, xr.CFTimeIndex):
            times = pd.Timestamp(0) + (times - times[0])
        if times is None or (step := step_seconds(times)) is None:
            return cls(np.arange(1 if times is None else len(times), dtype=float), None)
        return cls(np.asarray((times - times[0]).total_seconds()), step)

    @property
    def steps_per_day(self) -> int:
        """At least 1."""
        return max(1, round(DAY / (self.step or DAY)))

    @property
    def persistence(self) -> float:
        """Short steps repeat the same shower: about so many say as much as one day does."""
        return float(max(1, self.steps_per_day / 4) ** 0.5)

    def offset(self, steps: int) -> NDArray:
        """For each step, the one that is `steps` later, or -1 if the record skips it."""
        length = self.step or 1.0
        wanted = self.seconds + steps * length
        # The slack is for months, which differ in length.
        found = np.searchsorted(self.seconds, wanted - length / 4).clip(max=len(wanted) - 1)
        return np.where(np.abs(self.seconds[found] - wanted) <= length / 4, found, -1)


def runs(mask: NDArray) -> tuple[NDArray, NDArray]:
    """The starts and stops of the unbroken runs of True."""
    padded = np.concatenate([[False], mask, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def running_total(values: NDArray) -> NDArray:
    """Totals whose difference `[stop] - [start]` is the sum over a run."""
    totals = np.zeros(len(values) + 1)
    np.cumsum(values, dtype=float, out=totals[1:])
    return totals


def greatest_rainfall(seconds: float) -> float:
    """The envelope of the world's greatest point rainfalls in mm, 422 · hours^0.475."""
    return float(422 * (seconds / 3600) ** 0.475)


def impossible(readings: NDArray, time: TimeAxis) -> Iterator[Finding]:
    """Below zero, or beyond the world record for the step. An undated step may be a year long."""
    limit = greatest_rainfall(time.step or 366 * DAY)
    for wrong, reason in (
        (readings < 0, "rainfall cannot be negative"),
        (readings > limit, f"above the world record for one step, about {limit:,.0f} mm"),
    ):
        for gauge in np.flatnonzero(wrong.any(axis=1)):
            yield Finding(int(gauge), np.flatnonzero(wrong[gauge]), reason)


def stuck(readings: NDArray, time: TimeAxis) -> Iterator[Finding]:
    """One amount above zero, more often in a row than its frequency at the gauge explains."""
    step = time.step or DAY
    light = _STEADY_SHARE * greatest_rainfall(step)
    for gauge, series in enumerate(readings):
        steps = np.flatnonzero(series >= 0)
        amounts = series[steps]
        repeated = (amounts[1:] == amounts[:-1]) & (amounts[1:] > 0)
        starts, stops = runs(repeated)
        long = stops - starts + 1 >= _REPEATS
        for start, stop in zip(starts[long], stops[long] + 1, strict=True):
            amount, count = amounts[start], stop - start
            if amount <= light and count * step <= _STEADY_HOURS * 3600:
                continue
            # Each run counts once, so that a stuck value does not make itself common.
            distinct = amounts[np.append(True, ~repeated) & (amounts > 0)]
            chance = (np.count_nonzero(distinct == amount) + 1) / (len(distinct) + 20)
            if (count - 1) * min(-np.log(chance), MOST_SURPRISAL) > _STUCK_SURPRISAL:
                yield Finding(gauge, steps[start:stop], f"{amount:g} mm {count:,} times in a row")
