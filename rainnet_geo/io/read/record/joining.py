"""Readings from any number of tables, joined to one array of times by gauges."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.record import gauge_ids
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.meaning.readings import Readings, in_mm
from rainnet_geo.io.read.meaning.times import DAY, Times, instants, seconds_since_1970
from rainnet_geo.io.read.messages import flag, inform
from rainnet_geo.io.read.words.dates import read_clock

MAX_VALUES = 1_000_000_000  # times by gauges: 8 GB, which is about what a laptop can hold
_SECONDS = {"year": 365 * DAY, "month": 30 * DAY, "day": DAY, "hour": 3600, "minute": 60}


def join(parts: list[Readings]) -> tuple[NDArray, pd.DatetimeIndex | None, NDArray]:
    """Values `(steps, gauges)` in mm per step, their sorted times and their gauges' ids."""
    _check_alike(parts)
    parts = [_per_step(part) for part in parts]
    labels = pd.unique(np.concatenate([part.ids for part in parts]))
    labels = labels if len(parts) == 1 and parts[0].ordered else np.sort(labels)
    ids = pd.Index(gauge_ids(labels, parts[0].origin), dtype=object)
    dated = [part.times.seconds for part in parts if part.times is not None]
    seconds = np.unique(np.concatenate(dated)) if dated else np.zeros(1)
    seconds = seconds[np.isfinite(seconds)]
    if len(seconds) * len(ids) > MAX_VALUES:
        raise InputError(
            f"{len(seconds):,} times by {len(ids):,} gauges is beyond the limit of {MAX_VALUES:,} "
            "values. Sum the gauges to common steps, or read fewer files at once."
        )
    values = np.full(len(seconds) * len(ids), np.nan)
    given = 0
    for part in parts:
        for cells, slots in _slots(part, seconds, ids):
            amounts, earlier = part.values.ravel()[cells], values[slots]
            values[slots] = amounts
            clash = (values[slots] != amounts) | (np.abs(earlier - amounts) > 1e-9)
            if clash.any():
                raise _conflict(parts, seconds, ids, int(slots[clash.argmax()]))
            given += len(cells)
    if repeats := given - np.isfinite(values).sum():
        warn(f"{repeats:,} readings are given twice with the same amount, and were kept once.")
    return values.reshape(-1, len(ids)), instants(seconds) if dated else None, ids.to_numpy()


def usual_step(seconds: NDArray) -> float | None:
    """The commonest gap between times, with any month counted as 30 days."""
    gaps = np.diff(np.unique(seconds[np.isfinite(seconds)]))
    gaps[(gaps > 27 * DAY) & (gaps < 32 * DAY)] = 30 * DAY
    gaps[(gaps > 364 * DAY) & (gaps < 367 * DAY)] = 365 * DAY
    lengths, counts = np.unique(gaps, return_counts=True)
    return float(lengths[counts.argmax()]) if len(gaps) else None


