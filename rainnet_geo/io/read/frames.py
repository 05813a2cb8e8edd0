"""Tables whose cells have types: DataFrames, GIS layers and the sheets of workbooks."""

import datetime
import io
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely
from numpy.typing import NDArray

from rainnet_geo.data.crs import is_stated
from rainnet_geo.errors import InputError, listing
from rainnet_geo.io.read.delimited import read_text
from rainnet_geo.io.read.header import HEAD_ROWS, find_header
from rainnet_geo.io.read.names import role
from rainnet_geo.io.read.options import Options, flag
from rainnet_geo.io.read.table import Column, NoReadingsError, Table, columns_of, trim

EVERY_SHEET = "*"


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
        columns.append(_column(trim(_text(label)), frame.iloc[:, at]))
    lines = np.arange(len(frame), dtype=np.int32) + 1
    labels = (
        frame.index.to_numpy() if frame.index.dtype.kind in "iu" and frame.index.is_unique else None
    )
    return _headed(Table(origin, title, columns, lines, typed=True, xy=xy, crs=crs, labels=labels))


def _headed(table: Table) -> Table:
    """GDAL takes a header of numeric ids for a row of data, and calls the columns field_1 on."""
    unnamed = table.names == [f"field_{n + 1}" for n in range(len(table.columns))]
    if not (unnamed and table.columns and len(table) and role(table.columns[0][0])):
        return table
    columns = [replace(column, name=column[0]) for column in table.columns]
    return replace(table, columns=columns).take(np.arange(len(table)) > 0)


def read_parquet(content: bytes, origin: str, title: str) -> Table:
    import pyarrow.parquet

    try:
        stored = pyarrow.parquet.ParquetFile(pa.BufferReader(content)).read()
        placed = b"geo" in (stored.schema.metadata or {})
        frame = gpd.read_parquet(io.BytesIO(content)) if placed else stored.to_pandas()
    except Exception as error:  # damage surfaces as almost any class
        raise damaged(origin, "Parquet", error) from None
    return read_frame(frame, origin, title)


def read_layers(source: str | bytes, origin: str, title: str, options: Options) -> Iterator[Table]:
    """The point layers and plain tables of a GIS file."""
    try:
        layers = dict(pyogrio.list_layers(source).tolist())
        usable = [name for name, kind in layers.items() if kind is None or "Point" in kind]
        usable = [name for name in usable if name != "layer_styles"] or list(layers)
        frames = {
            name: _layer(source, name, options)
            for name in _chosen(list(layers), usable, options.sheet, origin, "layer")
        }
    except InputError:
        raise
    except Exception as error:
        raise damaged(origin, "a GIS layer", error) from None
    for name, frame in frames.items():
        several = len(layers) > 1
        yield read_frame(
            frame, f"{origin}, layer {name}" if several else origin, name if several else title
        )


def _layer(source: str | bytes, name: str, options: Options) -> pd.DataFrame:
    """A GeoPackage's key is not among the layer's fields. It may be the gauges' id, never rain."""
    key = pyogrio.read_info(source, layer=name)["fid_column"]
    frame = pyogrio.read_dataframe(source, layer=name, fid_as_index=bool(key))
    if not key:
        return frame.set_axis(frame.index + 1)
    named = (str(column).casefold() for column in (options.id_column, options.gauge_column))
    is_id = role(key) == "gauge" or key.casefold() in named
    return frame.rename_axis(key if is_id else None)


def read_workbook(content: bytes, origin: str, title: str, options: Options) -> Iterator[Table]:
    """The visible sheets that hold a table, or the one that was asked for."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in _chosen(book.sheet_names, shown, options.sheet, origin, "sheet")
        }
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust library is no Exception
        raise damaged(origin, "a workbook", error) from None
    for name, cells in sheets.items():
        place = f"{origin}, sheet {name}" if len(book.sheet_names) > 1 else origin
        label = name if options.sheet == EVERY_SHEET else title
        rows = [[trim(_text(cell)) for cell in row] for row in cells]
        if header := find_header(rows[:HEAD_ROWS], options.named_columns):
            names = header.names + [""] * (len(rows[0]) - len(header.names))
            columns = columns_of(names, rows[header.first :])
            lines = np.arange(header.first, len(rows)) + 1
            notes, subheads = header.notes(rows), header.subheads(rows)
            headed = header.at is not None
            yield Table(place, label, columns, lines, notes, subheads, typed=True, headed=headed)
        elif len(sheets) == 1 and rows:  # text that was pasted into one column
            text = "\n".join("".join(row) for row in rows).encode()
            yield read_text(text, place, label, replace(options, encoding=None))


def damaged(origin: str, kind: str, error: BaseException) -> InputError:
    reason = str(error).strip().partition("\n")[0][:120].rstrip(".")
    return InputError(f"{origin} cannot be read as {kind} ({reason}). Save or download it again.")


def _chosen(names: list[str], default: list[str], sheet: Any, origin: str, kind: str) -> list[str]:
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
            texts = pa.array([_text(cell) for cell in distinct.tolist()])
    else:
        texts = pa.array([_text(cell) for cell in distinct], pa.string())
    texts = pa.concat_arrays(
        [texts.cast(pa.string()), pa.array([""] * bool((codes < 0).any()), pa.string())]
    )
    codes = np.where(codes < 0, len(distinct), codes).astype(np.int32)
    return Column.of(name, pa.DictionaryArray.from_arrays(codes, texts))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e17 else str(cell)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def with_wkt_points(table: Table) -> Table:
    """A column of points as well-known text, which GIS programs export, becomes the places."""
    for column in table.columns[:50] if table.xy is None else []:
        if (
            column.share(lambda text: text.upper().startswith(("POINT (", "POINT(", "POINT Z")))
            == 1
        ):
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
