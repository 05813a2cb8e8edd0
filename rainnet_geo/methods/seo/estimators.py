"""Seo's estimators for rain that covers only part of the area.

D.-J. Seo (1998), Real-time estimation of rainfall fields using rain gage data under fractional
coverage conditions, J. Hydrol. 208, 25-36. `indicator` is his ρ_I, and `conditional` his ρ_R.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from rainnet_geo.errors import InputError
from rainnet_geo.geostat.neighbours import LocalMethod, Tile, estimate_locally
from rainnet_geo.geostat.variogram import Variogram, correlation, isotropic
from rainnet_geo.methods.seo.kernels import Room, double, single


def single_optimal(
    values: NDArray, gauges: NDArray, targets: NDArray, *correlograms: Variogram, **search: Any
) -> tuple[NDArray, ...]:
    """Rainfall and its standard deviation by single optimal estimation (eq. 29 to 33).

    The `correlograms` are ρ_I and ρ_R, and the other arguments are those of `estimate_locally`.
    m_I, m_R and σ_R² come from the neighbours of each target and step (section 6). One wet gauge
    among them leaves σ_R undefined: it is then taken to equal m_R, as it does for exponentially
    distributed amounts. Estimates are cut at zero.
    """
    method = LocalMethod(single, partial(_prepare, correlograms), ("rainfall", "std"))
    return estimate_locally(method, values, *_isotropic(correlograms, gauges, targets), **search)


def double_optimal(
    values: NDArray, gauges: NDArray, targets: NDArray, *correlograms: Variogram, **search: Any
) -> tuple[NDArray, ...]:
    """Rainfall, its standard deviation and its probability by double optimal estimation.

    The estimate is the probability of rain (eq. 5), kept within [0, 1], times the amount expected
    if it rains (eq. 11), cut at zero. The rest is as in `single_optimal`.
    """
    outputs = ("rainfall", "std", "probability")
    method = LocalMethod(double, partial(_prepare, correlograms), outputs)
    return estimate_locally(method, values, *_isotropic(correlograms, gauges, targets), **search)


def _isotropic(correlograms: tuple[Variogram, ...], *points: NDArray) -> list[NDArray]:
    """The points stretched by the anisotropy, so that the nearest gauges are the most alike."""
    indicator, conditional = correlograms
    if (indicator.angle, indicator.ratio) != (conditional.angle, conditional.ratio):
        raise InputError("Seo's two correlograms differ in angle or ratio. Give both the same.")
    return [isotropic(xy, indicator.angle, indicator.ratio) for xy in points]


def _prepare(correlograms: tuple[Variogram, ...], tile: Tile) -> tuple[NDArray, NDArray, Room]:
    among, towards = (
        np.stack([correlation(each, distance) for each in correlograms], axis=-1)
        for distance in (cdist(tile.gauges, tile.gauges), tile.distance)
    )
    return among, towards, Room.of(tile.neighbors)
