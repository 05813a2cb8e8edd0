"""The interval of each step of a grid: from the options, else the files, else their names."""

import re
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.tseries.frequencies import to_offset

from rainnet_geo.data.intervals import DAY, Intervals
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.grid_options import GridOptions, flag
from rainnet_geo.io.read.grids.names import dates_by_pattern, dates_in, interval_in, months_in
from rainnet_geo.io.read.grids.stack import Stack, stated_intervals

MAX_STEPS = 5_000_000  # nearly fifty years of five minutes
_STEP = re.compile(r"(\d*) ?(s|min|minutes?|h|hours?|d|days?|ms|months?|ys|years?)", re.I)
_ALIASES = {"s": "s", "mi": "min", "h": "h", "d": "D", "m": "MS", "y": "YS"}
_IRREGULAR = 4  # times this many common steps apart, at the least, are not a series with gaps
_HOW = f"Give the first time and the step, as in '2020-06-01T01:00,1h' ({flag('times')})."


@dataclass(frozen=True, eq=False)
class Timing:
    """Step `i` of the result is step `order[i]` of the files, less step `earlier[i]` unless -1.

    A climatology has no `times`. One step whose length is unknown has no `intervals`.
    """

    order: NDArray
    earlier: NDArray | None = None
    times: pd.DatetimeIndex | None = None
    intervals: Intervals | None = None
    seconds: NDArray | None = None  # of each step of the files
    notes: tuple[str, ...] = ()  # what was assumed
    stated: bool = False  # the files give the intervals


@dataclass(frozen=True, eq=False)
class _Told:
    """What is known of the steps, in the files' order."""

    times: pd.DatetimeIndex | None = None
    intervals: Intervals | None = None
    step: Any = None
    named_for: str | None = None  # the day, month or year of a date that has no clock
    note: str | None = None


def timing_of(stacks: list[Stack], origin: str, options: GridOptions) -> Timing:
    count = sum(map(len, stacks))
    if count > MAX_STEPS:
        raise InputError(
            f"{origin} has {count:,} steps, and the limit is {MAX_STEPS:,}. Give a shorter period."
        )
    word = options.times.strip().lower() if isinstance(options.times, str) else None
    told = _Told() if word in ("none", "months") else _told(stacks, origin, options.times)
    if told.times is None and told.intervals is None:
        return _climatology(stacks, origin, word)
    clock, notes = stacks[0].clock, [told.note] if told.note else []
    if told.intervals is not None:
        intervals: Intervals | None = replace(told.intervals, clock=clock)
        _check_label(told, origin, options.label)
    else:
        intervals = _from_times(told, stacks[0], origin, options.label)
        if intervals is not None and options.label is None and not stacks[0].is_result:
            side = "end" if (intervals.end == told.times).all() else "start"
            notes.append(f"each time taken as the {side} of its step")
    if intervals is None:
        return Timing(np.arange(1), times=told.times, notes=tuple(notes))
    timing = _in_order(intervals, told.times, stacks)
    return replace(timing, notes=(*notes, *timing.notes), stated=told.intervals is not None)


def _told(stacks: list[Stack], origin: str, given: Any) -> _Told:
    if given is None:
        return _told_by_files(stacks)
    if isinstance(given, str) and "%" in given:
        pattern, _, rest = given.rpartition(",")
        step = _as_step(rest) if pattern else None
        times, named_for = dates_by_pattern(_names(stacks), pattern if step else given)
        return _Told(times, step=step, named_for=named_for)
    told = _told_by_user(given, sum(map(len, stacks)), origin)
    if told.times is not None or told.intervals is not None:
        return told
    own = _told_by_files(stacks)
    if own.times is None and own.intervals is None:
        raise InputError(f"{origin} has no times. {_HOW}")
    times = _labels(own.intervals, None) if own.times is None and own.intervals else own.times
    return _Told(times, step=told.step, note=own.note)


def _names(stacks: list[Stack]) -> list[str]:
    return [name for stack in stacks for name in stack.names or [""] * len(stack)]


