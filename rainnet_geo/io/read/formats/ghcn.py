"""GHCN-Daily's `.dly` files and its list of stations, whose cells stand at fixed positions.

The positions are those of sections III and IV of the data set's readme.txt (NOAA NCEI).
"""

import re

import numpy as np

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.bytes.decoding import to_utf8
from rainnet_geo.io.read.bytes.sources import Source
from rainnet_geo.io.read.cells.table import Table, columns_of
from rainnet_geo.io.read.messages import NoReadingsError
from rainnet_geo.io.read.options import Options

_ID = r"[A-Z]{2}[\w-]{9}"
_MONTH = re.compile(_ID + r"\d{6}[A-Z][A-Z0-9*]{3}[ \d-]{4}\d", re.A)
_STATION = re.compile(_ID + r" [ \d-]{3}\.\d{4} [ \d-]{4}\.\d{4} [ \d-]{4}\.\d( |$)", re.A | re.M)
_VALUE = re.compile(r" *-?\d+", re.A)
_DAYS = range(21, 269, 8)  # where each day begins: five characters of value, then three flags
_NO_READING = "-9999"
_STATION_CELLS = {
    "id": slice(0, 11),
    "lat": slice(12, 20),
    "lon": slice(21, 30),
    "elevation": slice(31, 37),
    "name": slice(41, 71),
}

Lines = list[tuple[int, str]]


def recognises(source: Source) -> bool:
    return bool(_MONTH.match(source.opening) or _STATION.match(source.opening))


def read(source: Source, options: Options) -> list[Table]:
    text = to_utf8(source.content, source.origin, options.encoding, insist=False).decode()
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t\x1a")]
    return [(_months if _MONTH.match(source.opening) else _stations)(lines, source)]


def _months(lines: Lines, source: Source) -> Table:
    """A row for each month of PRCP, and of MDPR, whose totals of several days are flagged so."""
    rows, numbers = [], []
    for number, line in lines:
        element = line[17:21]
        starts = _DAYS if element in ("PRCP", "MDPR") else ()
        whole = _DAYS[-1] + 5 <= len(line.rstrip()) <= _DAYS.stop  # last blanks may be trimmed
        if not (
            _MONTH.match(line)
            and whole
            and all(_VALUE.fullmatch(line, at, at + 5) for at in starts)
        ):
            raise _faulty(source, number)
        if starts:
            row = [line[:11], line[11:15], line[15:17]]
            for at in starts:
                value, measured = (
                    line[at : at + 5],
                    "A" if element == "MDPR" else line[at + 5 : at + 6],
                )
                row += (
                    ["", "", ""]
                    if value == _NO_READING
                    else [value, measured, line[at + 6 : at + 7]]
                )
            rows.append(row)
            numbers.append(number)
    if not rows:
        raise NoReadingsError(f"{source.origin} has no rows of precipitation (PRCP).")
    days = [f"{cell}{day}" for day in range(1, 32) for cell in ("VALUE", "MFLAG", "QFLAG")]
    columns = columns_of(["station", "year", "month", *days], rows)
    unit = [["Unit: 0.1 mm"]]
    return Table(source.origin, source.title, columns, np.array(numbers), unit, codes_cleared=True)


def _stations(lines: Lines, source: Source) -> Table:
    for number, line in lines:
        if not _STATION.match(line):
            raise _faulty(source, number)
    rows = [[line[cell] for cell in _STATION_CELLS.values()] for _, line in lines]
    columns = columns_of(list(_STATION_CELLS), rows)
    return Table(source.origin, source.title, columns, np.array([number for number, _ in lines]))


def _faulty(source: Source, number: int) -> InputError:
    return InputError(
        f"{source.origin}, line {number}: the cells are not where GHCN-Daily has them. Download "
        "the file again, or remove the line."
    )
