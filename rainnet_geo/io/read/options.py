"""What the user has said outright about how to read a source."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from rainnet_geo.errors import InputError

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Options:
    """The keywords of `read_rainfall`, which describes them. None leaves a choice to the reader."""

    gauges: Any = None
    crs: Any = None
    units: str | None = None
    sheet: str | int | None = None
    start: Any = None
    end: Any = None
    missing: Any = None
    zero: Any = None
    layout: str | None = None
    time_column: str | None = None
    gauge_column: str | None = None
    value_column: str | None = None
    id_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    elevation_column: str | None = None
    date_format: str | None = None
    timezone: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    gauge_sheet: str | int | None = None
    skip_unplaced: bool = False
    about_places: bool = False
    """The file is the gauge table, whose dialect need not be that of the readings."""

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark ({flag('decimal')}) must be '.' or ','.")
        separator = _SEPARATOR_NAMES.get(str(self.separator), self.separator)
        if separator is not None and not (
            len(separator) == 1 and separator.isascii() and separator not in '"\r\n\0'
        ):
            raise InputError(
                f"The separator ({flag('separator')}) must be one character, 'tab' or 'space'."
            )
        object.__setattr__(self, "separator", separator)

    def for_places(self) -> "Options":
        """The options as they apply to the gauge table."""
        return replace(
            self,
            gauges=None,
            sheet=self.gauge_sheet,
            separator=None,
            time_column=None,
            gauge_column=self.id_column,
            value_column=None,
            about_places=True,
        )

    @property
    def named_columns(self) -> dict[str, str]:
        """The role of each column that was named outright."""
        roles = ("time", "gauge", "value", "x", "y")
        names = {role: getattr(self, f"{role}_column") for role in roles}
        named = {str(name).casefold(): role for role, name in names.items() if name is not None}
        return dict.fromkeys(codes_in(self.time_column)[:1], "time") | named


@dataclass(frozen=True)
class DescribedFile:
    """A path that takes the options that describe it wherever it is handed."""

    path: str
    options: Options

    def __fspath__(self) -> str:
        return self.path

    def __str__(self) -> str:
        return self.path


def flag(option: str) -> str:
    """An option as messages name it, for Python and for the command."""
    return f"{option}=, --{option.replace('_', '-')}"


def codes_in(given: Any) -> list[str]:
    return [code.casefold() for code in entries_in(given)]


def entries_in(given: Any) -> list[str]:
    """Texts from one value, a list of them, or text that parts them by commas."""
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, str)
    entries = [str(entry) for entry in given] if several else [str(given)]
    entries = [re.sub(r"^(-?9+),(9)$", r"\1.\2", entry) for entry in entries]  # not -99 and 9
    return [code.strip() for entry in entries for code in entry.split(",")]
