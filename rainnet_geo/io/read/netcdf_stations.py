"""The ids and places of the stations in a NetCDF file or an xarray object."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.crs import crs_of
from rainnet_geo.data.points import Points
from rainnet_geo.errors import CRSError, InputError, listing
from rainnet_geo.io.read.frames import read_frame
from rainnet_geo.io.read.names import gauge_rank, name_words
from rainnet_geo.io.read.options import Options, flag
from rainnet_geo.io.read.places import has_places, read_places
from rainnet_geo.io.read.table import Table

_STANDARD_NAMES = {
    "longitude": "lon",
    "latitude": "lat",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "surface_altitude": "elevation",
    "altitude": "elevation",
    "platform_name": "name",
}


def station_dimension(dataset: xr.Dataset) -> str | None:
    """The dimension that coordinates lie along."""
    found = (
        str(dim) for dim in dataset.dims if has_places(_table(dataset, str(dim), ""), Options())
    )
    return next(found, None)


def station_ids(dataset: xr.Dataset, station: str | None, title: str, options: Options) -> NDArray:
    variables = _variables(dataset, station)

    def rank(name: str) -> int:
        if variables[name].attrs.get("cf_role") == "timeseries_id":
            return 9
        counts = np.array_equal(variables[name].values, np.arange(variables[name].size))
        if name == station:
            return 1 if counts else 5
        return 1 + gauge_rank(name_words(name)) if gauge_rank(name_words(name)) else 0

    given = options.gauge_column or (options.id_column if options.gauges is None else None)
    if given is not None and given not in variables:
        raise InputError(
            f"There is no variable {given!r} with a value for each station "
            f"({flag('gauge_column')}). Give one of {listing(variables)}."
        )
    best = given or max(filter(rank, variables), key=rank, default=None)
    if best is not None:
        frame = pd.DataFrame({"id": np.atleast_1d(variables[best].values)})
        return read_frame(frame, "", "").columns[0].cells()
    if station is None:
        return np.array([title], dtype=object)
    return np.arange(dataset.sizes[station]).astype(str).astype(object)


def station_places(
    dataset: xr.Dataset, station: str | None, ids: NDArray, origin: str, options: Options, crs: Any
) -> Points | None:
    table = _table(dataset, station, origin)
    own = _own_crs(dataset, origin)
    options = replace(options, crs=own or options.crs)
    return read_places(table, ids, options, own or crs) if has_places(table, options) else None


def _variables(dataset: xr.Dataset, station: str | None) -> dict[str, xr.Variable]:
    dims = () if station is None else (station,)
    return {str(name): v for name, v in dataset.variables.items() if v.dims == dims}


def _table(dataset: xr.Dataset, station: str | None, origin: str) -> Table:
    columns: dict[str, NDArray] = {}
    for name, variable in _variables(dataset, station).items():
        units = str(variable.attrs.get("units", ""))
        name = _STANDARD_NAMES.get(str(variable.attrs.get("standard_name")), name)
        name = {"degrees_east": "lon", "degrees_north": "lat"}.get(units, name)
        name += f" ({units})" if units in ("km", "ft", "feet") else ""
        columns.setdefault(name, np.atleast_1d(variable.values))
    return read_frame(pd.DataFrame(columns), origin, "")


def _own_crs(dataset: xr.Dataset, origin: str) -> pyproj.CRS | None:
    mappings = [
        name
        for name, variable in dataset.variables.items()
        if {"crs_wkt", "spatial_ref", "grid_mapping_name"} & set(variable.attrs)
    ]
    if mappings:
        dataset = xr.Dataset(coords={"spatial_ref": dataset.variables[mappings[0]]})
    try:
        return crs_of(dataset)
    except (pyproj.exceptions.CRSError, KeyError):
        raise CRSError(f"{origin}: its grid mapping describes no known CRS. Correct it.") from None
