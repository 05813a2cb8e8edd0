"""Text to a table, whatever parts its columns."""

import csv
import io
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.bytes.decoding import to_utf8
from rainnet_geo.io.read.bytes.sources import Source
from rainnet_geo.io.read.cells import aligned
from rainnet_geo.io.read.cells.header import HEAD_ROWS, Header, find_header, is_figure
from rainnet_geo.io.read.cells.table import ABSENT, Column, Table, columns_of, trim
from rainnet_geo.io.read.cells.time_list import read_time_list
from rainnet_geo.io.read.messages import NoReadingsError, flag
from rainnet_geo.io.read.options import Options
from rainnet_geo.io.read.words.dates import looks_like_date
from rainnet_geo.io.read.words.names import role
from rainnet_geo.io.read.words.vocabulary import NO_READING

_SEPARATORS = ("\t", ";", "|", ",", aligned.GAPS, aligned.BLANKS)
_BARE_VALUE = re.compile(r"-?(\d{0,5}\.\d*|\d{1,5}|\d{1,3},\d+)", re.A)
_HEAD_BYTES = 400_000  # of text searched for the header, so that very wide tables open quickly


def recognises(source: Source) -> bool:
    return True


def read(source: Source, options: Options) -> list[Table]:
    return [read_text(source.content, source.origin, source.title, options)]


def read_text(content: bytes, origin: str, title: str, options: Options) -> Table:
    content = to_utf8(content, origin, options.encoding, insist=not options.about_places)
    if content.lstrip()[:1] == b"<" and re.match(rb"\s*<(!doctype|html|\?xml)", content, re.I):
        raise NoReadingsError(f"{origin} is a web page or XML, not a table. Save it as CSV.")
    head = _head(content)
    if (first := _first_bare_value(head)) is not None:
        values = content.decode().split("\n")[first:]
        lines = np.arange(len(values)) + first + 1
        notes = [re.split(r"[;\t]|,(?! )", line) for line in head[:first] if line.strip(" ,;\t")]
        return Table(origin, title, [Column.of("value", values)], lines, notes, separator=" ")
    if (times := read_time_list(content, head, origin, title)) is not None:
        return times
    separator, rows, header = _choose_separator(head, origin, options)
    start = sum(len(line.encode()) + 1 for line in head[: header.first])
    body = memoryview(content)[start:]
    notes, subheads = header.notes(rows), header.subheads(rows)
    if separator in (aligned.GAPS, aligned.BLANKS):
        columns, lines = aligned.read_body(str(body, "utf-8"), head, header, separator, origin)
        notes = [[line] for line in head[: header.at or header.first] if line.strip()]
        subheads = aligned.subheads(head, header, separator)
    else:
        widths = [len(row) for row in rows[header.first :] if len(row) > 1] or [2]
        usual = max(set(widths), key=widths.count)
        columns, lines = _read_body(body, header, separator, usual, origin)
    headed = header.at is not None
    return Table(origin, title, columns, lines, notes, subheads, separator, headed=headed)


def _head(content: bytes) -> list[str]:
    lines: list[str] = []
    stream = io.BytesIO(content)
    for line in stream:
        lines.append(line.decode().removesuffix("\n"))
        if len(lines) >= HEAD_ROWS or (stream.tell() > _HEAD_BYTES and len(lines) > 100):
            break
    return lines


def _first_bare_value(head: list[str]) -> int | None:
    """Where values begin that stand one to a line, under lines that give a date."""
    lines = [line.strip() for line in head]
    bare = [bool(_BARE_VALUE.fullmatch(line)) or line.casefold() in NO_READING for line in lines]
    first = bare.index(True) if any(bare) else 0
    rest = [value for value, line in zip(bare[first:], lines[first:], strict=True) if line]
    above = [line for line in lines[:first] if line]
    # A row of a table would begin with its date. Under "id,rain", 1,5 is two cells.
    dated = any(re.match(r"\W*[^\W\d].*\d{4}|\d{8}|[\d./-]{10}$", line) for line in above)
    dated = dated and not re.fullmatch(r"\D+,\D+", above[-1])
    return first if dated and sum(rest) > 0.9 * len(rest) > 1 else None


def _choose_separator(
    head: list[str], origin: str, options: Options
) -> tuple[str, list[list[str]], Header]:
    """The first separator under which a header is borne out by about as many rows as under any."""
    declared = re.fullmatch(r'"?sep=([ -~\t])"?[,;]*', head[0]) if head else None
    given = options.separator or (declared[1] if declared else None)
    candidates = _SEPARATORS[-2:] if given == " " else (given,) if given else _SEPARATORS
    found = []
    for separator in candidates:
        rows = _with_row_names(_split_head(head, separator))
        if header := find_header(rows, options.named_columns):
            found.append((separator, rows, header))
            if header.at is not None and 2 * header.support > len(head):
                break
    if not found:
        raise NoReadingsError(
            f"{origin} holds no table of two or more columns. If it should, say what parts them "
            f"({flag('separator')})."
        )
    most = max(header.support for _, _, header in found)
    good = [choice for choice in found if 2 * choice[2].support >= most]
    return next((choice for choice in good if choice[2].at is not None), good[0])


