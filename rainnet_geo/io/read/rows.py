"""Telling rows of data from footers, totals and remarks, so that no reading is lost unseen."""

import logging
import re

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read import vocabulary as known
from rainnet_geo.io.read.dates import looks_like_date
from rainnet_geo.io.read.header import is_figure
from rainnet_geo.io.read.names import is_summary, role
from rainnet_geo.io.read.options import flag
from rainnet_geo.io.read.stamps import Parts
from rainnet_geo.io.read.table import Table

_CODE = re.compile(r"-9[9.,0]*|[89]{3,}[.,09]*")
_MISTYPED_DATE = re.compile(r"^\W*\d|^\w+\W+\d+\W*\w*$")
_log = logging.getLogger(__name__)


def check_undated(table: Table, parts: Parts, dated: NDArray) -> None:
    """Refuse the rows without a time, unless they can be left out."""
    if not dated.any():
        raise _no_time(table, parts, 0)
    _check_above(table)
    if dated.all():
        return
    undated = table.take(~dated)
    inside = np.flatnonzero(~dated) < len(dated) - dated[::-1].argmax()
    holding, summing = np.zeros((2, len(undated)), dtype=bool)
    for at, column in enumerate(undated.columns):
        if at <= max(parts.values()) + 1:
            summing |= column.where(sums_up)
            if (heads := column.where(_heads_a_table) & inside).any():
                raise _stacked(undated.at(int(heads.argmax())))
        if at not in parts.values() and not role(column.name):
            holding |= column.where(is_rain)
    labels = undated.columns[next(iter(parts.values()))]
    for row in np.flatnonzero(holding & ~summing).tolist():
        if inside[row] or _MISTYPED_DATE.search(labels[row]):
            raise _no_time(undated, parts, row)
        warn(f"{undated.at(row)} has figures but no time, and was left out as a footer.")
    _log.info(
        "%s: these %ss hold no readings, and were left out: %s.",
        table.origin,
        table.row_word,
        listing(undated.lines),
    )


def sums_up(text: str) -> bool:
    return text[:1].isalpha() and is_summary(text) and not re.search(r"[^\W\d]\d", text)


def is_rain(text: str) -> bool:
    """A figure other than a code for no reading, which is all that 30 February may hold."""
    return is_figure(text.rstrip(known.MARKS)) and not _CODE.fullmatch(text)


def is_amount(text: str) -> bool:
    """Whether a column of rainfall could hold this."""
    spelled = text.casefold()
    return (
        is_figure(text)
        or spelled in known.NO_READING
        or spelled in known.TRACE
        or not any(map(str.isalnum, text))
        or bool(re.fullmatch(r"\d+[.,]\d+ ?\D{1,3}", text))
    )


def _heads_a_table(text: str) -> bool:
    """As "Date" does, or "Station: 12"."""
    return role(re.split(r"[:=]| (?=\d)", text)[0]) in ("time", "year", "gauge", "name")


def _check_above(table: Table) -> None:
    """Dated rows of amounts above the header would be passed over as notes."""
    for note in table.notes + table.subheads:
        cells = note[0].split() if len(note) == 1 and table.separator in (" ", "  ") else note
        cells = [cell for cell in cells if cell]
        dates = [at for at, cell in enumerate(cells) if looks_like_date(cell)]
        if len(dates) != 1 or dates[0] > 1 or not (rest := cells[dates[0] + 1 :]):
            continue
        keyed = dates[0] == 1 and (len(cells) != len(table.columns) or cells[0].endswith(":"))
        if (
            not keyed
            and all(map(is_amount, rest))
            and any(is_rain(c) and ":" not in c for c in rest)
        ):
            raise _stacked(f"{table.origin}, after the row of {cells[dates[0]]}")


def _stacked(place: str) -> InputError:
    return InputError(
        f"{place}: another table begins here. Save each table as a file of its own and give them "
        "all, or join them under one header."
    )


def _no_time(table: Table, parts: Parts, row: int) -> InputError:
    text = " ".join(table.columns[at][row] for at in parts.values()).strip()
    return InputError(
        f"{table.at(row)}: {text[:60]!r} is not a date or time. Correct it, give the format "
        f"({flag('date_format')}), or name the right column ({flag('time_column')})."
    )
