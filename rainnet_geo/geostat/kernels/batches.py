"""The neighbour search within a tile of targets, packed for kernels that work in lanes.

Each target ranks the tile's gauges once. Its neighbourhood in a step is then the first of them
that reported. Targets whose rankings open with the same gauges, in whatever order, are linked in
a ring, so that one search and one factorisation serve them all.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import inner_kernel
from rainnet_geo.geostat.kernels.lanes import LANES, Lanes, in_lane

MOST_TARGETS = 32  # of a neighbourhood in one lane; more would not stay in the first cache
_MOST_BATCHES = 1024  # at a time: enough to repay a call from Python, in about 2 MB
_INDEX = np.uint32  # unsigned, which spares kernels the test for an index from the end

Arrays = tuple[NDArray, ...]
_Found = tuple[int, int, bool]  # a neighbourhood's step, its size, and whether it is all wet


class Batches(NamedTuple):
    """Neighbourhoods, one in each lane of a batch. They may belong to different steps.

    The lanes of a batch agree in `sizes`, `counts` and `all_wet`. Spare lanes repeat the first.
    """

    steps: NDArray  # (batch, lane)
    gauges: NDArray  # (batch, size, lane), numbered within the tile
    targets: NDArray  # (batch, count, lane), numbered within the tile
    sizes: NDArray  # the number of gauges in each neighbourhood of a batch
    counts: NDArray  # the number of targets that share each
    all_wet: NDArray
    columns: NDArray  # where each of the tile's targets is in the outputs


class _Search(NamedTuple):
    ranking: NDArray  # (target, rank): the gauges, nearest first
    usable: NDArray  # how many of them each target may use
    rings: NDArray  # (depth, target): the next target with the same first `depth` gauges
    served: NDArray  # the last step in which each target was given a neighbourhood
    gauges: NDArray  # of the neighbourhood at hand
    targets: NDArray
    filling: NDArray  # (all wet, count): the batch that is being filled, or -1
    filled: NDArray  # the lanes taken in each batch


def neighbourhoods(
    readings: NDArray,
    steps: NDArray,
    distance: NDArray,
    columns: NDArray,
    neighbors: int,
    skip_dry: bool,
) -> Iterator[tuple[Batches, int]]:
    """The neighbourhoods in some `steps` of `readings`, as a buffer and its number of batches.

    `distance` is `(target, gauge)`, for at least `neighbors` gauges, and infinite for one that the
    target may not use. Of two equally far the first is taken. Each yield reuses the buffer.
    """
    # One neighbourhood can open a batch for each full lane of targets, and one for the rest.
    reserve = len(distance) // MOST_TARGETS + 1
    capacity = min(_MOST_BATCHES, len(steps) * len(distance)) + reserve
    search = _search(distance, neighbors, capacity)
    batches = Batches(
        steps=np.empty((capacity, LANES), _INDEX),
        gauges=np.empty((capacity, neighbors, LANES), _INDEX),
        targets=np.empty((capacity, MOST_TARGETS, LANES), _INDEX),
        sizes=np.empty(capacity, np.int64),
        counts=np.empty(capacity, np.int64),
        all_wet=np.empty(capacity, np.bool_),
        columns=columns.astype(np.uint64),
    )
    while len(steps):
        search.filling.fill(-1)
        finished, used = _fill(readings, steps, skip_dry, capacity - reserve, search, batches)
        _repeat_first_lane(batches, search.filled, used)
        yield batches, used
        steps = steps[finished:]


def _search(distance: NDArray, neighbors: int, capacity: int) -> _Search:
    targets, gauges = distance.shape
    ranking = np.empty((targets, gauges), _INDEX)
    ranking[0] = np.argsort(distance[0], kind="stable")
    _rank(distance, ranking)
    usable = np.isfinite(distance).sum(axis=1)
    rings = np.tile(np.arange(targets, dtype=_INDEX), (gauges + 1, 1))
    if usable.min() == gauges:
        labels = np.random.default_rng(0).integers(2**64, size=gauges, dtype=np.uint64)
        slots = np.empty(4 << targets.bit_length(), np.int32)
        _link(ranking, labels, neighbors, np.zeros(targets, np.uint64), slots, rings)
    return _Search(
        ranking,
        usable,
        rings,
        served=np.full(targets, -1),
        gauges=np.empty(neighbors, _INDEX),
        targets=np.empty(targets, _INDEX),
        filling=np.empty((2, MOST_TARGETS + 1), np.int64),
        filled=np.empty(capacity, np.int64),
    )


@inner_kernel
def _rank(distance: NDArray, ranking: NDArray) -> None:
    """Sort by insertion from the ranking of the target before, which is nearly right."""
    for target in range(1, len(distance)):
        away, row = distance[target], ranking[target]
        for rank in range(len(row)):
            gauge = ranking[target - 1, rank]
            place = rank
            while place > 0:
                other = row[place - 1]
                if away[other] < away[gauge] or (away[other] == away[gauge] and other < gauge):
                    break
                row[place] = other
                place -= 1
            row[place] = gauge


@inner_kernel
def _link(
    ranking: NDArray, labels: NDArray, least: int, keys: NDArray, slots: NDArray, rings: NDArray
) -> None:
    """Join the rings. A set of gauges is known by the XOR of their random 64-bit labels."""
    mask = len(slots) - 1
    for depth in range(1, len(rings)):
        for target in range(len(keys)):
            keys[target] ^= labels[ranking[target, depth - 1]]
        if depth < least:
            continue
        for each in range(len(slots)):
            slots[each] = -1
        ring = rings[depth]
        for target in range(len(keys)):
            slot = np.int64(keys[target]) & mask
            while slots[slot] >= 0 and keys[slots[slot]] != keys[target]:
                slot = (slot + 1) & mask
            before = slots[slot]
            if before >= 0:
                ring[target], ring[before] = ring[before], target
            slots[slot] = target


@inner_kernel
def _fill(
    readings: NDArray, steps: NDArray, skip_dry: bool, room: int, search: _Search, batches: Batches
) -> tuple[int, int]:
    """Fill about `room` batches. Gives the numbers of steps finished and of batches used."""
    used: Any = np.int64(0)  # a plain 0 would have `_add` compiled twice
    for position in range(len(steps)):
        step = steps[position]
        for target in range(len(search.served)):
            if search.served[target] == step:
                continue
            if used >= room:
                return position, used
            size, wet, depth = _nearest_reporting(readings[step], target, search)
            count = _sharing(step, target, depth, search)
            if size == 0 or (skip_dry and wet == 0):
                continue
            for start in range(0, count, MOST_TARGETS):
                targets = search.targets[start : min(start + MOST_TARGETS, count)]
                used = _add((step, size, wet == size), targets, used, search, batches)
    return len(steps), used


@inner_kernel
def _nearest_reporting(readings: NDArray, target: int, search: _Search) -> tuple[int, int, int]:
    """Note a target's gauges. Gives their number, the wet ones', and the ranks gone through."""
    size = wet = depth = 0
    usable = search.usable[target]
    while size < len(search.gauges) and depth < usable:
        gauge = search.ranking[target, depth]
        search.gauges[size] = gauge
        size += readings[gauge] == readings[gauge]
        wet += readings[gauge] > 0
        depth += 1
    return size, wet, depth


@inner_kernel
def _sharing(step: int, first: int, depth: int, search: _Search) -> int:
    """Note the targets on a ring that still lack a neighbourhood, and give their number."""
    count = 0
    target = first
    while True:
        search.targets[count] = target
        count += search.served[target] != step
        search.served[target] = step
        target = search.rings[depth, target]
        if target == first:
            return count


@inner_kernel
def _add(found: _Found, targets: NDArray, used: int, search: _Search, batches: Batches) -> int:
    """Put the neighbourhood at hand in a lane, and give the number of batches now in use."""
    step, size, all_wet = found
    count = len(targets)
    batch = search.filling[np.int64(all_wet), count]
    if batch < 0 or search.filled[batch] == LANES or batches.sizes[batch] != size:
        batch, used = used, used + 1
        search.filling[np.int64(all_wet), count] = batch
        search.filled[batch] = 0
        batches.sizes[batch], batches.counts[batch], batches.all_wet[batch] = size, count, all_wet
    lane = search.filled[batch]
    search.filled[batch] += 1
    batches.steps[batch, lane] = step
    for i in range(size):
        batches.gauges[batch, i, lane] = search.gauges[i]
    for i in range(count):
        batches.targets[batch, i, lane] = targets[i]
    return used


@inner_kernel
def _repeat_first_lane(batches: Batches, filled: NDArray, used: int) -> None:
    for batch in range(used):
        for lane in range(filled[batch], LANES):
            batches.steps[batch, lane] = batches.steps[batch, 0]
            for i in range(batches.sizes[batch]):
                batches.gauges[batch, i, lane] = batches.gauges[batch, i, 0]
            for i in range(batches.counts[batch]):
                batches.targets[batch, i, lane] = batches.targets[batch, i, 0]


@inner_kernel
def write(output: NDArray, batches: Batches, batch: int, target: int, value: Lanes) -> None:
    """Write a value for the `target`th target of each lane into an output `(step, column)`."""
    for lane in range(LANES):
        column = batches.columns[batches.targets[batch, target, lane]]
        output[batches.steps[batch, lane], column] = in_lane(value, lane)
