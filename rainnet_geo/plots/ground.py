"""What every map has: axes in its CRS, a colour scale, gauges and outlines."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyproj
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from rainnet_geo.data import points
from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import crs_of, transform
from rainnet_geo.errors import CRSError
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.points import read_point_layer
from rainnet_geo.plots.style import INK, as_typed, heading

_MOST_NAMED, _LONGEST_NAME = 12, 24
_MOST_AS_VECTORS = 1500


def crs_for_map(value: xr.DataArray | xr.Dataset) -> pyproj.CRS:
    if (crs := crs_of(value)) is None:
        raise CRSError("A map needs a CRS, and this has none. Set it with .rio.write_crs().")
    return crs


def frame(ax: Axes, title: str, crs: pyproj.CRS) -> None:
    """True proportions. The data stay in the CRS's units, so that other layers can be added."""
    heading(ax, title)
    if crs.is_geographic:
        ax.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
        ax.set_aspect(1 / max(np.cos(np.radians(np.mean(ax.get_ylim()))), 0.05))
        per_unit = 1.0
    else:
        ax.set(xlabel="Easting (km)", ylabel="Northing (km)", aspect="equal")
        per_unit = crs.axis_info[0].unit_conversion_factor / 1000
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value * per_unit:.7g}"))


def scale(values: NDArray, vmax: float | None) -> Normalize:
    """From zero. An all-dry map takes the palest colour, and not the middle one."""
    known = values[np.isfinite(values)]
    least, most = known.min(initial=0.0), known.max(initial=0.0)
    return Normalize(least, (most or 1.0) if vmax is None else vmax)


def colour_bar(ax: Axes, coloured: Any, label: str) -> Any:
    """Beside the map and as tall as it is, whatever its shape."""
    beyond = np.ma.filled(coloured.get_array() > coloured.norm.vmax, False).any()
    place = ax.inset_axes((1.03, 0, 0.04, 1))
    bar = ax.figure.colorbar(coloured, cax=place, extend="max" if beyond else "neither")
    bar.set_label(label, **as_typed([label]))
    return bar


def overlay(ax: Axes, crs: pyproj.CRS, gauges: Any, catchments: Any, *, named: bool = True) -> None:
    """`gauges` is a record, a layer or a path, and `catchments` a layer or a path."""
    if catchments is not None:
        if not isinstance(catchments, Catchments):
            catchments = read_catchments(catchments, gauges_crs=crs)
        outlines(ax, catchments.in_crs(crs), catchments.names if named else ())
    if gauges is not None:
        if isinstance(gauges, xr.DataArray):
            layer = points.gauges(gauges)
            gauges = layer[layer["n_readings"] > 0] if layer["n_readings"].any() else layer
        listed = read_point_layer(gauges)[0]
        xy = transform(listed.xy, listed.crs, crs)
        dots(ax, xy, c=INK, s=2 + dot_size(len(xy)) / 5, edgecolors="white", label="Gauges")


def outlines(ax: Axes, polygons: NDArray, names: Collection[Any]) -> None:
    """With their names, where there is room for them."""
    rings = shapely.get_rings(shapely.get_parts(simplified(polygons)))
    lines = [shapely.get_coordinates(ring) for ring in rings]
    width = 0.6 if len(polygons) <= 2 * _MOST_NAMED else 0.3
    ax.add_collection(LineCollection(lines, colors=INK, linewidths=width, alpha=0.8, zorder=2))
    ax.autoscale_view()
    if 1 < len(names) <= _MOST_NAMED and max(len(str(name)) for name in names) <= _LONGEST_NAME:
        middles = shapely.get_coordinates(shapely.point_on_surface(polygons))
        for name, middle in zip(names, middles, strict=True):
            tag(ax, str(name), middle)


def simplified(polygons: NDArray) -> NDArray:
    """Without detail that is too fine to see."""
    west, south, east, north = shapely.total_bounds(polygons)
    return shapely.simplify(polygons, max(east - west, north - south) / 2000)


def tag(ax: Axes, text: str, xy: NDArray, *, above: float = 0) -> None:
    """A name on the map, raised by `above` points."""
    ax.annotate(
        text,
        (xy[0], xy[1]),
        (0, above),
        textcoords="offset points",
        ha="center",
        va="center",
        color=INK,
        fontsize="x-small",
        bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.8},
        in_layout=False,
        zorder=4,
        **as_typed([text]),
    )


def dots(ax: Axes, xy: NDArray, **style: Any) -> Any:
    style = {"linewidths": 0.3, "zorder": 3, "rasterized": len(xy) > _MOST_AS_VECTORS} | style
    return ax.scatter(xy[:, 0], xy[:, 1], **style)


def dot_size(count: int) -> float:
    return float(np.clip(5000 / max(count, 1), 6, 50))
