"""What records built by hand often hold, put as the readers would have put it."""

import re
from datetime import date

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, listing, warn

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ].+)?)?")
_CODES = (-99, -99.9, -99.99, -999, -999.9, -9999, -9999.9, -99999, -32767, -32768)
_ROUNDING = 1e-9
_MM = re.compile(r"(?:mm|millimet(?:er|re)s?|kg ?m\^?-2|kg/m\^?2)?")
_RATE = re.compile(r"mm ?(?:/ ?|per )?([a-z]+)(?:\^?-1)?")
_DAY = 86_400
_SECONDS = {
    **dict.fromkeys(("h", "hr", "hour"), 3600),
    **dict.fromkeys(("d", "day"), _DAY),
    **dict.fromkeys(("mon", "month"), 30.4 * _DAY),
    **dict.fromkeys(("a", "yr", "year"), 365 * _DAY),
}
_FEET, _FOOT = ("ft", "foot", "feet"), 0.3048
_LAND = (-500, 9000)  # metres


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
