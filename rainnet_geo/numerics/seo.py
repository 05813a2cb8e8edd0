"""Seo's estimators for rain that covers only part of the area.

D.-J. Seo (1998), Real-time estimation of rainfall fields using rain gage data under fractional
coverage conditions, J. Hydrol. 208, 25-36. In the paper's symbols, `coverage` is m_I, `mean` is
m_R, `variance` is σ_R², `indicator` is ρ_I and `conditional` is ρ_R.
"""

from functools import partial
from typing import NamedTuple

from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from rainnet_geo.numerics.batches import MOST_TARGETS, Batches, write
from rainnet_geo.numerics.cholesky import any_lane, factorise, row_product
from rainnet_geo.numerics.lanes import (
    Lanes,
    empty_lanes,
    gather,
    load,
    maximum,
    repeat,
    sqrt,
    store,
)
from rainnet_geo.numerics.neighbours import LocalMethod, Tile, estimate_locally
from rainnet_geo.numerics.parallel import inner_kernel
from rainnet_geo.numerics.variogram import Variogram, correlation

# σ_R² / m_R² is kept above this, so that equal readings still give a system that can be solved.
_LEAST_VARIATION = 1e-30


def single_optimal(
    values: NDArray,
    gauges: NDArray,
    targets: NDArray,
    indicator: Variogram,
    conditional: Variogram,
    *,
    neighbors: int = 15,
    exclude: NDArray | None = None,
    threads: int | None = None,
) -> tuple[NDArray, NDArray]:
    """Rainfall and its standard deviation by single optimal estimation (eq. 29 to 33).

    The arrays are those of `estimate_locally`. m_I, m_R and σ_R² come from the neighbours of each
    target and step (section 6). One wet gauge among them leaves σ_R undefined: it is then taken
    to equal m_R, as it does for exponentially distributed amounts. Estimates are cut at zero.
    """
    method = LocalMethod(_single, partial(_prepare, indicator, conditional), ("rainfall", "std"))
    rainfall, std = estimate_locally(
        method, values, gauges, targets, neighbors=neighbors, exclude=exclude, threads=threads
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
    threads: int | None = None,
) -> tuple[NDArray, NDArray, NDArray]:
    """Rainfall, its standard deviation and its probability by double optimal estimation.

    The estimate is the probability of rain (eq. 5), kept within [0, 1], times the amount expected
    if it rains (eq. 11), cut at zero. The rest is as in `single_optimal`: with one wet gauge
    among the neighbours, σ_R is taken to equal m_R.
    """
    outputs = ("rainfall", "std", "probability")
    method = LocalMethod(_double, partial(_prepare, indicator, conditional), outputs)
    rainfall, std, probability = estimate_locally(
        method, values, gauges, targets, neighbors=neighbors, exclude=exclude, threads=threads
    )
    return rainfall, std, probability


class _Correlations(NamedTuple):
    """ρ_I and ρ_R from some points to a tile's gauges."""

    indicator: NDArray
    conditional: NDArray


class _Room(NamedTuple):
    """Arrays of lanes to work in."""

    system: NDArray
    factor: NDArray
    pairs: NDArray  # the parts of eq. 24 that no target changes, one in each triangle
    amounts: NDArray
    chances: NDArray


def _prepare(
    indicator: Variogram, conditional: Variogram, tile: Tile
) -> tuple[_Correlations, _Correlations, _Room]:
    among, towards = (
        _Correlations(correlation(indicator, distance), correlation(conditional, distance))
        for distance in (cdist(tile.gauges, tile.gauges), tile.distance)
    )
    size = tile.neighbors
    # An odd width spreads the rows over the cache's sets.
    system, factor, pairs = empty_lanes(3, size + 1 + MOST_TARGETS, size | 1)
    room = _Room(system, factor, pairs, empty_lanes(3, size), empty_lanes(1, MOST_TARGETS))
    return among, towards, room


