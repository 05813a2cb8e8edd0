"""Kernels for gaps. A step's missing gauges m need no system of their own, only G_mm.

With G_mm = LLᵀ, filling z_m = −G_mm⁻¹ G_mo z_o makes the full network's weights Λ give exactly
the kriging of the gauges that reported. The variance rises by Λ_mᵀ G_mm⁻¹ Λ_m.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import inner_kernel
from rainnet_geo.geostat.kernels.lanes import aligned_empty

_ROUNDINGS = 400  # the most that is skipped, in units of precision: 5e-5 of a float32 variance
_AT_ONCE = 4  # terms in one pass over the targets
_LEAST_PIVOT = 1e-14  # relative to G_ii; a smaller one is all rounding


class Gaps(NamedTuple):
    """Patterns of missing gauges, laid end to end.

    Pattern p has `counts[p]` gauges, from `gauges[starts[p]]` on, and its square L⁻¹ begins at
    `factors[offsets[p]]`.
    """

    counts: NDArray
    starts: NDArray
    gauges: NDArray
    offsets: NDArray
    factors: NDArray

    @classmethod
    def of(cls, missing: NDArray, inverse: NDArray) -> Gaps:
        """From the patterns `(p, n)` and G."""
        counts = missing.sum(axis=1)
        starts = np.concatenate([[0], np.cumsum(counts)])
        offsets = np.concatenate([[0], np.cumsum(counts**2)])
        gauges = np.ascontiguousarray(missing.nonzero()[1])
        gaps = cls(counts, starts, gauges, offsets, np.zeros(offsets[-1]))
        _factorise(inverse, gaps, np.empty((counts.max(), counts.max())))
        return gaps


@inner_kernel
def _factorise(inverse: NDArray, gaps: Gaps, lower: NDArray) -> None:
    counts, starts, gauges, offsets, factors = gaps
    for p in range(len(counts)):
        missing = gauges[starts[p] :]
        for i in range(counts[p]):
            gauge, row = missing[i], factors[offsets[p] + i * counts[p] :]
            for j in range(i + 1):
                rest = inverse[gauge, missing[j]]
                for k in range(j):
                    rest -= lower[i, k] * lower[j, k]
                if j < i:
                    lower[i, j] = rest / lower[j, j]
                else:
                    lower[i, i] = np.sqrt(max(rest, _LEAST_PIVOT * inverse[gauge, gauge]))
            row[i] = 1 / lower[i, i]
            for j in range(i):
                share = -lower[i, j] * row[i]
                above = factors[offsets[p] + j * counts[p] :]
                for k in range(j + 1):
                    row[k] += share * above[k]


@inner_kernel
def fill_gaps(values: NDArray, dual: NDArray, pattern_of: NDArray, gaps: Gaps) -> None:
    """Fill `values (steps, n)`, whose gaps are zero, in place. `dual` is `values @ G`."""
    for step in range(len(values)):
        p = pattern_of[step]
        missing = gaps.gauges[gaps.starts[p] :]
        for i in range(gaps.counts[p]):
            row = gaps.factors[gaps.offsets[p] + i * gaps.counts[p] :]
            whitened = 0.0
            for j in range(i + 1):
                whitened += row[j] * dual[step, missing[j]]
            for j in range(i + 1):
                values[step, missing[j]] -= row[j] * whitened


@inner_kernel
def lower_precisions(inverse: NDArray, gaps: Gaps, precisions: NDArray, work: NDArray) -> None:
    """Take the diagonal of G_·m G_mm⁻¹ G_m· from each pattern's row of `precisions`."""
    for p in range(len(gaps.counts)):
        _whiten(inverse, gaps, p, work)
        for i in range(gaps.counts[p]):
            for t in range(len(inverse)):
                precisions[p, t] -= work[i, t] * work[i, t]


