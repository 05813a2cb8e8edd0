"""Catchments: valid polygons with distinct names."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from numpy.typing import NDArray

from rainnet_geo.data.crs import transform_geometry
from rainnet_geo.data.network import Network


@dataclass(frozen=True, eq=False)
class Catchments:
    """`polygons` are valid, flat and not empty. `attributes` holds the layer's other columns."""

    names: NDArray
    polygons: NDArray
    crs: pyproj.CRS
    attributes: pd.DataFrame

    def __len__(self) -> int:
        return len(self.names)

    def in_crs(self, crs: pyproj.CRS) -> NDArray:
        polygons = transform_geometry(self.polygons, self.crs, crs)
        if not np.isfinite(shapely.bounds(polygons)).all():
            return polygons
        return shapely.make_valid(polygons, method="structure", keep_collapsed=False)

    def on_plane_of(self, network: Network) -> NDArray:
        """The polygons in the network's plane, checked to be within reach of its gauges."""
        polygons = self.in_crs(network.crs)
        distances = np.full(len(self), np.inf)
        mapped = np.isfinite(shapely.bounds(polygons)).all(axis=1)
        distances[mapped] = shapely.distance(polygons[mapped], shapely.multipoints(network.xy))
        network.check_reach(distances, self.names, "catchments")
        return polygons

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame({"catchment": self.names}, geometry=self.polygons, crs=self.crs)
