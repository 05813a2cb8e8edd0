"""Text whose columns are parted by blanks, where an empty cell shows only by its position."""

import re
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.cells.header import Header, is_figure
from rainnet_geo.io.read.cells.table import Column, columns_of, trim
from rainnet_geo.io.read.words.dates import ODD_BLANKS, looks_like_date
from rainnet_geo.io.read.words.names import role
from rainnet_geo.io.read.words.vocabulary import NO_READING, TRACE

BLANKS = " "
GAPS = "  "
"""Two or more blanks, which lets a cell hold single ones."""

# A clock stays with its date, and a unit in brackets with its name.
_CELLS = {
    BLANKS: re.compile(
        r'"[^"]*"|\d+[-/.]\d+[-/.]\d+ \d\d?:\d\d\S*(?: [AP]M\b)?|\S+(?: [(\[][^\d)\]][^)\]]*[)\]])?'
    ),
    GAPS: re.compile(r"\S+(?: \S+)*"),
}
# Lines in which a cell may hold a blank.
_JOINING = {BLANKS: r'["(\[]|\d \d\d?:\d\d', GAPS: r"\S \S"}
_DATE_AND_TIME = re.compile(r"\b(date|datum|fecha|data) +(time|zeit|uhrzeit|hora|heure)\b", re.I)

Spans = list[tuple[int, int]]


def split(line: str, separator: str) -> list[str]:
    cells = [trim(cell) for cell in _CELLS[separator].findall(_prepared(line, separator))]
    if separator == GAPS and any(re.search(r"[\d.] -?\d+(\.|$)", cell) for cell in cells):
        return [line]  # figures that a single blank parts are separate cells
    return cells


def read_body(
    body: str, head: list[str], header: Header, separator: str, origin: str
) -> tuple[list[Column], NDArray]:
    """Arrow splits the lines that are plain, and the few others are slotted in afterwards."""
    body = body if body.isascii() else re.sub(ODD_BLANKS, " ", body)
    lines = pc.split_pattern(pa.array([body], pa.large_string()), "\n").flatten()
    numbers, width = np.arange(len(lines)) + header.first + 1, len(header.names)
    cells = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
    plain = np.array(pc.list_value_length(cells)) == width
    plain &= ~np.array(pc.match_substring_regex(lines, _JOINING[separator]))
    spans = _column_spans(head, header, separator)
    odd = [
        _fit(line, header.names, separator, spans, f"{origin}, line {number}")
        for line, number in zip(lines.filter(~plain).to_pylist(), numbers[~plain], strict=True)
    ]
    cells = cells.filter(plain)
    columns = [
        Column.of(other.name, pc.list_element(cells, at).cast(pa.string())).interleaved(
            other, plain
        )
        for at, other in enumerate(columns_of(header.names, odd))
    ]
    return columns, numbers


def with_whole_names(rows: list[list[str]]) -> list[list[str]]:
    """The rows of a file's head, with names of several words as one cell, as in the body."""
    names: list[str] = []
    joined = []
    for row in rows:
        joined.append(_joined(row, names))
        if len(row) > 1 and not any(map(is_figure, row)) and any(map(role, row)):
            names = row
    return joined


def _joined(row: list[str], names: list[str]) -> list[str]:
    """A row with too many cells, in which the words of a gauge's name are one cell again."""
    if len(row) <= len(names):
        return row
    runs = groupby(row, _is_word)  # any column may hold words
    joined = [cell for worded, run in runs for cell in ([" ".join(run)] if worded else run)]
    roles = [role(name) for name in names]
    if named := [roles.index(found) for found in ("name", "gauge") if found in roles]:
        at, end = named[0], named[0] + len(row) - len(names) + 1
        name = row[at:end]
        # "Mill 2" is a name only where the 2 cannot be the next cell.
        ended = _is_word(name[-1]) or all(map(_is_measure, row[end : end + 1]))
        if ended and any(map(_is_word, name)) and not any(map(_is_measure, name)):
            joined = [*row[:at], " ".join(name), *row[end:]]
    return joined if len(joined) == len(names) and not _is_prose(joined) else row


def _is_measure(cell: str) -> bool:
    """A date or a number that no name holds, as opposed to a plain whole number."""
    return looks_like_date(cell) or (is_figure(cell) and not cell.isdecimal())


def _is_word(cell: str) -> bool:
    coded = cell.casefold() in NO_READING or cell.casefold() in TRACE
    return not (coded or cell[:1].isdigit() or is_figure(cell) or looks_like_date(cell))


def _is_prose(row: list[str]) -> bool:
    if not row or row[0].startswith("#"):
        return True
    return not any(map(looks_like_date, row[:2])) and 2 * sum(map(is_figure, row)) < len(row)


def _fit(line: str, names: list[str], separator: str, spans: Spans | None, place: str) -> list[str]:
    row, width = [trim(cell) for cell in _CELLS[separator].findall(line)], len(names)
    row = _joined(row, names) if separator == BLANKS else row
    if len(row) >= width and not any(map(is_figure, row[width:])):
        return row[:width]  # perhaps with a remark after it
    if _is_prose(row):
        return [line] + [""] * (width - 1)
    if len(row) < width and (placed := _place(line, separator, spans)):
        return placed
    raise InputError(
        f"{place} has {len(row)} cells for {width} columns, and their positions do not show which "
        "is which. Write NA in empty cells, or part the columns with commas."
    )


def subheads(head: list[str], header: Header, separator: str) -> list[list[str]]:
    """The rows under the names, such as units, with each cell under its column."""
    if header.at is None:
        return []
    spans = _column_spans(head, header, separator)
    lines = head[header.at + 1 : header.first]
    rows = [split(line, separator) for line in lines]
    placed = [
        row if len(row) == len(header.names) else _place(line, separator, spans)
        for row, line in zip(rows, lines, strict=True)
    ]
    return [row for row in placed if row and any(row)]


def _prepared(line: str, separator: str) -> str:
    """A header's comment mark is no cell, and "date time" heads one."""
    line = re.sub(ODD_BLANKS, " ", line)
    if re.match(r"#\s+[^\W\d]", line):
        line = " " + line[1:]
    if separator == BLANKS:
        return _DATE_AND_TIME.sub(lambda both: both[0].replace(" ", "_"), line)
    return line


def _spans(line: str, separator: str) -> Spans:
    return [cell.span() for cell in _CELLS[separator].finditer(_prepared(line, separator))]


def _column_spans(head: list[str], header: Header, separator: str) -> Spans | None:
    """The positions that each column covers, if the columns are aligned."""
    lines = head[header.first :] + ([] if header.at is None else [head[header.at]])
    full = [s for line in lines if len(s := _spans(line, separator)) == len(header.names)]
    for rows in (full, full[:-1]):
        if rows:
            starts, ends = np.array(rows)[:, :, 0].min(axis=0), np.array(rows)[:, :, 1].max(axis=0)
            padded = any(GAPS in line.strip() for line in lines)
            if padded and (starts[1:] >= ends[:-1]).all():
                return list(zip(starts.tolist(), ends.tolist(), strict=True))
    return None


def _place(line: str, separator: str, spans: Spans | None) -> list[str] | None:
    if spans is None:
        return None
    row = [""] * len(spans)
    for start, end in _spans(line, separator):
        under = [i for i, (left, right) in enumerate(spans) if start < right and end > left]
        if len(under) != 1 or row[under[0]]:
            return None
        row[under[0]] = trim(line[start:end])
    return row
