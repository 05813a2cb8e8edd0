"""Where a table's rows are: coordinates, their CRS, elevation and names."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyproj
from numpy.typing import NDArray

from rainnet_geo.data.crs import LOCAL, WGS84, check_coordinates, parse_crs
from rainnet_geo.data.points import Points
from rainnet_geo.errors import CRSError, InputError, listing, warn
from rainnet_geo.io.read.cells.header import is_figure
from rainnet_geo.io.read.cells.table import ABSENT, Column, Table
from rainnet_geo.io.read.meaning.amounts import read_figures
from rainnet_geo.io.read.messages import NoReadingsError, flag, inform
from rainnet_geo.io.read.options import Options
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.names import is_height, name_words, role, speaks_of_rain, words

_FOOT = 0.3048  # metres
_FAR_DEGREES = 2  # from 0, 0, which lies in open sea some 5° from the nearest coast
_FAR_METRES = 100_000  # from a grid's origin, which is set well outside the land that it covers
_VAGUE_HEIGHTS = {"alt": 1, "height": 2, "gaugeheight": 2, "altura": 2, "z": 2}
_LENGTH = re.compile(r"(?i)(?<=\d)\s*(m|ft|feet|metres|meters|msnm|m\.? ?a\.?s\.?l\.?)$")
_NUMBER = r"\d{1,20}(?:\.\d*)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEWOL])?\s*(?P<sign>[-+])?\s*(?P<degrees>{_NUMBER}|\.\d+)"
    rf"(?:\s*(?:[°º˚o:_\s]|-(?=\d)|(?P<lettered>d(?:eg)?))\s*(?:(?P<minutes>{_NUMBER})"
    rf"(?:\s*(?:['′’‘´`:_\s]|-(?=\d)|min|m)\s*(?:(?P<seconds>{_NUMBER})"
    r"\s*(?:[\"″”“'′’´]{1,2}|(?(lettered)(?-i:s)))?)?)?)?)?\s*"
    r"(?P<after>north|south|east|west|[NSEWOL])?",
    re.I,
)
_SUBDIVISIONS = {"min": 60, "minutes": 60, "m": 60, "sec": 3600, "seconds": 3600, "s": 3600}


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
        xy = _unswapped(xy, ids, table.origin)
    check_coordinates(xy[np.isfinite(xy).all(axis=1)], crs, table.origin)
    name = name_column(table)
    points = Points(
        ids, xy, crs, _elevations(table, options), None if name is None else name.cells()
    )
    return without_null_places(points, table.origin)


def elevation_column(table: Table, options: Options) -> Column | None:
    if options.elevation_column is not None:
        return table.named(options.elevation_column, "elevation_column")
    value = table.find(options.value_column)
    others = [c for c in table.having("elevation") if c is not value and not above_ground(c.name)]
    # A bare "height" or "alt" may be that of the funnel, and z the reading itself.
    return min(others, key=lambda c: _VAGUE_HEIGHTS.get(_bare(c.name), 0), default=None)


def _bare(name: str) -> str:
    return "".join(word for word in words(name) if word not in ("m", "ft", "feet"))


def above_ground(description: str) -> bool:
    """Whether a height is the instrument's, and so no elevation."""
    return bool(re.search(known.ABOVE_GROUND, " ".join(words(description))))


def _mentions_height(name: str) -> bool:
    unit = "".join(words(name)[len(name_words(name)) :])
    sea = [word for word in words(name) if len(word) > 3] + [unit]
    return any(map(is_height, words(name))) or not known.SEA_LEVEL.isdisjoint(sea)


def _elevations(table: Table, options: Options) -> NDArray:
    column = elevation_column(table, options)
    others = [
        other.name
        for other in table.columns
        if other is not column
        and _mentions_height(other.name)
        and other.share(is_figure) > 0.5
        and not (above_ground(other.name) or speaks_of_rain(other.name))
    ]
    if column is not None:
        if others and options.elevation_column is None:
            inform(f"{table.origin}: elevations are from {column.name!r}, not {listing(others)}.")
        return _metres(table, column)
    if others:
        warn(
            f"{table.origin}: {listing(others)} was not taken for the gauges' elevation. If it is "
            f"that, name it ({flag('elevation_column')})."
        )
    return np.full(len(table), np.nan)


def without_null_places(points: Points, origin: str) -> Points:
    """Databases write 0, 0 for an unknown place. Far from all other gauges, it is taken so."""
    null = (points.xy == 0).all(axis=1)
    others = np.abs(points.xy[~null & np.isfinite(points.xy).all(axis=1)]).max(axis=1)
    far = _FAR_DEGREES if points.crs.is_geographic else _FAR_METRES
    if points.crs == LOCAL or not (null.any() and len(others) and others.min() > far):
        return points
    warn(
        f"{origin}: 0, 0 lies far from the other places, and was taken to mean that it is unknown."
    )
    return replace(points, xy=np.where(null[:, None], np.nan, points.xy))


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
            return _degrees(table, x, y), crs if geographic else WGS84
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
    in_feet = column.where(lambda text: {"ft", "feet"} & {*words(text), *words(column.name)})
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


