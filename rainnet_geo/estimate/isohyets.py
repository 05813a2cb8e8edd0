"""`isohyets`: smooth lines of equal rainfall, from a field or a raster."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import contourpy
import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage
from scipy.interpolate import PchipInterpolator

from rainnet_geo.data.dem import through
from rainnet_geo.data.options import Progress, is_number, report, shown
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.rasters import Maps, read_maps

_NODES_ACROSS = 600  # that a coarse map is refined to, about the pixels of a map on a screen
_MOST_REFINED = 8  # nodes along a cell, beyond which a curve looks no rounder
_USUAL_LEVELS = 12  # at most, by default: as many as a map can label
_MOST_LEVELS = 500  # more would merge on any page, so the interval is in the wrong unit
_MOST_VERTICES = 50_000_000  # 0.8 GB in a file
_SMALLEST_RING = 1.0  # cells: a ring within one cell marks a gauge, and says nothing of the storm


def isohyets(
    field: Any,
    *,
    interval: float | None = None,
    levels: Sequence[float] | None = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Smooth lines of equal rainfall, for every step or total of a map.

    The map is refined by monotone cubics, which keep each cell's value and add no peak. Lines
    never cross, and end at the centres of the outermost cells. Rings smaller than a cell are left
    out, unless their level has no other line.

    Parameters
    ----------
    field : xarray.Dataset, xarray.DataArray or path
        A grid from `interpolate` or `read_grid`, one of its variables, or a raster such as a
        GeoTIFF, NetCDF or Zarr, in mm.
    interval : float, optional
        The mm between lines. By default 1, 2 or 5 times a power of ten, for up to 12 levels.
        Every step has the same levels.
    levels : sequence of float, optional
        The mm of each line, in place of an interval. At most 500.
    progress : callable, optional
        Called with the name of the task in hand and the share of it that is done.

    Returns
    -------
    GeoDataFrame
        A row for each line, with its `rainfall` in mm and the `time` of its step, in the map's CRS.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> july = rg.sample().rain.sel(time="1997-07")
    >>> field = rg.interpolate(july, method="idw", resolution=20_000)
    >>> lines = rg.isohyets(field, interval=50)
    >>> lines["rainfall"].unique().tolist()
    [50.0, 100.0, 150.0, 200.0]
    """
    depths = _checked_levels(interval, levels)
    maps = read_maps(field)
    if depths is None:
        depths = _spaced_levels(maps, None if interval is None else float(interval))
    lines, vertices = [], 0
    for step in range(len(maps.times)):
        for depth, cells in _contours(maps.read(step), depths):
            lines.append((depth, step, shapely.linestrings(through(maps.affine, *cells.T).T)))
            vertices += len(cells)
        if vertices > _MOST_VERTICES:
            raise InputError(
                f"The isohyets of {maps.name} have over {_MOST_VERTICES:,} points. Draw those of "
                "a total (total=, --total), of fewer steps, or at a wider interval."
            )
        report(progress, "Drawing isohyets", (step + 1) / len(maps.times))
    if not lines:
        warn(f"{maps.name} crosses none of the levels, so there are no isohyets.")
    rainfall, steps, geometry = zip(*lines, strict=True) if lines else ((), (), ())
    columns: dict[Any, Any] = {
        "rainfall": np.array(rainfall, float),
        "time": np.datetime64("NaT", "s"),
    }
    columns[maps.times.name or "time"] = maps.times[np.array(steps, int)]
    return gpd.GeoDataFrame(columns, geometry=list(geometry), crs=maps.crs)


def _checked_levels(interval: Any, levels: Any) -> NDArray | None:
    """The levels, if they are given. The command gives them as text with commas."""
    if interval is not None and levels is not None:
        raise InputError("Give either an interval (interval=, --interval) or levels, not both.")
    if interval is not None and not (is_number(interval) and interval > 0):
        raise InputError(f"The interval is {shown(interval)}. Give mm above 0.")
    if levels is None:
        return None
    try:
        depths = np.unique(
            np.array(levels.split(",") if isinstance(levels, str) else levels, float)
        )
    except TypeError, ValueError:
        depths = np.empty(0)
    if not (0 < len(depths) <= _MOST_LEVELS and np.isfinite(depths).all() and depths[0] >= 0):
        raise InputError(
            f"The levels are {shown(levels):.80}. Give up to {_MOST_LEVELS} depths in mm, such as "
            "10,25,50 (levels=, --levels)."
        )
    return depths


def _spaced_levels(maps: Maps, interval: float | None) -> NDArray:
    """The multiples of the interval between the least and the most rain of any step."""
    least, most = math.inf, -math.inf
    for values in map(maps.read, range(len(maps.times))):
        least = float(np.fmin.reduce(values, axis=None, initial=least))
        most = float(np.fmax.reduce(values, axis=None, initial=most))
    if not most - least > 1e-5 * most:  # even rain, but for rounding; or no values at all
        return np.empty(0)
    if interval is None:
        finest = (most - least) / _USUAL_LEVELS
        decade = 10.0 ** math.floor(math.log10(finest))
        interval = next(n * decade for n in (1, 2, 5, 10) if n * decade >= finest)
    if (most - least) / interval > _MOST_LEVELS:
        raise InputError(
            f"{maps.name} reaches from {least:.4g} to {most:.4g} mm, which makes over "
            f"{_MOST_LEVELS} levels {interval:g} mm apart. Give a wider interval."
        )
    multiples = np.arange(math.floor(least / interval) + 1, math.ceil(most / interval))
    return np.array([float(f"{depth:.12g}") for depth in multiples * interval])


def _contours(values: NDArray, depths: NDArray) -> Iterator[tuple[float, NDArray]]:
    """Each line's depth and its points, as columns and rows from the map's corner."""
    if np.isnan(values).all() or min(values.shape) < 2:
        return
    depths = depths[(depths >= np.nanmin(values)) & (depths < np.nanmax(values))]
    if not len(depths):
        return
    contours: Any = contourpy.contour_generator(*_refined(values), line_type="Separate")
    for depth in depths:
        lines = contours.lines(depth)
        areas = [_ring_area(line) for line in lines]
        least = min(_SMALLEST_RING, max(areas, default=0))  # so that the storm's peak is shown
        yield from (
            (depth, line) for line, area in zip(lines, areas, strict=True) if area >= least > 0
        )


def _ring_area(line: NDArray) -> float:
    if (line[0] != line[-1]).any():
        return math.inf
    return shapely.Polygon(line).area if len(line) > 3 else 0


def _refined(values: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Columns, rows and values of a finer lattice between the cells' centres."""
    factor = min(math.ceil(_NODES_ACROSS / max(values.shape)), _MOST_REFINED)
    rows, columns = (np.arange((size - 1) * factor + 1) / factor for size in values.shape)
    holes = np.isnan(values)
    if factor > 1:
        nearest = ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True)
        values = values[tuple(nearest)]
        for axis, nodes in enumerate((rows, columns)):
            values = PchipInterpolator(np.arange(values.shape[axis]), values, axis)(nodes)
            before, after = (
                holes.take(end(nodes).astype(int), axis) for end in (np.floor, np.ceil)
            )
            holes = before | after
    return columns + 0.5, rows + 0.5, np.where(holes, np.nan, values)
