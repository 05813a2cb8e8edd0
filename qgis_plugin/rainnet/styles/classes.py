"""Palettes, and round numbers to part their classes."""

from __future__ import annotations

import math

from qgis.core import QgsGradientColorRamp, QgsGradientStop
from qgis.PyQt.QtGui import QColor

RAIN = ("#e8f6d0", "#9fdab8", "#45b3c4", "#2374b5", "#27308f", "#5b1478")
PALE_RAIN = ("#eff9de", "#bce5cd", "#7dcad6", "#659ecb", "#7b7fc0", "#a56cb8")  # under lines
DRY = "#e6dfd3"  # a sandy grey, where a cell without an estimate is clear
ERROR = ("#fff4e0", "#fdc686", "#f07c3e", "#b93016")
CHANCE = ("#f4f6fb", "#a9b8dc", "#4a4f9e")
GAIN = ("#f6f4f9", "#d3a6cf", "#d6408c", "#7c0a42")
TERRAIN = ("#f7f5ef", "#cfc5ab", "#7f7563")
# Kriging leaves traces in dry places. Under this many mm a place is drawn as dry.
_TRACE = 0.05


def colours(palette: tuple[str, ...], count: int) -> list[QColor]:
    last = len(palette) - 1
    stops = [QgsGradientStop(place / last, QColor(palette[place])) for place in range(1, last)]
    ramp = QgsGradientColorRamp(QColor(palette[0]), QColor(palette[-1]), False, stops)
    return [ramp.color(place / (count - 1) if count > 1 else 0.5) for place in range(count)]


def even_breaks(low: float, high: float, most: int = 7) -> list[float]:
    """Multiples of one round step, strictly between the two."""
    if not high - low > 1e-6 * abs(high):
        return []
    step = min(
        n for n in _round_numbers((high - low) / most, (1, 2, 5)) if n >= (high - low) / most
    )
    multiples = range(math.floor(low / step) + 1, math.ceil(high / step))
    return [float(f"{multiple * step:.10g}") for multiple in multiples]


def widening_breaks(high: float, count: int = 9) -> list[float]:
    """Steps that grow from 0 to `high`, since light rain is common and heavy rain rare."""
    if not high > 0:
        return []
    wanted = (high * (place / count) ** 2 for place in range(1, count))
    return sorted(set(map(_nearest_round, wanted)))


def rain_breaks(low: float, high: float) -> list[float]:
    """Where it rained everywhere, classes near 0 would go unused."""
    breaks = even_breaks(low, high) if low > high / 5 else widening_breaks(high)
    return [edge for edge in breaks if edge > max(low, dry_below(high))]


def count_ranges(low: int, high: int) -> list[tuple[int, int]]:
    """The first and last whole number of each class."""
    tops = [
        *(edge for edge in even_breaks(low - 1, high, 6) if edge >= low and edge % 1 == 0),
        high,
    ]
    return [(int(below) + 1, int(top)) for below, top in zip([low - 1, *tops], tops)]


def dry_below(high: float) -> float:
    return min(_TRACE, high / 100)


def class_labels(breaks: list[float], unit: str) -> list[str]:
    if not breaks:
        return ["all"]
    inner = [f"{low:g} – {high:g}" for low, high in zip(breaks, breaks[1:])]
    labels = [f"up to {breaks[0]:g}", *inner, f"over {breaks[-1]:g}"]
    return [f"{label}{'' if unit.startswith('%') else ' '}{unit}" for label in labels]


def _nearest_round(number: float) -> float:
    return min(_round_numbers(number, (1, 1.5, 2, 3, 4, 5, 6, 8)), key=lambda n: abs(n - number))


def _round_numbers(near: float, leading: tuple[float, ...]) -> list[float]:
    power = math.floor(math.log10(near))
    return [float(f"{digits}e{power}") for digits in (*leading, 10)]
