"""The covariance that `auto` tunes: two ranges, and elevation as both distance and trend."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from rainnet_geo.geostat.variogram import isotropic


@dataclass(frozen=True)
class Nested:
    """C = short · M(d / short_range) + long · e^(−d / long_range) + lapse term.

    M(u) = (1 + smoothness · u) e^−u is the exponential at 0 and the Matérn of order 3/2 at 1.
    The distance d is anisotropic, and a metre of height adds `climb` metres at right angles.
    The lapse term is that of a slope against elevation, with variance `lapse` per m², that
    changes from region to region over `lapse_range`. `datum` is the gauges' mean elevation.
    """

    nugget: float
    short: float
    short_range: float
    smoothness: float
    long: float
    long_range: float
    angle: float = 0.0
    ratio: float = 1.0
    climb: float = 0.0
    lapse: float = 0.0
    lapse_range: float = 1.0
    datum: float = 0.0

    def __post_init__(self) -> None:
        ranges = (self.short_range, self.long_range, self.lapse_range, self.ratio)
        variances = (self.nugget, self.short, self.long, self.lapse)
        if min(ranges) <= 0 or min(variances) < 0 or not 0 <= self.smoothness <= 1:
            raise ValueError("the covariance has a parameter out of range")

    @property
    def uses_elevation(self) -> bool:
        return bool(self.climb or self.lapse)

    def times(self, factor: float) -> "Nested":
        sills = ("nugget", "short", "long", "lapse")
        return replace(self, **{name: getattr(self, name) * factor for name in sills})

    def between(self, first: NDArray, second: NDArray) -> NDArray:
        distance = cdist(self._stretched(first), self._stretched(second))
        near = distance * (-1 / self.short_range)
        total = np.exp(near)
        near *= -self.short * self.smoothness
        near += self.short
        total *= near
        distance *= -1 / self.long_range
        distance += np.log(max(self.long, 1e-300))
        total += np.exp(distance, out=distance)
        if self.lapse:
            slope = cdist(first[:, :2], second[:, :2], "sqeuclidean")
            slope *= -1 / self.lapse_range**2
            np.exp(np.maximum(slope, -100, out=slope), out=slope)
            slope *= self.lapse * (first[:, 2:] - self.datum)
            slope *= second[:, 2] - self.datum
            total += slope
        return total

    def at(self, sites: NDArray) -> NDArray:
        lapse = self.lapse * (sites[:, 2] - self.datum) ** 2 if self.lapse else np.zeros(len(sites))
        return self.short + self.long + lapse

    def _stretched(self, sites: NDArray) -> NDArray:
        plane = isotropic(sites, self.angle, self.ratio)
        return np.column_stack([plane, self.climb * sites[:, 2]]) if self.climb else plane