@inner_kernel
def add_gap_slopes(
    inverse: NDArray, gaps: Gaps, by_precision: NDArray, by_inverse: NDArray, work: NDArray
) -> None:
    """Add a loss's derivative by G through `lower_precisions`, in the rows of the missing gauges.

    With Q = G_mm⁻¹ G_m· and the derivatives b by the precisions, it is Q b Qᵀ among those gauges,
    and −2 Q b towards the others.
    """
    size = len(inverse)
    for p in range(len(gaps.counts)):
        count, missing, slopes = gaps.counts[p], gaps.gauges[gaps.starts[p] :], by_precision[p]
        factor = gaps.factors[gaps.offsets[p] :]
        _whiten(inverse, gaps, p, work)
        for i in range(count):
            for t in range(size):
                work[i, t] *= factor[i * count + i]
            for j in range(i + 1, count):
                share = factor[j * count + i]
                for t in range(size):
                    work[i, t] += share * work[j, t]
            for t in range(size):
                by_inverse[missing[i], t] -= 2 * work[i, t] * slopes[t]
            for j in range(i + 1):
                total = 0.0
                for t in range(size):
                    total += work[i, t] * slopes[t] * work[j, t]
                by_inverse[missing[i], missing[j]] += total if i == j else 2 * total


@inner_kernel
def _whiten(inverse: NDArray, gaps: Gaps, p: int, out: NDArray) -> None:
    """L⁻¹ G_m· of one pattern."""
    count, missing = gaps.counts[p], gaps.gauges[gaps.starts[p] :]
    for i in range(count):
        row, factor = out[i], gaps.factors[gaps.offsets[p] + i * count :]
        for t in range(len(row)):
            row[t] = 0.0
        whole = (i + 1) // _AT_ONCE * _AT_ONCE
        for j in range(0, whole, _AT_ONCE):
            a, b, c, d = factor[j], factor[j + 1], factor[j + 2], factor[j + 3]
            at_a, at_b = inverse[missing[j]], inverse[missing[j + 1]]
            at_c, at_d = inverse[missing[j + 2]], inverse[missing[j + 3]]
            for t in range(len(row)):
                row[t] += a * at_a[t] + b * at_b[t] + c * at_c[t] + d * at_d[t]
        for j in range(whole, i + 1):
            share, source = factor[j], inverse[missing[j]]
            for t in range(len(row)):
                row[t] += share * source[t]


