"""Maps of values on a grid, at points or by catchment, with their scale, gauges and outlines."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyproj
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray
from shapely.plotting import patch_from_polygon

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import crs_of, transform
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import check_record
from rainnet_geo.errors import CRSError, InputError
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.points import read_point_layer
from rainnet_geo.plots.calendar import at_time
from rainnet_geo.plots.style import ERROR, INK, RAIN, WORTH, as_typed, heading

_MOST_LETTERS, _LONGEST_NAME = 120, 24  # in all names and in one; more would hide the map
_MANY = 24  # catchments, beyond which outlines are drawn thinner
_MOST_AS_VECTORS = 1500  # dots; more are drawn as an image, which keeps an SVG or PDF small
# Each variable's title, the label of its scale, its colours, and the factor to that label's unit.
LOOKS = {
    "rainfall": ("Rainfall", "Rainfall (mm)", RAIN, 1),
    "std": ("Error", "Standard error (mm)", ERROR, 1),
    "probability": ("Chance of rain", "Chance of rain (%)", "Blues", 100),
    "lower": ("Lower end of the interval", "Rainfall (mm)", RAIN, 1),
    "upper": ("Upper end of the interval", "Rainfall (mm)", RAIN, 1),
    "exceedance": ("Chance of more than", "Chance (%)", "Blues", 100),
    "placement": ("What a new gauge would be worth", "Error variance removed (%)", WORTH, 100),
}


def value_map(
    ax: Axes,
    values: xr.DataArray,
    *,
    time: Any = None,
    gauges: Any = None,
    catchments: Any = None,
    cmap: Any = None,
    vmax: float | None = None,
) -> None:
    """One step, or the mean of several. The mean of `std` is still the error of one step."""
    title, label, *_ = LOOKS.get(str(values.name), LOOKS["rainfall"])
    if values.name == "exceedance":
        title = f"{title} {_one_threshold(values):g} mm"
        values = values.isel(threshold=0, missing_dims="ignore")
    values, when = at_time(values, time)
    if when:
        title = f"{title}, {when}"
    if "time" in values.dims:
        values = values.mean("time")
    coloured, crs = colour(ax, values, cmap, vmax)
    overlay(ax, crs, gauges, catchments)
    frame(ax, title, crs)
    colour_bar(ax, coloured, label)


def _one_threshold(chances: xr.DataArray) -> float:
    thresholds = np.atleast_1d(chances["threshold"].values)
    if len(thresholds) > 1:
        raise InputError(
            f"A map shows one amount's chance. Choose it: .sel(threshold={thresholds[0]:g})."
        )
    return float(thresholds[0])


def colour(ax: Axes, values: xr.DataArray, cmap: Any, vmax: float | None) -> tuple[Any, pyproj.CRS]:
    """Draw the values of one map, and give what was coloured and its CRS."""
    *_, colours, factor = LOOKS.get(str(values.name), LOOKS["rainfall"])
    if (crs := crs_of(values)) is None:
        raise CRSError("A map needs a CRS, and this has none. Set it with .rio.write_crs().")
    values = (values * factor).compute()
    known = values.values[np.isfinite(values.values)]
    if vmax is None:  # never 0, so that an all-dry map takes the palest colour
        vmax = (
            100 if values.name in ("probability", "exceedance") else known.max(initial=0.0) or 1.0
        )
    style = {"cmap": cmap or colours, "norm": Normalize(known.min(initial=0.0), vmax)}
    if "outline" in values.coords:
        coloured = _by_catchment(ax, values, style)
    elif values.ndim == 1 and {"x", "y"} <= set(values.coords):
        coloured = _at_points(ax, values, style)
    elif set(values.dims) == {"x", "y"}:
        coloured = _on_grid(ax, values, style)
    else:
        raise InputError(f"Values along {values.dims} make no map. They need an x and a y.")
    return coloured, crs


def _on_grid(ax: Axes, values: xr.DataArray, style: dict[str, Any]) -> Any:
    values = values.transpose("y", "x").sortby(["y", "x"])
    x, y = values["x"].values, values["y"].values
    size = np.r_[np.diff(x), np.diff(y), 1.0][0]  # for a grid that is one cell wide or high
    x, y = _edges(x, size), _edges(y, size)
    image = ax.pcolorfast(x, y, values.values, **style)
    ax.set(xlim=x[[0, -1]], ylim=y[[0, -1]])  # so that gauges far outside do not shrink the map
    return image


def _edges(centres: NDArray, size: float) -> NDArray:
    halves = np.diff(centres) / 2 if len(centres) > 1 else np.array([size / 2])
    return np.r_[centres[0] - halves[0], centres + np.r_[halves, halves[-1]][: len(centres)]]


def _at_points(ax: Axes, values: xr.DataArray, style: dict[str, Any]) -> Any:
    order = np.argsort(values.values)[: int(values.count())]  # the wettest on top
    xy = np.column_stack([values["x"].values, values["y"].values])[order]
    size = dot_size(len(xy))
    return dots(ax, xy, c=values.values[order], s=size, edgecolors=INK, **style)


def _by_catchment(ax: Axes, values: xr.DataArray, style: dict[str, Any]) -> Any:
    polygons = shapely.from_wkt(np.atleast_1d(values["outline"].values))
    order = np.argsort(-shapely.area(polygons))  # so that one inside another shows
    shapes = PatchCollection(map(patch_from_polygon, _simplified(polygons[order])), **style)
    shapes.set_array(np.atleast_1d(values.values)[order])
    ax.add_collection(shapes)
    names = () if "member" in values.coords else np.atleast_1d(values["catchment"].values)
    _outlines(ax, polygons, names)  # the maps of members are too small for names
    return shapes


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
        _outlines(ax, catchments.in_crs(crs), catchments.names if named else ())
    if gauges is not None:
        if isinstance(gauges, xr.DataArray):
            gauges = reporting_gauges(check_record(gauges))
        listed = read_point_layer(gauges)[0]
        xy = transform(listed.xy, listed.crs, crs)
        dots(ax, xy, c=INK, s=2 + dot_size(len(xy)) / 5, edgecolors="white", label="Gauges")


def reporting_gauges(rain: xr.DataArray) -> Points:
    """Those of a checked record that have a reading, or all if none has."""
    reported = np.atleast_2d(rain.notnull().values).any(axis=0)
    return Points.of_record(rain).take(np.flatnonzero(reported | ~reported.any()))


def _outlines(ax: Axes, polygons: NDArray, names: Collection[Any]) -> None:
    """With their names, where there is room for them."""
    rings = shapely.get_rings(shapely.get_parts(_simplified(polygons)))
    lines = [shapely.get_coordinates(ring) for ring in rings]
    width = 0.6 if len(polygons) <= _MANY else 0.3
    ax.add_collection(LineCollection(lines, colors=INK, linewidths=width, alpha=0.8, zorder=2))
    ax.autoscale_view()
    if has_room_for(names):
        middles = shapely.get_coordinates(shapely.point_on_surface(polygons))
        for name, middle in zip(names, middles, strict=True):
            annotate(ax, str(name), middle)


def has_room_for(names: Collection[Any]) -> bool:
    """Whether a map can carry these names of catchments. A lone one needs none."""
    lengths = [len(str(name)) for name in names]
    return len(names) > 1 and max(lengths) <= _LONGEST_NAME and sum(lengths) <= _MOST_LETTERS


def _simplified(polygons: NDArray) -> NDArray:
    """Without detail that is too fine to see."""
    west, south, east, north = shapely.total_bounds(polygons)
    return shapely.simplify(polygons, max(east - west, north - south) / 2000)


def annotate(ax: Axes, text: str, xy: NDArray, *, above: float = 0) -> None:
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
