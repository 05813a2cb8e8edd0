"""`interpolate`: rainfall on a grid or at points."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray
from rasterio.features import geometry_mask
from scipy.spatial import KDTree

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import transform
from rainnet_geo.data.grid import Grid, default_grid
from rainnet_geo.data.network import Network
from rainnet_geo.data.options import is_number, shown
from rainnet_geo.data.points import Points
from rainnet_geo.data.progress import Progress
from rainnet_geo.data.readings import Readings
from rainnet_geo.data.steps import in_time_order
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.estimate.choice import Choice
from rainnet_geo.estimate.field_task import FieldTask
from rainnet_geo.estimate.jobs import Job, Plan
from rainnet_geo.estimate.totals import Periods
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.points import read_points
from rainnet_geo.io.read.rasters import read_template


def interpolate(
    rain: xr.DataArray,
    *,
    resolution: float | None = None,
    bounds: Sequence[float] | None = None,
    bounds_crs: Any = None,
    like: Any = None,
    at: Any = None,
    catchments: Any = None,
    method: str = "auto",
    model: Any = None,
    variogram: Any = None,
    neighbors: int | None = None,
    power: float | None = None,
    dem: Any = None,
    variables: Sequence[str] | None = None,
    level: float = 0.9,
    dry_below: float = 0.0,
    total: str | None = None,
    mask: bool = False,
    max_distance: float | None = None,
    chunks: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Rainfall for every step, from the gauges that reported in it.

    Where: at the points `at`, on the cells of the raster `like`, or on a new grid of `resolution`
    metres over `bounds` (west, south, east, north), else `catchments`, else the gauges.

    How: by `method`, with a `model` or a `variogram` in mm², or else fitted to `rain`. `dem`
    serves `auto`, `neighbors` limits the gauges to the nearest, and `power` is that of `idw`.

    What: the `variables` among rainfall, std, lower, upper and probability, where the interval
    holds the share `level`. Estimates under `dry_below` mm become zero. `total` sums the rainfall
    by "day", "month", "year" or "all". With `mask`, cells outside the catchments are NaN, and so
    are those beyond `max_distance` metres from every gauge that reported.

    The result is lazy if `rain` is chunked, or with `chunks`: a number of steps, or "auto".
    """
    choice = Choice.of(
        method=method,
        model=model,
        variogram=variogram,
        neighbors=neighbors,
        power=power,
        dem=dem,
        level=level,
        threads=threads,
        progress=progress,
    )
    where = Where(resolution, bounds, bounds_crs, like, at, catchments, mask)
    what = What(variables, dry_below, total, max_distance)
    return field_job(choice.readings(rain), choice, where, what).result(chunks)


@dataclass(frozen=True, eq=False)
class Where:
    resolution: float | None = None
    bounds: Sequence[float] | None = None
    bounds_crs: Any = None
    like: Any = None
    at: Any = None
    catchments: Any = None
    mask: bool = False

    def target(self, network: Network) -> tuple[Grid | Points, NDArray | None]:
        """The cells or points, and those of them that the mask keeps."""
        crs, gridded = network.gauges.crs, (self.resolution, self.bounds, self.bounds_crs)
        ways = [
            any(value is not None for value in gridded),
            self.like is not None,
            self.at is not None,
        ]
        if sum(ways) > 1:
            raise InputError(
                "Give only one of: resolution and bounds, a raster to copy (like), or points (at)."
            )
        areas = self.catchments
        if areas is not None:
            areas = read_catchments(areas, gauges_crs=crs)
        if self.mask and areas is None:
            raise InputError("A mask needs catchments to mask by. Give them (--catchments).")
        target: Grid | Points
        if self.at is not None:
            target = read_points(_as_layer(self.at), default_crs=crs, what="points")
        elif self.like is not None:
            target = read_template(self.like, gauges_crs=crs)
        else:
            target = default_grid(
                network,
                areas,
                resolution=self.resolution,
                bounds=self.bounds,
                bounds_crs=self.bounds_crs,
            )
        return target, _inside(target, areas) if self.mask else None


