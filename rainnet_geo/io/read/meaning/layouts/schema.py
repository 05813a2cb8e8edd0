"""What every layout needs to know of a table: its times, its gauges and its rows of data."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.cells.table import ABSENT, Column, Table, columns_of
from rainnet_geo.io.read.meaning.lookup import GaugeLookup
from rainnet_geo.io.read.meaning.notes import gauge_facts
from rainnet_geo.io.read.meaning.places import place_columns
from rainnet_geo.io.read.meaning.time_columns import (
    Parts,
    check_undated,
    end_named,
    is_amount,
    row_times,
    sums_up,
    time_parts,
)
from rainnet_geo.io.read.meaning.times import Times
from rainnet_geo.io.read.messages import NoReadingsError, flag
from rainnet_geo.io.read.options import Options
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.names import (
    gauge_rank,
    is_only_rain,
    is_place_name,
    is_weather,
    name_words,
    rain_rank,
    role,
    words,
)

_SMALL = re.compile(r"\d{1,3}([.,]\d\d?)?")
_PADDED = re.compile(r"0\d{2,}")
_FRACTION = re.compile(r"\d{1,3}[.,]0?[1-9]\d?")


@dataclass(frozen=True, eq=False)
class Schema:
    """`table` holds only rows of data. `lookup` lists the gauge table's gauges, if any."""

    table: Table
    options: Options
    lookup: GaugeLookup
    parts: Parts
    times: Times | None = None
    variable: str = ""
    """The rows' variable, in a table that had rows for several."""

    @classmethod
    def of(cls, table: Table, options: Options, lookup: GaugeLookup) -> Schema:
        if not len(table):
            raise NoReadingsError(f"{table.origin} has no rows of readings under its header.")
        parts = {} if options.layout == "event" else time_parts(table, options, lookup)
        schema = cls(table, options, lookup, parts)
        if parts and schema._lists_gauges():
            schema = replace(schema, parts={})
        schema = schema._one_variable()
        schema = schema._dated() if schema.parts else schema
        return schema._without_totals()

    @cached_property
    def gauge(self) -> Column | None:
        """The column that names each row's gauge."""
        table, options = self.table, self.options
        if options.gauge_column is not None:
            return table.named(options.gauge_column, "gauge_column")
        if options.id_column is not None and options.gauges is None:
            return table.named(options.id_column, "id_column")
        free = [c for c in self._untimed if c.filled and c.name not in self.lookup]
        named = [c for c in free if role(c.name) in ("gauge", "name") and self._could_name(c)]
        named.sort(
            key=lambda column: (
                self.lookup.share(column) < 0.5,
                not (self.times is None and column.name.lower() == "id"),
                -gauge_rank(name_words(column.name)),
            )
        )
        if named:
            return named[0]
        others = [c for c in free[:12] if not role(c.name) and not rain_rank(c.name)]
        return max(filter(self._holds_labels, others), key=self.lookup.share, default=None)

    @cached_property
    def free(self) -> list[Column]:
        """The columns that could hold amounts."""
        taken = [self.gauge, *self.places]
        return [
            column
            for column in self._untimed
            if column.name in self.lookup or (column not in taken and not self._describes(column))
        ]

    @cached_property
    def places(self) -> list[Column]:
        """The columns of coordinates. Gauges may be called East and North, but those vary."""
        found = list(place_columns(self.table, self.options).values())
        if self.gauge is None and self.times is not None and self.table.xy is None:
            one_gauge = all(len(column.texts) == 1 for column in found)
            return found if one_gauge or len(self.times.seconds) < len(self.table) else []
        return found

    @property
    def names_gauges(self) -> bool:
        """Whether each row tells its gauge, by an id or by a place."""
        return bool(self.gauge or self.places) or self.table.xy is not None

    def take(self, rows: NDArray) -> Schema:
        if rows.all():
            return self
        if not rows.any():
            raise NoReadingsError(f"{self.table.origin} has no rows of readings under its header.")
        times = None if self.times is None else self.times.take(rows)
        return replace(self, table=self.table.take(rows), times=times)

    @property
    def _untimed(self) -> list[Column]:
        others = [c for at, c in enumerate(self.table.columns) if at not in self.parts.values()]
        return [column for column in others if not (self.parts and end_named(column))]

    def _describes(self, column: Column) -> bool:
        part = role(column.name)
        if part in ("lon", "lat", "x", "y", "elevation"):
            return self.names_gauges
        if not column.name or part in ("gauge", "name"):
            return _counts_rows(column) or column.share(is_amount) < 0.5
        if part == "flag" and is_place_name(column.name):  # flags have no decimals
            return not any(map(_FRACTION.fullmatch, column.texts))
        return part is not None

    def _could_name(self, column: Column) -> bool:
        """Whether a column whose name speaks of gauges holds their ids."""
        if column.share(_SMALL.fullmatch) > 0.5 and column.share(_FRACTION.fullmatch):
            return self.lookup.share(column) > 0.5  # amounts, under a name such as "rain gauge"
        rank = gauge_rank(name_words(column.name))
        if self.times is None:
            placed = self.table.xy is not None or place_columns(self.table, self.options)
            return rank > 1 or not placed or column.is_distinct
        return not (rank < 3 and len(self.times.seconds) > 1 and _counts_rows(column))

    def _holds_labels(self, column: Column) -> bool:
        """Whether a column of unknown name is what tells rows of one time apart."""
        worded = column.share(is_amount) < 0.5 or column.share(_PADDED.fullmatch) > 0.5
        if self.times is None:
            return worded and column.is_distinct
        repeated = len(self.table) >= 1.5 * len(self.times.seconds)
        if worded:
            leading = not self.table.headed and column is self.table.columns[0]
            return repeated or leading or self.lookup.share(column) > 0.5
        rest = [other for other in self._untimed if other is not column]
        if not known.PERIODS.keys().isdisjoint(word for word in words(column.name) if word[1:]):
            return False  # such as seconds since midnight
        if not repeated or column is not self._untimed[0] or column.share(str.isdecimal) < 1:
            return False
        # Small numbers may be months, days or hours.
        large = column.share(lambda text: int(text) > 366) > 0.5 or self.lookup.share(column) == 1
        return large and len(rest) == 1 and bool(rain_rank(rest[0].name) or not self.table.headed)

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

    def _one_variable(self) -> Schema:
        """In a table with a row for each variable, the rows of rainfall."""
        columns = self.table.having("variable") or [
            c for c in self.table.columns[:9] if len(c.texts) < 99 and _names_variables(c)
        ]
        if not columns or not columns[0].filled:
            return self
        column, wanted = columns[0], self.options.value_column
        names, options = column.filled, self.options
        best = max(map(rain_rank, names))
        chosen = [name for name in names if rain_rank(name) == best and not is_weather(name)]
        if wanted is not None and words(wanted) in map(words, names):
            chosen = [name for name in names if words(name) == words(wanted)]
            options = options if self.table.find(wanted) else replace(options, value_column=None)
        elif not best and len(self._untimed) == 2 and len(names) > 1:
            return replace(self, options=replace(options, gauge_column=column.name))  # melted
        if len(chosen) != 1:
            raise (InputError if self.parts or best else NoReadingsError)(
                f"{self.table.origin} has rows for {listing(names, 20)}. Say which of these is "
                f"rainfall ({flag('value_column')})."
            )
        table = _with_ghcn_flags(self.table, column)
        schema = replace(self, table=table, options=options, variable=chosen[0])
        return schema.take(column.where(lambda text: text == chosen[0]))

    def _dated(self) -> Schema:
        """With times, and less the footers, totals and remarks, which have none."""
        times = row_times(self.table, self.parts, self.options)
        dated = times.known()
        check_undated(self.table, self.parts, dated)
        return replace(self, table=self.table.with_footers(~dated), times=times).take(dated)

    def _without_totals(self) -> Schema:
        gauge = self.gauge
        if gauge is None:
            return self
        totals = gauge.where(lambda text: sums_up(text) and text not in self.lookup)
        if self.times is None:
            totals |= self.table.prose(gauge)
        if totals.any():
            warn(
                f"{self.table.at(int(totals.argmax()))}: {gauge[int(totals.argmax())]!r} was taken "
                "for a total or a remark, and left out."
            )
        return self.take(~totals)


