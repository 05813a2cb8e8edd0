"""Catchments cut into bands of elevation, each with its outline, area and quadrature.

A band is made of the DEM's own cells. Interpolating between them would lower the peaks and raise
the valleys, and so take area from the outermost bands.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pyproj
import shapely
from affine import Affine
from numpy.typing import NDArray
from rasterio import features

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import transform, true_areas
from rainnet_geo.data.dem import Dem, through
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
            lattice = _Lattice.over(polygon, count, dem, network.crs)
            sites = lattice.sites[lattice.inside]
            unknown[index] = dem.lacks(sites[:, :2], network.crs).mean()
            if unknown[index] > _UNKNOWN_REFUSED:
                raise InputError(
                    f"{dem.name} has no elevation for {unknown[index]:.0%} of {name}, so its "
                    "bands are unknown. Give a DEM that covers it, or check the CRS of both."
                )
            relief = np.ptp(sites[:, 2])
            if relief > height * _MOST_BANDS:
                raise InputError(
                    f"{name} rises by {relief:,.0f} m, which makes over {_MOST_BANDS} bands of "
                    f"{height:g} m. Give a band's height in metres, such as 250 (bands=, --bands)."
                )
            bands += lattice.cut(index, height)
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


@dataclass(frozen=True, eq=False)
class _Lattice:
    """Squares over a `polygon` in `crs`, which are parts of the DEM's cells or blocks of them.

    `affine` maps their columns and rows to the DEM's. `sites` `(rows, columns, 3)` are their
    centres, each with the elevation of its cell, and some of those are `inside` the polygon.
    """

    polygon: Any
    crs: pyproj.CRS
    dem: Dem
    affine: Affine
    sites: NDArray
    inside: NDArray

    @classmethod
    def over(cls, polygon: Any, count: int, dem: Dem, crs: pyproj.CRS) -> Self:
        """With about `count` squares inside."""
        in_cells = shapely.transform(
            polygon.segmentize(polygon.length / 100), lambda xy: _to_cells(xy, crs, dem)
        )
        first, last = np.reshape(in_cells.bounds, (2, 2))
        size = max(
            math.sqrt(in_cells.area / count),
            math.sqrt(np.prod(last - first) / _MOST_NODES),
            max(last - first) / _MOST_NODES,
        )
        size = round(size) if size > 1 else 1 / round(1 / size)
        first, last = np.floor(first / size) - 1, np.ceil(last / size) + 1
        centres = np.meshgrid(
            *((np.arange(*ends) + 0.5) * size for ends in zip(first, last, strict=True))
        )
        cells = np.reshape(centres, (2, -1)).T
        x, y = _from_cells(cells, dem, crs).T.reshape(2, *centres[0].shape)
        middles = through(dem.affine, *(np.floor(cells.T) + 0.5)).T
        elevation = dem.sample(middles, dem.crs)
        if (beyond := np.isnan(elevation)).any():
            elevation[beyond] = dem.sample(dem.nearest_edge(middles[beyond], dem.crs), dem.crs)
        shapely.prepare(polygon)
        inside = shapely.intersects_xy(polygon, x, y)
        if not inside.any():  # a thread that passes between the centres
            inside = shapely.dwithin(in_cells, shapely.points(*centres), size)
        # To the millimetre, or rounding would speckle a lake that lies at the edge of a band.
        sites = np.dstack([x, y, elevation.round(3).reshape(x.shape)])
        affine = Affine(size, 0, first[0] * size, 0, size, first[1] * size)
        return cls(polygon, crs, dem, affine, sites, inside)

    def cut(self, index: int, height: float) -> Iterator[_Band]:
        """A band holds its lower edge."""
        numbers, pieces = np.floor(self.sites[..., 2] / height).astype(np.int32), defaultdict(list)
        for piece, number in features.shapes(numbers, transform=self.affine):
            shell, *holes = piece["coordinates"]
            pieces[int(number)].append(shapely.Polygon(shell, holes))
        for number in sorted(pieces):
            # With a vertex at each corner of a cell, the bands still meet in another CRS.
            in_cells = shapely.MultiPolygon(pieces[number]).segmentize(max(self.affine.a, 1))
            whole = shapely.transform(in_cells, lambda at: _from_cells(at, self.dem, self.crs))
            whole = shapely.make_valid(whole, method="structure", keep_collapsed=False)
            (outline,) = areas_only(np.array([whole.intersection(self.polygon)]))
            if outline.area > 1e-9 * self.polygon.area:
                nodes = self.sites[self.inside & (numbers == number)]
                if not len(nodes):  # only the corners of its squares reach into the catchment
                    own, place = self.sites[numbers == number], outline.point_on_surface().coords[0]
                    nodes = np.array([[*place, own[np.hypot(*(own[:, :2] - place).T).argmin(), 2]]])
                yield _Band(index, number, outline, nodes)


def _to_cells(xy: NDArray, crs: pyproj.CRS, dem: Dem) -> NDArray:
    """The DEM's columns and rows `(n, 2)`, which run on across the date line."""
    xy = transform(xy, crs, dem.crs)
    if dem.crs.is_geographic:
        xy = np.column_stack([np.unwrap(xy[:, 0], period=360), xy[:, 1]])
    return through(~dem.affine, *xy.T).T


def _from_cells(cells: NDArray, dem: Dem, crs: pyproj.CRS) -> NDArray:
    return transform(through(dem.affine, *cells.T).T, dem.crs, crs)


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
