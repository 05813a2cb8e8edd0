"""The parts of the page. All their text is plain, and is escaped when the page is made."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

from matplotlib.axes import Axes

from rainnet_geo.data.grid import Grid
from rainnet_geo.design.wording import figure


@dataclass(frozen=True)
class Table:
    """The columns at the positions `words` hold text, and the others numbers."""

    caption: str
    headings: list[str]
    rows: list[list[str]]
    words: tuple[int, ...] = (0,)

    @classmethod
    def of(
        cls, caption: str, columns: dict[str, list[str]], words: tuple[int, ...] = (0,)
    ) -> Table:
        rows = [list(row) for row in zip(*columns.values(), strict=True)]
        return cls(caption, list(columns), rows, words)


@dataclass(frozen=True)
class Picture:
    """A figure, drawn when the page is made. Its `shape` is a map's grid, or a height in inches."""

    title: str
    caption: str
    draw: Callable[[Axes], object]
    shape: Grid | float = 3.0


@dataclass(frozen=True)
class SmallPrint:
    text: str


type Part = str | SmallPrint | Table | list[Picture]
"""Pictures in a list stand side by side where the page is wide enough."""


@dataclass(frozen=True)
class Section:
    """A question, its `answer` in brief, and the parts that back it."""

    question: str
    answer: str
    parts: list[Part] = field(default_factory=list)


def amount(millimetres: float) -> str:
    """A depth, no finer than a gauge reads."""
    if millimetres >= 100:
        return figure(millimetres)
    return f"{millimetres:.{1 if millimetres >= 1 else 2}f}" if millimetres >= 0.005 else "0"


def percent(share: float) -> str:
    """Two significant digits under 10%."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    return f"{share:.1%}" if 0 < share < 0.0995 or 0.99 < share < 0.9995 else f"{share:,.0%}"


def isolated(name: object) -> str:
    """A name for a sentence. One written right to left must not reorder the words beside it."""
    turned = any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in str(name))
    return f"\N{FIRST STRONG ISOLATE}{name}\N{POP DIRECTIONAL ISOLATE}" if turned else str(name)


def between(least: str, most: str) -> str:
    return least if least == most else f"{least} to {most}"


def in_series(names: list[str]) -> str:
    """A, B and C."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
