"""Kernels for gaps. A step's missing gauges m need no system of their own, only G_mm.

With G_mm = LLᵀ, filling z_m = −G_mm⁻¹ G_mo z_o makes the full network's weights Λ give exactly
the kriging of the gauges that reported. The variance rises by Λ_mᵀ G_mm⁻¹ Λ_m.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import inner_kernel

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
    def of(cls, missing: NDArray, inverse: NDArray) -> "Gaps":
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
        for j in range(i + 1):
            share, source = factor[j], inverse[missing[j]]
            for t in range(len(row)):
                row[t] += share * source[t]


def gap_covariances(gaps: Gaps) -> NDArray:
    """Each pattern's G_mm⁻¹ in turn: its lower triangle row by row, doubled off the diagonal."""
    triangles = np.zeros((gaps.offsets[-1] + gaps.starts[-1]) // 2)
    _multiply_factors(gaps, triangles)
    return triangles


class _Tile(NamedTuple):
    triangles: NDArray
    weights: NDArray
    full: NDArray
    bounds: NDArray  # each gauge's largest weight, over the root of what may be skipped
    own_bounds: NDArray  # those of the missing gauges at hand
    factors: NDArray  # the terms that are kept: entries of G_mm⁻¹, and their pairs of gauges
    pairs: NDArray


def tile_variances(
    gaps: Gaps, triangles: NDArray, weights: NDArray, full: NDArray
) -> Callable[[NDArray, NDArray], None]:
    """A function that takes some steps' patterns and fills their variances `(steps, m)`.

    The targets have `weights (n, m)`, and the variances `full` when no gauge is missing. Most
    terms pair gauges that are far from each other or from the targets. A term is skipped if its
    bound is so small that all such terms together stay near the rounding of the sum.
    """
    kind, most = weights.dtype, int(gaps.counts.max())
    allowed = np.maximum(_ROUNDINGS * np.finfo(kind).eps * full, np.finfo(kind).tiny).astype(kind)
    bounds = (np.abs(weights) / np.sqrt(allowed)).max(axis=1).astype(float)
    terms = most * (most + 1) // 2 + _AT_ONCE
    work = (np.empty(most), np.empty(terms, kind), np.empty((terms, 2), np.uint32))
    tile = _Tile(triangles, weights, full.astype(kind), bounds, *work)
    return lambda pattern_of, out: _variances(gaps, tile, pattern_of, out)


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


@inner_kernel
def _variances(gaps: Gaps, tile: _Tile, pattern_of: NDArray, out: NDArray) -> None:
    """Neighbouring steps with the same gaps share their result."""
    triangles, weights, full, _, _, factors, pairs = tile
    width = out.shape[1]
    for step in range(len(out)):
        p, variance = pattern_of[step], out[step]
        shared = step > 0 and p == pattern_of[step - 1]
        begin = out[step - 1] if shared else full
        for t in range(width):
            variance[t] = begin[t]
        if shared:
            continue
        missing = gaps.gauges[gaps.starts[p] : gaps.starts[p + 1]]
        triangle = triangles[(gaps.offsets[p] + gaps.starts[p]) // 2 :]
        kept = _choose_terms(missing, triangle, tile)
        for k in range(0, kept, _AT_ONCE):
            f, g, h, i = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
            f0, f1 = weights[pairs[k, 0]], weights[pairs[k, 1]]
            g0, g1 = weights[pairs[k + 1, 0]], weights[pairs[k + 1, 1]]
            h0, h1 = weights[pairs[k + 2, 0]], weights[pairs[k + 2, 1]]
            i0, i1 = weights[pairs[k + 3, 0]], weights[pairs[k + 3, 1]]
            for t in range(width):
                first = f * f0[t] * f1[t] + g * g0[t] * g1[t]
                variance[t] += first + h * h0[t] * h1[t] + i * i0[t] * i1[t]
        for t in range(width):
            variance[t] = max(variance[t], full[t])  # which only rounding can undercut


@inner_kernel
def _choose_terms(missing: NDArray, triangle: NDArray, tile: _Tile) -> np.int64:
    """Note the terms that matter, padded with zeros to whole passes, and give their number.

    Each term has an equal share of what may be skipped, to which `bounds` are relative.
    """
    _, _, _, bounds, own_bounds, factors, pairs = tile
    terms = len(missing) * (len(missing) + 1) // 2
    kept = np.uint64(0)  # unsigned, which spares the test for an index from the end
    for i in range(len(missing)):
        own_bounds[i] = bounds[missing[i]]
        row, scale = triangle[i * (i + 1) // 2 :], terms * own_bounds[i]
        for j in range(i + 1):
            factors[kept], pairs[kept, 0], pairs[kept, 1] = row[j], missing[i], missing[j]
            kept += np.uint64(abs(row[j]) * own_bounds[j] * scale > 1)
    for k in range(np.int64(kept), np.int64(kept) + _AT_ONCE):
        factors[k] = pairs[k, 0] = pairs[k, 1] = 0
    return np.int64(kept)
