"""A table to readings in mm."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.points import Points
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.reading import notes
from rainnet_geo.io.reading.amounts import Place, read_amounts
from rainnet_geo.io.reading.codes import clear_codes
from rainnet_geo.io.reading.layouts import find_cells
from rainnet_geo.io.reading.layouts.cells import Cells
from rainnet_geo.io.reading.matching import Roster
from rainnet_geo.io.reading.names import words
from rainnet_geo.io.reading.options import Options, flag
from rainnet_geo.io.reading.outline import Outline
from rainnet_geo.io.reading.places import has_places, read_places
from rainnet_geo.io.reading.readings import Readings, in_mm
from rainnet_geo.io.reading.table import Table
from rainnet_geo.io.reading.units import (
    ASSUMED,
    Unit,
    settle_unit,
    unit_alone,
    unit_in_name,
    unit_in_text,
)

_GHCN_ID = re.compile(r"(GHCND:)?[A-Z]{2}[01CEMNPRSW][0-9A-Z]{4}\d{4}|(COOP|WBAN):\d+", re.I)
_NOAA_NAMES = {
    "prcp",
    "hpcp",
    "qpcp",
    "qgag",
    "totalprecipamt",
    "tpcp",
    "hourlyprecipitation",
    "dailyprecipitation",
}
_ODD_UNITS = {"tips", "points", "ft", "feet", "ml", "pulses", "counts"}
_RUNNING = {"cumulative", "cum", "running"}
_RATE_WORDS = {"rate", "intensity", "intensite", "intensidad", "intensitat", "intensita"}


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

    if len(names) == 1 and _RUNNING & set(words(names[0])) and options.value_column is None:
        raise InputError(
            f"{origin}: {names[0]!r} sounds like a running total. Give its differences or, if it "
            f"is rain per step, name it ({flag('value_column')})."
        )
    values, in_cells = read_amounts(table, columns, options, place)
    unit, size = _units(cells, outline, in_cells)
    _clear_days_that_never_were(values, cells, place)
    clear_codes(
        values,
        options,
        place,
        mm=unit.mm,
        missing=notes.declared_missing(table),
        zero=notes.declared_traces(table, names[0]),
    )
    if (
        options.units is None
        and unit.name.startswith("0.")
        and np.any(np.abs(values - values.round()) > 1e-6)
    ):
        warn(
            f"{origin} speaks of {unit.name} and was read so, but such readings seldom have "
            f"decimals. If that is only their precision, give the unit ({flag('units')})."
        )
    form = (
        layout
        if len(names) > 1 or layout == "wide"
        else f"{layout}, rainfall from {outline.variable or names[0]!r}"
    )
    if "date" in outline.parts and len(table.having("time")) > 1 + ("clock" in outline.parts):
        form += f", times from {table.names[outline.parts['date']]!r}"
    return Readings(
        origin,
        form,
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


def _clear_days_that_never_were(values: NDArray, cells: Cells, place: Place) -> None:
    """31 April may hold a code or a zero. Rain on it means that the row is out of place."""
    if cells.times is None or np.isfinite(cells.times.seconds).all():
        return
    never = ~np.broadcast_to(cells.times.known(), values.shape)
    codes, counts = np.unique(values[never & (values > 0)], return_counts=True)
    for value, count in zip(codes.tolist(), counts, strict=True):
        if not re.fullmatch(r"([789])\1+(\.\1+)?", f"{value:.12g}") and count < 0.9 * never.sum():
            raise InputError(
                f"{place(int((never & (values == value)).argmax()))}: there is no such day, yet it "
                f"has {value:g} of rain. Check that the row's cells are under the right days."
            )
    values[never] = np.nan


def _units(cells: Cells, outline: Outline, in_cells: Unit | None) -> tuple[Unit, float | NDArray]:
    """The unit to report, and the size in mm of each value's unit."""
    table, given = cells.table, outline.options.units
    stated = [notes.stated_unit(table, column) or in_cells for column in cells.columns]
    shape: tuple[int, int] = (1, -1)
    codes = np.arange(len(stated))
    for column in table.having("unit")[:1] if not any(stated) else []:
        stated, codes, shape = [unit_alone(text) for text in column.texts], column.codes, (-1, 1)
        unknown = [text for text in column.filled() if not unit_alone(text)]
        if unknown and given is None:
            raise InputError(
                f"{table.origin}: {unknown[0]!r} in the column {column.name!r} is not a unit of "
                f"rainfall. Keep only the rows of rainfall, or give the unit ({flag('units')})."
            )
    found = {unit for unit in stated if unit}
    if not all(stated) and shape == (1, -1):
        general = {unit_in_name(outline.variable) or ASSUMED} - {ASSUMED} or notes.general_units(
            table
        )
        # What one gauge's column says of itself need not hold for the others.
        found |= general or ({ASSUMED} if any(unit.mm != 1 for unit in found) else set())
    if given is not None:
        unit = settle_unit(given, found, table.origin)
        return unit, unit.mm
    if len(found) > 1 and (not all(stated) or len({unit.per for unit in found}) > 1):
        raise InputError(
            f"{table.origin} speaks of {listing(sorted(unit.name for unit in found))}. Say which "
            f"unit the readings are in ({flag('units')})."
        )
    if not found or not any(unit.per for unit in found):
        _refuse_unstated(cells, outline, stated=bool(found))
    if len(found) <= 1:
        unit = next(iter(found), ASSUMED)
        return unit, unit.mm
    sizes = np.array([unit.mm for unit in stated if unit])[codes].reshape(shape)
    return replace(
        max(found, key=lambda unit: unit.mm), name=" and ".join(sorted(u.name for u in found))
    ), sizes


def _refuse_unstated(cells: Cells, outline: Outline, *, stated: bool) -> None:
    """Some formats come in several units under the same header."""
    name, table = outline.variable or cells.columns[0].name, cells.table
    single = outline.variable or len(cells.columns) == 1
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
    elif _ODD_UNITS & set(words(name)):
        reason = "is not in mm, cm or inches: give it as one of these, such as 0.1mm"
    elif folded in _NOAA_NAMES and (stations or name.isupper() or len(name) > 4):
        reason = "is published in the US in inches, mm or tenths of a mm: give in, mm or 0.1mm"
    elif folded in ("rd", "rh", "rr") and heads & {"stn", "staid", "souid"}:
        reason = "is published by KNMI and ECA&D in tenths of a mm: give 0.1mm or mm"
    else:
        return
    raise InputError(
        f"{table.origin} does not state the unit of {name!r}, which {reason} ({flag('units')})."
    )
