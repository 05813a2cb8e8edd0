"""Declaring options, and checking the kinds that many functions share.

An option is a field of a frozen dataclass, made by `option`. The command builds its flag from that
field, and a test asks for its keyword in the public functions and its parameter in the plugin.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import field, fields
from numbers import Real
from typing import Any

from rainnet_geo.errors import InputError

Progress = Callable[[str, float], None]
"""Called with the name of the task in hand and the share of it that is done, from 0 to 1."""


def option(help: str, default: Any = None, **flag: Any) -> Any:
    """`flag` holds keywords of `click.option`. Its `type` may be "input" for a file to read,
    "count" for a whole number from 1, or a tuple of choices, ending in `...` if others will do.
    """
    return field(default=default, metadata={"help": help, **flag})


def picked[Options](kind: type[Options], given: Mapping[str, Any]) -> Options:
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


def report(progress: Progress | None, task: str, done: float) -> None:
    if progress is not None:
        if not callable(progress):
            raise InputError("progress= takes a function of the task's name and the share done.")
        progress(task, min(float(done), 1.0))
