"""Finding the readings' gauges in the gauge table, though their ids are spelled a little apart."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from rainnet_geo.io.read.cells.table import Column
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.names import is_rain_code, role, speaks_of_rain
from rainnet_geo.io.read.words.units import without_unit

_BETWEEN = r"[\s_.-]+"


class GaugeLookup:
    """The ids of a gauge table, and the other spellings that point to just one of them."""

    def __init__(self, ids: Sequence[str] = (), names: Iterable[str] | None = None) -> None:
        self.ids = frozenset(ids)
        by_name = [] if names is None else zip(map(folded, names), ids, strict=True)
        self._spellings = _unique(by_name) | _unique((folded(id), id) for id in ids)

    def __contains__(self, label: str) -> bool:
        return self.find(label) is not None

    def find(self, label: str) -> str | None:
        """The gauge with this id or name. Case, leading zeros and a word for rain do not count."""
        if label in self.ids or not self.ids:
            return label if self.ids else None
        pieces = re.split(_BETWEEN, without_unit(label))
        bare = " ".join(p for p in pieces if not (speaks_of_rain(p) or is_rain_code(p)))
        spellings = (
            self._spellings.get(folded(text)) for text in (label, without_unit(label), bare)
        )
        return next(filter(None, spellings), None)

    def within(self, title: str) -> str | None:
        """The only gauge that a file's name, or the longest part of it, stands for."""
        if whole := self.find(title):
            return whole
        pieces = re.split(_BETWEEN, title)[:12]
        # "Boulder 2" is not gauge 2, though "daily rain 2" is.
        telling = sum(not _is_filler(piece) for piece in pieces if not piece.isdecimal())
        for length in range(len(pieces), 0, -1):
            runs = (" ".join(pieces[at : at + length]) for at in range(len(pieces) - length + 1))
            sure = (run for run in runs if not (telling and run.isdecimal() and len(run) < 4))
            if found := set(map(self.find, sure)) - {None}:
                return found.pop() if len(found) == 1 else None
        return None

    def share(self, column: Column) -> float:
        return column.share(self.__contains__) if self.ids else 0.0

    def match(self, labels: Sequence[str]) -> list[str | None]:
        """Each label's gauge. Labels that one table tells apart never fall on one gauge."""
        found = [self.find(label) for label in labels]
        claims = Counter(found)
        return [
            id if claims[id] == 1 or id == label else None
            for label, id in zip(labels, found, strict=True)
        ]


def lost_zeros(id: str, label: str) -> bool:
    """Whether `id` is `label` as a spreadsheet leaves it."""
    return label.isdecimal() and len(label) > len(id) and folded(id) == folded(label)


def _is_filler(word: str) -> bool:
    return bool(role(word) or speaks_of_rain(word) or word.lower() in known.ABOUT_AMOUNT)


def folded(label: str) -> str:
    if number := re.fullmatch(r"0*(\d+)(\.0+)?", label, re.A):
        return number[1]
    return re.sub(r"[\s_]+|(?<=\w)[.-](?=\w)", " ", label.casefold()).strip()


def _unique(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    listed = list(pairs)
    counts = Counter(key for key, _ in listed)
    return {key: id for key, id in listed if key and counts[key] == 1}
