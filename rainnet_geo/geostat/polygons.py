"""Quadratures over polygons, and Voronoi cells. They owe nothing to any map's resolution."""

from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import Voronoi

_QUARTERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])  # the corners of a cell's four quarters


@lru_cache(256)  # means, totals and network design ask for the same ones
def quadrature(polygon: shapely.Geometry, count: int = 2000) -> tuple[NDArray, NDArray]:
    """About `count` points `(n, 2)`, and weights that sum to 1.

    A square lattice is cut along the outline, and each piece is given by its centroid and its
    exact area. Holes, separate parts, slivers and tiny polygons need no special treatment.
    """
    origin = np.array(polygon.bounds[:2])
    polygon = shapely.transform(polygon, lambda xy: xy - origin)
    shapely.prepare(polygon)
    # A sliver crosses far more cells than its area fills, so its outline sets the size.
    size = max(np.sqrt(polygon.area / count), polygon.length / (2 * count))
    halvings = max(0, int(np.ceil(np.log2(max(polygon.bounds[2:]) / size))))
    size *= 2**halvings
    corners, pieces = np.zeros((1, 2)), np.array([polygon])
    whole = np.empty((0, 2))
    for _ in range(halvings):
        size /= 2
        whole = (whole[:, None] + size * _QUARTERS).reshape(-1, 2)
        corners = (corners[:, None] + size * _QUARTERS).reshape(-1, 2)
        cells = shapely.box(*corners.T, *(corners + size).T)
        inside = shapely.contains(polygon, cells)
        whole = np.vstack([whole, corners[inside]])
        # Cutting each cell from its parent's piece keeps a long outline from being walked often.
        pieces = areas_only(shapely.intersection(np.repeat(pieces, 4)[~inside], cells[~inside]))
        kept = shapely.area(pieces) > 0
        corners, pieces = corners[~inside][kept], pieces[kept]
    points = np.vstack([whole + size / 2, shapely.get_coordinates(shapely.centroid(pieces))])
    areas = np.concatenate([np.full(len(whole), size * size), shapely.area(pieces)])
    points, weights = points + origin, areas / areas.sum()
    points.flags.writeable = weights.flags.writeable = False
    return points, weights


def voronoi_cells(xy: NDArray, polygons: NDArray) -> NDArray:
    """The cell of each of some distinct points, large enough to cut `polygons` with."""
    corners = np.vstack([xy, shapely.bounds(polygons).reshape(-1, 2)])
    middle, reach = corners.mean(axis=0), np.hypot(*np.ptp(corners, axis=0))
    # Four points close every cell, and are too far away to claim any of the polygons.
    diagram = Voronoi(np.vstack([xy - middle, 2 * reach * (2 * _QUARTERS - 1)]))
    regions = (diagram.regions[region] for region in diagram.point_region[: len(xy)])
    return shapely.convex_hull([shapely.multipoints(diagram.vertices[r] + middle) for r in regions])


def areas_only(pieces: NDArray) -> NDArray:
    """Drop the lines and points that a cut along an edge leaves beside a polygon."""
    mixed = shapely.get_type_id(pieces) == shapely.GeometryType.GEOMETRYCOLLECTION
    for index in np.flatnonzero(mixed):
        parts = shapely.get_parts(pieces[index])
        pieces[index] = shapely.union_all(parts[shapely.area(parts) > 0])
    return pieces
