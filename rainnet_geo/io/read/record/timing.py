"""Readings to steps: their clock, their intervals, and the step that the user asks for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.intervals import Clock, Intervals
from rainnet_geo.data.options import is_number, shown
from rainnet_geo.data.timing.doubts import VOUCHED, Doubt, doubt_about
from rainnet_geo.data.timing.spacing import DAY, instants, seconds_in, snapped
from rainnet_geo.data.timing.step import Step, clock_time
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.meaning.readings import Readings
from rainnet_geo.io.read.meaning.times import Times
from rainnet_geo.io.read.messages import flag
from rainnet_geo.io.read.options import KINDS, LABELS, Options
from rainnet_geo.io.read.record import accumulations
from rainnet_geo.io.read.record.joining import Joined, check_alike, join, warn_of_jitter
from rainnet_geo.io.read.record.stepping import Stepping
from rainnet_geo.io.read.record.zones import checked_zone, in_utc

_LARGEST_TIP = 25.4  # mm: an inch, which is ten times what the coarsest recorders count in


@dataclass(frozen=True)
class TimeOptions:
    """The options about time, checked."""

    step: Step | None
    kind: str | None
    tip: float | None
    label: str | None
    clock: Clock

    @classmethod
    def of(cls, options: Options) -> TimeOptions:
        for name, choices in (("readings", KINDS), ("label", LABELS)):
            if (given := getattr(options, name)) not in (None, *choices):
                raise InputError(f"{given!r} is not one of {listing(choices)} ({flag(name)}).")
        tip = options.tip
        if tip is not None and not (is_number(tip) and 0 < tip <= _LARGEST_TIP):
            raise InputError(f"A tip is {shown(tip)} ({flag('tip')}). Give its mm, such as 0.2.")
        if tip is not None and options.units is not None:
            raise InputError(
                f"Give the size of a tip in mm ({flag('tip')}) or the readings' unit "
                f"({flag('units')}), and not both."
            )
        step = None if options.step is None else Step.named(options.step)
        clock = Clock(checked_zone(options.timezone), clock_time(options.day_start))
        return cls(step, options.readings, tip and float(tip), options.label, clock)

    @property
    def makes_steps(self) -> bool:
        return self.step is not None or self.kind not in (None, "amounts")


def in_steps(parts: list[Readings], asked: TimeOptions) -> Joined:
    if any(part.times is None for part in parts):
        check_alike(parts)
        if asked.makes_steps:
            raise InputError(
                f"{parts[0].origin} is one event, with no times to make steps of "
                f"({flag('step')}; {flag('readings')})."
            )
        return join(parts)
    parts, dates = [_labelled(part, asked) for part in parts], all(map(_are_dates, parts))
    clock, as_read = _clock(parts, asked.clock), parts
    if asked.makes_steps:
        parts = [_from_day_start(part, asked.clock) for part in parts]
    if dates:  # a date is the same date in any zone
        clock = replace(clock, timezone=None)
    else:
        repeats = asked.kind in ("tips", "counter")
        zones = [part.timing.zone or asked.clock.timezone for part in parts]
        parts = [in_utc(p, zone, repeats=repeats) for p, zone in zip(parts, zones, strict=True)]
    parts = [_with_sound_bounds(part) for part in parts]
    check_alike(parts)
    later = asked.clock.day_start if dates and not asked.makes_steps else None
    if asked.makes_steps:
        joined = Stepping(parts, asked.kind, asked.step, clock).joined()
    else:
        joined = _as_they_are(_without_jitter(parts), clock, later)
    totals = list(joined.accumulations)
    if asked.kind in (None, "amounts") and asked.tip is None:
        totals += accumulations.flagged(parts, clock, later.total_seconds() if later else 0)
    for part, before in zip(parts, as_read, strict=True):
        totals += accumulations.carried(part, moved=part.times is not before.times or bool(later))
    stated = all(part.timing.label or part.timing.bounds for part in parts)
    zoned = bool(parts[0].times and parts[0].times.zoned)
    vouched = asked.kind is not None or all(part.timing.vouched for part in parts)
    assumed = not stated and asked.kind not in ("tips", "counter")
    return replace(
        joined, assumed=assumed, zoned=zoned, vouched=vouched, accumulations=tuple(totals)
    )


@contextmanager
def within_calendar(parts: list[Readings]) -> Iterator[None]:
    """pandas holds no time outside 1678 to 2261, and no gap of more than 292 years."""
    try:
        yield
    except OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta:
        if not (dated := [part.times.seconds for part in parts if part.times is not None]):
            raise
        seconds = np.concatenate(dated)
        days = np.array([np.nanmin(seconds), np.nanmax(seconds)]).astype("M8[s]").astype("M8[D]")
        raise InputError(
            f"{parts[0].origin} has times from {days[0]} to {days[1]}, whose steps reach beyond "
            "the years 1678 to 2261 or lie centuries apart. Look for a mistyped year."
        ) from None


def _are_dates(part: Readings) -> bool:
    every = (part.times, *(part.timing.bounds or ()))
    return all(times and not times.zoned and not np.nansum(times.seconds % DAY) for times in every)


def _labelled(part: Readings, asked: TimeOptions) -> Readings:
    """What the file says comes first."""
    timing, stated = part.timing, part.timing.label
    if timing.bounds is not None and part.times is not None:
        same = [np.array_equal(end.each(), part.times.each(), True) for end in timing.bounds]
        stated = LABELS[same.index(True)] if any(same) else "middle"
    if stated and asked.label not in (None, stated):
        warn(
            f"{part.origin} shows that each time names the {stated} of its interval, and was read "
            f"so, whatever the label ({flag('label')})."
        )
    # A total is read at an instant, but one by date holds the rain of that date.
    at_instants = "end" if asked.kind == "counter" and not _are_dates(part) else None
    return replace(part, timing=replace(timing, label=timing.label or asked.label or at_instants))


def _clock(parts: list[Readings], given: Clock) -> Clock:
    zones = list(dict.fromkeys(part.timing.zone for part in parts if part.timing.zone))
    if len(zones) > 1 and given.timezone is None:
        warn(
            f"The files are in several zones ({listing(zones)}), so days are those of UTC. Give "
            f"the zone whose days you want ({flag('timezone')})."
        )
    starts = {part.timing.day_start for part in parts}
    own_start = starts.pop() if len(starts) == 1 else None
    return Clock(
        given.timezone or (zones[0] if len(zones) == 1 else None),
        own_start if given.day_start is None else given.day_start,
    )


def _from_day_start(part: Readings, given: Clock) -> Readings:
    """A plain date names the day that begins at the user's hour."""
    if not given.day_start or not _are_dates(part):
        return part
    later = given.day_start.total_seconds()
    times, *bounds = (
        replace(each, seconds=each.seconds + later)
        for each in (part.times, *(part.timing.bounds or ()))
        if each
    )
    timing = replace(part.timing, bounds=(bounds[0], bounds[1]) if bounds else None)
    return replace(part, times=times, timing=timing)