def _split_head(head: list[str], separator: str) -> list[list[str]]:
    if separator in (aligned.GAPS, aligned.BLANKS):
        rows = [aligned.split(line, separator) for line in head]
        return aligned.with_whole_names(rows) if separator == aligned.BLANKS else rows
    rows = [_split(line, separator) for line in head]
    for index, line in enumerate(head[:-1]):
        # A name may be wrapped over lines within its quotes.
        if line.count('"') % 2 and separator in line and rows[index]:
            ends = [
                i for i in range(index + 1, min(index + 40, len(head))) if head[i].count('"') % 2
            ]
            if ends and '"' + separator not in line[line.rindex('"') :]:
                rows[index] = _split(" ".join(head[index : ends[0] + 1]), separator)
                rows[index + 1 : ends[0] + 1] = [[] for _ in range(ends[0] - index)]
    return rows


def _with_row_names(rows: list[list[str]]) -> list[list[str]]:
    """R heads its column of row names with nothing at all."""
    body = [row for row in rows[1:] if any(row)]
    if not (body and rows[0]) or any(len(row) != len(rows[0]) + 1 or not row[-1] for row in body):
        return rows
    counted = [row[0] for row in body] == [str(number + 1) for number in range(len(body))]
    # Where commas part the cells, a decimal comma could be what makes a row longer.
    dated = all(looks_like_date(row[0]) for row in body) and not any(map(role, rows[0]))
    dated = dated and len(rows[0]) > 1 and any("." in cell for row in body for cell in row[1:])
    if dated or (counted and role(rows[0][0]) in ("time", "year")):
        return [["", *rows[0]], *rows[1:]]
    return rows


def _split(line: str, separator: str) -> list[str]:
    cells = line.split(separator)
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [trim(cell) for cell in cells]


def _read_body(
    body: memoryview, header: Header, separator: str, width: int, origin: str
) -> tuple[list[Column], NDArray]:
    """Arrow reads the rows of the usual width, and the few others are slotted in afterwards."""
    names = header.names + [""] * (width - len(header.names))
    if not len(body):
        return columns_of(names, []), np.empty(0, dtype=int)
    table, odd = _parse(body, separator, width, origin)
    lines = np.arange(len(table) + len(odd), dtype=np.int32) + header.first + 1
    columns = [Column.of(name, cells) for name, cells in zip(names, table.columns, strict=False)]
    absent = np.zeros(len(table), dtype=np.int32), np.array([ABSENT], dtype=object)
    columns += [Column(name, *absent) for name in names[width:]]
    if odd:
        rows = [
            _fit(text, separator, len(names), f"{origin}, line {lines[row]}")
            for row, text in odd.items()
        ]
        usual = np.ones(len(lines), dtype=bool)
        usual[list(odd)] = False
        columns = [
            column.interleaved(other, usual)
            for column, other in zip(columns, columns_of(names, rows), strict=True)
        ]
    for column in columns:
        _check_quotes(column, separator, len(names), lines, origin)
    for column in columns[len(header.names) :]:
        if any(map(is_figure, column.texts)) and header.at is not None:
            raise _too_long(f"{origin}, line {lines[column.where(is_figure).argmax()]}")
    return columns, lines


def _parse(
    body: memoryview, separator: str, width: int, origin: str
) -> tuple[pa.Table, dict[int, str]]:
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    keys = [str(number) for number in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            pyarrow.csv.ReadOptions(column_names=keys, use_threads=False, block_size=1 << 24),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(keys, pa.dictionary(pa.int32(), pa.string()))
            ),
        )
    except pa.ArrowException:
        raise InputError(
            f"{origin} cannot be split into columns. Look for a quotation mark that is never "
            f"closed, or say what parts the columns ({flag('separator')})."
        ) from None
    return table, odd


def _fit(text: str, separator: str, width: int, place: str) -> list[str]:
    """A row that is too short or too long, made as long as the others."""
    if "\n" in text.strip() and text.count('"') % 2:
        raise _open_quote(place)
    cells = _split(text, separator)
    if cells[0].startswith(("#", "//")):
        return [text] + [ABSENT] * (width - 1)
    beyond = [cell for cell in cells[width:] if cell]
    # A stray comma shifts the cells after it. Beyond other separators, words are remarks.
    if any(map(is_figure, beyond)) or (beyond and separator == "," and any(map(is_figure, cells))):
        raise _too_long(place)
    return cells[:width] + [ABSENT] * (width - len(cells))


def _check_quotes(column: Column, separator: str, width: int, lines: NDArray, origin: str) -> None:
    """A cell that holds whole rows comes of a stray quotation mark, and would hide them."""
    if "\n" in "".join(column.texts):
        hiding = column.where(
            lambda text: any(
                line.count(separator) >= width - 1 and any(map(str.isdigit, line))
                for line in text.split("\n")[1:]
            )
        )
        if hiding.any():
            raise _open_quote(f"{origin}, line {lines[hiding.argmax()]}")


def _open_quote(place: str) -> InputError:
    return InputError(f"{place}: a quotation mark is not closed on this line. Close or remove it.")


def _too_long(place: str) -> InputError:
    return InputError(
        f"{place} has more cells than the header has names. Put quotation marks around cells that "
        f"hold the separator, such as decimal commas, or name another ({flag('separator')})."
    )
