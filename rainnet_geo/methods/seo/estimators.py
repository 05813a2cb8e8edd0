"""Seo's estimators for rain that covers only part of the area.

D.-J. Seo (1998), Real-time estimation of rainfall fields using rain gage data under fractional
coverage conditions, J. Hydrol. 208, 25-36. The kernels solve eight neighbourhoods at a time.

In the paper's symbols, `coverage` is m_I, `mean` is m_R, `variance` is σ_R², `indicator` is ρ_I and
`conditional` is ρ_R.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from rainnet_geo.errors import InputError
from rainnet_geo.geostat.kernels.batches import MOST_TARGETS, Arrays, Batches, write
from rainnet_geo.geostat.kernels.cholesky import (
    any_lane,
    factorise,
    row_product,
    solve,
)
from rainnet_geo.geostat.kernels.compiler import inner_kernel
from rainnet_geo.geostat.kernels.lanes import (
    Lanes,
    empty_lanes,
    gather,
    gather_pair,
    load,
    maximum,
    repeat,
    rows_of,
    sqrt,
    store,
)
from rainnet_geo.geostat.neighbours import LocalMethod, Tile, estimate_locally
from rainnet_geo.geostat.variogram import Variogram, correlation, isotropic
from rainnet_geo.methods.seo.unrolled import SIZE, SMALLEST_PIVOT, unrolled_products

# σ_R² / m_R² is kept above this, so that equal readings still give a system that can be solved.
_LEAST_VARIATION = 1e-30

_Moments = tuple[Lanes, Lanes, Lanes]


def single_optimal(
    values: NDArray, gauges: NDArray, targets: NDArray, *correlograms: Variogram, **search: Any
) -> Arrays:
    """Rainfall and its standard deviation by single optimal estimation (eq. 29 to 33).

    The `correlograms` are ρ_I and ρ_R, and the other arguments are those of `estimate_locally`.
    m_I, m_R and σ_R² come from the neighbours of each target and step (section 6). One wet gauge
    among them leaves σ_R undefined: it is then taken to equal m_R, as it does for exponentially
    distributed amounts. Estimates are cut at zero.
    """
    method = LocalMethod(_single, partial(Workspace.of, correlograms), ("rainfall", "std"))
    return estimate_locally(method, values, *_isotropic(correlograms, gauges, targets), **search)


def double_optimal(
    values: NDArray, gauges: NDArray, targets: NDArray, *correlograms: Variogram, **search: Any
) -> Arrays:
    """Rainfall, its standard deviation and its probability by double optimal estimation.

    The estimate is the probability of rain (eq. 5), kept within [0, 1], times the amount expected
    if it rains (eq. 11), cut at zero. The rest is as in `single_optimal`.
    """
    outputs = ("rainfall", "std", "probability")
    method = LocalMethod(_double, partial(Workspace.of, correlograms), outputs)
    return estimate_locally(method, values, *_isotropic(correlograms, gauges, targets), **search)


def _isotropic(correlograms: tuple[Variogram, ...], *points: NDArray) -> list[NDArray]:
    """The points stretched by the anisotropy, so that the nearest gauges are the most alike."""
    indicator, conditional = correlograms
    if (indicator.angle, indicator.ratio) != (conditional.angle, conditional.ratio):
        raise InputError("Seo's two correlograms differ in angle or ratio. Give both the same.")
    return [isotropic(xy, indicator.angle, indicator.ratio) for xy in points]


class Workspace(NamedTuple):
    """A tile's pairs (ρ_I, ρ_R), and arrays of lanes to work in."""

    among: NDArray  # (gauge, gauge, 2)
    towards: NDArray  # (target, gauge, 2)
    system: NDArray
    factor: NDArray
    pairs: NDArray  # the parts of eq. 24 that no target changes, one in each triangle
    vectors: NDArray  # of one target: ρ_I to the gauges, Q₀, and the readings' departures
    amounts: NDArray
    occurrence: NDArray  # P⁻¹(i − m_I)
    single_pairs: NDArray  # in single precision, for the unrolled code
    single_vectors: NDArray

    @classmethod
    def of(cls, correlograms: tuple[Variogram, ...], tile: Tile) -> Workspace:
        tables = [
            np.stack([correlation(each, distance) for each in correlograms], axis=-1)
            for distance in (cdist(tile.gauges, tile.gauges), tile.distance)
        ]
        width = tile.neighbors | 1  # an odd width spreads the rows over the cache's sets
        tall = tile.neighbors + 1 + MOST_TARGETS
        heights = (tall, tall, tile.neighbors + 1, 3, 1, 1)
        single = (empty_lanes(rows, width, dtype=np.float32) for rows in heights[2:4])
        return cls(*tables, *(empty_lanes(rows, width) for rows in heights), *single)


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
def _single(batches: Batches, used: int, readings: NDArray, work: Workspace, out: Arrays) -> None:
    for batch in range(used):
        _single_batch(batches, batch, readings, work, out[0], out[1])


