"""Dates and months in the names of files and bands."""

import re
from collections.abc import Sequence
from datetime import datetime

import pandas as pd

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.grid_options import flag
from rainnet_geo.io.read.words.vocabulary import MONTH_NUMBERS

_YEAR = r"(?<!\d)(?P<Y>(?:18|19|20)\d\d)"
_MONTH = rf"{_YEAR}(?P<mark>[-._]?)(?P<m>0[1-9]|1[012])"
_DAY = rf"{_MONTH}(?P=mark)(?P<d>[0-3]\d)"
_CLOCK = r"[-._T ]?(?P<H>[012]\d)(?:[-.:_h]?(?P<M>[0-5]\d)(?:[-.:_]?(?P<S>[0-5]\d))?)?"
# Each with the step that so much of a date stands for. A number after a month is a dekad or so,
# and a month after two years is one of a climatology.
_SPELLINGS = (
    (re.compile(rf"{_DAY}{_CLOCK}(?![\dd]|km|m(?![a-z])|min|h(?!\d))"), None),
    (re.compile(rf"{_DAY}(?!\d)"), "D"),
    (re.compile(rf"(?<!(?:19|20)\d\d[-_]){_MONTH}(?![-._]?\d)"), "MS"),
)
_ONE_YEAR = re.compile(rf"\D*(?:\d{{1,3}}\D+)*{_YEAR}(?![-._]?\d)(?:\D+\d{{1,3}})*\D*")
_IMERG = re.compile(r"(\d{8})-S(\d{6})-E(\d{6})")
_FIELDS = {"Y": r"\d{4}", "j": r"\d{3}", "b": r"[^\W\d]{3}", "B": r"[^\W\d_]+"}


def dates_in(names: Sequence[str]) -> tuple[pd.DatetimeIndex, str | None] | None:
    """The times in names that each hold one, and the day, month or year that they stand for."""
    for spelling, step in _SPELLINGS:
        found = [list(spelling.finditer(name)) for name in names]
        if any(found):
            if any(len(dates) != 1 for dates in found):
                return None
            return _as_times([dates[0] for dates in found], step)
    years = [year for name in names if (year := _ONE_YEAR.fullmatch(name))]
    # One year alone may as well be a version, or the end of a climatology's period.
    differ = len({year["Y"] for year in years}) == len(names) > 1
    return _as_times(years, "YS") if differ else None


def _as_times(
    found: list[re.Match], step: str | None
) -> tuple[pd.DatetimeIndex, str | None] | None:
    def stamp(parts: dict[str, str]) -> pd.Timestamp:
        hour, minute, second = (int(parts.get(key) or 0) for key in "HMS")
        day = pd.Timestamp(*(int(parts.get(key) or 1) for key in "Ymd"))
        return day + pd.Timedelta(hours=hour, minutes=minute, seconds=second)

    try:
        return pd.DatetimeIndex([stamp(match.groupdict()) for match in found]), step
    except ValueError:
        return None


def interval_in(name: str) -> tuple[str, str] | None:
    """IMERG's files are named by their day, start and end."""
    found = _IMERG.search(name)
    return (f"{found[1]}T{found[2]}", f"{found[1]}T{found[3]}") if found else None


def dates_by_pattern(names: Sequence[str], pattern: str) -> tuple[pd.DatetimeIndex, str | None]:
    """`pattern` has the codes of strftime, and may be any part of each name."""
    form = re.sub(r"%(\w)", lambda code: _FIELDS.get(code[1], r"\d\d"), re.escape(pattern))
    times = []
    for name in names:
        found = re.search(rf"(?<!\d){form}(?!\d)", name)
        try:
            times.append(datetime.strptime(found[0] if found else "", pattern))
        except ValueError, re.error:
            raise InputError(
                f"The name {name!r} holds no time like {pattern!r}. Correct the pattern "
                f"({flag('times')})."
            ) from None
    steps = {"%H": None, "%[dj]": "D", "%[mbB]": "MS", "": "YS"}
    return pd.DatetimeIndex(times), next(s for code, s in steps.items() if re.search(code, pattern))


def months_in(names: Sequence[str]) -> tuple[int, ...] | None:
    """The month of each of twelve names, if a word or a number in them runs through the year."""
    words = [re.findall(r"\d+|[^\W\d_]+", name.lower()) for name in names]
    for column in zip(*words, strict=False):
        months = [int(word) if word.isdecimal() else MONTH_NUMBERS.get(word, 0) for word in column]
        if sorted(months) == list(range(1, 13)):
            return tuple(months)
    return None