def _degrees(table: Table, longitude: Column, latitude: Column) -> NDArray:
    """Longitude and latitude `(n, 2)`, NaN where a cell is empty."""
    (x, x_sides), (y, y_sides) = _angles(table, longitude), _angles(table, latitude)
    if x_sides and y_sides and x_sides <= set("NS") and not y_sides & set("NS"):
        warn(f"{table.origin}: longitude and latitude are swapped, and were put right.")
        x, y = y, x
    return np.column_stack([x, y])


def _unswapped(xy: NDArray, ids: NDArray, origin: str) -> NDArray:
    """With longitude and latitude put right where they cannot be as they are."""
    placed = np.isfinite(xy).all(axis=1)
    if placed.sum() > 4:
        # A few stray gauges that would fall among the others if they were turned.
        low, high = np.quantile(xy[placed], [0.2, 0.8], axis=0, method="nearest")
        middle, reach = (low + high) / 2, 1.5 * (high - low).max() + 0.2
        turned = (np.abs(xy[:, ::-1] - middle).max(axis=1) < reach) & (
            np.abs(xy - middle).max(axis=1) > max(4 * reach, 5)
        )
        if turned.any():
            warn(
                f"{origin}: longitude and latitude are swapped for {listing(ids[turned])}, and "
                "were put right."
            )
            xy = np.where(turned[:, None], xy[:, ::-1], xy)
    x, y = np.abs(xy[placed]).T
    if (y > 90).any() and (x <= 90).all() and (y <= 360).all() and y.min() > 70:
        warn(f"{origin}: longitude and latitude are swapped, and were put right.")
        return xy[:, ::-1].copy()
    return xy


def _angles(table: Table, column: Column) -> tuple[NDArray, set[str]]:
    read = [_angle(text) for text in column.texts]
    if None in read:
        row = int((column.codes == read.index(None)).argmax())
        raise InputError(
            f"{table.at(row)}: {column[row][:60]!r} is not a longitude or latitude. Write it as "
            "-39.0355 or as 39°02'08\"W."
        )
    angles = np.array([angle[0] for angle in read if angle])[column.codes]
    sides = np.array([angle[1] for angle in read if angle], dtype="U1")[column.codes]
    angles, sides = _with_other_columns(table, column, angles, sides)
    letters = set(sides.tolist()) - {""}
    negative = ["S", "W", *(["O"] if "O" in letters and _o_is_west(table, column, letters) else [])]
    if not letters and set(words(column.name)[1:]) & {"w", "west", "s", "south"}:
        return np.where(np.nanmin(angles, initial=0) < 0, angles, -angles), letters
    return np.where(np.isin(sides, negative), -np.abs(angles), angles), letters


def _angle(text: str) -> tuple[float, str] | None:
    if text in ("", ABSENT, "-") or text.casefold() in known.NO_READING:
        return np.nan, ""
    text = re.sub("^[−–]", "-", text).replace(",", ".")
    if re.fullmatch(r"[-+]?\d{1,20}(\.\d*)?([eE][-+]?\d{1,2})?", text, re.A):
        return np.nan if re.fullmatch(r"-9{3,4}(\.[09]*)?", text) else float(text), ""
    if not (angle := _ANGLE.fullmatch(text)):
        return None
    side = (angle["before"] or angle["after"] or "")[:1].upper()
    degrees, minutes, seconds = (float(angle[p] or 0) for p in ("degrees", "minutes", "seconds"))
    if side and not angle["minutes"] and re.fullmatch(r"\d{6,7}", angle["degrees"]):  # DDMMSS
        degrees, minutes, seconds = degrees // 10_000, degrees // 100 % 100, degrees % 100
    if minutes > 60 or seconds > 60 or (angle["minutes"] and degrees % 1):
        return None
    return (-1 if angle["sign"] == "-" else 1) * (degrees + minutes / 60 + seconds / 3600), side


def _with_other_columns(
    table: Table, column: Column, angles: NDArray, sides: NDArray
) -> tuple[NDArray, NDArray]:
    """Minutes, seconds and the hemisphere may each have a column, such as lat_min."""
    whole = not np.nansum(angles % 1)
    for other in table.columns:
        stem, *rest = words(other.name) or ("",)
        if other is column or (stem,) != words(column.name)[:1] or len(rest) != 1:
            continue
        if other.filled and {text.upper() for text in other.filled} <= set("NSEWOL"):
            sides = np.char.upper(other.texts.astype("U1"))[other.codes]
        elif whole and rest[0] in _SUBDIVISIONS:
            part = np.array([(_angle(text) or (np.nan,))[0] for text in other.texts])[other.codes]
            angles = angles + np.copysign(part, angles) / _SUBDIVISIONS[rest[0]]
    return angles, sides


def _o_is_west(table: Table, column: Column, letters: set[str]) -> bool:
    """O is Oeste and Ouest, but also Ost and Oost."""
    names = set(words(column.name))
    if letters & {"E", "L", "W"}:
        return "W" not in letters
    if names & {"lange", "laenge", "langengrad", "lengtegraad"}:
        return False
    if names & {"longitud", "longitude", "longitudine"}:
        return True
    raise InputError(
        f"{table.origin}: O in the column {column.name!r} could be east or west. Write E or W."
    )
