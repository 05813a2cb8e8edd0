"""Maps of values: on a grid, at points, or by catchment."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from numpy.typing import NDArray
from shapely.plotting import patch_from_polygon

from rainnet_geo.errors import InputError
from rainnet_geo.plots import ground
from rainnet_geo.plots.calendar import Calendar
from rainnet_geo.plots.style import ERROR, INK, RAIN, WORTH

# Each variable's title, the label of its scale, its colours, and the factor to that label's unit.
LOOKS = {
    "rainfall": ("Rainfall", "Rainfall (mm)", RAIN, 1),
    "std": ("Error", "Standard error (mm)", ERROR, 1),
    "probability": ("Chance of rain", "Chance of rain (%)", "Blues", 100),
    "lower": ("Lower end of the interval", "Rainfall (mm)", RAIN, 1),
    "upper": ("Upper end of the interval", "Rainfall (mm)", RAIN, 1),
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
    title, label, colours, factor = LOOKS.get(str(values.name), LOOKS["rainfall"])
    crs, (values, when) = ground.crs_for_map(values), at_time(values, time)
    if when:
        title = f"{title}, {when}"
    if "time" in values.dims:
        values = values.mean("time")
    values = (values * factor).compute()
    if vmax is None and values.name == "probability":
        vmax = 100
    style = {"cmap": cmap or colours, "norm": ground.scale(values.values, vmax)}
    if "outline" in values.coords:
        coloured = _by_catchment(ax, values, style)
    elif values.ndim == 1 and {"x", "y"} <= set(values.coords):
        coloured = _at_points(ax, values, style)
    elif set(values.dims) == {"x", "y"}:
        coloured = _on_grid(ax, values, style)
    else:
        raise InputError(f"Values along {values.dims} make no map. They need an x and a y.")
    ground.overlay(ax, crs, gauges, catchments)
    ground.frame(ax, title, crs)
    ground.colour_bar(ax, coloured, label)


def at_time(values: Any, time: Any) -> tuple[Any, str]:
    """The step at `time`, or the steps in a longer period or a slice, and that in words."""
    if "time" not in values.coords and time is None:
        return values, ""
    if "time" not in values.dims and time is not None:
        raise InputError("This has only one step, so there is no time to choose. Leave out time=.")
    calendar = Calendar.of(_times(values))
    if time is not None:
        try:
            values = values.sel(time=time)
        except (KeyError, TypeError, ValueError):
            values = values.isel(time=[])
    if not len(chosen := _times(values)):
        raise InputError(f"There is no step at {time!r}. The steps run from {calendar.period}.")
    if len(chosen) == 1:
        return values, calendar.when(chosen[0])
    return values, f"mean of {calendar.count(len(chosen))}"


def _times(values: xr.DataArray | xr.Dataset) -> pd.Index:
    return (values if "time" in values.dims else values.expand_dims("time")).get_index("time")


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
    size = ground.dot_size(len(xy))
    return ground.dots(ax, xy, c=values.values[order], s=size, edgecolors=INK, **style)


def _by_catchment(ax: Axes, values: xr.DataArray, style: dict[str, Any]) -> Any:
    polygons = shapely.from_wkt(np.atleast_1d(values["outline"].values))
    order = np.argsort(-shapely.area(polygons))  # so that one inside another shows
    shapes = PatchCollection(map(patch_from_polygon, ground.simplified(polygons[order])), **style)
    shapes.set_array(np.atleast_1d(values.values)[order])
    ax.add_collection(shapes)
    ground.outlines(ax, polygons, np.atleast_1d(values["catchment"].values))
    return shapes
