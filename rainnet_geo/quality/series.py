"""What the checks work on, and what they give back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.steps import step_seconds

DAY = 86_400.0


class Finding(NamedTuple):
    """Readings of one gauge that share a fault."""

    gauge: int
    steps: NDArray
    reason: str


@dataclass(frozen=True, eq=False)
class Clock:
    """Each step's time in seconds, ascending. `step` is None where the times are not dates."""

    seconds: NDArray
    step: float | None

    @classmethod
    def of(cls, times: pd.Index | None) -> "Clock":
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
    def repetition(self) -> float:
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
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def running_total(values: NDArray) -> NDArray:
    """Totals whose difference `[stop] - [start]` is the sum over a run."""
    return np.concatenate([[0], np.cumsum(values, dtype=float)])