@dataclass(frozen=True, eq=False)
class What:
    variables: Sequence[str] | None = None
    dry_below: float = 0.0
    total: str | None = None
    max_distance: float | None = None

    def __post_init__(self) -> None:
        if not (is_number(self.dry_below) and self.dry_below >= 0):
            raise InputError(f"The dry threshold is {shown(self.dry_below)}. Give 0 mm or more.")
        reach = self.max_distance
        if reach is not None and not ((is_number(reach) or reach == math.inf) and reach > 0):
            raise InputError(f"The distance is {shown(reach)}. Give metres above 0.")

    def names(self, choice: Choice, on_grid: bool) -> tuple[str, ...]:
        offered = choice.gives if self.total is None else ("rainfall",)
        if self.variables is None:
            return tuple(n for n in offered if not (on_grid and n in ("lower", "upper")))
        asked = [self.variables] if isinstance(self.variables, str) else list(self.variables)
        if not asked or not set(asked) <= set(offered):
            giver = f"The {choice.name} method" if self.total is None else "A total"
            raise InputError(
                f"{giver} gives {listing(offered)}, but the variables asked for are "
                f"{listing(asked) or 'none'}. Choose among those that it gives."
            )
        return tuple(dict.fromkeys(asked))


def field_job(readings: Readings, choice: Choice, where: Where, what: What) -> Job:
    network = readings.network
    target, kept = where.target(network)
    variables = what.names(choice, isinstance(target, Grid))
    periods = None
    if what.total is not None:
        readings = replace(readings, rain=in_time_order(readings.rain))
        periods = Periods.of(readings.times, what.total)
        _warn_of_empty_steps(readings)
    chosen = slice(None) if kept is None else kept
    xy = transform(target.xy[chosen], target.crs, network.crs)
    _check_reach(network, xy, target.ids[chosen] if isinstance(target, Points) else None)
    elevation = target.elevation[chosen] if isinstance(target, Points) else None
    known = elevation is not None and bool(np.isfinite(elevation).all())
    method, terrain = choice.method(readings, targets_have_elevation=known)
    attrs: dict[str, Any] = {"method": choice.name}
    if {"lower", "upper"} & set(variables):
        attrs["level"] = choice.level
    task = FieldTask(
        method,
        target,
        terrain.sites_at(xy, elevation),
        kept,
        variables,
        choice.level,
        what.dry_below,
        what.max_distance,
        attrs,
    )
    plan = Plan.of(task, readings, periods)
    return Job(plan, readings.table, choice.threads, choice.progress)


def _warn_of_empty_steps(readings: Readings) -> None:
    if readings.times is not None and readings.rain.chunks is None:
        empty = np.isnan(readings.table).all(axis=1)
        if empty.any():
            warn(
                "No gauge reported in these steps, so the totals that hold them are empty: "
                f"{listing(readings.times[empty], 3)}. Drop those steps to sum the others."
            )


def _as_layer(at: Any) -> Any:
    """Bare points or pairs of x and y as a layer, which then takes the gauges' CRS."""
    if isinstance(at, Mapping):
        return pd.DataFrame(at)
    listed = [at] if isinstance(at, shapely.Geometry) else at
    if isinstance(listed, list | tuple | np.ndarray) and len(listed):
        if all(isinstance(point, shapely.Geometry) for point in listed):
            return gpd.GeoDataFrame(geometry=list(listed))
        if all(np.shape(pair) == (2,) and all(map(is_number, pair)) for pair in listed):
            return gpd.GeoDataFrame(geometry=shapely.points(listed))
    return at


def _inside(target: Grid | Points, catchments: Catchments) -> NDArray:
    """A cell counts if a catchment touches it, so that none is left with a ragged rim."""
    polygons = catchments.in_crs(target.crs)
    if isinstance(target, Grid):
        inside = geometry_mask(polygons, target.shape, target.affine, all_touched=True, invert=True)
    else:
        inside = shapely.intersects_xy(shapely.union_all(polygons), *target.xy.T)
    if not inside.any():
        raise InputError("The catchments mask every cell or point. Check their CRS and extent.")
    return np.flatnonzero(inside)


def _check_reach(network: Network, xy: NDArray, names: NDArray | None) -> None:
    if not np.isfinite(xy).all():
        raise InputError(
            "Some of the cells or points are too far from the gauges to share a map with them. "
            "Check their CRS, or use a smaller area."
        )
    tree = KDTree(network.xy)
    if names is not None:
        network.check_reach(tree.query(xy)[0], names, "points")
    else:
        nearest = tree.query(xy[:: len(xy) // 5000 + 1])[0].min(keepdims=True)
        network.check_reach(nearest, np.array(["grid"]), "cells")
