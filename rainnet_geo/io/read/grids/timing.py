"""The interval of each step of a grid, and their order; or the months of a climatology."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.intervals import DAY, Clock, Intervals
from rainnet_geo.data.timing.step import Step
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.grid_options import GridOptions, flag
from rainnet_geo.io.read.grids.names import dates_in, months_in
from rainnet_geo.io.read.grids.stack import Stack
from rainnet_geo.io.read.grids.stated_times import (
    HOW,
    Stated,
    labels_of,
    length_of,
    names_of,
    stated_times,
)

MAX_STEPS = 5_000_000  # nearly fifty years of five minutes
_IRREGULAR = 4  # times this many common steps apart, at the least, are not a series with gaps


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
    stated: bool = False  # the files give the intervals, or their length


def timing_of(stacks: list[Stack], origin: str, options: GridOptions) -> Timing:
    count = sum(map(len, stacks))
    if count > MAX_STEPS:
        raise InputError(
            f"{origin} has {count:,} steps, and the limit is {MAX_STEPS:,}. Give a shorter period."
        )
    word = options.times.strip().lower() if isinstance(options.times, str) else None
    stated = Stated() if word in ("none", "months") else stated_times(stacks, origin, options.times)
    if stated.times is None and stated.intervals is None:
        return _climatology(stacks, origin, word)
    clock, notes = stacks[0].clock, [stated.note] if stated.note else []
    if stated.intervals is not None:
        intervals: Intervals | None = replace(stated.intervals, clock=clock)
        _check_label(stated, origin, options.label)
    else:
        label = options.label or stacks[0].label
        intervals = _from_times(stated, stacks[0], origin, label)
        if intervals is not None and label is None:
            side = "end" if (intervals.end == stated.times).all() else "start"
            notes.append(f"each time taken as the {side} of its step")
    if intervals is None:
        return Timing(np.arange(1), times=stated.times, notes=tuple(notes))
    is_stated = stated.intervals is not None or stacks[0].step is not None
    timing = _in_order(intervals, stated.times, stacks)
    return replace(timing, notes=(*notes, *timing.notes), stated=is_stated)


def _from_times(stated: Stated, stack: Stack, origin: str, label: str | None) -> Intervals | None:
    times: Any = stated.times
    step = stated.step
    if step is None and (len(times) == 1 or stated.named_for in ("MS", "YS")) and stated.named_for:
        step = Step.named(stated.named_for)
        if stated.named_for == "D" and times[0].day == 1:
            warn(
                f"{origin} is dated {times[0]:%Y-%m-%d}, and was taken as the rain of that day. If "
                f"it is that of the month, give the step '1MS' ({flag('times')})."
            )
    if step is not None:
        return _of_step(times, step, stack.clock, label)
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
    usual = usual[distinct.get_indexer(times)]
    return usual.named_by(label, times) if label else usual


def _of_step(times: pd.DatetimeIndex, step: Step, clock: Clock, label: str | None) -> Intervals:
    length, short = length_of(step), step.length < DAY.total_seconds()
    ends = label == "end" or (short and label is None)
    length = -length if ends else length
    other = times + length if short else clock.from_local(clock.local(times) + length, times)
    return Intervals(other, times, clock) if ends else Intervals(times, other, clock)


def _check_label(stated: Stated, origin: str, label: str | None) -> None:
    if (
        label
        and stated.times is not None
        and (getattr(stated.intervals, label) != stated.times).any()
    ):
        warn(
            f"{origin} states its intervals, and its times are not their {label}s. The stated "
            f"ones were used, not the label ({flag('label')}). To replace them, give the step too "
            f"({flag('times')})."
        )


def _in_order(given: Intervals, times: pd.DatetimeIndex | None, stacks: list[Stack]) -> Timing:
    """Sorted. Totals that run on from one start, as a model's do, become their differences."""
    origins = np.repeat(np.arange(len(stacks)), [len(stack) for stack in stacks])
    order = np.lexsort((given.end, given.start))
    order = order[(given.end > given.start)[order]]  # a forecast begins with a total of no time
    if not len(order):
        raise InputError(f"{stacks[0].origin} has no step that lasts any time. {HOW}")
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
        labels_of(intervals, None if times is None else times[order]),
        intervals,
        (given.end - given.start).total_seconds().to_numpy(),
        ("running totals turned into amounts",) if runs_on.any() else (),
    )


def _climatology(stacks: list[Stack], origin: str, word: str | None) -> Timing:
    count = sum(map(len, stacks))
    if count == 1 and word != "months":
        return Timing(np.arange(1))
    if word == "none":
        raise InputError(f"{origin} has {count:,} steps, but a grid without time has one. {HOW}")
    dated = [stack.times for stack in stacks if stack.times is not None]
    months = tuple(month for stack in stacks for month in stack.months or ())
    months = months or (tuple(m for times in dated for m in times.month) if word else ())
    if not months and count == 12 and not dated:
        months = months_in(names_of(stacks)) or ()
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
            f"{origin} has {count:,} steps, not the twelve months of a climatology. {HOW}"
        )
    undated = next((s for s in stacks if s.times is None and not dates_in(s.names)), stacks[0])
    raise InputError(
        f"{undated.origin} does not state its times, and they are not in its name. {HOW} A "
        "pattern for names, such as '%Y%j', also serves."
    )
