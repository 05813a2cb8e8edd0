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
_SEASON = 1.0  # months: the standard deviation of the weights on neighbouring months
_YEAR_WEIGHT = 0.02  # of every other month, so that one with little rain takes the whole year's


@dataclass(frozen=True)
class Persistence:
    """The mean correlation of two steps' errors within 2, 4, 8 and so on consecutive steps.

    Each has a value for undated steps, and one for each month that the middle step may lie in:
    relief holds winter's rain in place far more than summer's showers.
    """

    correlations: Annotated[tuple[tuple[float, ...], ...], "correlations"] = ()

    def __post_init__(self) -> None:
        if not all(len(row) == 13 and 0 <= min(row) <= max(row) <= 1 for row in self.correlations):
            raise ValueError("a correlation of errors is out of range")

    @classmethod
    def of(cls, rows: NDArray, months: NDArray, error: NDArray, std: NDArray) -> Self:
        """From errors and stds `(steps, gauges)` at withheld gauges, in the record's `rows`."""
        apart = np.abs((np.arange(13)[:, None] - np.arange(13) + 6) % 12 - 6)
        weights = _YEAR_WEIGHT + np.exp(-0.5 * (apart / _SEASON) ** 2)
        weights[0] = 1.0
        sums = np.where(np.isfinite(error + std), [error, std], 0.0)
        squares, correlations = (sums**2).sum(axis=2), []
        window, first = rows - rows[:1], np.arange(len(rows))
        while len(window) > 1:
            window, starts = np.unique(window // 2, return_index=True)
            sums, squares = (np.add.reduceat(a, starts, axis=1) for a in (sums, squares))
            first = first[starts]
            middle = months[(first + np.append(first[1:], len(rows)) - 1) // 2]
            shared, possible = ((sums**2).sum(axis=2) - squares) @ weights[:, middle].T
            share = shared / np.maximum(possible, 1e-6 * squares[1].sum() + 1e-300)
            correlations.append(tuple(share.clip(0, 1).round(5).tolist()))
        return cls(tuple(correlations))

    def within(self, steps: NDArray, months: NDArray) -> NDArray:
        """Beyond the length of its record it stays as it was, which errs on the wide side.

        If it could not be measured at all, errors are taken to persist in full.
        """
        table = np.array(self.correlations or [[1.0] * 13])
        found = [np.interp(np.log2(steps) - 1, range(len(table)), column) for column in table.T]
        return np.choose(months, found)
