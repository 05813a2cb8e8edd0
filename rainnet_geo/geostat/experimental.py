"""Statistics of pairs of gauges by class of distance, and variograms fitted to them.

Every experimental variogram and correlogram is `pair_sums` and then `class_means`, with classes of
its own.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from rainnet_geo.geostat.variogram import Variogram, isotropic

_CLASSES = 15  # of distance, as many as gstat takes
_SECTORS = 6  # of direction, 30° each; our judgement
# As a share of γ(∞), by trial. Without a nugget the family overshoots between close gauges.
_LEAST_NUGGET = {"gaussian": 0.03}


def pair_sums(values: NDArray, weights: NDArray | float = 1.0) -> tuple[NDArray, NDArray, NDArray]:
    """Σ1, Σab and Σ(a² + b²) / 2 for each pair of columns a and b, in the order of `pdist`.

    The sums are over the steps in which neither is NaN, each counting by its `weights (steps, 1)`.
    """
    # With the weights' roots on both sides, two of the products are symmetric and cost half.
    present = np.isfinite(values) * np.sqrt(weights)
    values = np.where(np.isfinite(values), values, 0.0)
    weighted = values * present
    upper = np.triu_indices(values.shape[1], 1)
    squares = (weighted * values).T @ present
    counts, products = ((table.T @ table)[upper] for table in (present, weighted))
    return counts, products, (squares + squares.T)[upper] / 2


def class_means(classes: NDArray, counts: NDArray, *sums: NDArray) -> list[NDArray]:
    """For the classes that hold pairs: the pairs' total count, then each of `sums` over it."""
    totals = np.bincount(classes, counts)
    held = totals > 0
    return [totals[held], *(np.bincount(classes, each)[held] / totals[held] for each in sums)]


@dataclass(frozen=True, eq=False)
class Experimental:
    """For each class of pairs: its mean offset `(east, north)`, semivariance and size."""

    offset: NDArray
    semivariance: NDArray
    pairs: NDArray

    @property
    def distance(self) -> NDArray:
        return np.hypot(*self.offset.T)


def pooled_variogram(xy: NDArray, values: NDArray, *, directional: bool = False) -> Experimental:
    """Of readings `(steps, n)` that vary within every step, for a step of unit variance.

    A step counts by its standard deviation, so that neither drizzle nor one storm sets the shape.
    """
    spread = np.nanstd(values, axis=1, keepdims=True)
    scores = (values - np.nanmean(values, axis=1, keepdims=True)) / spread
    counts, products, squares = pair_sums(scores, spread / spread.mean())
    first, second = np.triu_indices(len(xy), 1)
    east, north = (xy[first] - xy[second]).T
    distance, azimuth = np.hypot(east, north), np.arctan2(east, north) % np.pi
    edges, sectors = _edges(distance), _SECTORS if directional else 1
    sector = np.minimum(azimuth / np.pi * sectors, sectors - 1).astype(int)
    pairs, lag, angle, semivariance = class_means(
        np.searchsorted(edges, distance) * sectors + sector,
        counts * (distance <= edges[-1]),
        counts * distance,
        counts * azimuth,
        squares - products,
    )
    offset = np.column_stack([lag * np.sin(angle), lag * np.cos(angle)])
    return Experimental(offset, np.maximum(semivariance, 0.0), pairs)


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
