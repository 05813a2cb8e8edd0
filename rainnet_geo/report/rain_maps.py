"""The report's maps of rain, which share their look and the numbers that stand for long names."""

from dataclasses import replace

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from rasterio.features import geometry_mask

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.plots import maps
from rainnet_geo.report.outcome import Outcome
from rainnet_geo.report.section import Picture

_DRY = 0.1  # mm: the least that a gauge commonly reads
_UNMAPPED = "#dde1e5"
_PALEST = 0.08  # along the ramp: the first colour that is plainly not white
_EVEN = 0.5  # of the top: a map that is all above it would be one dark patch on a scale from zero


def rain_map(
    outcome: Outcome,
    title: str,
    caption: str,
    values: xr.DataArray,
    *,
    readings: xr.DataArray | None = None,
    top: float | None = None,
    named: bool = False,
) -> Picture:
    """Of rainfall or its `std`, up to `top`. The gauges that have `readings` are dots."""
    bottom = 0.0 if top else float(values.min().fillna(0))
    top = top or top_of_scale(outcome, values)
    has_dry = values.name != "std" and top > 10 * _DRY and bool((values < _DRY).any())
    if has_dry:
        caption += f" White is under {_DRY:g} mm."
    if values.isnull().any():
        caption += " Grey is not mapped."
    if (values > 1.05 * top).any():
        caption += " The darkest colour also stands for anything above the scale."

    def draw(ax: Axes) -> None:
        ramp = matplotlib.colormaps[maps.LOOKS[str(values.name)][2]]
        colours = ListedColormap(ramp(np.linspace(_PALEST, 1, 128))).with_extremes(under="white")
        gauges = None if readings is None else maps.reporting_gauges(readings)
        maps.value_map(ax, values, cmap=colours, vmax=top)
        areas = as_on_maps(outcome.study.catchments)
        maps.overlay(ax, outcome.grid.crs, gauges, areas, named=named)
        ax.set_facecolor(_UNMAPPED)
        if has_dry:
            ax.images[0].set_clim(vmin=_DRY)
        elif _EVEN * top < bottom < 0.99 * top:
            ax.images[0].set_clim(vmin=0.99 * bottom)

    return Picture(title, caption, draw, outcome.grid)


def top_of_scale(outcome: Outcome, values: xr.DataArray) -> float:
    """The catchments set the scale, and not the sea or a far corner of the grid."""
    grid, catchments = outcome.grid, outcome.study.catchments
    outside = geometry_mask(catchments.in_crs(grid.crs), grid.shape, grid.affine, all_touched=True)
    return float(np.fmax.reduce(values.values[~outside], initial=0)) or 1.0


def as_on_maps(catchments: Catchments) -> Catchments:
    """With numbers for names, if only those fit."""
    numbers = np.arange(1, len(catchments) + 1).astype(str).astype(object)
    if maps.has_room_for(catchments.names) or not maps.has_room_for(numbers):
        return catchments
    return replace(catchments, names=numbers)
