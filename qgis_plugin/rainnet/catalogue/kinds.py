"""The values that describe a tool."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any


class Kind(Enum):
    READINGS = auto()
    TABLE = auto()
    POINTS = auto()
    POLYGONS = auto()
    RASTER = auto()
    FILE = auto()
    FOLDER = auto()
    FIELD = auto()
    TEXT = auto()
    CHOICE = auto()
    INTEGER = auto()
    NUMBER = auto()
    FLAG = auto()
    CRS = auto()
    EXTENT = auto()
    NEW_RASTER = auto()
    NEW_LAYER = auto()
    NEW_TABLE = auto()
    NEW_FILE = auto()
    NEW_FOLDER = auto()

    @property
    def is_output(self) -> bool:
        return self.name.startswith("NEW_")


@dataclass(frozen=True)
class Option:
    """A parameter. `name` is the command's option in capitals, unless it is `plugin_only`.

    `choices` are names, or a dict that gives each the words that a dialog shows. For text they are
    suggestions, as are the fields of the layer `parent` and the sheets of the file `sheets_of`.
    `suffix` has the endings that a file may take, the usual one first. Text that was once a choice
    still takes the `positions` of that list, as saved scripts give them.
    """

    name: str
    kind: Kind
    title: str
    help: str
    default: object = None
    choices: Collection[str] = ()
    positions: tuple[str, ...] = ()
    least: float = 0
    parent: str = ""
    sheets_of: str = ""
    suffix: str = ""
    required: bool = False
    advanced: bool = False
    plugin_only: bool = False

    @property
    def flag(self) -> str:
        return "--" + self.name.lower().replace("_", "-")

    def but(self, **changes: Any) -> Option:
        return replace(self, **changes)


def advanced(*options: Option) -> tuple[Option, ...]:
    return tuple(option.but(advanced=True) for option in options)


@dataclass(frozen=True)
class Result:
    """A layer or page that a tool gives. Layers are stacked in the order listed.

    One that is not a parameter lies by OUTPUT: it is the `file` in that folder, the raster with
    the `ending` after its name, or the `layer` of the GeoPackage. "(mm)" in a title
    stands for the unit. `total` overrules the parameter TOTAL for that: "" is for steps, and
    "plain" for mm alone. A table has the `series` of each "catchment" or "gauge".

    A result may come only `when` a parameter is set, and then replaces one of its name. With "{}"
    in its name there is one for each amount that the parameter lists.
    """

    name: str
    title: str
    style: str = ""
    file: str = ""
    ending: str = ""
    layer: str = ""
    shown: bool = True
    total: str | None = None
    series: str = ""
    when: str = ""

    @property
    def is_parameter(self) -> bool:
        return not (self.file or self.ending or self.layer)

    @property
    def is_raster(self) -> bool:
        return bool(self.ending) or self.file.endswith(".tif")


@dataclass(frozen=True)
class Fallback:
    """The value that an option takes when neither it nor any of `unless` is given."""

    name: str
    value: int
    unless: tuple[str, ...]


@dataclass(frozen=True)
class Tool:
    """`name` is the command's. One that `needs_readings` cannot work from places alone.

    `tags` are what a user may search the toolbox for, parted by commas.
    """

    name: str
    title: str
    group: str
    help: tuple[str, ...]
    options: tuple[Option, ...]
    results: tuple[Result, ...] = ()
    needs_readings: bool = True
    fallback: Fallback | None = None
    tags: str = ""

    def results_for(self, values: Mapping[str, Any]) -> list[Result]:
        named = {}
        for result in self.results:
            if "{}" in result.name:
                for amount in re.findall(r"\d*\.?\d+", values.get(result.when, "")):
                    texts = {
                        key: getattr(result, key).format(f"{float(amount):g}")
                        for key in ("name", "title", "ending")
                    }
                    named[texts["name"]] = replace(result, **texts)
            elif not result.when or result.when in values:
                named[result.name] = result
        return list(named.values())


START = "Getting started"
RAINFALL = "Rainfall"
RECORDS = "Gauge records"
NETWORK = "Gauge network"