def has_dry_steps(column: Column) -> bool:
    """Whether a column is zero at times, as rain is and most other variables are not."""
    return bool(column.matching(r"^0+([.,]0*)?$").any())


def _names_variables(column: Column) -> bool:
    """Whether a column, whatever its name, says of each row if it is rain or something else."""
    if "PRCP" in column.filled:
        return True
    if role(column.name) or any(map(is_amount, column.filled)):
        return False
    others = [text for text in column.filled if not known.SKY & set(words(text))]
    return any(map(is_only_rain, column.filled)) and any(map(is_weather, others))


def _with_ghcn_flags(table: Table, variable: Column) -> Table:
    """GHCN's yearly tables have no header. The element is followed by its value and its flags."""
    if table.headed or "PRCP" not in variable.filled:
        return table
    names = dict(
        zip(table.columns[table.columns.index(variable) + 2 :], ("mflag", "qflag"), strict=False)
    )
    return replace(
        table, columns=[replace(c, name=names[c]) if c in names else c for c in table.columns]
    )


def _counts_rows(column: Column) -> bool:
    """Whether the column numbers the rows, as databases and R add one."""
    if not 1 < len(column.texts) == len(column.codes) or not column.matching(r"^\d{1,18}$").all():
        return False
    return bool(np.ptp(column.texts.astype(np.int64)) < 2 * len(column.texts))


