"""A result as the CF conventions lay it out, for NetCDF and Zarr alike."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from numpy.typing import NDArray

import rainnet_geo
from rainnet_geo.data.intervals import SPANS
from rainnet_geo.io.conventions import iso_times
from rainnet_geo.io.write.axis import BOUNDS, BOUNDS_NEEDED, clock_attrs, intervals_of, step_labels

_UNITS = {"days": 86_400, "hours": 3_600, "minutes": 60, "seconds": 1}  # in seconds
_LONG_NAMES = {
    "gauge": "gauge id",
    "point": "point id",
    "catchment": "catchment name",
    "name": "gauge name",
    "elevation": "elevation of the ground",
    "outline": "catchment outline as well-known text",
    "spatial_ref": "coordinate reference system",
}


def cf_layout(block: xr.Dataset, axis: xr.Dataset) -> tuple[xr.Dataset, dict[str, xr.Variable]]:
    """The coordinates and global attributes of the whole result, and its variables, without values.

    `block` holds some of the steps, or none, with `time` before the dimensions of its places.
    """
    given = {n: c for n, c in block.coords.items() if "time" not in c.dims and n not in SPANS}
    timed = "time" in block.dims
    if timed:
        given |= {name: axis[name] for name in step_labels(axis)}
    coords = {str(name): _coordinate(str(name), c.variable) for name, c in given.items()}
    attrs = {"title": "Rainfall", "source": f"rainnet-geo {rainnet_geo.__version__}"}
    attrs |= {"history": "Written by rainnet-geo", **_storable(block.attrs)}
    attrs["Conventions"] = "CF-1.8"
    places = [name for name in ("gauge", "point") if name in block.dims and name in coords]
    if places and timed and "x" in coords and "member" not in block.dims:
        attrs["featureType"] = "timeSeries"
        coords[places[0]].attrs["cf_role"] = "timeseries_id"
    auxiliary = " ".join(name for name in coords if name not in block.dims)
    shared = {"coordinates": auxiliary} if auxiliary else {}
    if "spatial_ref" in coords and "catchment" not in coords:
        shared |= _crs_reference(coords["spatial_ref"].attrs)
    if timed:
        coords |= _time_coordinates(axis)
    sizes = {**block.sizes, **axis.sizes}
    series = {
        str(name): xr.Variable(
            array.dims,
            np.broadcast_to(_cf_dtype(array.dtype).type(), [sizes[dim] for dim in array.dims]),
            {"long_name": str(name), **_storable(array.attrs), **shared},
        )
        for name, array in block.items()
    }
    if BOUNDS in coords and "rainfall" in series:
        series["rainfall"].attrs.setdefault("cell_methods", "time: sum")
    return xr.Dataset(coords=coords, attrs=attrs), series


def _crs_reference(mapping: dict[str, Any]) -> dict[str, str]:
    """The attribute by which a variable names its CRS. Completes the `mapping` on the way."""
    kind = mapping.get("grid_mapping_name")
    if kind is None:
        # CF has no name for some projections, such as the Dutch one. GDAL also looks here.
        wkt = mapping.get("crs_wkt") or mapping.get("spatial_ref")
        return {"crs": pyproj.CRS(wkt).to_wkt("WKT1_GDAL") or wkt} if wkt else {}
    if kind == "polar_stereographic" and "standard_parallel" in mapping:
        pole = math.copysign(90, mapping["standard_parallel"])
        mapping.setdefault("latitude_of_projection_origin", pole)
    if "azimuth_of_central_line" in mapping:
        mapping["azimuth"] = mapping["azimuth_of_central_line"]  # its name to the IOOS checker
    return {"grid_mapping": "spatial_ref"}


def _coordinate(name: str, variable: xr.Variable) -> xr.Variable:
    values = np.asarray(variable.values)
    attrs = {"long_name": _LONG_NAMES.get(name, name), **_storable(variable.attrs)}
    if values.dtype.kind in "OUT":
        text = [str(value) for value in np.where(pd.isna(values), "", values).ravel()]
        values = np.array(text, dtype=object).reshape(values.shape)
    elif values.dtype.kind in "iu" and np.abs(values).max(initial=0) < 2**31:
        values = values.astype(np.int32)
    return xr.Variable(variable.dims, values, attrs, {"_FillValue": None})


def _cf_dtype(dtype: np.dtype) -> np.dtype:
    """CF 1.8 knows no 64-bit or unsigned integers."""
    return dtype if dtype.kind == "f" else np.dtype(np.int32)


def _storable(attrs: dict) -> dict[str, Any]:
    """Attributes as text and numbers."""

    def plain(value: Any) -> Any:
        array = np.asarray(value, dtype=object if isinstance(value, dict) else None)
        if array.dtype.kind in "iu" and array.ndim == 0 and abs(value) < 2**31:
            return np.int32(value)
        return value if array.dtype.kind in "fiu" else str(value)

    return {
        str(key): plain(value)
        for key, value in attrs.items()
        if value is not None and key not in ("_FillValue", "grid_mapping", "coordinates")
    }


def chunk_parts(
    values: NDArray, chunks: tuple[int, ...], offsets: tuple[int, ...]
) -> Iterator[tuple[tuple[slice, ...], NDArray]]:
    """Each place in the file, within one chunk, with its part of the `values` at `offsets`."""
    cuts = [
        [
            slice(max(edge, at), min(edge + n, at + size))
            for edge in range(at - at % n, at + size, n)
        ]
        for at, size, n in zip(offsets, values.shape, chunks, strict=True)
    ]
    for place in itertools.product(*cuts):
        own = (slice(p.start - at, p.stop - at) for p, at in zip(place, offsets, strict=True))
        yield place, values[tuple(own)]


def offsets_of(array: xr.DataArray, start: int) -> tuple[int, ...]:
    """Where in the whole result an array lies whose first step is `start`."""
    return tuple(start if dim == "time" else 0 for dim in array.dims)


def _time_coordinates(axis: xr.Dataset) -> dict[str, xr.Variable]:
    """`time` and its bounds (CF 7.1), counted in the longest unit that gives whole numbers."""
    times, intervals = axis.get_index("time"), intervals_of(axis)
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    edges = [times] if intervals is None else [times, intervals.start, intervals.end]
    if isinstance(times, pd.DatetimeIndex):
        edges = [edge if edge.tz is None else edge.tz_convert(None) for edge in edges]
        origin, calendar = edges[0].min().normalize(), "proleptic_gregorian"
    elif isinstance(times, xr.CFTimeIndex):
        origin, calendar = min(times).replace(hour=0, minute=0, second=0), times.calendar
    else:
        labels = times.to_numpy() if times.dtype.kind in "fiu" else iso_times(times)
        return {"time": _coordinate("time", xr.Variable("time", labels, {"long_name": "step"}))}
    seconds = np.column_stack([(edge - origin).total_seconds() for edge in edges]).astype(float)
    unit = next((name for name, size in _UNITS.items() if not (seconds % size).any()), "seconds")
    counts = seconds / _UNITS[unit]
    # QGIS loses the clock if a "T" comes before it.
    units = f"{unit} since {origin.year:04}-{origin.month:02}-{origin.day:02} 00:00:00"
    attrs = {"standard_name": "time", "axis": "T", "units": units, "calendar": calendar}
    time = _coordinate("time", xr.Variable("time", counts[:, 0], attrs | clock_attrs(axis)))
    if intervals is None:
        return {"time": time}
    time.attrs |= {"bounds": BOUNDS} | ({"comment": BOUNDS_NEEDED} if "span" in axis else {})
    return {"time": time, BOUNDS: xr.Variable(("time", "bnds"), counts[:, 1:], {}, time.encoding)}
