"""Seo's estimators for rain that covers only part of the area.

D.-J. Seo (1998), Real-time estimation of rainfall fields using rain gage data under fractional
coverage conditions, J. Hydrol. 208, 25-36. `indicator` is his ρ_I, and `conditional` his ρ_R.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from rainnet_geo.geostat.neighbours import LocalMethod, Tile, estimate_locally
from rainnet_geo.geostat.parallel import ALL_CORES, Effort
from rainnet_geo.geostat.variogram import Variogram, correlation
from rainnet_geo.methods.seo.kernels import Room, double, single


def single_optimal(
    values: NDArray,
    gauges: NDArray,
    targets: NDArray,
    indicator: Variogram,
    conditional: Variogram,
    *,
    neighbors: int = 15,
    exclude: NDArray | None = None,
    effort: Effort = ALL_CORES,
) -> tuple[NDArray, NDArray]:
    """Rainfall and its standard deviation by single optimal estimation (eq. 29 to 33).

    The arrays are those of `estimate_locally`. m_I, m_R and σ_R² come from the neighbours of each
    target and step (section 6). One wet gauge among them leaves σ_R undefined: it is then taken
    to equal m_R, as it does for exponentially distributed amounts. Estimates are cut at zero.
    """
    method = LocalMethod(single, partial(_prepare, indicator, conditional), ("rainfall", "std"))
    rainfall, std = estimate_locally(
        method, values, gauges, targets, neighbors=neighbors, exclude=exclude, effort=effort
    )
    return rainfall, std


def double_optimal(
    values: NDArray,
    gauges: NDArray,
    targets: NDArray,
    indicator: Variogram,
    conditional: Variogram,
    *,
    neighbors: int = 15,
    exclude: NDArray | None = None,
    effort: Effort = ALL_CORES,
) -> tuple[NDArray, NDArray, NDArray]:
    """Rainfall, its standard deviation and its probability by double optimal estimation.

    The estimate is the probability of rain (eq. 5), kept within [0, 1], times the amount expected
    if it rains (eq. 11), cut at zero. The rest is as in `single_optimal`: with one wet gauge
    among the neighbours, σ_R is taken to equal m_R.
    """
    outputs = ("rainfall", "std", "probability")
    method = LocalMethod(double, partial(_prepare, indicator, conditional), outputs)
    rainfall, std, probability = estimate_locally(
        method, values, gauges, targets, neighbors=neighbors, exclude=exclude, effort=effort
    )
    return rainfall, std, probability


def _prepare(
    indicator: Variogram, conditional: Variogram, tile: Tile
) -> tuple[NDArray, NDArray, Room]:
    among, towards = (
        np.stack([correlation(indicator, distance), correlation(conditional, distance)], axis=-1)
        for distance in (cdist(tile.gauges, tile.gauges), tile.distance)
    )
    return among, towards, Room.of(tile.neighbors)
