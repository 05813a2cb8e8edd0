"""Telling whether an option is a number, and showing it if it is not."""

import math
from numbers import Real
from typing import Any


def is_number(value: Any) -> bool:
    """Finite, and perhaps an array of no dimensions, as `x.min()` gives in xarray."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    return isinstance(value, Real) and math.isfinite(value)


def shown(value: Any) -> str:
    """Text keeps its quotes, which are then the fault."""
    return repr(value) if isinstance(value, str) else str(value)
