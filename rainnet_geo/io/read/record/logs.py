"""Each gauge's own series of readings, and the interval of each."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.intervals import Clock, Intervals
from rainnet_geo.data.timing.spacing import (
    ALIKE,
    DAY,
    MONTH,
    alike,
    instants,
    nominal,
    seconds_in,
    steady_steps,
)
from rainnet_geo.io.read.meaning.readings import Readings
from rainnet_geo.io.read.record.joining import conflict

# A gap of more usual steps than this holds absent rows. The first is halfway to one absent row;
# the second is for gauges that keep no step, and is our choice.
REACH, _UNEVEN_REACH = 1.5, 4.0
_ROUNDING = 1e-9  # mm


@dataclass(frozen=True, eq=False)
class Log:
    """The readings of gauge number `gauge` in order of time, all in seconds since 1970.

    `bounds` `(2, readings)` are those that the file gives. `values` are mm per `per` seconds if
    that is given, and `unit` is the size in mm of the unit that they were written in. `files`
    numbers the table that each came from.
    """

    gauge: int
    seconds: NDArray
    values: NDArray
    files: NDArray
    bounds: NDArray | None
    label: str | None
    per: float | None
    unit: float

    def __len__(self) -> int:
        return len(self.seconds)

    def __getitem__(self, rows: NDArray | slice) -> Log:
        bounds = None if self.bounds is None else self.bounds[:, rows]
        kept = {name: getattr(self, name)[rows] for name in ("seconds", "values", "files")}
        return replace(self, bounds=bounds, **kept)

    @property
    def held(self) -> Log:
        return self[~np.isnan(self.values)]


@dataclass(frozen=True, eq=False)
class Amounts:
    """`values` mm fell from `start` to `end`, at a gauge whose step was then `step` seconds."""

    gauge: int
    start: NDArray
    end: NDArray
    values: NDArray
    step: NDArray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: NDArray) -> Amounts:
        columns = (self.start, self.end, self.values, self.step)
        return Amounts(self.gauge, *(column[rows] for column in columns))


def logs_of(parts: list[Readings], ids: pd.Index) -> list[Log]:
    """One for each gauge, but for a gauge whose files are to be read in different ways."""
    pieces = defaultdict(list)
    for number, part in enumerate(parts):
        for log in _split(part, number, ids):
            pieces[log.gauge, log.label, log.per, log.bounds is None].append(log)
    return [_in_order(logs) for logs in pieces.values()]


def _split(part: Readings, number: int, ids: pd.Index) -> Iterator[Log]:
    assert part.times is not None
    shape, columns = part.values.shape, ids.get_indexer(part.ids)
    # There are fewer gauges than 16 bits count, and NumPy sorts those in linear time.
    gauges = np.broadcast_to(columns.astype(np.uint16)[part.gauges], shape).ravel()
    order, ends = np.argsort(gauges, kind="stable"), np.cumsum(np.bincount(gauges))
    for gauge, cells in enumerate(np.split(order, ends[:-1])):
        if not len(cells):
            continue
        at = np.unravel_index(cells, shape)
        seconds, *bounds = (
            times.seconds[np.broadcast_to(times.codes, shape)[at]]
            for times in (part.times, *(part.timing.bounds or ()))
        )
        files, stated = np.full(len(cells), number, np.int32), np.array(bounds) if bounds else None
        how = part.timing.label, part.unit.per, part.unit.mm
        yield Log(gauge, seconds, part.values[at], files, stated, *how)[np.isfinite(seconds)]


def _in_order(logs: list[Log]) -> Log:
    log = logs[0]
    if len(logs) > 1:
        names = ["seconds", "values", "files", *["bounds"] * (log.bounds is not None)]
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(each, name) for each in logs], axis=-1) for name in names
        }
        log = replace(log, **joined)
    return log[np.argsort(log.seconds, kind="stable")]


def once_each(log: Log, parts: list[Readings], ids: pd.Index) -> tuple[Log, int]:
    """With one row for each time, and how many readings were given twice."""
    if np.diff(log.seconds).all():
        return log, 0
    length = np.zeros(len(log)) if log.bounds is None else log.bounds[1] - log.bounds[0]
    order = np.lexsort((log.values, length, log.seconds))  # a missing reading comes last
    log, length = log[order], length[order]
    again = np.append(False, (np.diff(log.seconds) == 0) & (np.diff(length) == 0))
    differing = again & (np.diff(log.values, prepend=0) > _ROUNDING)
    if differing.any():
        raise conflict(parts, log.seconds[differing.argmax()], ids[log.gauge])
    return log[~again], int(np.isfinite(log.values[again]).sum())


def own_step(log: Log) -> float | None:
    """The gauge's usual step, if its times tell."""
    gaps = nominal(np.diff(np.unique(log.seconds)))
    if not len(gaps):
        return None
    least = gaps.min()
    with_absent_rows = not (gaps % least).any() and np.mean(gaps == least) >= 0.1
    step = float(least if with_absent_rows else np.quantile(gaps, 0.5, method="lower"))
    repeated = len(gaps) > 3 or alike(gaps, step).sum() > 1
    return step if repeated or step in (DAY, MONTH) else None


