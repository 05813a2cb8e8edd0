"""The look that all plots share, and users' names as typed."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from rainnet_geo.errors import InputError, listing

# Okabe and Ito's colours, and ColorBrewer's ramps, which darken steadily and so print in grey.
BLUE, ORANGE, RED, GREY, INK = "#0072b2", "#e69f00", "#d55e00", "#7a848e", "#1c2530"
RAIN, ERROR, WORTH = "YlGnBu", "YlOrBr", "RdPu"


def chart(ax: Axes, title: str, x_label: str, y_label: str, *, grid: Any = "y") -> None:
    """Label axes that hold a chart, with faint lines along the axis `grid`."""
    heading(ax, title)
    ax.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    if grid:
        ax.grid(axis=grid, color="#e3e7eb", linewidth=0.8)


def heading(ax: Axes, title: str) -> None:
    ax.set_title(title, **as_typed([title]), fontsize="medium", fontweight="bold")


def whole_ticks(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    axis.set_major_formatter("{x:.0f}")


def as_typed(names: Iterable[str]) -> dict[str, Any]:
    """Text properties under which `$` starts no formula, and any script finds a font."""
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    lacking = {letter for letter in "".join(names) if not usual.get_char_index(ord(letter))}
    families: list[str] = []
    for family, path in _installed_fonts() if lacking - {"\n"} else ():
        if has := {letter for letter in lacking if _has_glyph(path, letter)}:
            families.append(family)
            lacking -= has
        if not lacking:
            break
    return {"parse_math": False, "usetex": False, "family": [*rcParams["font.family"], *families]}


def one_catchment(names: Iterable[Any], catchment: Any) -> Any:
    """The name of the catchment that was asked for, or of the only one."""
    known = {str(name): name for name in names}
    if catchment is None and len(known) == 1:
        return next(iter(known.values()))
    if str(catchment) not in known:
        problem = "This plot shows one" if catchment is None else f"{catchment!r} is not a"
        raise InputError(f"{problem} catchment. Give catchment= one of {listing(known)}.")
    return known[str(catchment)]


@cache
def _installed_fonts() -> list[tuple[str, str]]:
    """Upright fonts of normal weight, those without serifs first."""
    plain = (
        (font.name, font.fname)
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
    )
    return sorted(dict(plain).items(), key=lambda font: ("Sans" not in font[0], font[0]))


@cache
def _has_glyph(path: str, letter: str) -> bool:
    try:
        return bool(font_manager.get_font(path).get_char_index(ord(letter)))
    except OSError, RuntimeError:  # removed since matplotlib listed it, or unreadable
        return False
