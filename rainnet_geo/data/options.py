"""Declaring options, and telling whether one is a number.

An option is a field of a frozen dataclass, made by `option`. The command builds its flag from that
field, and a test asks for its keyword in the public functions and its parameter in the plugin.
"""

import math
from collections.abc import Mapping
from dataclasses import field, fields
from numbers import Real
from typing import Any, TypeVar

Options = TypeVar("Options")


def option(help: str, default: Any = None, **flag: Any) -> Any:
    """`flag` holds keywords of `click.option`. Its `type` may be a tuple of choices, "input" for
    a file to read, or "count" for a whole number from 1.
    """
    return field(default=default, metadata={"help": help, **flag})


def picked(kind: type[Options], given: Mapping[str, Any]) -> Options:
    """The options of one dataclass, out of all the arguments of a function or a command."""
    names = (part.name for part in fields(kind))  # type: ignore[arg-type]
    return kind(**{name: given[name] for name in names if name in given})


def is_number(value: Any) -> bool:
    """Finite, and perhaps an array of no dimensions, as `x.min()` gives in xarray."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    return isinstance(value, Real) and math.isfinite(value)


def shown(value: Any) -> str:
    """Text keeps its quotes, which are then the fault."""
    return repr(value) if isinstance(value, str) else str(value)
