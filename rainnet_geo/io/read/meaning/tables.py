"""A table to readings in mm."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.points import Points
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.cells.table import Table
from rainnet_geo.io.read.meaning import notes
from rainnet_geo.io.read.meaning.amounts import clear_codes, read_amounts
from rainnet_geo.io.read.meaning.flags import apply_flags, flagged_totals
from rainnet_geo.io.read.meaning.implied_times import with_implied_times
from rainnet_geo.io.read.meaning.layouts import find_cells
from rainnet_geo.io.read.meaning.layouts.schema import Cells, Schema
from rainnet_geo.io.read.meaning.lookup import GaugeLookup
from rainnet_geo.io.read.meaning.places import has_places, read_places
from rainnet_geo.io.read.meaning.readings import Readings, in_mm
from rainnet_geo.io.read.meaning.timing import table_timing
from rainnet_geo.io.read.messages import Place, flag
from rainnet_geo.io.read.options import Options, codes_in
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.names import role, words
from rainnet_geo.io.read.words.units import (
    ASSUMED,
    Unit,
    settle_unit,
    strange_unit,
    unit_alone,
    unit_in_name,
    unit_in_text,
)

_RUNNING = {"cumulative", "cum", "running"}
_GHCN_ID = re.compile(r"(GHCND:)?[A-Z]{2}[01CEMNPRSW][0-9A-Z]{4}\d{4}|(COOP|WBAN):\d+", re.I)
_US_NAMES = re.compile(r"[ht]pcp|prcp|qpcp|qgag|totalprecipamt|(hourly|daily)precipitation")
_RATE_WORDS = {"rate", "intensity", "intensite", "intensidad", "intensitat", "intensita"}


def read_table(table: Table, options: Options, lookup: GaugeLookup) -> Readings:
    if table.codes_cleared:
        options = replace(options, missing=[*codes_in(options.missing), "none"])
    schema = Schema.of(with_implied_times(table, options), options, lookup)
    layout, cells = find_cells(schema)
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
    totals = flagged_totals(values, table, columns)
    flagged = apply_flags(values, table, columns)
    unit, size = _table_unit(cells, schema, in_cells)
    _clear_days_that_never_were(values, cells, place)
    clear_codes(
        values,
        options,
        place,
        mm=unit.mm,
        missing=notes.declared_missing(table),
        zero=notes.declared_traces(table, names[0]),
    )
    in_fractions = options.units is None and unit.name.startswith("0.")
    if in_fractions and np.any(np.abs(values - values.round()) > 1e-6):
        warn(
            f"{origin} speaks of {unit.name} and was read so, but such readings seldom have "
            f"decimals. If that is only their precision, give the unit ({flag('units')})."
        )
    if totals is not None:
        sizes = np.broadcast_to(size, shape).flat[totals["cell"].to_numpy()]
        totals = totals.assign(rainfall=in_mm(totals["rainfall"].to_numpy(), sizes))
    return Readings(
        origin,
        _form(layout, cells, schema),
        in_mm(values, size),
        gauges.ids,
        gauges.codes,
        cells.times,
        unit,
        place,
        sites,
        gauges.ordered,
        gauges.aliases,
        flagged=flagged,
        timing=table_timing(schema, cells),
        accumulated=totals,
    )


def _form(layout: str, cells: Cells, schema: Schema) -> str:
    """The layout, with the columns that were chosen from among others."""
    table, parts, form = cells.table, schema.parts, layout
    if len(cells.columns) == 1 and layout != "wide":
        form += f", rainfall from {schema.variable or cells.columns[0].name!r}"
    elif schema.variable:
        form += f", rows of {schema.variable!r}"
    if schema.gauge and len(table.having("gauge")) > (role(schema.gauge.name) == "gauge"):
        form += f", gauges from {schema.gauge.name!r}"
    if "date" in parts and len(table.having("time")) > 1 + ("clock" in parts):
        form += f", times from {table.names[parts['date']]!r}"
    return form


def _refuse_running_total(cells: Cells, options: Options) -> None:
    name = cells.columns[0].name
    unsaid = options.value_column is None and options.readings is None
    if len(cells.columns) == 1 and _RUNNING & set(words(name)) and unsaid:
        raise InputError(
            f"{cells.table.origin}: {name!r} sounds like a running total. Say that the readings "
            f"are a counter or, if they are rain per step, amounts ({flag('readings')})."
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


def _table_unit(
    cells: Cells, schema: Schema, in_cells: Unit | None
) -> tuple[Unit, float | NDArray]:
    """The unit to report, and the size in mm of each value's unit."""
    origin, given = cells.table.origin, schema.options.units
    if schema.options.tip is not None:  # counts, which are turned to mm later
        return ASSUMED, 1.0
    stated, codes = _stated(cells, schema)
    found = {unit for unit in [*stated, in_cells] if unit}
    if not all(stated) and in_cells is None:
        of_variable = unit_in_name(schema.variable)
        general = {of_variable} if of_variable else notes.general_units(cells.table)
        # What one gauge's column says of itself need not hold for the others.
        found |= general or ({ASSUMED} if any(u.mm != 1 or u.per for u in found) else set())
    if given is not None:
        unit = settle_unit(given, found, origin)
        return unit, unit.mm
    unknown = notes.unknown_unit(cells.table, cells.columns, stated=all(stated))
    if unknown := unknown or strange_unit(schema.variable):
        raise InputError(
            f"{origin}: {unknown[:60]!r} is not a known unit of rainfall. Give the unit "
            f"({flag('units')}): mm, cm, in, 0.1mm, 0.01in, or a rate such as mm/h."
        )
    if not any(unit.per for unit in found):
        _refuse_unstated(cells, schema, stated=bool(found))
    if len(found) <= 1:
        unit = next(iter(found), ASSUMED)
        return unit, unit.mm
    names = sorted(unit.name for unit in found)
    if in_cells or not all(stated) or len({unit.per for unit in found}) > 1:
        raise InputError(
            f"{origin} speaks of {listing(names)}. Say which unit the readings are in "
            f"({flag('units')})."
        )
    largest = max(found, key=lambda unit: unit.mm)
    sizes = np.array([unit.mm for unit in stated if unit])
    return replace(largest, name=" and ".join(names)), sizes[codes]


