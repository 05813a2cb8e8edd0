"""Kernels for gaps. A step's missing gauges m need no system of their own, only G_mm.

With G_mm = LLᵀ, filling z_m = −G_mm⁻¹ G_mo z_o makes the full network's weights Λ give exactly
the kriging of the gauges that reported, and the variance rises by |L⁻¹ Λ_m|².
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.numerics.parallel import inner_kernel, kernel

_BLOCK = 4  # the variance kernel takes this many rows and columns of L⁻¹ at a time


class Gaps(NamedTuple):
    """Patterns of missing gauges, padded to whole blocks and laid end to end.

    Pattern p has `counts[p]` gauges, from `gauges[starts[p]]` on, and its square L⁻¹ begins at
    `factors[corners[p]]`. Padding repeats gauge 0 with factors of zero.
    """

    counts: NDArray
    starts: NDArray
    gauges: NDArray
    corners: NDArray
    factors: NDArray

    @classmethod
    def of(cls, missing: NDArray, inverse: NDArray) -> "Gaps":
        """From the patterns `(p, n)` and G."""
        counts = missing.sum(axis=1)
        padded = -(-counts // _BLOCK) * _BLOCK
        starts = np.concatenate([[0], np.cumsum(padded)])
        corners = np.concatenate([[0], np.cumsum(padded**2)])
        gauges = np.zeros(starts[-1], dtype=np.int64)
        pattern, gauge = missing.nonzero()
        within = np.arange(len(gauge)) - (np.cumsum(counts) - counts)[pattern]
        gauges[starts[pattern] + within] = gauge
        gaps = cls(counts, starts, gauges, corners, np.zeros(corners[-1]))
        _factorise(inverse, *gaps, np.empty((counts.max(), counts.max())))
        return gaps

    def pattern(self, index: int) -> tuple[NDArray, NDArray]:
        """One pattern's missing gauges and its L⁻¹."""
        start, count = self.starts[index], self.counts[index]
        side = self.starts[index + 1] - start
        factor = self.factors[self.corners[index] : self.corners[index + 1]].reshape(side, side)
        return self.gauges[start : start + count], factor[:count, :count]


@kernel
def _factorise(
    inverse: NDArray,
    counts: NDArray,
    starts: NDArray,
    gauges: NDArray,
    corners: NDArray,
    factors: NDArray,
    lower: NDArray,
) -> None:
    for p in range(len(counts)):
        missing = gauges[starts[p] :]
        side = starts[p + 1] - starts[p]
        for i in range(counts[p]):
            row = factors[corners[p] + i * side :]
            for j in range(i + 1):
                rest = inverse[missing[i], missing[j]]
                for k in range(j):
                    rest -= lower[i, k] * lower[j, k]
                if j < i:
                    lower[i, j] = rest / lower[j, j]
                else:
                    lower[i, i] = np.sqrt(max(rest, 1e-14 * inverse[missing[i], missing[i]]))
            row[i] = 1 / lower[i, i]
            for j in range(i):
                share = -lower[i, j] * row[i]
                above = factors[corners[p] + j * side :]
                for k in range(j + 1):
                    row[k] += share * above[k]


@inner_kernel
def fill_gaps(values: NDArray, pull: NDArray, pattern_of: NDArray, gaps: Gaps) -> None:
    """Fill `values (steps, n)`, whose gaps are zero, in place. `pull` is `values @ G`."""
    for step in range(len(values)):
        p = pattern_of[step]
        missing = gaps.gauges[gaps.starts[p] :]
        side = gaps.starts[p + 1] - gaps.starts[p]
        for i in range(gaps.counts[p]):
            row = gaps.factors[gaps.corners[p] + i * side :]
            whitened = 0.0
            for j in range(i + 1):
                whitened += row[j] * pull[step, missing[j]]
            for j in range(i + 1):
                values[step, missing[j]] -= row[j] * whitened


@inner_kernel
def gap_variances(
    weights: NDArray, full: NDArray, pattern_of: NDArray, gaps: Gaps, out: NDArray, work: NDArray
) -> None:
    """The variances `out (steps, m)` of targets whose variance is `full` without gaps.

    `work` is `(4, m)` or wider. Neighbouring steps with the same gaps share their result.
    """
    width = out.shape[1]
    a, b, c, d = work[0], work[1], work[2], work[3]
    for step in range(len(out)):
        p = pattern_of[step]
        variance = out[step]
        shared = step > 0 and p == pattern_of[step - 1]
        begin = out[step - 1] if shared else full
        for t in range(width):
            variance[t] = begin[t]
        if shared:
            continue
        missing = gaps.gauges[gaps.starts[p] :]
        side = gaps.starts[p + 1] - gaps.starts[p]
        for i in range(0, side, _BLOCK):
            for j in range(0, i + 1, _BLOCK):
                f = gaps.factors[gaps.corners[p] + i * side + j :]
                a0, a1, a2, a3 = f[0], f[1], f[2], f[3]
                b0, b1, b2, b3 = f[side], f[side + 1], f[side + 2], f[side + 3]
                f = f[2 * side :]
                c0, c1, c2, c3 = f[0], f[1], f[2], f[3]
                d0, d1, d2, d3 = f[side], f[side + 1], f[side + 2], f[side + 3]
                w, x = weights[missing[j]], weights[missing[j + 1]]
                y, z = weights[missing[j + 2]], weights[missing[j + 3]]
                if i == 0:
                    for t in range(width):
                        e = a0 * w[t]
                        g = b0 * w[t] + b1 * x[t]
                        h = c0 * w[t] + c1 * x[t] + c2 * y[t]
                        k = d0 * w[t] + d1 * x[t] + d2 * y[t] + d3 * z[t]
                        variance[t] += e * e + g * g + h * h + k * k
                elif j == i:
                    for t in range(width):
                        e = a[t] + a0 * w[t]
                        g = b[t] + b0 * w[t] + b1 * x[t]
                        h = c[t] + c0 * w[t] + c1 * x[t] + c2 * y[t]
                        k = d[t] + d0 * w[t] + d1 * x[t] + d2 * y[t] + d3 * z[t]
                        variance[t] += e * e + g * g + h * h + k * k
                elif j == 0:
                    for t in range(width):
                        wt, xt, yt, zt = w[t], x[t], y[t], z[t]
                        a[t] = a0 * wt + a1 * xt + a2 * yt + a3 * zt
                        b[t] = b0 * wt + b1 * xt + b2 * yt + b3 * zt
                        c[t] = c0 * wt + c1 * xt + c2 * yt + c3 * zt
                        d[t] = d0 * wt + d1 * xt + d2 * yt + d3 * zt
                else:
                    for t in range(width):
                        wt, xt, yt, zt = w[t], x[t], y[t], z[t]
                        a[t] += a0 * wt + a1 * xt + a2 * yt + a3 * zt
                        b[t] += b0 * wt + b1 * xt + b2 * yt + b3 * zt
                        c[t] += c0 * wt + c1 * xt + c2 * yt + c3 * zt
                        d[t] += d0 * wt + d1 * xt + d2 * yt + d3 * zt