@inner_kernel
def _single_batch(
    batches: Batches, batch: int, readings: NDArray, work: Workspace, rain: NDArray, std: NDArray
) -> None:
    gauges, size, count = batches.gauges[batch], batches.sizes[batch], batches.counts[batch]
    coverage, mean, variance = _local_moments(batches, batch, readings, work.amounts)
    # The three terms of eq. 33, without their correlations.
    mixed = variance * coverage * (1.0 - coverage)
    intermittent = mean * mean * coverage * (1.0 - coverage)
    inner = variance * coverage * coverage
    for row in range(size + count):
        if row < size:
            point = rows_of(work.among, gauges[row])
        else:
            point = rows_of(work.towards, batches.targets[batch, row - size])
        for j in range(min(row + 1, size)):
            indicator, conditional = gather_pair(point, gauges[j])
            covariance = (mixed * conditional + intermittent) * indicator + inner * conditional
            store(work.system, row, j, covariance)
    last = size + count
    for j in range(size):
        store(work.system, last, j, load(work.amounts, 0, j) - coverage * mean)
    total = mixed + intermittent + inner
    factorise(work.system, work.factor, size, last + 1, total)
    for target in range(count):
        row = size + target
        estimate = coverage * mean + row_product(work.factor, row, last, size)  # eq. 29
        unexplained = total - row_product(work.factor, row, row, size)  # eq. 31, with C for Q
        write(rain, batches, batch, target, maximum(estimate, 0.0))
        write(std, batches, batch, target, sqrt(maximum(unexplained, 0.0)))


@inner_kernel
def _double(batches: Batches, used: int, readings: NDArray, work: Workspace, out: Arrays) -> None:
    rainfall, std, probability = out
    for batch in range(used):
        if batches.all_wet[batch]:
            # With m_I = 1 the two estimators are the same, and this one shares its factorisation.
            _single_batch(batches, batch, readings, work, rainfall, std)
            for target in range(batches.counts[batch]):
                write(probability, batches, batch, target, repeat(1.0))
            continue
        gauges, size = batches.gauges[batch], batches.sizes[batch]
        moments = _local_moments(batches, batch, readings, work.amounts)
        _shared_terms(gauges, size, moments, work)
        for target in range(batches.counts[batch]):
            point = rows_of(work.towards, batches.targets[batch, target])
            chance = _target_terms(gauges, size, moments, point, work)
            if not any_lane(chance):
                continue
            amount, spread = _amount_if_wet(size, moments, work)
            variance = (spread + amount * amount * (1.0 - chance)) * chance  # eq. 2c
            write(rainfall, batches, batch, target, amount * chance)  # eq. 1d
            write(std, batches, batch, target, sqrt(variance))
            write(probability, batches, batch, target, chance)


@inner_kernel
def _store_both(double: NDArray, single: NDArray, row: int, column: int, value: Lanes) -> None:
    store(double, row, column, value)
    store(single, row, column, value)


