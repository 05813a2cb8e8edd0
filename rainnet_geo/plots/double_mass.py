"""Double-mass curves, with their breaks."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rainnet_geo.errors import InputError, listing
from rainnet_geo.plots.style import BLUE, GREY, INK, ORANGE, RED, as_typed, chart
from rainnet_geo.quality.double_mass import Breaks

_COLOURS = (BLUE, RED, "#009e73", ORANGE, "#cc79a7", INK)  # Okabe and Ito's, one for each gauge
_PANELS, _IN_A_ROW = 12, 3  # of a sheet, which then prints legibly on one page
_NAMED = 6  # breaks in a legend, which then leaves room for the curves
_UNBROKEN: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 0.9, "zorder": 1}


def curves(ax: Axes, breaks: Breaks, *, gauges: Any = None) -> None:
    """Each gauge's running total against its neighbours'. A sound one stays on the diagonal."""
    _draw(ax, breaks, gauges, "reference", "own")
    ax.axline((0, 0), slope=1, **_UNBROKEN)
    chart(
        ax, "Double-mass curves", "Total by its neighbours (mm)", "Gauge's total (mm)", grid="both"
    )
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.locator_params(nbins=5)


def residuals(ax: Axes, breaks: Breaks, *, gauges: Any = None) -> None:
    """How far each curve is from the diagonal, by date, which shows a small break better."""
    _draw(ax, breaks, gauges, "time", "residual")
    ax.axhline(0, **_UNBROKEN)
    chart(ax, "Residual mass curves", "", "Gauge's total less its neighbours' (mm)")


def sheet(breaks: Breaks) -> Figure:
    """A panel for each gauge, or for those with the clearest breaks where there are many."""
    names = _by_clearness(breaks)[:_PANELS]
    columns = min(len(names), _IN_A_ROW)
    rows = -(-len(names) // columns)
    figure = Figure((4.2 * columns, 3.6 * rows), layout="constrained")
    for number, name in enumerate(names, 1):
        ax = figure.add_subplot(rows, columns, number)
        curves(ax, breaks, gauges=name)
        ax.set_title("")
    return figure


def _by_clearness(breaks: Breaks) -> list[str]:
    """The gauges that have a curve, from the clearest break to none."""
    assert breaks.curves is not None
    drawn = breaks.curves.ids[np.isfinite(breaks.curves.reference).any(axis=1)]
    if not len(drawn):
        raise InputError("No gauge has a double-mass curve, which takes two years beside another.")
    return list(dict.fromkeys([*breaks.sort_values("p_value")["gauge"], *drawn]))


def _draw(ax: Axes, breaks: Breaks, gauges: Any, x: str, y: str) -> None:
    """Two columns of each gauge's `_running_totals`, with a dot at each break."""
    known = _by_clearness(breaks)
    if gauges is None:
        gauges = known[: min(breaks["gauge"].nunique() or len(known), len(_COLOURS))]
    names = [str(name) for name in np.atleast_1d(gauges)]
    if not names or not set(names) <= set(known):
        raise InputError(f"Give gauges= the ids of gauges that have a curve: {listing(known)}.")
    lines, labels = [], []
    for number, name in enumerate(names):
        own = breaks[breaks["gauge"] == name].sort_values("time")
        table, colour = _running_totals(breaks, name), _COLOURS[number % len(_COLOURS)]
        lines += ax.plot(table[x], table[y], color=colour, linewidth=1.4)
        bends = table.iloc[table["time"].searchsorted(own["time"])]
        ax.plot(bends[x], bends[y], "o", color=colour, markersize=5, markeredgecolor="white")
        changes = [f"× {row.factor:.2f} from {row.time.year}" for row in own.itertuples()]
        said = listing(changes, _NAMED // len(names) or 1).replace(", ", ",\n") or "no break"
        labels.append(f"{name}: {said}")
    legend = ax.legend(lines, labels, frameon=False, fontsize="small")
    for text in legend.get_texts():
        text.set(**as_typed(labels))


def _running_totals(breaks: Breaks, name: str) -> pd.DataFrame:
    """Before each period. The reference is on the level that the gauge had before any break."""
    assert breaks.curves is not None
    table = breaks.curves.of_gauge(list(breaks.curves.ids).index(name))
    dates = breaks.loc[breaks["gauge"] == name, "time"]
    own, reference = (table[table.index < dates.min()] if len(dates) else table).sum()
    table["reference"] *= own / reference if own and reference else 1
    table = (table.cumsum() - table).rename_axis("time").reset_index()
    return table.assign(residual=table["own"] - table["reference"])
