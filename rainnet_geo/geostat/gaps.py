"""Kernels for gaps. A step's missing gauges m need no system of their own, only G_mm.

With G_mm = LLᵀ, filling z_m = −G_mm⁻¹ G_mo z_o makes the full network's weights Λ give exactly
the kriging of the gauges that reported.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import inner_kernel, kernel


class Gaps(NamedTuple):
    """Patterns of missing gauges, laid end to end.

    Pattern p has `counts[p]` gauges, from `gauges[starts[p]]` on, and its square L⁻¹ begins at
    `factors[corners[p]]`.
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
        starts = np.concatenate([[0], np.cumsum(counts)])
        corners = np.concatenate([[0], np.cumsum(counts**2)])
        gauges = np.ascontiguousarray(missing.nonzero()[1])
        gaps = cls(counts, starts, gauges, corners, np.zeros(corners[-1]))
        _factorise(inverse, *gaps, np.empty((counts.max(), counts.max())))
        return gaps

    def pattern(self, index: int | np.integer) -> tuple[NDArray, NDArray]:
        """One pattern's missing gauges and its L⁻¹."""
        start, count = self.starts[index], self.counts[index]
        factor = self.factors[self.corners[index] : self.corners[index + 1]]
        return self.gauges[start : start + count], factor.reshape(count, count)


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
        for i in range(counts[p]):
            row = factors[corners[p] + i * counts[p] :]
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
                above = factors[corners[p] + j * counts[p] :]
                for k in range(j + 1):
                    row[k] += share * above[k]


@inner_kernel
def fill_gaps(values: NDArray, pull: NDArray, pattern_of: NDArray, gaps: Gaps) -> None:
    """Fill `values (steps, n)`, whose gaps are zero, in place. `pull` is `values @ G`."""
    for step in range(len(values)):
        p = pattern_of[step]
        missing = gaps.gauges[gaps.starts[p] :]
        for i in range(gaps.counts[p]):
            row = gaps.factors[gaps.corners[p] + i * gaps.counts[p] :]
            whitened = 0.0
            for j in range(i + 1):
                whitened += row[j] * pull[step, missing[j]]
            for j in range(i + 1):
                values[step, missing[j]] -= row[j] * whitened
