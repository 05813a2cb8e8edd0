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

    def parts_from(self, parts: NDArray, crs: pyproj.CRS, owners: NDArray) -> NDArray:
        """Parts that were cut from the catchments `owners` in another CRS, back in theirs."""
        parts = transform_geometry(parts, crs, self.crs)
        if self.crs.is_geographic:  # stay on the catchment's side of the date line
            xy, part = shapely.get_coordinates(parts, return_index=True)
            middle = shapely.bounds(self.polygons)[:, ::2].mean(axis=1)[owners[part]]
            xy[:, 0] -= 360 * np.round((xy[:, 0] - middle) / 360)
            parts = shapely.set_coordinates(parts.copy(), xy)
        return shapely.make_valid(parts, method="structure", keep_collapsed=False)

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame({"catchment": self.names}, geometry=self.polygons, crs=self.crs)
