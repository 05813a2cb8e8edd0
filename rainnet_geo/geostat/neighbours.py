"""Estimating each target from the nearest gauges that reported, tile by tile.

A tile is a compact set of targets with the few gauges that any of them can need. A method works
out its distances and correlations once for the tile, and they serve every step.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from rainnet_geo.errors import InputError
from rainnet_geo.geostat.kernels.batches import neighbourhoods
from rainnet_geo.geostat.kernels.compiler import kernel
from rainnet_geo.geostat.parallel import ALL_CORES, Effort, in_parallel, slices

# Sizes found by timing. They change no result.
_TILE_TARGETS = (32, 512)  # the fewest and the most
_TILE_SPAN = 16  # gauges that a tile should cover, between those limits
_TILE_GAUGES = 400  # beyond this a tile is divided, since its tables grow with the square
_FEWEST_TASKS = 16  # steps are divided too when there are fewer tiles, to keep the cores busy
_FEWEST_STEPS = 256  # in a task, so that they repay the tile's tables
_LONE_SPACING = 10_000.0  # metres, taken for a network of one place


def median_spacing(xy: NDArray) -> float:
    """The median distance from a place to the next."""
    places = np.unique(xy[:, :2], axis=0)
    if len(places) < 2:
        return _LONE_SPACING
    return float(np.median(KDTree(places).query(places, 2)[0][:, 1]))


def mean_spacing(xy: NDArray) -> float:
    """The mean distance to a gauge's two nearest neighbours."""
    if len(xy) < 2:
        return _LONE_SPACING
    return float(KDTree(xy).query(xy, k=min(3, len(xy)))[0][:, 1:].mean())


@dataclass(frozen=True, eq=False)
class Tile:
    """Points `(n, 2)`, the distances `(target, gauge)`, and the largest neighbourhood's size."""

    gauges: NDArray
    targets: NDArray
    distance: NDArray
    neighbors: int


@dataclass(frozen=True)
class LocalMethod:
    """An estimator that works on neighbourhoods."""

    kernel: Callable[..., None]  # takes batches, their number, readings, tables and outputs
    prepare: Callable[[Tile], tuple[Any, ...]]  # makes the tables
    outputs: tuple[str, ...]  # of rainfall, std and probability
    skip_dry: bool = True  # whether every output is zero where all the neighbours are dry


_AT_A_GAUGE: dict[str, Callable[[NDArray], Any]] = {
    "rainfall": lambda readings: readings,
    "std": lambda readings: 0.0,
    "probability": lambda readings: readings > 0,
}


