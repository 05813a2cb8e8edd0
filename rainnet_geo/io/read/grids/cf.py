"""What a variable says of its place and unit, by the CF conventions and common habits."""

import re
from collections.abc import Hashable
from contextlib import suppress
from functools import partial

import numpy as np
import pyproj
import xarray as xr
from affine import Affine
from numpy.typing import NDArray

from rainnet_geo.data.crs import WGS84, crs_coordinate, crs_of, parse_crs
from rainnet_geo.errors import CRSError, InputError, listing
from rainnet_geo.io.georeference import find_axis, grid_affine
from rainnet_geo.io.read.grid_options import GridOptions, flag
from rainnet_geo.io.read.grids.cf_time import time_fields
from rainnet_geo.io.read.grids.lazy import DIMS, lazily
from rainnet_geo.io.read.grids.sources import Source
from rainnet_geo.io.read.grids.stack import Centres, Stack
from rainnet_geo.io.read.valid_range import valid_limits

RESULT_NAME = "rainfall of a background grid"
"""The long name of what `read_grid` gives, by which it knows that again."""

_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
_DEGREES = {
    "x": re.compile(r"(nav_|x)?lon(g|s|gitudes?)?|degrees?_?e(ast)?", re.I),
    "y": re.compile(r"(nav_|x)?lat(s|itudes?)?|degrees?_?n(orth)?", re.I),
}
_ACCUMULATED = re.compile(r"cumul|accum|^(tp|tot_prec|rainn?c) ", re.I)
_ROTATED = {"x": "rlon", "y": "rlat"}
_PROJECTION_ATTRIBUTES = ("crs", "crs_wkt", "proj_string", "proj4", "projection")


def plane_of(array: xr.DataArray) -> tuple[Hashable, ...] | None:
    """The dimensions of rows and columns, if the array is a grid."""
    if array.ndim < 2:
        return None
    y, x = (_axis(array, axis) for axis in "yx")
    if y is not None and x is not None and x != y:
        return y, x
    longitude = _degrees(array, "x")
    return None if longitude is None or _degrees(array, "y") is None else longitude.dims


def stack_of(
    group: xr.Dataset, name: Hashable, source: Source, form: str, options: GridOptions
) -> Stack:
    origin = source.origin
    beside = [n for n, v in group.items() if n != name and (v.ndim < 2 or _is_degrees(v))]
    array = _as_steps(group.set_coords(beside)[name], origin)
    attrs = {str(key).lower(): value for key, value in array.attrs.items()}
    values = array.variable.to_base_variable()
    if _PACKING & set(values.attrs):  # an object that was opened without decoding
        bare = xr.Dataset({"rain": values})
        values = xr.decode_cf(bare, decode_times=False, decode_coords=False)["rain"].variable
    limits = valid_limits({"dtype": values.dtype, **values.encoding, **array.attrs}, origin)
    values = _three_dimensions(values)
    # rioxarray gives a unit for each band.
    units = np.ravel(attrs.get("units", attrs.get("unit")) or "").astype(str)
    cells, crs = _place(array, group, origin, options)
    return Stack(
        origin,
        form,
        values,
        cells,
        crs,
        units=", ".join(dict.fromkeys(units)).strip() or None,
        limits=limits,
        names=_names(array, source),
        is_accumulated=bool(_ACCUMULATED.search(f"{name} {attrs}")),
        is_result=attrs.get("long_name") == RESULT_NAME,
        **time_fields(array, group, origin, options),
    )


def _is_degrees(coordinate: xr.DataArray, axes: str = "xy") -> bool:
    words = (coordinate.name, *(coordinate.attrs.get(key) for key in ("standard_name", "units")))
    return any(_DEGREES[axis].fullmatch(str(word)) for word in words for axis in axes)


def _axis(array: xr.DataArray, axis: str) -> Hashable | None:
    named = [dim for dim in array.dims if isinstance(dim, str)]
    others = (dim for dim in named if dim == _ROTATED[axis] or _is_degrees(array[dim], axis))
    return find_axis(array, axis, among=named) or next(others, None)


def _degrees(array: xr.DataArray, axis: str) -> xr.Variable | None:
    """Each cell's longitude or latitude. WRF repeats them for every step."""
    found = (c for c in array.coords.values() if c.ndim > 1 and _is_degrees(c, axis))
    return next((c.variable[(0,) * (c.ndim - 2)] for c in found), None)


