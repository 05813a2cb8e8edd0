"""Validation by class of amount or distance."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rainnet_geo.errors import InputError
from rainnet_geo.estimate.validation import Validation
from rainnet_geo.plots.style import BLUE, INK, ORANGE, chart

_CLASSES = {
    "amount": "Reading",
    "distance": "Distance to the nearest gauge",
    "estimate": "Estimate",
}


def errors(ax: Axes, validation: Validation, by: str) -> None:
    """The RMSE in each class, of the method and of inverse distance weighting."""
    scores = validation.scores[validation.scores["by"] == by]
    methods = scores.groupby("method", sort=False)
    height = 0.8 / len(methods)
    for index, (method, rows) in enumerate(methods):
        places = np.arange(len(rows)) + (index + 0.5) * height - 0.4
        colour = ORANGE if method == "idw" else BLUE
        ax.barh(places, rows["rmse"], height, color=colour, label=method)
    _classes(ax, rows, f"Error by {by}", "Root mean square error (mm)")
    ax.legend(frameon=False, loc="upper right", ncols=2, fontsize="small")


def coverage(ax: Axes, validation: Validation) -> None:
    """By class of the estimate: by the reading, even perfect intervals fail at the extremes."""
    scores = validation.scores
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


def _classes(ax: Axes, rows: pd.DataFrame, title: str, label: str) -> None:
    """Each class with its number of readings, so that a thin one is seen to be thin."""
    chart(ax, title, label, f"{_CLASSES[rows['by'].iloc[0]]} (and cases)", grid="x")
    names = [f"{row.group} ({row.n:,})" for row in rows.itertuples()]
    ax.set_yticks(np.arange(len(rows)), names, fontsize="small")
    ax.set_ylim(len(rows) - 0.4, -1.4)  # with a row to spare for the legend