def _stated(cells: Cells, schema: Schema) -> tuple[list[Unit | None], NDArray]:
    """The units of the columns, or of the rows, and which of them each value has."""
    table = cells.table
    stated = notes.stated_units(table, cells.columns)
    column = next((column for column in table.having("unit") if column.filled), None)
    if any(stated) or column is None:
        return stated, np.arange(len(stated))[None]
    unknown = [text for text in column.filled if not unit_alone(text)]
    if unknown and schema.options.units is None:
        raise InputError(
            f"{table.origin}: {unknown[0]!r} in the column {column.name!r} is not a unit of "
            f"rainfall. Keep only the rows of rainfall, or give the unit ({flag('units')})."
        )
    return [unit_alone(text) for text in column.texts], column.codes[:, None]


def _refuse_unstated(cells: Cells, schema: Schema, *, stated: bool) -> None:
    """Some formats come in several units under the same header."""
    name, table = schema.variable or cells.columns[0].name, cells.table
    single = schema.variable or len(cells.columns) == 1
    folded, heads = "".join(words(name)), {head.casefold() for head in table.names}
    stations = any(map(_GHCN_ID.fullmatch, cells.gauges.ids[:9]))
    if single and _RATE_WORDS & set(words(name)):
        reason = "is a rate, per hour or per day: give mm/h, in/h or, for plain amounts, mm"
    elif stated:
        return
    elif hinted := notes.hinted_unit(table):
        reason = f"the notes suggest is {hinted.name}: give that or mm"
    elif unit_in_text(table.title.replace("_", " ")) not in (None, Unit("mm", 1.0)):
        warn(f"{table.origin} is named for another unit, but was read as mm ({flag('units')}).")
        return
    elif not single:
        return
    elif known.ODD_UNITS & set(words(name)):
        reason = "is not in mm, cm or inches: give it as one of these, such as 0.1mm"
    elif _US_NAMES.fullmatch(folded) and (stations or name.isupper() or len(name) > 4):
        reason = "is published in the US in several units: give in, 0.01in, mm or 0.1mm"
    elif folded in ("rd", "rh", "rr") and heads & {"stn", "staid", "souid"}:
        reason = "is published by KNMI and ECA&D in tenths of a mm: give 0.1mm or mm"
    else:
        return
    raise InputError(
        f"{table.origin} does not state the unit of {name!r}, which {reason} ({flag('units')})."
    )