def _as_steps(array: xr.DataArray, origin: str) -> xr.DataArray:
    """`(steps, rows, columns)`, or `(rows, columns)` for a single grid."""
    plane = plane_of(array) or ()
    if 0 in array.shape:
        raise InputError(f"{origin} is empty. Check the area and the period that were selected.")
    array = array.isel({dim: 0 for dim, n in array.sizes.items() if n == 1 and dim not in plane})
    if array.ndim > 3:
        others = listing(dim for dim in array.dims if dim not in plane)
        raise InputError(
            f"{origin} has the dimensions {others} beside those of the map, and only time may be "
            "there. Select one member, level or forecast, as with xarray's .isel()."
        )
    return array.transpose(..., *plane)


def _three_dimensions(values: xr.Variable) -> xr.Variable:
    if values.ndim == 3:
        renamed = values.copy(deep=False)
        renamed.dims = DIMS
        return renamed
    if values.chunks:
        return xr.Variable(DIMS, values.data[None])
    return lazily(partial(_only_step, values), (1, *values.shape))


def _only_step(values: xr.Variable, steps: NDArray, rows: slice, columns: slice) -> NDArray:
    return values[rows, columns].values[None]


def _place(
    array: xr.DataArray, group: xr.Dataset, origin: str, options: GridOptions
) -> tuple[Affine | Centres, pyproj.CRS | None]:
    y, x = (array[dim] for dim in array.dims[-2:])
    crs = _stated_crs(array, group, origin, options)
    if crs is None and _is_degrees(x, "x") and x.name in array.coords and x.name != _ROTATED["x"]:
        crs = WGS84
    longitude, latitude = _degrees(array, "x"), _degrees(array, "y")
    has_axes = x.name in array.coords and y.name in array.coords
    if longitude is not None and latitude is not None and not (has_axes and (crs or options.crs)):
        plane = array.dims[-2:]
        return Centres(longitude.transpose(*plane), latitude.transpose(*plane)), WGS84
    if used := (crs if options.crs is None else parse_crs(options.crs)):
        array = _with_crs(array, used)
    try:
        return grid_affine(array, origin), crs
    except InputError:
        uneven = has_axes and all(map(_is_ordered, (x.values, y.values)))
        if not uneven or str(x.attrs.get("units")).lower().startswith("k"):
            raise
    sizes = {y.name: y.size, x.name: x.size}
    return Centres(*(c.variable.to_base_variable().set_dims(sizes) for c in (x, y))), crs


def _is_ordered(centres: NDArray) -> bool:
    gaps = np.diff(centres.astype(float)) if centres.dtype.kind in "fiu" else np.zeros(0)
    return len(gaps) > 0 and bool((gaps > 0).all() or (gaps < 0).all())


def _with_crs(array: xr.DataArray, crs: pyproj.CRS) -> xr.DataArray:
    """Axes in km are converted by the CRS that they carry."""
    in_km = str(array[array.dims[-1]].attrs.get("units")).lower().startswith("k")
    return array.assign_coords(spatial_ref=crs_coordinate(crs)) if in_km else array


def _stated_crs(
    array: xr.DataArray, group: xr.Dataset, origin: str, options: GridOptions
) -> pyproj.CRS | None:
    texts = (
        attrs.get(key) for attrs in (array.attrs, group.attrs) for key in _PROJECTION_ATTRIBUTES
    )
    try:
        if (crs := crs_of(array)) is not None:
            return crs
    except pyproj.exceptions.CRSError, CRSError, KeyError, ValueError:
        if options.crs is None:
            raise CRSError(
                f"{origin}: its grid mapping describes no known CRS. Give the CRS ({flag('crs')})."
            ) from None
    for text in texts:
        if isinstance(text, str) and re.search(r"proj=|epsg:|\[", text, re.I):
            with suppress(CRSError):
                return parse_crs(text)
    return None


def _names(array: xr.DataArray, source: Source) -> tuple[str, ...]:
    """Labels along the steps, or the bands' descriptions as rioxarray keeps them."""
    if array.ndim == 2:
        return (source.name,)
    described = array.attrs.get("long_name")
    if isinstance(described, tuple | list) and len(described) == len(array):
        return tuple(map(str, described))
    labels = array[array.dims[0]]
    return tuple(labels.values.astype(str)) if labels.dtype.kind in "OUS" else ()
