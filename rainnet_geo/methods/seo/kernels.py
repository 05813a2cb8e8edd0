"""The equations of Seo (1998), for eight neighbourhoods at a time.

In the paper's symbols, `coverage` is m_I, `mean` is m_R, `variance` is σ_R², `indicator` is ρ_I and
`conditional` is ρ_R. The tables `among` (gauge, gauge) and `towards` (target, gauge) hold the pair
(ρ_I, ρ_R).
"""

from typing import NamedTuple

from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.batches import MOST_TARGETS, Batches, write
from rainnet_geo.geostat.kernels.cholesky import (
    SMALLEST_PIVOT,
    any_lane,
    factorise,
    row_product,
    solve,
)
from rainnet_geo.geostat.kernels.compiler import inner_kernel
from rainnet_geo.geostat.kernels.gathers import gather, gather_pair, rows_of
from rainnet_geo.geostat.kernels.lanes import Lanes, empty_lanes, load, maximum, repeat, sqrt, store
from rainnet_geo.methods.seo.unrolled import SIZE, unrolled_products

# σ_R² / m_R² is kept above this, so that equal readings still give a system that can be solved.
_LEAST_VARIATION = 1e-30

_Moments = tuple[Lanes, Lanes, Lanes]


class Room(NamedTuple):
    """Arrays of lanes to work in."""

    system: NDArray
    factor: NDArray
    pairs: NDArray  # the parts of eq. 24 that no target changes, one in each triangle
    vectors: NDArray  # of one target: ρ_I to the gauges, Q₀, and the readings' departures
    amounts: NDArray
    occurrence: NDArray  # P⁻¹(i − m_I)

    @classmethod
    def of(cls, neighbors: int) -> "Room":
        width = neighbors | 1  # an odd width spreads the rows over the cache's sets
        tall = neighbors + 1 + MOST_TARGETS
        return cls(*(empty_lanes(rows, width) for rows in (tall, tall, neighbors + 1, 3, 1, 1)))


@inner_kernel
def _local_moments(batches: Batches, batch: int, readings: NDArray, amounts: NDArray) -> _Moments:
    """m_I, m_R and σ_R² (section 6). The readings are left in `amounts`."""
    size, steps = batches.sizes[batch], rows_of(readings, batches.steps[batch])
    wet = total = squares = repeat(0.0)
    for i in range(size):
        amount = gather(steps, batches.gauges[batch, i])
        store(amounts, 0, i, amount)
        wet += amount > 0.0
        total += amount
    mean = total / wet
    for i in range(size):
        amount = load(amounts, 0, i)
        squares += (amount > 0.0) * (amount - mean) * (amount - mean)
    variance = squares / maximum(wet - 1.0, 1.0) + (1.0 - (wet > 1.0)) * mean * mean
    coverage = repeat(1.0) if batches.all_wet[batch] else wet / size
    return coverage, mean, maximum(variance, _LEAST_VARIATION * mean * mean)


@inner_kernel
def single(
    batches: Batches,
    used: int,
    readings: NDArray,
    among: NDArray,
    towards: NDArray,
    room: Room,
    rainfall: NDArray,
    std: NDArray,
) -> None:
    for batch in range(used):
        _single_batch(batches, batch, readings, among, towards, room, rainfall, std)


@inner_kernel
def _single_batch(
    batches: Batches,
    batch: int,
    readings: NDArray,
    among: NDArray,
    towards: NDArray,
    room: Room,
    rainfall: NDArray,
    std: NDArray,
) -> None:
    gauges, size, count = batches.gauges[batch], batches.sizes[batch], batches.counts[batch]
    coverage, mean, variance = _local_moments(batches, batch, readings, room.amounts)
    # The three terms of eq. 33, without their correlations.
    mixed = variance * coverage * (1.0 - coverage)
    intermittent = mean * mean * coverage * (1.0 - coverage)
    inner = variance * coverage * coverage
    for row in range(size + count):
        if row < size:
            point = rows_of(among, gauges[row])
        else:
            point = rows_of(towards, batches.targets[batch, row - size])
        for j in range(min(row + 1, size)):
            indicator, conditional = gather_pair(point, gauges[j])
            covariance = (mixed * conditional + intermittent) * indicator + inner * conditional
            store(room.system, row, j, covariance)
    last = size + count
    for j in range(size):
        store(room.system, last, j, load(room.amounts, 0, j) - coverage * mean)
    total = mixed + intermittent + inner
    factorise(room.system, room.factor, size, last + 1, total)
    for target in range(count):
        row = size + target
        estimate = coverage * mean + row_product(room.factor, row, last, size)  # eq. 29
        unexplained = total - row_product(room.factor, row, row, size)  # eq. 31, with C for Q
        write(rainfall, batches, batch, target, maximum(estimate, 0.0))
        write(std, batches, batch, target, sqrt(maximum(unexplained, 0.0)))


