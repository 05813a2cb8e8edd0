"""The steps of a record: their times, their length, and a block of them as plain arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.intervals import SPANS


def in_time_order(rain: xr.DataArray) -> xr.DataArray:
    times = times_of(rain)
    return (
        rain if times is None or times.is_monotonic_increasing else rain.isel(time=times.argsort())
    )


def times_of(rain: xr.DataArray | xr.Dataset) -> pd.Index | None:
    """The steps' labels, or None for one event."""
    return rain.get_index("time") if "time" in rain.dims else None


def time_axis(value: xr.DataArray | xr.Dataset) -> xr.Dataset:
    """The coordinates that tell of the steps: their times, and what else is known of each."""
    held = value.variables if isinstance(value, xr.Dataset) else value.coords
    names = [name for name in ("time", *SPANS, "completeness") if name in held]
    # A lone `name` may be a gauge's, unless it is beside a total's completeness.
    along = value["name"].dims if "name" in value.coords else None
    if along == ("time",) or (along == () and "completeness" in names):
        names.append("name")
    coords = {name: value[name].variable for name in names}
    if "time" in value.dims and "time" not in coords:
        coords["time"] = value["time"].variable
    return xr.Dataset(coords=coords)


def months_of(times: pd.Index | None, steps: int) -> NDArray:
    """Each step's month from 1 to 12, or 0 where the steps have no dates."""
    months = getattr(times, "month", None)
    return np.zeros(steps, dtype=int) if months is None else np.asarray(months, dtype=int)


def step_seconds(times: pd.Index | None) -> float | None:
    """The usual length of a step, if the times tell."""
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 2:
        return None
    return float(times.sort_values().to_series().diff().dt.total_seconds().mode().min())


@dataclass(frozen=True, eq=False)
class Steps:
    """Readings `(steps, places)` with NaN for gaps, and each step's month, or 0 without a date."""

    values: NDArray
    months: NDArray
    dates: pd.Index | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | NDArray) -> "Steps":
        dates = None if self.dates is None else self.dates[rows]
        return Steps(self.values[rows], self.months[rows], dates)

    @property
    def can_withhold(self) -> bool:
        """Whether some step has readings at two places, so that one can predict the other."""
        return bool((np.isfinite(self.values).sum(axis=1) > 1).any())
