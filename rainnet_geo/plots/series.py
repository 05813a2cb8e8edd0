"""Catchment means with their intervals, and the readings that a record has."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from rainnet_geo.data.intervals import Intervals
from rainnet_geo.data.steps import times_of
from rainnet_geo.design.wording import counted
from rainnet_geo.errors import InputError
from rainnet_geo.plots.calendar import Calendar, at_time, local_times
from rainnet_geo.plots.maps import colour_bar
from rainnet_geo.plots.style import BLUE, RED, as_typed, chart, one_catchment, whole_ticks

if TYPE_CHECKING:
    from rainnet_geo.long_term.mean import LongTermMean

_MOST_NAMED, _NAME_WIDTH = 25, 34  # lines of names that fit on an axis, and letters in a line
_MOST_COLUMNS = 600  # of the availability, about one for each pixel
_BAND: dict[str, Any] = {"color": BLUE, "alpha": 0.28, "linewidth": 0}


def series(ax: Axes, means: xr.Dataset, *, catchment: Any = None, time: Any = None) -> None:
    name, means = of_catchment(means, catchment, time)
    draw_series(ax, means, name)


def of_catchment(means: Any, catchment: Any, time: Any) -> tuple[Any, Any]:
    """The catchment's name, and its steps within `time`."""
    name = one_catchment(np.atleast_1d(means["catchment"].values), catchment)
    means = at_time(means.sel(catchment=name) if "catchment" in means.dims else means, time)[0]
    if means.sizes.get("time", 1) < 2:
        raise InputError("A series needs several steps. For one, plot the kind 'intervals'.")
    return name, means.sortby("time")


def draw_series(ax: Axes, means: xr.Dataset, name: Any) -> None:
    """Each step is level over its interval, and steps that are absent are blank.

    Members bring their middle half, and the `first` of them.
    """
    table, steps = means.reset_coords(drop=True).to_dataframe(), Intervals.of(means)
    calendar = Calendar.of(table.index)
    steps = None if steps is None or steps.start.hasnans else steps
    # Storms and seasons are not as long as the time from one to the next.
    apart = steps and "span" in means.coords and not (steps.end[:-1] == steps.start[1:]).any()
    x, table = _as_stairs(table, steps)
    if "lower" in table and table["lower"].notna().any():
        ax.fill_between(x, table["lower"], table["upper"], label=_interval(means), **_BAND)
    width = 1.2 if len(table) < 400 else 0.6
    if "first" in table:
        half: Any = _BAND | {"alpha": 0.5, "label": "Middle half"}
        ax.fill_between(x, table["quarter"], table["three_quarters"], **half)
        ax.plot(x, table["first"], color=RED, linewidth=width / 2, label="One member", zorder=3)
    ax.plot(x, table["rainfall"], color=BLUE, linewidth=width, label=_centre(means))
    chart(ax, str(name), "", "Rainfall (mm)" if apart else f"Rainfall (mm per {calendar.length})")
    ax.margins(x=0)
    ax.set_ylim(0, ax.get_ylim()[1] * 1.12)
    tight: Any = {
        "borderaxespad": 0.1,
        "columnspacing": 0.8,
        "handlelength": 1,
        "handletextpad": 0.4,
    }
    ax.legend(frameon=False, loc="upper left", ncols=4, fontsize="small", **tight)
    if steps is not None:
        ticks = AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks))


def intervals(ax: Axes, means: xr.Dataset, *, time: Any = None) -> None:
    """Every catchment's rainfall in one step, the wettest at the top."""
    means, when = at_time(means, time)
    if means.sizes.get("time", 1) > 1:
        raise InputError("Intervals are of one step, and cannot be averaged. Choose one (time=).")
    means = means if "catchment" in means.dims else means.expand_dims("catchment")
    table = means.isel(time=0, missing_dims="ignore").to_dataframe().sort_values("rainfall")
    rows = np.arange(len(table), 0, -1)
    named = _name_rows(ax, rows, table.index)
    if "lower" in table and table["lower"].notna().any():
        band: Any = _BAND | {"linewidth": np.clip(150 / len(table), 1, 7), "alpha": 0.35}
        ax.hlines(rows, table["lower"], table["upper"], label=_interval(means), **band)
    size = 5 if named else 2
    ax.plot(table["rainfall"], rows, "o", color=BLUE, markersize=size, label=_centre(means))
    title = ", ".join(filter(None, ["Rainfall by catchment", when]))
    chart(ax, title, "Rainfall (mm)", "" if named else "Catchments, from the wettest", grid="x")
    ax.set(xlim=(0, None), ylim=(len(table) + 0.7, 0.3))
    ax.legend(frameon=False, loc="best", fontsize="small")


