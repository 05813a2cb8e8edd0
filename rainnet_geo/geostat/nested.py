"""The covariance that `auto` tunes: two ranges, and elevation as both distance and trend."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from rainnet_geo.geostat.neighbours import mean_spacing
from rainnet_geo.geostat.variogram import isotropic

WITHOUT_ELEVATION = 7  # of the numbers in `NetworkScales.covariance` do not concern elevation


@dataclass(frozen=True)
class Nested:
    """C = short · M(d / short_range) + long · e^(−d / long_range) + lapse term.

    M(u) = (1 + smoothness · u) e^−u is the exponential at 0 and the Matérn of order 3/2 at 1.
    The distance d is anisotropic, and a metre of height adds `climb` metres at right angles.
    The lapse term is that of a slope against elevation, with variance `lapse` per m², that
    changes from region to region over `lapse_range`. `datum` is the gauges' mean elevation.
    """

    nugget: Annotated[float, "nugget"]
    short: Annotated[float, "short"]
    short_range: Annotated[float, "short_range"]
    smoothness: Annotated[float, "smoothness"]
    long: Annotated[float, "long"]
    long_range: Annotated[float, "long_range"]
    angle: Annotated[float, "angle"] = 0.0
    ratio: Annotated[float, "ratio"] = 1.0
    climb: Annotated[float, "climb"] = 0.0
    lapse: Annotated[float, "lapse"] = 0.0
    lapse_range: Annotated[float, "lapse_range"] = 1.0
    datum: Annotated[float, "datum"] = 0.0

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

    def with_anisotropy(self, share: float) -> "Nested":
        """With a `share` of it, from 0 to 1, and the same mean ranges."""
        stretch = self.ratio ** ((1 - share) / 2)
        lengths = {
            name: getattr(self, name) * stretch for name in ("short_range", "long_range", "climb")
        }
        return replace(self, ratio=self.ratio**share, **lengths)

    def with_elevation(self, share: float) -> "Nested":
        return replace(self, climb=self.climb * share, lapse=self.lapse * share**2)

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


@dataclass(frozen=True)
class NetworkScales:
    """The metres that make a covariance's parameters comparable between networks."""

    spacing: float
    extent: float
    datum: float
    relief: float

    @classmethod
    def of(cls, sites: NDArray) -> "NetworkScales":
        xy, elevation = sites[:, :2], sites[:, 2]
        spacing = mean_spacing(xy)
        extent = float(np.sqrt(12 * xy.var(axis=0).sum())) or spacing
        return cls(spacing, extent, float(elevation.mean()), float(elevation.std()))

    def covariance(self, free: NDArray) -> Nested:
        """All zeros give the prior's centre."""
        factor = np.exp(free).tolist()
        ratio = float(np.exp(-np.hypot(free[5], free[6])))
        stretch = ratio**-0.5  # so that anisotropy leaves the mean range alone
        relief = {}
        if len(free) > WITHOUT_ELEVATION:
            relief = {
                "climb": 0.3 * factor[7] * stretch * self.spacing / self.relief,
                "lapse": 0.2 * factor[8] / self.relief**2,
                "lapse_range": 0.4 * factor[9] * self.extent,
                "datum": self.datum,
            }
        return Nested(
            nugget=0.1 * factor[0],
            short=1.0,
            short_range=2 * self.spacing * factor[1] * stretch,
            smoothness=0.5 + float(free[2]),
            long=1.5 * factor[3],
            long_range=max(0.5 * self.extent, 6 * self.spacing) * factor[4] * stretch,
            angle=float(np.degrees(np.arctan2(free[6], free[5])) / 2 % 180),
            ratio=ratio,
            **relief,
        )


def untuned(sites: NDArray) -> Nested:
    """The centre of the prior, without elevation."""
    return NetworkScales.of(sites).covariance(np.zeros(WITHOUT_ELEVATION))
