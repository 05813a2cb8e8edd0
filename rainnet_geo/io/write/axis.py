"""What a file says of its steps: the interval of each, and a total's completeness and name.

An `axis` is a Dataset of a result's coordinates along time, as `data.steps.time_axis` gives it.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.intervals import Clock, Intervals
from rainnet_geo.data.steps import time_axis, times_of
from rainnet_geo.errors import warn

BOUNDS = "time_bnds"  # the name that HEC-HMS's importer looks for
# xarray leaves the bounds behind when one variable is taken, and keeps this comment on `time`.
BOUNDS_NEEDED = f"Only {BOUNDS} tells the intervals. The times alone would mislead."


def with_time_dimension[Labelled: (xr.DataArray, xr.Dataset)](value: Labelled) -> Labelled:
    """One step that was selected from many keeps its time, and all that is known of it."""
    if "time" not in value.coords or value["time"].ndim:
        return value
    axis = {name: v.set_dims("time") for name, v in time_axis(value).variables.items()}
    return value.drop_vars(axis).expand_dims("time").assign_coords(axis)


def from_cf_bounds(value: Any) -> Any:
    """A result that xarray opened from a file, with its time bounds told in our own way."""
    if "time" not in value.coords:
        return value
    time = value["time"]
    name = time.attrs.get("bounds", time.encoding.get("bounds", BOUNDS))
    if name not in (value.variables if isinstance(value, xr.Dataset) else value.coords):
        if time.attrs.get("comment") == BOUNDS_NEEDED and "span" not in value.coords:
            warn(
                f"This result has lost its {BOUNDS}, so its intervals are assumed from its times, "
                "and may be wrong. Write the whole Dataset, or open a record with read_rainfall."
            )
        return value
    bounds, value = value[name], value.drop_vars(name)
    if bounds.dtype.kind != "M" or time.dtype.kind != "M":
        return value
    edges = np.sort(bounds.transpose(*time.dims, ...).values.reshape(time.size, -1))
    start, end, times = edges[:, 0], edges[:, -1], time.values.ravel()
    if not ((start <= times) & (times <= end)).all():
        warn(f"The times lie outside {name}, so their intervals are assumed from the times alone.")
        return value
    return Intervals(pd.DatetimeIndex(start), pd.DatetimeIndex(end), Clock.of(time)).put_on(value)


def intervals_of(axis: xr.Dataset) -> Intervals | None:
    """None where the steps have no dimension, or not all of them have dates."""
    times = times_of(axis)
    return None if times is None or times.hasnans else Intervals.of(axis)


def clock_attrs(axis: xr.Dataset) -> dict[str, str]:
    """`timezone` and `day_start`. Files hold UTC, so the zone that times carry goes here too."""
    if "time" not in axis.coords:
        return {}
    zone: Any = getattr(times_of(axis), "tz", None)
    # dateutil's zones have no name that another program would know.
    named = zone is not None and str(zone) != "UTC" and "(" not in str(zone)
    return ({"timezone": str(zone)} if named else {}) | Clock.of(axis["time"]).attrs


def step_labels(axis: xr.Dataset) -> dict[str, NDArray]:
    """Each total's `completeness`, and each event's `name`. Plain steps have neither."""
    steps = axis.sizes.get("time", 1)
    return {
        name: np.broadcast_to(axis[name].values, steps)
        for name in ("completeness", "name")
        if name in axis.coords
    }
