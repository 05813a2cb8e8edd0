"""How errors persist from step to step, which sets the error of a total.

Ground without a gauge is missed in the same way each time. So the errors of a total's steps are
taken to share one correlation r, and its variance is Σs² + r·((Σs)² − Σs²) for their stds s.
That vanishes at a gauge and shrinks over a catchment, as the steps' own errors do.
"""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray

READINGS = 250_000
"""In consecutive wet steps, which are enough to measure it on: years of a large daily network."""


@dataclass(frozen=True)
class Persistence:
    """The mean correlation of two steps' errors within 2, 4, 8 and so on consecutive steps."""

    correlations: Annotated[tuple[float, ...], "correlations"] = ()

    def __post_init__(self) -> None:
        if not all(0 <= value <= 1 for value in self.correlations):
            raise ValueError("a correlation of errors is out of range")

    @classmethod
    def of(cls, rows: NDArray, error: NDArray, std: NDArray) -> Self:
        """From errors and stds `(steps, gauges)` at withheld gauges, in the record's `rows`."""
        known = np.isfinite(error + std)
        sums = np.where(known, [error, std], 0.0)
        squares, correlations = (sums**2).sum(axis=(1, 2)), []
        window = rows - rows[:1]
        while len(window) > 1:
            window, starts = np.unique(window // 2, return_index=True)
            sums = np.add.reduceat(sums, starts, axis=1)
            shared, possible = (sums**2).sum(axis=(1, 2)) - squares
            correlations.append(shared / possible if possible > 1e-9 * squares[1] else 0.0)
        return cls(tuple(np.clip(correlations, 0, 1).round(6).tolist()))

    def within(self, steps: NDArray) -> NDArray:
        """Beyond the length of its record it stays as it was, which errs on the wide side.

        If it could not be measured at all, errors are taken to persist in full.
        """
        if not self.correlations:
            return np.ones(len(steps))
        return np.interp(np.log2(steps) - 1, range(len(self.correlations)), self.correlations)
