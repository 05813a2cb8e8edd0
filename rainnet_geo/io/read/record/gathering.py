"""The readings in every file, sheet and layer that the user's source stands for."""

from typing import Any

from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.bytes.sources import Source, sources_in
from rainnet_geo.io.read.cells.table import Table
from rainnet_geo.io.read.formats import open_source
from rainnet_geo.io.read.meaning.arrays import read_arrays
from rainnet_geo.io.read.meaning.lookup import GaugeLookup
from rainnet_geo.io.read.meaning.places import has_places
from rainnet_geo.io.read.meaning.readings import Readings
from rainnet_geo.io.read.meaning.tables import read_table
from rainnet_geo.io.read.messages import NoReadingsError, flag
from rainnet_geo.io.read.options import EVERY_SHEET, Options
from rainnet_geo.io.read.words.names import rain_rank


def gather(
    source: Any, options: Options, lookup: GaugeLookup
) -> tuple[list[Readings], list[Table]]:
    """The readings, and the tables of places without readings that lay beside them."""
    parts, gauge_tables, passed = list[Readings](), list[Table](), list[NoReadingsError]()
    for found in sources_in(source, "readings"):
        listed = len(gauge_tables)
        try:
            parts += _read(found, options, lookup, gauge_tables)
        except NoReadingsError as error:
            if not found.in_folder:
                raise
            passed += [error] * (len(gauge_tables) == listed)
    if not parts and passed:
        raise passed[0]
    if not parts:
        name = listing(source) if isinstance(source, list | tuple) else source
        raise InputError(f"There are no readings in {name or 'the list'}. Give a table of them.")
    for fault in passed:
        warn(f"A file was passed over. {fault}")
    return parts, gauge_tables


def _read(
    source: Source, options: Options, lookup: GaugeLookup, gauge_tables: list[Table]
) -> list[Readings]:
    opened = open_source(source, options)
    if not isinstance(opened, list):
        return [read_arrays(opened, source.origin, source.title, options)]
    parts, faults = [], []
    for table in opened:
        try:
            part = read_table(table, options, lookup)
            named = options.value_column or any(map(rain_rank, table.names))
            if (source.in_folder or len(opened) > 1) and part.times is None and not named:
                raise NoReadingsError(f"{table.origin} has no times, and no column of rainfall.")
            parts.append(part)
        except NoReadingsError as error:
            faults.append(error)
            gauge_tables += [table] * has_places(table, Options())
    if not parts:
        raise faults[0] if faults else NoReadingsError(f"{source.origin} holds no table.")
    if len(parts) > 1 and options.sheet != EVERY_SHEET:
        raise InputError(
            f"{source.origin} has readings in several places: "
            f"{listing(part.origin.rpartition(', ')[2] for part in parts)}. Name one, or give "
            f"'{EVERY_SHEET}' to join them all ({flag('sheet')})."
        )
    for fault in faults if options.sheet == EVERY_SHEET and not gauge_tables else []:
        warn(f"A sheet was passed over. {fault}")
    return parts
