"""A table of text cells, as every kind of file is handed to the rules that read it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyproj
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, listing
from rainnet_geo.io.read.messages import flag
from rainnet_geo.io.read.words.names import name_words, role, words

ABSENT = "\0"
"""Stands for the cells beyond the end of a line that stops short."""

_PADDING = " \t\r\n\xa0\u202f\u2009\u3000\u200b\ufeff\x1a\"'"


@dataclass(frozen=True, eq=False)
class Column:
    """Row `i` holds `texts[codes[i]]`, so that each distinct text is parsed only once."""

    name: str
    codes: NDArray
    texts: NDArray

    @classmethod
    def of(cls, name: str, cells: Any) -> Column:
        """A column of trimmed text, from strings or from an Arrow array of them."""
        if not isinstance(cells, pa.Array | pa.ChunkedArray):
            cells = pa.array(cells, pa.string())
        if not pa.types.is_dictionary(cells.type):
            cells = pc.dictionary_encode(cells.fill_null(""))
        if isinstance(cells, pa.ChunkedArray):
            cells = cells.combine_chunks()
        trimmed = pc.dictionary_encode(pc.utf8_trim(cells.dictionary, _PADDING))
        codes = cells.indices.to_numpy().astype(np.int32, copy=False)
        if len(trimmed.dictionary) < len(trimmed):  # some texts differed only in their padding
            codes = trimmed.indices.to_numpy()[codes]
        return cls(name, codes, trimmed.dictionary.to_numpy(zero_copy_only=False))

    def __getitem__(self, row: int) -> str:
        return str(self.texts[self.codes[row]]).strip(ABSENT)

    def where(self, test: Callable[[str], Any]) -> NDArray:
        """Which rows pass a test."""
        return np.array([bool(test(text)) for text in self.texts], dtype=bool)[self.codes]

    def matching(self, pattern: str) -> NDArray:
        """Which rows a regular expression is found in: as `where`, but fast on many texts."""
        found = pc.match_substring_regex(pa.array(self.texts, pa.string()), pattern)
        return found.to_numpy(zero_copy_only=False)[self.codes]

    def share(self, test: Callable[[str], Any]) -> float:
        """About what share of the filled cells pass a test."""
        sample = self.texts[self.codes[:: max(1, len(self.codes) // 97)]]
        filled = [text for text in sample if text.strip(ABSENT)] or self.filled[:97]
        return sum(bool(test(text)) for text in filled) / max(len(filled), 1)

    @cached_property
    def filled(self) -> list[str]:
        """The distinct texts that are not empty."""
        return [text for text in self.texts.tolist() if text and text != ABSENT]

    @property
    def is_distinct(self) -> bool:
        """Whether every row has a text of its own."""
        return len(self.filled) == len(self.codes)

    def take(self, rows: NDArray) -> Column:
        codes, kept = pd.factorize(self.codes[rows])
        return Column(self.name, codes.astype(np.int32), self.texts[kept])

    def interleaved(self, other: Column, mine: NDArray) -> Column:
        """This column's rows where the mask `mine` is set, and the other's between them."""
        codes = np.empty(len(mine), dtype=np.int32)
        codes[mine], codes[~mine] = self.codes, other.codes + len(self.texts)
        texts = pa.array(np.concatenate([self.texts, other.texts]), pa.string())
        return Column.of(self.name, pa.DictionaryArray.from_arrays(codes, texts))

    def filled_down(self) -> Column:
        """With each empty cell repeating the one above, as merged cells do."""
        source = np.where(self.where(bool), np.arange(len(self.codes)), 0)
        return self.take(np.maximum.accumulate(source))

    def is_merged(self, *, strictly: bool) -> bool:
        """Whether a label is written only where it changes; `strictly`, each of them just once."""
        if not (self.texts == "").any():
            return False
        filled = self.where(bool)
        once = filled.sum() == len(self.texts) - 1
        return bool(filled[0] and filled.mean() < 0.6 and (once or not strictly))

    def as_ids(self) -> Column:
        """Less the ".0" that whole numbers gain in a spreadsheet or a DataFrame."""
        whole = all(re.fullmatch(r"\d+\.0", text) for text in self.filled)
        texts = [text.removesuffix(".0") for text in self.texts] if whole else self.texts
        return replace(self, texts=np.asarray(texts, dtype=object))

    def cells(self) -> NDArray:
        return np.where(self.texts == ABSENT, "", self.texts)[self.codes]


@dataclass(frozen=True, eq=False)
class Table:
    """`lines` numbers the rows as the user sees them, and `origin` names the file and sheet.

    `notes` are the rows above the header, and `subheads` those between it and the data. `title`
    is the file's stem or the sheet's name. `typed` says that numbers were stored as numbers. A
    point layer has `xy` and perhaps a `crs`.
    """

    origin: str
    title: str
    columns: list[Column]
    lines: NDArray
    notes: list[list[str]] = field(default_factory=list)
    subheads: list[list[str]] = field(default_factory=list)
    separator: str | None = None
    typed: bool = False
    headed: bool = True
    xy: NDArray | None = None
    crs: pyproj.CRS | None = None
    labels: NDArray | None = None
    """A DataFrame's index, or a layer's feature ids."""
    positions: list[int] | None = None
    """Where each column stands in `notes` and `subheads`."""
    footers: list[list[str]] = field(default_factory=list)
    """Remarks below the header, which may say as much as `notes`."""
    codes_cleared: bool = False
    """The format's own code for no reading is gone, so that 999 is rain."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def at(self, row: int) -> str:
        """A row's place, for a message."""
        return f"{self.origin}, {self.row_word} {self.lines[row]}"

    @property
    def row_word(self) -> str:
        return "row" if self.typed else "line"

    def row_labels(self) -> NDArray:
        """Ids for rows that have none."""
        labels = np.arange(len(self)) + 1 if self.labels is None else self.labels
        return labels.astype(str).astype(object)

    def prose(self, column: Column) -> NDArray:
        """Which rows are remarks: words in this column, and nothing in the others."""
        rows = column.where(lambda text: " " in text or ":" in text) & (self.xy is None)
        for other in self.columns:
            if other is not column and rows.any():
                rows &= other.where(lambda text: text in ("", ABSENT))
        return rows

    def having(self, *roles: str) -> list[Column]:
        return [column for column, found in self._roles if found in roles]

    @cached_property
    def _roles(self) -> list[tuple[Column, str]]:
        return [(column, found) for column in self.columns if (found := role(column.name))]

    def find(self, name: Any) -> Column | None:
        """The column of this name, spelled as closely as possible."""
        if name is None:
            return None
        spellings: Sequence[Callable[[str], Any]] = (str.strip, words, name_words)
        for spell in spellings:
            found = [c for c in self.columns if spell(c.name) == spell(str(name))]
            if len(found) == 1:
                return found[0]
        return None

    def named(self, name: Any, option: str) -> Column:
        """The column that an option names, or numbers from 1."""
        if found := self.find(name):
            return found
        if str(name).isdecimal() and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        raise InputError(
            f"{self.origin} has no single column named {name!r} ({flag(option)}). "
            f"Give the name or number of one of these: {listing(self.names, 30)}."
        )

    def with_footers(self, rows: NDArray) -> Table:
        """With the last of the rows that a mask marks as remarks."""
        remarks = [[column[row] for column in self.columns] for row in np.flatnonzero(rows)[-30:]]
        return replace(self, footers=self.footers + remarks)

    def take(self, rows: NDArray) -> Table:
        """The rows that a mask keeps."""
        if rows.all():
            return self
        columns = [column.take(rows) for column in self.columns]
        xy = None if self.xy is None else self.xy[rows]
        labels = None if self.labels is None else self.labels[rows]
        return replace(self, columns=columns, lines=self.lines[rows], xy=xy, labels=labels)