@inner_kernel
def _shared_terms(gauges: NDArray, size: int, moments: _Moments, work: Workspace) -> None:
    """Fill `work.pairs` and `work.occurrence`, which all targets of a neighbourhood share.

    From eq. 27 and 28, ω_i + ω_j = (ρ_0i + ρ_0j) / (1 + ρ_ij), which holds at i = j too. So eq. 24
    is Q_ij = A_ij + B_ij (ρ_0i + ρ_0j) − m_R² (1 − m_I)² ρ_0i ρ_0j, and `pairs` gets A and B.
    """
    coverage, mean, variance = moments
    dry = 1.0 - coverage
    for i in range(size):
        point = rows_of(work.among, gauges[i])
        for j in range(i + 1):
            indicator, conditional = gather_pair(point, gauges[j])
            store(work.system, i, j, indicator)
            if_both_wet = variance * conditional + mean * mean  # eq. 18
            if_one_wet = if_both_wet * (coverage + dry * indicator)  # eq. 25
            _store_both(
                work.pairs,
                work.single_pairs,
                j,
                i,
                coverage * (if_one_wet - mean * mean * coverage),
            )
            slope = if_one_wet / (1.0 + indicator) - mean * mean * coverage  # eq. 26
            _store_both(work.pairs, work.single_pairs, i + 1, j, dry * slope)
        store(work.system, size, i, (load(work.amounts, 0, i) > 0.0) - coverage)
    factorise(work.system, work.factor, size, size + 1, repeat(1.0))
    solve(work.factor, size, work.occurrence)


@inner_kernel
def _target_terms(
    gauges: NDArray, size: int, moments: _Moments, point: tuple[int, ...], work: Workspace
) -> Lanes:
    """Fill `work.vectors`, and give the target's probability of rain (eq. 5 and 6)."""
    coverage, mean, variance = moments
    chance = coverage
    for i in range(size):
        indicator, conditional = gather_pair(point, gauges[i])
        chance += indicator * load(work.occurrence, 0, i)
        also_wet = coverage + (1.0 - coverage) * indicator  # eq. 19
        _store_both(work.vectors, work.single_vectors, 0, i, indicator)
        _store_both(
            work.vectors, work.single_vectors, 1, i, variance * conditional * also_wet
        )  # eq. 20
        _store_both(
            work.vectors, work.single_vectors, 2, i, load(work.amounts, 0, i) - mean * also_wet
        )  # eq. 23b
    return maximum(1.0 - maximum(1.0 - chance, 0.0), 0.0)


@inner_kernel
def _amount_if_wet(size: int, moments: _Moments, work: Workspace) -> tuple[Lanes, Lanes]:
    """The mean and variance of a target's rainfall given that it is wet (eq. 11 to 13)."""
    coverage, mean, variance = moments
    pairs, vectors = work.pairs, work.vectors
    cross = mean * mean * (1.0 - coverage) * (1.0 - coverage)
    scale = variance + mean * mean
    unsolved, amount, spread = repeat(1.0), repeat(0.0), repeat(0.0)
    if size == SIZE and work.single_vectors.shape[1] == SIZE:
        gain, explained, pivot = unrolled_products(work.single_pairs, work.single_vectors, cross)
        solved = pivot > SMALLEST_PIVOT * scale
        amount = maximum(solved * (mean + gain), 0.0)
        spread = maximum(solved * (variance - explained), 0.0)
        unsolved -= solved  # lane by lane, so that no result depends on its company
        if not any_lane(unsolved):
            return amount, spread
    for i in range(size):
        first = load(vectors, 0, i)
        for j in range(i + 1):
            second = load(vectors, 0, j)
            linear = load(pairs, j, i) + load(pairs, i + 1, j) * (first + second)
            store(work.system, i, j, linear - cross * first * second)
        store(work.system, size, i, load(vectors, 1, i))
        store(work.system, size + 1, i, load(vectors, 2, i))
    factorise(work.system, work.factor, size, size + 2, scale)
    gain = row_product(work.factor, size, size + 1, size)
    explained = row_product(work.factor, size, size, size)
    amount += unsolved * maximum(mean + gain, 0.0)
    return amount, spread + unsolved * maximum(variance - explained, 0.0)
