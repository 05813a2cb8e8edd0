"""1 − u·K₁(u) from a table, good to about 1e-11. SciPy's K₁ would take most of a map's time."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import k0, k1

from rainnet_geo.geostat.kernels.compiler import inner_kernel

# The table is even in √u, which smooths out the u² log u at the origin. Beyond it, u·K₁ < 1e-16.
_PIECES, _STEP = 6400, 1e-3


def bessel_rise(u: NDArray) -> NDArray:
    values = np.array(u, dtype=float, order="C")
    _look_up(values.reshape(-1), _cubics())
    return values


@cache
def _cubics() -> NDArray:
    """Each piece's coefficients, from the values and slopes at its ends."""
    root = np.maximum(np.arange(_PIECES + 2) * _STEP, 1e-30)
    value, slope = 1 - root**2 * k1(root**2), 2 * root**3 * k0(root**2) * _STEP
    value[0] = 0.0
    rise, first, last = np.diff(value), slope[:-1], slope[1:]
    return np.column_stack(
        [value[:-1], first, 3 * rise - 2 * first - last, first + last - 2 * rise]
    )


@inner_kernel
def _look_up(values: NDArray, cubics: NDArray) -> None:
    for i in range(len(values)):
        place = np.sqrt(values[i]) / _STEP
        piece = int(place) if place < _PIECES else _PIECES
        t = min(place - piece, 1.0)
        values[i] = cubics[piece, 0] + t * (
            cubics[piece, 1] + t * (cubics[piece, 2] + t * cubics[piece, 3])
        )
