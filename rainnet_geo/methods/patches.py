"""Overlapping patches of a large network, whose weights fade into each other without a seam."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

_CORE_GAUGES = 120
_AROUND = 180  # reporting gauges from outside its core that a patch uses


@dataclass(frozen=True, eq=False)
class Patch:
    """A box from `low` to `high`, open where no other lies beyond. It fades over ± `margin`."""

    low: NDArray
    high: NDArray
    margin: float

    def reach(self, xy: NDArray) -> tuple[NDArray, NDArray]:
        """The points that the patch has a say in, and its weight there: 1 deep inside it."""
        near = np.flatnonzero(
            (xy[:, 0] > self.low[0] - self.margin) & (xy[:, 0] < self.high[0] + self.margin)
        )
        depth = np.hstack([xy[near] - self.low, self.high - xy[near]])
        ramp = np.clip(0.5 + depth / (2 * self.margin), 0, 1)
        weight = (ramp**2 * (3 - 2 * ramp)).prod(axis=1)
        return near[weight > 0], weight[weight > 0]

    def distance(self, xy: NDArray) -> NDArray:
        return np.hypot(*(xy - np.clip(xy, self.low, self.high)).T)

    def readings(self, xy: NDArray, values: NDArray) -> tuple[NDArray, NDArray]:
        """The gauges that the patch uses and their readings: in each step, the nearest."""
        distance = self.distance(xy)
        order = np.lexsort((xy[:, 1], xy[:, 0], distance))
        reported = np.isfinite(values)[:, order]
        beyond = distance[order] > 1.5 * self.margin
        used = reported & (np.cumsum(reported & beyond, axis=1) <= _AROUND)
        kept = used.any(axis=0) | ~beyond
        return order[kept], np.where(used[:, kept], values[:, order[kept]], np.nan)


def patches_of(xy: NDArray) -> list[Patch]:
    """Halve the network along its longer side until each part has few gauges."""

    def split(points: NDArray, low: NDArray, high: NDArray) -> list[Patch]:
        if len(points) <= _CORE_GAUGES:
            spacing = np.median(KDTree(points).query(points, k=5)[0][:, -1])
            return [Patch(low, high, float(spacing))]
        axis = int(np.ptp(points, axis=0).argmax())
        points = points[np.lexsort((points[:, 1 - axis], points[:, axis]))]
        half = len(points) // 2
        cut = np.where(np.arange(2) == axis, points[half - 1 : half + 1, axis].mean(), np.nan)
        return split(points[:half], low, np.fmin(high, cut)) + split(
            points[half:], np.fmax(low, cut), high
        )

    return split(xy, np.full(2, -np.inf), np.full(2, np.inf))
