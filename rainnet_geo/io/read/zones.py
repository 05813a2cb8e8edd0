"""Local times to UTC, and the period that was asked for."""

import datetime
import re
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.dates import read_clock
from rainnet_geo.io.read.options import flag
from rainnet_geo.io.read.readings import Readings
from rainnet_geo.io.read.times import Times, instants


def in_utc(part: Readings, timezone: Any) -> Readings:
    """Of an hour that comes twice as the clocks go back, a gauge's first row is the earlier."""
    if timezone is None or part.times is None or part.times.zoned:
        return part
    zone, local = _zone(timezone), instants(part.times.seconds)
    early, late = (
        (
            local.tz_localize(zone, ambiguous=np.full(len(local), summer), nonexistent="NaT")
            - pd.Timestamp(0, tz="UTC")
        )
        .total_seconds()
        .to_numpy()
        for summer in (True, False)
    )
    early, late = np.minimum(early, late), np.maximum(early, late)
    codes, gauges = (np.broadcast_to(c, part.values.shape) for c in (part.times.codes, part.gauges))
    skipped = np.isnan(early)[codes] & (part.values > 0)
    if skipped.any():
        raise InputError(
            f"{part.place(int(skipped.argmax()))}: {local[codes.flat[skipped.argmax()]]} never "
            f"came in {timezone}, since the clocks went forward. If the logger keeps standard "
            f"time, give its offset, such as +01:00 ({flag('timezone')})."
        )
    seconds, twice = early[codes], (late > early)[codes]
    again = pd.DataFrame({"time": codes[twice], "gauge": gauges[twice]}).duplicated().to_numpy()
    if np.nansum(np.sign(np.diff(part.times.each().ravel()))) < 0:  # the newest row is first
        again = (
            pd.DataFrame({"time": codes[twice], "gauge": gauges[twice]})
            .duplicated(keep="last")
            .to_numpy()
        )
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