def running_mean(ax: Axes, found: LongTermMean, *, catchment: Any = None) -> None:
    """The long-term mean as each year is added, or only its error where there are no readings."""
    name = one_catchment(found.catchments["catchment"], catchment)
    table = found.running[found.running["catchment"] == name]
    if found.totals is None:
        ax.plot(table["year"], table["std"], color=BLUE)
        chart(ax, str(name), "Years of record", "Standard error of the long-term mean (mm)")
        ax.set_ylim(bottom=0)
    else:
        mean, std = table["rainfall"], table["std"]
        ax.fill_between(table["year"], mean - std, mean + std, label="± standard error", **_BAND)
        ax.plot(table["year"], mean, color=BLUE, label="Estimate")
        chart(ax, str(name), "With the readings up to", "Long-term mean (mm)")
        ax.legend(frameon=False, fontsize="small")
    whole_ticks(ax.xaxis)


def availability(ax: Axes, rain: xr.DataArray) -> None:
    """A row for each gauge, in order of opening. Columns are the record's steps, side by side."""
    if times_of(rain) is None:
        raise InputError("One event has no availability in time. Plot the kind 'map'.")
    reported = rain.notnull().transpose("time", ...).sortby("time")
    times, present = local_times(reported), reported.values
    opened = np.where(present.any(axis=0), present.argmax(axis=0), len(times))
    order = np.lexsort([-present.sum(axis=0), opened])
    columns = np.array_split(present[:, order], min(len(times), _MOST_COLUMNS))
    shares = 100 * np.array([column.mean(axis=0) for column in columns]).T
    extent = (-0.5, len(times) - 0.5, len(order) + 0.5, 0.5)
    image = ax.imshow(shares, cmap="Blues", vmin=0, vmax=100, extent=extent, aspect="auto")
    calendar = Calendar.of(times)
    title = f"Readings of {counted(len(order), 'gauge')} in {calendar.count(len(times))}"
    chart(ax, title, "", "Gauges, in order of first reading", grid=None)
    ticks = np.unique(np.linspace(0, len(times) - 1, 3).round().astype(int))
    ax.set_xticks(ticks, [_tick(times[tick], calendar) for tick in ticks])
    _name_rows(ax, np.arange(len(order)) + 1, reported.get_index(reported.dims[1])[order])
    colour_bar(ax, image, "Steps with a reading (%)")


def _name_rows(ax: Axes, rows: NDArray, labels: pd.Index) -> bool:
    """Name the rows if there is room, and else number them."""
    names = [textwrap.fill(name, _NAME_WIDTH) for name in map(str, labels)]
    lines = max(name.count("\n") + 1 for name in names)
    if room := lines * len(names) <= _MOST_NAMED:
        ax.set_yticks(rows, names, **as_typed(names))
    else:
        ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return room


def _centre(means: xr.Dataset) -> str:
    return means.attrs.get("centre", "Estimate")


def _interval(means: xr.Dataset) -> str:
    level = means.attrs.get("level")
    return f"{100 * level:g}% interval" if level else "Interval"


def _as_stairs(table: pd.DataFrame, steps: Intervals | None) -> tuple[Any, pd.DataFrame]:
    """Each row at the start and the end of its step, and a blank one before a jump in time."""
    if steps is None:
        labels = table.index
        return labels if labels.dtype.kind in "iuf" else np.arange(len(table)), table
    starts, ends = (steps.clock.local(times).to_numpy() for times in (steps.start, steps.end))
    follows = np.r_[steps.end[:-1] == steps.start[1:], False]
    rows = np.repeat(np.arange(len(table))[:, None], 3, axis=1)
    rows[:, 2] = -1
    kept = np.column_stack([np.ones((len(table), 2), dtype=bool), ~follows])
    stairs = table.reset_index(drop=True).reindex(rows[kept])
    return np.column_stack([starts, ends, ends])[kept], stairs


def _tick(time: Any, calendar: Calendar) -> str:
    if not calendar.seconds:
        return str(time)
    if calendar.step in ("year", "month"):
        return f"{time:%Y}" if calendar.step == "year" else f"{time:%Y-%m}"
    return time.strftime("%Y-%m-%d\n%H:%M" if calendar.seconds < 86_400 else "%Y-%m-%d")
