"""A record's steps in words: what one is called, how its time is written, and which are meant."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.intervals import DAY, Clock, Intervals
from rainnet_geo.data.steps import step_seconds
from rainnet_geo.design.wording import counted
from rainnet_geo.errors import InputError

_HOUR, _DAY = 3600, 86_400  # seconds
_EVEN = 0.1  # by this share a calendar month may be covered more or less than its due


class Years(NamedTuple):
    """So many of a `period`, which is "year" or a season such as "April to October"."""

    number: float
    period: str


@dataclass(frozen=True, eq=False)
class Calendar:
    """`times` is None for one event, and `seconds` where the times do not tell a step's length."""

    times: pd.Index | None
    seconds: float | None

    @classmethod
    def of(cls, times: pd.Index | None) -> Calendar:
        return cls(times, step_seconds(times) or None)  # events may start together

    @property
    def is_event(self) -> bool:
        return self.times is None or len(self.times) == 1

    @property
    def step(self) -> str:
        """A noun for one step, which takes an s in the plural."""
        return "step" if " " in self.length else self.length

    @property
    def length(self) -> str:
        """What follows "mm per": month, or 15 minutes."""
        seconds = self.seconds
        if seconds is None:
            return "event" if self.is_event else "step"
        for noun, least, most in (("year", 365, 366), ("month", 28, 31)):
            if least * _DAY <= seconds <= most * _DAY:
                return noun
        for unit, length in (("day", _DAY), ("hour", _HOUR), ("minute", 60), ("second", 1)):
            if seconds % length == 0:
                return counted(int(seconds // length), unit).removeprefix("1 ")
        return "step"

    def count(self, steps: int) -> str:
        """Such as 12 months, or 96 steps of 15 minutes."""
        return counted(steps, self.step) + (
            "" if self.step == self.length else f" of {self.length}"
        )

    def when(self, time: Any) -> str:
        """A step's time, no finer than the steps are."""
        if not isinstance(time, pd.Timestamp):
            return str(time)
        if time.tz is None and (zone := getattr(self.times, "tz", None)) is not None:
            time = time.tz_localize("UTC").tz_convert(zone)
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

    def years(self, included: NDArray) -> Years | None:
        """The years that these steps add up to, if they are enough for a mean year or season.

        That takes two years of nearly whole months, with none of them over- or under-represented.
        """
        if not isinstance(self.times, pd.DatetimeIndex) or not self.seconds:
            return None
        times = self.times[included]
        if self.seconds > 31 * _DAY:
            return Years(len(times), "year") if self.step == "year" and len(times) > 1 else None
        months = times.tz_localize(None).to_period("M")
        each = 1.0 if self.step == "month" else self.seconds / _DAY / months.days_in_month
        by_month = np.bincount(months.month - 1, np.broadcast_to(each, len(times)), 12)
        has = by_month > 0
        count = float(by_month[has].mean())
        starts = np.flatnonzero(has & ~np.roll(has, 1))
        whole = by_month.sum() >= (1 - _EVEN) * months.nunique()
        if (
            count < 1.99
            or np.ptp(by_month[has]) > 2 * _EVEN * count
            or not whole
            or len(starts) > 1
        ):
            return None
        if has.all():
            return Years(count, "year")
        ends = (starts[0], (starts[0] + has.sum() - 1) % 12)
        names = (pd.Timestamp(2000, month + 1, 1).month_name() for month in ends)
        return Years(count, " to ".join(dict.fromkeys(names)))


def at_time(values: Any, time: Any) -> tuple[Any, str]:
    """The step at `time`, or the steps in a longer period or a slice, and that in words."""
    if "time" not in values.coords and time is None:
        return values, ""
    if "time" not in values.dims and time is not None:
        raise InputError("This has only one step, so there is no time to choose. Leave out time=.")
    times, steps = local_times(values), Intervals.of(values)
    calendar = Calendar.of(times)
    # Text is on the local clock, but a time that is taken from the record is in UTC.
    ends = (time.start, time.stop) if isinstance(time, slice) else (time,)
    if any(isinstance(end, str) for end in ends) and "timezone" in values["time"].attrs:
        values = values.assign_coords(time=("time", times, values["time"].attrs))
    if time is not None:
        try:
            values = values.sel(time=time)
        except KeyError, TypeError, ValueError:
            values = values.isel(time=[])
    if not len(chosen := local_times(values)):
        raise InputError(f"There is no step at {time!r}. The steps run from {calendar.period}.")
    if len(chosen) == 1:
        step = None if steps is None else steps[np.asarray(times == chosen[0])]
        return values, _period_of(values, step) or calendar.when(chosen[0])
    return values, f"mean of {calendar.count(len(chosen))}"


def local_times(values: xr.DataArray | xr.Dataset) -> pd.Index:
    """In the zone that a record remembers, since a local day may begin on another date in UTC."""
    time = values["time"] if "time" in values.dims else values["time"].expand_dims("time")
    times, zone = time.get_index("time"), Clock.of(time).timezone
    if zone is None or not isinstance(times, pd.DatetimeIndex):
        return times
    return (times if times.tz else times.tz_localize("UTC")).tz_convert(zone)


def _period_of(values: Any, step: Intervals | None) -> str:
    """The days of a storm, season or water year, which its start alone would misname."""
    if step is None or step.start.hasnans:
        return ""
    start, end = step.clock.local(step.start)[0], step.clock.local(step.end)[0]
    is_year = end == start + pd.DateOffset(years=1)
    if (is_year and start.dayofyear > 1) or ("span" in values.coords and end - start > DAY):
        last = end - DAY if end.time() == start.time() else end
        return Calendar(pd.DatetimeIndex([start, last]), None).period
    return ""
