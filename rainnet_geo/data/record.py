"""The record: readings in mm as a `DataArray (time, gauge)`, or `(gauge,)` for one event."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from rainnet_geo.data.crs import WGS84, check_coordinates, crs_coordinate, crs_of
from rainnet_geo.data.hand_built import check_units, with_dates, without_codes
from rainnet_geo.data.limits import MAX_GAUGES
from rainnet_geo.data.steps import step_seconds, times_of
from rainnet_geo.errors import CRSError, InputError, listing

RAINFALL_ATTRS = {
    "long_name": "rainfall per step",
    "standard_name": "lwe_thickness_of_precipitation_amount",
    "units": "mm",
}
_DEGREE_NAMES = (("lon", "lat"), ("longitude", "latitude"))


def make_record(
    values: ArrayLike,
    *,
    ids: Sequence[str] | NDArray,
    times: ArrayLike | None = None,
    xy: NDArray | None = None,
    crs: pyproj.CRS | None = None,
    elevation: ArrayLike | None = None,
    names: ArrayLike | None = None,
) -> xr.DataArray:
    """Label readings as a record. Without `times` they are one event; `xy` comes with `crs`."""
    coords: dict[str, Any] = {"gauge": np.asarray(ids, dtype=object)}
    if times is not None:
        coords["time"] = times
    if xy is not None:
        coords |= {"x": ("gauge", xy[:, 0].astype(float)), "y": ("gauge", xy[:, 1].astype(float))}
    if crs is not None:
        coords["spatial_ref"] = crs_coordinate(crs)
    if elevation is not None:
        coords["elevation"] = ("gauge", np.asarray(elevation, dtype=float), {"units": "m"})
    if names is not None:
        coords["name"] = ("gauge", np.asarray(names, dtype=object))
    dims = ("gauge",) if times is None else ("time", "gauge")
    return xr.DataArray(values, coords, dims, name="rainfall", attrs=dict(RAINFALL_ATTRS))


def check_record(rain: Any, *, located: bool = True) -> xr.DataArray:
    """A record in its standard form, from one that may have been built by hand.

    A lazy record stays lazy, and `checked_readings` is left to whoever computes its chunks.
    With `located=False` it need not have coordinates.
    """
    rain = _standard_dimensions(rain)
    if rain.dtype.kind not in "fiu":
        raise InputError("The record's readings are not numbers. Use NaN for a missing reading.")
    if rain.dtype.kind != "f":
        rain = rain.astype(float)
    ids = gauge_ids(rain["gauge"].values, "The record")
    rain = rain.assign_coords(gauge=ids)
    times = times_of(rain)
    if times is not None and (times.has_duplicates or times.hasnans):
        raise InputError(
            "The record's times are repeated or empty: "
            f"{listing(times[times.duplicated() | times.isna()])}. Keep one row for each time."
        )
    if units := rain.attrs.get("units"):
        check_units(units, None if units == "mm" else step_seconds(times))
    if rain.chunks is None:
        values = checked_readings(np.atleast_2d(rain.values), times, ids)
        rain = rain.copy(deep=False, data=values.reshape(rain.shape))
    return _with_positions(rain) if located else rain


def checked_readings(values: NDArray, times: pd.Index | None, ids: NDArray) -> NDArray:
    """Readings without codes. Other negative ones and infinite ones are refused."""
    if (values < 0).any():
        values = without_codes(values, ids)
    wrong = (values < 0) | (values == np.inf)
    if wrong.any():
        step, gauge = np.unravel_index(wrong.argmax(), wrong.shape)
        when = "" if times is None else f" at {times[step]}"
        raise InputError(
            f"Gauge {ids[gauge]} reads {values[step, gauge]:g} mm{when}, but rainfall cannot be "
            f"negative or infinite ({wrong.sum():,} such in all). Set missing readings to NaN."
        )
    return values


def gauge_ids(labels: ArrayLike, what: str) -> NDArray:
    """Labels as distinct text."""
    ids = pd.Index([_as_text(label) for label in np.asarray(labels)], dtype=object)
    if not len(ids):
        raise InputError(f"{what} has no gauges. Give at least one.")
    if len(ids) > MAX_GAUGES:
        raise InputError(
            f"{what} has {len(ids):,} gauges, and the limit is {MAX_GAUGES:,}. "
            "Work region by region."
        )
    if ids.has_duplicates:
        raise InputError(
            f"{what} repeats the gauge ids {listing(ids[ids.duplicated()].unique())}. "
            "Give each gauge an id of its own."
        )
    return ids.to_numpy()


def _as_text(label: Any) -> str:
    if isinstance(label, float | np.floating) and float(label).is_integer():
        label = int(label)  # pandas turns whole numbers into floats at the first gap
    return label.decode() if isinstance(label, bytes) else str(label)


def positions_of(rain: xr.DataArray) -> tuple[NDArray, pyproj.CRS]:
    """A checked record's gauge coordinates `(n, 2)` and their CRS."""
    crs = crs_of(rain)
    assert crs is not None
    return np.column_stack([rain["x"].values, rain["y"].values]).astype(float), crs


