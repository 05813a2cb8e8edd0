"""What a background adds to `auto`'s estimate, error and chance of rain, point by point.

With K for kriging from the gauges, z for their readings and r for the grid, the anomaly r − K r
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
# The local ratio of gauges to grid is (K z + a·m) / (K r + b·m), for the step's mean reading m, so
# that light rain gives no wild one. a, b and its upper limit, for the rain and for its root, come
# from trials on radar over Germany, Italy and Sweden.
_RAIN_RATIO = (np.float32(0.03), np.float32(0.3), np.float32(4))
_ROOT_RATIO = (np.float32(0.1), np.float32(0.3), np.float32(2))
_HEAVY = np.float32(5)  # times light rain: the second amount at which the chance of rain is read


def layers_of(readings: NDArray, grid: NDArray) -> list[NDArray]:
    return [readings, grid, np.sqrt(readings), np.sqrt(grid)]


@formula
def _ratio(gauges: Any, grid: Any, mean: Any, limits: Any) -> Any:
    return np.minimum((gauges + limits[0] * mean) / (grid + limits[1] * mean + _TINY), limits[2])


@formula
def corrections(alone: Any, grid: Any, layers: Any, mean: Any, scale: Any) -> tuple[Any, ...]:
    """Changes to the gauges' estimate `alone`. `scale` brings the grid to the gauges' size.

    They are the anomaly, the anomaly at the local ratio, plain kriging, and the first two in roots.
    """
    rain, known = np.maximum(layers[0], _ZERO), scale * np.maximum(layers[1], _ZERO)
    root, known_root = np.maximum(layers[2], _ZERO), np.sqrt(scale) * np.maximum(layers[3], _ZERO)
    anomaly, root_anomaly = scale * grid - known, np.sqrt(scale * grid) - known_root
    added = np.maximum(root + root_anomaly, _ZERO)
    scaled = root + _ratio(root, known_root, np.sqrt(mean), _ROOT_RATIO) * root_anomaly
    return (
        anomaly,
        anomaly * _ratio(rain, known, mean, _RAIN_RATIO),
        rain - alone,
        added * added - alone,
        np.maximum(scaled, _ZERO) * scaled - alone,
    )


@formula
def variance_terms(estimate: Any, alone: Any, std: Any, anomaly: Any) -> tuple[Any, ...]:
    """What the error variance may grow with. `std` is that of the gauges alone."""
    size, change = np.abs(anomaly), estimate - alone
    return (
        std * std,
        std * estimate,
        std * size,
        size * size,
        size * estimate,
        change * change,
        size,
    )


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
        if tuple(map(len, sets)) != (5, 7, 3, KNOTS, KNOTS):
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
        rain, std, chance = alone
        estimate = np.maximum(rain + np.dot(self.mixture, terms), 0)
        variance = np.dot(self.spread, variance_terms(estimate, rain, std, terms[0]))
        factor = np.interp(np.sqrt(estimate), np.sqrt(self.amounts), self.factors)
        lean = np.dot(self.chance, chance_terms(estimate, rain, chance, terms[0], self.light))
        merged = np.array([estimate, factor * np.sqrt(variance), np.clip(chance + lean, 0, 1)])
        return alone + fade * (merged - alone)


@inner_kernel
def merge_tile(
    layers: NDArray,
    by_step: tuple[NDArray, NDArray, NDArray],
    sample: tuple[NDArray, NDArray, NDArray],
    numbers: tuple[tuple[Any, ...], ...],
    start: int,
    outputs: tuple[NDArray, NDArray, NDArray],
) -> None:
    """Change the gauges' rain, std and chance in `outputs`, from the column `start` on.

    `by_step` holds each step's row, mean reading and scale, and `sample` the grid's values,
    masks and fades. `numbers` are `Weights.numbers`.
    """
    (m0, m1, m2, m3, m4), (v0, v1, v2, v3, v4, v5, v6), (c0, c1, c2, light) = numbers[:3]
    (rows, means, scales), (values, mask_of, fades) = by_step, sample
    for step in range(len(rows)):
        row, mean, scale = rows[step], means[step], scales[step]
        grid, fade = values[row, start:], fades[mask_of[row], start:]
        rains, stds, chances = (
            outputs[0][row, start:],
            outputs[1][row, start:],
            outputs[2][row, start:],
        )
        z, r, root_z, root_r = layers[step, 0], layers[step, 1], layers[step, 2], layers[step, 3]
        for t in range(layers.shape[2]):
            rain, std, chance = rains[t], stds[t], chances[t]
            kriged = (z[t], r[t], root_z[t], root_r[t])
            anomaly, b, c, d, e = corrections(rain, grid[t], kriged, mean, scale)
            estimate = max(rain + m0 * anomaly + m1 * b + m2 * c + m3 * d + m4 * e, _ZERO)
            a, b, c, d, e, f, g = variance_terms(estimate, rain, std, anomaly)
            variance = v0 * a + v1 * b + v2 * c + v3 * d + v4 * e + v5 * f + v6 * g
            spread = factor_at(estimate, numbers[3], numbers[4]) * np.sqrt(variance)
            a, b, c = chance_terms(estimate, rain, chance, anomaly, light)
            odds = min(max(chance + c0 * a + c1 * b + c2 * c, _ZERO), _ONE)
            rains[t] = rain + fade[t] * (estimate - rain)
            stds[t] = std + fade[t] * (spread - std)
            chances[t] = chance + fade[t] * (odds - chance)
