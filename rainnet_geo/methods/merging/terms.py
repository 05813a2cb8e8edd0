"""What a background adds to `auto`'s estimate, error and chance of rain, point by point.

With K for kriging from the gauges, z for their readings and r for the grid, the anomaly √r − K √r
is what the grid knows and the gauges cannot. Every term vanishes at a gauge. As in `auto`, the
formulas serve arrays, for fitting, and single numbers, for the kernel.
"""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import inner_kernel
from rainnet_geo.methods.auto.blend import KNOTS, factor_at, factor_numbers, formula

_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-12)
# The local ratio of gauges to grid is (K √z + a √m) / (K √r + b √m), for the step's mean reading m,
# so that light rain gives no wild one. a, b and its upper limit come from trials on radar over
# Germany, Italy and Sweden.
_OVER, _UNDER, _MOST_RATIO = np.float32(0.1), np.float32(0.3), np.float32(2)
_HEAVY = np.float32(5)  # times light rain: the second amount at which the chance of rain is read
# Factors between a step's totals at the gauges, over which its grid fades out: a radar is seldom
# off by three, and a wrong unit by four or more. Both totals first gain some light rains.
_PLAUSIBLE, _SLACK = (3.0, 6.0), 10.0


@formula
def corrections(alone: Any, grid: Any, root: Any, grid_root: Any, step: Any) -> tuple[Any, ...]:
    """Three changes to the gauges' estimate `alone`, and then the anomaly in mm.

    `root` and `grid_root` are K √z and K √r, and `step` is √m. The first change is to K √z plus the
    anomaly, and the second takes the anomaly at the local ratio. The third gives back rain that
    is lost by working in roots.
    """
    root, grid_root = np.maximum(root, _ZERO), np.maximum(grid_root, _ZERO)
    anomaly = np.sqrt(grid) - grid_root
    ratio = np.minimum((root + _OVER * step) / (grid_root + _UNDER * step + _TINY), _MOST_RATIO)
    added, scaled = np.maximum(root + anomaly, _ZERO), np.maximum(root + ratio * anomaly, _ZERO)
    return (
        added * added - alone,
        scaled * scaled - alone,
        np.maximum(alone - root * root, _ZERO),
        grid - grid_root * grid_root,
    )


def plausibility(total: NDArray, grid_total: NDArray, light: float) -> NDArray:
    """The weight of a step's grid: 0 where it has many times more or less rain than the gauges."""
    factor = np.abs(np.log((grid_total + _SLACK * light) / (total + _SLACK * light)))
    return np.interp(factor, np.log(_PLAUSIBLE), (1.0, 0.0))


@formula
def variance_terms(estimate: Any, std: Any, anomaly: Any, light: Any) -> tuple[Any, ...]:
    """What the error variance may grow with. `std` is that of the gauges alone."""
    doubt = std + np.abs(anomaly)
    return std * std, anomaly * anomaly, doubt * estimate, doubt * light


@formula
def chance_terms(estimate: Any, alone: Any, chance: Any, anomaly: Any, light: Any) -> Any:
    """Changes to the gauges' `chance` of rain. `light` is a light rain's mm."""
    heavy, lean = _HEAVY * light, anomaly / (np.abs(anomaly) + light)
    return (
        estimate / (estimate + light) - alone / (alone + light),
        estimate / (estimate + heavy) - alone / (alone + heavy),
        lean * chance * (_ONE - chance),
    )


