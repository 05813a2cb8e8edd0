"""A target for the error, and the fewest gauges that reach it."""

from dataclasses import dataclass
from typing import Any

from rainnet_geo.design.options import positive
from rainnet_geo.errors import InputError

OPTION = "target_error=, --target-error"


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
