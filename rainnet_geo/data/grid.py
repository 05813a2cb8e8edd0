"""North-up grids, and the default grid for a job."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely
from affine import Affine
from numpy.typing import NDArray

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import (
    crs_label,
    is_true_to_scale,
    parse_crs,
    transform,
    transform_geometry,
)
from rainnet_geo.data.limits import MAX_CELLS
from rainnet_geo.data.network import Network
from rainnet_geo.data.options import is_number, shown
from rainnet_geo.errors import InputError

_DEFAULT_CELLS_ALONG = 250  # the longer side: a sharp map on a page, and quick
_FAR_FROM_ORIGIN = 50_000  # metres; gauges this far out cannot have bounds that look like degrees


@dataclass(frozen=True)
class Grid:
    """`rows` by `columns` cells of `width` by `height`, from the north-west corner."""

    west: float
    north: float
    width: float
    height: float
    rows: int
    columns: int
    crs: pyproj.CRS

    def __post_init__(self) -> None:
        if self.rows * self.columns > MAX_CELLS:
            raise InputError(
                f"The grid would have {self.columns:,} by {self.rows:,} cells, and the limit is "
                f"{MAX_CELLS:,} in all. Use a coarser resolution (it is in metres) or less area."
            )

    def __len__(self) -> int:
        return self.rows * self.columns

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def affine(self) -> Affine:
        return Affine(self.width, 0, self.west, 0, -self.height, self.north)

    @property
    def x(self) -> NDArray:
        return self.west + (np.arange(self.columns) + 0.5) * self.width

    @property
    def y(self) -> NDArray:
        return self.north - (np.arange(self.rows) + 0.5) * self.height

    @property
    def xy(self) -> NDArray:
        """Every cell's centre, row by row."""
        return np.column_stack([np.tile(self.x, self.rows), np.repeat(self.y, self.columns)])

    @classmethod
    def covering(cls, bounds: Sequence[float], resolution: float | None, crs: pyproj.CRS) -> Grid:
        """The smallest grid over `bounds` whose edges lie on multiples of the resolution."""
        west, south, east, north = bounds
        if resolution is None:
            resolution = _round_resolution(max(east - west, north - south))
        if not (is_number(resolution) and resolution > 0):
            raise InputError(
                f"The resolution is {shown(resolution)}. Give a cell size in metres above 0."
            )
        resolution = float(resolution)
        # The slack keeps an edge that is on a multiple, but for rounding, from adding a cell.
        left, bottom = (math.floor(edge / resolution + 1e-7) for edge in (west, south))
        right, top = (math.ceil(edge / resolution - 1e-7) for edge in (east, north))
        size = resolution
        return cls(
            left * size, top * size, size, size, max(top - bottom, 1), max(right - left, 1), crs
        )


def default_grid(
    network: Network,
    catchments: Catchments | None = None,
    *,
    resolution: float | None = None,
    bounds: Sequence[float] | None = None,
    bounds_crs: Any = None,
) -> Grid:
    """The grid over `bounds`, else over the catchments, else over the gauges.

    Its CRS is the first that is true to scale of `bounds_crs`, the catchments' and the gauges'.
    Without `bounds_crs`, bounds are in the catchments' CRS if that is projected, else in the
    gauges'; for gauges in degrees, numbers too large for degrees are in the grid's own CRS.
    """
    gauges = network.gauges
    offered = [gauges.crs] if catchments is None else [catchments.crs, gauges.crs]
    if bounds_crs is not None:
        if bounds is None:
            raise InputError("A CRS for the bounds was given, but no bounds. Give both or neither.")
        offered.insert(0, parse_crs(bounds_crs))
    true = (crs for crs in offered if is_true_to_scale(crs, transform(gauges.xy, gauges.crs, crs)))
    crs = next(true, network.crs)
    if bounds is not None:
        box = _box(bounds)
        if bounds_crs is not None:
            source = offered[0]
        else:
            in_degrees = (np.abs(box.bounds) <= (360, 90, 360, 90)).all()
            projected = (crs for crs in offered if not crs.is_geographic)
            source = gauges.crs if in_degrees and gauges.crs.is_geographic else next(projected, crs)
        area = transform_geometry(box, source, crs)
        if bounds_crs is None:
            _refuse_degrees(box, source, transform(gauges.xy, gauges.crs, source))
    elif catchments is not None:
        catchments.on_plane_of(network)
        area = catchments.in_crs(crs)
    else:
        area = shapely.multipoints(transform(gauges.xy, gauges.crs, crs))
    extent = shapely.total_bounds(area)
    if not np.isfinite(extent).all():
        raise InputError("The area to map is nowhere near the gauges. Check its CRS and bounds.")
    return Grid.covering(extent, resolution, crs)


def _box(bounds: Sequence[float]) -> shapely.Polygon:
    if np.shape(bounds) != (4,) or not all(map(is_number, bounds)):
        raise InputError(
            "The bounds must be four numbers: west, south, east, north, as .total_bounds gives."
        )
    bounds = [float(edge) for edge in bounds]
    if not (bounds[0] < bounds[2] and bounds[1] < bounds[3]):
        raise InputError(
            f"The bounds {tuple(bounds)} are not west, south, east, north in that order."
        )
    return shapely.box(*bounds)


def _refuse_degrees(box: shapely.Polygon, crs: pyproj.CRS, gauges: NDArray) -> None:
    small = (np.abs(box.bounds) <= (360, 90, 360, 90)).all()
    if crs.is_projected and small and np.hypot(*gauges.T).min() > _FAR_FROM_ORIGIN:
        raise InputError(
            f"The bounds look like degrees, but are read in the CRS {crs_label(crs)}. "
            "Give their CRS, such as EPSG:4326 (bounds_crs=, --bounds-crs)."
        )


def _round_resolution(length: float) -> float:
    """1, 2 or 5 times a power of ten, giving 100 to 250 cells along `length`."""
    rough = length / _DEFAULT_CELLS_ALONG if length > 0 else 1000.0
    power = 10.0 ** math.floor(math.log10(rough))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= rough)
