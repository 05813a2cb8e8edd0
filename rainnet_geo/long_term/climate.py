"""How rainfall varies from year to year and from place to place, fitted near one catchment.

Rodríguez-Iturbe and Mejía (1973) show that a correlation fitted at distances unlike the
catchment's own misleads. So each catchment has its own fit, to the gauges in and around it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import NDArray

from rainnet_geo.errors import ModelError, warn
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.long_term.kalman import Process
from rainnet_geo.long_term.levels import Levels, fit_levels
from rainnet_geo.long_term.presets import LONG_TERM_RADIUS
from rainnet_geo.long_term.space_time import (
    FEWEST_PERIODS,
    correlations,
    covariance_of_means,
    fit_correlation,
    fit_rho,
    point_variance,
    varying,
)

_AROUND = 30  # gauges outside a catchment that serve it too
_MOST_FITTED = 1000  # gauges
_PERIODS_FOR_RHO = 10  # eq. 44 is about 1 / T too low, which would shrink a short record's error
_LARGEST_RHO = 0.9


@dataclass(frozen=True)
class Climate:
    """`variogram` describes a period's total about its long-term mean, and `rho` its correlation
    with the next. `levels` describes the long-term mean itself, unless that is uniform."""

    variogram: Variogram
    rho: float
    levels: Levels | None = None

    def deviations(self, xy: NDArray) -> NDArray:
        return (self.variogram.sill + self.variogram.nugget) * correlations(self.variogram, xy)

    def process(self, xy: NDArray, errors: NDArray) -> Process:
        return Process(self.deviations(xy), self.rho, errors)

    def levels_of(self, totals: NDArray, sites: NDArray, errors: NDArray) -> Levels | None:
        """Fitted to the gauges' means, allowing for what their short records explain."""
        if len(sites) < 2:
            return None
        noise = covariance_of_means(np.isfinite(totals), self.deviations(sites), self.rho, errors)
        return fit_levels(np.nanmean(totals, axis=0), noise, sites)


def in_and_around(polygon: shapely.Geometry, xy: NDArray) -> tuple[NDArray, int]:
    """The gauges in a polygon and then the nearest outside, and how many are in it."""
    shapely.prepare(polygon)
    outside = ~shapely.intersects_xy(polygon, *xy[:, :2].T)
    distance = np.zeros(len(xy))
    distance[outside] = shapely.distance(polygon, shapely.points(xy[outside, :2]))
    inside = int((~outside).sum())
    return np.lexsort((outside, distance))[: inside + _AROUND], inside


def fit_climate(
    totals: NDArray,
    xy: NDArray,
    name: str,
    *,
    variogram: Variogram | None = None,
    rho: float | None = None,
    error_variance: float = 0.0,
) -> Climate:
    """Whichever of the variogram and ρ is not given, from totals `(periods, gauges)`."""
    usable = _longest(totals)
    totals, xy = totals[:, usable], xy[usable, :2]
    if variogram is None:
        if not len(usable):
            raise ModelError(
                f"No gauge in or near {name} has {FEWEST_PERIODS} complete periods that differ, so "
                "how they vary cannot be fitted. Use a longer record, a looser rule "
                "(completeness=, --completeness), or a year's variogram (variogram=, --variogram)."
            )
        variogram = _scaled(_correlation(totals, xy, name), point_variance(totals), error_variance)
    if rho is None:
        rho = 0.0
        if np.isfinite(totals).sum(axis=0).max(initial=0) >= _PERIODS_FOR_RHO:
            fitted = fit_rho(totals, correlations(variogram, xy))
            rho = float(np.clip(fitted, -_LARGEST_RHO, _LARGEST_RHO))
    return Climate(variogram, rho)


def storm_correlation(readings: NDArray, xy: NDArray) -> Variogram | None:
    """The autocorrelation of storm depth (Eagleson 1967, eq. 7); heavy rain counts most."""
    storms = readings[(readings > 0).any(axis=1)]
    if not len(storms) or len(usable := _longest(storms)) < 2:
        return None
    return fit_correlation(storms[:, usable], xy[usable], centred=False)


def _longest(totals: NDArray) -> NDArray:
    usable = np.flatnonzero(varying(totals))
    lengths = np.isfinite(totals[:, usable]).sum(axis=0)
    return usable[np.argsort(-lengths, kind="stable")[:_MOST_FITTED]]


def _correlation(totals: NDArray, xy: NDArray, name: str) -> Variogram:
    fitted = fit_correlation(totals, xy)
    if fitted is not None:
        return fitted
    warn(
        f"No two gauges near {name} share a period, so their correlation is taken to be 0.5 at "
        f"{LONG_TERM_RADIUS / 1000:.0f} km, as Eagleson found. Give your own (variogram=, "
        "--variogram) before you rely on a design."
    )
    return Variogram("exponential", 1.0, LONG_TERM_RADIUS / math.log(2))


def _scaled(unit: Variogram, variance: float, error_variance: float) -> Variogram:
    """In mm². The fitted nugget holds the measurement error, which is counted apart."""
    nugget = max(variance * unit.nugget - error_variance, 0.0)
    return replace(unit, sill=variance * unit.sill, nugget=nugget)
