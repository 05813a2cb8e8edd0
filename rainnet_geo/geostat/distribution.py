"""The distribution of the true rain, given an estimate, its std and the chance of rain.

Members, chances of exceedance and the CRPS all come from it. The rain is zero with chance 1 − p.
Otherwise it is `least` + `scale`·(1 + `spread`·z)⁸ for a standard normal z, with the two numbers
that give the whole the estimate as its mean and the std as its standard deviation.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr, ndtri_exp

from rainnet_geo.geostat.kernels.compiler import inner_kernel

# A gamma is near the cube of a normal, and a log-normal is the limit of high powers. At withheld
# gauges of four networks the gamma gave too few extremes, and the log-normal too little light rain.
_POWER = 8
_MEASURABLE = 0.1  # mm: the least rain that a usual gauge records
_LEAST_VARIATION = 0.3  # std over mean of a wet amount, where the chance of none explains all std
_MOST_SPREAD = 0.3  # then a wet amount's std is 2.8 times its mean, and 1 + spread·z stays above 0
# The lightest rain fades in over this share of its cases. With a jump from zero, rounding in the
# chance of rain could turn a value from dry to wet.
_FADE = 0.004
_PER_UNIT, _FARTHEST = 1024, 7  # nodes of the tables of the normal tail, and the scores they span


class _Shapes(NamedTuple):
    """Of (1 + spread·z)⁸: its mean, std over mean, and Gini's coefficient."""

    spread: NDArray
    mean: NDArray
    variation: NDArray
    gini: NDArray


@cache
def _shapes() -> _Shapes:
    spread, z = np.linspace(0, _MOST_SPREAD, 301), np.linspace(-9, 9, 361)
    weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    values = np.maximum(1 + spread[:, None] * z, 0) ** _POWER
    mean = (values * weights).sum(axis=1)
    relative = values / mean[:, None] - 1
    variation = np.sqrt((relative**2 * weights).sum(axis=1))
    return _Shapes(spread, mean, variation, (relative * 2 * ndtr(z) * weights).sum(axis=1))


def least_rain(readings: NDArray) -> NDArray:
    """The least wet amount `(steps, 1)`: what a gauge can measure, or less if one read less."""
    return np.min(readings, axis=1, keepdims=True, where=readings > 0, initial=_MEASURABLE)


