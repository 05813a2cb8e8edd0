"""Readings from any number of tables, joined to one array of times by gauges."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.record import gauge_ids
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.options import flag
from rainnet_geo.io.read.readings import Readings, in_mm
from rainnet_geo.io.read.times import DAY, instants

MAX_VALUES = 1_000_000_000
_log = logging.getLogger(__name__)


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
    rows = (
        np.searchsorted(seconds, part.times.seconds) * len(ids) if part.times else np.zeros(1, int)
    )
    times = np.broadcast_to(part.times.codes if part.times else 0, shape)
    for start in range(0, shape[0], step):
        block = slice(start, start + step)
        held = ~np.isnan(part.values[block])
        yield (
            np.flatnonzero(held) + start * width,
            rows[times[block][held]] + columns[gauges[block][held]],
        )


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
        f"tells them apart ({flag('gauge_column')}); if the clocks went back, give the zone "
        f"({flag('timezone')})."
    )


def _check_alike(parts: list[Readings]) -> None:
    """Hourly amounts beside daily ones would be taken for the same thing."""
    for kind, trait in (
        ("times", [p.times is not None for p in parts]),
        ("a time zone", [bool(p.times and p.times.zoned) for p in parts]),
    ):
        if any(trait) and not all(trait):
            remedy = (
                "Read them apart."
                if kind == "times"
                else f"Give the latter's ({flag('timezone')})."
            )
            raise InputError(
                f"{parts[trait.index(True)].origin} has {kind}, but "
                f"{parts[trait.index(False)].origin} has none. {remedy}"
            )
    steps = {_steady_step(part): part.origin for part in parts if part.times is not None}
    steps.pop(None, None)
    if len(steps) > 1:
        short, long = (function(step for step in steps if step) for function in (min, max))
        raise InputError(
            f"{steps[short]} has steps of {step_name(short)}, but {steps[long]} has steps of "
            f"{step_name(long)}. Sum them to one step, or read them apart."
        )


def _steady_step(part: Readings) -> float | None:
    """The step, if the times keep to it too well for it to be an accident of gaps."""
    assert part.times is not None
    seconds = np.unique(part.times.seconds[np.isfinite(part.times.seconds)])
    step = usual_step(seconds)
    if step is None or len(seconds) < 6:
        return None
    gaps = np.diff(seconds) / step
    return step if gaps.min() > 0.9 and np.mean(gaps < 1.1) > 0.8 else None


def step_name(seconds: float) -> str:
    units = {
        "year": 365 * DAY,
        "month": 30 * DAY,
        "day": DAY,
        "hour": 3600,
        "minute": 60,
        "second": 1,
    }
    name = next(name for name, size in units.items() if seconds % size == 0)
    count = int(seconds // units[name])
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
        _log.info("Rates in %s were turned to mm in steps of %s.", part.unit.name, step_name(step))
    return replace(part, values=in_mm(part.values, lengths / part.unit.per))
