"""Tables whose columns are the days of a month, the months of a year or the hours of a day."""

import re
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.timing.spacing import DAY, instants
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.cells.table import Column
from rainnet_geo.io.read.meaning.layouts.schema import Cells, Schema, gauges_of_rows
from rainnet_geo.io.read.meaning.time_columns import SPLIT_YEAR, is_rain
from rainnet_geo.io.read.meaning.times import Times, seconds_of
from rainnet_geo.io.read.messages import flag
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.dates import read_clock
from rainnet_geo.io.read.words.names import month_number, name_words
from rainnet_geo.io.read.words.units import HPD_HOUR


def month_per_row(schema: Schema) -> Cells | None:
    found = (_numbered(schema, range(1, last + 1)) for last in (31, 30, 29, 28))
    columns, stem = next((group for group in found if group[0]), ([], set()))
    if not columns or schema.times is None:
        return None
    when, days = instants(schema.times.each()), np.arange(len(columns)) + 1
    seconds = seconds_of(when.year.values[:, None], when.month.values[:, None], days)
    monthly = when.is_month_start.all() or when.is_month_end.all() or (when.day == 15).all()
    if monthly and (
        _is_sure(schema, columns, stem & known.DAY) or _are_days(schema, columns, np.isnan(seconds))
    ):
        return _cells(schema, columns, seconds)
    return None


def _are_days(schema: Schema, columns: list[Column], never: NDArray) -> bool:
    """31 gauges may be numbered too, but the last of them has rain in April."""
    wet = np.column_stack([column.where(_is_wet) for column in columns])
    if len(columns) < 31 or wet[never].any():
        return False
    listed = _are_gauges(schema, columns)
    if never.sum() >= 3 and (not listed or schema.lookup.within(schema.table.title)):
        return True
    if listed and (never.sum() < 3 or not wet[:, 28:].any()):
        return False
    raise InputError(
        f"{schema.table.origin}: the columns 1 to 31 could be days or gauges. Give the layout "
        f"month-per-row or wide ({flag('layout')})."
    )


def year_per_row(schema: Schema) -> Cells | None:
    """Also a row for each day from 1 to 31 under the twelve months."""
    if schema.times is None or schema.parts.keys() & {"month", "clock"}:
        return None
    columns = [column for column in schema.free if month_number(column.name)]
    months = np.array([month_number(column.name) for column in columns])
    if len(set(months)) < 3 or _are_gauges(schema, columns):
        columns, stem = _numbered(schema, range(1, 13))
        months = np.arange(1, 13)
        if not (columns and _is_sure(schema, columns, stem & known.MONTH)):
            _warn_if_unlisted(schema, columns, "year-per-row", "date" not in schema.parts)
            return None
    when = instants(schema.times.each())
    if (when.month != 1).any() or (np.diff(months) % 12 != 1).any():
        return None
    later = np.cumsum(np.diff(months, prepend=months[0]) < 0)
    years = schema.table.columns[next(iter(schema.parts.values()))]
    if later.any() and not SPLIT_YEAR.fullmatch(years[0]):
        raise InputError(
            f"{schema.table.origin}: the months run into a second year, and {years[0]!r} could "
            "name either. Write both years, as in 1990/91."
        )
    seconds = seconds_of(when.year.values[:, None] + later, months, when.day.values[:, None])
    return _cells(schema, columns, seconds)


def day_per_row(schema: Schema) -> Cells | None:
    if schema.times is None or np.nansum(schema.times.seconds % DAY):
        return None
    clocks = {c: read_clock(c.name) for c in schema.free if re.search(r"\d(:\d\d|h$)", c.name)}
    seconds = {column: clock[0] for column, clock in clocks.items() if clock}
    for hours in (range(24), range(1, 25)):
        columns, stem = _numbered(schema, hours)
        if columns and _is_sure(schema, columns, stem & known.HOUR):
            ends = np.array(hours) + bool(HPD_HOUR.fullmatch(columns[0].name))
            seconds = dict(zip(columns, 3600.0 * ends, strict=True))
        elif stem <= {"h"}:
            _warn_if_unlisted(schema, columns, "day-per-row", True)
    if len(seconds) < 2:
        return None
    # Clocks that pass midnight, as 23:00 and then 00:00 do, go on into the next day.
    offsets = np.array(list(seconds.values()))
    offsets += DAY * np.cumsum(np.diff(offsets, prepend=offsets[0]) < 0)
    return _cells(schema, list(seconds), schema.times.each()[:, None] + offsets)


def _cells(schema: Schema, columns: list[Column], seconds: NDArray) -> Cells:
    return Cells(schema.table, columns, Times.of(seconds), gauges_of_rows(schema))


def _numbered(schema: Schema, numbers: range) -> tuple[list[Column], set[str]]:
    """The columns whose names differ only by just these numbers, and the words that they share."""
    groups: dict[tuple[str, ...], list[tuple[int, Column]]] = defaultdict(list)
    for column in schema.free:
        parts = name_words(column.name)
        figures = [part for part in parts if part.isdecimal() and len(part) < 3]
        if len(figures) == 1:
            stem = tuple(p for p in parts if p != figures[0] and p not in ("st", "nd", "rd", "th"))
            groups[stem].append((int(figures[0]), column))
    for stem, members in groups.items():
        members.sort(key=lambda member: member[0])
        if [number for number, _ in members] == list(numbers):
            return [column for _, column in members], set(stem)
    return [], set()


def _is_sure(schema: Schema, columns: list[Column], time_words: set[str]) -> bool:
    """Whether numbered columns are beyond doubt not gauges."""
    if schema.options.layout is not None or schema.gauge is not None or schema.places:
        return True
    return bool(time_words) and not _are_gauges(schema, columns)


def _are_gauges(schema: Schema, columns: list[Column]) -> bool:
    listed = sum(column.name in schema.lookup for column in columns)
    return 2 * listed > len(columns) and schema.gauge is None and schema.options.layout is None


def _is_wet(text: str) -> bool:
    return is_rain(text) and bool(text.strip("0.,"))


def _warn_if_unlisted(schema: Schema, columns: list[Column], layout: str, fits: bool) -> None:
    if columns and fits and not _are_gauges(schema, columns):
        warn(
            f"{schema.table.origin}: the columns {columns[0].name} to {columns[-1].name} were "
            f"taken for gauges. If they are times, give the layout {layout} ({flag('layout')})."
        )
