"""Experimental variograms, pooled over steps or of one event, and curves fitted to them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.spatial.distance import pdist

from rainnet_geo.geostat.variogram import Variogram, isotropic

_CLASSES = 15
_SECTORS = 6
_LEAST_NUGGET = {"gaussian": 0.03}  # without one it overshoots wildly between close gauges


@dataclass(frozen=True, eq=False)
class Experimental:
    """For each class of pairs: its mean offset `(east, north)`, semivariance and size."""

    offset: NDArray
    semivariance: NDArray
    pairs: NDArray

    def __len__(self) -> int:
        return len(self.pairs)

    @property
    def distance(self) -> NDArray:
        return np.hypot(*self.offset.T)


def pooled_variogram(xy: NDArray, values: NDArray, *, directional: bool = False) -> Experimental:
    """Of readings `(steps, n)` that vary within every step, for a step of unit variance.

    A step counts by its standard deviation, so that neither drizzle nor one storm sets the shape.
    """
    spread = np.nanstd(values, axis=1, keepdims=True)
    present = np.isfinite(values) * 1.0
    scaled = np.nan_to_num((values - np.nanmean(values, axis=1, keepdims=True)) / np.sqrt(spread))
    first, second = upper = np.triu_indices(len(xy), 1)
    squares = (scaled**2).T @ present
    halves = (squares + squares.T)[upper] / 2 - (scaled.T @ scaled)[upper]
    weights = ((present * spread).T @ present)[upper] / spread.mean()
    east, north = (xy[first] - xy[second]).T
    distance, azimuth = np.hypot(east, north), np.arctan2(east, north) % np.pi
    edges = _edges(distance)
    classes = np.searchsorted(edges, distance)
    sectors = _SECTORS if directional else 1
    classes = classes * sectors + np.minimum(azimuth / np.pi * sectors, sectors - 1).astype(int)
    pairs, lags, angles, halves = (
        np.bincount(classes, term, len(edges) * sectors)[: len(edges) * sectors]
        for term in (weights, weights * distance, weights * azimuth, halves / spread.mean())
    )
    kept = pairs > 0
    lag, angle, semivariance = (total[kept] / pairs[kept] for total in (lags, angles, halves))
    offset = np.column_stack([lag * np.sin(angle), lag * np.cos(angle)])
    return Experimental(offset, np.maximum(semivariance, 0.0), pairs[kept])


def event_variogram(xy: NDArray, values: NDArray) -> Experimental:
    """Of one event's readings `(n,)`, for unit variance, by scikit-gstat."""
    import skgstat

    distance = pdist(xy)
    edges = _edges(distance)
    found = skgstat.Variogram(xy, values / values.std(), bin_func=edges, fit_method=None)
    classes, pairs = found.lag_groups(), np.asarray(found.bin_count, dtype=float)
    lags = np.bincount(classes[classes >= 0], found.distance[classes >= 0], len(edges))
    kept = pairs > 0
    offset = np.column_stack([np.zeros(kept.sum()), lags[kept] / pairs[kept]])
    return Experimental(offset, found.experimental[kept], pairs[kept])


def _edges(distance: NDArray) -> NDArray:
    """Upper ends of the classes: narrow at short range, which matters most, and never sparse."""
    reach = np.quantile(distance, 0.6 if len(distance) > 100 else 1.0) * (1 + 1e-9)
    edges = reach * np.linspace(0, 1, _CLASSES + 1)[1:] ** 1.5
    return edges[edges >= min(np.sort(distance)[:8].max(), reach)]


def fit_curve(found: Experimental, kind: str, *, anisotropic: bool = False) -> Variogram:
    """The family's curve by least squares, with gstat's weights: pairs over squared distance."""
    reach, top = found.distance.max(), found.semivariance.max() or 1.0
    # The floor keeps a few very close pairs from deciding everything.
    weights = np.sqrt(found.pairs) / np.maximum(found.distance, reach / 20)
    weights /= weights.max() * top
    power = kind == "power"

    def curve(free: NDArray) -> Variogram:
        total, share, shape = np.exp(free[0]) * top, free[1], free[2]
        turn = {}
        if anisotropic:
            angle = np.degrees(np.arctan2(free[4], free[3])) / 2 % 180
            turn = {"angle": angle, "ratio": np.exp(-np.hypot(*free[3:]))}
        sill, nugget = total * (1 - share), total * share
        if power:
            return Variogram(kind, sill / reach**shape, None, nugget, shape, **turn)
        return Variogram(kind, sill, reach * np.exp(shape), nugget, **turn)

    def misfit(free: NDArray) -> NDArray:
        tried = curve(free)
        distance = np.hypot(*isotropic(found.offset, tried.angle, tried.ratio).T)
        return weights * (tried(distance) - found.semivariance)

    limits = [(-3, 3), (_LEAST_NUGGET.get(kind, 0), 0.95), (0.05, 1.8) if power else (-4, 1.2)]
    start = [0.0, 0.15, 0.7 if power else -1.0]
    if anisotropic:
        limits, start = [*limits, (-1, 1), (-1, 1)], [*start, 0.05, 0.05]
    best = least_squares(misfit, start, bounds=np.array(limits).T, max_nfev=100).x
    best[1] = round(best[1], 6)  # the solver stops a hair short of no nugget
    return curve(best)