@dataclass(frozen=True, eq=False)
class Distribution:
    """Arrays of one shape. `chance` is that of rain, and is NaN where there is no estimate."""

    chance: NDArray
    least: NDArray
    scale: NDArray
    spread: NDArray

    @classmethod
    def of(cls, found: Mapping[str, NDArray], least: NDArray | float = 0.0) -> Self:
        """From a method's `rainfall`, `std` and, if it has one, `probability`."""
        rain, std = (np.asarray(found[name], float) for name in ("rainfall", "std"))
        square = rain**2 + std**2
        # Below this chance of rain, even one fixed wet amount would vary by more than the std.
        lowest = rain**2 / np.maximum(square, 1e-300)
        if "probability" in found:
            chance = np.where(std > 0, np.maximum(found["probability"], lowest / 2), lowest)
        else:  # that under which wet amounts vary as an exponential does
            chance = np.minimum(2 * lowest, 1)
        share = np.maximum(chance, 1e-12)
        # An estimate of zero may still have a chance of rain, which is then the least there is.
        least = np.minimum(least, np.sqrt(square / share) / 2)
        mean = np.maximum(rain / share, least)
        floor = np.minimum(std, _LEAST_VARIATION * mean)
        deviation = np.sqrt(np.maximum(square / share - mean**2, floor**2))
        shapes = _shapes()
        variation = deviation / np.maximum(mean - least, 1e-30)
        spread = np.interp(variation, shapes.variation, shapes.spread)
        scale = (mean - least) / np.interp(spread, shapes.spread, shapes.mean)
        return cls(chance, least, scale, np.where(std > 0, spread, 0.0))

    def at_scores(self, scores: NDArray) -> NDArray:
        """The quantiles at standard normal `scores`, which have one more axis, at the end."""
        amounts = np.empty(scores.shape, np.float32)
        parts = tuple(getattr(self, part.name).ravel() for part in fields(self))
        rows = (array.reshape(self.chance.size, -1) for array in (scores, amounts))
        _quantiles(parts, _tails(), *rows)
        return amounts

    def exceedance(self, threshold: float) -> NDArray:
        """The chance of more than `threshold` mm."""
        return self.chance * ndtr(-self._score_of(threshold))

    def crps(self, observed: NDArray) -> NDArray:
        """The continuous ranked probability score: E|X − y| − E|X − X′| / 2, in mm."""
        shapes, chance, spread = _shapes(), self.chance, self.spread
        excess = self.scale * np.interp(spread, shapes.spread, shapes.mean)
        mean = self.least + excess
        z = self._score_of(observed).clip(-40, 40)
        beyond = ndtr(-z)
        # The integrals of (1 + spread·z)ⁿ beyond z, each from the two before it.
        before, moment, edge = beyond, beyond, spread * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        for n in range(_POWER):
            before, moment = moment, moment + n * spread**2 * before + edge
            edge = edge * (1 + spread * z)
        above = self.scale * moment + (self.least - observed) * beyond
        error = observed - chance * mean + 2 * chance * above
        gini = np.interp(spread, shapes.spread, shapes.gini)
        return np.maximum(error - chance * (1 - chance) * mean - chance**2 * excess * gini, 0)

    def _score_of(self, amount: NDArray | float) -> NDArray:
        """The z of a wet amount, which is infinite beyond those that can occur."""
        excess = amount - self.least
        with np.errstate(divide="ignore", invalid="ignore"):
            z = (np.sqrt(np.sqrt(np.sqrt(excess / self.scale))) - 1) / self.spread
        # In single precision, or a reading of 0.3 mm would be more than 0.3 mm.
        only = np.float32(self.least + self.scale) > np.float32(amount)
        is_fixed = (self.spread == 0) | (self.scale == 0)
        return np.where(is_fixed, np.where(only, -np.inf, np.inf), np.where(excess > 0, z, -np.inf))


@cache
def _tails() -> tuple[NDArray, NDArray]:
    """−log P(Z > z) by z, and z by the fourth root of that, in which it is nearly straight."""
    z = np.arange(-_FARTHEST * _PER_UNIT, _FARTHEST * _PER_UNIT + 2) / _PER_UNIT
    roots = np.arange(3 * _PER_UNIT) / _PER_UNIT
    return -log_ndtr(-z), np.maximum(-ndtri_exp(-(roots**4)), -_FARTHEST)


@inner_kernel
def _looked_up(table: NDArray, value: float) -> float:
    node = int(value * _PER_UNIT)
    return table[node] + (value * _PER_UNIT - node) * (table[node + 1] - table[node])


@inner_kernel
def _quantiles(
    parts: tuple[NDArray, ...], tails: tuple[NDArray, NDArray], scores: NDArray, amounts: NDArray
) -> None:
    """A score is wet if less than the chance of rain lies above it. That share gives its z."""
    (chance, least, scale, spread), (tail_of, score_of) = parts, tails
    for case in range(len(scores)):
        start, fade = -np.log(chance[case]), _FADE * (1 - chance[case])
        for member in range(scores.shape[1]):
            score = min(max(scores[case, member], -_FARTHEST), _FARTHEST)
            tail = _looked_up(tail_of, score + _FARTHEST) - start
            if tail > 0:
                z = _looked_up(score_of, np.sqrt(np.sqrt(tail)))
                amount = least[case] + scale[case] * max(1 + spread[case] * z, 0) ** _POWER
                amounts[case, member] = amount * tail / fade if tail < fade else amount
            else:
                amounts[case, member] = 0 * chance[case]  # which keeps a gap a gap
