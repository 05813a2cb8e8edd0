"""What the user has said outright about how to read a source."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from rainnet_geo.data.options import option
from rainnet_geo.errors import InputError
from rainnet_geo.io.read.messages import flag

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_CODES = {"multiple": True, "metavar": "CODE"}
EVERY_SHEET = "*"
KINDS = ("amounts", "tips", "wet-only", "counter")
LABELS = ("start", "end")


@dataclass(frozen=True)
class Options:
    """The keywords of `read_rainfall` and the command's flags. None leaves it to the reader."""

    gauges: Any = option("A table or point layer of the gauges' ids and places.", type="input")
    crs: Any = option("The CRS of tables that carry none, such as EPSG:32632, or 'local'.")
    units: str | None = option(
        "The readings' unit: mm, cm, in, 0.1mm, 0.01in, or a rate such as mm/h."
    )
    sheet: str | int | None = option(
        "The workbook's sheet, or the GeoPackage's layer, of the readings; '*' for all."
    )
    start: Any = option("The first year, month, day or time of the period, such as 1990-06.")
    end: Any = option("The last year, month, day or time of the period; all of it is included.")
    missing: Any = option(
        "Codes for no reading, such as 999,888; 'none' if such numbers are rain.", **_CODES
    )
    zero: Any = option("Codes for no rain, such as -1.", **_CODES)
    layout: str | None = option(
        "wide, long, event, gauge-per-row, year-per-row, month-per-row or day-per-row."
    )
    time_column: str | None = option("The column of times, or several, as in date,hour.")
    gauge_column: str | None = option("The column of the readings that holds each row's gauge.")
    value_column: str | None = option("The column, or NetCDF variable, of rainfall.")
    gauge_sheet: str | int | None = option("The sheet or layer of the gauge table.")
    id_column: str | None = option("The gauge table's column of ids.")
    x_column: str | None = option("The column of x or longitude.")
    y_column: str | None = option("The column of y or latitude.")
    elevation_column: str | None = option("The column of elevation.")
    skip_unplaced: bool | None = option("Leave out gauges that have no coordinates.", is_flag=True)
    date_format: str | None = option(
        "How times are written, such as %d/%m/%Y, or day-first or month-first."
    )
    timezone: str | None = option(
        "The zone of times that carry none, such as Europe/Rome; gives UTC."
    )
    step: Any = option("Bring every gauge to this step, such as 5min, 1h, 1D or 1MS.")
    readings: str | None = option(
        "What a row holds: a step's amount, a tip, an amount with the dry rows left out, or a "
        "running total.",
        type=KINDS,
    )
    tip: float | None = option(
        "The mm of each tip, where the log has only times or counts.", type=float
    )
    label: str | None = option("Which end of its interval a time in the file names.", type=LABELS)
    day_start: Any = option("The clock time at which days begin, such as 09:00.")
    encoding: str | None = option("The text's encoding, such as cp1250.")
    separator: str | None = option("What parts the columns: a character, 'tab' or 'space'.")
    decimal: str | None = option("The decimal mark.", type=(".", ","))
    about_places: bool = False
    """The file is the gauge table, whose dialect need not be that of the readings."""
    for_checking: bool = False
    """The readings go to `check`, which flags the negative ones that are otherwise refused."""
    keeps_whole: bool = False
    """`start` and `end` choose the steps to estimate, and the others are kept to learn from."""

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

    def for_places(self) -> Options:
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
        named = dict.fromkeys(codes_in(self.time_column)[:1], "time") | named
        return {name: role for name, role in named.items() if not name.isdecimal()}  # positions


@dataclass(frozen=True)
class DescribedFile:
    """A path that takes the options that describe it wherever it is handed."""

    path: str
    options: Options

    def __fspath__(self) -> str:
        return self.path

    def __str__(self) -> str:
        return self.path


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
