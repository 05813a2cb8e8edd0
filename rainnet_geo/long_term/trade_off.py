"""Gauges against years: the designs that give one error in the long-term mean."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.limits import MAX_GAUGES
from rainnet_geo.design.quantities import (
    MOST_YEARS,
    bounded,
    lag_one,
    one_of,
    positive,
    variance_of,
    whole,
)
from rainnet_geo.design.wording import counted, figure
from rainnet_geo.long_term.distances import Distances
from rainnet_geo.long_term.outlines import one_area
from rainnet_geo.long_term.reduction import LAYOUTS, sampling_terms
from rainnet_geo.long_term.space_time import time_factor

_CURVES = (0.75, 1.0, 1.5, 2.0)  # times the target
_USUAL_TARGET = 0.05  # of the point variance, as in Rodríguez-Iturbe and Mejía's example


class Design(NamedTuple):
    """So many gauges for so many years, the error in mm, and the cost if costs were given."""

    n_gauges: int
    years: int
    std: float
    cost: float | None


@dataclass(frozen=True, eq=False)
class TradeOff:
    """`errors` holds `std (n_gauges, years)` in mm, `time_factor` (F1) and `space_factor` (F2).

    `curves` are the curves of equal error: for each `std`, of which `target_error` is one, the
    fewest `years` that each `n_gauges` needs. `elbow` and `cheapest` are None when the target
    cannot be reached, and `cheapest` also without costs. `characteristic_distance` is the mean
    distance in metres between two points of the area. `summary` is the answer in words.
    """

    target_error: float
    elbow: Design | None
    cheapest: Design | None
    curves: pd.DataFrame
    errors: xr.Dataset
    characteristic_distance: float
    summary: str

    def __str__(self) -> str:
        return self.summary


def trade_off(
    area: Any,
    variogram: Any,
    *,
    target_error: float | None = None,
    rho: float = 0.0,
    error_variance: float = 0.0,
    levels: Any = None,
    layout: str = "stratified",
    install_cost: float = 0.0,
    yearly_cost: float = 0.0,
    max_gauges: int = 200,
    max_years: int = 50,
) -> TradeOff:
    """How many gauges, for how long, give an area's long-term mean within `target_error` mm.

    The error variance of N gauges after T years is σ²·F1(T)·F2(N) (Rodríguez-Iturbe and Mejía
    1973, eq. 27), plus `error_variance` / (N·T). `variogram` describes a year's total and `rho`
    its correlation with the next. `levels` is the variogram of the long-term mean itself, where
    that differs from place to place; only more gauges reduce its part of the error.

    The target is a standard error, by default that of 5% of the point variance. The elbow (Bras
    and Colón, figures 10 to 14) is the design with the fewest gauges plus years: beyond it one
    more gauge saves no more than a year. Both costs are for one gauge.
    """
    variogram, rho = bounded(variogram), lag_one(rho)
    levels = None if levels is None else bounded(levels)
    one_of(layout, "layout=, --spread", LAYOUTS)
    noise = positive(error_variance, "error_variance=, --error-variance", or_zero=True)
    install = positive(install_cost, "install_cost=, --install-cost", or_zero=True)
    yearly = positive(yearly_cost, "yearly_cost=, --yearly-cost", or_zero=True)
    counts = np.arange(whole(max_gauges, "max_gauges=", most=MAX_GAUGES // 10)) + 1
    years = np.arange(whole(max_years, "max_years=, --years", most=MOST_YEARS)) + 1
    point = variance_of(variogram)
    usual = np.sqrt(_USUAL_TARGET * point)
    target = positive(
        usual if target_error is None else target_error, "target_error=, --target-error"
    )

    polygon = one_area(area)
    overall, event = sampling_terms(polygon, variogram, counts, layout)
    in_time, in_space = time_factor(years, rho), overall + event
    variance = point * np.outer(in_space, in_time) + noise / np.outer(counts, years)
    if levels is not None:
        unsampled = sampling_terms(polygon, levels, counts, layout)[1]
        variance += variance_of(levels) * unsampled[:, None]
    std = np.sqrt(variance)

    designs = [
        Design(n, t, float(std[n - 1, t - 1]), n * (install + yearly * t) or None)
        for n, t in _curve(std, target)
    ]
    elbow = min(designs, key=lambda design: design.n_gauges + design.years, default=None)
    priced = (design for design in designs if design.cost)
    cheapest = min(priced, key=lambda design: (design.cost, design.years), default=None)
    curves = [(times * target, *pair) for times in _CURVES for pair in _curve(std, times * target)]
    errors = xr.Dataset(
        {
            "std": (("n_gauges", "years"), std, {"units": "mm"}),
            "time_factor": ("years", in_time),
            "space_factor": ("n_gauges", in_space),
        },
        {"n_gauges": counts, "years": years},
    )
    return TradeOff(
        target,
        elbow,
        cheapest,
        pd.DataFrame(curves, columns=["std", "n_gauges", "years"]),
        errors,
        Distances.in_polygon(polygon).mean,
        _reached(target, elbow, cheapest) if elbow else _missed(target, std, point * overall, rho),
    )


def _curve(std: NDArray, error: float) -> list[tuple[int, int]]:
    """For each number of gauges that can reach the error, the fewest years."""
    reached = std <= error * (1 + 1e-9)
    return [(count, int(row.argmax()) + 1) for count, row in enumerate(reached, 1) if row.any()]


def _words(design: Design) -> str:
    return f"{counted(design.n_gauges, 'gauge')} for {counted(design.years, 'year')}"


def _reached(target: float, elbow: Design, cheapest: Design | None) -> str:
    answer = f"An error of {figure(target)} mm takes {_words(elbow)}, at the elbow of its curve."
    if cheapest is None:
        return answer
    cost = figure(cheapest.cost or 0)
    return f"{answer} The cheapest design is {_words(cheapest)}, which costs {cost}."


def _missed(target: float, std: NDArray, areal_variance: float, rho: float) -> str:
    """Why not. The area's own rain varies from year to year, however well it is measured."""
    gauges, years = std.shape
    within = f"{figure(target)} mm within {counted(years, 'year')}"
    floor = np.sqrt(areal_variance * time_factor(np.arange(MOST_YEARS) + 1, rho))
    if floor[:years].min() < target:
        return (
            f"An error of {within} takes more than {gauges} gauges, "
            f"which reach {figure(std.min())} mm. Allow a larger error or more years."
        )
    needed = int(np.argmax(floor < target)) + 1 if floor.min() < target else MOST_YEARS
    return (
        f"No number of gauges can reach an error of {within}: wet and dry years alone leave "
        f"{figure(floor[:years].min())} mm. It takes at least {needed:,} years."
    )
