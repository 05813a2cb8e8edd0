"""From three kriged layers to `auto`'s estimate, error and chance of rain, point by point.

The layers are the rain, its square root, and whether it rained. Every candidate estimate equals
the reading at a gauge and grows in proportion to the rain, and so does any mixture of them.
The formulas serve arrays, for fitting, and single numbers, for the kernel.
"""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import inner_kernel
from rainnet_geo.methods.model_file import SINCE_2

formula = register_jitable(inline="always")

# Single precision, so that the kernel is not widened to double.
_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-12)
_DRY, _WET = np.float32(0.04), np.float32(0.18)  # kriged occurrence over which rain fades in
KNOTS = 8  # amounts of rain at which std has a factor of its own


def layers_of(values: NDArray) -> list[NDArray]:
    return [values, np.sqrt(values), np.sign(values)]


@formula
def bounded(rain: Any, root: Any, wet: Any) -> tuple[Any, Any, Any]:
    """The kriged layers, within the bounds of what they estimate."""
    return (
        np.maximum(rain, _ZERO),
        np.maximum(root, _ZERO),
        np.minimum(np.maximum(wet, _ZERO), _ONE),
    )


@formula
def candidates(rain: Any, root: Any, wet: Any, step: Any) -> tuple[Any, ...]:
    """Estimates of the rain. All fade to zero where the gauges around are dry.

    `step` is the root of the whole step's scale. The last candidate lets light rain near a
    contrast make up for what the others take from heavy rain.
    """
    gate = np.minimum(np.maximum((wet - _DRY) / (_WET - _DRY), _ZERO), _ONE)
    plain, square, root_of_plain = gate * rain, gate * root * root, np.sqrt(rain)
    return (
        plain,
        square,
        np.minimum(square / np.maximum(wet, _DRY), plain),
        plain * wet,
        gate * root * root_of_plain,
        plain + np.maximum(plain - square, _ZERO) * np.sqrt(step) / (root_of_plain + _TINY),
    )


@formula
def variance_terms(estimate: Any, rain: Any, root: Any, wet: Any, step: Any) -> tuple[Any, ...]:
    """What the error variance may grow with."""
    contrast = np.maximum(rain - root * root, _ZERO)
    return (
        step * step,
        estimate * step,
        estimate * estimate,
        estimate,
        contrast * step,
        contrast * estimate,
        contrast,
    )


@formula
def chance_terms(wet: Any, variance: Any, typical: Any) -> tuple[Any, ...]:
    """Corrections to the kriged occurrence, which vanish at a gauge.

    The last leaves room for a dry spot among wet gauges. `typical` is a usual kriging variance.
    """
    doubt = wet * (_ONE - wet)
    return doubt, doubt * wet, wet * wet * variance / (variance + typical)


def factor_numbers(amounts: tuple[float, ...], factors: tuple[float, ...]) -> tuple[Any, ...]:
    """For `factor_at`: the amounts' roots, and the first factor followed by the slopes."""
    knots = np.sqrt(amounts)
    slopes = (factors[0], *np.diff(factors) / np.diff(knots))
    return tuple(tuple(np.array(values, np.float32)) for values in (knots, slopes))


@formula
def factor_at(estimate: Any, knots: Any, slopes: Any) -> Any:
    """Written out, since a loop over the knots would keep the kernel from being vectorised."""
    (k0, k1, k2, k3, k4, k5, k6, k7), (first, s1, s2, s3, s4, s5, s6, s7) = knots, slopes
    root = np.sqrt(estimate)
    light = s1 * _within(root, k0, k1) + s2 * _within(root, k1, k2) + s3 * _within(root, k2, k3)
    heavy = s4 * _within(root, k3, k4) + s5 * _within(root, k4, k5) + s6 * _within(root, k5, k6)
    return first + light + heavy + s7 * _within(root, k6, k7)


@formula
def _within(value: Any, low: Any, high: Any) -> Any:
    return min(max(value, low), high) - low


