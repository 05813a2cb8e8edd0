"""The `.pcp` files of SWAT 2012 and of SWAT+, daily or in shorter steps, in mm.

SWAT 2012 has a title, rows of latitude, longitude and elevation, and then lines in Fortran's
`(i4,i3,1800f5.1)` or, with a clock, `(i4,i3,i2,1x,i2,300f6.2)`. SWAT+ has a file for each gauge.
"""

import re
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.bytes.decoding import to_utf8
from rainnet_geo.io.read.bytes.sources import Source
from rainnet_geo.io.read.cells.table import Table, columns_of
from rainnet_geo.io.read.messages import NoReadingsError, inform
from rainnet_geo.io.read.options import Options

_SWAT_2012 = re.compile(r".*\n(\D.*\n|\n){3}\d{4}[ \d]{2}\d([ \d]\d:\d\d)?[ \d.-]{5}", re.A)
_PLACES_2012 = re.compile(r".*\n *Lati.*\n *Long", re.I)
_SWAT_PLUS = re.compile(r".*\n\s*nbyr\s+tstep\s", re.I)
_OTHER_WEATHER = re.compile(r"\.(tmp|tem|slr|hmd|wnd|pet)(\.|$)", re.I)  # in the same layouts
_WHOLE = re.compile(r"\d{1,4}", re.A)
_AMOUNT = re.compile(r" *-?(\d+\.\d*|\.\d+)", re.A)  # without a point, Fortran would imply one
_NO_READING = re.compile(r" *-9[89](\.\d*)?")
_MINUTES = 1440  # in a day


class _Line(NamedTuple):
    """`minute` is the clock of a line of SWAT 2012, if it has one."""

    number: int
    day: tuple[str, str]
    amounts: list[str]
    minute: int | None = None


def recognises(source: Source) -> bool:
    opening = source.opening
    labelled = source.origin.lower().endswith(".pcp") or _PLACES_2012.match(opening)
    return bool(_SWAT_PLUS.match(opening) or (labelled and _SWAT_2012.match(opening)))


def read(source: Source, options: Options) -> list[Table]:
    if _OTHER_WEATHER.search(source.origin[-8:]):
        raise NoReadingsError(f"{source.origin} holds other weather than rain. Give a .pcp file.")
    text = to_utf8(source.content, source.origin, options.encoding, insist=False).decode()
    lines = text.split("\n")
    reader = _swat_plus if _SWAT_PLUS.match(source.opening) else _swat_2012
    return [reader(lines, source)]


def _swat_plus(lines: list[str], source: Source) -> Table:
    """Year, day and amount; in shorter steps also month, day and step, which SWAT+ passes over."""
    head = "".join(lines[2:3]).split()
    if len(head) < 5 or not _WHOLE.fullmatch(head[1]):
        raise _faulty(source, 3, "the years, step, latitude, longitude and elevation")
    step, body = int(head[1]), []
    for number, line in _numbered(lines, 3):
        cells = line.split()
        if len(cells) != (6 if step else 3):
            raise _faulty(
                source, number, f"a year, a day{', three more numbers' * bool(step)} and an amount"
            )
        body.append(_Line(number, (cells[0], cells[1]), cells[-1:]))
    # The step is given as minutes, or as their number in a day.
    steps = _steps_in_a_day(body) if step else 1
    if step and _MINUTES not in (steps * step, steps * step * 60) and steps != step:
        raise _faulty(source, 3, f"a step that fits the {steps:,} lines of a day")
    notes = [
        [key, value] for key, value in zip(("lat", "lon", "elevation"), head[2:], strict=False)
    ]
    return _table(source, ["rainfall"], body, steps, notes)


def _swat_2012(lines: list[str], source: Source) -> Table:
    numbered = _numbered(lines, 4)
    clocked = any(line[9:10] == ":" for _, line in numbered)
    body: list[_Line] = []
    for number, line in numbered:
        clock = re.fullmatch(r"([ \d]\d):([ \d]\d)", line[7:12], re.A)
        amounts = _cells(line[12 if clocked else 7 :], 6 if clock else 5)
        if not (amounts and all(map(_AMOUNT.fullmatch, amounts))) or (
            body and len(amounts) != len(body[0].amounts)
        ):
            raise _faulty(
                source, number, f"a date and {6 if clock else 5} characters for each gauge"
            )
        minute = 60 * int(clock[1]) + int(clock[2]) if clock else None
        body.append(_Line(number, (line[:4], line[4:7]), amounts, minute))
    count = len(body[0].amounts) if body else 0
    names = [name.strip() for name in re.sub(r"(?i)^\s*stations?\b", "", lines[0]).split(",")]
    names = list(filter(None, names)) if "," in lines[0] else []
    if len(set(names)) != count:
        names = [f"{source.title}_{n + 1}" for n in range(count)] if count > 1 else [source.title]
    notes = []
    for key, line in zip(("lat", "lon", "elevation"), lines[1:4], strict=False):
        cells = line[4:].split() if len(line[4:].split()) == count else _cells(line[7:], 5)
        if len(cells) == count and all(re.fullmatch(r" *-?\d+\.?\d*", cell) for cell in cells):
            notes.append([key, *[""] * (1 + clocked), *cells])
    if notes:
        inform(f"{source.origin} gives places to about 0.1°. A gauge table can give better ones.")
    return _table(source, names, body, _steps_in_a_day(body) if clocked else 1, notes)


def _table(
    source: Source, names: list[str], body: list[_Line], steps: int, notes: list[list[str]]
) -> Table:
    """The steps of a day follow each other from midnight, and are labelled by their ends."""
    rows, numbers = [], []
    for _, group in groupby(body, lambda line: line.day):
        day = list(group)
        dry = len(day) == 1 and not any(re.match(r"[ 0.]*[1-9]", cell) for cell in day[0].amounts)
        day = day * steps if dry and day[0].minute is None else day  # a dry day may be one line
        clocks = {
            line.minute - at * _MINUTES // steps
            for at, line in enumerate(day)
            if line.minute is not None
        }
        if steps > 1 and (
            len(day) != steps or _MINUTES % steps or not clocks <= {0, _MINUTES // steps}
        ):
            raise _faulty(source, day[0].number, f"the first of {steps:,} equal steps of a day")
        for at, line in enumerate(day, 1):
            end = [str(at * _MINUTES // steps)] * (steps > 1)
            amounts = ["" if _NO_READING.fullmatch(cell) else cell for cell in line.amounts]
            rows.append([*line.day, *end, *amounts])
            numbers.append(line.number)
    times = ["year", "doy", "minute of day"][: 2 + (steps > 1)]
    columns, lines = columns_of([*times, *names], rows), np.array(numbers)
    notes = [["Unit: mm"], *notes]
    return Table(source.origin, source.title, columns, lines, notes, codes_cleared=True)


def _numbered(lines: list[str], first: int) -> list[tuple[int, str]]:
    numbered = enumerate(lines[first:], first + 1)
    return [(number, line.rstrip()) for number, line in numbered if line.strip(" \t\x1a")]


def _cells(text: str, width: int) -> list[str]:
    """Empty unless the text is a whole number of cells."""
    text = text.rstrip()
    return [] if len(text) % width else [text[at : at + width] for at in range(0, len(text), width)]


def _steps_in_a_day(body: list[_Line]) -> int:
    return max((len(list(day)) for _, day in groupby(body, lambda line: line.day)), default=1)


def _faulty(source: Source, number: int, wanted: str) -> InputError:
    return InputError(
        f"{source.origin}, line {number} does not hold {wanted}, as SWAT's files do. Correct it, "
        "or write the file again."
    )
