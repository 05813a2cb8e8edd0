"""Where a table's rows are: coordinates, their CRS, elevation and names."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyproj
from numpy.typing import NDArray

from rainnet_geo.data.crs import WGS84, check_coordinates, parse_crs
from rainnet_geo.data.points import Points
from rainnet_geo.errors import CRSError, InputError, listing, warn
from rainnet_geo.io.read import vocabulary as known
from rainnet_geo.io.read.degrees import read_degrees, unswapped
from rainnet_geo.io.read.figures import read_figures
from rainnet_geo.io.read.names import role, words
from rainnet_geo.io.read.options import Options, flag
from rainnet_geo.io.read.table import ABSENT, Column, NoReadingsError, Table

_FOOT = 0.3048
_LENGTH = re.compile(r"(?i)(?<=\d)\s*(m|ft|feet|metres|meters|msnm|m\.? ?a\.?s\.?l\.?)$")


def place_columns(table: Table, options: Options) -> dict[str, Column]:
    """The columns of `x` and `y`, if the table has both."""
    pairs = [("lon", "lat"), ("x", "y")]
    if options.crs is not None and not parse_crs(options.crs).is_geographic:
        pairs.reverse()
    found = next(([table.having(r)[0] for r in p] for p in pairs if all(map(table.having, p))), [])
    columns = dict(zip("xy", found, strict=False))
    for axis, name in (("x", options.x_column), ("y", options.y_column)):
        if name is not None and (options.gauges is None or table.find(name)):
            columns[axis] = table.named(name, f"{axis}_column")
    return {axis: columns[axis] for axis in "xy"} if len(columns) == 2 else {}


def has_places(table: Table, options: Options) -> bool:
    return table.xy is not None or bool(place_columns(table, options))


def read_places(table: Table, ids: NDArray, options: Options, crs: Any) -> Points:
    """The rows as points, NaN where they have no place. `crs` is for a table that carries none."""
    columns = place_columns(table, options)
    named = columns and (options.x_column or options.y_column)
    if table.xy is not None and not named:
        xy, crs = table.xy, _layer_crs(table, options) or crs
    elif columns:
        xy, crs = _coordinates(table, columns["x"], columns["y"], options, crs)
    else:
        raise NoReadingsError(
            f"{table.origin} has no coordinates among {listing(table.names, 20)}. Call them lon "
            f"and lat or x and y, or name them ({flag('x_column')}; {flag('y_column')})."
        )
    if crs is None:
        raise CRSError(
            f"{table.origin}: the coordinates have no CRS. Give it ({flag('crs')}), such as "
            "EPSG:32632, or EPSG:4326 for degrees, or 'local' for planar metres."
        )
    crs = parse_crs(crs)
    if crs.is_geographic:
        xy = unswapped(xy, ids, table.origin)
    check_coordinates(xy[np.isfinite(xy).all(axis=1)], crs, table.origin)
    elevation, name = elevation_column(table, options), name_column(table)
    heights = np.full(len(table), np.nan) if elevation is None else _metres(table, elevation)
    return Points(ids, xy, crs, heights, None if name is None else name.cells())


def elevation_column(table: Table, options: Options) -> Column | None:
    if options.elevation_column is not None:
        return table.named(options.elevation_column, "elevation_column")
    # "Height" may be that of the funnel, and z the reading itself.
    others = [c for c in table.having("elevation") if c is not table.find(options.value_column)]
    return min(others, key=lambda c: words(c.name)[0] in ("height", "z", "altura"), default=None)


def name_column(table: Table) -> Column | None:
    return next(iter(table.having("name")), None)


def _layer_crs(table: Table, options: Options) -> pyproj.CRS | None:
    """The layer's own CRS, unless it is only what its format falls back on."""
    assert table.xy is not None
    if table.crs is None or table.crs.name.startswith("Undefined"):  # a GeoPackage's placeholder
        return None
    planar = options.crs is not None and not parse_crs(options.crs).is_geographic
    if planar and table.crs.is_geographic and (np.abs(table.xy) > 360).any():
        warn(f"{table.origin} claims to be in degrees but cannot be, so {flag('crs')} is used.")
        return None
    return table.crs


def _coordinates(
    table: Table, x: Column, y: Column, options: Options, crs: Any
) -> tuple[NDArray, pyproj.CRS | None]:
    crs = None if crs is None else parse_crs(crs)
    geographic = crs is not None and crs.is_geographic
    named_degrees = {role(x.name), role(y.name)} == {"lon", "lat"}
    if geographic or named_degrees or any("°" in text for text in x.texts[:9]):
        large = any(re.match(r"-?(\d{4,}[.,]?\d*$|\d+(,\d{3}){2})", text) for text in y.texts)
        if not large or y.share(lambda text: text.startswith("-999")):
            return read_degrees(table, x, y), crs if geographic else WGS84
        crs = crs or WGS84
    both = Column.of(x.name, np.concatenate([x.cells(), y.cells()]))
    twice = replace(table, lines=np.tile(table.lines, 2))
    xy = _numbers(twice, both, both.texts, options.decimal).reshape(2, -1).T
    in_km = all("km" in words(column.name) for column in (x, y))
    return xy * (1000 if in_km else 1), crs


def _metres(table: Table, column: Column) -> NDArray:
    texts = [_LENGTH.sub("", text) for text in column.texts]
    # No gauge is levelled to the millimetre, so 1,580 and 1.580 part thousands if all are so.
    if not table.typed and not any(
        re.search(r"[.,](\d\d?|\d{4,})$|\d\d[.,]|^-?0[.,]|\d{4}", text) for text in texts
    ):
        lower = table.separator != "," and any(re.fullmatch(r"\d{3}", text) for text in texts)
        texts = [
            re.sub("[.,]" if lower or table.separator == ";" else ",", "", text) for text in texts
        ]
    elif not any(re.search(r",(?!\d{3}(\D|$))", text) for text in texts):
        texts = [text.replace(",", "") for text in texts]
    heights = _numbers(table, column, np.array(texts, dtype=object), ".")
    heights[(heights < -500) | np.isin(heights, (9999, 9999.9, 99999, -99.9))] = np.nan
    feet = {"ft", "feet"}
    in_feet = column.where(lambda text: feet & set(words(text))) | bool(
        feet & set(words(column.name))
    )
    return np.where(in_feet, heights * _FOOT, heights)


def _numbers(table: Table, column: Column, texts: NDArray, decimal: str | None) -> NDArray:
    def place(text: int) -> str:
        return table.at(int((column.codes == text).argmax()))

    try:
        numbers = read_figures(texts, table, None, place)
    except InputError:
        if decimal is None:
            raise
        numbers = read_figures(texts, table, decimal, place)
    for at in np.flatnonzero(~np.isfinite(numbers)).tolist():
        if texts[at].strip("-?" + ABSENT) and texts[at].casefold() not in known.NO_READING:
            raise InputError(
                f"{place(at)}: {texts[at][:60]!r} in the column {column.name!r} is not a number. "
                "Correct it, or leave the cell empty."
            )
    return numbers[column.codes]
