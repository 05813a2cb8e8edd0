"""A drawing as SVG for the page. Its text stays text, so the browser supplies the fonts."""

import io
import re
import unicodedata
import warnings

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rainnet_geo.data.grid import Grid
from rainnet_geo.plots.style import INK
from rainnet_geo.report.section import Picture

# At this width the text is still legible when a figure fills a phone's screen.
_WIDTH, _DOTS_PER_INCH = 4.2, 150
# Inches beside, below and above the axes. A layout engine would draw every figure twice.
_LEFT, _RIGHT, _FOR_SCALE, _BELOW, _ABOVE = 0.34, 0.22, 0.85, 0.48, 0.08
_LETTER = 0.66 / 72  # inches for each point of its size, in a wide font
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "rainnet",
    "font.size": 9.5,
    "axes.linewidth": 0.6,
    "axes.titley": 1.0,  # so that no labels are measured to place it
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def as_svg(picture: Picture, number: int) -> str:
    """Drawn free of pyplot and of the user's own matplotlib settings."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        figure = Figure((_WIDTH, 3))
        ax = figure.add_axes((0.15, 0.15, 0.7, 0.8))
        picture.draw(ax)
        ax.set_title("")  # the caption has it, and wraps it however long it is
        left = min(_LEFT + _label_width(ax), _WIDTH / 2)
        width = _WIDTH - left - (_FOR_SCALE if ax.child_axes else _RIGHT)
        if isinstance(shape := picture.shape, Grid):
            height = _BELOW + min(max(width * shape.rows / shape.columns, 1.7), 3.8) + _ABOVE
        else:
            height = shape
        figure.set_figheight(height)
        inside = height - _BELOW - _ABOVE
        ax.set_position((left / _WIDTH, _BELOW / height, width / _WIDTH, inside / height))
        text = io.StringIO()
        figure.savefig(text, format="svg", dpi=_DOTS_PER_INCH, metadata=_NO_METADATA)
    return _inline(text.getvalue(), number)


def _label_width(ax: Axes) -> float:
    """Of the longest line among the ticks on the left, in inches."""
    labels = ax.yaxis.get_major_formatter().format_ticks(list(ax.yaxis.get_majorticklocs()))
    letters = [
        sum(1 + (unicodedata.east_asian_width(letter) == "W") for letter in line)
        for line in "\n".join(labels).split("\n")
    ]
    return max(letters) * _LETTER * float(ax.yaxis.majorTicks[0].label1.get_fontsize())


def _inline(svg: str, number: int) -> str:
    """Without the XML heading, and with ids that no other figure of the page has."""

    def own_ids(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|url\(#|href="#)', rf"\g<1>f{number}-", tag[0])

    return re.sub(r"<[^>]*>", own_ids, re.sub(r"\n +<", "\n<", svg[svg.index("<svg") :]))