@dataclass(frozen=True, eq=False)
class Gauges:
    """Cells belong to `ids[codes]`. `sites` has a row for some of them, with `site_ids`."""

    ids: NDArray
    codes: NDArray
    sites: Table | None = None
    site_codes: NDArray | None = None
    ordered: bool = False
    """Whether the order of `ids` is the user's own, and not an accident of the rows' order."""
    aliases: tuple[str, ...] = ()
    """What else the only gauge of a file may be called in the gauge table."""


@dataclass(frozen=True, eq=False)
class Cells:
    """The codes of `times` and `gauges` broadcast to `(rows, columns)`."""

    table: Table
    columns: list[Column]
    times: Times | None
    gauges: Gauges


def gauges_of_rows(schema: Schema) -> Gauges:
    """Each row's gauge: by its id, else by its place, else the one that the file is about."""
    table, column = schema.table, schema.gauge
    placed = table.xy is not None or bool(schema.places)
    places = _place_codes(schema) if placed else np.zeros(1, dtype=int)
    undated, aliases = schema.times is None, tuple[str, ...]()
    if column is not None:
        column = column.filled_down() if not undated and column.is_merged(strictly=True) else column
        ids, codes = column.as_ids().texts, column.codes
        nameless = column.where(lambda text: text in ("", ABSENT))
        if nameless.any():
            raise InputError(
                f"{table.at(int(nameless.argmax()))} has no gauge in the column {column.name!r}. "
                f"Fill it in, or name another column ({flag('gauge_column')})."
            )
    elif placed and undated:
        ids, codes = table.row_labels(), np.arange(len(table))
    elif places.any():
        ids, codes = np.arange(1, places.max() + 2).astype(str).astype(object), places
    else:
        aliases = _aliases(schema)
        ids, codes = np.array(aliases[:1], dtype=object), np.zeros(len(table), dtype=np.int32)
    if placed:
        last = ~pd.Series(codes.astype(np.int64) * (places.max() + 1) + places).duplicated("last")
        rows = last.to_numpy()
        return Gauges(ids, codes[:, None], table.take(rows), codes[rows], undated, aliases)
    sites = _noted_site(table, len(ids))
    return Gauges(ids, codes[:, None], sites, np.arange(len(ids)), undated, aliases)


def _place_codes(schema: Schema) -> NDArray:
    xy = schema.table.xy
    if xy is None:
        x, y = (column.codes for column in schema.places[:2])
    else:
        x, y = (pd.factorize(axis, use_na_sentinel=False)[0] for axis in xy.T)
    return pd.factorize(x.astype(np.int64) * (y.max() + 1) + y)[0]


def _aliases(schema: Schema) -> tuple[str, ...]:
    """What the notes, the file's name and the sheet's call the gauge, the likeliest first."""
    table, column = schema.table, schema.options.value_column
    facts, sheet = gauge_facts(table), table.origin.partition(", sheet ")[2]
    listed = column if column is not None and column in schema.lookup else None
    labels = (listed, facts.get("gauge"), table.title, facts.get("name"), sheet)
    return tuple(filter(None, labels)) or ("gauge",)


def _noted_site(table: Table, gauges: int) -> Table | None:
    """The place that the notes give, which is that of a file's only gauge."""
    facts = {key: value for key, value in gauge_facts(table).items() if key != "gauge"}
    if gauges > 1 or not {"lon", "lat"} <= set(facts):
        return None
    columns = columns_of(list(facts), [list(facts.values())])
    return Table(table.origin, table.title, columns, np.ones(1, dtype=int))
