"""What every layout needs to know of a table: its times, its gauges and its rows of data."""

import logging
import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.reading import vocabulary as known
from rainnet_geo.io.reading.header import is_figure
from rainnet_geo.io.reading.matching import Roster
from rainnet_geo.io.reading.names import (
    gauge_rank,
    is_summary,
    is_weather,
    name_words,
    rain_rank,
    role,
    words,
)
from rainnet_geo.io.reading.options import Options, flag
from rainnet_geo.io.reading.places import place_columns
from rainnet_geo.io.reading.stamps import Parts, row_times, time_parts
from rainnet_geo.io.reading.table import Column, NoReadingsError, Table
from rainnet_geo.io.reading.times import Times

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Outline:
    """`table` holds only rows of data. `roster` lists the gauge table's gauges, if any."""

    table: Table
    options: Options
    roster: Roster
    parts: Parts
    times: Times | None = None
    variable: str = ""
    """The rows' variable, in a table that had rows for several."""

    @classmethod
    def of(cls, table: Table, options: Options, roster: Roster) -> "Outline":
        if not len(table):
            raise NoReadingsError(f"{table.origin} has no rows of readings under its header.")
        parts = {} if options.layout == "event" else time_parts(table, options)
        outline = cls(table, options, roster, parts)
        if parts and outline._lists_gauges():
            outline = replace(outline, parts={})
        outline = outline._one_variable()
        outline = outline._dated() if outline.parts else outline
        return outline._without_totals()

    @cached_property
    def gauge(self) -> Column | None:
        """The column that names each row's gauge."""
        table, options = self.table, self.options
        if options.gauge_column is not None:
            return table.named(options.gauge_column, "gauge_column")
        if options.id_column is not None and options.gauges is None:
            return table.named(options.id_column, "id_column")
        free = [c for c in self._untimed if c.filled() and c.name not in self.roster]
        named = [c for c in free if role(c.name) in ("gauge", "name") and self._could_name(c)]
        named.sort(key=lambda c: (self.roster.share(c) < 0.5, -gauge_rank(name_words(c.name))))
        if named or (self.times is not None and len(self.times.seconds) == len(table)):
            return next(iter(named), None)
        # Times that repeat are told apart by something.
        others = [c for c in free[:12] if not role(c.name) and not rain_rank(c.name)]
        labels = [c for c in others if c.share(is_amount) < 0.5 or c.share(_is_padded) > 0.5]
        if not labels and len(free) == 2 and self.times is not None:
            repeated = len(table) >= 2 * len(self.times.seconds)
            labels = [c for c in others[:1] if repeated and c.share(str.isdecimal) == 1]
        return max(labels, key=self.roster.share, default=None)

    @cached_property
    def free(self) -> list[Column]:
        """The columns that could hold amounts."""
        taken = [self.gauge, *self.places]
        return [
            column
            for column in self._untimed
            if column.name in self.roster or (column not in taken and not self._describes(column))
        ]

    @cached_property
    def places(self) -> list[Column]:
        """The columns of coordinates. Gauges may be called East and North, but those vary."""
        found = list(place_columns(self.table, self.options).values())
        if self.gauge is None and self.times is not None and self.table.xy is None:
            one_gauge = all(len(column.texts) == 1 for column in found)
            return found if one_gauge or len(self.times.seconds) < len(self.table) else []
        return found

    def take(self, rows: NDArray) -> "Outline":
        if rows.all():
            return self
        if not rows.any():
            raise NoReadingsError(f"{self.table.origin} has no rows of readings under its header.")
        times = None if self.times is None else self.times.take(rows)
        return replace(self, table=self.table.take(rows), times=times)

    @property
    def _untimed(self) -> list[Column]:
        return [c for at, c in enumerate(self.table.columns) if at not in self.parts.values()]

    def _describes(self, column: Column) -> bool:
        part = role(column.name)
        if part in ("lon", "lat", "x", "y", "elevation"):
            return bool(self.places) or self.gauge is not None or self.table.xy is not None
        if not column.name or part in ("gauge", "name"):
            return _counts_rows(column) or column.share(is_amount) < 0.5
        return part is not None

    def _could_name(self, column: Column) -> bool:
        if column.share(lambda text: re.fullmatch(r"\d{1,3}[.,]\d\d?", text)) > 0.5:
            return self.roster.share(column) > 0.5  # amounts, under a name such as "rain gauge"
        steps = 1 if self.times is None else len(self.times.seconds)
        return not (steps > 2 and gauge_rank(name_words(column.name)) < 3 and _counts_rows(column))

    def _lists_gauges(self) -> bool:
        """Whether each row is a gauge, whose date is that of its opening or some such."""
        first = self.table.columns[next(iter(self.parts.values()))]
        plain = role(first.name) and not known.PERIOD_ENDS & set(words(first.name))
        if plain or self.options.time_column or len(first.texts) == 1:
            return False
        columns = place_columns(self.table, self.options)
        xy = self.table.xy
        if xy is None and "x" in columns:
            xy = np.column_stack([columns["x"].codes, columns["y"].codes])
        return (
            xy is not None
            and len(np.unique(xy[:999], axis=0)) > 0.9 * len(xy[:999])
            and not any(len(c.texts) < len(xy) for c in self.table.having("gauge"))
        )

    def _one_variable(self) -> "Outline":
        """In a table with a row for each variable, the rows of rainfall."""
        columns = self.table.having("variable") or [
            c for c in self.table.columns[:9] if len(c.texts) < 99 and "PRCP" in c.filled()
        ]
        if not columns or not columns[0].filled():
            return self
        column, wanted = columns[0], self.options.value_column
        names, options = column.filled(), self.options
        best = max(map(rain_rank, names))
        chosen = [name for name in names if rain_rank(name) == best and not is_weather(name)]
        if wanted is not None and words(wanted) in map(words, names):
            chosen = [name for name in names if words(name) == words(wanted)]
            options = options if self.table.find(wanted) else replace(options, value_column=None)
        elif not best and len(self._untimed) == 2 and len(names) > 1:
            return replace(self, options=replace(options, gauge_column=column.name))  # melted
        if len(chosen) != 1:
            raise InputError(
                f"{self.table.origin} has rows for {listing(names, 20)}. Say which of these is "
                f"rainfall ({flag('value_column')})."
            )
        outline = replace(self, options=options, variable=chosen[0])
        return outline.take(column.where(lambda text: text == chosen[0]))

    def _dated(self) -> "Outline":
        """With times, and less the footers, totals and remarks, which have none."""
        table = self.table
        times = row_times(table, self.parts, self.options)
        dated = times.known()
        if not dated.any():
            raise self._no_time(0)
        rows = np.flatnonzero(~dated)
        holding, summing = np.zeros((2, len(rows)), dtype=bool)
        for at, column in enumerate(table.columns if len(rows) else []):
            undated = column.take(rows)
            summing |= undated.where(_sums_up)
            if at not in self.parts.values() and not role(column.name):
                holding |= undated.where(is_rain)
        last = len(dated) - 1 - dated[::-1].argmax()
        for row in rows[holding & ~summing].tolist():
            label = table.columns[next(iter(self.parts.values()))][row]
            if row < last or re.search(r"^\W*\d|^\w+\W+\d+\W*\w*$", label):
                raise self._no_time(row)
            warn(f"{table.at(row)} has figures but no time, and was left out as a footer.")
        if len(rows):
            _log.info(
                "%s: left out these rows, which hold no readings: %s.",
                table.origin,
                listing(table.lines[rows]),
            )
        return replace(self, times=times).take(dated)

    def _without_totals(self) -> "Outline":
        gauge = self.gauge
        if gauge is None:
            return self
        totals = gauge.where(lambda text: _sums_up(text) and text not in self.roster)
        if self.times is None:
            totals |= self.table.prose(gauge)
        if totals.any():
            warn(
                f"{self.table.at(int(totals.argmax()))}: {gauge[int(totals.argmax())]!r} was taken "
                "for a total or a remark, and left out."
            )
        return self.take(~totals)

    def _no_time(self, row: int) -> InputError:
        text = " ".join(self.table.columns[at][row] for at in self.parts.values()).strip()
        return InputError(
            f"{self.table.at(row)}: {text[:60]!r} is not a date or time. Correct it, give the "
            f"format ({flag('date_format')}), or name the right column ({flag('time_column')})."
        )


def _sums_up(text: str) -> bool:
    return text[:1].isalpha() and is_summary(text) and not re.search(r"[^\W\d]\d", text)


def is_rain(text: str) -> bool:
    """A figure other than a code for no reading, which is all that 30 February may hold."""
    return is_figure(text.rstrip(known.MARKS)) and not re.fullmatch(
        r"-9[9.,0]*|[89]{3,}[.,09]*", text
    )


def is_amount(text: str) -> bool:
    spelled = text.casefold()
    return (
        is_figure(text)
        or spelled in known.NO_READING | known.TRACE
        or not any(map(str.isalnum, text))
        or bool(re.fullmatch(r"\d+[.,]\d+ ?\D{1,3}", text))
    )


def _is_padded(text: str) -> bool:
    return bool(re.fullmatch(r"0\d{2,}", text))


def _counts_rows(column: Column) -> bool:
    """Whether the column numbers the rows, as databases and R add one."""
    if len(column.texts) != len(column.codes) or not all(map(str.isdecimal, column.texts)):
        return False
    return len(column.texts) > 1 and all(len(text) < 12 for text in column.texts)
