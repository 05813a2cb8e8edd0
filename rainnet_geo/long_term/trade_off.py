"""Gauges against years: the designs that give one error in the long-term mean."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.options import Progress, picked, report
from rainnet_geo.design.wording import counted, figure, span
from rainnet_geo.errors import listing
from rainnet_geo.geostat.variogram import as_variogram
from rainnet_geo.long_term.inputs import bounded, one_area
from rainnet_geo.long_term.levels import Levels
from rainnet_geo.long_term.options import MOST_YEARS, TradeOffOptions, error_variance_of, lag_one
from rainnet_geo.long_term.reduction import Distances, space_factors
from rainnet_geo.long_term.space_time import RainfallProcess, time_factor, variance_of

_CURVES = (0.75, 1.0, 1.5, 2.0)  # times the target, for a curve below it and two above
_TARGET_OF_VARIANCE = 0.05  # of the point variance, as in Rodríguez-Iturbe and Mejía's example
_TARGET_OF_MEAN = 0.05  # the default error where the long-term mean is known: a round figure


class Design(NamedTuple):
    """So many gauges for so many years.

    Attributes
    ----------
    n_gauges : int
        How many gauges.
    years : int
        How long they run.
    std : float
        The standard error of the long-term mean in mm.
    cost : float or None
        What the design costs, if costs were given.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> design = rg.trade_off(3e10, "bessel:sill=54400,range=42735", target_error=40).elbow
    >>> design.n_gauges, design.years, round(design.std)
    (4, 15, 39)
    """

    n_gauges: int
    years: int
    std: float
    cost: float | None


@dataclass(frozen=True, eq=False)
class TradeOff:
    """What `trade_off` found.

    Attributes
    ----------
    target_error : float
        The standard error in mm that the designs reach.
    elbow : Design or None
        The design with the fewest gauges plus years, as `n_gauges`, `years`, `std` and `cost`.
        None if the target is out of reach.
    cheapest : Design or None
        The design of least cost. None if the target is out of reach, or no costs were given.
    curves : DataFrame
        The curves of equal error: for each `std`, of which `target_error` is one, the fewest
        `years` that each `n_gauges` needs.
    errors : Dataset
        `std (n_gauges, years)` in mm, `time_factor` (F1) and `space_factor` (F2).
    characteristic_distance : float
        The mean distance in metres between two points of the area.
    summary : str
        The answer in words, which `print` shows too.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> plan = rg.trade_off(3e10, "bessel:sill=54400,range=42735")
    >>> round(plan.errors["std"].sel(n_gauges=1, years=1).item())
    233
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
    """How many gauges, for how long, give an area's long-term mean within a target error.

    The error variance of N gauges after T years is σ²·F1(T)·F2(N) (Rodríguez-Iturbe and Mejía
    1973, eq. 27), plus `error_variance` / (N·T). The elbow (Bras and Colón, figures 10 to 14) is
    the design with the fewest gauges plus years: beyond it one more gauge saves no more than a
    year.

    Parameters
    ----------
    area : GeoDataFrame, path, shapely polygon or float
        One catchment; a bare polygon in planar metres; or the area of a square in m².
    variogram : Variogram or str
        A bounded variogram of a year's total, in mm² and metres.
    target_error : float, optional
        The standard error in mm. By default that of 5% of the variance at a point.
    rho : float, default 0
        The correlation of a year's total with the next, strictly between -1 and 1.
    error_variance : float, default 0
        The variance of a total's measurement error in mm².
    levels : Variogram or str, optional
        The variogram of the long-term mean itself, where that differs from place to place. Only
        more gauges reduce its part of the error.
    layout : {"stratified", "random"}, default "stratified"
        One gauge at random in each of N equal parts, or each gauge anywhere.
    install_cost : float, default 0
        The cost of installing one gauge, in any currency.
    yearly_cost : float, default 0
        The cost of running one gauge for a year.
    max_gauges : int, default 200
        The most gauges that a design may have. At most 5,000.
    max_years : int, default 50
        The most years that a design may take. At most 10,000.

    Returns
    -------
    TradeOff
        The `elbow` and `cheapest` designs, the `curves` of equal error, the `errors` of all
        designs, and a `summary`. A target out of reach is an answer, not an error.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> print(rg.trade_off(3e10, "bessel:sill=54400,range=42735", target_error=40))
    An error of 40 mm takes 4 gauges for 15 years, at the elbow of its curve.
    """
    options = picked(TradeOffOptions, locals()).checked()
    levels = None if levels is None else Levels(bounded(levels))
    process = RainfallProcess(bounded(variogram), lag_one(rho), levels)
    return _trade_off(one_area(area), process, error_variance_of(error_variance), options)


