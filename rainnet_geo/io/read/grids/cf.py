"""What a variable says of its place, time and unit, by the CF conventions and common habits."""

import re
import warnings
from collections.abc import Hashable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from affine import Affine
from numpy.typing import NDArray
from pandas.tseries.frequencies import to_offset

from rainnet_geo.data.crs import WGS84, crs_coordinate, crs_of, parse_crs
from rainnet_geo.data.intervals import Clock, Intervals
from rainnet_geo.data.options import is_number
from rainnet_geo.errors import CRSError, InputError, listing
from rainnet_geo.io.georeference import find_axis, grid_affine
from rainnet_geo.io.read.grid_options import GridOptions, flag
from rainnet_geo.io.read.grids.lazy import DIMS, lazily
from rainnet_geo.io.read.grids.sources import Source
from rainnet_geo.io.read.grids.stack import Centres, Stack, coverage, stated_intervals
from rainnet_geo.io.read.valid_range import valid_limits

RESULT_NAME = "rainfall of a background grid"
"""The long name of what `read_grid` gives, by which it knows that again."""

_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
_DEGREES = {
    "x": re.compile(r"(nav_|x)?lon(g|s|gitudes?)?|degrees?_?e(ast)?", re.I),
    "y": re.compile(r"(nav_|x)?lat(s|itudes?)?|degrees?_?n(orth)?", re.I),
}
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
    cells, crs = _place(array, group, origin, options)
    return Stack(
        origin,
        form,
        values,
        cells,
        crs,
        units=str(attrs.get("units") or attrs.get("unit") or "").strip() or None,
        limits=limits if np.isfinite(limits).any() else None,
        names=_names(array, source),
        is_result=attrs.get("long_name") == RESULT_NAME,
        **_timing(array, group, origin, options),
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
        uneven = has_axes and all(c.size > 2 and c.dtype.kind in "fiu" for c in (x, y))
        if not uneven or str(x.attrs.get("units")).lower().startswith("k"):
            raise
    sizes = {y.name: y.size, x.name: x.size}
    return Centres(*(c.variable.to_base_variable().set_dims(sizes) for c in (x, y))), crs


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
    except (pyproj.exceptions.CRSError, CRSError, KeyError, ValueError):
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
    labels = array[array.dims[0]].values
    return tuple(labels.astype(str)) if labels.dtype.kind in "OUS" else ()


def _timing(
    array: xr.DataArray, group: xr.Dataset, origin: str, options: GridOptions
) -> dict[str, Any]:
    """The fields of a `Stack` that tell of time."""
    along = array.dims[:-2]
    fitting = [c for c in array.coords.values() if c.dims == along]
    # A forecast's `time` is when it was made, and its `valid_time` when the rain fell.
    dated = sorted(
        filter(_is_time, fitting), key=lambda c: (c.name != "valid_time", c.name != "time")
    )
    if not dated:
        months = (c.values.ravel() for c in fitting if str(c.name).lower() in ("month", "months"))
        if (numbers := next(months, None)) is not None and numbers.dtype.kind in "fiu":
            return {"months": tuple(numbers.tolist())}
        if along and str(along[0]).lower() == "month" and len(array) == 12 and not fitting:
            return {"months": tuple(range(1, 13))}
        return {"intervals": None if along else coverage(group.attrs | array.attrs)}
    time = dated[0]
    try:
        if "climatology" in time.attrs | time.encoding:
            return {"months": tuple(date.month for date in _decoded(time.values, time))}
        times = _dates(time.values, time)
        intervals = _intervals(array, group, time, times)
    except (ValueError, OverflowError, TypeError):
        if options.times is not None:
            return {}
        raise InputError(
            f"{origin}: the times are not dates of the ordinary calendar. Give the first time and "
            f"the step ({flag('times')})."
        ) from None
    if intervals is None and not along:
        intervals = coverage(group.attrs | array.attrs, around=times[0])
    hours: Any = array.attrs.get("accum_time_h")  # OpenSense's
    step = to_offset(pd.Timedelta(hours=float(hours)).round("s")) if is_number(hours) else None
    return {"times": times, "intervals": intervals, "step": step, "clock": _clock(time)}


def _is_time(coordinate: xr.DataArray) -> bool:
    first = coordinate.values.flat[0]
    counted = " since " in str(coordinate.attrs.get("units"))
    dated = coordinate.dtype.kind == "M" or hasattr(first, "month")
    return (counted or dated) and coordinate.attrs.get("standard_name") != "forecast_reference_time"


def _clock(time: xr.DataArray) -> Clock:
    zone = getattr(time.dtype, "tz", None)
    clock = Clock.of(time)
    return clock if zone is None or str(zone) == "UTC" else Clock(str(zone), clock.day_start)


def _decoded(values: NDArray, time: xr.DataArray) -> pd.Index:
    """Dates in whichever calendar `time` has."""
    values = np.ravel(values)
    if values.dtype.kind not in "fiu":
        return pd.Index(values)
    told = time.encoding | time.attrs
    units, calendar = str(told.get("units")), str(told.get("calendar", "standard")).lower()
    if units.startswith("months since"):  # calendar months, and a half is the middle of one
        first = np.datetime64(pd.Timestamp(units.split()[2]), "M")
        return pd.DatetimeIndex((first + np.floor(values).astype(int)).astype("M8[s]"))
    counts = xr.Dataset({"dates": ("n", values, {"units": units, "calendar": calendar})})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        return pd.Index(xr.decode_cf(counts)["dates"].values)


def _dates(values: NDArray, time: xr.DataArray) -> pd.DatetimeIndex:
    """As they are written, in any calendar: IMERG says Julian and means ours."""
    dates = _decoded(values, time)
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.start_time
    elif not isinstance(dates, pd.DatetimeIndex):
        dates = pd.to_datetime([date.isoformat() for date in dates], format="ISO8601")
    if dates.hasnans:
        raise ValueError
    return (dates.tz_convert(None) if dates.tz else dates).round("s").as_unit("ns")


def _intervals(
    array: xr.DataArray, group: xr.Dataset, time: xr.DataArray, times: pd.DatetimeIndex
) -> Intervals | None:
    if "span" in array.coords and array["span"].dtype.kind == "m":
        other = times + np.broadcast_to(array["span"].values, len(times))
        if not other.hasnans:
            return stated_intervals(np.minimum(times, other), np.maximum(times, other))
    if isinstance(periods := pd.Index(time.values.ravel()), pd.PeriodIndex):
        return stated_intervals(periods.start_time, (periods + 1).start_time)
    names = ((time.encoding | time.attrs).get("bounds"), f"{time.name}_bnds", f"{time.name}_bounds")
    bounds = next((group[name] for name in names if name in group.variables), None)
    if bounds is None or bounds.size != 2 * len(times):
        return None
    counted = bounds if " since " in str(bounds.attrs.get("units")) else time
    edges = _dates(bounds.transpose(*time.dims, ...).values, counted).values.reshape(-1, 2)
    start, end = edges.min(axis=1), edges.max(axis=1)
    return None if (start == end).all() else stated_intervals(start, end)
