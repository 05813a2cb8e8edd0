"""A drawing as SVG for the page. Its text stays text, so the browser supplies the fonts."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rainnet_geo.data.grid import Grid
from rainnet_geo.plots.style import INK

# At this width the text is still legible when a figure fills a phone's screen.
_WIDTH, _HEIGHT, _DOTS_PER_INCH = 4.8, 3.6, 130
_MAP_MARGINS = (0.68, 0.87, 0.48, 0.1)  # inches: left, right, below and above
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "rainnet",
    "font.size": 9.5,
    "axes.linewidth": 0.6,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


@dataclass
class Picture:
    """A figure of the report. `svg` is markup, and the rest is plain text."""

    title: str
    caption: str
    svg: str = field(repr=False)


@dataclass
class Gallery:
    pictures: list[Picture] = field(default_factory=list)

    def map(self, title: str, caption: str, grid: Grid) -> AbstractContextManager[Axes]:
        """With fixed margins: a layout engine can clip the scale beside axes of fixed shape."""
        left, right, below, above = _MAP_MARGINS
        inside = min(max((_WIDTH - left - right) * grid.rows / grid.columns, 1.7), 4.2)
        height = below + inside + above
        box = (left / _WIDTH, below / height, 1 - (left + right) / _WIDTH, inside / height)
        return self.figure(title, caption, height=height, box=box)

    @contextmanager
    def figure(
        self, title: str, caption: str, *, height: float = _HEIGHT, box: Any = None
    ) -> Iterator[Axes]:
        """Axes to draw on, free of pyplot and of the user's own matplotlib settings."""
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            warnings.filterwarnings("ignore", "constrained_layout not applied")
            figure = Figure((_WIDTH, height), layout=None if box else "constrained")
            ax = figure.add_axes(box) if box else figure.subplots()
            yield ax
            ax.set_title("")  # the caption has it, and wraps it however long it is
            text = io.StringIO()
            figure.savefig(text, format="svg", dpi=_DOTS_PER_INCH, metadata=_NO_METADATA)
        self.pictures.append(Picture(title, caption, _inline(text.getvalue(), len(self.pictures))))


def _inline(svg: str, number: int) -> str:
    """Without the XML heading, and with ids that no other figure of the page has."""

    def own_ids(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|url\(#|href="#)', rf"\g<1>f{number}-", tag[0])

    return re.sub(r"<[^>]*>", own_ids, re.sub(r"\n +<", "\n<", svg[svg.index("<svg") :]))
