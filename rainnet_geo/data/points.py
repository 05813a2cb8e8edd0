"""Named places: gauges, target points and candidate sites."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.crs import crs_of
from rainnet_geo.data.hand_built import elevations_of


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
    def of_record(cls, rain: xr.DataArray) -> Points:
        """The gauges of a checked record."""
        xy, crs = positions_of(rain)
        names = rain["name"].values if "name" in rain.coords and rain["name"].ndim else None
        return cls(rain["gauge"].values, xy, crs, elevations_of(rain), names)

    def take(self, which: NDArray) -> Points:
        names = None if self.names is None else self.names[which]
        return Points(self.ids[which], self.xy[which], self.crs, self.elevation[which], names)

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        table = pd.DataFrame({"id": self.ids})
        if self.names is not None:
            table["name"] = self.names
        if np.isfinite(self.elevation).any():
            table["elevation"] = self.elevation
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*self.xy.T), crs=self.crs)


def positions_of(rain: xr.DataArray) -> tuple[NDArray, pyproj.CRS]:
    """A checked record's gauge coordinates `(n, 2)` and their CRS."""
    crs = crs_of(rain)
    assert crs is not None
    return np.column_stack([rain["x"].values, rain["y"].values]).astype(float), crs
