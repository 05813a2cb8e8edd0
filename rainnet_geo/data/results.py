"""Arrays labelled as fields, catchment means and filled records, with CF attributes and the CRS."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyproj
import rioxarray  # noqa: F401  (gives every result its `.rio`)
import shapely
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.accumulations import ATTRIBUTE
from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import crs_coordinate, is_local
from rainnet_geo.data.grid import Grid
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import RAINFALL_ATTRS
from rainnet_geo.errors import InputError

_BAND_COLUMNS = ("band", "band_top", "area", "elevation")
_ABOVE = re.compile(r"above_([0-9]+(?:\.[0-9]+)?)")
_ATTRS: dict[str, dict[str, str]] = {
    "rainfall": RAINFALL_ATTRS,
    "std": {"long_name": "standard deviation of the error", "units": "mm"},
    "lower": {"long_name": "lower end of the interval", "units": "mm"},
    "upper": {"long_name": "upper end of the interval", "units": "mm"},
    "probability": {"long_name": "chance of rain above zero", "units": "1"},
    "filled": {"long_name": "estimated, and not read", "units": "1"},
    "n_gauges": {"long_name": "gauges that reported", "units": "1"},
    "exceedance": {"long_name": "chance of more rain than the threshold", "units": "1"},
    "threshold": {"long_name": "threshold of rainfall", "units": "mm"},
    "member": {"long_name": "ensemble member", "standard_name": "realization", "units": "1"},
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
    heights: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Means from arrays `(steps, catchments)`. The polygons go along as WKT in `outline`.

    `heights` are further coordinates. With those of bands, the arrays have that dimension too.
    """
    coords = {
        "catchment": catchments.names,
        "outline": ("catchment", shapely.to_wkt(catchments.polygons, rounding_precision=-1)),
        "spatial_ref": crs_coordinate(catchments.crs),
    }
    coords |= heights or {}
    dims = ("catchment", "band") if "band" in coords else ("catchment",)
    return _dataset(arrays, axis, dims, coords, attrs)


def elevation_coordinate(elevation: NDArray) -> dict[str, Any]:
    """Of catchments, or of catchments by bands."""
    dims = ("catchment", "band")[: elevation.ndim]
    return {"elevation": (dims, elevation, {"long_name": "mean elevation", "units": "m"})}


def band_coordinates(
    bottoms: NDArray, height: float, area: NDArray, elevation: NDArray, outlines: NDArray
) -> dict[str, Any]:
    """From tables of catchments by bands. A band that a catchment lacks has an area of 0."""
    dims = ("catchment", "band")
    return {
        "band": ("band", bottoms, {"long_name": "lowest elevation of the band", "units": "m"}),
        "band_top": ("band", bottoms + height, {"long_name": "top of the band", "units": "m"}),
        "area": (dims, area, {"long_name": "area of the band", "units": "m2"}),
        **elevation_coordinate(elevation),
        "outline": (dims, shapely.to_wkt(outlines, rounding_precision=-1)),
    }


def listed_bands(means: xr.Dataset, *, named: bool = False) -> xr.Dataset:
    """Each band that has an area as a catchment of its own, and if `named`, as `Aire 250m`."""
    if "band" not in means.coords:
        return means
    if "area" not in means.coords:
        raise InputError("These bands have lost their coordinate `area`. Give them with it.")
    means = means.expand_dims([dim for dim in ("catchment", "band") if dim not in means.dims])
    sizes = {dim: means.sizes[dim] for dim in ("catchment", "band")}
    held = [name for name in (*_BAND_COLUMNS[1:], "outline") if name in means.coords]
    means = means.assign_coords({name: means[name].variable.set_dims(sizes) for name in held})
    means = means.stack(row=tuple(sizes), create_index=False)
    means = means.isel(row=means["area"].values > 0)
    if named:
        pairs = zip(means["catchment"].values, means["band"].values, strict=True)
        means = means.assign_coords(catchment=("row", [f"{c} {band:g}m" for c, band in pairs]))
    return means.swap_dims(row="catchment")


def band_columns(listed: xr.Dataset) -> dict[str, NDArray]:
    """What a table says of each of the `listed_bands`, after all its other columns."""
    names = _BAND_COLUMNS if "band" in listed.coords else ()
    return {name: listed[name].values for name in names if name in listed.coords}


def above_name(threshold: float) -> str:
    """Of the chance of more than so many mm, as a column or a file of its own."""
    return f"above_{np.format_float_positional(threshold, trim='-')}"


def with_exceedance_dimension(result: xr.Dataset) -> xr.Dataset:
    """The variables that have an `above_name`, as one `exceedance` along `threshold`."""
    found = {name: _ABOVE.fullmatch(str(name)) for name in result}
    thresholds = {name: float(match[1]) for name, match in found.items() if match}
    if not thresholds:
        return result
    chances = xr.Variable.concat([result[name].variable for name in thresholds], "threshold")
    chances.attrs = dict(_ATTRS["exceedance"])
    coordinate = ("threshold", list(thresholds.values()), dict(_ATTRS["threshold"]))
    return (
        result.drop_vars(thresholds).assign_coords(threshold=coordinate).assign(exceedance=chances)
    )


def without_exceedance_dimension(result: xr.Dataset) -> xr.Dataset:
    """The reverse, for tables and GeoTIFFs."""
    if "exceedance" not in result or "threshold" not in result.coords:
        return result
    chances = result["exceedance"]
    chances = chances if "threshold" in chances.dims else chances.expand_dims("threshold")
    apart = {
        above_name(mm): each.assign_attrs(long_name=f"chance of more than {mm:g} mm").variable
        for mm, each in zip(
            chances["threshold"].values, chances.transpose("threshold", ...), strict=True
        )
    }
    return result.drop_vars(["exceedance", "threshold"]).assign(apart)


def filled_dataset(rain: xr.DataArray, tables: Any, level: float) -> xr.Dataset:
    """A record with its gaps filled: `tables` are its rainfall, std, lower and upper."""
    variables = {
        name: (rain.dims, table, dict(_ATTRS[name]))
        for name, table in zip(("rainfall", "std", "lower", "upper"), tables, strict=True)
    }
    result = xr.Dataset(variables, rain.coords, {"level": level})
    kept = {name: value for name, value in rain.attrs.items() if name != ATTRIBUTE}
    result["rainfall"].attrs = kept | RAINFALL_ATTRS
    filled = rain.isnull().values & result["rainfall"].notnull().values
    return result.assign(filled=(rain.dims, filled, dict(_ATTRS["filled"])))


def _dataset(
    arrays: Mapping[str, Any],
    axis: xr.Dataset,
    dims: tuple[str, ...],
    coords: dict[str, Any],
    attrs: Mapping[str, Any],
) -> xr.Dataset:
    """Arrays with one more axis, after that of the steps, hold members. These then come first."""
    coords, first = dict[Any, Any](axis.variables) | coords, next(iter(arrays.values()))
    leading = tuple(map(str, axis.dims))
    if first.ndim > 1 + len(dims):
        coords["member"] = ("member", np.arange(first.shape[1]), dict(_ATTRS["member"]))
        arrays = {name: a.swapaxes(0, 1) if leading else a for name, a in arrays.items()}
        leading = ("member", *leading)
    dims = (*leading, *dims)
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
    return with_exceedance_dimension(
        xr.Dataset(variables, coords, {"Conventions": "CF-1.8", **attrs})
    )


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
