"""Gauges and targets as sites: rows of x, y and elevation on the network's plane."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.dem import Dem
from rainnet_geo.data.network import Network
from rainnet_geo.errors import InputError, ModelError, listing, warn
from rainnet_geo.geostat.covariance import Block
from rainnet_geo.geostat.parallel import in_parallel
from rainnet_geo.geostat.polygons import quadrature

_MOST_UNKNOWN = 0.2  # of the gauges may lack an elevation, and borrow their neighbours'
_POINTS_IN_ALL, _POINTS_EACH = 60_000, (500, 2500)  # for the quadratures of catchments


@dataclass(frozen=True, eq=False)
class Terrain:
    """`sites` are the network's places. Unless `with_elevation`, every elevation is zero."""

    network: Network
    sites: NDArray
    dem: Dem | None = None
    with_elevation: bool = False

    @classmethod
    def flat(cls, network: Network) -> Terrain:
        return cls(network, np.column_stack([network.xy, np.zeros(len(network))]))

    @classmethod
    def of(cls, network: Network, dem: Dem | None) -> Terrain | None:
        """Elevations from the gauge table, else from the DEM. None if too many are unknown."""
        elevation = network.elevation.copy()
        unknown = np.isnan(elevation)
        if dem is not None:
            sampled = dem.sample(network.xy, network.crs)
            if np.isnan(sampled).all():
                raise InputError(
                    f"{dem.name} covers none of the gauges. Check its CRS and its extent."
                )
            _compare(elevation, sampled, dem.name)
            elevation[unknown] = sampled[unknown]
            unknown = np.isnan(elevation)
        if unknown.mean() > _MOST_UNKNOWN:
            return None
        if unknown.any():
            warn(
                "These gauges have no elevation, and take that of their neighbours: "
                f"{listing(network.ids[unknown])}."
            )
            known = np.column_stack([network.xy, elevation])[~unknown]
            elevation[unknown] = _borrowed(known, network.xy[unknown])
        return cls(network, np.column_stack([network.xy, elevation]), dem, True)

    def sites_at(self, xy: NDArray, elevation: NDArray | None = None) -> NDArray:
        """Points of the plane, with their own `elevation` where known and else the DEM's.

        A point on a gauge becomes that gauge's very site.
        """
        sites = np.column_stack([xy, np.zeros(len(xy))])
        if self.with_elevation:
            sites[:, 2] = np.nan if elevation is None else elevation
        place = self.network.place_at(xy)
        sites[place >= 0] = self.sites[place[place >= 0]]
        unknown = np.isnan(sites[:, 2])
        if unknown.any():
            sites[unknown, 2] = self._elevations(xy[unknown], "cells or points")
        return sites

    def blocks(
        self, catchments: Catchments, fineness: int = 1, threads: int | None = 1
    ) -> list[Block]:
        count = fineness * int(np.clip(_POINTS_IN_ALL // len(catchments), *_POINTS_EACH))
        polygons = catchments.on_plane_of(self.network)
        parts = in_parallel(lambda polygon: quadrature(polygon, count), polygons, threads)
        xy = np.vstack([points for points, _ in parts])
        elevation = self._elevations(xy, "catchments") if self.with_elevation else np.zeros(len(xy))
        ends = np.cumsum([len(weights) for _, weights in parts])[:-1]
        sites = np.split(np.column_stack([xy, elevation]), ends)
        return [Block(points, part[1]) for points, part in zip(sites, parts, strict=True)]

    def _elevations(self, xy: NDArray, what: str) -> NDArray:
        if self.dem is None:
            raise ModelError(
                "The model needs the elevation of every target. Give a DEM (dem=, --dem) or an "
                "elevation for each point, or fit a model without a DEM."
            )
        elevation = self.dem.sample(xy, self.network.crs)
        outside = np.isnan(elevation)
        if outside.any():
            # Beyond its edge the DEM's rim is a better guide than the gauges, and leaves no step.
            edge = self.dem.nearest_edge(xy[outside], self.network.crs)
            rim = np.column_stack([edge, self.dem.sample(edge, self.network.crs)])
            elevation[outside] = _borrowed(self.sites, xy[outside], rim)
            if outside.mean() > 0.02:
                warn(
                    f"{self.dem.name} does not cover {outside.mean():.0%} of the {what}. There "
                    "the nearest known elevations are used. A larger DEM would do better."
                )
        return elevation


def _compare(listed: NDArray, sampled: NDArray, name: str) -> None:
    """Warn when the gauge table and the DEM disagree by more than a coarse DEM explains."""
    both = np.isfinite(listed) & np.isfinite(sampled)
    if both.sum() < 5:
        return
    in_table, in_dem = np.median(listed[both]), np.median(sampled[both])
    if abs(in_table - in_dem) > max(100.0, 0.4 * max(in_table, in_dem)):
        warn(
            f"{name} puts the gauges at a median of {in_dem:,.0f}, but their own elevations give "
            f"{in_table:,.0f}. Both must be in metres: if one is in feet, convert it, or the map "
            "is wrong."
        )


def _borrowed(known: NDArray, xy: NDArray, rim: NDArray | None = None) -> NDArray:
    """By inverse squared distance from the nearest known sites, and as much from each one's rim."""
    sites = known[KDTree(known[:, :2]).query(xy, k=range(1, min(6, len(known)) + 1))[1]]
    if rim is not None:
        sites = np.hstack([sites, np.broadcast_to(rim[:, None], sites.shape)])
    weights = np.maximum(np.linalg.norm(sites[..., :2] - xy[:, None], axis=2), 1e-6) ** -2
    weights[np.isnan(sites[..., 2])] = 0
    return np.nansum(weights * sites[..., 2], axis=1) / weights.sum(axis=1)
