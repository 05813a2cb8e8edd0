"""A table or layer that lists places, with their ids."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.points import Points
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.names import gauge_rank, name_words, role
from rainnet_geo.io.read.options import Options, flag
from rainnet_geo.io.read.places import has_places, place_columns, read_places
from rainnet_geo.io.read.rows import sums_up
from rainnet_geo.io.read.sources import open_source, sources_in
from rainnet_geo.io.read.table import Column, Table


def open_listing(source: Any, options: Options, what: str) -> Any:
    """The one table of places in a file, or its arrays."""
    opened = [open_source(found, options) for found in sources_in(source, what)]
    if len(opened) == 1 and not isinstance(opened[0], list):
        return opened[0]
    tables = [table for some in opened if isinstance(some, list) for table in some]
    placed = [table for table in tables if _has_places(table, options)] or tables[:1]
    placed = [table for table in placed if table.origin.lower().endswith(f" {what}")] or placed
    if len(placed) != 1:
        raise InputError(
            f"The {what} could be in {listing(table.origin for table in placed)}. Name the sheet "
            f"or layer ({flag('gauge_sheet')}), or save it as a file of its own."
            if placed
            else f"{source} holds no table of {what}. Give a table or a point layer."
        )
    return placed[0]


def listed_rows(table: Table, options: Options, what: str) -> Table:
    """Less the remarks, and the totals that have no place."""
    columns = list(place_columns(table, options).values())
    if table.xy is None and columns:
        digits = [c.where(lambda text: any(map(str.isdigit, text))) for c in columns]
        placed = np.flatnonzero(digits[0] & digits[1])
        below = np.arange(len(table)) > placed.max(initial=-1)
        lead = table.columns[0].where(lambda text: " " in text or ":" in text)
        total = table.columns[0].where(sums_up) & (np.arange(len(table)) == len(table) - 1)
        if total.any():
            warn(f"{table.at(-1)} was taken for a total, and left out.")
        table = table.take(~(total | table.prose(table.columns[0]) | (below & lead & ~digits[1])))
    if not len(table):
        raise InputError(f"{table.origin} lists no {what}. Give at least one.")
    return table


def id_columns(table: Table, options: Options) -> list[Column]:
    """The columns that may hold ids, the likeliest first."""
    if options.id_column is not None:
        return [table.named(options.id_column, "id_column")]
    named = [column for column in table.having("gauge", "name") if column.filled()]
    named.sort(
        key=lambda column: (
            column.name.lower() != "id",
            len(column.texts) < len(table),
            -gauge_rank(name_words(column.name)),
        )
    )
    taken = place_columns(table, options).values()
    others = [c for c in table.columns[:20] if not role(c.name) and c not in taken and c.filled()]
    return named + [column for column in others if len(column.texts) == len(table)]


def read_listing(
    table: Table, column: Column | None, options: Options, crs: Any
) -> tuple[Points, NDArray]:
    """The distinct points, and which rows they are. Without a column of ids they are numbered."""
    ids = table.row_labels() if column is None else column.as_ids().cells()
    if (ids == "").any():
        assert column is not None
        raise InputError(
            f"{table.at(int((ids == '').argmax()))} has no id in the column {column.name!r}. "
            f"Fill it in, or name another column ({flag('id_column')})."
        )
    points = read_places(table, ids, options, crs)
    rows = np.flatnonzero(
        ~pd.DataFrame({"id": ids, "x": points.xy[:, 0], "y": points.xy[:, 1]}).duplicated()
    )
    repeated = pd.Index(ids[rows]).duplicated()
    if repeated.any():
        second = rows[repeated.argmax()]
        first = (ids == ids[second]).argmax()
        raise InputError(
            f"{table.at(int(first))} and {table.row_word} {table.lines[second]} both have the id "
            f"{ids[second]}, at different places. Give each an id of its own, or name another "
            f"column ({flag('id_column')})."
        )
    return points.take(rows), rows


def _has_places(table: Table, options: Options) -> bool:
    """Named columns need not be in every sheet."""
    return has_places(table, replace(options, gauges=table))
