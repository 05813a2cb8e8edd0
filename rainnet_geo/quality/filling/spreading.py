"""A gauge's accumulations, each spread over its steps in the pattern of the expected rain."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import betaincinv

_ROUNDING = 1e-6  # of a step's length, or in mm
# What is known of a total's shares before the neighbours are heard, as the shape of a Dirichlet
# distribution. This is the uniform one for two steps, and lets one of many steps take most.
_PRIOR_SHAPE = 1.0
# Rain that comes early or late errs in two steps at once, so shares vary more than independent
# errors would make them. This factor on the variance was set on benchmarks/filling.py.
_TIMING = 1.5


@dataclass(frozen=True, eq=False)
class Pieces:
    """Piece `i` is the part `cover[i]` of the step `steps[i]`, and lies in the total `owners[i]`.

    `totals` are the mm that the gauge's readings within them leave. `reach` lists the first and
    last step that any accumulation touches, and `unused` counts those that cannot be spread.
    """

    steps: NDArray
    cover: NDArray
    owners: NDArray
    totals: NDArray
    reach: NDArray
    unused: int

    @classmethod
    def of(cls, table: pd.DataFrame, starts: NDArray, ends: NDArray, readings: NDArray) -> Pieces:
        """`starts` and `ends` are those of the record's steps, in seconds."""
        start, end, mm = table[["start", "end", "rainfall"]].to_numpy(float).T
        first = np.searchsorted(ends, start, "right")
        counts = np.searchsorted(starts, end) - first
        owners = np.repeat(np.arange(len(mm)), counts)
        steps = np.arange(len(owners)) - (np.cumsum(counts) - counts - first)[owners]
        inside = np.minimum(end[owners], ends[steps]) - np.maximum(start[owners], starts[steps])
        cover, gaps = inside / (ends - starts)[steps], np.isnan(readings[steps])

        def summed(values: NDArray) -> NDArray:
            return np.bincount(owners, values, len(mm))

        left = mm - summed(np.where(gaps, 0, readings[steps] * cover))
        overlaps = np.bincount(steps, cover)[steps] > 1 + _ROUNDING
        usable = np.isclose(summed(inside), end - start) & (left > -_ROUNDING)
        usable &= summed(overlaps) == 0
        kept = gaps & usable[owners]
        spread, renumbered = np.unique(owners[kept], return_inverse=True)
        reach = np.array([steps.min(), steps.max()] if len(steps) else [], int)
        unused = int((~usable & (summed(gaps) > 0)).sum())
        return cls(steps[kept], cover[kept], renumbered, left[spread].clip(0), reach, unused)

    def beside(self, kriged: NDArray) -> NDArray:
        """The rain of the totals, and what was `kriged` for the same time."""
        theirs = self._summed(kriged[self.steps] * self.cover)
        return np.array([self.totals[theirs >= 0].sum(), theirs[theirs >= 0].sum()])

    def spread(self, expected: NDArray, std: NDArray, dry: float, level: float) -> NDArray:
        """Each piece's rainfall, std, lower and upper, from its step's `expected` rain and `std`.

        Pieces that get up to `dry` mm for a whole step are left dry, unless all would be. Taken as
        gamma variables of one scale, the pieces have shares of their sum that follow Dirichlet's
        distribution, so each share follows a beta distribution.
        """
        owners, total = self.owners, self.totals[self.owners]
        even = self.cover / self._summed(self.cover)[owners]
        # A step in which no gauge reported takes the mean of the others.
        heard = self.cover * (expected >= 0)
        rain = np.nan_to_num(expected) * heard
        rate = self._summed(rain) / np.maximum(self._summed(heard), _ROUNDING)
        rain = np.where(heard > 0, rain, rate[owners] * self.cover)
        sums = self._summed(rain)[owners]
        shares = np.divide(rain, sums, where=sums > 0, out=even.copy())

        depth, deepest = total * shares / self.cover, np.zeros(len(self.totals))
        np.maximum.at(deepest, owners, depth)
        wet = shares * ((depth > dry) | (depth >= deepest[owners] - _ROUNDING))
        rainfall = total * wet / self._summed(wet)[owners]

        variance = _TIMING * self._summed(std**2 * self.cover)[owners]
        shape = np.divide(sums**2, variance, where=variance > 0, out=np.zeros(len(sums)))
        mean = (shape * shares + _PRIOR_SHAPE * even) / (shape + _PRIOR_SHAPE)
        shape += _PRIOR_SHAPE
        ends, unsure = np.array([rainfall, rainfall]), (total > 0) & (even < 1)
        tails = np.array([[1 - level], [1 + level]]) / 2
        beta = (shape * mean)[unsure], (shape * (1 - mean))[unsure]
        ends[:, unsure] = total[unsure] * betaincinv(*beta, tails)
        # What would be left dry may be none at all, in this piece or in all the others.
        ends[0, unsure & (ends[0] <= dry * self.cover)] = 0
        ends[1] = np.where(total - ends[1] <= dry, total, ends[1])
        squared = total**2 * (mean * (1 - mean)).clip(0) / (shape + 1)
        error = np.sqrt(squared + (total * mean - rainfall) ** 2)
        return np.array([rainfall, error, *ends])

    def _summed(self, values: NDArray) -> NDArray:
        return np.bincount(self.owners, values, len(self.totals))
