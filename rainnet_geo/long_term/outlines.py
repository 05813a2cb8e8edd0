"""Areas and gauge layouts in true metres, from real layers or from bare planar shapes."""

import math
from numbers import Real
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import LOCAL, metric_crs, transform_geometry
from rainnet_geo.data.points import Points
from rainnet_geo.design.quantities import positive
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.points import read_points


def read_areas(source: Any) -> Catchments:
    """Catchments, or a bare shapely polygon in planar metres, or a square of so many m²."""
    if isinstance(source, Real):
        side = math.sqrt(positive(source, "the area in m²"))
        source = gpd.GeoDataFrame(
            {"catchment": ["square"]}, geometry=[shapely.box(0, 0, side, side)]
        )
        return read_catchments(source, gauges_crs=LOCAL)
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
    except (TypeError, ValueError):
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