@inner_kernel
def double(
    batches: Batches,
    used: int,
    readings: NDArray,
    among: NDArray,
    towards: NDArray,
    room: Room,
    rainfall: NDArray,
    std: NDArray,
    probability: NDArray,
) -> None:
    for batch in range(used):
        if batches.all_wet[batch]:
            # With m_I = 1 the two estimators are the same, and this one shares its factorisation.
            _single_batch(batches, batch, readings, among, towards, room, rainfall, std)
            for target in range(batches.counts[batch]):
                write(probability, batches, batch, target, repeat(1.0))
            continue
        gauges, size = batches.gauges[batch], batches.sizes[batch]
        moments = _local_moments(batches, batch, readings, room.amounts)
        _shared_terms(gauges, size, moments, among, room)
        for target in range(batches.counts[batch]):
            point = rows_of(towards, batches.targets[batch, target])
            chance = _target_terms(gauges, size, moments, point, room)
            if not any_lane(chance):
                continue
            amount, spread = _amount_if_wet(size, moments, room)
            variance = (spread + amount * amount * (1.0 - chance)) * chance  # eq. 2c
            write(rainfall, batches, batch, target, amount * chance)  # eq. 1d
            write(std, batches, batch, target, sqrt(variance))
            write(probability, batches, batch, target, chance)


@inner_kernel
def _shared_terms(
    gauges: NDArray, size: int, moments: _Moments, among: NDArray, room: Room
) -> None:
    """Fill `room.pairs` and `room.occurrence`, which all targets of a neighbourhood share.

    From eq. 27 and 28, ω_i + ω_j = (ρ_0i + ρ_0j) / (1 + ρ_ij), which holds at i = j too. So eq. 24
    is Q_ij = A_ij + B_ij (ρ_0i + ρ_0j) − m_R² (1 − m_I)² ρ_0i ρ_0j, and `pairs` gets A and B.
    """
    coverage, mean, variance = moments
    dry = 1.0 - coverage
    for i in range(size):
        point = rows_of(among, gauges[i])
        for j in range(i + 1):
            indicator, conditional = gather_pair(point, gauges[j])
            store(room.system, i, j, indicator)
            if_both_wet = variance * conditional + mean * mean  # eq. 18
            if_one_wet = if_both_wet * (coverage + dry * indicator)  # eq. 25
            store(room.pairs, j, i, coverage * (if_one_wet - mean * mean * coverage))
            slope = if_one_wet / (1.0 + indicator) - mean * mean * coverage  # eq. 26
            store(room.pairs, i + 1, j, dry * slope)
        store(room.system, size, i, (load(room.amounts, 0, i) > 0.0) - coverage)
    factorise(room.system, room.factor, size, size + 1, repeat(1.0))
    solve(room.factor, size, room.occurrence)


@inner_kernel
def _target_terms(
    gauges: NDArray, size: int, moments: _Moments, point: tuple[int, ...], room: Room
) -> Lanes:
    """Fill `room.vectors`, and give the target's probability of rain (eq. 5 and 6)."""
    coverage, mean, variance = moments
    chance = coverage
    for i in range(size):
        indicator, conditional = gather_pair(point, gauges[i])
        chance += indicator * load(room.occurrence, 0, i)
        also_wet = coverage + (1.0 - coverage) * indicator  # eq. 19
        store(room.vectors, 0, i, indicator)
        store(room.vectors, 1, i, variance * conditional * also_wet)  # eq. 20
        store(room.vectors, 2, i, load(room.amounts, 0, i) - mean * also_wet)  # eq. 23b
    return maximum(1.0 - maximum(1.0 - chance, 0.0), 0.0)


@inner_kernel
def _amount_if_wet(size: int, moments: _Moments, room: Room) -> tuple[Lanes, Lanes]:
    """The mean and variance of a target's rainfall given that it is wet (eq. 11 to 13)."""
    coverage, mean, variance = moments
    pairs, vectors = room.pairs, room.vectors
    cross = mean * mean * (1.0 - coverage) * (1.0 - coverage)
    scale = variance + mean * mean
    if size == SIZE and vectors.shape[1] == SIZE:
        gain, explained, pivot = unrolled_products(pairs, vectors, cross)
        if not any_lane(1.0 - (pivot > SMALLEST_PIVOT * scale)):
            return maximum(mean + gain, 0.0), maximum(variance - explained, 0.0)
    for i in range(size):
        first = load(vectors, 0, i)
        for j in range(i + 1):
            second = load(vectors, 0, j)
            linear = load(pairs, j, i) + load(pairs, i + 1, j) * (first + second)
            store(room.system, i, j, linear - cross * first * second)
        store(room.system, size, i, load(vectors, 1, i))
        store(room.system, size + 1, i, load(vectors, 2, i))
    factorise(room.system, room.factor, size, size + 2, scale)
    gain = row_product(room.factor, size, size + 1, size)
    explained = row_product(room.factor, size, size, size)
    return maximum(mean + gain, 0.0), maximum(variance - explained, 0.0)
