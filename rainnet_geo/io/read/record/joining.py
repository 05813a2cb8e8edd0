"""Readings from any number of tables, joined to one array of times by gauges."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.intervals import Clock, Intervals
from rainnet_geo.data.limits import MAX_VALUES
from rainnet_geo.data.record import gauge_ids
from rainnet_geo.data.timing.spacing import DAY, instants, step_name, usual_step
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.meaning.readings import Readings, in_mm
from rainnet_geo.io.read.messages import flag, inform


@dataclass(frozen=True, eq=False)
class Joined:
    """`values` `(steps, gauges)` in mm per step, with their sorted times and their gauges' ids."""

    values: NDArray
    times: pd.DatetimeIndex | None
    ids: NDArray
    clock: Clock = field(default_factory=Clock)
    intervals: Intervals | None = None
    bounded: bool = False
    """The intervals were made or stated one by one, and do not rest on the times being regular."""
    assumed: bool = True
    """Neither the file nor the user said which end of its interval a time names."""
    zoned: bool = False
    vouched: bool = False
    """The user has said what kind of readings these are."""
    accumulations: tuple[pd.DataFrame, ...] = ()
    """The totals of several steps that are not among the values."""

    def between(self, start: Any, end: Any) -> Joined:
        """The steps from `start` to `end`, on the local clock."""
        if start is None and end is None:
            return self
        if self.times is None:
            raise InputError(
                f"The readings are one event, with no times to choose from ({flag('start')})."
            )
        times, intervals = self.times, self.intervals
        dates = self._dates(times)
        rows = _period(times, dates, self.clock, start, end)
        if self.assumed and not self.bounded and not self.clock.attrs:
            # Nothing says that these times name ends, so they are chosen as they are written.
            by_interval, rows = rows, _period(times, times, self.clock, start, end)
            differ = np.setxor1d(np.r_[rows], np.r_[by_interval])
            if (self.values[differ] > 0).any():
                warn(
                    "The period was chosen by the times as written, but the rain at midnight is "
                    "taken to be of the day before. For whole days, say which end of its step a "
                    f"time names ({flag('label')})."
                )
        if rows.start >= rows.stop:
            raise InputError(
                f"There are no readings from {start or 'the start'} to {end or 'the end'}: they "
                f"run from {times[0]} to {times[-1]}. Change the period ({flag('start')}; "
                f"{flag('end')})."
            )
        if intervals is not None:
            rule = not self.bounded and intervals.same_as(Intervals.assumed(self.times, self.clock))
            intervals = None if rule and len(times[rows]) == 1 else intervals[rows]
        return replace(self, values=self.values[rows], times=self.times[rows], intervals=intervals)

    def among(self, columns: NDArray) -> Joined:
        if np.array_equal(columns, np.arange(len(self.ids))):
            return self
        return replace(self, values=self.values.take(columns, axis=1), ids=self.ids[columns])

    def _dates(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """For each step, a time on the date that its rain counts for."""
        steps, local = self.intervals, self.clock.local
        if steps is None or steps.start.hasnans:
            return local(times)
        if steps.are_days_or_longer:
            return local(times.where(steps.end - times >= pd.Timedelta(days=1), steps.start))
        middles = local(steps.start + (steps.end - steps.start) / 2)
        return middles - (self.clock.day_start or pd.Timedelta(0))


def ids_in(parts: list[Readings]) -> pd.Index:
    labels = pd.unique(np.concatenate([part.ids for part in parts]))
    labels = labels if len(parts) == 1 and parts[0].ordered else np.sort(labels)
    return pd.Index(gauge_ids(labels, parts[0].origin), dtype=object)


def join(parts: list[Readings]) -> Joined:
    """At the times that they have."""
    _check_one_step(parts)
    parts, ids = [_per_step(part) for part in parts], ids_in(parts)
    dated = [part.times.seconds for part in parts if part.times is not None]
    seconds = np.unique(np.concatenate(dated)) if dated else np.zeros(1)
    seconds = seconds[np.isfinite(seconds)]
    if len(seconds) * len(ids) > MAX_VALUES:
        raise InputError(
            f"{len(seconds):,} times by {len(ids):,} gauges is beyond the limit of {MAX_VALUES:,} "
            f"values. Bring the gauges to one step ({flag('step')}), or read fewer files at once."
        )
    in_order = len(parts) == 1 and _is_in_order(parts[0], seconds, ids)
    values = np.ascontiguousarray(parts[0].values) if in_order else _gathered(parts, seconds, ids)
    return Joined(values, instants(seconds) if dated else None, ids.to_numpy())


def _is_in_order(part: Readings, seconds: NDArray, ids: pd.Index) -> bool:
    """Whether it has a row for each time and a column for each gauge, as most wide files do."""
    if part.times is None or part.values.shape != (len(seconds), len(ids)):
        return False
    columns = np.atleast_2d(ids.get_indexer(part.ids)[part.gauges])
    by_gauge = np.array_equal(columns, [np.arange(len(ids))])
    return by_gauge and np.array_equal(part.times.each(), seconds[:, None])


def _gathered(parts: list[Readings], seconds: NDArray, ids: pd.Index) -> NDArray:
    """Each reading put in its place `(steps, gauges)`."""
    values = np.full(len(seconds) * len(ids), np.nan)
    given = 0
    for part in parts:
        for cells, slots in _slots(part, seconds, ids):
            amounts, earlier = part.values.ravel()[cells], values[slots]
            values[slots] = amounts
            clash = (values[slots] != amounts) | (np.abs(earlier - amounts) > 1e-9)
            if clash.any():
                row, column = divmod(int(slots[clash.argmax()]), len(ids))
                raise conflict(parts, seconds[row], ids[column])
            given += len(cells)
    if repeats := given - np.isfinite(values).sum():
        warn_of_repeats(repeats)
    return values.reshape(-1, len(ids))


def warn_of_repeats(count: int) -> None:
    warn(
        f"{count:,} readings are given twice with the same amount, and were kept once. If each row "
        "is a bucket's tip, say so (readings='tips', --readings tips)."
    )


def warn_of_jitter(moves: list[NDArray]) -> None:
    """Of times that were moved by so many seconds."""
    if count := sum(map(np.count_nonzero, moves)):
        most = max(np.abs(each).max(initial=0) for each in moves)
        warn(
            f"{count:,} times are up to {most:.0f} s off their step, and were moved to it. To "
            f"choose another step, give it ({flag('step')})."
        )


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


def conflict(parts: list[Readings], second: float, gauge: str) -> InputError:
    """The error for a gauge that has different readings at one time."""
    found: dict[float, str] = {}
    for part in parts:
        then = part.times.each() == second if part.times else True
        cells = (part.ids == gauge)[part.gauges] & then & ~np.isnan(part.values)
        for cell in np.flatnonzero(cells)[:9999].tolist():
            found.setdefault(part.values.flat[cell], part.place(cell))
    (one, here), (other, there) = list(found.items())[:2]
    when = f" at {pd.Timestamp(second, unit='s')}".removesuffix(" 00:00:00")
    return InputError(
        f"Two readings{when if parts[0].times else ''} differ: {one:g} mm ({here}) and "
        f"{other:g} mm ({there}). Remove one. If they are different gauges, name the column that "
        f"tells them apart ({flag('gauge_column')}); if different variables, the one of rainfall "
        f"({flag('value_column')}); if the clocks went back, give the zone ({flag('timezone')}); "
        f"if they are tips or a running total, say so ({flag('readings')})."
    )


def check_alike(parts: list[Readings]) -> None:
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


def _check_one_step(parts: list[Readings]) -> None:
    """Hourly amounts beside daily ones would be taken for the same thing."""
    steps = {step: p.origin for p in parts if p.times and (step := _steady_step(p.times.seconds))}
    if len(steps) > 1:
        short, long = min(steps), max(steps)
        raise InputError(
            f"{steps[short]} has steps of {step_name(short)}, but {steps[long]} has steps of "
            f"{step_name(long)}. Bring them to one step ({flag('step')}), or read them apart."
        )


def _steady_step(seconds: NDArray) -> float | None:
    """The step, if the times keep to it too well for it to be an accident of gaps."""
    seconds = np.unique(seconds[np.isfinite(seconds)])
    step = usual_step(seconds)
    if step is None or len(seconds) < 6:
        return None
    gaps = np.diff(seconds) / step
    return step if gaps.min() > 0.9 and np.mean(gaps < 1.1) > 0.8 else None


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


def _period(
    times: pd.DatetimeIndex, dates: pd.DatetimeIndex, clock: Clock, start: Any, end: Any
) -> slice:
    """A year, a month or a day goes by the steps' `dates`, and an instant by their `times`."""

    def beside(given: Any, option: str) -> tuple[pd.DatetimeIndex, pd.Timestamp]:
        when = _when(given, option)
        if isinstance(when, pd.Period):
            return dates, when.start_time if option == "start" else when.end_time
        return (times, when.tz_convert(None)) if when.tz else (clock.local(times), when)

    first = 0 if start is None else np.less(*beside(start, "start")).sum()
    stop = len(times) if end is None else np.less_equal(*beside(end, "end")).sum()
    return slice(int(first), int(stop))


def _when(given: Any, option: str) -> pd.Period | pd.Timestamp:
    text = str(given).strip()
    try:
        if re.fullmatch(r"\d{4}([-/]\d\d?){0,2}|\d{8}", text):
            return pd.Period(text)
        instant = pd.to_datetime(text, format="ISO8601")
        if pd.notna(instant):
            return instant
    except ValueError, OverflowError, AttributeError:
        pass
    raise InputError(
        f"{text!r} is not a year, month, day or time ({flag(option)}). Write it as 1990, 1990-06, "
        "1990-06-15 or 1990-06-15T08:00."
    )
