"""Saying what was understood, and what about it is odd."""

from collections import Counter

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.timing.spacing import (
    DAY,
    HOUR,
    commonest,
    nominal,
    seconds_in,
    step_name,
    usual_step,
)
from rainnet_geo.errors import listing, warn
from rainnet_geo.io.conventions import iso_times
from rainnet_geo.io.read.meaning.flags import warn_of_flags
from rainnet_geo.io.read.meaning.readings import Readings
from rainnet_geo.io.read.messages import flag, inform
from rainnet_geo.io.read.options import LABELS
from rainnet_geo.io.read.record.joining import Joined


def log_summary(parts: list[Readings], joined: Joined) -> None:
    values, times = joined.values, joined.times
    source = parts[0].origin if len(parts) == 1 else f"{len(parts):,} tables"
    forms = listing(dict.fromkeys(part.form for part in parts), 3)
    units = " and ".join(dict.fromkeys(part.unit.name for part in parts))
    when, due = "one event", values.size
    period = None
    if times is not None:
        first, last = iso_times(times[:2].append(times[-1:]))[[0, -1]]
        step, absent = _step_and_absent(joined, seconds_in(times))
        period = _period(joined, step)
        due += absent * values.shape[1]
        when = f"one step at {first}"
        if step and len(times) > 1:
            when = f"{len(times):,} steps of {step_name(step)} from {first} to {last}"
        when += " UTC" if joined.zoned else ""
    count = int(np.isfinite(values).sum())
    gauges = f"{values.shape[1]:,} gauge{'s' * (values.shape[1] != 1)}"
    missing = f"{1 - count / due:.1%}" if count < due else "0%"
    amounts = f"unit {units}; {count:,} readings, {missing} missing"
    if flagged := sum((part.flagged for part in parts), Counter[str]()):
        warn_of_flags(flagged)
        amounts += "; left out as flagged: " + listing(f"{n:,} {k}" for k, n in flagged.items())
    said = f"Read {source} ({forms}): {gauges}, {when}; {amounts}.{_naming(joined)}"
    inform(said, extra={"period": period})


def _period(joined: Joined, step: float | None) -> dict[str, object] | None:
    """The summary's times as data, on the local clock, from which a program may word a title."""
    times, intervals = joined.times, joined.intervals
    if not isinstance(times, pd.DatetimeIndex):
        return None
    known = intervals is not None and not intervals.start.hasnans
    start, end = (intervals.start, intervals.end) if intervals and known else (times, times)
    first, last = joined.clock.local(start[:1].append(end[-1:]))
    return {
        "start": first.isoformat(timespec="seconds"),
        "end": last.isoformat(timespec="seconds"),
        "step": step_name(step) if step else "",
        "steps": len(times),
        "label": "end" if known and (end == times).all() else "start",
    }


def _step_and_absent(joined: Joined, seconds: NDArray) -> tuple[float | None, int]:
    """The usual step, and how many such the file lacks between its first time and its last."""
    step, intervals = usual_step(seconds), joined.intervals
    if intervals is not None and not intervals.start.hasnans:
        lengths = seconds_in(intervals.end) - seconds_in(intervals.start)
        step = commonest(nominal(np.where(abs(lengths - DAY) <= HOUR, DAY, lengths)))
        between = seconds_in(intervals.start[1:]) - seconds_in(intervals.end[:-1])
        return step, int(np.round(between.clip(0) / lengths.mean()).sum())
    return step, int((np.round(np.diff(seconds) / step) - 1).clip(0).sum()) if step else 0


def _naming(joined: Joined) -> str:
    """Which end of its step a time names, and the clock that days follow."""
    intervals, times, clock = joined.intervals, joined.times, joined.clock.attrs
    said = ""
    if intervals is not None and times is not None and not intervals.start.hasnans:
        ends = [end for end in LABELS if (getattr(intervals, end) == times).all()]
        if ends:
            said = f" Each time names the {ends[0]} of its step"
        else:
            first, last = iso_times(intervals.start[:1].append(intervals.end[:1]))
            said = f" The first step is from {first} to {last}"
        if joined.assumed and joined.bounded:
            said += "; the file's were assumed to name the end, or for a day or more the start"
        said += " (assumed)." if joined.assumed and not joined.bounded else "."
    if "day_start" in clock:
        said += f" Days begin at {clock['day_start']}."
    if "timezone" in clock:
        said += f" Days and months are those of {clock['timezone']}."
    return said


def warn_of_oddities(values: NDArray, ids: NDArray) -> None:
    sample = np.unique(np.linspace(0, len(ids) - 1, 20).astype(int))
    held = [np.flatnonzero(np.isfinite(values[:, gauge])) for gauge in sample]
    if len(values) > 2 and len(ids) > 2 and all(len(rows) <= 1 for rows in held):
        warn(
            "Each gauge has one reading, at a time of its own. If they are one event, give the "
            f"layout event ({flag('layout')}); if not, name the gauges' column "
            f"({flag('gauge_column')})."
        )