def _standard_dimensions(rain: Any) -> xr.DataArray:
    if isinstance(rain, xr.Dataset) and "rainfall" in rain:
        rain = rain["rainfall"]
    if not isinstance(rain, xr.DataArray):
        raise InputError(
            f"Expected a record, a DataArray (time, gauge), but got a {type(rain).__name__}. "
            "Make one with read_rainfall or from_geodataframe."
        )
    rain = with_dates(rain)
    others = [dim for dim in rain.dims if dim != "time"]
    if not others and "gauge" in rain.coords:
        raise InputError("The record has lost its gauge dimension. Select with a list: gauge=[id].")
    if len(others) != 1:
        raise InputError(
            f"A record has the dimensions (time, gauge), or only gauge for one event, but this "
            f"one has {rain.dims}. Rename them with .rename()."
        )
    if rain.sizes.get("time") == 0:
        raise InputError("The record has no steps. Check the period that was selected.")
    if others[0] != "gauge":
        rain = rain.rename({others[0]: "gauge"})
    return rain.transpose(..., "gauge")


def _with_positions(rain: xr.DataArray) -> xr.DataArray:
    crs = crs_of(rain)
    planar = "x" in rain.coords and "y" in rain.coords
    degrees = [pair for pair in _DEGREE_NAMES if set(pair) <= set(rain.coords)]
    if degrees and not (planar and crs is not None):
        longitude, latitude = degrees[0]
        rain = rain.assign_coords(x=rain[longitude].variable, y=rain[latitude].variable)
        crs = crs if crs is not None and crs.is_geographic else WGS84
    elif not planar:
        raise InputError(
            "The readings have no gauge coordinates. Give the gauge table (gauges=, --gauges), "
            "or add the coordinates lon and lat, or x and y with a CRS."
        )
    if crs is None:
        raise CRSError(
            "The record's x and y have no CRS. Set it with rain.rio.write_crs('EPSG:32632'), "
            "or with rain.attrs['crs'] = 'local' for planar metres."
        )
    if rain["x"].dims != ("gauge",) or rain["y"].dims != ("gauge",):
        raise InputError("The record's x and y must each hold one value per gauge.")
    rain = rain.assign_coords(spatial_ref=crs_coordinate(crs))
    xy = np.column_stack([rain["x"].values, rain["y"].values]).astype(float)
    unplaced = ~np.isfinite(xy).all(axis=1)
    if unplaced.any():
        raise InputError(
            f"These gauges have no coordinates: {listing(rain['gauge'].values[unplaced])}. "
            "Give them coordinates or leave them out."
        )
    check_coordinates(xy, crs, "The gauges")
    return rain
