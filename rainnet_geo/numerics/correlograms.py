"""Seo's (1998) climatological correlograms: of the occurrence of rain, and of its amount."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from rainnet_geo.numerics.variogram import Variogram

_CLASSES = 16
_MOST_POINTS = 800
_MOST_STEPS = 2000
_FEWEST_PAIRS = 10
_LAG_ZERO = (0.05, 0.999)


@dataclass(frozen=True, eq=False)
class Correlogram:
    """For each class of distance: its mean in metres, the correlation, and the pairs behind it."""

    distance: NDArray
    correlation: NDArray
    pairs: NDArray


def fit_correlograms(values: NDArray, xy: NDArray) -> tuple[Variogram, Variogram]:
    """The indicator and the conditional correlogram (eq. 34), as variograms that level off at 1."""
    indicator, conditional = (_fit(found) for found in experimental_correlograms(values, xy))
    spacing = np.median(KDTree(xy).query(xy, 2)[0][:, 1]) if len(xy) > 1 else 10_000.0
    default = indicator or conditional or Variogram("exponential", 0.9, 3 * spacing, 0.1)
    return indicator or default, conditional or default


def experimental_correlograms(values: NDArray, xy: NDArray) -> tuple[Correlogram, Correlogram]:
    """The indicator and the conditional correlogram of readings `(steps, n)` at points `(n, 2)`."""
    points = np.random.default_rng(0).permutation(np.lexsort(xy.T))[:_MOST_POINTS]
    rainy = np.flatnonzero((values > 0).any(axis=1))
    values = values[rainy[:: len(rainy) // _MOST_STEPS + 1]][:, points]
    distance = pdist(xy[points])
    wet = values > 0
    return _pool(wet * 1.0, ~np.isnan(values), distance), _pool(values, wet, distance)


def _pool(values: NDArray, counted: NDArray, distance: NDArray) -> Correlogram:
    count = np.maximum(counted.sum(axis=1, keepdims=True), 1)
    values = np.where(counted, values, 0.0)
    values = (values - values.sum(axis=1, keepdims=True) / count) * counted
    spread = values.std(axis=1) > 1e-9
    values, present = values[spread], counted[spread] * 1.0
    upper = np.triu_indices(values.shape[1], 1)
    squares = (values**2).T @ present
    classes = (distance / (distance.max(initial=1.0) / 3) * _CLASSES).astype(int)
    pairs = (present.T @ present)[upper]
    pairs, lags, products, squares = (
        np.bincount(classes, term, _CLASSES)[:_CLASSES]
        for term in (
            pairs,
            pairs * distance,
            (values.T @ values)[upper],
            (squares + squares.T)[upper],
        )
    )
    kept = (pairs >= _FEWEST_PAIRS) & (squares > 0)
    return Correlogram(lags[kept] / pairs[kept], 2 * products[kept] / squares[kept], pairs[kept])


def _fit(found: Correlogram) -> Variogram | None:
    if len(found.distance) < 3:
        return None
    ranges = np.geomspace(found.distance[0] / 2, found.distance[-1] * 10, 200)
    curves = np.exp(-found.distance / ranges[:, None])
    weights = found.pairs / found.distance**2
    lag_zero = np.clip(curves @ (weights * found.correlation) / (curves**2 @ weights), *_LAG_ZERO)
    best = np.argmin((lag_zero[:, None] * curves - found.correlation) ** 2 @ weights)
    return Variogram("exponential", lag_zero[best], ranges[best], 1 - lag_zero[best])
