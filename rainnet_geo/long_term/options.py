"""The options of long-term design, and its standard storms. It loads no scientific library."""

from dataclasses import dataclass
from typing import Any

from rainnet_geo.data.limits import MAX_GAUGES
from rainnet_geo.data.options import option
from rainnet_geo.design.options import TARGET, as_number, one_of, positive, refusal, whole

MILE = 1609.344  # metres
INCH = 25.4  # mm
MOST_YEARS = 10_000  # a limit on size, far beyond any record
LAYOUTS = ("stratified", "random")
LONG_TERM_RADIUS = 19 * MILE  # where the correlation is 0.5 in Eagleson's (1967) Example 2
LONG_TERM_BETA = 1.9  # the root of that catchment's area, over that radius
HEAVIEST = 0.02  # the share of wet steps taken to make floods: a few days a year; our choice


@dataclass(frozen=True)
class Storm:
    """`depth` is mm at the centre. `radius`, where the correlation is 0.5, and `bessel_range`,
    the paper's 1/b, are metres."""

    convective: bool
    depth: float
    radius: float
    bessel_range: float


def _thunderstorm(inches: float, b: float) -> Storm:
    return Storm(True, inches * INCH, 1.73 * inches * MILE, MILE / b)


# Arizona thunderstorms of three depths, and Hurricane Connie over Baltimore in 1955
# (Rodríguez-Iturbe and Mejía 1973, eq. 11 to 17).
STORMS = {
    "convective_light": _thunderstorm(0.75, 0.930),
    "convective": _thunderstorm(2.0, 0.355),
    "convective_heavy": _thunderstorm(5.0, 0.130),
    "cyclonic": Storm(False, 8.5 * INCH, 73 * MILE, MILE / 0.016),
}


@dataclass(frozen=True)
class MeanOptions:
    """Those of `long_term_mean`. What is None is fitted, or not asked for."""

    period: str | None = option(
        "What to sum readings to: year, water_year, or months such as nov-mar.  "
        "[default: the year, or the season that the record covers]"
    )
    completeness: float = option(
        "The share of a period that needs readings for its total to count.", 0.9, show_default=True
    )
    rho: Any = option("The correlation of a year with the next.  [default: fit]", type=float)
    error_variance: Any = option("A total's measurement error variance in mm².", type=float)
    prior_mean: Any = option("The long-term mean in mm, as known beforehand.", type=float)
    prior_std: Any = option("The standard error of that knowledge in mm.", type=float)
    keep: Any = option("Use only each catchment's best K gauges still open.", type=int, metavar="K")
    years: int | None = None
    variogram: Any = None
    levels: Any = "auto"
    level: float = 0.9


@dataclass(frozen=True)
class TradeOffOptions:
    """Those of `trade_off`."""

    target_error: float | None = option(
        "The standard error to design for.  [default: 5% of the mean, or without readings the "
        "error of one gauge after 20 independent years]",
        type=float,
        metavar="MM",
    )
    install_cost: float = option("The cost of installing a gauge.", 0.0)
    yearly_cost: float = option("The cost of a gauge for a year.", 0.0)
    layout: str = "stratified"
    max_gauges: int = 200
    max_years: int = 50

    def checked(self) -> TradeOffOptions:
        target = self.target_error
        return TradeOffOptions(
            None if target is None else positive(target, TARGET),
            positive(self.install_cost, "install_cost=, --install-cost", or_zero=True),
            positive(self.yearly_cost, "yearly_cost=, --yearly-cost", or_zero=True),
            one_of(self.layout, "layout=, --spread", LAYOUTS),
            whole(self.max_gauges, "max_gauges=", most=MAX_GAUGES // 10),
            whole(self.max_years, "max_years=, --years", most=MOST_YEARS),
        )


def lag_one(rho: Any) -> float:
    if not abs(as_number(rho)) < 1:
        raise refusal(
            "rho=, --rho",
            rho,
            "a correlation strictly between -1 and 1: at the ends, each year follows from the "
            "last and the process has no long-term mean to estimate",
        )
    return float(rho)


def error_variance_of(value: Any) -> float:
    return positive(value, "error_variance=, --error-variance", or_zero=True)
