"""Skewed intervals that never go below zero."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

_SCORES = np.linspace(-3, 3, 25)  # normal scores of the quantiles that a table holds
_PER_CLASS, _MOST_CLASSES = 500, 12


def squared_normal_interval(mean: NDArray, std: NDArray, level: float) -> tuple[NDArray, NDArray]:
    """The interval of Y², for the normal Y that gives it this mean and standard deviation.

    Y² has mean μ² + σ² and variance 4μ²σ² + 2σ⁴. Where no μ can match both, it is zero.
    """
    centre_squared = np.sqrt(np.maximum(mean**2 - std**2 / 2, 0))
    with np.errstate(invalid="ignore"):
        variance = np.minimum(std**2 / 2 / (mean + centre_squared), np.inf)
    variance = np.where(centre_squared > 0, variance, std / 2**0.5)
    centre, reach = np.sqrt(centre_squared), float(ndtri((1 + level) / 2)) * np.sqrt(variance)
    lower, upper = np.maximum(centre - reach, 0) ** 2, (centre + reach) ** 2
    return np.minimum(lower, mean), np.maximum(upper, mean)


@dataclass(frozen=True)
class ErrorTable:
    """Quantiles of error over std, for classes of `sureness`: estimate / (estimate + std).

    An unsure estimate has a long upper tail and no room below; a sure one is nearly symmetric.
    A table without classes stands for the squared normal.
    """

    sureness: tuple[float, ...] = ()
    quantiles: tuple[tuple[float, ...], ...] = ()

    def __post_init__(self) -> None:
        if [len(row) for row in self.quantiles] != [len(_SCORES)] * len(self.sureness):
            raise ValueError("the table of errors has the wrong shape")

    @classmethod
    def of(cls, estimate: NDArray, std: NDArray, observed: NDArray) -> "ErrorTable":
        """From withheld readings with an estimate and a std above zero."""
        classes = min(len(estimate) // _PER_CLASS, _MOST_CLASSES)
        if classes < 2:
            return cls()
        sureness = estimate / (estimate + std)
        order = np.argsort(sureness, kind="stable")
        # The sure classes are narrower, since heavy rain falls in them.
        ends = len(order) * (1 - np.linspace(1, 0, classes + 1)[1:-1] ** 1.3)
        errors, groups = (observed - estimate) / std, np.split(order, ends.astype(int))
        return cls(
            tuple(float(np.median(sureness[group])) for group in groups),
            tuple(tuple(np.quantile(errors[group], ndtr(_SCORES)).tolist()) for group in groups),
        )

    def interval(self, estimate: NDArray, std: NDArray, level: float) -> tuple[NDArray, NDArray]:
        if not self.sureness:
            return squared_normal_interval(estimate, std, level)
        score = ndtri((1 + level) / 2)
        sureness = estimate / np.maximum(estimate + std, 1e-30)

        def end(score: float) -> NDArray:
            by_class = [np.interp(score, _SCORES, row) for row in self.quantiles]
            return estimate + std * np.interp(sureness, self.sureness, by_class)

        return np.clip(end(-score), 0, estimate), np.maximum(end(score), estimate)
