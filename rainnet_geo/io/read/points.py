"""Gauges, target points and candidate sites, from a table or a point layer."""

from typing import Any

import numpy as np
import pandas as pd

from rainnet_geo.data.points import Points
from rainnet_geo.data.record import gauge_ids
from rainnet_geo.errors import InputError, listing
from rainnet_geo.io.read.cells.table import Column, Table
from rainnet_geo.io.read.options import DescribedFile, Options
from rainnet_geo.io.read.record.gauge_tables import id_columns, open_points, points_in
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
        points, rest = content, pd.DataFrame(index=range(len(content)))
    else:
        points, rest = points_in(content, _id_column(content, options), options, crs)
    unplaced = ~np.isfinite(points.xy).all(axis=1)
    if unplaced.any():
        raise InputError(
            f"These {what} have no coordinates: {listing(points.ids[unplaced])}. "
            "Give them coordinates or leave them out."
        )
    if what == "gauges":
        gauge_ids(points.ids, "The gauge table")
    return points, rest


def _id_column(table: Table, options: Options) -> Column | None:
    """A column named for ids. Names, or a first column of text, serve if they are distinct."""
    for column in id_columns(table, options):
        distinct = len(column.filled()) == len(table)
        if options.id_column is not None or role(column.name) == "gauge":
            return column
        text = column is table.columns[0] and column.share(lambda cell: cell[0].isalpha()) == 1
        if distinct and (role(column.name) == "name" or text):
            return column
    return None
