"""From three kriged layers to `auto`'s estimate, error and chance of rain, point by point.

The layers are the rain, its square root, and whether it rained. Every candidate estimate equals
the reading at a gauge and grows in proportion to the rain, and so does any mixture of them.
The formulas serve arrays, for fitting, and single numbers, for the kernel.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import inner_kernel

formula = register_jitable(inline="always")

# Single precision, so that the kernel is not widened to double.
_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-12)
_DRY, _WET = np.float32(0.04), np.float32(0.18)  # kriged occurrence over which rain fades in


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


@inner_kernel
def write_blended(
    layers: NDArray,
    variances: NDArray,
    rows: NDArray,
    roughness: NDArray,
    seasons: NDArray,
    levels: NDArray,
    numbers: NDArray,
    first: int,
    start: int,
    outputs: tuple[NDArray, NDArray, NDArray],
) -> None:
    """Put a tile's rain, std and chance in the outputs' `rows`, from the column `start` on.

    The tile begins at the target `first` of `levels`. `numbers` are the coefficients of the three
    sets of terms above, and the typical variance. An empty output is skipped.
    """
    m0, m1, m2, m3, m4, m5 = numbers[0], numbers[1], numbers[2], numbers[3], numbers[4], numbers[5]
    v0, v1, v2, v3, v4 = numbers[6], numbers[7], numbers[8], numbers[9], numbers[10]
    v5, v6, c0, c1, c2 = numbers[11], numbers[12], numbers[13], numbers[14], numbers[15]
    typical = numbers[16]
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
                std[t] = level[t] * np.sqrt(variance[t] * scale)
        for t in range(width):
            out[t] *= level[t]
        if len(outputs[2]):
            chance, variance = outputs[2][rows[step], start:], variances[step]
            for t in range(width):
                wet = min(max(wets[t], _ZERO), _ONE)
                a, b, c = chance_terms(wet, variance[t], typical)
                chance[t] = min(max(wet + c0 * a + c1 * b + c2 * c, _ZERO), _ONE)