def _slots(part: Readings, seconds: NDArray, ids: pd.Index) -> Iterator[tuple[NDArray, NDArray]]:
    """The flat indices of the readings, and where each goes, a block of rows at a time."""
    shape = part.values.shape
    columns, gauges = ids.get_indexer(part.ids), np.broadcast_to(part.gauges, shape)
    width = max(1, part.values[:1].size)
    step = max(1, (1 << 19) // width)
    rows = np.searchsorted(seconds, part.times.seconds if part.times else [0]) * len(ids)
    times = np.broadcast_to(part.times.codes if part.times else 0, shape)
    for start in range(0, shape[0], step):
        block = slice(start, start + step)
        held = ~np.isnan(part.values[block])
        slots = rows[times[block][held]] + columns[gauges[block][held]]
        yield np.flatnonzero(held) + start * width, slots


def _conflict(parts: list[Readings], seconds: NDArray, ids: pd.Index, slot: int) -> InputError:
    found: dict[float, str] = {}
    for part in parts:
        for cells, slots in _slots(part, seconds, ids):
            for cell in cells[slots == slot][:9999].tolist():
                found.setdefault(part.values.flat[cell], part.place(cell))
    (first, here), (second, there) = list(found.items())[:2]
    when = f" at {instants(seconds)[slot // len(ids)]}".removesuffix(" 00:00:00")
    return InputError(
        f"Two readings{when if parts[0].times else ''} differ: {first:g} mm ({here}) and "
        f"{second:g} mm ({there}). Remove one. If they are different gauges, name the column that "
        f"tells them apart ({flag('gauge_column')}); if different variables, the one of rainfall "
        f"({flag('value_column')}); if the clocks went back, give the zone ({flag('timezone')})."
    )


def _check_alike(parts: list[Readings]) -> None:
    """Hourly amounts beside daily ones would be taken for the same thing."""
    zone = f"Give the latter's ({flag('timezone')})."
    for kind, trait, remedy in (
        ("times", [p.times is not None for p in parts], "Read them apart."),
        ("a time zone", [bool(p.times and p.times.zoned) for p in parts], zone),
    ):
        if any(trait) and not all(trait):
            raise InputError(
                f"{parts[trait.index(True)].origin} has {kind}, but "
                f"{parts[trait.index(False)].origin} has none. {remedy}"
            )
    steps = {step: p.origin for p in parts if p.times and (step := _steady_step(p.times.seconds))}
    if len(steps) > 1:
        short, long = min(steps), max(steps)
        raise InputError(
            f"{steps[short]} has steps of {step_name(short)}, but {steps[long]} has steps of "
            f"{step_name(long)}. Sum them to one step, or read them apart."
        )


def _steady_step(seconds: NDArray) -> float | None:
    """The step, if the times keep to it too well for it to be an accident of gaps."""
    seconds = np.unique(seconds[np.isfinite(seconds)])
    step = usual_step(seconds)
    if step is None or len(seconds) < 6:
        return None
    gaps = np.diff(seconds) / step
    return step if gaps.min() > 0.9 and np.mean(gaps < 1.1) > 0.8 else None


def step_name(seconds: float) -> str:
    name = next((name for name, size in _SECONDS.items() if seconds % size == 0), "second")
    count = int(seconds // _SECONDS.get(name, 1))
    return f"{count} {name}{'s' * (count != 1)}"


def _per_step(part: Readings) -> Readings:
    """A rate times the length of its step."""
    if part.unit.per is None:
        return part
    seconds = np.zeros(1) if part.times is None else part.times.seconds
    step, gaps = usual_step(seconds), np.diff(np.unique(seconds[np.isfinite(seconds)]))
    if part.times is None or step is None or np.mean(np.abs(gaps / step - 1) < 0.1) <= 0.5:
        if part.unit.per == DAY and not np.any(gaps % DAY):
            return part
        raise InputError(
            f"{part.origin} is in {part.unit.name}, but its times do not tell how long a step is. "
            f"If the readings are amounts per step, say so ({flag('units')})."
        )
    lengths: float | NDArray = step
    if step == 30 * DAY:
        months = instants(np.nan_to_num(part.times.seconds)).days_in_month.to_numpy()
        lengths = DAY * months[part.times.codes]
    if step != part.unit.per:
        inform("Rates in %s were turned to mm in steps of %s.", part.unit.name, step_name(step))
    return replace(part, values=in_mm(part.values, lengths / part.unit.per))


def in_utc(part: Readings, timezone: Any) -> Readings:
    """Of an hour that comes twice as the clocks go back, a gauge's first row is the earlier."""
    if timezone is None or part.times is None or part.times.zoned:
        return part
    zone, local = _zone(timezone), instants(part.times.seconds)
    summer = np.ones(len(local), dtype=bool)
    both = (local.tz_localize(zone, ambiguous=s, nonexistent="NaT") for s in (summer, ~summer))
    early, late = np.sort([seconds_since_1970(times) for times in both], axis=0)
    codes, gauges = (np.broadcast_to(c, part.values.shape) for c in (part.times.codes, part.gauges))
    skipped = np.isnan(early)[codes] & (part.values > 0)
    if skipped.any():
        raise InputError(
            f"{part.place(int(skipped.argmax()))}: {local[codes.flat[skipped.argmax()]]} never "
            f"came in {timezone}, since the clocks went forward. If the logger keeps standard "
            f"time, give its offset, such as +01:00 ({flag('timezone')})."
        )
    seconds, twice = early[codes], (late > early)[codes]
    newest_first = np.nansum(np.sign(np.diff(part.times.each().ravel()))) < 0
    pairs = pd.DataFrame({"time": codes[twice], "gauge": gauges[twice]})
    again = pairs.duplicated(keep="last" if newest_first else "first").to_numpy()
    seconds[twice] = np.where(again, late[codes[twice]], early[codes[twice]])
    values = np.where(np.isnan(seconds), np.nan, part.values)
    return replace(part, values=values, times=Times.of(seconds, zoned=True))


def period(times: pd.DatetimeIndex | None, start: Any, end: Any) -> slice:
    """The steps from `start` to `end`. A year, a month or a day counts whole."""
    if start is None and end is None:
        return slice(None)
    if times is None:
        raise InputError(
            f"The readings are one event, with no times to choose from ({flag('start')})."
        )
    first = 0 if start is None else int((times < _span(start, "start")[0]).sum())
    last = len(times) if end is None else int((times <= _span(end, "end")[1]).sum())
    if first >= last:
        raise InputError(
            f"There are no readings from {start or 'the start'} to {end or 'the end'}: they run "
            f"from {times[0]} to {times[-1]}. Change the period ({flag('start')}; {flag('end')})."
        )
    return slice(first, last)


def _zone(name: Any) -> datetime.tzinfo:
    if isinstance(name, datetime.tzinfo):
        return name
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        clock = read_clock(f"00:00 {name}")
    if clock is None or not clock[1]:
        raise InputError(
            f"{name!r} is not a known time zone ({flag('timezone')}). Give a name such as "
            "Europe/Rome, or an offset such as +01:00."
        )
    return datetime.timezone(datetime.timedelta(seconds=-clock[0]))


def _span(given: Any, option: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    text = str(given).strip()
    try:
        if re.fullmatch(r"\d{4}([-/]\d\d?){0,2}|\d{8}", text):
            span = pd.Period(text)
            return span.start_time, span.end_time
        instant = pd.to_datetime(text, format="ISO8601", utc=True).tz_convert(None)
        if pd.notna(instant):
            return instant, instant
    except (ValueError, OverflowError, AttributeError):
        pass
    raise InputError(
        f"{text!r} is not a year, month, day or time ({flag(option)}). Write it as 1990, 1990-06, "
        "1990-06-15 or 1990-06-15T08:00."
    )
