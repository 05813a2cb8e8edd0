"""How time zones are spelled."""

import datetime
import re
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from rainnet_geo.io.read.words.dates import read_clock

_ZONE_AT_END = re.compile(r"(?:^|:\d\d(?:\.\d+)?)( ?[A-Z]{0,4} ?(?:[-+−]\d\d?(?::?\d\d)?)?)$")
# One for each common rule of summer time, to tell a file whose offsets change with the season.
_WITH_SUMMER_TIME = (
    *("Europe/London", "Europe/Paris", "Europe/Athens", "America/Halifax", "America/New_York"),
    *("America/Chicago", "America/Denver", "America/Los_Angeles", "America/Anchorage"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland", "America/Santiago"),
)


def is_place_zone(text: str) -> bool:
    """As America/Chicago is."""
    return "/" in text and zone_name(text) == text


def is_zone(text: str) -> bool:
    """As America/Chicago, CST or -05:00 is, whether or not it has just one meaning."""
    abbreviation = re.fullmatch(r"[A-Z]{1,2}[SD]T", text)
    return bool(abbreviation) or is_place_zone(text) or offset_in(text) is not None


def zone_name(given: Any) -> str | None:
    """As a record keeps it, such as Europe/Rome or +01:00. None if there is no such zone."""
    if isinstance(given, datetime.tzinfo) and (offset := given.utcoffset(None)) is not None:
        return _offset_name(offset.total_seconds())
    # dateutil's zones show only the path of their file.
    name = str(given).rpartition("zoneinfo/")[2].removesuffix("')")
    try:
        return None if given is None else ZoneInfo(name).key
    except KeyError, ValueError, OSError:
        seconds = offset_in(name.upper())
    return None if seconds is None else _offset_name(seconds)


def offset_in(text: str) -> float | None:
    """Seconds ahead of UTC, of a zone such as EDT or GMT-05:00, or of a time that ends in one."""
    found = _ZONE_AT_END.search(text)
    clock = read_clock(f"00:00 {found[1]}") if found else None
    return -clock[0] if clock and clock[1] else None


def zone_with(offsets: list[float | None], times: pd.DatetimeIndex) -> str | None:
    """A zone other than UTC that has these offsets at these times of UTC."""
    distinct = set(offsets)
    if len(distinct) == 1 or None in distinct:
        return _offset_name(offsets[0]) if len(distinct) == 1 and offsets[0] else None
    for zone in _WITH_SUMMER_TIME:
        local = times.tz_localize("UTC").tz_convert(zone).tz_localize(None)
        if (local - times).total_seconds().tolist() == offsets:
            return zone
    return None


def _offset_name(seconds: float) -> str:
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"
