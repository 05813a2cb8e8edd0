"""Cells to numbers: codes for no reading, traces, and the marks beside a value."""

import logging
import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read import vocabulary as known
from rainnet_geo.io.read.figures import read_figures
from rainnet_geo.io.read.names import role, words
from rainnet_geo.io.read.options import Options, codes_in, flag
from rainnet_geo.io.read.table import ABSENT, Column, Table
from rainnet_geo.io.read.units import Unit, unit_alone

_MARKED = re.compile(
    r"(?P<before>[(\[*~<≤]?)\s*(?P<number>[-+−]?[\d.,]*\d)\s*"
    r"(?P<after>[*#?!†‡^)\]]{0,3}|[(\[]?[A-Za-z]{1,2}[)\]]?|inch(?:es)?|\([A-Za-z]+\))",
    re.A,
)
_NOTHING = re.compile(r"[-–—−_.*?/#…\s]*")
_log = logging.getLogger(__name__)

Place = Callable[[int], str]


def read_amounts(
    table: Table, columns: list[Column], options: Options, place: Place
) -> tuple[NDArray, Unit | None]:
    """The numbers `(rows, columns)` as written, and the unit if the cells themselves carry one.

    `place` says where a cell stands, by its flat index.
    """
    merged, texts = pd.factorize(np.concatenate([column.texts for column in columns]))
    starts = np.cumsum([0] + [len(column.texts) for column in columns])
    codes = np.empty((len(table), len(columns)), dtype=np.int32)
    for at, column in enumerate(columns):
        codes[:, at] = merged[starts[at] : starts[at + 1]][column.codes]

    def first(text: int) -> str:
        return place(int((codes == text).argmax()))

    numbers, unit = _numbers(texts, table, options, first)
    values = numbers[codes]
    for at, column in enumerate(columns):
        if flags := _flag_column(table, column):
            _apply_flags(values[:, at], flags)
    return values, unit


def _numbers(
    texts: NDArray, table: Table, options: Options, first: Place
) -> tuple[NDArray, Unit | None]:
    missing, zero = codes_in(options.missing), codes_in(options.zero)
    figures, kinds = texts.copy(), dict[str, list[int]]()
    units: dict[int, Unit] = {}
    plain = Column("", np.arange(len(texts)), texts).matching(r"^[\d.,]*\d$")
    for at in np.flatnonzero(~plain).tolist():
        kind, figures[at], unit = _meaning(texts[at], missing, zero)
        kinds.setdefault(kind, []).append(at)
        if unit:
            units[at] = unit
    numbers = read_figures(figures, table, options.decimal, first)
    unread = ~np.isfinite(numbers) & (figures != "")
    if unread.any():
        at = int(unread.argmax())
        raise InputError(
            f"{first(at)}: {texts[at][:60]!r} is not an amount of rain. Correct it, or say that it "
            f"means no reading ({flag('missing')}) or no rain ({flag('zero')})."
        )
    _report(kinds, texts, table, first, dry=bool((numbers == 0).any()))
    return numbers, _shared_unit(units, numbers, texts, first)


def _shared_unit(
    units: dict[int, Unit], numbers: NDArray, texts: NDArray, first: Place
) -> Unit | None:
    """The unit that cells such as "0.5 in" carry. Bare amounts pass only beside mm."""
    if not units:
        return None
    unit = next(iter(units.values()))
    for at in np.flatnonzero(numbers > 0).tolist():
        if units.get(at, unit if unit.mm == 1 else None) != unit:
            raise InputError(
                f"{first(at)}: {texts[at]!r} is not marked as {unit.name}, as other cells are. "
                "Write them all in one unit."
            )
    return unit


def _meaning(text: str, missing: list[str], zero: list[str]) -> tuple[str, str, Unit | None]:
    """What kind of cell this is, its figure or "" for no reading, and its unit."""
    folded = text.casefold()
    if not text or folded in missing:
        return "empty", "", None
    if folded in zero or folded in known.TRACE:
        return "trace", "0", None
    if text == ABSENT:
        return "absent", "", None
    if folded in known.NO_READING or _NOTHING.fullmatch(text):
        return "dash" if text in "-–—." else "missing", "", None
    marked = _MARKED.fullmatch(text)
    if not marked or not (marked["before"] or marked["after"]):
        return "figure", text, None
    number, after = marked["number"], marked["after"].strip("()[]")
    if marked["before"] in ("<", "≤"):
        return ("trace", "0", None) if re.match(r"0?[.,]|1$", number) else ("figure", text, None)
    if len(after) > 1 and (unit := unit_alone(after)):
        return "figure", number, unit
    if after.casefold() in ("m", "missing") and not number.strip("0.,"):
        return "missing", "", None
    return ("figure", text, None) if after in ("o", "O", "l") else ("marked", number, None)


def _report(
    kinds: dict[str, list[int]], texts: NDArray, table: Table, first: Place, *, dry: bool
) -> None:
    for kind, meaning in (("missing", "no reading"), ("dash", "no reading"), ("trace", "0 mm")):
        if kind in kinds:
            spelled = listing(map(repr, texts[kinds[kind]]))
            _log.info("%s: %s read as %s.", table.origin, spelled, meaning)
    if "dash" in kinds and not dry:
        at = kinds["dash"][0]
        warn(
            f"{first(at)}: {texts[at]!r} was read as no reading, but the table has no zeros. If it "
            f"means no rain, say so ({flag('zero')})."
        )
    if "marked" in kinds:
        at = kinds["marked"][0]
        warn(f"{first(at)}: values with a mark, such as {texts[at]!r}, were read without it.")
    if "absent" in kinds:
        warn(
            f"{first(kinds['absent'][0])}: the line stops short of this column, so its last "
            "readings are missing. Check that no cell was lost and that the file is whole."
        )


def _flag_column(table: Table, column: Column) -> Column | None:
    """The column of flags that follows a column of values, unless it names another."""
    following = table.columns[table.columns.index(column) + 1 :][:1]
    if not following or role(following[0].name) != "flag":
        return None
    subject = set(words(following[0].name)) - known.FLAG - {"q", "code", "measurement", "data"}
    return following[0] if subject <= set(words(column.name)) else None


def _apply_flags(values: NDArray, flags: Column) -> None:
    """A blank flagged as a trace is zero, and a zero flagged as missing is no reading."""
    values[np.isnan(values) & flags.where(lambda text: text.casefold() in known.TRACE)] = 0
    # M beside rain stands for something else, such as "manual".
    lost = flags.where(lambda text: text == "M")
    if (values[lost] > 0).any():
        lost[:] = False
    lost |= flags.where(lambda text: text.casefold() in known.FLAGGED_MISSING)
    if count := np.isfinite(values[lost]).sum():
        warn(f"{count:,} values are flagged as missing in {flags.name!r}, and were left out.")
    values[lost] = np.nan
