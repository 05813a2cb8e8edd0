"""How rainfall is correlated in space and time, fitted to records of unequal length.

Equations are those of Rodríguez-Iturbe and Mejía (1973). They show that a correlation fitted at
distances unlike the catchment's own misleads, so each catchment has its own fit, to the gauges in
and around it. `totals` are `(periods, gauges)`, with a row for every period and NaN in the gaps.
"""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.linalg import matmul_toeplitz
from scipy.optimize import brentq
from scipy.spatial.distance import pdist

from rainnet_geo.errors import ModelError, warn
from rainnet_geo.geostat.experimental import class_means, pair_sums
from rainnet_geo.geostat.variogram import Variogram, correlation, isotropic, shape
from rainnet_geo.long_term.levels import Levels, fit_levels
from rainnet_geo.long_term.options import LONG_TERM_RADIUS

_AROUND = 30  # gauges outside a catchment that serve it too
_MOST_FITTED = 1000  # gauges; a fit's cost grows with the square of their number
_PERIODS_FOR_RHO = 10  # eq. 44 is about 1 / T too low, which would shrink a short record's error
_LARGEST_RHO = 0.9  # eq. 44 can pass 1 on a record with a trend, where F1 has no meaning
_FEWEST_PERIODS = 3  # two totals always standardise to -1 and 1, which shows nothing
_NUGGETS = np.arange(0.0, 0.91, 0.02)  # the shares of the variance that are tried
_CLASSES = 30  # of distance, narrower near 0; ample to tell a nugget and a family


@dataclass(frozen=True)
class RainfallProcess:
    """`variogram` describes a period's total about its long-term mean, and `rho` its correlation
    with the next. `levels` describes the long-term mean itself, unless that is uniform."""

    variogram: Variogram
    rho: float
    levels: Levels | None = None

    def deviations(self, xy: NDArray) -> NDArray:
        return variance_of(self.variogram) * correlations(self.variogram, xy)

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


def fit_process(
    totals: NDArray,
    xy: NDArray,
    name: str,
    *,
    variogram: Variogram | None = None,
    rho: float | None = None,
    error_variance: float = 0.0,
) -> RainfallProcess:
    """Whichever of the variogram and ρ is not given, from totals `(periods, gauges)`."""
    usable = _longest(totals)
    totals, xy = totals[:, usable], xy[usable, :2]
    if variogram is None:
        if not len(usable):
            raise ModelError(
                f"No gauge in or near {name} has {_FEWEST_PERIODS} complete periods that differ, "
                "so how they vary cannot be fitted. Use a longer record, a looser rule "
                "(completeness=, --completeness), or a year's variogram (variogram=, --variogram)."
            )
        unit = _correlation(totals, xy, name)
        freedom = np.isfinite(totals).sum() - len(usable)
        variance = np.nansum((totals - np.nanmean(totals, axis=0)) ** 2) / freedom
        # The fitted nugget holds the measurement error, which is counted apart.
        nugget = max(variance * unit.nugget - error_variance, 0.0)
        variogram = replace(unit, sill=variance * unit.sill, nugget=nugget)
    if rho is None:
        rho = 0.0
        if np.isfinite(totals).sum(axis=0).max(initial=0) >= _PERIODS_FOR_RHO:
            fitted = fit_rho(totals, correlations(variogram, xy))
            rho = float(np.clip(fitted, -_LARGEST_RHO, _LARGEST_RHO))
    return RainfallProcess(variogram, rho)


def storm_correlation(readings: NDArray, xy: NDArray) -> Variogram | None:
    """The autocorrelation of storm depth (Eagleson 1967, eq. 7); heavy rain counts most."""
    storms = readings[(readings > 0).any(axis=1)]
    if not len(storms) or len(usable := _longest(storms)) < 2:
        return None
    return fit_correlation(storms[:, usable], xy[usable], centred=False)


def _longest(totals: NDArray) -> NDArray:
    """The longest records among those that vary, and so can be standardised."""
    lengths = np.isfinite(totals).sum(axis=0)
    spread = np.fmax.reduce(totals, axis=0) - np.fmin.reduce(totals, axis=0)
    usable = np.flatnonzero((lengths >= _FEWEST_PERIODS) & (spread > 0))
    return usable[np.argsort(-lengths[usable], kind="stable")[:_MOST_FITTED]]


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


def time_factor(periods: NDArray, rho: float) -> NDArray:
    """F1(T), the variance of a mean of T periods over that of one (eq. 26)."""
    odds = rho / (1 - rho)
    return (periods + 2 * odds * (periods - 1 - odds * (1 - rho ** (periods - 1)))) / periods**2


