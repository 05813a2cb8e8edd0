"""Models as JSON. A stored field names its key, as in `rmse: Annotated[float, "learnt.rmse"]`.

So fields may be renamed, and a new method's fit may add keys. A key that changes an existing
method's results needs a new `FORMAT_VERSION`, so that older releases refuse it, a mark like
`SINCE_2`, and a file of that version in tests/files/formats. A model is saved in the version that
it came in.
"""

import json
import math
import types
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from functools import cache, reduce
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from rainnet_geo.errors import ModelError
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.io.write.atomic import PathLike, whole

FORMAT_VERSION = 2
SINCE_2 = "Marks a field that version 1 lacks. Its default must give what version 1 gave."
_REMEDY = "Use a file written by `rainnet fit` or RainModel.save, or fit the model again."
_LARGEST = 100_000_000  # bytes; a real model is under a megabyte

_ABSENT = object()


def write_model(content: dict[str, Any], path: PathLike) -> None:
    lines = (
        f" {json.dumps(key)}: {json.dumps(value, ensure_ascii=False, allow_nan=False)}"
        for key, value in content.items()
    )
    with whole(path) as (draft,):
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


@contextmanager
def reading(path: PathLike) -> Iterator[dict[str, Any]]:
    """The file's content. A `ValueError` while it is in use is damage to the file."""
    try:
        if Path(path).stat().st_size > _LARGEST:
            raise ValueError("it is far too large")
        content = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise ModelError(f"{path} cannot be read: {error.strerror}. {_REMEDY}") from None
    except (ValueError, RecursionError) as error:
        raise ModelError(f"{path} is damaged, or is not a model: {error}. {_REMEDY}") from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise ModelError(f"{path} is not a model: it has no valid format_version. {_REMEDY}")
    if version > FORMAT_VERSION:
        raise ModelError(
            f"{path} has format version {version}, from a newer release; this one reads up to "
            f"{FORMAT_VERSION}. Upgrade rainnet-geo, or fit the model again."
        )
    try:
        yield content
    except (ValueError, OverflowError) as error:
        raise ModelError(f"{path} is damaged: {str(error).rstrip('.')}. {_REMEDY}") from None


def encoded(value: Any, into: dict[str, Any] | None = None) -> Any:
    """Plain values for JSON. A dataclass's keys may be added `into` others."""
    if isinstance(value, tuple):
        return [encoded(item) for item in value]
    if not is_dataclass(value):
        return value
    content = {} if into is None else into
    for name, _, key, *_ in _stored(value.__class__):
        *parents, last = key.split(".")
        inner = reduce(lambda outer, parent: outer.setdefault(parent, {}), parents, content)
        inner[last] = encoded(getattr(value, name))
    return content


def decoded(kind: Any, value: Any, place: str = "model") -> Any:
    """`value` as the annotated type `kind`, checked all the way down."""
    if value is _ABSENT:
        raise ValueError(f"{place} is missing")
    if isinstance(kind, types.UnionType):
        return None if value is None else decoded(get_args(kind)[0], value, place)
    if isinstance(value, list) and get_origin(kind) is tuple:
        inner = get_args(kind)[0]
        return tuple(decoded(inner, item, place) for item in value)
    if kind is float and isinstance(value, (int, float)) and type(value) is not bool:
        if math.isfinite(value):
            return float(value)
    elif kind in (str, bool, int, dict) and type(value) is kind:
        return value
    elif isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        parts = {
            name: decoded(inner, _at(value, key), f"{place}.{key}")
            for name, inner, key, *marks in _stored(kind)
            if not (marks and _at(value, key) is _ABSENT)
        }
        return kind(**parts)
    raise ValueError(f"{place} cannot be {str(value)[:40]!r}")


def holds(content: dict[str, Any], kind: type) -> bool:
    """A model from before a method was added has none of that method's keys."""
    return any(_at(content, key) is not _ABSENT for _, _, key, *_ in _stored(kind))


@cache
def _stored(kind: type) -> list[tuple[Any, ...]]:
    """Each field's name, type, key and marks. A variogram's public fields are its keys."""
    hints = get_type_hints(kind, include_extras=True).items()
    if kind is Variogram:
        return [(name, hint, name) for name, hint in hints]
    return [(name, hint.__origin__, *hint.__metadata__) for name, hint in hints]


def _at(content: Any, key: str) -> Any:
    for part in key.split("."):
        content = content.get(part, _ABSENT) if isinstance(content, dict) else _ABSENT
    return content