def _told_by_files(stacks: list[Stack]) -> _Told:
    def joined(parts: list[Any]) -> pd.DatetimeIndex | None:
        return None if any(part is None for part in parts) else parts[0].append(parts[1:])

    times = joined([stack.times for stack in stacks])
    start = joined([stack.intervals and stack.intervals.start for stack in stacks])
    end = joined([stack.intervals and stack.intervals.end for stack in stacks])
    if start is not None:
        return _Told(times, stated_intervals(start, end))
    steps = {stack.step for stack in stacks}
    step = steps.pop() if len(steps) == 1 else None
    if times is not None:
        # A date that xarray or GDAL gives as midnight may be a day or a month in the file's name.
        named = dates_in(_names(stacks)) if len(times) == 1 else None
        return _Told(
            times, step=step, named_for=named[1] if named and named[0].equals(times) else None
        )
    if any(stack.months for stack in stacks):
        return _Told()
    names, note = _names(stacks), "times taken from names"
    if all(edges := [interval_in(name) for name in names]):
        return _Told(intervals=stated_intervals(*zip(*edges, strict=True)), note=note)
    if dates := dates_in(names):
        return _Told(dates[0], step=step, named_for=dates[1], note=note)
    return _Told()


def _as_step(value: Any) -> Any:
    if isinstance(value, timedelta | np.timedelta64):
        return to_offset(pd.Timedelta(value)) if pd.Timedelta(value) > pd.Timedelta(0) else None
    found = _STEP.fullmatch(value.strip()) if isinstance(value, str) else None
    if not found or not int(found[1] or 1):
        return None
    unit = found[2].lower()
    return to_offset(f"{found[1]}{_ALIASES.get(unit[:2]) or _ALIASES[unit[0]]}")


def _told_by_user(given: Any, count: int, origin: str) -> _Told:
    """A time for each step, or the first, with or without the step after them; or intervals."""
    given = given.split(",") if isinstance(given, str) else given
    try:
        entries = list(np.asarray(given) if hasattr(given, "dims") else given)
    except TypeError:
        entries = [given]
    step = _as_step(entries[-1]) if entries else None
    if step is not None and len(entries) == 1:
        return _Told(step=step)
    index = pd.Index(entries[:-1] if step else entries)
    try:
        if isinstance(index, pd.PeriodIndex):
            told = _Told(intervals=stated_intervals(index.start_time, (index + 1).start_time))
        elif isinstance(index, pd.IntervalIndex):
            told = _Told(intervals=stated_intervals(_utc(index.left), _utc(index.right)))
        else:
            times = _utc(index)
            if step is not None and len(times) == 1:
                times = _series(times[0], step, count)
            named = dates_in(entries) if count == 1 and isinstance(entries[0], str) else None
            step = step or (getattr(given, "freq", None) if count == 1 else None)
            told = _Told(times, step=step, named_for=named[1] if named else None)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"The grid's times are not dates such as 2020-06-01. {_HOW}") from None
    if (found := len(told.intervals or told.times)) != count:  # type: ignore[arg-type]
        raise InputError(f"{origin} has {count:,} steps, but {found:,} times were given. {_HOW}")
    return told


def _utc(index: pd.Index) -> pd.DatetimeIndex:
    if index.dtype.kind in "fiub":
        raise ValueError
    stamps = [entry.strip() if isinstance(entry, str) else entry for entry in index]
    times = pd.to_datetime(stamps, format="ISO8601", utc=True).tz_convert(None).as_unit("ns")
    if times.hasnans:
        raise ValueError
    return times


def _length(step: Any) -> Any:
    """A step as something to add. pandas' own months would roll to the first of the month."""
    months = {"M": 1, "Q": 3, "Y": 12}.get(step.name[0])
    if months:
        return pd.DateOffset(months=months * step.n)
    return pd.Timedelta(pd.Timestamp(0) + step - pd.Timestamp(0))


def _series(first: pd.Timestamp, step: Any, count: int) -> pd.DatetimeIndex:
    return pd.date_range(first, periods=count, freq=_length(step)).as_unit("ns")


def _from_times(told: _Told, stack: Stack, origin: str, label: str | None) -> Intervals | None:
    times: Any = told.times
    step = told.step
    if step is None and (len(times) == 1 or told.named_for in ("MS", "YS")) and told.named_for:
        step = to_offset(told.named_for)
    if step is not None:
        length = _length(step)
        short = isinstance(length, pd.Timedelta) and length < DAY
        if label == "end" or (short and label is None):
            return Intervals(times - length, times, stack.clock)
        return Intervals(times, times + length, stack.clock)
    if len(times) == 1:
        return None
    distinct = times.unique().sort_values()
    if len(distinct) == 1:  # which is refused as a repeat, with the files' names
        return Intervals(times, times + DAY, stack.clock)
    gap = (distinct[1:] - distinct[:-1]).min()
    if gap >= 28 * DAY and distinct.day.isin((14, 15, 16, 17)).all():  # the middles of months
        months = times.to_period("M")
        return Intervals(months.start_time, (months + 1).start_time, stack.clock)
    usual: Any = Intervals.assumed(distinct, stack.clock)
    if (usual.end - usual.start).max() * _IRREGULAR < gap and not stack.is_result:
        raise InputError(
            f"{origin} has times that follow no regular step, so their intervals are unknown. "
            f"Give the step, such as '5min' ({flag('times')})."
        )
    return _relabelled(usual[distinct.get_indexer(times)], times, label)


