"""The intervals of `auto`, from the errors that it made at withheld gauges."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from rainnet_geo.geostat.intervals import squared_normal_interval

_SCORES = np.linspace(-3, 3, 25)  # normal scores of the quantiles that a table holds
_PER_CLASS, _MOST_CLASSES = 500, 8  # 500 readings put 25 in each tail of a 90% interval
_AMOUNT_EDGES = (0.0, 0.45, 0.75, 0.92, 1.0)  # shares of the estimates; heavy rain gets its own


@dataclass(frozen=True)
class ErrorClass:
    """Withheld readings whose estimates were alike: the share that was dry, and error over std.

    `sureness` is estimate / (estimate + std). An unsure estimate has a long upper tail and no
    room below; a sure one is nearly symmetric.
    """

    sureness: Annotated[float, "sureness"]
    dry: Annotated[float, "dry"]
    quantiles: Annotated[tuple[float, ...], "quantiles"]

    def __post_init__(self) -> None:
        if len(self.quantiles) != len(_SCORES) or not 0 <= self.sureness < 1:
            raise ValueError("a class of errors is out of shape")

    def ends(self, level: float, may_be_dry: bool) -> tuple[float, float]:
        """In units of std. No reading is below zero, so an interval from zero misses only above."""
        tail = (1 - level) / 2
        from_zero = may_be_dry * float(np.clip(2 * self.dry / tail - 1, 0, 1))
        low, high = np.interp(ndtri([tail, 1 - tail * (1 + from_zero)]), _SCORES, self.quantiles)
        past_zero = min(-1.5 * self.sureness / (1 - self.sureness), low)
        return low + from_zero * (past_zero - low), high


@dataclass(frozen=True)
class ErrorTable:
    """For each of some `amounts` of rain in mm, classes of errors by sureness.

    A table without classes stands for the squared normal.
    """

    amounts: Annotated[tuple[float, ...], "amounts"] = ()
    classes: Annotated[tuple[tuple[ErrorClass, ...], ...], "classes"] = ()

    def __post_init__(self) -> None:
        if len(self.amounts) != len(self.classes) or not all(self.classes):
            raise ValueError("the table of errors is out of shape")

    @classmethod
    def of(cls, estimate: NDArray, std: NDArray, observed: NDArray) -> ErrorTable:
        """From withheld readings with an estimate and a std above zero."""
        count = len(estimate)
        if count < 2 * _PER_CLASS:
            return cls()
        sureness, errors = (
            np.minimum(estimate / (estimate + std), 0.999),
            (observed - estimate) / std,
        )
        edges = [round(e * count) for e in _AMOUNT_EDGES if not 0 < (1 - e) * count < _PER_CLASS]
        by_amount = np.argsort(estimate, kind="stable")
        bands = [by_amount[start:stop] for start, stop in pairwise(edges)]

        def classes(band: NDArray) -> tuple[ErrorClass, ...]:
            order = band[np.argsort(sureness[band], kind="stable")]
            return tuple(
                ErrorClass(
                    float(np.median(sureness[group])),
                    float(np.mean(observed[group] == 0)),
                    tuple(np.quantile(errors[group], ndtr(_SCORES)).round(4).tolist()),
                )
                for group in np.array_split(
                    order, np.clip(len(band) // _PER_CLASS, 1, _MOST_CLASSES)
                )
            )

        return cls(tuple(float(np.median(estimate[b])) for b in bands), tuple(map(classes, bands)))

    def at_points(self, estimate: NDArray, std: NDArray, level: float) -> tuple[NDArray, NDArray]:
        return self._interval(estimate, std, level, may_be_dry=True)

    def over_areas(self, estimate: NDArray, std: NDArray, level: float) -> tuple[NDArray, NDArray]:
        """Halfway from a point's interval to the squared normal's, since a mean is smoother."""
        rough = self._interval(estimate, std, level, may_be_dry=False)
        smooth = squared_normal_interval(estimate, std, level)
        return (rough[0] + smooth[0]) / 2, (rough[1] + smooth[1]) / 2

    def _interval(
        self, estimate: NDArray, std: NDArray, level: float, *, may_be_dry: bool
    ) -> tuple[NDArray, NDArray]:
        if not self.amounts:
            return squared_normal_interval(estimate, std, level)
        sureness = estimate / np.maximum(estimate + std, 1e-30)
        place = np.interp(estimate, self.amounts, np.arange(len(self.amounts)))
        low, high = np.zeros_like(place), np.zeros_like(place)
        for index, band in enumerate(self.classes):
            near = np.abs(place - index) < 1
            weight, centres = 1 - np.abs(place[near] - index), [c.sureness for c in band]
            ends = np.array([c.ends(level, may_be_dry) for c in band]).T
            for total, by_class in zip((low, high), ends, strict=True):
                total[near] += weight * np.interp(sureness[near], centres, by_class)
        return np.clip(estimate + std * low, 0, estimate), estimate + std * np.maximum(high, 0)
