"""Tables whose cells have types: DataFrames, GIS layers and the sheets of workbooks."""

import datetime
import re
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from rainnet_geo.data.crs import is_stated
from rainnet_geo.errors import InputError, listing
from rainnet_geo.io.read.cells.table import Column, Table, trim
from rainnet_geo.io.read.messages import NoReadingsError, flag
from rainnet_geo.io.read.options import EVERY_SHEET
from rainnet_geo.io.read.words.names import role

_WKT_POINT = re.compile(r"POINT( ?\(| Z)", re.I)


def read_frame(frame: pd.DataFrame | pd.Series, origin: str, title: str) -> Table:
    if isinstance(frame, gpd.GeoSeries):
        frame = gpd.GeoDataFrame(geometry=frame)
    elif isinstance(frame, pd.Series):
        frame = frame.to_frame("rainfall" if frame.name is None else frame.name)
    xy, crs = None, None
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame:
        if frame.geometry.notna().any():
            xy, crs = _positions(frame.geometry.to_numpy(), origin), frame.crs
        if crs is not None and not is_stated(crs):
            crs = None
        frame = pd.DataFrame(frame.drop(columns=frame.active_geometry_name))
    columns = [_column(name, frame.index.get_level_values(at)) for at, name in _levels(frame)]
    for at, name in enumerate(frame.columns):
        label = name[-1] if isinstance(name, tuple) else name
        columns.append(_column(trim(cell_text(label)), frame.iloc[:, at]))
    lines = np.arange(len(frame), dtype=np.int32) + 1
    labels = frame.index.to_numpy() if frame.index.dtype.kind in "iu" else None
    labels = labels if frame.index.is_unique else None
    return _headed(Table(origin, title, columns, lines, typed=True, xy=xy, crs=crs, labels=labels))


def _headed(table: Table) -> Table:
    """GDAL takes a header of numeric ids for a row of data, and calls the columns field_1 on."""
    unnamed = table.names == [f"field_{n + 1}" for n in range(len(table.columns))]
    if not (unnamed and table.columns and len(table) and role(table.columns[0][0])):
        return table
    columns = [replace(column, name=column[0]) for column in table.columns]
    return replace(table, columns=columns).take(np.arange(len(table)) > 0)


def chosen_sheets(
    names: list[str], default: list[str], sheet: Any, origin: str, kind: str
) -> list[str]:
    if sheet is None or sheet == EVERY_SHEET:
        return default
    for name in sorted(names, key=lambda name: name != sheet):
        if name.strip().casefold() == str(sheet).strip().casefold():
            return [name]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return [names[int(sheet) - 1]]
    raise InputError(
        f"{origin} has no {kind} {sheet!r} ({flag('sheet')}). Give a number from 1, or one of "
        f"these names: {listing(names, 20)}."
    )


def _levels(frame: pd.DataFrame) -> list[tuple[int, str]]:
    """The index levels that carry information, with a name for each."""
    levels = []
    for at, name in enumerate(frame.index.names):
        kind = frame.index.get_level_values(at).inferred_type
        if name is not None and name not in frame.columns:
            levels.append((at, str(name)))
        elif name is None and kind.startswith(("date", "period")):
            levels.append((at, "time"))
        elif name is None and kind == "string":
            levels.append((at, ""))
    return levels


def _column(name: str, cells: Any) -> Column:
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:  # cells that are lists
        codes, distinct = pd.factorize(cells.map(str))
    if isinstance(distinct, pd.PeriodIndex):
        distinct = distinct.to_timestamp()
    if isinstance(distinct, pd.DatetimeIndex):
        zoned = distinct.tz is not None
        instants = (distinct.tz_convert(None) if zoned else distinct).round("s").to_numpy()
        texts = pa.array(np.datetime_as_string(instants, "s", "UTC" if zoned else "naive"))
    elif distinct.dtype in (np.float32, np.float64):
        texts = pa.array(distinct.to_numpy()).cast(pa.string())
        if len(distinct) and np.abs(distinct).max() >= 1e9:  # Arrow would use an exponent
            texts = pa.array([cell_text(cell) for cell in distinct.tolist()])
    else:
        texts = pa.array([cell_text(cell) for cell in distinct], pa.string())
    empty = pa.array([""] * bool((codes < 0).any()), pa.string())
    texts = pa.concat_arrays([texts.cast(pa.string()), empty])
    codes = np.where(codes < 0, len(distinct), codes).astype(np.int32)
    return Column.of(name, pa.DictionaryArray.from_arrays(codes, texts))


def cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e17 else str(cell)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def with_wkt_points(table: Table) -> Table:
    """A column of points as well-known text, which GIS programs export, becomes the places."""
    for column in table.columns[:50] if table.xy is None else []:
        if column.share(_WKT_POINT.match) == 1:
            points = shapely.from_wkt(column.texts, on_invalid="ignore")[column.codes]
            others = [other for other in table.columns if other is not column]
            xy = _positions(points, table.origin)
            return replace(table, columns=others, xy=xy, positions=None)
    return table


def _positions(geometry: NDArray, origin: str) -> NDArray:
    """Each row's point `(n, 2)`, NaN where it has none."""
    present = ~(shapely.is_missing(geometry) | shapely.is_empty(geometry))
    wrong = present & (shapely.get_num_coordinates(geometry) != 1)
    if wrong.any():
        raise NoReadingsError(
            f"{origin}, row {wrong.argmax() + 1} is a {geometry[wrong.argmax()].geom_type}, but a "
            "single point is needed. Give a point layer."
        )
    xy = np.full((len(geometry), 2), np.nan)
    xy[present] = shapely.get_coordinates(geometry[present])
    return xy
