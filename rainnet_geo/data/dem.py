"""A digital elevation model, read tile by tile so that its size does not matter."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from rainnet_geo.data.crs import transform
from rainnet_geo.errors import InputError

_TILE = 512  # cells along a side
_MARGIN = 128  # cells around a tile in which a hole first looks for a valid one
_COARSER = 4  # how much wider and sparser each further look is


def through(affine: Affine, x: ArrayLike, y: ArrayLike) -> NDArray:
    """Points `(2, ...)` after an affine map. Its own operator for this differs between versions."""
    x, y = np.asarray(x), np.asarray(y)
    return np.array(
        [affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f]
    )


def cells_at(xy: NDArray, affine: Affine, crs: pyproj.CRS, shape: Any) -> NDArray:
    """A raster's rows and columns `(2, n)`, counted from its first cell's outer corner."""
    x, y = np.where(np.isfinite(xy), xy, np.nan).T
    if crs.is_geographic:
        middle = through(affine, shape[1] / 2, shape[0] / 2)[0]
        x = x - 360 * np.round((x - middle) / 360)
    return through(~affine, x, y)[::-1]


@dataclass(frozen=True, eq=False)
class Dem:
    """`affine` maps (column, row) to `crs`, in any orientation.

    `read(rows, columns)` gives the metres in two slices of cells, with NaN in holes.
    """

    read: Callable[[slice, slice], NDArray]
    shape: tuple[int, int]
    affine: Affine
    crs: pyproj.CRS
    name: str = "The DEM"

    def sample(self, xy: NDArray, crs: pyproj.CRS) -> NDArray:
        """Bilinear elevations at points `(n, 2)`, and NaN outside the DEM's extent.

        A hole takes the value of the nearest valid cell.
        """
        elevations = np.full(len(xy), np.nan)
        if not len(xy):
            return elevations
        cells = self._cells(transform(np.asarray(xy, dtype=float), crs, self.crs))
        shape = np.array(self.shape)[:, None]
        inside = np.flatnonzero((np.abs(cells - shape / 2) <= shape / 2 + 1e-6).all(axis=0))
        centred = np.clip(cells[:, inside] - 0.5, 0, shape - 1)
        row, column = centred.astype(int) // _TILE
        tiles = row * self.shape[1] + column
        order = np.argsort(tiles, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
            if len(group):
                elevations[inside[group]] = self._sample_tile(centred[:, group])
        return elevations

    def lacks(self, xy: NDArray, crs: pyproj.CRS) -> NDArray:
        """Which points lie outside the DEM or in a hole. A wide area is read at every nth cell."""
        cells = self._cells(transform(xy, crs, self.crs))
        lacking: Any = ~((cells >= 0) & (cells < np.array(self.shape)[:, None])).all(axis=0)
        if not lacking.all():
            cells = cells[:, ~lacking].astype(int)
            start, stop = cells.min(axis=1), cells.max(axis=1) + 1
            step = int((stop - start).max()) // _TILE + 1
            window = self.read(*map(slice, start, stop, (step, step), strict=True))
            lacking[~lacking] = np.isnan(window[tuple((cells - start[:, None]) // step)])
        return lacking

    def nearest_edge(self, xy: NDArray, crs: pyproj.CRS) -> NDArray:
        """For points outside the DEM, the nearest points on its edge."""
        cells = np.nan_to_num(self._cells(transform(xy, crs, self.crs)))
        row, column = np.clip(cells, 0.5, np.array(self.shape)[:, None] - 0.5)
        return transform(through(self.affine, column, row).T, self.crs, crs)

    def _cells(self, xy: NDArray) -> NDArray:
        return cells_at(xy, self.affine, self.crs, self.shape)

    def _sample_tile(self, cells: NDArray) -> NDArray:
        start = cells.min(axis=1).astype(int)
        stop = np.minimum(cells.max(axis=1).astype(int) + 2, self.shape)
        window = self.read(*map(slice, start, stop, strict=True))

        def bilinear() -> NDArray:
            at = cells - start[:, None]
            return ndimage.map_coordinates(window, at, order=1, mode="nearest", output=float)

        elevations = bilinear()
        if np.isnan(elevations).any():
            holes = np.isnan(window)
            window[holes] = self._nearest_valid(np.array(holes.nonzero()) + start[:, None], start)
            elevations = bilinear()
        return elevations

    def _nearest_valid(self, holes: NDArray, within_tile: NDArray) -> NDArray:
        """Values for the cells `(2, n)` of one tile. Far from data, only every nth cell counts.

        The windows depend on the tile alone, so a point's elevation is the same in any company.
        """
        corner = within_tile // _TILE * _TILE
        values = np.full(holes.shape[1], np.nan)
        step = 1
        while (open_holes := np.flatnonzero(np.isnan(values))).size:
            start = np.maximum(corner - _MARGIN * step, 0)
            stop = np.minimum(corner + _TILE + 1 + _MARGIN * step, self.shape)
            sees_all = tuple(stop - start) == self.shape
            window = self.read(*map(slice, start, stop, (step, step), strict=True))
            if not np.isnan(window).all():
                distance, nearest = ndimage.distance_transform_edt(
                    np.isnan(window), return_indices=True
                )
                at = tuple((holes[:, open_holes] - start[:, None]) // step)
                found = window[nearest[0][at], nearest[1][at]]
                values[open_holes] = np.where(sees_all | (distance[at] <= _MARGIN), found, np.nan)
            elif sees_all:
                raise InputError(f"{self.name} holds no elevations, only nodata. Give another DEM.")
            step *= _COARSER
        return values
