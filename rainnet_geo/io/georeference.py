"""Where the cells of an xarray grid lie."""

import numpy as np
import pyproj
import rioxarray  # noqa: F401  (gives `.rio`)
import xarray as xr
from affine import Affine
from numpy.typing import NDArray

from rainnet_geo.data.crs import WGS84, crs_of
from rainnet_geo.errors import InputError

_DEGREES = {"x": ("lon", "longitude", "long"), "y": ("lat", "latitude")}
_PLANAR = {
    "x": ("x", "easting", "projection_x_coordinate"),
    "y": ("y", "northing", "projection_y_coordinate"),
}


def find_axis(array: xr.DataArray, axis: str, *, among: list | None = None) -> str | None:
    """The name of the dimension that is the `axis` "x" or "y", or of one of `among`."""
    for name in array.dims if among is None else among:
        attrs = array[name].attrs
        words = {str(name), str(attrs.get("standard_name")), str(attrs.get("axis"))}
        if {word.lower() for word in words} & {*_PLANAR[axis], *_DEGREES[axis]}:
            return str(name)
    return None


def is_gridded(array: xr.DataArray) -> bool:
    return find_axis(array, "x") is not None and find_axis(array, "y") is not None


def rows_and_columns(array: xr.DataArray, what: str) -> xr.DataArray:
    """The array with y and x as its last dimensions."""
    if not is_gridded(array):
        raise InputError(
            f"{what} has the dimensions {array.dims}, which are not those of a grid. "
            "Name them y and x, or lat and lon."
        )
    return array.transpose(..., find_axis(array, "y"), find_axis(array, "x"))


def is_longitude(coordinate: xr.DataArray) -> bool:
    words = (coordinate.name, coordinate.attrs.get("standard_name"))
    return any(str(word).lower() in _DEGREES["x"] for word in words)


def grid_crs(array: xr.DataArray) -> pyproj.CRS | None:
    """The CRS of a `(..., y, x)` array. Axes named for longitude and latitude imply WGS84."""
    crs = crs_of(array)
    return WGS84 if crs is None and is_longitude(array[array.dims[-1]]) else crs


def grid_affine(array: xr.DataArray, what: str) -> Affine:
    """The map from (column, row) to coordinates of a `(..., y, x)` array.

    The coordinates rule, since the stored transform goes stale when an array is cut or flipped.
    Where the two agree the stored one is taken, which is free of rounding.
    """
    stored = _stored_affine(array)
    y_name, x_name = array.dims[-2:]
    if x_name not in array.coords or y_name not in array.coords:
        if stored is None:
            raise InputError(f"{what} has no coordinates. Give it x and y at the cells' centres.")
        return stored
    x, y = (_in_crs_units(array[name]) for name in (x_name, y_name))
    if is_longitude(array[x_name]):
        x = np.unwrap(x, period=360)
    west, width = _edge_and_step(x, None if stored is None else (stored.c, stored.a), what)
    north, height = _edge_and_step(y, None if stored is None else (stored.f, stored.e), what)
    return Affine(width, 0, west, 0, height, north)


def _in_crs_units(coordinate: xr.DataArray) -> NDArray:
    """CF lets an axis be in km while its projection is in metres."""
    in_km = str(coordinate.attrs.get("units", "")).lower() in ("km", "kilometers", "kilometres")
    crs = crs_of(coordinate) if in_km else None
    factor = 1000 / crs.axis_info[0].unit_conversion_factor if crs is not None else 1
    return coordinate.values * factor


def _stored_affine(array: xr.DataArray) -> Affine | None:
    for coordinate in array.coords.values():
        if isinstance(text := coordinate.attrs.get("GeoTransform"), str):
            return Affine.from_gdal(*map(float, text.split()))
    return None


def _edge_and_step(
    centres: NDArray, stored: tuple[float, float] | None, what: str
) -> tuple[float, float]:
    if not len(centres) or centres.dtype.kind not in "fiu":
        raise InputError(f"{what} has no cells with coordinates. Check the area that was selected.")
    rounding = 2 * float(np.spacing(np.abs(centres).max()))
    centres, counts = centres.astype(float), np.arange(len(centres))
    if stored is not None:
        edge, step = stored
        if np.abs(edge + (counts + 0.5) * step - centres).max() <= rounding + 1e-9 * abs(step):
            return edge, step
    if len(centres) > 1:
        step = (centres[-1] - centres[0]) / counts[-1]
    elif stored is None:
        raise InputError(f"{what} is one cell wide, so its cell size is unknown. Give a wider one.")
    if not np.abs(centres[0] + counts * step - centres).max() < rounding + 0.05 * abs(step):
        raise InputError(f"{what} has cells of uneven size. Resample it to a regular grid.")
    return float(centres[0] - step / 2), float(step)
