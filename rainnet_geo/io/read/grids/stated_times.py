"""What is stated of a grid's times: by the user, else by the files, else by their names."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rainnet_geo.data.intervals import Intervals
from rainnet_geo.data.timing.spacing import instants, seconds_in, snapped
from rainnet_geo.data.timing.step import Step
from rainnet_geo.errors import InputError
from rainnet_geo.io.read.grid_options import flag
from rainnet_geo.io.read.grids.names import dates_by_pattern, dates_in, interval_in
from rainnet_geo.io.read.grids.stack import Stack, stated_intervals

HOW = f"Give the first time and the step, as in '2020-06-01T01:00,1h' ({flag('times')})."


@dataclass(frozen=True, eq=False)
class Stated:
    """What is known of the steps, in the files' order."""

    times: pd.DatetimeIndex | None = None
    intervals: Intervals | None = None
    step: Step | None = None
    named_for: str | None = None  # the day, month or year of a date that has no clock
    note: str | None = None


def stated_times(stacks: list[Stack], origin: str, given: Any) -> Stated:
    if given is None:
        return _stated_by_files(stacks)
    if isinstance(given, str) and "%" in given:
        pattern, _, rest = given.rpartition(",")
        step = _as_step(rest) if pattern else None
        times, named_for = dates_by_pattern(names_of(stacks), pattern if step else given)
        return Stated(times, step=step, named_for=named_for)
    stated = _stated_by_user(given, sum(map(len, stacks)), origin)
    if stated.times is not None or stated.intervals is not None:
        return stated
    own = _stated_by_files(stacks)
    if own.times is None and own.intervals is None:
        raise InputError(f"{origin} has no times. {HOW}")
    times = labels_of(own.intervals, None) if own.times is None and own.intervals else own.times
    return Stated(times, step=stated.step, note=own.note)


def names_of(stacks: list[Stack]) -> list[str]:
    return [name for stack in stacks for name in stack.names or [""] * len(stack)]


def _stated_by_files(stacks: list[Stack]) -> Stated:
    def joined(parts: list[Any]) -> pd.DatetimeIndex | None:
        return None if any(part is None for part in parts) else parts[0].append(parts[1:])

    times = joined([stack.times for stack in stacks])
    start = joined([stack.intervals and stack.intervals.start for stack in stacks])
    end = joined([stack.intervals and stack.intervals.end for stack in stacks])
    if start is not None and (times is None or not stacks[0].is_scanned or _adjoin(start, end)):
        return Stated(times, stated_intervals(start, end))
    steps = {stack.step for stack in stacks}
    step = steps.pop() if len(steps) == 1 else None
    if times is not None:
        # A date that xarray or GDAL gives as midnight may be a day or a month in the file's name.
        named = dates_in(names_of(stacks)) if len(times) == 1 else None
        if named and named[0].equals(times):
            return Stated(times, step=step, named_for=named[1])
        return _on_round_times(Stated(times, step=step))
    if any(stack.months for stack in stacks):
        return Stated()
    names, note = names_of(stacks), "times taken from names"
    if all(edges := [interval_in(name) for name in names]):
        return Stated(intervals=stated_intervals(*zip(*edges, strict=True)), note=note)
    if dates := dates_in(names):
        return _on_round_times(Stated(dates[0], step=step, named_for=dates[1], note=note))
    return Stated()


def _on_round_times(stated: Stated) -> Stated:
    """A radar's scans come some seconds early or late."""
    distinct, order = np.unique(seconds_in(stated.times), return_inverse=True)
    if np.array_equal(moved := snapped(distinct), distinct):
        return stated
    note = ", ".join(filter(None, (stated.note, "times moved to their round step")))
    return replace(stated, times=instants(moved[order]), note=note)


def _adjoin(start: pd.DatetimeIndex, end: Any) -> bool:
    """Whether scans fill the time between them. If not, a rate holds for the whole step."""
    gaps = np.sort(start)[1:] - np.sort(end)[:-1]
    return not len(gaps) or gaps.min() == np.timedelta64(0, "s")


def _as_step(value: Any) -> Step | None:
    try:
        return Step.named(value)
    except InputError:
        return None


def _stated_by_user(given: Any, count: int, origin: str) -> Stated:
    """A time for each step, or the first, with or without the step after them; or intervals."""
    given = given.split(",") if isinstance(given, str) else given
    try:
        entries = list(np.asarray(given) if hasattr(given, "dims") else given)
    except TypeError:
        entries = [given]
    step = _as_step(entries[-1]) if entries else None
    if step is not None and len(entries) == 1:
        return Stated(step=step)
    index = pd.Index(entries[:-1] if step else entries)
    try:
        if isinstance(index, pd.PeriodIndex):
            stated = Stated(intervals=stated_intervals(index.start_time, (index + 1).start_time))
        elif isinstance(index, pd.IntervalIndex):
            stated = Stated(intervals=stated_intervals(_utc(index.left), _utc(index.right)))
        else:
            times = _utc(index)
            if step is not None and len(times) == 1:
                times = pd.date_range(times[0], periods=count, freq=length_of(step)).as_unit("ns")
            named = dates_in(entries) if count == 1 and isinstance(entries[0], str) else None
            step = step or (_as_step(getattr(given, "freqstr", None)) if count == 1 else None)
            stated = Stated(times, step=step, named_for=named[1] if named else None)
    except ValueError, TypeError, OverflowError:
        raise InputError(f"The grid's times are not dates such as 2020-06-01. {HOW}") from None
    if (found := len(stated.intervals or stated.times)) != count:  # type: ignore[arg-type]
        raise InputError(f"{origin} has {count:,} steps, but {found:,} times were given. {HOW}")
    return stated


def _utc(index: pd.Index) -> pd.DatetimeIndex:
    if index.dtype.kind in "fiub":
        raise ValueError
    stamps = [entry.strip() if isinstance(entry, str) else entry for entry in index]
    times = pd.to_datetime(stamps, format="ISO8601", utc=True).tz_convert(None).as_unit("ns")
    if times.hasnans:
        raise ValueError
    return times


def length_of(step: Step) -> Any:
    """As something to add to a time."""
    return pd.DateOffset(months=step.months) if step.months else pd.Timedelta(seconds=step.seconds)


def labels_of(intervals: Intervals, times: pd.DatetimeIndex | None) -> pd.DatetimeIndex:
    """The files' own times if they name one end throughout, and else those of the rule."""
    if times is not None and ((times == intervals.start).all() or (times == intervals.end).all()):
        return times
    return intervals.start if intervals.are_days_or_longer else intervals.end
