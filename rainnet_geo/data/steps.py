"""The steps of a record: their times, their length, and a block of them as plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.intervals import SPANS

MARGIN = 6
"""Steps on each side that a short step's result may rest on: enough to tell a storm's motion by."""
_LONGEST_SHORT_STEP = 3600  # seconds; in a longer one a shower forms, passes and dies


def in_time_order[Labelled: (xr.DataArray, xr.Dataset)](rain: Labelled) -> Labelled:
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


def short_step(dates: pd.Index | None) -> float | None:
    """The seconds of a step, if it is so short that the same storm is seen in the next."""
    seconds = step_seconds(dates)
    return seconds if seconds and seconds <= _LONGEST_SHORT_STEP else None


@dataclass(frozen=True, eq=False)
class Steps:
    """Readings `(steps, places)` with NaN for gaps, and each step's month, or 0 without a date.

    Short steps keep those `around` them when they are cut from a record.
    """

    values: NDArray
    months: NDArray
    dates: pd.Index | None = None
    around: Around | None = None

    @classmethod
    def of(cls, values: NDArray, dates: pd.Index | None, seconds: float | None) -> Steps:
        """`seconds` is the record's `short_step`."""
        steps = cls(values, months_of(dates, len(values)), dates)
        return replace(steps, around=Around(steps, seconds)) if seconds else steps

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | NDArray) -> Steps:
        dates = None if self.dates is None else self.dates[rows]
        return Steps(self.values[rows], self.months[rows], dates, self.around)

    def narrowed(
        self, choose: Callable[[NDArray], tuple[NDArray, NDArray]]
    ) -> tuple[NDArray, Steps]:
        """With the places and readings that `choose` takes from a table, here and around."""
        if self.around is None:
            places, values = choose(self.values)
            return places, replace(self, values=values)
        near = self.windows()[0]
        places, values = choose(np.vstack([self.values, near.values]))
        around = replace(self.around, steps=replace(near, values=values[len(self) :]))
        return places, replace(self, values=values[: len(self)], around=around)

    def among(self, places: NDArray) -> Steps:
        return self.narrowed(lambda values: (places, values.take(places, axis=1)))[1]

    def windows(self) -> tuple[Steps, NDArray]:
        """The steps up to `MARGIN` before and after these, and each one's rows there, or -1."""
        assert self.around is not None
        dates, step = self.around.steps.dates, pd.Timedelta(seconds=self.around.seconds)
        assert dates is not None and self.dates is not None
        lags = range(-MARGIN, MARGIN + 1)
        rows = np.column_stack([dates.get_indexer(self.dates + lag * step) for lag in lags])
        used = np.setdiff1d(rows, -1)
        return self.around.steps[used], np.where(rows < 0, -1, np.searchsorted(used, rows))

    @property
    def can_withhold(self) -> bool:
        """Whether some step has readings at two places, so that one can predict the other."""
        return bool((np.isfinite(self.values).sum(axis=1) > 1).any())


@dataclass(frozen=True, eq=False)
class Around:
    """The `steps` of a record, each of `seconds`, that some others are among."""

    steps: Steps
    seconds: float
