"""Times as the files hold them: ISO text, or CF numbers."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

_UNITS = {"days": 86_400, "hours": 3_600, "minutes": 60, "seconds": 1}


def iso_times(times: pd.Index | None) -> NDArray:
    """Each step's label as text: the date alone if all fall at midnight, and "" for one event."""
    if times is None:
        return np.array([""], dtype=object)
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None:
        labels = [time.isoformat() if hasattr(time, "isoformat") else str(time) for time in times]
        return np.where(times.isna(), "", np.array(labels, dtype=object))
    known = times.dropna()
    unit: Any = next((u for u in ("D", "s", "ms") if (known == known.floor(u)).all()), "us")
    return np.where(times.isna(), "", np.datetime_as_string(times.values, unit)).astype(object)


def cf_times(times: pd.Index) -> xr.Variable:
    """The `time` coordinate, counted in the longest unit that gives whole numbers."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex):
        times = times if times.tz is None else times.tz_convert(None)
        origin, calendar = times.min().normalize(), "proleptic_gregorian"
    elif isinstance(times, xr.CFTimeIndex):
        origin, calendar = min(times).replace(hour=0, minute=0, second=0), times.calendar
    else:
        labels = times.to_numpy() if times.dtype.kind in "fiu" else iso_times(times)
        return xr.Variable("time", labels, {"long_name": "step"})
    seconds = np.asarray((times - origin).total_seconds(), dtype=float)
    unit = next((name for name, size in _UNITS.items() if not (seconds % size).any()), "seconds")
    # QGIS loses the clock if a "T" comes before it.
    units = f"{unit} since {origin.year:04}-{origin.month:02}-{origin.day:02} 00:00:00"
    attrs = {"standard_name": "time", "long_name": "time", "axis": "T"}
    return xr.Variable(
        "time", seconds / _UNITS[unit], attrs | {"units": units, "calendar": calendar}
    )
