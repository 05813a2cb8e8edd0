"""A step that the user asks for, and where such steps begin and end."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.intervals import Clock
from rainnet_geo.data.limits import MAX_VALUES
from rainnet_geo.data.timing.spacing import (
    DAY,
    HOUR,
    MINUTE,
    MONTH,
    YEAR,
    instants,
    seconds_in,
    step_name,
)
from rainnet_geo.errors import InputError

_UNITS = {
    **dict.fromkeys(("s", "sec", "second"), (1, 0)),
    **dict.fromkeys(("min", "minute"), (MINUTE, 0)),
    **dict.fromkeys(("h", "hr", "hour", "hourly"), (HOUR, 0)),
    **dict.fromkeys(("d", "day", "daily"), (DAY, 0)),
    **dict.fromkeys(("ms", "month", "monthly"), (0, 1)),
    **dict.fromkeys(("ys", "year", "yearly"), (0, 12)),
}
_LONGEST = 10 * YEAR  # well beyond any use, and within the dates that pandas can hold
_SLACK = 1.1  # a reading may be so much longer than the step, as a day of 25 hours is


@dataclass(frozen=True)
class Step:
    """So many `seconds`, or else `months`. Whole days and months follow the local clock."""

    seconds: int
    months: int = 0

    @classmethod
    def named(cls, given: Any) -> Step:
        text = str(given).strip()
        if isinstance(given, datetime.timedelta | np.timedelta64):
            text = f"{pd.Timedelta(given).total_seconds():.15g}s"
        found = re.fullmatch(r"(\d{0,9}) ?([a-z]+)", text.lower(), re.A)
        name = found[2] if found and not text.endswith("ms") else ""  # which is milliseconds
        if found and (unit := _UNITS.get(name) or _UNITS.get(name.removesuffix("s"))):
            step = cls(*(int(found[1] or 1) * size for size in unit))
            if 0 < step.length <= _LONGEST and (step.seconds < DAY or not step.seconds % DAY):
                return step
        raise InputError(
            f"There is no step {given!r} (step=, --step). Give one such as 5min, 1h, 1D or 1MS, "
            "or hour, day, month or year."
        )

    @property
    def length(self) -> int:
        """In seconds, for a usual month."""
        years, months = divmod(self.months, 12)
        return self.seconds or (MONTH * self.months if months else YEAR * years)

    def __str__(self) -> str:
        return step_name(self.length)

    def holds(self, lengths: NDArray) -> NDArray:
        """Which readings are no longer than a step."""
        return lengths <= _SLACK * self.length

    def edges(self, first: float, last: float, clock: Clock, gauges: int) -> NDArray:
        """Of the steps that reach from `first` to `last`, all in seconds since 1970."""
        if (count := (last - first) / self.length) * gauges > MAX_VALUES:
            raise InputError(
                f"{count:,.0f} steps of {self} by {gauges:,} gauges is beyond the limit of "
                f"{MAX_VALUES:,} values. Give a longer step (step=, --step), or fewer readings."
            )
        day_start = clock.day_start or pd.Timedelta(0)
        times = instants(np.array([first]))
        day = (clock.local(times) - day_start).normalize()
        if self.length < DAY:
            origin = seconds_in(clock.from_local(day + day_start, times))[0]
            origin += (first - origin) // self.seconds * self.seconds
            edges = origin + self.seconds * np.arange(count + 2)
        else:
            starts = self._dates(day[0], int(1.02 * count) + 3)  # months may be short of 30 days
            edges = seconds_in(clock.from_local(starts + day_start, times))
        return edges[: max(1, int(np.searchsorted(edges, last))) + 1]

    def _dates(self, day: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        if not self.months:
            return pd.date_range(day, periods=count, freq=f"{self.seconds // DAY}D", unit="s")
        first = pd.Timestamp(day.year, day.month - (day.month - 1) % self.months, 1)
        return pd.date_range(first, periods=count, freq=f"{self.months}MS", unit="s")

    def labels(self, edges: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return edges[1:] if self.length < DAY else edges[:-1]


def clock_time(given: Any) -> pd.Timedelta | None:
    """The option `day_start`, as the time since midnight."""
    if given is None:
        return None
    if isinstance(given, datetime.timedelta):
        given = str(datetime.timedelta(seconds=given.total_seconds()))
    found = re.fullmatch(r"([01]?\d|2[0-3])(?::([0-5]\d)(?::00)?)?", str(given).strip(), re.A)
    if found is None:
        raise InputError(
            f"{given!r} is not a clock time (day_start=, --day-start). Write it as 09:00."
        )
    return pd.Timedelta(hours=int(found[1]), minutes=int(found[2] or 0))


def own_day_start(starts: NDArray, lengths: NDArray, clock: Clock) -> pd.Timedelta | None:
    """When the days begin, if all the readings are of days or more from one clock time."""
    if _SLACK * lengths.min() < DAY:
        return None
    local = clock.local(instants(np.unique(starts)))
    times = (local - local.normalize()).unique()
    return times[0] if len(times) == 1 else None
