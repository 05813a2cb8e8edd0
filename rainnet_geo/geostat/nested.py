"""The covariance that `auto` tunes: two ranges, and elevation as both distance and trend."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import inner_kernel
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

    def times(self, factor: float) -> Nested:
        sills = ("nugget", "short", "long", "lapse")
        return replace(self, **{name: getattr(self, name) * factor for name in sills})

    def with_anisotropy(self, share: float) -> Nested:
        """With a `share` of it, from 0 to 1, and the same mean ranges."""
        stretch = self.ratio ** ((1 - share) / 2)
        lengths = {
            name: getattr(self, name) * stretch for name in ("short_range", "long_range", "climb")
        }
        return replace(self, ratio=self.ratio**share, **lengths)

    def with_elevation(self, share: float) -> Nested:
        return replace(self, climb=self.climb * share, lapse=self.lapse * share**2)

    def between(self, first: NDArray, second: NDArray) -> NDArray:
        matrix = np.empty((len(first), len(second)))
        sills = (self.short, self.short * self.smoothness, self.long, self.lapse)
        rates = (1 / self.short_range, 1 / self.long_range, 1 / self.lapse_range**2)
        _fill(self._columns(first), self._columns(second), np.array([*sills, *rates]), matrix)
        return matrix

    def at(self, sites: NDArray) -> NDArray:
        lapse = self.lapse * (sites[:, 2] - self.datum) ** 2 if self.lapse else np.zeros(len(sites))
        return self.short + self.long + lapse

    def _columns(self, sites: NDArray) -> NDArray:
        """Rows of the three stretched coordinates, then of x, y and the height above the datum."""
        columns = np.zeros((6, len(sites)))
        columns[:2], columns[3:5] = isotropic(sites, self.angle, self.ratio).T, sites[:, :2].T
        if self.uses_elevation:
            columns[2], columns[5] = self.climb * sites[:, 2], sites[:, 2] - self.datum
        return columns


@inner_kernel
def _fill(first: NDArray, second: NDArray, numbers: NDArray, matrix: NDArray) -> None:
    short, smooth, long, lapse = numbers[0], numbers[1], numbers[2], numbers[3]
    short_rate, long_rate, lapse_rate = numbers[4], numbers[5], numbers[6]
    for i in range(len(matrix)):
        row, (a, b, c, x, y, height) = matrix[i], first[:, i]
        for j in range(len(row)):
            d = np.sqrt((second[0, j] - a) ** 2 + (second[1, j] - b) ** 2 + (second[2, j] - c) ** 2)
            near = d * short_rate
            row[j] = (short + smooth * near) * _decay(near) + long * _decay(d * long_rate)
        if lapse:
            for j in range(len(row)):
                square = (second[3, j] - x) ** 2 + (second[4, j] - y) ** 2
                row[j] += lapse * height * second[5, j] * _decay(square * lapse_rate)


@register_jitable(inline="always")
def _decay(x: float) -> float:
    """e^−x to twelve digits, as a series squared eight times: the library's is not vectorised."""
    u = min(x, 40.0) * (-1 / 256)
    tail = 1 / 120 + u * (1 / 720 + u * (1 / 5040 + u * (1 / 40320 + u * (1 / 362880))))
    return (1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * tail))))) ** 256


@dataclass(frozen=True)
class NetworkScales:
    """The metres that make a covariance's parameters comparable between networks."""

    spacing: float
    extent: float
    datum: float
    relief: float

    @classmethod
    def of(cls, sites: NDArray) -> NetworkScales:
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