def _trade_off(
    polygon: shapely.Geometry, process: RainfallProcess, noise: float, options: TradeOffOptions
) -> TradeOff:
    counts, years = np.arange(options.max_gauges) + 1, np.arange(options.max_years) + 1
    point, rho = variance_of(process.variogram), process.rho
    target = options.target_error or float(np.sqrt(_TARGET_OF_VARIANCE * point))
    overall, event = space_factors(polygon, process.variogram, counts, options.layout)
    in_time, in_space = time_factor(years, rho), overall + event
    variance = point * np.outer(in_space, in_time) + noise / np.outer(counts, years)
    if process.levels is not None:
        unsampled = space_factors(polygon, process.levels.variogram, counts, options.layout)[1]
        variance += variance_of(process.levels.variogram) * unsampled[:, None]
    std = np.sqrt(variance)

    install, yearly = options.install_cost, options.yearly_cost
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


def plan_catchments(
    table: gpd.GeoDataFrame, polygons: list, options: TradeOffOptions, progress: Progress | None
) -> tuple[gpd.GeoDataFrame, pd.DataFrame, str]:
    """The table with each catchment's designs, all their curves, and the answer in words.

    Each row gives its `variogram`, `rho` and `error_variance`, and may give `levels` and
    `rainfall`, as the catchments of `long_term_mean` do. The `polygons` are in metres.
    """
    plans: dict[str, TradeOff] = {}
    for row, polygon in zip(table.to_dict("records"), polygons, strict=True):
        mean, levels = row.get("rainfall", np.nan), row.get("levels")
        levels = Levels(as_variogram(levels)) if isinstance(levels, str) else None
        process = RainfallProcess(as_variogram(row["variogram"]), row["rho"], levels)
        target = options.target_error or (_TARGET_OF_MEAN * mean if mean > 0 else None)
        wanted = replace(options, target_error=target)
        plans[row["catchment"]] = _trade_off(polygon, process, row["error_variance"], wanted)
        report(progress, "Gauges against years", len(plans) / len(table))
    designs = pd.DataFrame([_columns(plan) for plan in plans.values()], index=table.index)
    counts = [name for name in designs if name.endswith(("_gauges", "_years"))]
    designs = designs.astype(dict.fromkeys(counts, "Int64"))
    curves = pd.concat({name: plan.curves for name, plan in plans.items()}, names=["catchment", ""])
    curves = curves.reset_index("catchment").reset_index(drop=True)
    return table.assign(**designs), curves, _in_words(plans)


def _columns(plan: TradeOff) -> dict[str, float]:
    elbow, cheapest = (design or [np.nan] * 4 for design in (plan.elbow, plan.cheapest))
    numbers = {
        "characteristic_distance": plan.characteristic_distance,
        "target_error": plan.target_error,
        "least_error": plan.errors["std"].min().item(),
        "elbow_gauges": elbow[0],
        "elbow_years": elbow[1],
        "cheapest_gauges": cheapest[0],
        "cheapest_years": cheapest[1],
        "cheapest_cost": cheapest[3],
    }
    return {name: float(number) for name, number in numbers.items()}  # type: ignore[arg-type]


def _in_words(plans: dict[str, TradeOff]) -> str:
    if len(plans) == 1:
        return f"For a new network: {next(iter(plans.values())).summary}"
    reached = [plan for plan in plans.values() if plan.elbow]
    elbows = [plan.elbow for plan in reached if plan.elbow]
    missed = [name for name, plan in plans.items() if not plan.elbow]
    sentences = []
    if elbows:
        sentences.append(
            f"A new network reaches an error of {span(plan.target_error for plan in reached)} mm "
            f"with {span(elbow.n_gauges for elbow in elbows)} gauges in "
            f"{span(elbow.years for elbow in elbows)} years, at the elbows of the curves."
        )
    if missed:
        sentences.append(f"The target is out of reach for {listing(missed)}.")
        sentences.append(f"For {missed[0]}: {plans[missed[0]].summary}")
    return "\n".join(sentences)