@inner_kernel
def write_blended(
    layers: NDArray,
    variances: NDArray,
    by_step: tuple[NDArray, NDArray, NDArray],
    levels: NDArray,
    numbers: tuple[tuple[Any, ...], ...],
    columns: tuple[int, int],
    outputs: tuple[NDArray, NDArray, NDArray],
) -> None:
    """Put a tile's rain, std and chance in the outputs. An empty output is skipped.

    `by_step` holds each step's row in the outputs, its roughness and its season. `columns` are
    where the tile begins in `levels` and in the outputs. `numbers` are `Blend.numbers`.
    """
    (rows, roughness, seasons), (first, start) = by_step, columns
    (m0, m1, m2, m3, m4, m5), (v0, v1, v2, v3, v4, v5, v6), (c0, c1, c2, typical) = numbers[:3]
    knots, slopes = numbers[3:]
    width = layers.shape[2]
    for step in range(len(rows)):
        rains, roots, wets, rough = (
            layers[step, 0],
            layers[step, 1],
            layers[step, 2],
            roughness[step],
        )
        level, out = levels[seasons[step], first:], outputs[0][rows[step], start:]
        for t in range(width):
            rain, root, wet = bounded(rains[t], roots[t], wets[t])
            a, b, c, d, e, f = candidates(rain, root, wet, rough)
            out[t] = max(m0 * a + m1 * b + m2 * c + m3 * d + m4 * e + m5 * f, _ZERO)
        if len(outputs[1]):
            std, variance = outputs[1][rows[step], start:], variances[step]
            for t in range(width):
                rain, root, wet = bounded(rains[t], roots[t], wets[t])
                a, b, c, d, e, f, g = variance_terms(out[t], rain, root, wet, rough)
                scale = v0 * a + v1 * b + v2 * c + v3 * d + v4 * e + v5 * f + v6 * g
                factor = factor_at(out[t] * level[t], knots, slopes)
                std[t] = factor * level[t] * np.sqrt(variance[t] * scale)
        for t in range(width):
            out[t] *= level[t]
        if len(outputs[2]):
            chance, variance = outputs[2][rows[step], start:], variances[step]
            for t in range(width):
                wet = min(max(wets[t], _ZERO), _ONE)
                a, b, c = chance_terms(wet, variance[t], typical)
                chance[t] = min(max(wet + c0 * a + c1 * b + c2 * c, _ZERO), _ONE)


@dataclass(frozen=True, eq=False)
class Kriged:
    """Withheld readings, as the other gauges of their steps see them. All arrays are flat."""

    layers: tuple[NDArray, NDArray, NDArray]
    variance: NDArray
    roughness: NDArray
    level: NDArray

    def plus(self, changes: NDArray) -> Kriged:
        rain, root, wet = self.layers + changes
        return replace(self, layers=(rain, root, wet))


@dataclass(frozen=True)
class Blend:
    """Coefficients of `candidates`, which sum to 1, of `variance_terms` and of `chance_terms`.

    The std of an estimate of so many mm, `amounts`, is multiplied by `factors`. Between them the
    factor is linear in the root of the estimate.
    """

    mixture: Annotated[tuple[float, ...], "mixture"] = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    spread: Annotated[tuple[float, ...], "spread"] = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    chance: Annotated[tuple[float, ...], "chance"] = (0.0, 0.0, 0.0)
    typical_variance: Annotated[float, "typical_variance"] = 1.0
    amounts: Annotated[tuple[float, ...], "amounts", SINCE_2] = tuple(map(float, range(KNOTS)))
    factors: Annotated[tuple[float, ...], "factors", SINCE_2] = (1.0,) * KNOTS

    def __post_init__(self) -> None:
        sets = (self.mixture, self.spread, self.chance, self.amounts, self.factors)
        if tuple(map(len, sets)) != (6, 7, 3, KNOTS, KNOTS):
            raise ValueError("the blend has the wrong number of coefficients")
        if min(*self.spread, *self.factors, *self.amounts) < 0 or self.typical_variance <= 0:
            raise ValueError("the blend has a negative variance")
        if np.diff(self.amounts).min() <= 0:
            raise ValueError("the blend's amounts are out of order")

    @property
    def numbers(self) -> tuple[tuple[Any, ...], ...]:
        """In single precision, for the kernel."""
        sets = (self.mixture, self.spread, (*self.chance, self.typical_variance))
        plain = (tuple(np.array(values, np.float32)) for values in sets)
        return (*plain, *factor_numbers(self.amounts, self.factors))

    def apply(self, kriged: Kriged) -> tuple[NDArray, NDArray, NDArray]:
        """Rain, std and chance: what `write_blended` gives for a tile."""
        layers = bounded(*kriged.layers)
        estimate = np.maximum(np.dot(self.mixture, candidates(*layers, kriged.roughness)), 0)
        scale = np.dot(self.spread, variance_terms(estimate, *layers, kriged.roughness))
        terms = chance_terms(layers[2], kriged.variance, self.typical_variance)
        chance = np.clip(layers[2] + np.dot(self.chance, terms), 0, 1)
        rain = kriged.level * estimate
        factor = np.interp(np.sqrt(rain), np.sqrt(self.amounts), self.factors)
        return rain, factor * kriged.level * np.sqrt(kriged.variance * scale), chance
