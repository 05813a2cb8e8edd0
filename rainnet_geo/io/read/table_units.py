"""The unit of a table's readings: given, stated somewhere in it, assumed, or asked for."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read import notes
from rainnet_geo.io.read.layouts.cells import Cells
from rainnet_geo.io.read.names import words
from rainnet_geo.io.read.options import flag
from rainnet_geo.io.read.outline import Outline
from rainnet_geo.io.read.units import (
    ASSUMED,
    Unit,
    settle_unit,
    unit_alone,
    unit_in_name,
    unit_in_text,
)

_GHCN_ID = re.compile(r"(GHCND:)?[A-Z]{2}[01CEMNPRSW][0-9A-Z]{4}\d{4}|(COOP|WBAN):\d+", re.I)
_US_NAMES = re.compile(r"[ht]pcp|prcp|qpcp|qgag|totalprecipamt|(hourly|daily)precipitation")
_ODD_UNITS = {"tips", "points", "ft", "feet", "ml", "pulses", "counts"}
_RATE_WORDS = {"rate", "intensity", "intensite", "intensidad", "intensitat", "intensita"}


def table_unit(
    cells: Cells, outline: Outline, in_cells: Unit | None
) -> tuple[Unit, float | NDArray]:
    """The unit to report, and the size in mm of each value's unit."""
    origin, given = cells.table.origin, outline.options.units
    stated, codes = _stated(cells, outline)
    found = {unit for unit in [*stated, in_cells] if unit}
    if not all(stated) and in_cells is None:
        of_variable = unit_in_name(outline.variable)
        general = {of_variable} if of_variable else notes.general_units(cells.table)
        # What one gauge's column says of itself need not hold for the others.
        found |= general or ({ASSUMED} if any(unit.mm != 1 for unit in found) else set())
    if given is not None:
        unit = settle_unit(given, found, origin)
        return unit, unit.mm
    if not any(unit.per for unit in found):
        _refuse_unstated(cells, outline, stated=bool(found))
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


def _stated(cells: Cells, outline: Outline) -> tuple[list[Unit | None], NDArray]:
    """The units of the columns, or of the rows, and which of them each value has."""
    table = cells.table
    stated = [notes.stated_unit(table, column) for column in cells.columns]
    column = next((column for column in table.having("unit") if column.filled()), None)
    if any(stated) or column is None:
        return stated, np.arange(len(stated))[None]
    unknown = [text for text in column.filled() if not unit_alone(text)]
    if unknown and outline.options.units is None:
        raise InputError(
            f"{table.origin}: {unknown[0]!r} in the column {column.name!r} is not a unit of "
            f"rainfall. Keep only the rows of rainfall, or give the unit ({flag('units')})."
        )
    return [unit_alone(text) for text in column.texts], column.codes[:, None]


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
    elif _US_NAMES.fullmatch(folded) and (stations or name.isupper() or len(name) > 4):
        reason = "is published in the US in inches, mm or tenths of a mm: give in, mm or 0.1mm"
    elif folded in ("rd", "rh", "rr") and heads & {"stn", "staid", "souid"}:
        reason = "is published by KNMI and ECA&D in tenths of a mm: give 0.1mm or mm"
    else:
        return
    raise InputError(
        f"{table.origin} does not state the unit of {name!r}, which {reason} ({flag('units')})."
    )
