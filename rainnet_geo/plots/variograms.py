"""How rainfall differs with distance: the variogram and Seo's correlograms, over the readings'."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rainnet_geo.data.record import Record, check_record
from rainnet_geo.geostat.variogram import Variogram, correlation
from rainnet_geo.methods.model import RainModel, plane_of
from rainnet_geo.methods.seo.correlograms import experimental_correlograms
from rainnet_geo.methods.training import Training
from rainnet_geo.plots.style import BLUE, INK, ORANGE, chart

_DISTANCE = "Distance between gauges (km)"
_UNBOUNDED_REACH = 100_000.0  # metres shown of a variogram that has no range


def variogram(ax: Axes, model: RainModel | Variogram, *, rain: Any = None) -> None:
    """The readings' points are in mm² for a step of their mean variance, whatever the curve."""
    curve = model.variogram if isinstance(model, RainModel) else model
    reach = 3 * curve.range if curve.range else _UNBOUNDED_REACH
    training = _training(model, rain)
    if training is not None and not training.is_scant:
        found = training.experimental
        variance = np.nanvar(training.steps.values[training.telling], axis=1).mean()
        points = found.distance / 1000, found.semivariance * variance
        ax.plot(*points, "o", color=INK, markersize=4, label="Record", zorder=3)
        reach = 1.05 * found.distance.max()
    distance = np.linspace(reach / 1e6, reach, 200)
    label = f"{curve.kind.capitalize()} curve"
    if curve.ratio < 1:
        label += f", along {curve.angle % 180:.0f}°"
    ax.plot(distance / 1000, curve(distance), color=BLUE, label=label)
    if curve.ratio < 1:
        ax.plot(distance / 1000, curve(distance / curve.ratio), "--", color=BLUE, label="Across it")
    chart(ax, "Variogram", _DISTANCE, "Semivariance (mm²)")
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.set(xlim=(0, reach / 1000), ylim=(0, None))
    ax.legend(frameon=False, loc="lower right", fontsize="small")


def correlograms(ax: Axes, model: RainModel, *, rain: Any = None) -> None:
    curves = (model.indicator, model.conditional)
    looks = (("Whether it rains", ORANGE, "s", "--"), ("How much, where it does", BLUE, "o", "-"))
    reach = 3 * max(curve.range or 0 for curve in curves)
    training = _training(model, rain)
    if training is not None and not training.is_scant:
        found = experimental_correlograms(training.steps.values, training.xy)
        for points, (_, colour, marker, _) in zip(found, looks, strict=True):
            ax.plot(points.distance / 1000, points.correlation, marker, color=colour, markersize=4)
        reach = 1.05 * max(points.distance.max(initial=0) for points in found) or reach
    distance = np.linspace(reach / 1e6, reach, 200)
    for curve, (label, colour, _, line) in zip(curves, looks, strict=True):
        ax.plot(distance / 1000, correlation(curve, distance), line, color=colour, label=label)
    chart(ax, "Correlograms", _DISTANCE, "Correlation")
    ax.set(xlim=(0, reach / 1000), ylim=(min(ax.get_ylim()[0], 0), 1))
    ax.legend(frameon=False, loc="upper right", fontsize="small")


def _training(model: RainModel | Variogram, rain: Any) -> Training | None:
    if rain is None or isinstance(rain, Training):
        return rain
    return Training.of(
        Record.of(check_record(rain), plane_of(model) if isinstance(model, RainModel) else None)
    )
