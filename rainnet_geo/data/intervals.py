"""A reading is the rain of an interval. This tells each step's, and the clock that days follow.

Times alone follow one rule: a step under a day is named by its end, and a longer one by its start.
Where that would mislead, a record or result has the coordinate `span`: each interval reaches from
its time to its time plus its span, which is negative if the time names the end. So it follows a
selection or a shift of the times, and goes when xarray resamples them. Where the times name neither
end, as the middle of an hour does, the coordinate `span_offset` is added to them first.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

SPANS = ("span", "span_offset")
DAY = pd.Timedelta(days=1)
_SHORTEST_MONTH = pd.Timedelta(days=28)
_USUAL_MONTH = pd.Timedelta(days=30.44)
_SUMMER_TIME = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Clock:
    """Days begin at `day_start` in `timezone`. With a zone, times that carry none are in UTC.

    Both are attributes of the coordinate `time`, as text.
    """

    timezone: str | None = None
    day_start: pd.Timedelta | None = None

    @classmethod
    def of(cls, time: xr.DataArray) -> Clock:
        start = time.attrs.get("day_start")
        day_start = None if start is None else pd.Timedelta(f"{start}:00")
        return cls(time.attrs.get("timezone"), day_start)

    @property
    def attrs(self) -> dict[str, str]:
        start = None if self.day_start is None else f"{pd.Timestamp(0) + self.day_start:%H:%M}"
        named = {"timezone": self.timezone, "day_start": start}
        return {name: value for name, value in named.items() if value is not None}

    def local(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """What the local clock showed."""
        if self.timezone is not None:
            times = (times if times.tz else times.tz_localize("UTC")).tz_convert(self.timezone)
        return times.tz_localize(None)

    def from_local(self, shown: pd.DatetimeIndex, like: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """When the local clock first showed these times, in the form of the times `like`."""
        if (zone := self.timezone or like.tz) is None:
            return shown
        first = np.ones(len(shown), dtype=bool)
        times = shown.tz_localize(zone, ambiguous=first, nonexistent="shift_forward")
        return times.tz_convert(like.tz)


@dataclass(frozen=True, eq=False)
class Intervals:
    """Step `i` holds the rain from `start[i]` to `end[i]`."""

    start: pd.DatetimeIndex
    end: pd.DatetimeIndex
    clock: Clock

    @classmethod
    def of(cls, value: xr.DataArray | xr.Dataset) -> Intervals | None:
        """Of a record or a result. None without dates, or for one time that has no span."""
        if "time" not in value.coords:
            return None
        time = value["time"] if value["time"].ndim else value["time"].expand_dims("time")
        times, clock = time.get_index("time"), Clock.of(time)
        if isinstance(times, pd.PeriodIndex):
            return cls(times.start_time, (times + 1).start_time, clock)
        if not isinstance(times, pd.DatetimeIndex):
            return None
        if "span" in value.coords and not value["span"].isnull().any():
            if "span_offset" in value.coords:
                times = times + np.broadcast_to(value["span_offset"].values, len(times))
            other = times + np.broadcast_to(value["span"].values, len(times))
            return cls(times.where(times < other, other), times.where(times > other, other), clock)
        return cls.assumed(times, clock)

    @classmethod
    def assumed(cls, times: pd.DatetimeIndex, clock: Clock) -> Intervals | None:
        """By the rule, for the longest step that all the times fit. Any of them may be absent."""
        if times.nunique() < 2:
            return None
        local, step = clock.local(times), _common_step(times)
        midnight, day_start = local.normalize(), local - local.normalize()
        if day_start.nunique() > 1:
            if (ends := _ends_of_days(times)) is not None:
                return cls(times, ends, clock)
            return (
                cls(times - step, times, clock) if step < DAY else cls(times, times + step, clock)
            )
        in_months = local.day.nunique() == 1 or local.is_month_end.all()
        if np.diff(np.unique(local)).min() >= _SHORTEST_MONTH and in_months:
            gaps = np.diff(12 * local.year + local.month)
            months = int(np.gcd.reduce(gaps))
            if not _recurs(months, gaps):
                months = 1 if months % 12 else 12
            # Any day may name a month, but its last day names the last month of a longer step.
            back = months - 1 if local.is_month_end.all() else 0
            start = midnight.to_period("M").shift(-back).start_time
            start += day_start[0] * int(local.day[0] == 1)
            end = start + pd.DateOffset(months=months)
        else:
            start, end = local, local + _common_step(local)
        return cls(clock.from_local(start, times), clock.from_local(end, times), clock)

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: slice | np.ndarray) -> Intervals:
        return Intervals(self.start[rows], self.end[rows], self.clock)

    @property
    def are_days_or_longer(self) -> bool:
        return bool((self.end - self.start >= DAY - _SUMMER_TIME).all())

    def named_by(self, label: str, times: pd.DatetimeIndex) -> Intervals:
        """These assumed intervals of `times`, if those name the `label`, "start" or "end"."""
        if label == "start" and (self.end == times).all():
            return Intervals(times, times + (self.end - self.start), self.clock)
        if label == "start" or not (self.start == times).all():
            return self
        start, end = self.clock.local(self.start), self.clock.local(self.end)
        length = end[0] - start[0]
        if length >= _SHORTEST_MONTH and (start.day == 1).all() and (end.day == 1).all():
            length = pd.DateOffset(months=round(length / _USUAL_MONTH))
        return Intervals(self.clock.from_local(start - length, times), times, self.clock)

    def put_on[Labelled: (xr.DataArray, xr.Dataset)](self, value: Labelled) -> Labelled:
        """`value`, which has a time for each of these, with what tells of them."""
        value = value.drop_vars(SPANS, errors="ignore")
        value = value.assign_coords(time=value["time"].assign_attrs(self.clock.attrs).variable)
        if self.same_as(Intervals.of(value)):
            return value
        time = value["time"] if value["time"].ndim else value["time"].expand_dims("time")
        times, length = time.get_index("time"), (self.end - self.start).to_numpy()
        told = {"span": np.where(times == self.end, -length, length)}
        if not ((times == self.end) | (times == self.start)).all():
            told = {"span": length, "span_offset": (self.start - times).to_numpy()}
        dims, shape = value["time"].dims, value["time"].shape
        return value.assign_coords({name: (dims, v.reshape(shape)) for name, v in told.items()})

    def same_as(self, other: Intervals | None) -> bool:
        return other is not None and bool(
            (other.start == self.start).all() and (other.end == self.end).all()
        )


def _common_step(times: pd.DatetimeIndex) -> pd.Timedelta:
    gaps, day = np.diff(times.asi8), DAY // pd.Timedelta(1, times.unit)
    step = int(np.gcd.reduce(gaps))
    if step > day and not _recurs(step, gaps):
        step = math.gcd(step, day)
    return pd.Timedelta(step, times.unit)


def _recurs(step: int, gaps: np.ndarray) -> bool:
    """A few events that were picked from a record fit a longer step than its own, by chance."""
    return bool((abs(gaps) == step).sum() > 1)


def _ends_of_days(times: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """If these are local days in UTC, which move by an hour with summer time."""
    gaps = times[1:] - times[:-1]
    near = abs(gaps - DAY) <= _SUMMER_TIME
    if gaps.min() < DAY - _SUMMER_TIME or np.mean(gaps == DAY) <= 0.5:
        return None
    if (times - times.normalize()).nunique() > 2:
        return None
    return times + gaps.where(near, DAY).append(pd.TimedeltaIndex([DAY]))
