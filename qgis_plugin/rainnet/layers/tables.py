"""The types of a CSV's columns. Without a .csvt file beside it, QGIS takes them all for text."""

from __future__ import annotations

import csv
import re
from itertools import islice
from pathlib import Path

_ROWS_SEEN = 1000  # the library writes a column in one way throughout, so its first rows tell
# An id such as 007 looks like a number, and these columns may begin with no other.
_TEXT = {"id", "gauge", "catchment", "name", "group", "flag", "reason"}
_COUNTS = {"rank", "member", "n", "n_gauges"}
_FORMS = {
    "Real": r"[-+]?(\d+\.?\d*(e[-+]?\d+)?|inf)",
    "Date": r"\d{4}-\d\d-\d\d",
    "DateTime": r"\d{4}-\d\d-\d\dT[\d:.]+(Z|[-+][\d:]+)?",
}


def write_types(path: Path) -> None:
    with path.open(encoding="utf-8", newline="") as file:
        names, *rows = islice(csv.reader(file), _ROWS_SEEN)
    types = (_type(name, [row[place] for row in rows]) for place, name in enumerate(names))
    path.with_suffix(".csvt").write_text(",".join(types) + "\n", encoding="ascii")


def _type(name: str, cells: list[str]) -> str:
    filled = list(filter(None, cells))
    if name in _TEXT:
        return "String"
    if name in _COUNTS and all(map(str.isdigit, filled)):
        return "Integer"
    fitting = (kind for kind, form in _FORMS.items() if all(re.fullmatch(form, c) for c in filled))
    return next(fitting, "String")
