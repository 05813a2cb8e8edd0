"""Bringing a file's cells to a regular north-up grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyproj
import xarray as xr
from affine import Affine
from numpy.typing import NDArray

from rainnet_geo.data.crs import check_coordinates, crs_coordinate, crs_label, parse_crs
from rainnet_geo.data.dem import through
from rainnet_geo.errors import CRSError, InputError, warn
from rainnet_geo.io.read.grid_options import GridOptions, flag
from rainnet_geo.io.read.grids.lazy import DIMS, lazily, window_of
from rainnet_geo.io.read.grids.stack import Centres, Stack

MAX_CELLS = 1_000_000_000  # of one step: the whole Earth at 30 seconds of arc has 933 million
MAX_RESAMPLED_CELLS = 20_000_000  # each needs its nearest cell, which is kept in memory
_SAME_PLACE = 0.01  # of a cell: files of one product differ by the rounding of their coordinates


@dataclass(frozen=True)
class Place:
    """The regular grid, and `arrange`, which brings values `(steps, rows, columns)` to it."""

    affine: Affine
    shape: tuple[int, ...]
    crs: pyproj.CRS
    arrange: Callable[[xr.Variable], xr.Variable]
    resampled: bool = False

    @property
    def coords(self) -> dict[str, xr.Variable]:
        rows, columns = (np.arange(size) + 0.5 for size in self.shape)
        mapping = crs_coordinate(self.crs)
        mapping.attrs["GeoTransform"] = " ".join(map(str, self.affine.to_gdal()))
        return {
            "y": xr.Variable("y", self.affine.f + rows * self.affine.e),
            "x": xr.Variable("x", self.affine.c + columns * self.affine.a),
            "spatial_ref": mapping,
        }


def place_of(stacks: list[Stack], options: GridOptions) -> Place:
    first = stacks[0]
    cells, shape = first.cells, first.values.shape[1:]
    _check_size(first.origin, shape, MAX_CELLS)
    for other in stacks[1:]:
        if not _same_cells(first, other) or (options.crs is None and other.crs != first.crs):
            raise InputError(
                f"{other.origin} has other cells or another CRS than {first.origin}. Give files "
                "of one grid, as with a pattern such as radar/*.tif."
            )
    crs = _settle_crs(first, options)
    if isinstance(cells, Affine) and max(abs(cells.b), abs(cells.d)) <= 1e-12 * abs(cells.a):
        place = _north_up(cells, shape, crs)
    else:
        _check_size(first.origin, shape, MAX_RESAMPLED_CELLS)
        place = _resampled(_centres(first), crs, first.origin)
    _check_crs(place, first.origin)
    return place


def _check_size(origin: str, shape: tuple[int, ...], limit: int) -> None:
    if math.prod(shape) > limit:
        raise InputError(
            f"{origin} has {shape[1]:,} by {shape[0]:,} cells, and the limit for such a grid is "
            f"{limit:,} in all. Cut it to the area of the gauges."
        )


def _centres(stack: Stack, stride: int = 1) -> NDArray:
    """`(2, rows, columns)`: x and y of every `stride`-th cell."""
    cells = stack.cells
    if isinstance(cells, Centres):
        return np.array([part[::stride, ::stride].values for part in (cells.x, cells.y)], float)
    rows, columns = (np.arange(0, size, stride) + 0.5 for size in stack.values.shape[1:])
    a, b, c, d, e, f = cells[:6]
    return np.array([a * columns + b * rows[:, None] + c, d * columns + e * rows[:, None] + f])


def _same_cells(first: Stack, other: Stack) -> bool:
    shape = first.values.shape[1:]
    if other.values.shape[1:] != shape or first.cells == other.cells:
        return other.values.shape[1:] == shape
    stride = max(1, min(shape) // 4)
    ours, theirs = _centres(first, stride), _centres(other, stride)
    cell = (np.nanmax(ours, axis=(1, 2)) - np.nanmin(ours, axis=(1, 2))).max() / max(shape)
    return np.allclose(ours, theirs, rtol=0, atol=_SAME_PLACE * cell, equal_nan=True)


def _settle_crs(stack: Stack, options: GridOptions) -> pyproj.CRS:
    if options.crs is None:
        if stack.crs is None:
            raise CRSError(f"{stack.origin} does not state its CRS. Give it ({flag('crs')}).")
        return stack.crs
    crs = parse_crs(options.crs)
    if stack.crs is not None and not crs.equals(stack.crs, ignore_axis_order=True):
        warn(
            f"{stack.origin} says that it is in the CRS {crs_label(stack.crs)}, but was read in "
            f"{crs_label(crs)} ({flag('crs')})."
        )
    return crs


def _check_crs(place: Place, origin: str) -> None:
    corners = through(place.affine, [0, place.shape[1]], [0, place.shape[0]]).T
    # A sound grid's corners may lie off the Earth, so they only tell degrees taken for metres.
    small = place.crs.is_projected and np.abs(corners).max() <= 180
    try:
        check_coordinates(corners if small else corners.mean(0, keepdims=True), place.crs, origin)
    except CRSError as error:
        raise CRSError(str(error).replace("crs=, --crs", flag("crs"))) from None


def _in_longitudes(crs: pyproj.CRS) -> bool:
    return crs.is_geographic and not crs.is_derived  # a rotated pole's degrees are left alone


def _north_up(cells: Affine, shape: tuple[int, ...], crs: pyproj.CRS) -> Place:
    """Flipped where need be, and with longitudes from -180 unless the date line is inside."""
    rows, columns = shape
    width, height = abs(cells.a), abs(cells.e)
    west, north = min(cells.c, cells.c + cells.a * columns), max(cells.f, cells.f + cells.e * rows)
    down = slice(None, None, -1 if cells.e > 0 else 1)
    across: slice | NDArray = slice(None, None, -1 if cells.a < 0 else 1)
    if _in_longitudes(crs):
        west -= 360 * (west + width / 2 >= 180)
        beyond = int((west + (np.arange(columns) + 0.5) * width > 180).sum())
        if beyond and abs(columns * width - 360) < _SAME_PLACE * width:
            across, west = np.roll(np.arange(columns)[across], beyond), west - beyond * width
    affine = Affine(width, 0, west, 0, -height, north)
    return Place(affine, shape, crs, lambda values: values[:, down, across])


def _resampled(centres: NDArray, crs: pyproj.CRS, origin: str) -> Place:
    """Cells as large as the usual one of the file, each with the value of the nearest."""
    from scipy.spatial import KDTree

    x, y = centres
    known = np.isfinite(centres).all(axis=0)
    if _in_longitudes(crs):
        known &= (np.abs(x) <= 360) & (np.abs(y) <= 90)
    if min(x.shape) < 2 or not (known[1:, 1:] & known[:-1, 1:] & known[1:, :-1]).any():
        raise InputError(f"{origin} has too few cells with coordinates. Give a wider grid.")
    x, y = np.where(known, centres, np.nan)
    shrink = 1.0  # the length of a unit of x, in units of y
    if _in_longitudes(crs):
        middle = np.degrees(np.angle(np.exp(1j * np.radians(x[known])).sum()))
        x = (x - middle + 180) % 360 - 180 + middle
        shrink = math.cos(math.radians(np.nanmedian(y)))
    plane = x * shrink + 1j * y
    down, across = (np.abs(np.gradient(plane, axis=axis)) for axis in (0, 1))
    size = min(np.nanmedian(np.abs(np.diff(plane, axis=axis))) for axis in (0, 1))
    if not size > 0:
        raise InputError(f"{origin} has many cells at one place. Correct its coordinates.")
    west, north = np.nanmin(x) - size / shrink / 2, np.nanmax(y) + size / 2
    affine = Affine(size / shrink, 0, west, 0, -size, north)
    shape = tuple(round(np.ptp(part[known]) / size) + 1 for part in (plane.imag, plane.real))
    _check_size(origin, shape, MAX_RESAMPLED_CELLS)
    rows, columns = np.indices(shape).reshape(2, -1) + 0.5
    targets = np.column_stack([west * shrink + columns * size, north - rows * size])
    tree = KDTree(np.column_stack([plane.real[known], y[known]]))
    reach = np.nan_to_num(np.hypot(down, across)[known], nan=size * math.sqrt(2)) / 2
    distance, found = tree.query(targets, distance_upper_bound=1.001 * reach.max())
    found = found.clip(max=tree.n - 1)
    nearest = np.where(distance <= 1.001 * reach[found], np.flatnonzero(known)[found], -1)
    arrange = partial(_by_nearest, nearest=nearest.reshape(shape).astype(np.int32))
    return Place(affine, shape, crs, arrange, resampled=True)


def _by_nearest(values: xr.Variable, nearest: NDArray) -> xr.Variable:
    """`nearest` numbers the file's cells row by row, and is -1 outside them."""
    if values.chunks:
        flat = values.data.rechunk({1: -1, 2: -1}).reshape(len(values), -1)
        taken = flat[:, nearest.clip(0).ravel()].rechunk({1: -1}).reshape(-1, *nearest.shape)
        return xr.Variable(DIMS, np.where(nearest < 0, np.float32(np.nan), taken))
    return lazily(partial(_read_nearest, values, nearest), (len(values), *nearest.shape))


def _read_nearest(
    values: xr.Variable, nearest: NDArray, steps: NDArray, rows: slice, columns: slice
) -> NDArray:
    cells = nearest[rows, columns]
    result = np.full((len(steps), *cells.shape), np.nan, np.float32)
    if (inside := cells >= 0).any():
        down, across = np.divmod(cells[inside], values.shape[2])
        box = [slice(int(part.min()), int(part.max()) + 1) for part in (down, across)]
        window = window_of(values, steps, *box)
        result[:, inside] = window[:, down - down.min(), across - across.min()]
    return result