def trim(cell: str) -> str:
    return cell.strip(_PADDING)


def columns_of(names: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Column]:
    """Columns from rows that are each as long as `names`."""
    return [Column.of(name, [row[at] for row in rows]) for at, name in enumerate(names)]


def _with_flags_named(
    columns: list[Column], positions: list[int], subheads: list[list[str]]
) -> list[Column]:
    """A name may be repeated over its flags, which only a row below tells apart."""
    named = columns[:1]
    for (left, column), at in zip(pairwise(columns), positions[1:], strict=True):
        below = [row[at] for row in subheads if at < len(row) and role(row[at]) == "flag"]
        flags = below and column.name in (left.name, "")
        named.append(replace(column, name=f"{column.name} {below[0]}".strip()) if flags else column)
    return named


def without_filler(table: Table) -> Table:
    """Less empty rows, comments, ruled lines, repeats of the header and nameless empty columns."""
    positions = [at for at, column in enumerate(table.columns) if column.name or column.filled]
    columns = [table.columns[at] for at in positions]
    columns = _with_flags_named(columns, positions, table.subheads)
    table = replace(table, columns=columns, positions=positions)
    if not columns or not len(table):
        return table
    empty, repeat = np.ones(len(table), dtype=bool), np.full(len(table), len(columns) > 1)
    for column in columns:
        if empty.any():
            empty &= column.matching(r"^[-=_+|`~ \x00]*$")
        if repeat.any() and column.name:
            repeat &= (column.texts == column.name)[column.codes]
    if table.xy is not None:
        empty &= np.isnan(table.xy).all(axis=1)
    repeat &= table.headed
    if table.separator:
        # `#1` may be a gauge's id, so a comment has a blank after its mark or no other cells.
        comment = columns[0].matching("^(#|//)")
        if comment.any():
            comment &= columns[-1].matching(r"^\x00$") | columns[0].matching("^(#|//)( |$)")
        table, empty = table.with_footers(comment), empty | comment
    return table.take(~(empty | repeat))
