"""Longitudes and latitudes, as decimals or as degrees, minutes and seconds."""

import re

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read import vocabulary as known
from rainnet_geo.io.read.names import words
from rainnet_geo.io.read.table import ABSENT, Column, Table

_NUMBER = r"\d+(?:\.\d*)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEWOL])?\s*(?P<sign>[-+])?\s*(?P<degrees>{_NUMBER}|\.\d+)"
    rf"(?:\s*(?:[°º˚o:_\s]|-(?=\d)|(?P<lettered>d(?:eg)?))\s*(?:(?P<minutes>{_NUMBER})"
    rf"(?:\s*(?:['′’‘´`:_\s]|-(?=\d)|min|m)\s*(?:(?P<seconds>{_NUMBER})"
    r"\s*(?:[\"″”“'′’´]{1,2}|(?(lettered)(?-i:s)))?)?)?)?)?\s*"
    r"(?P<after>north|south|east|west|[NSEWOL])?",
    re.I,
)
_SUBDIVISIONS = {"min": 60, "minutes": 60, "m": 60, "sec": 3600, "seconds": 3600, "s": 3600}


def read_degrees(table: Table, longitude: Column, latitude: Column) -> NDArray:
    """Longitude and latitude `(n, 2)`, NaN where a cell is empty."""
    (x, x_sides), (y, y_sides) = _angles(table, longitude), _angles(table, latitude)
    if x_sides and y_sides and x_sides <= set("NS") and not y_sides & set("NS"):
        warn(f"{table.origin}: longitude and latitude are swapped, and were put right.")
        x, y = y, x
    return np.column_stack([x, y])


def unswapped(xy: NDArray, ids: NDArray, origin: str) -> NDArray:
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
    if re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d{1,2})?", text, re.A):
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
        if other.filled() and {text.upper() for text in other.filled()} <= set("NSEWOL"):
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
