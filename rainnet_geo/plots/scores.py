"""Validation by class of amount or distance, and how reliable its chances are."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from rainnet_geo.errors import InputError
from rainnet_geo.estimate.scores import Classes
from rainnet_geo.estimate.targets import read_thresholds
from rainnet_geo.estimate.validation import Validation
from rainnet_geo.geostat.distribution import Distribution, least_rain
from rainnet_geo.plots.style import BLUE, GREY, INK, ORANGE, RED, chart

_FEWEST_CASES = 20  # in a tenth of chance; with fewer, its frequency is mostly luck
_RIVALS = {"idw": ORANGE, "gauges alone": GREY, "background alone": RED}
_CLASSES = {
    "amount": "Reading",
    "distance": "Distance to the nearest gauge",
    "estimate": "Estimate",
}


def errors(ax: Axes, validation: Validation, by: str) -> None:
    """The RMSE in each class, of the method and of what it is set beside."""
    scores = validation.scores[validation.scores["by"] == by]
    methods = scores.groupby("method", sort=False)
    height = 0.8 / len(methods)
    for index, (method, rows) in enumerate(methods):
        places = np.arange(len(rows)) + (index + 0.5) * height - 0.4
        ax.barh(places, rows["rmse"], height, color=_RIVALS.get(method, BLUE), label=method)
    _classes(ax, rows, f"Error by {by}", "Root mean square error (mm)")
    ax.set_ylim(top=-0.4 - np.ceil(len(methods) / 2))  # a row for each line of the legend
    ax.legend(frameon=False, loc="upper right", ncols=2, fontsize="small", columnspacing=1)


def coverage(ax: Axes, validation: Validation) -> None:
    """By class of the estimate: by the reading, even perfect intervals fail at the extremes."""
    scores = validation.scores
    scores = scores[scores["method"] == scores["method"].iloc[0]]
    rows = scores[(scores["by"] == "estimate") & scores["coverage"].notna()]
    if rows.empty:
        raise InputError(
            f"The method {scores['method'].iloc[0]} has no intervals, and so no coverage. "
            "Plot the kind 'amount' or 'distance'."
        )
    level = 100 * validation.predictions.attrs["level"]
    ax.axvline(level, color=INK, linestyle="--", linewidth=1, label=f"The aim, {level:g}%")
    ax.plot(100 * rows["coverage"], np.arange(len(rows)), "o", color=BLUE, clip_on=False)
    _classes(ax, rows, "How often intervals held", "Readings inside their interval (%)")
    ax.set_xlim(max(min(100 * rows["coverage"].min() - 5, level - 30), 0), 100)
    ax.legend(frameon=False, loc="upper left", fontsize="small")


def reliability(ax: Axes, validation: Validation, *, above: Any = None) -> None:
    """How often withheld readings passed an amount, by tenths of the chance that they would."""
    found = validation.predictions
    if "std" not in found:
        raise InputError(
            f"The method {found.attrs['method']} has no errors, and so no chances. Plot the kind "
            "'amount' or 'distance'."
        )
    tables = {str(name): np.atleast_2d(values) for name, values in found.items()}
    step, gauge = np.isfinite(tables["rainfall"]).nonzero()
    cases = {name: table[step, gauge] for name, table in tables.items()}
    least = 0.0 if "completeness" in found.coords else least_rain(tables["observed"])[step, 0]
    local, read = Distribution.of(cases, least), cases["observed"].astype(np.float32)
    ax.plot([0, 100], [0, 100], color=INK, linestyle="--", linewidth=1, label="The aim")
    amounts = _usual_amounts(read) if above is None else read_thresholds(above)
    for amount, colour in zip(amounts, cycle((BLUE, ORANGE, RED, GREY))):
        chance = local.exceedance(amount)
        tenths = Classes(np.minimum(10 * chance, 9).astype(int), [*"0123456789"])
        enough = tenths.counts >= _FEWEST_CASES
        x, y = (100 * tenths.mean(v)[enough] for v in (chance, read > np.float32(amount)))
        ax.plot(x, y, "o-", color=colour, markersize=4, label=f"More than {amount:g} mm")
    chart(
        ax,
        "How often chances came true",
        "Chance (%)",
        "Readings above the amount (%)",
        grid="both",
    )
    ax.set(xlim=(0, 100), ylim=(0, 100))
    ax.legend(frameon=False, loc="upper left", fontsize="small")


def _usual_amounts(readings: NDArray) -> tuple[float, ...]:
    """Middling, heavy and very heavy rain, to one digit."""
    wet = readings[readings > 0]
    amounts = np.quantile(wet, [0.5, 0.8, 0.95]) if len(wet) else [0]
    return tuple(dict.fromkeys(float(f"{amount:.1g}") for amount in amounts))


def _classes(ax: Axes, rows: pd.DataFrame, title: str, label: str) -> None:
    """Each class with its number of readings, so that a thin one is seen to be thin."""
    chart(ax, title, label, f"{_CLASSES[rows['by'].iloc[0]]} (and cases)", grid="x")
    names = [f"{row.group} ({row.n:,})" for row in rows.itertuples()]
    ax.set_yticks(np.arange(len(rows)), names, fontsize="small")
    ax.set_ylim(len(rows) - 0.4, -1.4)  # with a row to spare for the legend