def correlations(variogram: Variogram, xy: NDArray) -> NDArray:
    """The correlation matrix of points `(n, 2)`."""
    x, y = isotropic(xy, variogram.angle, variogram.ratio).T
    return correlation(variogram, np.hypot(x[:, None] - x, y[:, None] - y))


def covariance_of_means(seen: NDArray, deviations: NDArray, rho: float, errors: NDArray) -> NDArray:
    """The covariance of the gauges' own means: eq. 46 and 47, summed over the periods `seen`."""
    shares = seen / seen.sum(axis=0)
    overlap = shares.T @ matmul_toeplitz(rho ** np.arange(len(seen)), shares)
    return deviations * overlap + np.diag(errors / seen.sum(axis=0))


def fit_correlation(totals: NDArray, xy: NDArray, centred: bool = True) -> Variogram | None:
    """A variogram of unit variance whose range solves eq. 41, or None if no records overlap.

    Eq. 41 fixes one parameter. Without a nugget close gauges would seem to agree exactly, and the
    weights would exploit that. So the nugget, and the choice between the paper's two families,
    are those that best follow the correlations by class of distance.

    Unless `centred`, the products are of the depths themselves, as in Eagleson's (1967) eq. 7.
    """
    scores, seen = _standardised(totals, centred)
    shared, products, _ = pair_sums(np.where(seen, scores, np.nan))
    apart, shared, products = (column[shared > 0] for column in (pdist(xy), shared, products))
    if not len(apart):
        return None
    classes = (_CLASSES * np.sqrt(apart / apart.max())).astype(int)
    held, distance, found = class_means(classes, shared, shared * apart, products)

    def misfit(variogram: Variogram) -> float:
        # Gauges of one catchment are close, so the many distant pairs must not drown them.
        weights = np.sqrt(held) / distance
        return round(weights @ (correlation(variogram, distance) - found) ** 2 / weights.sum(), 12)

    starts = (
        Variogram(kind, 1 - nugget, 1.0, nugget)
        for nugget, kind in product(_NUGGETS, ("exponential", "bessel"))
    )
    best = min((_match(start, distance, held, products.sum()) for start in starts), key=misfit)
    return _match(best, apart, shared, products.sum())


def fit_rho(totals: NDArray, spatial: NDArray) -> float:
    """The lag-one correlation (eq. 44), given the gauges' correlation matrix."""
    scores, seen = _standardised(totals)
    expected = np.sum((seen[:-1].T @ seen[1:]) * spatial)
    found = scores[:-1].sum(axis=1) @ scores[1:].sum(axis=1)
    return float(found / expected) if expected > 0 else 0.0


def correlation_radius(variogram: Variogram, shared: float = 0.0) -> float:
    """Where the correlation has fallen to 0.5 (Eagleson 1967, eq. 31); 0 if it starts below.

    `shared` is the part of the variance that a whole catchment has in common, and that goes when
    its mean is taken off (eq. 60). For an ellipse the radius is that of the circle of equal area.
    """
    half = (1 + shared) / 2
    if correlation(variogram, 1e-9) <= half:
        return 0.0
    along = brentq(lambda h: correlation(variogram, h) - half, 1e-9, 10 * (variogram.range or 0))
    return float(along * np.sqrt(variogram.ratio))


def _standardised(totals: NDArray, centred: bool = True) -> tuple[NDArray, NDArray]:
    """The paper's f with zeros in the gaps, and 1 where there is a total."""
    scores = totals - np.nanmean(totals, axis=0) if centred else totals
    scores = scores / np.sqrt(np.nanmean(scores**2, axis=0))
    return np.nan_to_num(scores), np.isfinite(totals).astype(float)


def _match(variogram: Variogram, apart: NDArray, shared: NDArray, products: float) -> Variogram:
    """The variogram with the range that solves eq. 41, or comes nearest to it."""

    def excess(log_range: float) -> float:
        trial = replace(variogram, range=np.exp(log_range))
        return trial.sill * shared @ (1 - shape(trial, apart)) - products

    low, high = np.log(apart.min() / 10), np.log(apart.max() * 100)
    found = low if excess(low) >= 0 else high if excess(high) <= 0 else brentq(excess, low, high)
    return replace(variogram, range=np.exp(found))


def variance_of(variogram: Variogram) -> float:
    return variogram.sill + variogram.nugget
