"""A record's steps in words: what one is called, and how its time is written."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.record import step_seconds

_HOUR, _DAY = 3600, 86_400
_YEAR = 365.25 * _DAY
_EVEN = 0.1  # by this share a calendar month may be covered more or less than its due


@dataclass(frozen=True, eq=False)
class Calendar:
    """`times` is None for one event, and `seconds` where the times do not tell a step's length."""

    times: pd.Index | None
    seconds: float | None

    @classmethod
    def of(cls, times: pd.Index | None) -> "Calendar":
        return cls(times, step_seconds(times))

    @property
    def is_event(self) -> bool:
        return self.times is None or len(self.times) == 1

    @property
    def step(self) -> str:
        """A noun for one step, which takes an s in the plural."""
        seconds = self.seconds
        if seconds is None:
            return "event" if self.is_event else "step"
        for noun, least, most in (("year", 365, 366), ("month", 28, 31), ("day", 1, 1)):
            if least * _DAY <= seconds <= most * _DAY:
                return noun
        if seconds == _HOUR:
            return "hour"
        for unit, length in (("day", _DAY), ("hour", _HOUR), ("minute", 60)):
            if seconds % length == 0:
                return f"{seconds / length:.0f}-{unit} step"
        return "step"

    def when(self, time: Any) -> str:
        """A step's time, no finer than the steps are."""
        if not isinstance(time, pd.Timestamp):
            return str(time)
        if self.step in ("year", "month"):
            return str(time.year) if self.step == "year" else f"{time.month_name()} {time.year}"
        day = f"{time.day} {time.month_name()} {time.year}"
        within_day = self.seconds < _DAY if self.seconds else time != time.normalize()
        return f"{day} {time:%H:%M %Z}".strip() if within_day else day

    @property
    def period(self) -> str:
        if self.times is None:
            return "one event"
        return " to ".join(dict.fromkeys(map(self.when, (self.times.min(), self.times.max()))))

    def years(self, counted: NDArray) -> float | None:
        """The years that these steps add up to, if they are enough for a mean year.

        That takes two years, with no season over- or under-represented.
        """
        if not isinstance(self.times, pd.DatetimeIndex) or not self.seconds:
            return None
        per_year = {"year": 1.0, "month": 12.0}.get(self.step, _YEAR / self.seconds)
        years = float(counted.sum() / per_year)
        by_month = np.bincount(self.times.month[counted], minlength=13)[1:]
        even = self.step == "year" or np.ptp(by_month) <= 2 * _EVEN * by_month.mean()
        return years if years > 1.99 and even else None
