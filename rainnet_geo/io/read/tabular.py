"""A table to readings in mm."""

import re

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.points import Points
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read import notes
from rainnet_geo.io.read.amounts import Place, read_amounts
from rainnet_geo.io.read.codes import clear_codes
from rainnet_geo.io.read.layouts import find_cells
from rainnet_geo.io.read.layouts.cells import Cells
from rainnet_geo.io.read.matching import Roster
from rainnet_geo.io.read.names import words
from rainnet_geo.io.read.options import Options, flag
from rainnet_geo.io.read.outline import Outline
from rainnet_geo.io.read.places import has_places, read_places
from rainnet_geo.io.read.readings import Readings, in_mm
from rainnet_geo.io.read.table import Table
from rainnet_geo.io.read.table_units import table_unit

_RUNNING = {"cumulative", "cum", "running"}


def read_table(table: Table, options: Options, roster: Roster) -> Readings:
    outline = Outline.of(table, options, roster)
    layout, cells = find_cells(outline)
    table, columns, gauges = cells.table, cells.columns, cells.gauges
    origin, lines, word = table.origin, table.lines, table.row_word
    names, shape = [column.name for column in columns], (len(table), len(columns))

    def place(cell: int) -> str:
        row, column = divmod(cell, len(names))
        gauge = gauges.ids[np.broadcast_to(gauges.codes, shape)[row, column]]
        under = f", column {names[column]}" if len(names) > 1 and layout != "wide" else ""
        return f"{origin}, {word} {lines[row]}{under}, gauge {gauge}"

    def sites() -> Points | None:
        if gauges.sites is None or not has_places(gauges.sites, options):
            return None
        return read_places(gauges.sites, np.asarray(gauges.site_codes), options, options.crs)

    _refuse_running_total(cells, options)
    values, in_cells = read_amounts(table, columns, options, place)
    unit, size = table_unit(cells, outline, in_cells)
    _clear_days_that_never_were(values, cells, place)
    clear_codes(
        values,
        options,
        place,
        mm=unit.mm,
        missing=notes.declared_missing(table),
        zero=notes.declared_traces(table, names[0]),
    )
    if options.units is None and unit.name.startswith("0."):
        _warn_of_decimals(values, origin, unit.name)
    return Readings(
        origin,
        _form(layout, cells, outline),
        in_mm(values, size),
        gauges.ids,
        gauges.codes,
        cells.times,
        unit,
        place,
        sites,
        gauges.ordered,
        gauges.aliases,
    )


def _form(layout: str, cells: Cells, outline: Outline) -> str:
    """The layout, with the columns that were chosen from among others."""
    table, parts, form = cells.table, outline.parts, layout
    if len(cells.columns) == 1 and layout != "wide":
        form += f", rainfall from {outline.variable or cells.columns[0].name!r}"
    if "date" in parts and len(table.having("time")) > 1 + ("clock" in parts):
        form += f", times from {table.names[parts['date']]!r}"
    return form


def _refuse_running_total(cells: Cells, options: Options) -> None:
    name = cells.columns[0].name
    if len(cells.columns) == 1 and _RUNNING & set(words(name)) and options.value_column is None:
        raise InputError(
            f"{cells.table.origin}: {name!r} sounds like a running total. Give its differences "
            f"or, if it is rain per step, name it ({flag('value_column')})."
        )


def _warn_of_decimals(values: NDArray, origin: str, unit: str) -> None:
    if np.any(np.abs(values - values.round()) > 1e-6):
        warn(
            f"{origin} speaks of {unit} and was read so, but such readings seldom have decimals. "
            f"If that is only their precision, give the unit ({flag('units')})."
        )


def _clear_days_that_never_were(values: NDArray, cells: Cells, place: Place) -> None:
    """31 April may hold a code or a zero. Rain on it means that the row is out of place."""
    if cells.times is None or np.isfinite(cells.times.seconds).all():
        return
    never = ~np.broadcast_to(cells.times.known(), values.shape)
    codes, counts = np.unique(values[never & (values > 0)], return_counts=True)
    for value, count in zip(codes.tolist(), counts, strict=True):
        filler = count >= max(3, 0.9 * never.sum())
        if not filler and not re.fullmatch(r"([789])\1+(\.\1+)?", f"{value:.12g}"):
            raise InputError(
                f"{place(int((never & (values == value)).argmax()))}: there is no such day, yet it "
                f"has {value:g} of rain. Check that the row's cells are under the right days."
            )
    values[never] = np.nan
