"""An ensemble's members side by side, and the spread of a catchment's."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from rainnet_geo.plots import maps, series
from rainnet_geo.plots.calendar import at_time
from rainnet_geo.plots.style import as_typed

_MOST_SHOWN = 6  # members; more would be too small to read in a figure of the usual size
_TOP_OF_SCALE = 0.999  # the share of wet values below it, so that one downpour pales no map
_QUANTILES = {
    "lower": 0.05,
    "quarter": 0.25,
    "rainfall": 0.5,
    "three_quarters": 0.75,
    "upper": 0.95,
}


def side_by_side(
    ax: Axes,
    members: xr.DataArray,
    *,
    time: Any = None,
    gauges: Any = None,
    catchments: Any = None,
    cmap: Any = None,
    vmax: float | None = None,
) -> None:
    """The first members on one scale. They share the place of `ax`, which keeps the first."""
    members, when = at_time(members.isel(member=slice(_MOST_SHOWN)), time)
    members = (members.mean("time") if "time" in members.dims else members).compute()
    members = members.drop_vars("time", errors="ignore").transpose("member", ...)
    wet = members.values[members.values > 0]
    vmax = vmax or (float(np.quantile(wet, _TOP_OF_SCALE)) if len(wet) else 1.0)
    is_tall = "x" in members.coords and np.ptp(members["y"].values) > 2 * np.ptp(
        members["x"].values
    )
    panels = _panels(ax, len(members), is_tall)
    for panel, member in zip(panels, members, strict=True):
        coloured, crs = maps.colour(panel, member, cmap, vmax)
        maps.overlay(panel, crs, gauges, catchments, named=False)
        maps.frame(panel, "", crs)
        panel.set(xlabel="", ylabel="", xticks=[], yticks=[])
        panel.set_title(f"Member {member['member'].item()}", fontsize="small")
    label = ", ".join(filter(None, ["Rainfall (mm)", when]))
    beyond = "max" if (wet > vmax).any() else "neither"
    bar = ax.figure.colorbar(coloured, ax=panels, extend=beyond, location="bottom", aspect=40)
    bar.set_label(label, **as_typed([label]))


def fan(ax: Axes, members: xr.DataArray, *, catchment: Any = None, time: Any = None) -> None:
    """One catchment's series: the members' median and ranges, and the first of them."""
    name, members = series.of_catchment(members, catchment, time)
    spread = _spread(members).assign(first=members.isel(member=0, drop=True))
    series.draw_series(ax, spread, name)


def intervals(ax: Axes, members: xr.DataArray, *, time: Any = None) -> None:
    series.intervals(ax, _spread(members), time=time)


def _spread(members: xr.DataArray) -> xr.Dataset:
    """NumPy's usual rule for quantiles would make the range of a few members too narrow."""
    one, axis = members.isel(member=0, drop=True), members.get_axis_num("member")
    found = np.quantile(members.values, [*_QUANTILES.values()], axis, method="weibull")
    spread = {name: one.copy(data=values) for name, values in zip(_QUANTILES, found, strict=True)}
    return xr.Dataset(spread, attrs={"level": 0.9, "centre": "Median"})


def _panels(ax: Axes, count: int, in_one_row: bool) -> list[Axes]:
    columns = count if in_one_row or count < 4 else -(-count // 2)
    place = ax.get_subplotspec()
    if place is None:
        west, south, east, north = ax.get_position().extents
        place = ax.figure.add_gridspec(left=west, bottom=south, right=east, top=north)[0]
    grid = place.subgridspec(-(-count // columns), columns)
    ax.set_subplotspec(grid[0])
    return [ax, *(ax.figure.add_subplot(grid[index]) for index in range(1, count))]