def estimate_locally(
    method: LocalMethod,
    values: NDArray,
    gauges: NDArray,
    targets: NDArray,
    *,
    neighbors: int = 15,
    exclude: NDArray | None = None,
    effort: Effort = ALL_CORES,
) -> tuple[NDArray, ...]:
    """The method's outputs, float32 `(steps, m)`, for readings `(steps, n)` with NaN for gaps.

    `exclude` names a gauge for each target that it may not use. A target without a reading to use
    is NaN, and one on a gauge that reported gets its reading. Of two gauges equally far, the one
    to the west, and then to the south, counts as nearer.
    """
    if neighbors < 1:
        raise InputError(f"Give 1 or more neighbours (neighbors=, --neighbors), not {neighbors}.")
    order = np.lexsort((gauges[:, 1], gauges[:, 0]))
    values = np.ascontiguousarray(np.take(values, order, axis=1), dtype=float)
    gauges, targets = np.asarray(gauges[order, :2], float), np.asarray(targets[:, :2], float)
    exclude = None if exclude is None else np.argsort(order)[exclude]
    outputs = tuple(np.zeros((len(values), len(targets)), np.float32) for _ in method.outputs)
    if values.size and len(targets):
        neighbors = int(min(neighbors, len(gauges)))
        run = _Estimation(method, values, gauges, targets, neighbors, exclude, outputs).run
        tiles = _compact_sets(targets, len(gauges))
        length = max(_FEWEST_STEPS, -(-len(values) * len(tiles) // _FEWEST_TASKS))
        tasks = product(slices(len(values), length), tiles)
        in_parallel(lambda task: run(*task), tasks, effort.threads, effort.advance)
    counts = (~np.isnan(values)).sum(axis=1)
    for output in outputs:
        output[counts == 0] = np.nan
        if exclude is not None:
            lone = counts == 1
            output[lone] = np.where(np.isnan(values[lone][:, exclude]), output[lone], np.nan)
    return outputs


def _compact_sets(targets: NDArray, gauge_count: int) -> list[NDArray]:
    """The targets' numbers in sets that are roughly square: strips, each cut across."""
    size = int(np.clip(_TILE_SPAN * len(targets) / gauge_count, *_TILE_TARGETS))
    count = -(-len(targets) // size)
    width, height = (np.ptp(axis) + 1.0 for axis in targets.T)
    strips = int(np.clip(round(np.sqrt(count * height / width)), 1, count))
    sets = []
    for strip in np.array_split(np.argsort(targets[:, 1], kind="stable"), strips):
        along = strip[np.argsort(targets[strip, 0], kind="stable")]
        sets += [np.sort(part) for part in np.array_split(along, -(-len(strip) // size))]
    return sets


@dataclass(frozen=True, eq=False)
class _Estimation:
    method: LocalMethod
    values: NDArray
    gauges: NDArray
    targets: NDArray
    neighbors: int
    exclude: NDArray | None
    outputs: tuple[NDArray, ...]

    def run(self, steps: slice, columns: NDArray) -> None:
        """Fill the outputs for some steps and a compact set of targets."""
        needed, active, busiest = self._gauges_needed(steps, columns)
        limit = max(_TILE_GAUGES, 4 * self.neighbors)
        if len(needed) > limit and 2 * busiest > limit and len(columns) > 1:
            points = self.targets[columns]
            along = np.argsort(points[:, np.ptp(points, axis=0).argmax()])
            for half in np.array_split(columns[along], 2):
                self.run(steps, np.sort(half))
        elif len(needed) > limit and len(active) > 1:
            middle = steps.start + active[len(active) // 2]
            self.run(slice(steps.start, middle), columns)
            self.run(slice(middle, steps.stop), columns)
        elif len(needed):
            self._run_tile(steps, columns, needed, active)

    def _gauges_needed(self, steps: slice, columns: NDArray) -> tuple[NDArray, NDArray, int]:
        """The gauges that these targets can need, the steps with work, and the most in a step."""
        points = self.targets[columns]
        centre = (points.min(axis=0, keepdims=True) + points.max(axis=0, keepdims=True)) / 2
        away = cdist(centre, self.gauges)[0]
        order = np.argsort(away)
        margin = 2 * cdist(centre, points).max() + 1e-3
        wanted = self.neighbors + (self.exclude is not None)
        needed, active, busiest = _mark_needed(
            self.values[steps], order, away[order], margin, wanted, self.method.skip_dry
        )
        return np.flatnonzero(needed), np.flatnonzero(active), busiest

    def _run_tile(self, steps: slice, columns: NDArray, needed: NDArray, active: NDArray) -> None:
        gauges, targets = self.gauges[needed], self.targets[columns]
        distance = cdist(targets, gauges)
        neighbors = min(self.neighbors, len(needed))
        tables = self.method.prepare(Tile(gauges, targets, distance, neighbors))
        if self.exclude is not None:
            distance = np.where(self.exclude[columns, None] == needed, np.inf, distance)
        readings = np.take(self.values[steps], needed, axis=1)
        outputs = tuple(output[steps] for output in self.outputs)
        for batches, used in neighbourhoods(
            readings, active, distance, columns, neighbors, self.method.skip_dry
        ):
            self.method.kernel(batches, used, readings, tables, outputs)
        if distance.min() == 0:
            target, gauge = np.nonzero(distance == 0)
            step, pair = np.nonzero(~np.isnan(readings[:, gauge]))
            for name, output in zip(self.method.outputs, outputs, strict=True):
                output[step, columns[target[pair]]] = _AT_A_GAUGE[name](readings[step, gauge[pair]])


@kernel
def _mark_needed(
    values: NDArray, order: NDArray, away: NDArray, margin: float, wanted: int, skip_dry: bool
) -> tuple[NDArray, NDArray, int]:
    """Mark the gauges and steps that a tile needs, and give the most gauges in any one step.

    `order` ranks the gauges by their distances `away` from the tile's centre. If the centre finds
    its neighbours within some reach, every target finds its own within the tile's diameter more.
    """
    needed, active = np.zeros(len(away), np.bool_), np.zeros(len(values), np.bool_)
    busiest = 0
    for step in range(len(values)):
        found = depth = 0
        wet = False
        reach = np.inf
        while depth < len(order) and away[depth] <= reach:
            reading = values[step, order[depth]]
            found += reading == reading
            wet |= reading > 0
            if found == wanted and reach == np.inf:
                reach = away[depth] + margin
            depth += 1
        if wet or (found > 0 and not skip_dry):
            active[step] = True
            busiest = max(busiest, found)
            for rank in range(depth):
                reading = values[step, order[rank]]
                needed[order[rank]] |= reading == reading
    return needed, active, busiest
