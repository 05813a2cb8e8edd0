"""Catchments cut into bands of elevation, each with its outline, area and quadrature."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import contourpy
import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import true_areas
from rainnet_geo.data.dem import Dem
from rainnet_geo.data.network import Network
from rainnet_geo.data.results import band_coordinates
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.geostat.covariance import Block
from rainnet_geo.geostat.polygons import areas_only
from rainnet_geo.methods.base import Arrays

# Of the lattices on which the DEM is sampled: 300 by 300 take well under a second to cut.
_NODES_IN_ALL, _NODES_EACH = 2_000_000, (2_500, 90_000)
_MOST_NODES = 1_000_000  # in the box around one catchment, which a long one leaves nearly empty
_POINTS_IN_ALL, _POINTS_EACH = 60_000, (100, 500)  # of quadratures: as dense as the catchments'
_MOST_BANDS = 200  # in one catchment: 50 m apart from the sea to Everest
_UNKNOWN_TOLD, _UNKNOWN_REFUSED = 0.02, 0.5  # shares of a catchment that the DEM lacks


class _Band(NamedTuple):
    """The `number`th band above the sea, and the lattice's `nodes` in it as sites."""

    catchment: int
    number: int
    outline: shapely.Geometry
    nodes: NDArray


@dataclass(frozen=True, eq=False)
class Bands:
    """Band `i` is `quadratures[i]`, and lies in the `rows[i]` and `columns[i]` of a table.

    That table has a row for each catchment and a column for each band that any of them has.
    `shares` holds the parts of their areas, and `coords` labels it.
    """

    quadratures: list[Block]
    rows: NDArray
    columns: NDArray
    shares: NDArray
    coords: dict[str, Any]

    @classmethod
    def of(cls, catchments: Catchments, network: Network, dem: Dem, height: float) -> Self:
        """Bands of `height` metres, from multiples of it."""
        polygons = catchments.in_crs(network.crs)
        count = int(np.clip(_NODES_IN_ALL // len(polygons), *_NODES_EACH))
        bands, unknown = list[_Band](), np.zeros(len(polygons))
        for index, (name, polygon) in enumerate(zip(catchments.names, polygons, strict=True)):
            sites, inside = _lattice(polygon, count, dem, network)
            unknown[index] = dem.lacks(sites[inside][:, :2], network.crs).mean()
            if unknown[index] > _UNKNOWN_REFUSED:
                raise InputError(
                    f"{dem.name} has no elevation for {unknown[index]:.0%} of {name}, so its "
                    "bands are unknown. Give a DEM that covers it, or check the CRS of both."
                )
            relief = np.ptp(sites[inside][:, 2])
            if relief > height * _MOST_BANDS:
                raise InputError(
                    f"{name} rises by {relief:,.0f} m, which makes over {_MOST_BANDS} bands of "
                    f"{height:g} m. Give a band's height in metres, such as 250 (bands=, --bands)."
                )
            bands += _cut(index, polygon, sites, inside, height)
        if (lacking := unknown > _UNKNOWN_TOLD).any():
            warn(
                f"{dem.name} has no elevation for up to {unknown.max():.0%} of these catchments, "
                f"so the nearest known sets their bands: {listing(catchments.names[lacking])}."
            )
        rows = np.array([band.catchment for band in bands])
        numbers, columns = np.unique([band.number for band in bands], return_inverse=True)
        outlines = np.array([band.outline for band in bands])
        shape = (len(polygons), len(numbers))
        area, elevation = np.zeros(shape), np.full(shape, np.nan)
        drawn = np.full(shape, shapely.MultiPolygon())
        area[rows, columns] = true_areas(outlines, network.crs)
        elevation[rows, columns] = [band.nodes[:, 2].mean() for band in bands]
        drawn[rows, columns] = catchments.parts_from(outlines, network.crs, rows)
        points = int(np.clip(_POINTS_IN_ALL // len(bands), *_POINTS_EACH))
        return cls(
            [_quadrature(band, points) for band in bands],
            rows,
            columns,
            area / area.sum(axis=1, keepdims=True),
            band_coordinates(numbers * height, height, area, elevation, drawn),
        )

    def blocks(self, with_elevation: bool) -> list[Block]:
        """The quadratures as a method takes them. One that ignores elevation has it at zero."""
        kept = np.array([1, 1, with_elevation])
        return [Block(block.sites * kept, block.weights) for block in self.quadratures]

    def tabled(self, results: Arrays) -> Arrays:
        """From the results of the catchments and then the bands, those of the table's cells.

        The two have different quadratures, so the bands' rain is scaled to give the catchment's.
        """
        count, tables = len(self.shares), {}
        for name, values in results.items():
            tables[name] = np.full((len(values), *self.shares.shape), np.nan)
            tables[name][:, self.rows, self.columns] = values[:, count:]
        rain, whole = tables["rainfall"], results["rainfall"][:, :count, None]
        summed = np.nansum(rain * self.shares, axis=2, keepdims=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            tables["rainfall"] = np.where(summed > 0, rain * (whole / summed), rain + whole)
        return {name: table.reshape(len(table), self.shares.size) for name, table in tables.items()}


def _lattice(polygon: Any, count: int, dem: Dem, network: Network) -> tuple[NDArray, NDArray]:
    """Sites `(rows, columns, 3)` around a polygon, and which are in it: about `count`."""
    west, south, east, north = polygon.bounds
    size = max(
        math.sqrt(polygon.area / count),
        math.sqrt((east - west) * (north - south) / _MOST_NODES),
        max(east - west, north - south) / _MOST_NODES,
    )
    x, y = np.meshgrid(
        np.arange(west - size / 2, east + size, size),
        np.arange(south - size / 2, north + size, size),
    )
    xy = np.column_stack([x.ravel(), y.ravel()])
    elevation = dem.sample(xy, network.crs)
    beyond = np.isnan(elevation)
    if beyond.any():
        elevation[beyond] = dem.sample(dem.nearest_edge(xy[beyond], network.crs), network.crs)
    shapely.prepare(polygon)
    inside = shapely.intersects_xy(polygon, x, y)
    if not inside.any():  # a thread that passes between the nodes
        inside = shapely.dwithin(polygon, shapely.points(x, y), size)
    # To the millimetre, or rounding would speckle a lake that lies at the edge of a band.
    return np.dstack([x, y, elevation.round(3).reshape(x.shape)]), inside


def _cut(
    index: int, polygon: Any, sites: NDArray, inside: NDArray, height: float
) -> Iterator[_Band]:
    """A band holds its lower edge. contourpy's hold their upper one, so it is given depths."""
    x, y, elevation = np.moveaxis(sites, 2, 0)
    contours = contourpy.contour_generator(x, y, -elevation, fill_type="ChunkCombinedOffsetOffset")
    numbers = np.floor(elevation / height)
    near = ndimage.binary_dilation(inside, np.ones((3, 3)))
    for number in range(int(np.nanmin(numbers[near])), int(np.nanmax(numbers[near])) + 1):
        bottom, top = number * height, (number + 1) * height
        filled: Any = contours.filled(-top, -bottom)
        (points,), (rings,), (parts,) = filled
        if points is None:
            continue
        pieces = shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, (rings, parts))
        whole = shapely.make_valid(
            shapely.multipolygons(pieces), method="structure", keep_collapsed=False
        )
        (outline,) = areas_only(np.array([whole.intersection(polygon)]))
        if outline.area > 1e-9 * polygon.area:
            nodes = sites[inside & (numbers == number)]
            if not len(nodes):  # a strip between two nodes
                east, north = outline.point_on_surface().coords[0]
                beside = elevation.flat[np.hypot(x - east, y - north).argmin()]
                nodes = np.array([[east, north, np.clip(beside, bottom, top)]])
            yield _Band(index, number, outline, nodes)


def _quadrature(band: _Band, count: int) -> Block:
    """The nodes, pooled in squares that are just large enough to leave `count` points."""
    xy, size = band.nodes[:, :2], math.sqrt(band.outline.area / count)
    while True:
        column, row = ((xy - xy.min(axis=0)) // size).astype(np.int64).T
        _, square, pooled = np.unique(
            row * (column.max() + 1) + column, return_inverse=True, return_counts=True
        )
        if len(pooled) <= count:
            sites = np.column_stack([np.bincount(square, values) for values in band.nodes.T])
            return Block(sites / pooled[:, None], pooled / pooled.sum())
        size *= 1.2
