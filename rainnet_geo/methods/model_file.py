"""Models as JSON. A stored field names its key, as in `rmse: Annotated[float, "learnt.rmse"]`.

So fields may be renamed, and a new fit may add keys. To change a key or what its number means,
raise `FORMAT_VERSION`, migrate older files in `reading`, and keep a file of each version in
tests/files/formats.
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

FORMAT_VERSION = 1
_REMEDY = "Use a file written by `rainnet fit` or RainModel.save, or fit the model again."
_LARGEST = 100_000_000  # bytes; a real model is under a megabyte

_ABSENT = object()


def write_model(content: dict[str, Any], path: PathLike) -> None:
    content = {"format_version": FORMAT_VERSION, **content}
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
    for name, key, _ in _stored(value.__class__):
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
    if get_origin(kind) is tuple and isinstance(value, list):
        return tuple(decoded(get_args(kind)[0], item, place) for item in value)
    if kind is float and isinstance(value, int | float) and type(value) is not bool:
        if math.isfinite(value):
            return float(value)
    elif kind in (str, bool, dict) and type(value) is kind:
        return value
    elif isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        parts = _stored(kind)
        return kind(**{n: decoded(t, _at(value, key), f"{place}.{key}") for n, key, t in parts})
    raise ValueError(f"{place} cannot be {str(value)[:40]!r}")


def holds(content: dict[str, Any], kind: type) -> bool:
    """A model from before a method was added has none of that method's keys."""
    return any(_at(content, key) is not _ABSENT for _, key, _ in _stored(kind))


@cache
def _stored(kind: type) -> list[tuple[str, str, Any]]:
    """Each field's name, key and type. A variogram's fields are public, and so are its keys."""
    hints = get_type_hints(kind, include_extras=True).items()
    if kind is Variogram:
        return [(name, name, hint) for name, hint in hints]
    return [(name, hint.__metadata__[0], hint.__origin__) for name, hint in hints]


def _at(content: Any, key: str) -> Any:
    for part in key.split("."):
        content = content.get(part, _ABSENT) if isinstance(content, dict) else _ABSENT
    return content
