"""Correlation in space and time, from records of unequal length.

Equations are those of Rodríguez-Iturbe and Mejía (1973). `totals` are `(periods, gauges)`, with a
row for every period and NaN in the gaps.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import matmul_toeplitz
from scipy.optimize import brentq
from scipy.spatial.distance import pdist

from rainnet_geo.geostat.experimental import class_means, pair_sums
from rainnet_geo.geostat.variogram import Variogram, correlation, isotropic, shape

FEWEST_PERIODS = 3
_NUGGETS = np.arange(0.0, 0.91, 0.02)  # shares of the variance
_CLASSES = 30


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


def varying(totals: NDArray) -> NDArray:
    """Which gauges have enough totals, and different ones, to be standardised."""
    spread = np.fmax.reduce(totals, axis=0) - np.fmin.reduce(totals, axis=0)
    return (np.isfinite(totals).sum(axis=0) >= FEWEST_PERIODS) & (spread > 0)


def point_variance(totals: NDArray) -> float:
    """The variance of a period's total about its gauge's own mean, pooled over `varying` gauges."""
    freedom = np.isfinite(totals).sum() - totals.shape[1]
    return float(np.nansum((totals - np.nanmean(totals, axis=0)) ** 2) / freedom)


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
