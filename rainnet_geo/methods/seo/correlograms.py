"""Seo's (1998) climatological correlograms: of the occurrence of rain, and of its amount.

His estimators work with departures from each step's own mean, so that is what is correlated here.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from rainnet_geo.geostat.experimental import class_means, pair_sums
from rainnet_geo.geostat.neighbours import median_spacing
from rainnet_geo.geostat.variogram import Variogram

# Seo does not say how to fit, so these are our own judgement.
_CLASSES = 16  # of distance
_MOST_POINTS, _MOST_STEPS = 800, 2000  # a larger record is sampled, to save time
_FEWEST_PAIRS = 10  # in a class, over all steps
_FEWEST_CLASSES = 3  # for a curve of two parameters
_FEWEST_READINGS = 5  # in a step; departures from the mean of fewer say nothing of distance
_LAG_ZERO = (0.3, 0.99)  # a fit outside these bounds comes from noise or faulty gauges
_HEAVY = 0.9  # the quantile of the steps' spreads above which a step gains no more weight


@dataclass(frozen=True, eq=False)
class Correlogram:
    """For each class of distance: its mean in metres, the correlation, and the pairs behind it."""

    distance: NDArray
    correlation: NDArray
    pairs: NDArray


def fit_correlograms(values: NDArray, xy: NDArray) -> tuple[Variogram, Variogram]:
    """The indicator and the conditional correlogram (eq. 34), as variograms that level off at 1.

    The points are gauges or the cells of a radar grid. Where the readings cannot show one
    correlogram, as when it always rains everywhere, it is taken to equal the other. Where they
    show neither, both have a lag-0 correlation of 0.9 and a range of three gauge spacings.
    """
    indicator, conditional = (_fit(found) for found in experimental_correlograms(values, xy))
    default = indicator or conditional or Variogram("exponential", 0.9, 3 * median_spacing(xy), 0.1)
    return indicator or default, conditional or default


def experimental_correlograms(values: NDArray, xy: NDArray) -> tuple[Correlogram, Correlogram]:
    """The indicator and the conditional correlogram of readings `(steps, n)` at points `(n, 2)`."""
    wet = values > 0
    rainy = np.flatnonzero(wet.any(axis=1))
    steps = rainy[np.linspace(0, len(rainy) - 1, min(len(rainy), _MOST_STEPS)).astype(int)]
    reporting = np.flatnonzero(~np.isnan(values).all(axis=0))
    points = reporting[_sample(xy[reporting, :2])]
    values = np.asarray(values[np.ix_(steps, points)], dtype=float)
    distance = pdist(xy[points, :2])
    classes = _classes(distance, median_spacing(xy[points]))
    wet = values > 0
    return (
        _pool(_departures(wet * 1.0, ~np.isnan(values)), distance, classes),
        _pool(_departures(values, wet), distance, classes),
    )


def _sample(xy: NDArray) -> NDArray:
    """Points to use. Too many are thinned to small clusters, which keep the short distances."""
    order = np.lexsort(xy.T)  # so that the order given changes nothing
    if len(order) <= _MOST_POINTS:
        return order
    ranks = [1, 2, 8, 32]
    centres = np.random.default_rng(0).choice(order, _MOST_POINTS // len(ranks), replace=False)
    return order[np.unique(KDTree(xy[order]).query(xy[centres], ranks)[1])]


def _classes(distance: NDArray, spacing: float) -> NDArray:
    """Each pair's class, or `_CLASSES` for one that is left out.

    Classes widen with distance, and end at the median, which one stray gauge does not move.
    """
    reach = np.median(distance) if len(distance) else spacing
    edges = np.geomspace(spacing / 2, max(reach, 2 * spacing), _CLASSES)
    return np.where(distance > 0, np.searchsorted(edges, distance), _CLASSES)


def _departures(values: NDArray, counted: NDArray) -> NDArray:
    """The `counted` values less their step's mean and NaN elsewhere, for the steps that vary."""
    values = np.where(counted, values, np.nan)[counted.sum(axis=1) >= _FEWEST_READINGS]
    values = values[(values > np.nanmin(values, axis=1, keepdims=True, initial=np.inf)).any(axis=1)]
    if not len(values):
        return values
    values -= np.nanmean(values, axis=1, keepdims=True)
    # Heavy steps count for more, but only so far: one absurd reading must not outweigh a record.
    spread = np.nanstd(values, axis=1, keepdims=True)
    return values / np.maximum(spread, np.quantile(spread, _HEAVY, method="lower"))


def _pool(departures: NDArray, distance: NDArray, classes: NDArray) -> Correlogram:
    """2·Σab / Σ(a² + b²) over each class's pairs, which is 1 − γ / σ² with the pairs' own σ²."""
    counts, *sums = pair_sums(departures)
    counts *= classes < _CLASSES
    pairs, lags, products, squares = class_means(classes, counts, counts * distance, *sums)
    kept = (pairs >= _FEWEST_PAIRS) & (squares > 0)
    return Correlogram(lags[kept], products[kept] / squares[kept], pairs[kept])


def _fit(found: Correlogram) -> Variogram | None:
    """Least squares, with most weight on the short distances at which neighbours lie."""
    if len(found.distance) < _FEWEST_CLASSES:
        return None
    ranges = np.geomspace(found.distance[0], found.distance[-1] * 10, 400)
    curves = np.exp(-found.distance / ranges[:, None])
    weights = found.pairs / found.distance**2
    lag_zero = np.clip(curves @ (weights * found.correlation) / (curves**2 @ weights), *_LAG_ZERO)
    best = np.argmin((lag_zero[:, None] * curves - found.correlation) ** 2 @ weights)
    return Variogram("exponential", lag_zero[best], ranges[best], 1 - lag_zero[best])
