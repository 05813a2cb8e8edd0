"""Arrays labelled as fields and catchment means, with CF attributes and the CRS."""

import math
from collections.abc import Mapping
from typing import Any

import pyproj
import rioxarray  # noqa: F401  (gives every result its `.rio`)
import shapely
import xarray as xr

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import crs_coordinate, is_local
from rainnet_geo.data.grid import Grid
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import RAINFALL_ATTRS

_ATTRS: dict[str, dict[str, str]] = {
    "rainfall": RAINFALL_ATTRS,
    "std": {"long_name": "standard deviation of the error", "units": "mm"},
    "lower": {"long_name": "lower end of the interval", "units": "mm"},
    "upper": {"long_name": "upper end of the interval", "units": "mm"},
    "probability": {"long_name": "chance of rain above zero", "units": "1"},
    "n_gauges": {"long_name": "gauges that reported", "units": "1"},
}


def field_dataset(
    arrays: Mapping[str, Any],
    axis: xr.Dataset,
    target: Grid | Points,
    attrs: Mapping[str, Any],
) -> xr.Dataset:
    """A field from arrays `(steps, rows, columns)` or `(steps, points)`.

    `axis` holds the coordinates of time. Without that dimension, the one step is dropped.
    """
    x_attrs, y_attrs = _axis_attrs(target.crs)
    reference = crs_coordinate(target.crs)
    coords: dict[str, Any]
    if isinstance(target, Grid):
        dims: tuple[str, ...] = ("y", "x")
        coords = {
            "y": ("y", target.y, y_attrs | {"axis": "Y"}),
            "x": ("x", target.x, x_attrs | {"axis": "X"}),
        }
        reference.attrs["GeoTransform"] = " ".join(map(str, target.affine.to_gdal()))
    else:
        dims = ("point",)
        coords = {
            "point": target.ids,
            "x": ("point", target.xy[:, 0], x_attrs),
            "y": ("point", target.xy[:, 1], y_attrs),
        }
    return _dataset(arrays, axis, dims, coords | {"spatial_ref": reference}, attrs)


def means_dataset(
    arrays: Mapping[str, Any],
    axis: xr.Dataset,
    catchments: Catchments,
    attrs: Mapping[str, Any],
) -> xr.Dataset:
    """Means from arrays `(steps, catchments)`. The polygons go along as WKT in `outline`."""
    coords = {
        "catchment": catchments.names,
        "outline": ("catchment", shapely.to_wkt(catchments.polygons, rounding_precision=-1)),
        "spatial_ref": crs_coordinate(catchments.crs),
    }
    return _dataset(arrays, axis, ("catchment",), coords, attrs)


def _dataset(
    arrays: Mapping[str, Any],
    axis: xr.Dataset,
    dims: tuple[str, ...],
    coords: dict[str, Any],
    attrs: Mapping[str, Any],
) -> xr.Dataset:
    dims, coords = (*map(str, axis.dims), *dims), dict[Any, Any](axis.variables) | coords
    variables = {
        name: xr.Variable(
            dims,
            array if axis.dims else array[0],
            dict(_ATTRS.get(name, {})),
            encoding={"grid_mapping": "spatial_ref"}
            | ({"_FillValue": math.nan} if array.dtype.kind == "f" else {}),
        )
        for name, array in arrays.items()
    }
    if "completeness" in coords:  # as a coordinate it would cling to every variable
        variables["completeness"] = coords.pop("completeness")
    return xr.Dataset(variables, coords, {"Conventions": "CF-1.8", **attrs})


def _axis_attrs(crs: pyproj.CRS) -> tuple[dict[str, str], dict[str, str]]:
    if crs.is_geographic:
        return (
            {"standard_name": "longitude", "units": "degrees_east"},
            {"standard_name": "latitude", "units": "degrees_north"},
        )
    metres = 1.0 if is_local(crs) else crs.axis_info[0].unit_conversion_factor
    units = "m" if metres == 1 else f"{metres!r} m"
    return (
        {"standard_name": "projection_x_coordinate", "units": units},
        {"standard_name": "projection_y_coordinate", "units": units},
    )
