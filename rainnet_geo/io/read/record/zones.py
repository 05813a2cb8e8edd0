"""Local times to UTC."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.timing.spacing import DAY, instants
from rainnet_geo.errors import InputError
from rainnet_geo.io.read.meaning.readings import Readings
from rainnet_geo.io.read.meaning.times import Times, seconds_since_1970
from rainnet_geo.io.read.messages import flag
from rainnet_geo.io.read.words.zones import zone_name


def checked_zone(given: Any) -> str | None:
    name = zone_name(given)
    if given is not None and name is None:
        raise InputError(
            f"{given!r} is not a known time zone ({flag('timezone')}). Give a name such as "
            "Europe/Rome, or an offset such as +01:00."
        )
    return name


def in_utc(part: Readings, zone: str | None, *, repeats: bool) -> Readings:
    """`repeats` says that a gauge may have several rows at one time, as a log of tips has."""
    if zone is None or part.times is None or part.times.zoned:
        return part
    seconds = _in_utc(part.times, part, zone, repeats)
    skipped = np.isnan(seconds) & (part.values > 0)
    if skipped.any():
        local = np.broadcast_to(part.times.each(), skipped.shape).flat[skipped.argmax()]
        raise InputError(
            f"{part.place(int(skipped.argmax()))}: {pd.Timestamp(local, unit='s')} never "
            f"came in {zone}, since the clocks went forward. If the logger keeps standard "
            f"time, give its offset, such as +01:00 ({flag('timezone')})."
        )
    timing = part.timing
    if timing.bounds is not None:
        start, end = (_in_utc(each, part, zone, repeats, "shift_forward") for each in timing.bounds)
        timing = replace(timing, bounds=(Times.of(start, zoned=True), Times.of(end, zoned=True)))
    values = np.where(np.isnan(seconds), np.nan, part.values)
    return replace(part, values=values, times=Times.of(seconds, zoned=True), timing=timing)


def _in_utc(
    times: Times, part: Readings, zone: str, repeats: bool, nonexistent: Any = "NaT"
) -> NDArray:
    """Of an hour that comes twice as the clocks go back, a gauge's first rows are the earlier."""
    local, summer = instants(times.seconds), np.ones(len(times.seconds), dtype=bool)
    both = (
        local.tz_localize(zone, ambiguous=s, nonexistent=nonexistent) for s in (summer, ~summer)
    )
    early, late = np.sort([seconds_since_1970(each) for each in both], axis=0)
    codes, gauges = (np.broadcast_to(c, part.values.shape) for c in (times.codes, part.gauges))
    seconds, twice = early[codes], (late > early)[codes]
    order = -1 if np.nansum(np.sign(np.diff(times.each().ravel()))) < 0 else 1
    rows = pd.DataFrame({"time": seconds[twice], "gauge": gauges[twice]})[::order]
    night = [rows["gauge"], times.seconds[codes[twice]][::order] // DAY]
    again = (rows["time"] < rows["time"].groupby(night).cummax()) | (
        rows.duplicated() & (not repeats)
    )
    again = again if not repeats else again.groupby(night).cummax()
    seconds[twice] = np.where(again.to_numpy(bool)[::order], late[codes[twice]], seconds[twice])
    return seconds
