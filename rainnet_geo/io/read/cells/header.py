"""Finding a table among titles, legends and other small tables."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from statistics import median_low

from rainnet_geo.io.read.words.dates import looks_like_date
from rainnet_geo.io.read.words.names import is_only_rain, month_number, role
from rainnet_geo.io.read.words.units import is_unit
from rainnet_geo.io.read.words.vocabulary import NO_READING, TRACE

Rows = Sequence[list[str]]

HEAD_ROWS = 700  # searched for the header: legends may first list hundreds of stations

_FIGURE = re.compile(r"[-+−<]?[.,]?[0-9][0-9.,:/ eE+-]*[*#]?")
_POSITION = re.compile(r"[NSEWO]?\s*[-+−]?[.,]?[0-9][^A-Za-z]*([dmsNSEWOe][^A-Za-z]*)*")
_YEAR = re.compile(r"(1[789]|20)[0-9]{2}(\.0)?")
_PATTERN = re.compile(r"[ymdhsajt]{1,4}([-/.: ]*[ymdhsajt]{2,4})*", re.I)
_PLACE_ROLES = ("lon", "lat", "x", "y", "elevation")


@dataclass(frozen=True)
class Header:
    """`names` stand in row `at` (None if the table has none), and `support` rows of data follow."""

    names: list[str]
    at: int | None
    first: int
    support: int

    def notes(self, rows: Rows) -> list[list[str]]:
        return [row for row in rows[: self.first if self.at is None else self.at] if any(row)]

    def subheads(self, rows: Rows) -> list[list[str]]:
        return [] if self.at is None else [r for r in rows[self.at + 1 : self.first] if any(r)]


def find_header(rows: Rows, named: Mapping[str, str]) -> Header | None:
    """The header that the most rows bear out. `named` gives roles that the user has assigned."""
    by_names, by_dates = _by_names(rows, named), _by_dates(rows)
    if by_names and not (by_dates and by_dates.support > 2 * by_names.support + 2):
        return _under_merged_cells(by_names, rows)
    if by_dates:
        return by_dates
    widths = [_width(row) for row in rows]
    at = next((i for i, width in enumerate(widths) if width > 1 and width == max(widths)), None)
    if at is None:
        return None
    if _is_like_rows_below(rows[at], [row for row in rows[at + 1 :] if any(row)]):
        return _nameless(len(rows[at]), at, support=int(not any(map(any, rows[:at]))))
    return Header(_names(rows[at]), at, at + 1, 0)


def _is_like_rows_below(row: list[str], below: Rows) -> bool:
    """Whether a table's first row is data. Names may be numbers too, but seldom all of them."""
    figures = [is_figure(cell) for cell in row]
    counting = row in ([str(n + first) for n in range(len(row))] for first in (0, 1))
    if counting or not below or not any(figures):
        return False
    pairs = list(zip(row, below[0], strict=False))
    compared = pairs[:1] + [pair for pair in pairs if not any(map(_is_gap, pair))]
    if any(is_figure(a) != is_figure(b) for a, b in compared):
        return False
    if any(a.isdecimal() and len(a) == len(b) > 4 for a, b in pairs):
        return True  # serial days or Unix times
    labels = [(at, cell) for at, cell in enumerate(row) if not (figures[at] or _is_gap(cell))]
    recurring = all(any(other[at : at + 1] == [cell] for other in below) for at, cell in labels)
    return recurring or any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in row)


def _is_gap(cell: str) -> bool:
    return not any(map(str.isalnum, cell)) or cell.casefold() in NO_READING | TRACE


def _nameless(width: int, first: int, support: int) -> Header:
    return Header([f"column {n + 1}" for n in range(width)], None, first, support)


def _under_merged_cells(header: Header, rows: Rows) -> Header:
    """Where "Rainfall" spans several columns, the names of the gauges are in the next row."""
    if header.at is None or header.at + 1 >= header.first:
        return header
    below = rows[header.at + 1]
    for at, (name, beside) in enumerate(pairwise(header.names[: len(below)])):
        labels = [cell for cell in below[at : at + 2] if cell and not (role(cell) or is_unit(cell))]
        if is_only_rain(name) and beside in ("", name) and len(set(labels)) == 2:
            names = [own or over for own, over in zip_longest(below, header.names, fillvalue="")]
            return replace(header, names=names, at=header.at + 1)
    return header


def is_figure(cell: str) -> bool:
    return bool(_FIGURE.fullmatch(cell))


def _by_names(rows: Rows, named: Mapping[str, str]) -> Header | None:
    """A row that names times, places or gauges, over rows that hold such things."""
    followers: dict[int, list[int]] = {}
    at, keys = None, list[int]()
    for index, row in enumerate(rows):
        if len(row) < 2:
            continue
        if at is not None and keys and _holds_data(row, keys):
            followers[at].append(index)
            continue
        if at is not None and row == rows[at]:
            continue
        own = _keys(row, named)
        explains = at is not None and not followers[at] and keys and _is_subhead(row)
        if own is not None and not explains and (own or not (at is not None and followers[at])):
            at, keys = index, own
            followers[at] = []
        elif at is not None and not keys and _is_gauge_row(row):
            followers[at].append(index)
    found = [
        Header(_names(rows[at]), at, _first_row(rows, at, below[0]), len(below))
        for at, below in followers.items()
        if below and _spans(rows[at], [rows[i] for i in below[:21]])
    ]
    return max(reversed(found), key=lambda header: header.support, default=None)


