"""What records built by hand often hold, put as the readers would have put it."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.crs import WGS84, check_coordinates, crs_coordinate, crs_of
from rainnet_geo.errors import CRSError, InputError, listing, warn

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ].+)?)?")
# What agencies and programs write for no reading.
_CODES = (-99, -99.9, -99.99, -999, -999.9, -9999, -9999.9, -99999, -32767, -32768)
_ROUNDING = 1e-9  # mm; a reading this little below zero is left over from a subtraction
_MM = re.compile(r"(?:mm|millimet(?:er|re)s?|kg ?m\^?-2|kg/m\^?2)?")
_RATE = re.compile(r"mm ?(?:/ ?|per )?([a-z]+)(?:\^?-1)?")
_DAY = 86_400  # seconds
_SECONDS = {
    **dict.fromkeys(("h", "hr", "hour"), 3600),
    **dict.fromkeys(("d", "day"), _DAY),
    **dict.fromkeys(("mon", "month"), 30.4 * _DAY),
    **dict.fromkeys(("a", "yr", "year"), 365 * _DAY),
}
_FEET, _FOOT = ("ft", "foot", "feet"), 0.3048
_LAND = (-500, 9000)  # metres
_DEGREE_NAMES = (("lon", "lat"), ("longitude", "latitude"))
NO_POSITIONS = (
    "The readings have no gauge coordinates. Give the gauge table (gauges=, --gauges), or add the "
    "coordinates lon and lat, or x and y with a CRS."
)


def with_dates(rain: xr.DataArray) -> xr.DataArray:
    """Dates under the name `time`, whether they were text, `date` objects or named otherwise."""
    if rain.ndim == 2 and "time" not in (*rain.dims, *rain.coords):
        dated = [dim for dim in rain.dims if _as_dates(rain.get_index(dim)) is not None]
        rain = rain.rename({dated[0]: "time"}) if len(dated) == 1 else rain
    if "time" in rain.dims and not isinstance(times := rain.get_index("time"), pd.DatetimeIndex):
        dates = _as_dates(times)
        return rain if dates is None else rain.assign_coords(time=dates)
    return rain


def _as_dates(labels: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    if not all(isinstance(v, date) or (isinstance(v, str) and _ISO_DATE.match(v)) for v in labels):
        return None
    try:
        return pd.to_datetime(labels, format="ISO8601")
    except ValueError:
        return None


def check_units(units: object, step: float | None) -> None:
    """Only mm will do, or mm per a span of time that is the record's `step` in seconds."""
    text = str(units).strip().lower()
    rate = _RATE.fullmatch(text)
    span = _SECONDS.get(rate[1]) if rate else None
    if not (_MM.fullmatch(text) or (span and (step is None or abs(step / span - 1) < 0.1))):
        raise InputError(
            f"The record's units are {text!r}, but rainfall must be mm per step. "
            "Convert it and set attrs['units'] = 'mm'."
        )


def without_codes(values: NDArray, ids: NDArray) -> NDArray:
    """A copy of readings `(steps, gauges)` with NaN for codes such as -9999, and 0 for -1e-12."""
    coded = np.isin(values, np.array(_CODES, dtype=np.promote_types(values.dtype, np.float32)))
    if coded.any():
        warn(
            f"{listing(f'{code:g}' for code in np.unique(values[coded]))} was treated as missing "
            f"({coded.sum():,} such in all), at the gauges {listing(ids[coded.any(axis=0)])}."
        )
    return np.where(coded, np.nan, np.where((values < 0) & (values > -_ROUNDING), 0, values))


def elevations_of(rain: xr.DataArray) -> NDArray:
    """Each gauge's elevation in metres, and NaN where it is unknown or cannot be."""
    ids = rain["gauge"].values
    if "elevation" not in rain.coords:
        return np.full(len(ids), np.nan)
    if "time" in rain["elevation"].dims:
        raise InputError("The record's elevation must hold one value per gauge.")
    given = pd.Series(np.broadcast_to(rain["elevation"].values, len(ids)))
    metres = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
    if str(rain["elevation"].attrs.get("units")).lower() in _FEET:
        metres = metres * _FOOT
    usable = (metres >= _LAND[0]) & (metres <= _LAND[1])
    if (wrong := given.notna().to_numpy() & ~usable).any():
        named = (f"{name} ({value})" for name, value in zip(ids[wrong], given[wrong], strict=True))
        warn(
            "These gauges' elevations are not heights of land in metres, and count as unknown: "
            f"{listing(named)}."
        )
    return np.where(usable, metres, np.nan)


def with_standard_dimensions(rain: Any) -> xr.DataArray:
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


def with_positions(rain: xr.DataArray) -> xr.DataArray:
    crs = crs_of(rain)
    planar = "x" in rain.coords and "y" in rain.coords
    degrees = [pair for pair in _DEGREE_NAMES if set(pair) <= set(rain.coords)]
    if degrees and not (planar and crs is not None):
        longitude, latitude = degrees[0]
        rain = rain.assign_coords(x=rain[longitude].variable, y=rain[latitude].variable)
        crs = crs if crs is not None and crs.is_geographic else WGS84
    elif not planar:
        raise InputError(NO_POSITIONS)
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
