"""From three kriged layers to `auto`'s estimate, error and chance of rain, point by point.

The layers are the rain, its square root, and whether it rained. Every candidate estimate equals
the reading at a gauge and grows in proportion to the rain, and so does any mixture of them.
The formulas serve arrays, for fitting, and single numbers, for the kernel.
"""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray
from scipy.optimize import minimize

from rainnet_geo.geostat.kernels.compiler import inner_kernel

formula = register_jitable(inline="always")

# Single precision, so that the kernel is not widened to double.
_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-12)
_DRY, _WET = np.float32(0.04), np.float32(0.18)  # kriged occurrence over which rain fades in
_FEWEST_WET = 300  # readings; with fewer, the estimate is plain kriging
_TAIL = 30.0  # degrees of freedom of the errors' likelihood, so that no one reading rules
_MOST_CASES = 60_000  # withheld readings that the seven terms of the variance are fitted to
_OPTIMISM = 10.0  # twice the numbers that were tuned to the same errors, as in Akaike's criterion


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
    by_step: tuple[NDArray, NDArray, NDArray],
    levels: NDArray,
    numbers: NDArray,
    columns: tuple[int, int],
    outputs: tuple[NDArray, NDArray, NDArray],
) -> None:
    """Put a tile's rain, std and chance in the outputs. An empty output is skipped.

    `by_step` holds each step's row in the outputs, its roughness and its season. `columns` are
    where the tile begins in `levels` and in the outputs. `numbers` are the coefficients of the
    three sets of terms above, and the typical variance.
    """
    (rows, roughness, seasons), (first, start) = by_step, columns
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


@dataclass(frozen=True, eq=False)
class Kriged:
    """Withheld readings, as the other gauges of their steps see them. All arrays are flat."""

    layers: tuple[NDArray, NDArray, NDArray]
    variance: NDArray
    roughness: NDArray
    level: NDArray


@dataclass(frozen=True)
class Blend:
    """Coefficients of `candidates`, which sum to 1, of `variance_terms` and of `chance_terms`."""

    mixture: Annotated[tuple[float, ...], "mixture"] = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    spread: Annotated[tuple[float, ...], "spread"] = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    chance: Annotated[tuple[float, ...], "chance"] = (0.0, 0.0, 0.0)
    typical_variance: Annotated[float, "typical_variance"] = 1.0

    def __post_init__(self) -> None:
        if (len(self.mixture), len(self.spread), len(self.chance)) != (6, 7, 3):
            raise ValueError("the blend has the wrong number of coefficients")
        if min(self.spread) < 0 or self.typical_variance <= 0:
            raise ValueError("the blend has a negative variance")

    def apply(self, kriged: Kriged) -> tuple[NDArray, NDArray, NDArray]:
        """Rain, std and chance: what `write_blended` gives for a tile."""
        layers = bounded(*kriged.layers)
        estimate = np.maximum(np.dot(self.mixture, candidates(*layers, kriged.roughness)), 0)
        scale = np.dot(self.spread, variance_terms(estimate, *layers, kriged.roughness))
        terms = chance_terms(layers[2], kriged.variance, self.typical_variance)
        chance = np.clip(layers[2] + np.dot(self.chance, terms), 0, 1)
        return kriged.level * estimate, kriged.level * np.sqrt(kriged.variance * scale), chance


def fit_blend(kriged: Kriged, observed: NDArray) -> Blend:
    if (observed > 0).sum() < _FEWEST_WET:
        return Blend(spread=_fit_spread(kriged, observed, Blend().mixture))
    mixture = fit_mixture(kriged, observed)
    wet = bounded(*kriged.layers)[2]
    typical = float(np.median(kriged.variance))
    terms = np.array(chance_terms(wet, kriged.variance, typical))
    chance = np.linalg.solve(terms @ terms.T + 0.1 * np.eye(3), terms @ ((observed > 0) - wet))
    return Blend(mixture, _fit_spread(kriged, observed, mixture), tuple(chance.tolist()), typical)


def fit_mixture(kriged: Kriged, observed: NDArray) -> tuple[float, ...]:
    """Least squares that conserves the total. Left free, the mixture loses up to a tenth of it."""
    plain, *others = kriged.level * np.array(candidates(*bounded(*kriged.layers), kriged.roughness))
    changes, error = np.array(others) - plain, observed - plain
    worth = (error**2).sum() ** 2 / max((error**4).sum(), 1e-300)
    # A bias of 1% costs as much as a rise of 0.5% in the squared error.
    stiffness = 50 * (error @ error) / observed.sum() ** 2
    ridge = (error @ error) * (1e-4 + 0.5 / max(worth, 1)) + 1e-12 * (observed @ observed)
    # Only the last candidate's coefficient has a unit: the root of a typical error.
    units = np.append(np.ones(len(changes) - 1), np.mean(kriged.variance) ** 0.25)
    changes *= units[:, None]
    totals = changes.sum(axis=1)
    normal = changes @ changes.T + stiffness * np.outer(totals, totals) + ridge * np.eye(len(units))
    shares = units * np.linalg.solve(normal, changes @ error + stiffness * totals * error.sum())
    return (1 - float(shares.sum()), *shares.tolist())


def _fit_spread(kriged: Kriged, observed: NDArray, mixture: tuple[float, ...]) -> tuple[float, ...]:
    """By likelihood, with a prior under which every term explains the same share."""
    layers = bounded(*kriged.layers)
    estimate = np.maximum(np.dot(mixture, candidates(*layers, kriged.roughness)), 0)
    cases = np.flatnonzero((kriged.roughness > 0) & (estimate > 0))
    cases = cases[:: len(cases) // _MOST_CASES + 1]
    squares = ((observed / kriged.level - estimate) ** 2 / kriged.variance)[cases]
    caution = 1 + _OPTIMISM / max(len(cases), 20)
    if len(cases) < 20 or not squares.any():
        return tuple(caution * share for share in Blend().spread)
    terms = np.array(variance_terms(estimate, *layers, kriged.roughness))[:, cases]
    unit = squares.mean() / len(terms) / np.maximum(terms.mean(axis=1), 1e-300)
    unit[terms.mean(axis=1) < 1e-12 * terms.mean()] = 0.0
    terms *= unit[:, None]

    def objective(free: NDArray) -> tuple[float, NDArray]:
        variance = np.exp(free) @ terms
        ratio = squares / variance
        value = np.log(variance).sum() + (_TAIL + 1) * np.log1p(ratio / _TAIL).sum()
        slope = np.exp(free) * (terms @ ((1 - (_TAIL + 1) * ratio / (_TAIL + ratio)) / variance))
        return (value + free @ free / 2) / len(cases), (slope + free) / len(cases)

    limits = [(-12, 5)] * len(terms)
    best = np.exp(minimize(objective, np.zeros(len(terms)), jac=True, bounds=limits).x)
    # The heavy-tailed likelihood fits the bulk; a std must answer for the tails too.
    tails = np.minimum(squares / (best @ terms), 100).mean()
    return tuple((best * unit * tails * caution).tolist())