def _keys(row: list[str], named: Mapping[str, str]) -> list[int] | None:
    """Where a header promises times or coordinates: nowhere if it only names gauges."""
    roles = [
        named.get(cell.casefold()) or (role(cell) if cell[:1] > "9" else None)
        for cell in _names(row)
    ]
    keys = [i for i, found in enumerate(roles) if found in ("time", "year")]
    if "day" in roles and sum(map(bool, map(month_number, row))) > 2:
        keys.append(roles.index("day"))
    if {"lon", "lat"} <= set(roles) or {"x", "y"} <= set(roles):
        keys += [i for i, found in enumerate(roles) if found in _PLACE_ROLES[:4]]
    if keys and _width(row) == 2 and any(map(looks_like_date, row)):
        return None  # "Date: 1 May 2020" is a note
    return keys if keys or "gauge" in roles or "name" in roles else None


def _holds_data(row: list[str], keys: list[int]) -> bool:
    if row[0].startswith(("# ", "//")) or row[0] == "#":
        return False
    cells = [row[key] for key in keys if key < len(row)]
    return any(is_figure(c) or looks_like_date(c) or _is_position(c) for c in cells)


def _is_position(cell: str) -> bool:
    return bool(_POSITION.fullmatch(cell)) and not re.fullmatch(r"\d+[sdn]", cell)


def _is_gauge_row(row: list[str]) -> bool:
    label = next((cell for cell in row if cell), "")
    described = len(label) > 1 and role(label) in _PLACE_ROLES
    dated = any(map(looks_like_date, row[:4]))
    return not described and not dated and any(map(is_figure, row[1:]))


def _is_subhead(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    explained = sum(is_unit(c) or bool(_PATTERN.fullmatch(c.strip("()[]"))) for c in filled)
    return 2 * explained > len(filled)


def _first_row(rows: Rows, at: int, first: int) -> int:
    """Rows with figures just above the first good one are data too, so that faults are reported."""
    while first - 1 > at and len(rows[first - 1]) > 1:
        above = rows[first - 1]
        label = next((cell for cell in above if cell), "")
        described = label[:1].isalpha() and role(label.rpartition("/")[2]) is not None
        if described or not any(map(is_figure, above)) or label.startswith(("#", "//")):
            break
        first -= 1
    return first


def _spans(header: list[str], body: Rows) -> bool:
    """Whether the names reach as far as the figures below them."""
    reach = median_low(_last(row, figures=True) for row in body)
    return _width(header) > 1 and _last(header, figures=False) >= reach


def _by_dates(rows: Rows) -> Header | None:
    """The longest run of dated rows, and the row above it that reads most like names."""
    dated = [i for i, row in enumerate(rows) if len(row) > 1 and _is_dated(row)]
    if not dated:
        return None
    runs = [[dated[0]]]
    for index in dated[1:]:
        if any(any(row) for row in rows[runs[-1][-1] + 1 : index]) and len(runs[-1]) < 3:
            runs.append([])
        runs[-1].append(index)
    run = max(reversed(runs), key=len)
    body = [rows[i] for i in run[:21]]
    at = _names_above(rows, run[0], body)
    if at is None:
        width = max(_last(row, figures=False) for row in body) + 1
        return _nameless(width, run[0], len(run))
    over = rows[at - 1] if at and _width(rows[at - 1]) > 1 else []
    names = [
        name or (over[i] if i < len(over) and role(over[i]) else "")
        for i, name in enumerate(_names(rows[at]))
    ]
    return Header(names, at, _first_row(rows, at, run[0]), len(run))


def _is_dated(row: list[str]) -> bool:
    if row[0].startswith(("#", "//")):
        return False
    lead = [cell for cell in row[:8] if cell][:4]
    if lead and _YEAR.fullmatch(lead[0]):
        return len(lead) > 1 and is_figure(lead[1])
    dated = [looks_like_date(cell) for cell in lead]
    return any(dated) and (dated[0] or any(map(is_figure, row[dated.index(True) + 1 :])))


def _names_above(rows: Rows, first: int, body: Rows) -> int | None:
    reach = median_low(_last(row, figures=True) for row in body)
    filled = median_low(_width(row) for row in body)
    candidates: list[int] = []
    for index in [i for i in range(first) if any(rows[i])][:-9:-1]:
        row = _names(rows[index])
        if _last(row, figures=False) < max(reach, 1) or 2 * _width(row) < filled:
            if candidates:
                break
        elif role(row[0].rpartition("/")[2]) not in _PLACE_ROLES and not _is_subhead(row[1:]):
            candidates.append(index)
    labelled = [i for i in candidates if role(_names(rows[i])[0]) in ("gauge", "time", "year")]
    if labelled:
        return labelled[0]
    # Under the names of a table with no known word in it come its data, without other rows between.
    return next((i for i in candidates[:1] if not any(map(looks_like_date, rows[i]))), None)


def _names(row: list[str]) -> list[str]:
    """A header may be written as a comment."""
    return [re.sub(r"^(#|//|%)\s*(?=.)", "", row[0]), *row[1:]] if row else row


def _width(row: list[str]) -> int:
    return len(row) - row.count("")


def _last(row: list[str], *, figures: bool) -> int:
    places = range(len(row) - 1, -1, -1)
    return next((i for i in places if (is_figure(row[i]) if figures else row[i])), -1)
