"""The door of long-term design: areas, gauges and yearly totals, checked and in true metres."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import LOCAL, metric_crs, transform_geometry
from rainnet_geo.data.network import Network
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import check_record, gauge_layer
from rainnet_geo.data.timing.doubts import require_amounts
from rainnet_geo.design.options import as_number, positive
from rainnet_geo.design.today import still_open
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.geostat.covariance import Block
from rainnet_geo.geostat.variogram import Variogram, as_variogram, correlation
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.points import read_points
from rainnet_geo.io.read.rasters import read_dem
from rainnet_geo.long_term.options import MeanOptions, error_variance_of
from rainnet_geo.long_term.yearly import period_totals
from rainnet_geo.methods.terrain import Terrain

_log = logging.getLogger(__name__)
_HULL_MARGIN = 0.01  # of the network's extent, so that gauges in a line have an area too


@dataclass(frozen=True, eq=False)
class AnnualSeries:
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

    @property
    def sites(self) -> NDArray:
        return self.terrain.sites

    @cached_property
    def blocks(self) -> list[Block]:
        return self.terrain.blocks(self.areas)


def read_series(rain: Any, catchments: Any, options: MeanOptions, dem: Any = None) -> AnnualSeries:
    """From a record; or from gauges alone, if the `options` say how many years they will run."""
    if options.years is None:
        dims = getattr(rain, "dims", ())
        by_year = "year" in dims and "time" not in dims
        rain = check_record(rain.rename(year="time") if by_year else rain)
        require_amounts(rain)
        totals = period_totals(rain, options.period, options.completeness)
        gauges, years, values = Points.of_record(totals), totals["year"].values, totals.values
        is_open = still_open(gauge_layer(rain))
    else:
        totals, gauges, years = None, read_gauges(rain), np.arange(options.years) + 1
        values, is_open = np.zeros((len(years), len(gauges))), np.ones(len(gauges), dtype=bool)
    errors = error_variances(options.error_variance, gauges.ids)
    used = np.isfinite(values).any(axis=0)
    if not used.all():
        _log.info("Gauges left out for want of a complete period: %d.", (~used).sum())
    network = Network.of(gauges.take(np.flatnonzero(used)))
    outlines = _hull(network) if catchments is None else catchments
    areas = read_catchments(outlines, gauges_crs=gauges.crs)
    terrain = Terrain.flat(network) if dem is None else _on_dem(network, dem)
    errors, is_open = network.merge(np.array([errors, is_open])[:, used])
    values, polygons = network.merge(values[:, used]), areas.on_plane_of(network)
    return AnnualSeries(terrain, errors, years, values, totals, areas, polygons, is_open > 0)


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


def read_areas(source: Any) -> Catchments:
    """Catchments, or a bare shapely polygon in planar metres, or a square of so many m²."""
    if isinstance(source, Real):
        side = math.sqrt(positive(source, "the area in m²"))
        square = {"catchment": ["square"], "geometry": [shapely.box(0, 0, side, side)]}
        return read_catchments(gpd.GeoDataFrame(square), gauges_crs=LOCAL)
    if isinstance(source, shapely.Geometry):
        _warn_of_degrees(shapely.get_coordinates(source), "polygon")
        return read_catchments(source, gauges_crs=LOCAL)
    return read_catchments(source)


def in_metres(catchments: Catchments) -> list[shapely.Geometry]:
    def flattened(polygon: shapely.Geometry) -> shapely.Geometry:
        plane = metric_crs(catchments.crs, shapely.get_coordinates(polygon))
        moved = transform_geometry(polygon, catchments.crs, plane)
        return shapely.make_valid(moved, method="structure", keep_collapsed=False)

    return [flattened(polygon) for polygon in catchments.polygons]


def one_area(source: Any) -> shapely.Geometry:
    """A single polygon in metres."""
    catchments = read_areas(source)
    if len(catchments) > 1:
        raise InputError(
            f"The area is {len(catchments):,} catchments, but this works on one at a time. "
            "Pick one, as in catchments.iloc[[0]], or join them with catchments.dissolve()."
        )
    return in_metres(catchments)[0]


def read_gauges(source: Any) -> Points:
    """Gauges as `read_points` takes them, or an `(n, 2)` array of planar metres."""
    if not isinstance(source, np.ndarray | list | tuple):
        return read_points(source)
    try:
        xy = np.array(source, dtype=float)
    except TypeError, ValueError:
        xy = np.empty(0)
    if xy.ndim != 2 or xy.shape[1] not in (2, 3) or not np.isfinite(xy).all():
        raise InputError("An array of gauges must have a row of x and y in metres for each gauge.")
    _warn_of_degrees(xy[:, :2], "array of gauges")
    return read_points(gpd.GeoDataFrame(geometry=shapely.points(xy)), crs=LOCAL)


def _warn_of_degrees(xy: NDArray, what: str) -> None:
    """A made-up layout in small units starts near the origin; a real one in degrees does not."""
    if len(xy) < 2 or not (np.abs(xy) <= (360, 90)).all():
        return
    if np.abs(xy).min(axis=0).max() > 2 * np.ptp(xy, axis=0).max() > 0:
        warn(
            f"A bare {what} is taken to be in metres, but these coordinates look like degrees. "
            "If they are, give a GeoDataFrame with its CRS, such as layer.iloc[[0]]."
        )


def bounded(variogram: Any) -> Variogram:
    """The variogram, refused now if it has no correlation."""
    checked = as_variogram(variogram)
    correlation(checked, 0.0)
    return checked


def error_variances(value: Any, ids: NDArray) -> NDArray:
    """Each gauge's measurement error variance, from one number, a sequence, or values by id."""
    if isinstance(value, pd.Series) and value.index.dtype.kind in "iu":
        by_id = set(ids) <= set(value.index.astype(str))
        value = value if by_id else value.to_numpy()
    if isinstance(value, Mapping | pd.Series):
        known = {str(name): variance for name, variance in value.items()}
        value = [known.get(name, math.nan) for name in ids]
    given = np.array(
        [as_number(variance) for variance in np.ravel(np.asarray(value, dtype=object))]
    )
    option = "error_variance=, --error-variance"
    if np.ndim(value) == 0:
        return np.full(len(ids), error_variance_of(value))
    if len(given) != len(ids):
        raise InputError(
            f"There are {len(given):,} error variances for {len(ids):,} gauges ({option}). "
            "Give one for all, or one for each."
        )
    wrong = ~(np.isfinite(given) & (given >= 0))
    if wrong.any():
        raise InputError(
            f"These gauges have no error variance, or a negative one: {listing(ids[wrong])}. "
            f"Give each one in mm² ({option})."
        )
    return given
