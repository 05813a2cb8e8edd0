"""Values without times, under lines that give the first time and the step."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from rainnet_geo.data.timing.spacing import instants
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.cells.table import Column, Table
from rainnet_geo.io.read.meaning.times import DAY, read_times
from rainnet_geo.io.read.messages import flag, inform
from rainnet_geo.io.read.options import Options
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.dates import looks_like_date
from rainnet_geo.io.read.words.names import words

_KEYED = re.compile(r"\W*(?P<key>[^\d:=,;\t]+)[:=,;\t ]+(?P<value>.*\w)\W*")
_ARCSWAT = re.compile(r"(\d{8})(?:[ ,\t]+(\d{1,4}))?", re.A)  # the first day, and perhaps minutes
_START = known.START | {"first"}
_NO_START = known.STEP | known.END
_LAST = pd.Timestamp("2262-01-01").timestamp()  # pandas holds no later time


def with_implied_times(table: Table, options: Options) -> Table:
    """With a column of times, if the table has none and its notes tell them."""
    lines = [" ".join(filter(None, row)).strip() for row in table.notes]
    dated = any(column.share(looks_like_date) for column in table.columns[:4])
    if (
        not (lines and len(table))
        or dated
        or table.having("time", "year", "day", "gauge")
        or options.time_column
    ):
        return table
    keyed = [(found["key"], found["value"]) for found in map(_KEYED.fullmatch, lines) if found]
    start = next((v for k, v in keyed if _START & set(words(k)) and looks_like_date(v)), None)
    step = next((f"{v} {k}" for k, v in keyed if known.STEP & set(words(k))), None)
    late = 0
    if arcswat := _ARCSWAT.fullmatch(lines[-1]):
        start, step = arcswat[1], f"{arcswat[2]} min" if arcswat[2] else "1 day"
        table = replace(table, notes=table.notes[:-1])
        late = bool(arcswat[2]) and int(arcswat[2]) < 1440  # so that the step is named by its end
    if len(table.columns) > 1 and not (start and step):
        return table
    clocks = [v for k, v in keyed if re.match(r"\d\d?:\d\d", v) and not _NO_START & set(words(k))]
    start = " ".join([start, *clocks[: ":" not in start]]) if start else ""
    if len(gaps := np.flatnonzero(np.diff(table.lines) > 1)):
        raise InputError(
            f"{table.at(int(gaps[0]))} is followed by a line without values, which may or may "
            "not be a step. Remove it, or write NA on it."
        )
    first = read_times(Column.of("", [start]), options.date_format, lambda _: table.origin)
    seconds = _every_step(first.seconds[0], step or "", late + np.arange(len(table)), table.origin)
    stamps = instants(seconds).to_numpy()
    times = Column.of("time", np.datetime_as_string(stamps, "s", "UTC" if first.zoned else "naive"))
    inform(f"{table.origin} has no times: its first value was put at {times[0]}.")
    for key, value in keyed:
        if known.END & set(words(key)) and looks_like_date(value):
            _check_end(value, seconds, table, options)
    positions = [*(table.positions or range(len(table.columns))), len(table.columns)]
    return replace(table, columns=[*table.columns, times], positions=positions)


def _every_step(first: float, step: str, counts: np.ndarray, origin: str) -> np.ndarray:
    """`step` is such as "15 min", "00:15", "daily" or, with its key after it, "15 Step (min)"."""
    parts = [known.ADVERBS.get(word, word) for word in words(step)]
    number = re.match(r"(?:PT?)?(\d{1,5}(?:[.,]\d+)?)", step)
    count = float(number[1].replace(",", ".")) if number else 1
    length = count * next((known.PERIODS[word] for word in parts if word in known.PERIODS), 0)
    if clock := re.match(r"(\d\d?):(\d\d)(?::00)?(?![\d:])", step):
        length = 3600 * int(clock[1]) + 60 * int(clock[2])
    monthly = not length and count == 1 and known.MONTH & set(parts)
    if not (monthly or length >= 1) or not first + (length or 31 * DAY) * counts[-1] < _LAST:
        raise InputError(
            f"{origin} has values without times, and its first time or its step is not understood. "
            f"Put lines such as 'Start: 1990-01-13 09:00' and 'Step: 15 min' above them, or give "
            f"the format of the date ({flag('date_format')})."
        )
    if monthly:
        return (
            (np.datetime64(int(first), "s").astype("M8[M]") + counts).astype("M8[s]").astype(float)
        )
    return first + np.round(length * counts)


def _check_end(end: str, seconds: np.ndarray, table: Table, options: Options) -> None:
    last = read_times(Column.of("", [end]), options.date_format, lambda _: table.origin).seconds[0]
    slack = max(np.diff(seconds).max(initial=0), DAY * (":" not in end))
    if abs(last - seconds[-1]) > slack:
        warn(
            f"{table.origin} says that it ends at {end}, but its values reach to "
            f"{instants(seconds[-1:])[0]}. If some were lost, all later ones are at wrong times."
        )
