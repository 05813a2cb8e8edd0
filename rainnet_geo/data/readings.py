"""A record as the estimators take it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.network import Network
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import check_record, checked_readings
from rainnet_geo.data.steps import months_of, times_of
from rainnet_geo.errors import listing, warn


@dataclass(frozen=True, eq=False)
class Steps:
    """Readings `(steps, places)` with NaN for gaps, and each step's month, or 0 without a date."""

    values: NDArray
    months: NDArray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | NDArray) -> "Steps":
        return Steps(self.values[rows], self.months[rows])

    @property
    def can_withhold(self) -> bool:
        """Whether some step has readings at two places, so that one can predict the other."""
        return bool((np.isfinite(self.values).sum(axis=1) > 1).any())

    @classmethod
    def of(cls, values: NDArray, times: pd.Index | None, network: Network) -> "Steps":
        """From readings `(steps, gauges)`, which are checked here if the record was lazy."""
        values = checked_readings(values, times, network.gauges.ids)
        return cls(network.merge(values), months_of(times, len(values)))


@dataclass(frozen=True, eq=False)
class Readings:
    """A checked record, which may be lazy, and its network."""

    rain: xr.DataArray
    network: Network

    @classmethod
    def of(cls, rain: Any, plane: pyproj.CRS | None = None) -> "Readings":
        rain = check_record(rain)
        if rain.chunks is None:
            empty = np.isnan(np.atleast_2d(rain.values)).all(axis=0)
            if empty.any():
                warn(
                    "These gauges have no readings, and take no part: "
                    f"{listing(rain['gauge'].values[empty])}."
                )
        return cls(rain, Network.of(Points.of_record(rain), plane))

    @property
    def times(self) -> pd.Index | None:
        return times_of(self.rain)

    @property
    def date(self) -> pd.Index | None:
        """The time of one event, if it has one, as a step picked out of a record does."""
        dated = "time" in self.rain.coords and self.rain["time"].ndim == 0
        return self.rain["time"].expand_dims("time").get_index("time") if dated else None

    @property
    def table(self) -> Any:
        """The readings `(steps, gauges)`, as a NumPy or a Dask array."""
        return self.rain.data if self.rain.ndim == 2 else self.rain.data[None]

    def steps(self) -> Steps:
        times = self.date if self.times is None else self.times
        return Steps.of(np.asarray(self.table), times, self.network)
