"""Text with nothing but a time on each line, as a tipping bucket's logger writes it."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rainnet_geo.io.read.cells.table import Column, Table, trim
from rainnet_geo.io.read.words.dates import looks_like_date

_STAMP = re.compile(
    r"[^,;|\t:]{6,20}[ T]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?(Z| [A-Z]{3,4}|[-+]\d\d:?\d\d)?"
)


def read_time_list(content: bytes, head: list[str], origin: str, title: str) -> Table | None:
    """`head` holds the first lines. Those above the first time are notes."""
    first = len(head)
    while first and _is_time_or_empty(trim(head[first - 1])):
        first -= 1
    if not any(map(trim, head[first:])) or any(looks_like_date(n[:10]) for n in head[:first]):
        return None
    lines = pc.split_pattern(pa.array([content], pa.large_string()), "\n").flatten()[first:]
    column = Column.of("time", lines.cast(pa.string()))
    numbers, notes = np.arange(len(lines), dtype=np.int32) + first + 1, head[:first]
    return Table(origin, title, [column], numbers, [[note] for note in notes if trim(note)])


def _is_time_or_empty(line: str) -> bool:
    return not line or bool(_STAMP.fullmatch(line) and looks_like_date(line))
