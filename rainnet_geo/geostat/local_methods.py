"""Inverse distance weighting and ordinary kriging, from the nearest gauges that reported."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from rainnet_geo.geostat.kernels.batches import MOST_TARGETS, Arrays, Batches, write
from rainnet_geo.geostat.kernels.cholesky import factorise, row_product
from rainnet_geo.geostat.kernels.compiler import inner_kernel
from rainnet_geo.geostat.kernels.lanes import (
    empty_lanes,
    gather,
    load,
    maximum,
    repeat,
    rows_of,
    sqrt,
    store,
)
from rainnet_geo.geostat.neighbours import LocalMethod, Tile, estimate_locally
from rainnet_geo.geostat.variogram import Variogram, isotropic

_NEAREST = 1e-6  # metres; keeps the weight of a gauge under the target finite
_WIDEST_LOGARITHM = 650  # of a weight, so that no power overflows


def inverse_distance(
    values: NDArray, gauges: NDArray, targets: NDArray, *, power: float = 2.0, **search: Any
) -> NDArray:
    """Rainfall as the mean of the nearest readings, weighted by distance to the −`power`.

    The other arguments are those of `estimate_locally`. One neighbour gives Thiessen polygons.
    """
    method = LocalMethod(_means, partial(_weights, power), ("rainfall",))
    return estimate_locally(method, values, gauges, targets, **search)[0]


def _weights(power: float, tile: Tile) -> tuple[NDArray, NDArray]:
    logarithm = np.log(np.maximum(tile.distance, _NEAREST))
    logarithm = -power * (logarithm - logarithm.mean(axis=1, keepdims=True))
    weights = np.exp(logarithm.clip(-_WIDEST_LOGARITHM, _WIDEST_LOGARITHM))
    return weights, empty_lanes(1, tile.neighbors)


@inner_kernel
def _means(batches: Batches, used: int, readings: NDArray, tables: Arrays, outputs: Arrays) -> None:
    (weights, amounts), (rainfall,) = tables, outputs
    for batch in range(used):
        gauges, size = batches.gauges[batch], batches.sizes[batch]
        steps = rows_of(readings, batches.steps[batch])
        for i in range(size):
            store(amounts, 0, i, gather(steps, gauges[i]))
        for target in range(batches.counts[batch]):
            own = rows_of(weights, batches.targets[batch, target])
            total = total_weight = repeat(0.0)
            for i in range(size):
                weight = gather(own, gauges[i])
                total += weight * load(amounts, 0, i)
                total_weight += weight
            write(rainfall, batches, batch, target, total / total_weight)


def local_kriging(
    values: NDArray, gauges: NDArray, targets: NDArray, variogram: Variogram, **search: Any
) -> Arrays:
    """Rainfall, cut at zero, and the kriging standard deviation for the variogram as it is.

    The other arguments are those of `estimate_locally`. Neighbours are the nearest on the ground,
    whatever the anisotropy.

    Weights that sum to 1 make the estimate one gauge's reading plus a weighted sum of the others'
    differences from it. Those have the covariance γ_ig + γ_jg − γ_ij, g being that gauge, which is
    positive definite for every variogram. So this is the system of Bastin et al. (1984, eq. 10 to
    12) without its Lagrange multiplier, and Cholesky's method solves it.
    """
    method = LocalMethod(
        _krige, partial(_semivariances, variogram), ("rainfall", "std"), skip_dry=False
    )
    return estimate_locally(method, values, gauges, targets, **search)


def _semivariances(variogram: Variogram, tile: Tile) -> Arrays:
    origin = tile.gauges[0]
    gauges, targets = (
        isotropic(points - origin, variogram.angle, variogram.ratio)
        for points in (tile.gauges, tile.targets)
    )
    return (
        variogram(cdist(gauges, gauges)),
        variogram(cdist(targets, gauges)),
        empty_lanes(1, tile.neighbors),
        *empty_lanes(2, tile.neighbors + MOST_TARGETS, tile.neighbors | 1),
    )


@inner_kernel
def _krige(batches: Batches, used: int, readings: NDArray, tables: Arrays, outputs: Arrays) -> None:
    """`among` is γ between gauges, and `towards` is γ from targets to gauges."""
    (among, towards, to_base, system, factor), (rainfall, std) = tables, outputs
    for batch in range(used):
        steps = rows_of(readings, batches.steps[batch])
        targets, count = batches.targets[batch], batches.counts[batch]
        base, others = batches.gauges[batch, 0], batches.gauges[batch, 1:]
        size = batches.sizes[batch] - 1
        base_reading = gather(steps, base)
        scale = repeat(0.0)
        for i in range(size):
            point = rows_of(among, others[i])
            own = gather(point, base)
            store(to_base, 0, i, own)
            scale = maximum(scale, own)
            for j in range(i + 1):
                between = gather(point, others[j])
                store(system, i, j, own + load(to_base, 0, j) - between)
            store(system, size, i, gather(steps, others[i]) - base_reading)
        for target in range(count):
            point = rows_of(towards, targets[target])
            own = gather(point, base)
            for j in range(size):
                between = gather(point, others[j])
                store(system, size + 1 + target, j, own + load(to_base, 0, j) - between)
        factorise(system, factor, size, size + 1 + count, scale)
        for target in range(count):
            row = size + 1 + target
            estimate = base_reading + row_product(factor, row, size, size)
            unexplained = 2.0 * gather(rows_of(towards, targets[target]), base)
            unexplained -= row_product(factor, row, row, size)
            write(rainfall, batches, batch, target, maximum(estimate, 0.0))
            write(std, batches, batch, target, sqrt(maximum(unexplained, 0.0)))
