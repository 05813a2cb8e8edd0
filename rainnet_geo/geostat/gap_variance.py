"""What gaps add to the kriging variance: Λ_mᵀ G_mm⁻¹ Λ_m, for a step's missing gauges m.

Most of its terms pair gauges that are far from each other or from a tile of targets. A term is
skipped if its bound is so small that all such terms together stay near the rounding of the sum.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.gaps import Gaps
from rainnet_geo.geostat.kernels.compiler import inner_kernel

_ROUNDINGS = 400  # the most that is skipped, in units of precision: 5e-5 of a float32 variance
_AT_ONCE = 4  # terms in one pass over the targets


def gap_covariances(gaps: Gaps) -> NDArray:
    """Each pattern's G_mm⁻¹ in turn: its lower triangle row by row, doubled off the diagonal."""
    triangles = np.zeros((gaps.corners[-1] + gaps.starts[-1]) // 2)
    _multiply_factors(gaps, triangles)
    return triangles


def tile_variances(
    gaps: Gaps, triangles: NDArray, weights: NDArray, full: NDArray
) -> Callable[[NDArray, NDArray], None]:
    """A function that takes some steps' patterns and fills their variances `(steps, m)`.

    The targets have `weights (n, m)`, and the variances `full` when no gauge is missing.
    """
    kind, most = weights.dtype, int(gaps.counts.max())
    allowed = np.maximum(_ROUNDINGS * np.finfo(kind).eps * full, np.finfo(kind).tiny).astype(kind)
    bounds = (np.abs(weights) / np.sqrt(allowed)).max(axis=1).astype(float)
    terms = most * (most + 1) // 2 + _AT_ONCE
    room = (np.empty(most), np.empty(terms, kind), np.empty((terms, 2), np.uint32))
    given = (gaps, triangles, weights, full.astype(kind), bounds, *room)
    return lambda pattern_of, out: _variances(pattern_of, out, *given)


@inner_kernel
def _multiply_factors(gaps: Gaps, triangles: NDArray) -> None:
    for p in range(len(gaps.counts)):
        count, triangle = gaps.counts[p], triangles[(gaps.corners[p] + gaps.starts[p]) // 2 :]
        for i in range(count):
            row = triangle[i * (i + 1) // 2 :]
            for k in range(i, count):
                factors = gaps.factors[gaps.corners[p] + k * count :]
                doubled = 2 * factors[i]
                for j in range(i + 1):
                    row[j] += doubled * factors[j]
            row[i] /= 2


@inner_kernel
def _variances(
    pattern_of: NDArray,
    out: NDArray,
    gaps: Gaps,
    triangles: NDArray,
    weights: NDArray,
    full: NDArray,
    bounds: NDArray,
    own_bounds: NDArray,
    factors: NDArray,
    pairs: NDArray,
) -> None:
    """Neighbouring steps with the same gaps share their result."""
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
        triangle = triangles[(gaps.corners[p] + gaps.starts[p]) // 2 :]
        kept = _choose_terms(missing, triangle, bounds, own_bounds, factors, pairs)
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
def _choose_terms(
    missing: NDArray,
    triangle: NDArray,
    bounds: NDArray,
    own_bounds: NDArray,
    factors: NDArray,
    pairs: NDArray,
) -> np.int64:
    """Note the terms that matter, padded with zeros to whole passes, and give their number.

    Each term has an equal share of what may be skipped, to which `bounds` are relative.
    """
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
