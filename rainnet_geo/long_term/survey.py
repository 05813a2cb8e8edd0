"""What a long-term mean rests on: the gauges' totals and the catchments, on one plane."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data import points
from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.network import Network
from rainnet_geo.data.periods import period_totals
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import check_record
from rainnet_geo.design.quantities import MOST_YEARS, error_variances, share, whole
from rainnet_geo.design.today import still_open
from rainnet_geo.errors import InputError
from rainnet_geo.geostat.covariance import Block
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.rasters import read_dem
from rainnet_geo.long_term.outlines import read_gauges
from rainnet_geo.methods.terrain import Terrain

_log = logging.getLogger(__name__)
_HULL_MARGIN = 0.01  # of the network's extent, so that gauges in a line have an area too


@dataclass(frozen=True, eq=False)
class Survey:
    """`values` are the totals `(years, places)`. A planned network has zeros, and no `totals`.

    `polygons` are the `areas` on the network's plane. A place is `open` until its gauges close.
    """

    terrain: Terrain
    errors: NDArray
    years: NDArray
    values: NDArray
    totals: xr.DataArray | None
    areas: Catchments
    polygons: NDArray
    open: NDArray

    @classmethod
    def of(
        cls,
        rain: Any,
        catchments: Any,
        period: str | None = None,
        completeness: float = 0.9,
        years: int | None = None,
        error_variance: Any = 0.0,
        dem: Any = None,
    ) -> "Survey":
        totals = _totals(rain, period, completeness, years)
        if totals is None:
            gauges = read_gauges(rain)
            labels = np.arange(whole(years, "years=, --years", most=MOST_YEARS)) + 1
            values = np.zeros((len(labels), len(gauges)))
            reading = np.ones(len(gauges), dtype=bool)
        else:
            gauges, labels, values = Points.of_record(totals), totals["year"].values, totals.values
            reading = still_open(points.gauges(_by_time(rain)))
        errors = error_variances(error_variance, gauges.ids)
        used = np.isfinite(values).any(axis=0)
        if not used.all():
            _log.info("Gauges left out for want of a complete period: %d.", (~used).sum())
        network = Network.of(gauges.take(np.flatnonzero(used)))
        areas = read_catchments(
            _hull(network) if catchments is None else catchments, gauges_crs=gauges.crs
        )
        return cls(
            Terrain.flat(network) if dem is None else _on_dem(network, dem),
            network.merge(errors[None, used])[0],
            labels,
            network.merge(values[:, used]),
            totals,
            areas,
            areas.on_plane_of(network),
            network.merge(reading[None, used])[0] > 0,
        )

    @property
    def sites(self) -> NDArray:
        return self.terrain.sites

    @cached_property
    def blocks(self) -> list[Block]:
        return self.terrain.blocks(self.areas)

    def points(self, places: NDArray) -> gpd.GeoDataFrame:
        """Places as a layer in the gauges' own CRS."""
        network = self.terrain.network
        gauges = network.gauges
        row_of = {name: row for row, name in enumerate(gauges.ids)}
        rows = np.array([row_of[name] for name in network.ids[places]])
        return gauges.take(rows).to_geodataframe()


def _totals(
    rain: Any, period: str | None, completeness: float, years: int | None
) -> xr.DataArray | None:
    if isinstance(rain, xr.DataArray | xr.Dataset):
        if years is not None:
            raise InputError(
                "years= is for a network that has no readings yet. Leave it out, or give the "
                "gauges alone, as rain.rainnet.gauges() does."
            )
        completeness = share(completeness, "completeness=, --completeness")
        return period_totals(check_record(_by_time(rain)), period, completeness)
    if years is None or period is not None:
        raise InputError(
            "There are no readings to sum. Give a record, as read_rainfall makes; or, for a "
            "planned network, the years that it will run (years=) and no period."
        )
    return None


def _by_time(rain: Any) -> Any:
    return rain.rename(year="time") if "year" in rain.dims and "time" not in rain.dims else rain


def _on_dem(network: Network, source: Any) -> Terrain:
    """A catchment's elevations are the DEM's, so the gauges' must be smoothed alike."""
    dem = read_dem(source, gauges_crs=network.gauges.crs)
    heights = dem.sample(network.xy, network.crs)
    heights = np.where(np.isnan(heights), network.elevation, heights)
    terrain = Terrain.of(replace(network, elevation=heights), dem)
    if terrain is None:
        raise InputError(
            f"{dem.name} leaves {np.isnan(heights).sum():,} of the {len(network):,} gauges without "
            "an elevation. Give a DEM that covers them, their elevations, or no DEM."
        )
    return terrain


def _hull(network: Network) -> gpd.GeoDataFrame:
    hull = shapely.multipoints(network.xy).convex_hull
    if hull.area <= (_HULL_MARGIN * network.extent) ** 2:
        hull = hull.buffer(max(_HULL_MARGIN * network.extent, 1.0))
    return gpd.GeoDataFrame({"catchment": ["the network"]}, geometry=[hull], crs=network.crs)