def gap_covariances(gaps: Gaps) -> NDArray:
    """Each pattern's G_mm⁻¹ in turn: its lower triangle row by row, doubled off the diagonal."""
    triangles = np.zeros((gaps.offsets[-1] + gaps.starts[-1]) // 2)
    _multiply_factors(gaps, triangles)
    return triangles


@inner_kernel
def _multiply_factors(gaps: Gaps, triangles: NDArray) -> None:
    for p in range(len(gaps.counts)):
        count, triangle = gaps.counts[p], triangles[(gaps.offsets[p] + gaps.starts[p]) // 2 :]
        for i in range(count):
            row = triangle[i * (i + 1) // 2 :]
            for k in range(i, count):
                factors = gaps.factors[gaps.offsets[p] + k * count :]
                doubled = 2 * factors[i]
                for j in range(i + 1):
                    row[j] += doubled * factors[j]
            row[i] /= 2


class _Terms(NamedTuple):
    """What chooses a pattern's terms, and room for them. It is the same in either precision."""

    triangles: NDArray
    rows: NDArray  # of each place in a triangle
    columns: NDArray
    bounds: NDArray  # each gauge's largest weight, over the root of what may be skipped
    own_bounds: NDArray  # those of the missing gauges at hand
    sizes: NDArray  # the most that each term adds, as a share of what may be skipped
    factors: NDArray  # the terms that are kept: entries of G_mm⁻¹, and their pairs of gauges
    pairs: NDArray


def tile_variances(
    gaps: Gaps, triangles: NDArray, weights: NDArray, full: NDArray
) -> Callable[[NDArray, NDArray], None]:
    """A function that takes some steps' patterns and fills their variances `(steps, m)`.

    The targets have `weights (n, m)`, and the variances `full` when no gauge is missing. Most
    terms pair gauges that are far from each other or from the targets. The smallest are skipped,
    for as long as their bounds together stay near the rounding of the sum.
    """
    kind, most = weights.dtype, int(gaps.counts.max())
    allowed = np.maximum(_ROUNDINGS * np.finfo(kind).eps * full, np.finfo(kind).tiny).astype(kind)
    bounds = (np.abs(weights) / np.sqrt(allowed)).max(axis=1).astype(float)
    room = most * (most + 1) // 2 + _AT_ONCE
    work = (np.empty(most), np.empty(room), np.empty(room), np.empty((room, 2), np.uint32))
    rows, columns = np.array(np.tril_indices(most), np.uint32)
    terms = _Terms(triangles, rows, columns, bounds, *work)
    tile = (weights, full.astype(kind), aligned_empty(full.shape, kind))
    return partial(_variances, gaps, terms, tile)


@inner_kernel
def _variances(
    gaps: Gaps, terms: _Terms, tile: tuple[NDArray, ...], pattern_of: NDArray, out: NDArray
) -> None:
    """Adjacent steps with the same gaps share their rise, which only rounding makes negative."""
    weights, full, rise = tile
    for step in range(len(out)):
        if step == 0 or pattern_of[step] != pattern_of[step - 1]:
            kept = _choose_terms(gaps, pattern_of[step], terms)
            _sum_terms(terms.factors[:kept], terms.pairs, weights, rise)
        for t in range(len(full)):
            out[step, t] = full[t] + max(rise[t], rise.dtype.type(0))


@inner_kernel
def _sum_terms(factors: NDArray, pairs: NDArray, weights: NDArray, rise: NDArray) -> None:
    number = rise.dtype.type
    for t in range(len(rise)):
        rise[t] = 0
    for k in range(0, len(factors), _AT_ONCE):
        f, f0, f1 = number(factors[k]), weights[pairs[k, 0]], weights[pairs[k, 1]]
        g, g0, g1 = number(factors[k + 1]), weights[pairs[k + 1, 0]], weights[pairs[k + 1, 1]]
        h, h0, h1 = number(factors[k + 2]), weights[pairs[k + 2, 0]], weights[pairs[k + 2, 1]]
        i, i0, i1 = number(factors[k + 3]), weights[pairs[k + 3, 0]], weights[pairs[k + 3, 1]]
        for t in range(len(rise)):
            first = f * f0[t] * f1[t] + g * g0[t] * g1[t]
            rise[t] += first + h * h0[t] * h1[t] + i * i0[t] * i1[t]


@inner_kernel
def _choose_terms(gaps: Gaps, p: int, terms: _Terms) -> int:
    """Note a pattern's terms that matter, padded with zeros to whole passes. Gives their number."""
    triangles, rows, columns, bounds, own_bounds, sizes, factors, pairs = terms
    missing = gaps.gauges[gaps.starts[p] : gaps.starts[p + 1]]
    triangle = triangles[(gaps.offsets[p] + gaps.starts[p]) // 2 :]
    count = len(missing) * (len(missing) + 1) // 2
    for i in range(len(missing)):
        own_bounds[i] = bounds[missing[i]]
    for k in range(count):
        sizes[k] = abs(triangle[k]) * own_bounds[rows[k]] * own_bounds[columns[k]]
    small, skipped = 1.0, np.inf
    while skipped > 1:
        small, skipped = small / 2, 0.0
        for k in range(count):
            skipped += sizes[k] if sizes[k] <= small else 0.0
    kept = 0
    for k in range(count):
        if sizes[k] > small:
            factors[kept] = triangle[k]
            pairs[kept, 0], pairs[kept, 1] = missing[rows[k]], missing[columns[k]]
            kept += 1
    while kept % _AT_ONCE:
        factors[kept] = pairs[kept, 0] = pairs[kept, 1] = 0
        kept += 1
    return kept
