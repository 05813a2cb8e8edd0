"""A target for the error, and the fewest gauges that reach it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from rainnet_geo.design.quantities import positive
from rainnet_geo.errors import InputError

OPTION = "target_error=, --target-error"
Choice = TypeVar("Choice")


@dataclass(frozen=True)
class Target:
    """An error in mm for a typical wet step or, if `relative`, as a multiple of today's."""

    error: float
    relative: bool

    @classmethod
    def read(cls, value: Any) -> "Target":
        text = str(value).strip()
        relative = text.endswith("%")
        try:
            number = positive(text.removesuffix("%").removesuffix("mm"), OPTION, most=1e9)
        except InputError:
            raise InputError(
                f"{value!r} will not do for {OPTION}. Give an error in mm above 0, or a "
                "percentage of today's error such as '120%'."
            ) from None
        return cls(number / 100 if relative else number, relative)

    def variance(self, today: float) -> float:
        """The greatest variance that meets the target, allowing for rounding."""
        return self.error**2 * (today if self.relative else 1.0) * (1 + 1e-9)


@dataclass(frozen=True, eq=False)
class Found(Generic[Choice]):
    """The best choice that a search found, the variance it leaves, and whether it is exact."""

    choice: Choice
    variance: float
    exact: bool


def fewest(
    search: Callable[[int], Found[Choice]], target: float, least: int, enough: int
) -> Found[Choice]:
    """The best choice of the fewest gauges, from `least`, whose variance is within the target.

    `search(enough)` is known to reach it. That bound comes from stepwise selection and is close,
    so the strides down from it start small.
    """
    best, too_few, proven, stride = None, least - 1, True, 1
    while enough - too_few > 1:
        count = max(enough - stride, (too_few + enough) // 2)
        found = search(count)
        if found.variance <= target:
            best, enough, stride = found, count, 2 * stride
        else:
            too_few, proven = count, found.exact
    best = search(enough) if best is None else best
    return Found(best.choice, best.variance, best.exact and proven)
