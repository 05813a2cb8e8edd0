"""Answers of network design: the error against the gauges, their map, and gauges against years."""

from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import LogLocator

from rainnet_geo.data.crs import parse_crs
from rainnet_geo.design.wording import counted, figure
from rainnet_geo.errors import InputError
from rainnet_geo.plots import maps
from rainnet_geo.plots.style import BLUE, GREY, INK, ORANGE, RED, chart, one_catchment, whole_ticks

if TYPE_CHECKING:
    from rainnet_geo.long_term.trade_off import TradeOff

_FEW = 30  # gauges, beyond which a curve needs a logarithmic axis
_NUMBERED = 10  # gauges that carry their rank on a map; more would overlap


def curve(ax: Axes, table: gpd.GeoDataFrame, *, catchment: Any = None) -> None:
    """The error left by the gauges up to each rank."""
    table, of = _one_ranking(table, catchment)
    count, error = table["rank"].to_numpy(), table["std_after"].to_numpy()
    ratio = table["relative_error"].to_numpy()[-1:]
    today = error[-1:] / np.where(ratio > 0, ratio, np.nan)
    if _are_new(table) or _are_closed(table):
        count, error = np.r_[np.zeros(len(today)), count], np.r_[today, error]
    ax.plot(count, error, "o-" if len(count) <= _FEW else "-", color=BLUE, markersize=4)
    if np.isfinite(today).any():
        label = f"Today's network: {figure(today[0])} mm"
        ax.axhline(today[0], color=GREY, linestyle="--", linewidth=1, label=label)
        ax.legend(frameon=False, loc="best", fontsize="small")
    counting = "Gauges added" if _are_new(table) else "Gauges used, the best first"
    counting = "Gauges closed" if _are_closed(table) else counting
    chart(ax, f"Error against gauges{of}", counting, "Error in a wet step (mm)")
    ax.set_ylim(0, ax.get_ylim()[1] * 1.05)
    _count_axis(ax, count)


def site_map(
    ax: Axes,
    table: gpd.GeoDataFrame,
    *,
    catchment: Any = None,
    gauges: Any = None,
    catchments: Any = None,
) -> None:
    """The first in the ranking are the darkest and largest, and carry their rank."""
    table, of = _one_ranking(table, catchment)
    table = table.sort_values("rank", ascending=False)
    crs, xy, rank = parse_crs(table.crs), table.get_coordinates().to_numpy(), table["rank"]
    maps.overlay(ax, crs, gauges, catchments, named=False)
    if _are_new(table):
        new_sites(ax, xy)
    else:
        size = maps.dot_size(len(xy)) * np.where(rank <= _NUMBERED, 2, 1)
        scale = Normalize(1, max(rank.max(), 2))
        coloured = maps.dots(ax, xy, c=rank, s=size, cmap="viridis", norm=scale, edgecolors=INK)
        bar = maps.colour_bar(ax, coloured, "Rank")
        bar.ax.invert_yaxis()
        bar.set_ticks(np.unique(np.linspace(1, rank.max(), 5).round()))
    for place, number in zip(xy[-_NUMBERED:], rank[-_NUMBERED:], strict=True):
        maps.annotate(ax, str(number), place, above=13 if _are_new(table) else 9)
    title = "Gauges to close, in order" if _are_closed(table) else "Gauges by rank"
    maps.frame(ax, f"{'New sites' if _are_new(table) else title}{of}", crs)


def new_sites(ax: Axes, xy: np.ndarray) -> None:
    maps.dots(ax, xy, marker="*", s=170, c=ORANGE, edgecolors=INK, linewidths=0.8, zorder=5)


def gauges_against_years(ax: Axes, plan: TradeOff) -> None:
    """Curves of equal error in the long-term mean, with the target's elbow."""
    if plan.curves.empty:
        raise InputError(f"No design comes near the target, so there is no curve. {plan.summary}")
    dashes = iter([":", "--", "-."])
    for std, designs in plan.curves.groupby("std"):
        style: dict[str, Any] = {"color": BLUE, "linewidth": 2, "label": "mm, the target"}
        if not np.isclose(std, plan.target_error):
            style = {"color": GREY, "linestyle": next(dashes), "label": "mm"}
        style["label"] = f"{figure(std)} {style['label']}"
        ax.plot(designs["n_gauges"], designs["years"], **style)
    marked = (("Elbow", plan.elbow, "o", RED), ("Cheapest", plan.cheapest, "x", INK))
    for name, design, marker, colour in marked:
        if design:
            label = f"{name}: {counted(design.n_gauges, 'gauge')}, {counted(design.years, 'year')}"
            ax.plot(design.n_gauges, design.years, marker, color=colour, label=label)
    chart(ax, "Equal error in the long-term mean", "Gauges", "Years of record")
    ax.set_ylim(bottom=0)
    whole_ticks(ax.yaxis)
    _count_axis(ax, plan.curves["n_gauges"].to_numpy())
    ax.legend(frameon=False, loc="best", fontsize="small")


def _are_new(table: gpd.GeoDataFrame) -> bool:
    """Only gauges that exist have a kriging weight."""
    return "weight" not in table


def _are_closed(table: gpd.GeoDataFrame) -> bool:
    return "std_rise" in table


def _one_ranking(table: gpd.GeoDataFrame, catchment: Any) -> tuple[gpd.GeoDataFrame, str]:
    """The table, or one catchment's part of a ranking by catchment, and an ending for its title."""
    if "catchment" not in table:
        if catchment is not None:
            raise InputError(
                "This ranking is for all the catchments together. For one of them, rank with "
                "by_catchment=True."
            )
        return table.sort_values("rank"), ""
    name = one_catchment(table["catchment"].unique(), catchment)
    return table[table["catchment"] == name].sort_values("rank"), f": {name}"


def _count_axis(ax: Axes, counts: np.ndarray) -> None:
    if counts.max(initial=0) <= _FEW or counts.min() < 1:
        whole_ticks(ax.xaxis)
        return
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if counts.max() < 1000 else (1,)))
    ax.xaxis.set(major_formatter="{x:,.10g}", minor_formatter="")