@inner_kernel
def _local_moments(
    batches: Batches, batch: int, readings: NDArray, amounts: NDArray
) -> tuple[Lanes, Lanes, Lanes]:
    """m_I, m_R and σ_R² (section 6). The readings are left in the first row of `amounts`."""
    size = batches.size[batch]
    wet = total = squares = repeat(0.0)
    for i in range(size):
        amount = gather(readings, batches.steps[batch], batches.gauges[batch, i])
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
def _single(
    batches: Batches,
    used: int,
    readings: NDArray,
    among: _Correlations,
    towards: _Correlations,
    room: _Room,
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
    among: _Correlations,
    towards: _Correlations,
    room: _Room,
    rainfall: NDArray,
    std: NDArray,
) -> None:
    gauges, size, count = batches.gauges[batch], batches.size[batch], batches.count[batch]
    coverage, mean, variance = _local_moments(batches, batch, readings, room.amounts)
    # The three terms of eq. 33, without their correlations.
    mixed = variance * coverage * (1.0 - coverage)
    intermittent = mean * mean * coverage * (1.0 - coverage)
    inner = variance * coverage * coverage
    for row in range(size + count):
        to = among if row < size else towards
        points = gauges[row] if row < size else batches.targets[batch, row - size]
        for j in range(min(row + 1, size)):
            indicator = gather(to.indicator, points, gauges[j])
            conditional = gather(to.conditional, points, gauges[j])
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
def _double(
    batches: Batches,
    used: int,
    readings: NDArray,
    among: _Correlations,
    towards: _Correlations,
    room: _Room,
    rainfall: NDArray,
    std: NDArray,
    probability: NDArray,
) -> None:
    for batch in range(used):
        if batches.all_wet[batch]:
            # With m_I = 1 the two estimators are the same, and this one shares its factorisation.
            _single_batch(batches, batch, readings, among, towards, room, rainfall, std)
            for target in range(batches.count[batch]):
                write(probability, batches, batch, target, repeat(1.0))
            continue
        moments = _local_moments(batches, batch, readings, room.amounts)
        _chances_of_rain(batches, batch, moments[0], among, towards, room)
        _pair_terms(batches, batch, moments, among, room)
        for target in range(batches.count[batch]):
            chance = load(room.chances, 0, target)
            if not any_lane(chance):
                continue
            amount, spread = _amount_if_wet(batches, batch, target, moments, towards, room)
            variance = (spread + amount * amount * (1.0 - chance)) * chance  # eq. 2c
            write(rainfall, batches, batch, target, amount * chance)  # eq. 1d
            write(std, batches, batch, target, sqrt(variance))
            write(probability, batches, batch, target, chance)


@inner_kernel
def _chances_of_rain(
    batches: Batches,
    batch: int,
    coverage: Lanes,
    among: _Correlations,
    towards: _Correlations,
    room: _Room,
) -> None:
    """Put each target's probability of rain (eq. 5 and 6) in `room.chances`."""
    gauges, size, count = batches.gauges[batch], batches.size[batch], batches.count[batch]
    for row in range(size + count):
        to = among if row < size else towards
        points = gauges[row] if row < size else batches.targets[batch, row - size]
        for j in range(min(row + 1, size)):
            store(room.system, row, j, gather(to.indicator, points, gauges[j]))
    last = size + count
    for j in range(size):
        store(room.system, last, j, (load(room.amounts, 0, j) > 0.0) - coverage)
    factorise(room.system, room.factor, size, last + 1, repeat(1.0))
    for target in range(count):
        chance = coverage + row_product(room.factor, size + target, last, size)
        store(room.chances, 0, target, maximum(1.0 - maximum(1.0 - chance, 0.0), 0.0))


@inner_kernel
def _pair_terms(
    batches: Batches,
    batch: int,
    moments: tuple[Lanes, Lanes, Lanes],
    among: _Correlations,
    room: _Room,
) -> None:
    """E[Z_i Z_j | z_0 > 0] (eq. 22c, 25 and 26) is a + b·(ρ_0i + ρ_0j): work out a and b.

    That uses ω_i + ω_j = (ρ_0i + ρ_0j) / (1 + ρ_ij), from eq. 27 and 28, which holds at i = j too.
    `room.system` must still hold ρ_I between the gauges.
    """
    coverage, mean, variance = moments
    gauges = batches.gauges[batch]
    for i in range(batches.size[batch]):
        for j in range(i + 1):
            indicator = load(room.system, i, j)
            if_both_wet = variance * gather(among.conditional, gauges[i], gauges[j]) + mean * mean
            if_one_wet = if_both_wet * (coverage + (1.0 - coverage) * indicator)
            store(room.pairs, j, i, if_one_wet * coverage)
            store(room.pairs, i + 1, j, if_one_wet * (1.0 - coverage) / (1.0 + indicator))


@inner_kernel
def _amount_if_wet(
    batches: Batches,
    batch: int,
    target: int,
    moments: tuple[Lanes, Lanes, Lanes],
    towards: _Correlations,
    room: _Room,
) -> tuple[Lanes, Lanes]:
    """The mean and variance of a target's rainfall given that it is wet (eq. 11 to 13)."""
    coverage, mean, variance = moments
    gauges, size, points = (
        batches.gauges[batch],
        batches.size[batch],
        batches.targets[batch, target],
    )
    system, amounts = room.system, room.amounts
    for i in range(size):
        indicator = gather(towards.indicator, points, gauges[i])
        also_wet = coverage + (1.0 - coverage) * indicator  # eq. 19
        expected = mean * also_wet  # eq. 23b
        store(amounts, 1, i, indicator)
        store(amounts, 2, i, expected)
        for j in range(i + 1):
            both = indicator + load(amounts, 1, j)
            product = load(room.pairs, j, i) + load(room.pairs, i + 1, j) * both
            store(system, i, j, product - expected * load(amounts, 2, j))  # eq. 24
        conditional = gather(towards.conditional, points, gauges[i])
        store(system, size, i, variance * conditional * also_wet)  # eq. 20
        store(system, size + 1, i, load(amounts, 0, i) - expected)
    factorise(system, room.factor, size, size + 2, variance + mean * mean)
    amount = mean + row_product(room.factor, size, size + 1, size)
    spread = variance - row_product(room.factor, size, size, size)
    return maximum(amount, 0.0), maximum(spread, 0.0)
