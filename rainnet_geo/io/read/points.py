"""Gauges, target points and candidate sites, from a table or a point layer."""

import re
from typing import Any

import numpy as np
import pandas as pd

from rainnet_geo.data.points import Points
from rainnet_geo.data.record import gauge_ids
from rainnet_geo.errors import InputError, listing
from rainnet_geo.io.read.cells.table import Column, Table
from rainnet_geo.io.read.meaning.amounts import read_figures
from rainnet_geo.io.read.meaning.places import elevation_column, name_column, place_columns
from rainnet_geo.io.read.options import DescribedFile, Options
from rainnet_geo.io.read.record.gauge_tables import distinct_points, id_columns, open_points
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.names import role


def read_points(
    source: Any, *, crs: Any = None, default_crs: Any = None, what: str = "gauges"
) -> Points:
    """Points from a table, a point layer, a record or station series.

    `crs` is that of coordinates that carry none, and `default_crs` stands in for it.
    """
    return read_point_layer(source, crs=crs, default_crs=default_crs, what=what)[0]


def read_point_layer(
    source: Any, *, crs: Any = None, default_crs: Any = None, what: str = "gauges"
) -> tuple[Points, pd.DataFrame]:
    """As `read_points`, and with the table's other columns."""
    options = source.options.for_places() if isinstance(source, DescribedFile) else Options(crs=crs)
    crs = default_crs if crs is None else crs
    content = open_points(source, options, crs, what)
    if isinstance(content, Points):
        points, others = content, {}
    else:
        ids = _id_column(content, options)
        points, rows = distinct_points(content, ids, options, crs)
        used = [ids, name_column(content), elevation_column(content, options)]
        used += place_columns(content, options).values()
        others = {c.name: _typed(content, c)[rows] for c in content.columns if c not in used}
    unplaced = ~np.isfinite(points.xy).all(axis=1)
    if unplaced.any():
        raise InputError(
            f"These {what} have no coordinates: {listing(points.ids[unplaced])}. "
            "Give them coordinates or leave them out."
        )
    if what == "gauges":
        gauge_ids(points.ids, "The gauge table")
    return points, pd.DataFrame(others, index=range(len(points)))


def _id_column(table: Table, options: Options) -> Column | None:
    """A column named for ids. Names, or a first column of text, serve if they are distinct."""
    for column in id_columns(table, options):
        if options.id_column is not None or role(column.name) == "gauge":
            return column
        text = column is table.columns[0] and column.share(lambda cell: cell[0].isalpha()) == 1
        if column.is_distinct and (role(column.name) == "name" or text):
            return column
    return None


def _typed(table: Table, column: Column) -> Any:
    """Numbers, or times, if all the cells are such."""
    empty = np.array([not t.strip("\0") or t.casefold() in known.NO_READING for t in column.texts])
    try:
        numbers = read_figures(column.texts, table, None, str)
    except InputError:
        numbers = np.full(len(empty), np.nan)
    if (np.isfinite(numbers) | empty).all():
        return numbers[column.codes]
    cells = np.where(empty, np.array(None), column.texts)
    if all(re.match(r"\d{4}-\d\d-\d\d", text) for text in column.texts[~empty]):
        times = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True)
        if (times.notna() | empty).all():
            return times.tz_convert(None)[column.codes]
    return cells[column.codes]
