"""Numbers as people write them, with the decimal mark decided from all of them together."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.cells.table import Table
from rainnet_geo.io.read.messages import Place, flag

_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?$"
_OTHER = {".": ",", ",": "."}


def read_figures(texts: NDArray, table: Table, decimal: str | None, place: Place) -> NDArray:
    """Each text's number, or NaN. `place` says where in `table` a text stands, by its index."""
    cells = pa.array(texts, pa.string())
    cells = pc.replace_substring_regex(cells, "^[−–]", "-")
    cells = pc.replace_substring_regex(cells, r"(\d)[ '’\x{a0}\x{202f}\x{2009}](\d{3})", r"\1\2")
    for mark, other in _OTHER.items():
        grouped = _matches(cells, rf"^[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?$")
        if not grouped.any() or decimal == mark:
            continue
        unsure = _matches(cells, rf"^[-+]?[1-9]\d{{0,2}}\{mark}\d{{3}}$")
        if decimal is None and unsure.any():
            parts_thousands = _parts_thousands(cells, mark, unsure, table)
            if parts_thousands is None:
                text = texts[unsure.argmax()]
                raise InputError(
                    f"{place(int(unsure.argmax()))}: {text!r} could be {text.replace(mark, '')} or "
                    f"a number with three decimals. Give the decimal mark ({flag('decimal')})."
                )
            grouped &= ~unsure | parts_thousands
        cells = pc.if_else(grouped, pc.replace_substring(cells, mark, ""), cells)
    if decimal is not None and not table.typed:
        cells = pc.if_else(pc.match_substring(cells, _OTHER[decimal]), "", cells)
    cells = pc.replace_substring(cells, ",", ".")
    plain = pc.if_else(_matches(cells, _PLAIN), pc.utf8_ltrim(cells, "+"), "nan")
    return np.array(plain.cast(pa.float64()), dtype=float)


def _parts_thousands(cells: pa.Array, mark: str, unsure: NDArray, table: Table) -> bool | None:
    """Whether the mark in numbers such as 1,234 parts thousands; None if nothing tells."""
    if mark == "." and (table.typed or table.separator == ",") and not _shows(cells, ",").any():
        return False
    same = (_shows(cells, mark) & ~unsure).any()
    other = _shows(cells, _OTHER[mark]).any()
    if table.typed and mark == ".":
        return False
    if same != other and not (table.typed and other):
        return bool(other)
    # Where commas do not part the columns they are often the decimal mark.
    return False if mark == "." and not other and table.separator != ";" else None


def _shows(cells: pa.Array, mark: str) -> NDArray:
    return _matches(cells, rf"^[-+]?(\d*|[\d\{_OTHER[mark]}]+)\{mark}\d+$")


def _matches(cells: pa.Array, pattern: str) -> NDArray:
    return np.array(pc.match_substring_regex(cells, pattern), dtype=bool)
