"""From expected rain to filled values and their errors, by what the gauges read when it was so."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.methods.auto.intervals import ErrorTable

_WET = 1.0  # mm from which climatologists count a day as wet; lighter steps are filled by rank
# What giving back the rain of the dry steps may add to the squared error; our choice, which is
# half a percent of the RMSE.
_TOLERATED = 0.01
# So many more steps are left wet, as a share of the wet or the dry ones, whichever are fewer. The
# last steps to be dried lose the most rain, so this saves about a third of that loss.
_SPARED = 0.08
_PRIOR_READINGS = 20  # wet readings' worth of evidence that a gauge's errors are the network's
_TRACE = 0.01  # of the mean wet reading; less expected rain is all but surely none
_CLASSES = (0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99)  # quantiles that part the expected amounts
_FEWEST_IN_CLASS = 30  # errors, which give their size to about an eighth


@dataclass(frozen=True, eq=False)
class DrySteps:
    """Expected rain is a little in most steps, while a gauge has none in most.

    So expected amounts up to the last of `light` take the gauge's `readings` of the same rank,
    which are mostly zero. The heavier ones get `extra` mm each for the rain that this takes away.
    """

    light: NDArray
    readings: NDArray
    extra: float

    @classmethod
    def of(cls, expected: NDArray, read: NDArray, unbiased: bool) -> DrySteps:
        """With `unbiased` all that rain is given back, whatever it adds to the steps' errors."""
        light = np.sort(read[read < _WET])
        count = len(light) - int(_SPARED * min(len(light), len(read) - len(light)))
        ranked = cls(np.sort(expected)[:count], light[len(light) - count :], 0.0)
        heavier = int((expected > ranked.light.max(initial=0)).sum())
        if not heavier:
            return ranked
        extra = max((expected - ranked(expected)).sum() / heavier, 0)
        most = np.sqrt(_TOLERATED * ((read - expected) ** 2).sum() / heavier)
        return cls(ranked.light, ranked.readings, extra if unbiased else min(extra, most))

    def __call__(self, expected: NDArray) -> NDArray:
        rank = np.searchsorted(self.light, expected)
        by_rank = np.append(self.readings, 0)[rank]
        return np.where(rank < len(self.light), by_rank, expected + self.extra) * (expected > 0)

    @property
    def limit(self) -> float:
        """The expected rain up to which a step is dry."""
        return float(self.light[self.readings == 0].max(initial=0))


def error_factor(errors: NDArray, sizes: NDArray, wet: int, usual: float) -> float:
    """A gauge's errors over their expected `sizes`, nearer the `usual` if few were `wet`."""
    own = np.abs(errors).sum() / max(sizes.sum(), 1e-30)
    return float((wet * own + _PRIOR_READINGS * usual) / (wet + _PRIOR_READINGS))


@dataclass(frozen=True, eq=False)
class Errors:
    """The network's errors: their RMS over their expected size, by `amounts` of expected rain.

    `tables` give their intervals, for expected rain up to a `trace` and for more.
    """

    amounts: NDArray
    factors: NDArray
    trace: float
    tables: list[ErrorTable]

    @classmethod
    def of(cls, expected: NDArray, sizes: NDArray, read: NDArray, typical: float) -> Errors:
        trace = _TRACE * typical
        wet = np.flatnonzero(expected > trace)
        wet = wet[np.argsort(expected[wet], kind="stable")]
        cuts = [0]
        for cut in (round(share * len(wet)) for share in _CLASSES):
            cuts += [cut] * (min(cut - cuts[-1], len(wet) - cut) >= _FEWEST_IN_CLASS)
        classes = [np.flatnonzero(expected <= trace), *np.split(wet, cuts[1:])]
        amounts, factors = [], []
        for at in classes:
            amounts.append(np.median(expected[at]) if len(at) else trace)
            # One more error of the expected size keeps a class of few or none in bounds.
            prior = np.mean(sizes[at] ** 2) if len(at) else 1
            squares = ((read[at] - expected[at]) ** 2).sum() + prior
            factors.append(np.sqrt(squares / ((sizes[at] ** 2).sum() + prior)))
        errors = cls(np.array(amounts), np.array(factors), trace, [])
        std = errors.std(expected, sizes)
        for part in (expected <= trace, expected > trace):
            errors.tables.append(ErrorTable.of(expected[part], std[part], read[part]))
        return errors

    def std(self, expected: NDArray, sizes: NDArray) -> NDArray:
        return sizes * np.interp(np.sqrt(expected), np.sqrt(self.amounts), self.factors)

    def interval(self, expected: NDArray, std: NDArray, level: float) -> NDArray:
        ends = np.full((2, len(expected)), np.nan)
        parts = (expected <= self.trace, expected > self.trace)
        for table, part in zip(self.tables, parts, strict=True):
            ends[:, part] = table.at_points(expected[part], std[part], level)
        return ends