def keeps_a_step(log: Log, step: float) -> bool:
    gaps = nominal(np.diff(log.seconds))
    return not len(gaps) or np.mean(alike(gaps, step)) > 0.5 or not (gaps % step).any()


def amounts_of(log: Log, step: float, clock: Clock) -> Amounts:
    """Each reading reaches to its neighbour, unless rows are absent between them."""
    if log.bounds is not None or len(log) < 2 or step >= MONTH:
        return in_steps(log, step, clock)
    gaps = np.diff(log.seconds)
    steady = pd.Series(steady_steps(gaps))  # the step may have changed over the years
    before = np.where(alike(gaps, step), step, steady.bfill().ffill().fillna(step))
    after = np.where(alike(gaps, step), step, steady.ffill().bfill().fillna(step))
    before, after = np.append(before[0], before), np.append(after, after[-1])
    forward = names_start(log, np.minimum(before, after))
    steps = np.where(forward, after, before)
    reach = np.where(forward, np.append(gaps, np.inf), np.append(np.inf, gaps))
    regular = keeps_a_step(log, step)
    joined = reach <= steps * (REACH if regular else _UNEVEN_REACH)
    other = log.seconds + np.where(forward, 1, -1) * np.where(joined, reach, 0)
    other[~joined] = _moved(log.seconds[~joined], np.where(forward, steps, -steps)[~joined], clock)
    start, end = np.minimum(log.seconds, other), np.maximum(log.seconds, other)
    return _in_mm(log, start, end, steps if regular else end - start)


def in_steps(log: Log, step: float, clock: Clock) -> Amounts:
    """Each reading is of one `step`, unless the file gives its bounds."""
    if log.bounds is not None:
        start, end = log.bounds
        return _in_mm(log, start, end, nominal(end - start))
    times, steps = instants(log.seconds), np.full(len(log), step)
    months = Intervals.assumed(times, clock) if step >= MONTH else None
    if months is not None and (months.end - months.start).min().days > 27:
        months = months.named_by(log.label or "start", times)
        return _in_mm(log, seconds_in(months.start), seconds_in(months.end), steps)
    other = _moved(log.seconds, np.where(names_start(log, steps), steps, -steps), clock)
    return _in_mm(log, np.minimum(log.seconds, other), np.maximum(log.seconds, other), steps)


def names_start(log: Log, steps: NDArray) -> NDArray:
    if log.label is not None:
        return np.full(len(steps), log.label == "start")
    return steps >= (1 - ALIKE) * DAY


def _moved(seconds: NDArray, by: NDArray, clock: Clock) -> NDArray:
    """Days go by the local clock."""
    moved, days = seconds + by.round(), alike(np.abs(by), DAY)
    if days.any():
        times = instants(seconds[days])
        local = clock.local(times) + pd.to_timedelta(np.sign(by[days]), unit="D")
        moved[days] = seconds_in(clock.from_local(local, times))
    return moved


def _in_mm(log: Log, start: NDArray, end: NDArray, steps: NDArray) -> Amounts:
    values = log.values if log.per is None else log.values * _in_units(end - start, log.per)
    return Amounts(log.gauge, start, end, values, steps)


def _in_units(lengths: NDArray, per: float) -> NDArray:
    """In units of `per`. A rate per day or month gives its amount on any day or in any month."""
    return np.where(alike(lengths, per) & (per >= DAY), 1.0, lengths / per)
