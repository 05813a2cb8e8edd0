"""Models as JSON. The keys are the fields of the model's dataclasses.

So renaming a field, or changing what a number means, changes the format: raise `FORMAT_VERSION`,
migrate older files in `read_model`, and keep a file of each version in tests/files/formats.
"""

import json
import math
import types
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from rainnet_geo.errors import ModelError
from rainnet_geo.io.write.atomic import PathLike, whole

FORMAT_VERSION = 1
_REMEDY = "Use a file written by `rainnet fit` or RainModel.save, or fit the model again."
_LARGEST = 100_000_000  # bytes; a real model is under a megabyte

Model = TypeVar("Model")


def write_model(model: Any, path: PathLike) -> None:
    content = {"format_version": FORMAT_VERSION, **_plain(model)}
    lines = (
        f" {json.dumps(key)}: {json.dumps(value, ensure_ascii=False, allow_nan=False)}"
        for key, value in content.items()
    )
    with whole(path) as (draft,):
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def read_model(kind: type[Model], path: PathLike) -> Model:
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
        return _built(kind, content, "model")
    except (ValueError, OverflowError) as error:
        raise ModelError(f"{path} is damaged: {str(error).rstrip('.')}. {_REMEDY}") from None


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {part.name.lstrip("_"): _plain(getattr(value, part.name)) for part in fields(value)}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value


def _built(kind: Any, value: Any, place: str) -> Any:
    """`value` as the annotated type `kind`, checked all the way down."""
    if isinstance(kind, types.UnionType):
        return None if value is None else _built(get_args(kind)[0], value, place)
    if get_origin(kind) is tuple and isinstance(value, list):
        return tuple(_built(get_args(kind)[0], item, place) for item in value)
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        parts = {}
        for name, inner in get_type_hints(kind).items():
            key = name.lstrip("_")
            if key not in value:
                raise ValueError(f"{place}.{key} is missing")
            parts[name] = _built(inner, value[key], f"{place}.{key}")
        return kind(**parts)
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if kind in (str, bool) and type(value) is kind:
        return value
    raise ValueError(f"{place} cannot be {str(value)[:40]!r}")
