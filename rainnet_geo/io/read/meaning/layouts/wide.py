"""A row per time and a column per gauge."""

import numpy as np
import pandas as pd

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.cells.table import Column, Table, columns_of
from rainnet_geo.io.read.meaning.layouts.gauge_columns import gauge_columns
from rainnet_geo.io.read.meaning.layouts.schema import Cells, Gauges, Schema
from rainnet_geo.io.read.messages import flag
from rainnet_geo.io.read.words.dates import looks_like_date
from rainnet_geo.io.read.words.names import (
    rain_rank,
    role,
)
from rainnet_geo.io.read.words.units import without_unit


def gauge_per_column(schema: Schema) -> Cells | None:
    table = schema.table
    if schema.times is None or not (columns := gauge_columns(schema)):
        return None
    for column in columns:
        if not column.name or not table.headed:
            raise InputError(
                f"{table.origin}: column {table.columns.index(column) + 1} has no name. Head each "
                f"column with its gauge's id, or name the one to read ({flag('value_column')})."
            )
    names = [c.name if c.name in schema.lookup.ids else without_unit(c.name) for c in columns]
    if len(set(names)) < len(names) and (above := _ids_above(table, columns)):
        columns, names = list(above), list(above.values())
    _check_one_clock(schema, columns)
    codes, ids = pd.factorize(np.array(names, dtype=object))
    gauges = Gauges(ids, codes[None], _sites(table, columns), codes, ordered=True)
    return Cells(table, columns, schema.times.by_row(), gauges)


def _ids_above(table: Table, columns: list[Column]) -> dict[Column, str]:
    """Where each gauge has a column "rain", its id stands in the row above, perhaps merged."""
    best = max(rain_rank(column.name) for column in columns)
    if not best or not table.notes or table.positions is None:
        return {}
    above = Column.of("", table.notes[-1]).filled_down().cells()
    places = {
        c: table.positions[table.columns.index(c)] for c in columns if rain_rank(c.name) == best
    }
    ids = {column: above[min(at, len(above) - 1)] for column, at in places.items()}
    return ids if len(set(ids.values()) - {""}) == len(ids) > 1 else {}


def _check_one_clock(schema: Schema, columns: list[Column]) -> None:
    """Series that were pasted side by side may each bring times of their own."""
    table = schema.table
    if "date" not in schema.parts:
        return
    dates = table.columns[schema.parts["date"]]
    first, last = (table.columns.index(columns[at]) for at in (0, -1))
    for column in table.columns[first:last]:
        dated = column not in columns and column.share(looks_like_date) > 0.5
        if dated and (differing := column.cells() != dates.cells()).any():
            raise InputError(
                f"{table.at(int(differing.argmax()))}: the gauges have times of their own, which "
                "differ. Give them one column of times, or save each as a file of its own."
            )


def _sites(table: Table, columns: list[Column]) -> Table | None:
    """Rows of coordinates above the readings, turned to a row per gauge."""
    rows = {}
    for row in table.notes + table.subheads:
        label = next((cell for cell in row if cell), "")
        if role(label) in ("lon", "lat", "x", "y", "elevation", "name"):
            rows[label] = row + [""] * len(table.columns)
    if len(rows) < 2 or table.positions is None:
        return None
    places = [table.positions[table.columns.index(column)] for column in columns]
    cells = [[row[at] for row in rows.values()] for at in places]
    lines = np.full(len(cells), max(1, table.lines[0] - 1))
    return Table(table.origin, table.title, columns_of(list(rows), cells), lines, typed=table.typed)
