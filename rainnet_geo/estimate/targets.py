"""The door's other half: where a task estimates, and over which periods."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from rasterio.features import geometry_mask
from scipy.spatial import KDTree

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import transform
from rainnet_geo.data.grid import Grid, default_grid
from rainnet_geo.data.limits import MAX_THRESHOLDS
from rainnet_geo.data.network import Network
from rainnet_geo.data.options import is_number, picked, shown
from rainnet_geo.data.points import Points
from rainnet_geo.errors import InputError
from rainnet_geo.estimate.options import TaskOptions
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.events import read_total
from rainnet_geo.io.read.points import read_points
from rainnet_geo.io.read.rasters import read_template


@dataclass(frozen=True, eq=False)
class Places:
    """Cells or points. Those that a mask has `kept`, or all, lie at `xy` on the network's plane."""

    layout: Grid | Points
    kept: NDArray | None
    xy: NDArray
    elevation: NDArray | None


def read_task(given: Mapping[str, Any]) -> TaskOptions:
    options = picked(TaskOptions, given)
    if options.bands is not None and given.get("dem") is None:
        raise InputError("Bands of elevation need a DEM. Give one (dem=, --dem).")
    if options.above is not None:
        options = replace(options, above=read_thresholds(options.above))
    return options if options.total is None else replace(options, total=read_total(options.total))


def read_thresholds(above: Any) -> tuple[float, ...]:
    """From one amount in mm, several, or text with commas."""
    listed = above.replace(",", " ").split() if isinstance(above, str) else above
    try:
        amounts = np.atleast_1d(np.asarray(listed, dtype=float))
    except TypeError, ValueError:
        amounts = np.array([np.nan])
    is_list = amounts.ndim == 1 and 0 < len(amounts) <= MAX_THRESHOLDS
    if isinstance(above, bool) or not (is_list and ((amounts >= 0) & (amounts < np.inf)).all()):
        raise InputError(
            f"The amounts to exceed are {shown(above)}. Give up to {MAX_THRESHOLDS} amounts of "
            "0 mm or more, such as above=[20, 50] or --above 20,50."
        )
    return tuple(dict.fromkeys(np.abs(amounts).tolist()))


def catchments_in(given: Mapping[str, Any], network: Network) -> Catchments | None:
    """Those among the arguments `given`. A command's `crs` serves a file that has none."""
    if given.get("catchments") is None:
        return None
    named = {name: given.get(name) for name in ("name_field", "layer", "crs")}
    return read_catchments(given["catchments"], gauges_crs=network.gauges.crs, **named)


def read_places(
    options: TaskOptions, network: Network, catchments: Catchments | None, crs: Any = None
) -> Places:
    """`crs` is that of points that carry none, if it is not the gauges'."""
    gridded = {name: getattr(options, name) for name in ("resolution", "bounds", "bounds_crs")}
    is_new = any(value is not None for value in gridded.values())
    if is_new + (options.like is not None) + (options.at is not None) > 1:
        raise InputError(
            "Give only one of: resolution and bounds, a raster to copy (like), or points (at)."
        )
    if options.mask and catchments is None:
        raise InputError("A mask needs catchments to mask by. Give them (--catchments).")
    layout: Grid | Points
    if options.at is not None:
        default = crs or network.gauges.crs
        layout = read_points(_as_layer(options.at), default_crs=default, what="points")
    elif options.like is not None:
        layout = read_template(options.like, gauges_crs=network.gauges.crs)
    else:
        layout = default_grid(network, catchments, **gridded)
    kept = _inside(layout, catchments.in_crs(layout.crs)) if options.mask and catchments else None
    chosen = slice(None) if kept is None else kept
    xy = transform(layout.xy[chosen], layout.crs, network.crs)
    _check_reach(network, xy, layout.ids[chosen] if isinstance(layout, Points) else None)
    return Places(
        layout, kept, xy, layout.elevation[chosen] if isinstance(layout, Points) else None
    )


def places_or_catchments(
    options: TaskOptions, network: Network, catchments: Catchments | None, crs: Any = None
) -> Places | Catchments:
    """The catchments themselves, unless some option asks for cells or points."""
    of_places = ("resolution", "bounds", "bounds_crs", "like", "at")
    if (
        catchments is None
        or options.mask
        or any(getattr(options, n) is not None for n in of_places)
    ):
        return read_places(options, network, catchments, crs)
    if options.max_distance is not None:
        raise InputError(
            "A greatest distance leaves cells empty, but these are the means of catchments. Leave "
            "it out, or give a resolution for a map."
        )
    return catchments


def without_extrapolation(places: Places, catchments: Catchments, network: Network) -> Places:
    """Only the cells that touch a catchment or the convex hull of the gauges."""
    hull = shapely.multipoints(transform(network.xy, network.crs, places.layout.crs)).convex_hull
    kept = _inside(places.layout, [*catchments.in_crs(places.layout.crs), hull])
    return replace(places, kept=kept, xy=places.xy[kept])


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


def _inside(target: Grid | Points, polygons: Any) -> NDArray:
    """A cell counts if a catchment touches it, so that none is left with a ragged rim."""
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
