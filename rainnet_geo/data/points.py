"""Named places: gauges, target points and candidate sites."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.hand_built import elevations_of
from rainnet_geo.data.record import check_record, positions_of
from rainnet_geo.data.steps import times_of


@dataclass(frozen=True, eq=False)
class Points:
    """Places with distinct text ids. `elevation` is in metres, and NaN where unknown."""

    ids: NDArray
    xy: NDArray
    crs: pyproj.CRS
    elevation: NDArray
    names: NDArray | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    def of_record(cls, rain: xr.DataArray) -> "Points":
        """The gauges of a checked record."""
        xy, crs = positions_of(rain)
        names = rain["name"].values if "name" in rain.coords and rain["name"].ndim else None
        return cls(rain["gauge"].values, xy, crs, elevations_of(rain), names)

    def take(self, which: NDArray) -> "Points":
        names = None if self.names is None else self.names[which]
        return Points(self.ids[which], self.xy[which], self.crs, self.elevation[which], names)

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        table = pd.DataFrame({"id": self.ids})
        if self.names is not None:
            table["name"] = self.names
        if np.isfinite(self.elevation).any():
            table["elevation"] = self.elevation
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*self.xy.T), crs=self.crs)


def gauges(rain: xr.DataArray) -> gpd.GeoDataFrame:
    """The record's gauges as points.

    `n_readings` counts each gauge's readings. `first_reading` and `last_reading` are their
    times, by which the design functions tell today's network from gauges that have closed.
    """
    rain = check_record(rain)
    table = Points.of_record(rain).to_geodataframe()
    reported = np.atleast_2d(rain.notnull().values)
    table["n_readings"] = reported.sum(axis=0)
    times = times_of(rain)
    if times is not None:
        order = times.argsort()
        times, reported = times[order], reported[order]
        ever = reported.any(axis=0)
        table["first_reading"] = pd.Series(times[reported.argmax(axis=0)]).where(ever)
        table["last_reading"] = pd.Series(times[::-1][reported[::-1].argmax(axis=0)]).where(ever)
    return table
