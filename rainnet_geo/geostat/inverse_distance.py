"""Inverse distance weighting, and Thiessen polygons as its case of one neighbour."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.batches import Arrays, Batches, write
from rainnet_geo.geostat.kernels.compiler import inner_kernel
from rainnet_geo.geostat.kernels.lanes import empty_lanes, gather, load, repeat, rows_of, store
from rainnet_geo.geostat.neighbours import LocalMethod, Tile, estimate_locally

_NEAREST = 1e-6  # metres; keeps the weight of a gauge under the target finite
_WIDEST_LOGARITHM = 650  # of a weight, so that no power overflows


def inverse_distance(
    values: NDArray, gauges: NDArray, targets: NDArray, *, power: float = 2.0, **search: Any
) -> NDArray:
    """Rainfall as the mean of the nearest readings, weighted by distance to the −`power`.

    The other arguments are those of `estimate_locally`.
    """
    method = LocalMethod(_means, partial(_prepare, power), ("rainfall",))
    return estimate_locally(method, values, gauges, targets, **search)[0]


def _prepare(power: float, tile: Tile) -> tuple[NDArray, NDArray]:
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
