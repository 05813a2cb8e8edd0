"""The readings in every file, sheet and layer that the user's source stands for."""

from dataclasses import dataclass, field
from typing import Any

from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.bytes.sources import Source, sources_in
from rainnet_geo.io.read.cells.table import Column, Table
from rainnet_geo.io.read.formats import open_source
from rainnet_geo.io.read.meaning.arrays import read_arrays
from rainnet_geo.io.read.meaning.lookup import GaugeLookup
from rainnet_geo.io.read.meaning.places import has_places
from rainnet_geo.io.read.meaning.readings import Readings
from rainnet_geo.io.read.meaning.tables import read_table
from rainnet_geo.io.read.messages import NoReadingsError, flag
from rainnet_geo.io.read.options import EVERY_SHEET, Options
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.names import month_number, rain_rank, words


def gather(
    source: Any, options: Options, lookup: GaugeLookup
) -> tuple[list[Readings], list[Table]]:
    """The readings, and the tables of places without readings that lay beside them."""
    files = [_File.open(found, options, lookup) for found in sources_in(source, "readings")]
    series = [part for file in files for part in file.parts if part.times is not None]
    labels = {label for part in series for label in (*part.ids, *part.aliases)}
    for file in files:
        file.finish(labels)
    parts = [part for file in files for part in file.parts]
    unread = [file for file in files if not file.parts]
    if not parts and unread:
        raise unread[0].faults[0]
    if not parts:
        name = listing(source) if isinstance(source, list | tuple) else source
        raise InputError(f"There are no readings in {name or 'the list'}. Give a table of them.")
    for file in unread:
        if not file.gauge_tables:
            warn(f"A file was passed over. {file.faults[0]}")
    return parts, [table for file in files for table in file.gauge_tables]


@dataclass
class _File:
    """What one file holds. Tables with a row for each gauge wait until the others are read."""

    origin: str
    in_folder: bool
    options: Options
    lookup: GaugeLookup
    sheets: int = 1
    parts: list[Readings] = field(default_factory=list)
    waiting: list[tuple[Table, list[Column]]] = field(default_factory=list)
    gauge_tables: list[Table] = field(default_factory=list)
    faults: list[NoReadingsError] = field(default_factory=list)

    @classmethod
    def open(cls, source: Source, options: Options, lookup: GaugeLookup) -> _File:
        file = cls(source.origin, source.in_folder, options, lookup)
        try:
            opened = open_source(source, options)
            if not isinstance(opened, list):
                file.parts.append(read_arrays(opened, source.origin, source.title, options))
                return file
        except NoReadingsError as error:
            file.faults.append(error)
            return file
        file.sheets = len(opened)
        for table in opened:
            if ids := _listed_ids(table, options):
                file.waiting.append((table, ids))
            else:
                file.read(table)
        return file

    def read(self, table: Table) -> None:
        try:
            part = read_table(table, self.options, self.lookup)
            named = self.options.value_column or any(map(rain_rank, table.names))
            if (self.in_folder or self.sheets > 1) and part.times is None and not named:
                raise NoReadingsError(f"{table.origin} has no times, and no column of rainfall.")
            self.parts.append(part)
        except NoReadingsError as error:
            self.pass_over(table, error)
        except InputError as error:
            if self.sheets == 1 or self.options.sheet is not None:
                raise
            advice = f"If the readings are in another sheet or layer, name it ({flag('sheet')})."
            raise type(error)(f"{error} {advice}") from None

    def pass_over(self, table: Table, fault: NoReadingsError) -> None:
        self.faults.append(fault)
        self.gauge_tables += [table] * has_places(table, Options())

    def finish(self, labels: set[str]) -> None:
        """`labels` are the gauges that have series. A table that only lists them is not rain."""
        for table, ids in self.waiting:
            lookups = (GaugeLookup(column.filled) for column in ids if labels)
            if any(lookup.within(label) for lookup in lookups for label in labels):
                self.pass_over(table, NoReadingsError(f"{table.origin} is a list of the gauges."))
                self.in_folder = True  # so it may come with a pattern such as *.csv
            else:
                self.read(table)
        if not self.parts:
            self.faults.append(NoReadingsError(f"{self.origin} holds no table."))
            if not self.in_folder:
                raise self.faults[0]
        elif self.options.sheet == EVERY_SHEET:
            for fault in [] if self.gauge_tables else self.faults:
                warn(f"A sheet was passed over. {fault}")
        elif len(self.parts) > 1:
            raise InputError(
                f"{self.origin} has readings in several places: "
                f"{listing(part.origin.rpartition(', ')[2] for part in self.parts)}. Name one, or "
                f"give '{EVERY_SHEET}' to join them all ({flag('sheet')})."
            )


def _listed_ids(table: Table, options: Options) -> list[Column]:
    """The ids and names of a table with a row for each gauge, unless it plainly holds readings."""
    names = [name for name in table.names if not known.LONG_TERM & set(words(name))]
    rain = any(map(rain_rank, names)) or table.find(options.value_column)
    dated = [c for c in table.having("time", "year") if not known.PERIOD_ENDS & set(words(c.name))]
    # Columns may be times, as in 1990-01-13, day1 and Jan.
    times = [name for name in names if any(map(str.isdigit, name)) or month_number(name)]
    if (rain and (dated or len(table) == 1)) or len(times) > 1:
        return []
    return [column for column in table.having("gauge", "name") if column.is_distinct]
