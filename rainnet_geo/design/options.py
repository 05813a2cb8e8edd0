"""The options of network design, and checks on plain numbers. It loads no scientific library."""

import math
from collections.abc import Collection
from typing import Any

from rainnet_geo.errors import InputError, listing


def refusal(option: str, value: Any, wanted: str) -> InputError:
    """`option` is the Python keyword and, if the command has one, its flag."""
    if value is None:
        return InputError(f"A value is needed for {option}. Give {wanted}.")
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    return InputError(f"{value!r} will not do for {option}. Give {wanted}.")


def as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def positive(value: Any, option: str, *, most: float = math.inf, or_zero: bool = False) -> float:
    number = as_number(value)
    if not (math.isfinite(number) and (number > 0 or (or_zero and number == 0)) and number <= most):
        least = "of 0 or more" if or_zero else "above 0"
        limit = f" and at most {most:g}" if math.isfinite(most) else ""
        raise refusal(option, value, f"a number {least}{limit}")
    return number


def share(value: Any, option: str, *, most: float = 1.0) -> float:
    if not 0 < as_number(value) <= most:
        raise refusal(option, value, f"a share above 0 and at most {most:g}, such as 0.1 for 10%")
    return float(value)


def whole(value: Any, option: str, *, most: int, least: int = 1) -> int:
    number = as_number(value)
    if not (least <= number <= most and number.is_integer()):
        raise refusal(option, value, f"a whole number from {least} to {most:,}")
    return int(number)


def one_of(value: Any, option: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise refusal(option, value, f"one of {listing(choices)}")
    return value
