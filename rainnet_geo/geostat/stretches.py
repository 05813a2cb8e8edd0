"""Splitting a record into stretches of steps, each kriged with one set of gauges.

Gauges open and close. A gauge that is absent throughout a stretch costs nothing, but each stretch
needs a system and weights of its own. The split changes no result, only the time taken.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_MOST_FACTORS = 12_000_000  # numbers that a stretch may keep for its gaps: about 100 MB


@dataclass(frozen=True, eq=False)
class Stretch:
    """The steps `rows`, with the `gauges` that report in any of them.

    Step `rows[i]` lacks the gauges `missing[pattern_of[i]]`. Steps with the same gaps are adjacent.
    """

    rows: NDArray
    gauges: NDArray
    missing: NDArray
    pattern_of: NDArray


def split_record(observed: NDArray, rows: NDArray, targets: int) -> list[Stretch]:
    """Stretches that cover the steps `rows` of `observed (steps, n)`, none of which is empty."""
    if not len(rows):
        return []
    kept = observed[rows]
    counts = kept.sum(axis=1)
    changes = np.concatenate([[True], (kept[1:] != kept[:-1]).any(axis=1)])

    def cheapest(start: int, stop: int) -> tuple[float, list[slice]]:
        # Rough nanoseconds, of which only the proportions matter.
        n = float(kept[start:stop].any(axis=0).sum())
        gaps = n - counts[start:stop]
        distinct = np.concatenate([gaps[:1], gaps[1:][changes[start + 1 : stop]]])
        system = 1e6 + 0.1 * n**3 + 30 * n**2 + targets * n * (0.045 * n + 15)
        factors = (distinct**2).sum()
        avoidable = 0.2 * (distinct**3).sum() + 0.02 * targets * (factors + gaps.sum())
        whole = system + avoidable if factors <= _MOST_FACTORS else np.inf
        if stop - start > 1 and whole > 1.5 * system:
            middle = (start + stop) // 2
            (first, early), (second, late) = cheapest(start, middle), cheapest(middle, stop)
            if first + second < whole:
                return first + second, early + late
        return whole, [slice(start, stop)]

    return [_stretch(kept[part], rows[part]) for part in cheapest(0, len(rows))[1]]


def _stretch(observed: NDArray, rows: NDArray) -> Stretch:
    gauges = np.flatnonzero(observed.any(axis=0))
    missing = ~observed[:, gauges]
    packed = np.ascontiguousarray(np.packbits(missing, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, pattern_of = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(pattern_of, kind="stable")
    return Stretch(rows[order], gauges, missing[first], pattern_of[order])