def _relabelled(usual: Intervals, times: pd.DatetimeIndex, label: str | None) -> Intervals:
    """The intervals of the rule, or their neighbours if the times name the other end."""
    length = usual.end - usual.start
    if label == "start" and (usual.end == times).all():
        return Intervals(times, times + length, usual.clock)
    if label == "end" and (usual.start == times).all():
        months = 12 * (usual.end.year - times.year) + usual.end.month - times.month
        whole = (usual.end.day == times.day).all() and months.nunique() == 1
        back = pd.DateOffset(months=int(months[0])) if whole else length
        return Intervals(times - back, times, usual.clock)
    return usual


def _check_label(told: _Told, origin: str, label: str | None) -> None:
    if label and told.times is not None and (getattr(told.intervals, label) != told.times).any():
        warn(
            f"{origin} states its intervals, and its times are not their {label}s. The stated "
            f"ones were used, not the label ({flag('label')}). To replace them, give the step too "
            f"({flag('times')})."
        )


def _labels(intervals: Intervals, times: pd.DatetimeIndex | None) -> pd.DatetimeIndex:
    """The files' own times if they name one end throughout, and else those of the rule."""
    if times is not None and ((times == intervals.start).all() or (times == intervals.end).all()):
        return times
    return intervals.end if (intervals.end - intervals.start).max() < DAY else intervals.start


def _in_order(given: Intervals, times: pd.DatetimeIndex | None, stacks: list[Stack]) -> Timing:
    """Sorted. Totals that run on from one start, as a model's do, become their differences."""
    origins = np.repeat(np.arange(len(stacks)), [len(stack) for stack in stacks])
    order = np.lexsort((given.end, given.start))
    order = order[(given.end > given.start)[order]]  # a forecast begins with a total of no time
    if not len(order):
        raise InputError(f"{stacks[0].origin} has no step that lasts any time. {_HOW}")
    start, end = given.start[order], given.end[order]
    runs_on = np.r_[False, (start[1:] == start[:-1]) & (end[1:] > end[:-1])]
    before = np.arange(len(order)) - 1
    intervals = Intervals(start.where(~runs_on, end[before]), end, given.clock)
    if (overlaps := intervals.start[1:] < end[:-1]).any():
        at = int(overlaps.argmax())
        one, other = (
            f"{start[i]} to {end[i]} in {stacks[origins[order[i]]].origin}" for i in (at, at + 1)
        )
        raise InputError(
            f"Two steps of the grid overlap: {one}, and {other}. Give each period once, as with a "
            f"narrower pattern of names, or correct the times ({flag('times')})."
        )
    return Timing(
        order,
        np.where(runs_on, order[before], -1) if runs_on.any() else None,
        _labels(intervals, None if times is None else times[order]),
        intervals,
        (given.end - given.start).total_seconds().to_numpy(),
        ("running totals turned into amounts",) if runs_on.any() else (),
    )


def _climatology(stacks: list[Stack], origin: str, word: str | None) -> Timing:
    count = sum(map(len, stacks))
    if count == 1 and word != "months":
        return Timing(np.arange(1))
    if word == "none":
        raise InputError(f"{origin} has {count:,} steps, but a grid without time has one. {_HOW}")
    dated = [stack.times for stack in stacks if stack.times is not None]
    months = tuple(month for stack in stacks for month in stack.months or ())
    months = months or (tuple(m for times in dated for m in times.month) if word else ())
    if not months and count == 12 and not dated:
        months = months_in(_names(stacks)) or ()
        if not months and word is None:
            warn(
                f"{origin} has twelve steps without dates, which were taken as January to "
                f"December. If they are, say 'months' ({flag('times')}). If not, give the first "
                "time and the step there."
            )
        months = months or tuple(range(1, 13))
    if sorted(months) == list(range(1, 13)) and count == 12:
        return Timing(np.argsort(months))
    if months or word:
        raise InputError(
            f"{origin} has {count:,} steps, not the twelve months of a climatology. {_HOW}"
        )
    undated = next((s for s in stacks if s.times is None and not dates_in(s.names)), stacks[0])
    raise InputError(
        f"{undated.origin} does not state its times, and they are not in its name. {_HOW} A "
        "pattern for names, such as '%Y%j', also serves."
    )
