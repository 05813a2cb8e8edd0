"""What a variable says of its times, by the CF conventions and common habits."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from rainnet_geo.data.intervals import SPANS, Clock, Intervals
from rainnet_geo.data.options import is_number
from rainnet_geo.data.timing.step import Step
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.grid_options import GridOptions, flag
from rainnet_geo.io.read.grids.stack import coverage, stated_intervals


def time_fields(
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
        if "climatology" in _counting(time):
            return {"months": tuple(date.month for date in _decoded(time.values, _counting(time)))}
        times = dates_of(time.values, _counting(time))
        intervals = _intervals(array, group, time, times)
    except ValueError, OverflowError, TypeError:
        if options.times is not None:
            return {}
        raise InputError(
            f"{origin}: the times are not dates of the ordinary calendar. Give the first time and "
            f"the step ({flag('times')})."
        ) from None
    if intervals is None and not along:
        intervals = coverage(group.attrs | array.attrs, around=times[0])
    hours: Any = array.attrs.get("accum_time_h")  # OpenSense's
    step = Step(round(3600 * float(hours))) if is_number(hours) and hours > 0 else None
    return {"times": times, "intervals": intervals, "step": step, "clock": _clock(time)}


def _is_time(coordinate: xr.DataArray) -> bool:
    counted = " since " in str(coordinate.attrs.get("units"))
    dated = coordinate.dtype.kind == "M" or hasattr(coordinate.values.flat[0], "month")
    return (counted or dated) and coordinate.attrs.get("standard_name") != "forecast_reference_time"


def _clock(time: xr.DataArray) -> Clock:
    zone = getattr(time.dtype, "tz", None)
    clock = Clock.of(time)
    return clock if zone is None or str(zone) == "UTC" else Clock(str(zone), clock.day_start)


def _counting(time: xr.DataArray) -> dict:
    return time.encoding | time.attrs


def _decoded(values: ArrayLike, counting: dict) -> pd.Index:
    """Dates in whichever calendar `counting` names beside its units."""
    values = np.ravel(values)
    if values.dtype.kind not in "fiu":
        return pd.Index(values)
    units, calendar = str(counting.get("units")), str(counting.get("calendar", "standard")).lower()
    if units.startswith("months since"):  # calendar months, and a half is the middle of one
        first = np.datetime64(pd.Timestamp(units.split()[2]), "M")
        return pd.DatetimeIndex((first + np.floor(values).astype(int)).astype("M8[s]"))
    counts = xr.Dataset({"dates": ("n", values, {"units": units, "calendar": calendar})})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        return pd.Index(xr.decode_cf(counts)["dates"].values)


def dates_of(values: ArrayLike, counting: dict) -> pd.DatetimeIndex:
    """As they are written, in any calendar: IMERG says Julian and means ours."""
    dates = _decoded(values, counting)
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
    if "span" in array.coords:
        spans = {name: array[name].variable for name in SPANS if name in array.coords}
        along = {n: ("time", np.resize(v.values, len(times)), v.attrs) for n, v in spans.items()}
        axis = xr.decode_cf(xr.Dataset(coords=along), decode_timedelta=True)
        if axis["span"].dtype.kind == "m":
            return Intervals.of(axis.assign_coords(time=times))
    if isinstance(periods := pd.Index(time.values.ravel()), pd.PeriodIndex):
        return stated_intervals(periods.start_time, (periods + 1).start_time)
    names = (_counting(time).get("bounds"), f"{time.name}_bnds", f"{time.name}_bounds")
    bounds = next((group[name] for name in names if name in group.variables), None)
    if bounds is None and names[0] and names[0] in str(time.attrs.get("comment")):
        warn(
            f"The grid has lost its {names[0]}, so its intervals are assumed from its times, and "
            "may be wrong. Give its file, or the whole Dataset."
        )
    if bounds is None or bounds.size != 2 * len(times):
        return None
    counting = _counting(time) | (bounds.attrs if _is_time(bounds) else {})
    edges = dates_of(bounds.transpose(*time.dims, ...).values, counting).values.reshape(-1, 2)
    start, end = edges.min(axis=1), edges.max(axis=1)
    return None if (start == end).all() else stated_intervals(start, end)