@dataclass(frozen=True)
class Weights:
    """Coefficients of the three sets of terms above, and factors on std as in `Blend`."""

    mixture: Annotated[tuple[float, ...], "mixture"]
    spread: Annotated[tuple[float, ...], "spread"]
    chance: Annotated[tuple[float, ...], "chance"]
    light: Annotated[float, "light"]
    amounts: Annotated[tuple[float, ...], "amounts"]
    factors: Annotated[tuple[float, ...], "factors"]

    def __post_init__(self) -> None:
        sets = (self.mixture, self.spread, self.chance, self.amounts, self.factors)
        if tuple(map(len, sets)) != (3, 4, 3, KNOTS, KNOTS):
            raise ValueError("the background has the wrong number of coefficients")
        if min(*self.spread, *self.amounts) < 0 or min(self.light, *np.diff(self.amounts)) <= 0:
            raise ValueError("the background has a coefficient out of range")

    @property
    def numbers(self) -> tuple[tuple[Any, ...], ...]:
        sets = (self.mixture, self.spread, (*self.chance, self.light))
        plain = (tuple(np.array(values, np.float32)) for values in sets)
        return (*plain, *factor_numbers(self.amounts, self.factors))

    def apply(self, alone: NDArray, terms: NDArray, fade: NDArray) -> NDArray:
        """Rain, std and chance `(3, n)` from those of the gauges, as `merge_tile` gives them."""
        (rain, std, chance), anomaly = alone, terms[-1]
        estimate = np.maximum(rain + np.dot(self.mixture, terms[:-1]), 0)
        variance = np.dot(self.spread, variance_terms(estimate, std, anomaly, self.light))
        factor = np.interp(np.sqrt(estimate), np.sqrt(self.amounts), self.factors)
        lean = np.dot(self.chance, chance_terms(estimate, rain, chance, anomaly, self.light))
        merged = np.array([estimate, factor * np.sqrt(variance), np.clip(chance + lean, 0, 1)])
        return alone + fade * (merged - alone)


@inner_kernel
def merge_tile(
    layers: NDArray,
    by_step: tuple[NDArray, ...],
    sample: tuple[NDArray, NDArray, NDArray],
    numbers: tuple[tuple[Any, ...], ...],
    start: int,
    outputs: tuple[NDArray, NDArray, NDArray],
) -> None:
    """Change the gauges' rain, std and chance in `outputs`, from the column `start` on.

    `layers` are K √z and K √r, and are overwritten. `by_step` holds each step's row, √m, scale and
    plausibility. `sample` is a `Sample`, and `numbers` are `Weights.numbers`. An empty output is
    skipped.
    """
    (m0, m1, m2), (v0, v1, v2, v3), (c0, c1, c2, light), knots, slopes = numbers
    (rows, root_means, scales, weights), (values, fade_of, fades) = by_step, sample
    width = layers.shape[2]
    for step in range(len(rows)):
        row, root_mean, scale, weight = rows[step], root_means[step], scales[step], weights[step]
        grid, fade, rain = values[row, start:], fades[fade_of[row], start:], outputs[0][row, start:]
        estimate, anomaly = layers[step, 0], layers[step, 1]
        for t in range(width):
            seen = scale * grid[t] if grid[t] > 0 else _ZERO  # a hole is NaN, and has no weight
            a, b, c, anomaly[t] = corrections(rain[t], seen, estimate[t], anomaly[t], root_mean)
            estimate[t] = max(rain[t] + m0 * a + m1 * b + m2 * c, _ZERO)
        if len(outputs[1]):
            std = outputs[1][row, start:]
            for t in range(width):
                a, b, c, d = variance_terms(estimate[t], std[t], anomaly[t], light)
                variance = v0 * a + v1 * b + v2 * c + v3 * d
                merged = factor_at(estimate[t], knots, slopes) * np.sqrt(variance)
                std[t] += weight * fade[t] * (merged - std[t])
        if len(outputs[2]):
            chance = outputs[2][row, start:]
            for t in range(width):
                a, b, c = chance_terms(estimate[t], rain[t], chance[t], anomaly[t], light)
                merged = min(max(chance[t] + c0 * a + c1 * b + c2 * c, _ZERO), _ONE)
                chance[t] += weight * fade[t] * (merged - chance[t])
        for t in range(width):
            rain[t] += weight * fade[t] * (estimate[t] - rain[t])