def _with_sound_bounds(part: Readings) -> Readings:
    if part.timing.bounds is None:
        return part
    start, end = (each.each() for each in part.timing.bounds)
    faulty = ~(start < end) & ~np.isnan(part.values)
    if not faulty.any():
        return part
    warn(
        f"{part.place(int(faulty.argmax()))}: the interval does not end after its start, so the "
        f"file's starts and ends were not used. Say which of them a time names ({flag('label')})."
    )
    return replace(part, timing=replace(part.timing, bounds=None))


def _without_jitter(parts: list[Readings]) -> list[Readings]:
    """A regular file keeps its times, even if all are a few seconds late."""
    times = [part.times for part in parts if part.times is not None]
    seconds = np.unique(np.concatenate([each.seconds for each in times]))
    seconds = seconds[np.isfinite(seconds)]
    if any(part.timing.bounds for part in parts):
        return parts
    moves = snapped(seconds) - seconds
    if len(np.unique(moves)) < 2:
        return parts
    warn_of_jitter([moves])
    moved = [t.seconds + moves[np.searchsorted(seconds[:-1], t.seconds)] for t in times]
    return [
        replace(part, times=Times(new, old.codes, old.zoned))
        for part, old, new in zip(parts, times, moved, strict=True)
    ]


def _as_they_are(parts: list[Readings], clock: Clock, later: pd.Timedelta | None) -> Joined:
    """Plain dates name days that begin so much `later` than midnight."""
    joined = replace(join(parts), clock=clock)
    times, labels = joined.times, {part.timing.label for part in parts} - {None}
    assert times is not None
    if len(labels) > 1:
        raise InputError(
            "Some files name each interval by its start, and others by its end. Bring them to one "
            f"step ({flag('step')})."
        )
    intervals = Intervals.assumed(times, clock)
    if intervals is not None and labels:
        intervals = intervals.named_by(str(labels.pop()), times)
    if any(part.timing.bounds for part in parts):
        intervals, joined = _stated(parts, times, intervals, clock), replace(joined, bounded=True)
    if intervals is not None and later:
        intervals = Intervals(intervals.start + later, intervals.end + later, clock)
    return replace(joined, intervals=intervals)


def _stated(
    parts: list[Readings], times: pd.DatetimeIndex, assumed: Intervals | None, clock: Clock
) -> Intervals:
    """Each time's bounds, and none where its readings are of different intervals."""
    seconds, ends = seconds_in(times), []
    for side, name in enumerate(LABELS):
        least, most = np.full((2, len(times)), np.nan)
        for part in parts:
            if part.times is not None and part.timing.bounds is not None:
                time, end = np.broadcast_arrays(part.times.each(), part.timing.bounds[side].each())
                rows = np.searchsorted(seconds[:-1], time[np.isfinite(time)])
                np.fmin.at(least, rows, end[np.isfinite(time)])
                np.fmax.at(most, rows, end[np.isfinite(time)])
        otherwise: NDArray | float = seconds_in(getattr(assumed, name)) if assumed else np.nan
        ends.append(np.where(np.isnan(least), otherwise, np.where(least == most, least, np.nan)))
    start, end = np.where(np.isnan(ends).any(axis=0), np.nan, ends)
    return Intervals(instants(start), instants(end), clock)


def with_timing(record: xr.DataArray, joined: Joined) -> tuple[xr.DataArray, Doubt | None]:
    """The record with its clock and intervals, and what speaks against its being plain amounts."""
    if joined.times is None:
        return record, None
    plain = record.assign_coords(time=record["time"].assign_attrs(joined.clock.attrs).variable)
    record = plain if joined.intervals is None else joined.intervals.put_on(record)
    doubt = doubt_about(record if joined.bounded else plain)
    if doubt is not None and doubt.is_of_clocks and not joined.bounded:
        record = plain  # intervals that rest on one step would be false
    if not joined.vouched:
        if doubt is not None:
            warn(str(doubt))
        return record, doubt
    if doubt is not None and doubt.is_of_clocks and not joined.bounded:
        warn(f"{doubt.sign}, but each reading was taken as the amount of one step.")
    return record.assign_attrs(VOUCHED), doubt
