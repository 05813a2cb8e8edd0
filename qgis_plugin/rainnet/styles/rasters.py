"""Rasters in classes of colour that hold for the whole series."""

from __future__ import annotations

import math

from qgis.core import (
    QgsColorRampShader,
    QgsRasterBandStats,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ..temporal import follow_time
from . import classes

_BANDS_SAMPLED = 100
_CELLS_SAMPLED = 10_000
# Kriging leaves traces in dry places. Under this many mm a cell is drawn as dry.
_TRACE = 0.05


def rainfall(layer: QgsRasterLayer) -> None:
    low, high = _range(layer)
    # Where it rained everywhere, classes near 0 would go unused.
    breaks = classes.even_breaks(low, high) if low > high / 5 else classes.widening_breaks(high)
    dry = min(_TRACE, high / 100)
    _classify(layer, [edge for edge in breaks if edge > dry], classes.RAIN, clear=(dry, "dry"))


def error(layer: QgsRasterLayer) -> None:
    _classify(layer, classes.even_breaks(*_range(layer)), classes.ERROR, clear=(0, "0"))


def chance(layer: QgsRasterLayer) -> None:
    _classify(layer, [0.2, 0.4, 0.6, 0.8], classes.CHANCE, clear=(0, "0"))


def gain(layer: QgsRasterLayer) -> None:
    _classify(layer, classes.even_breaks(*_range(layer)), classes.GAIN)


def terrain(layer: QgsRasterLayer) -> None:
    _classify(layer, classes.even_breaks(*_range(layer)), classes.TERRAIN)


def _range(layer: QgsRasterLayer) -> tuple[float, float]:
    """The lowest value, and a peak that one wet step in ten exceeds."""
    wanted = QgsRasterBandStats.Stats.Min | QgsRasterBandStats.Stats.Max
    stride = math.ceil(layer.bandCount() / _BANDS_SAMPLED)
    lows, peaks = [], []
    for first in range(1, stride + 1):
        for band in range(first, layer.bandCount() + 1, stride):
            found = layer.dataProvider().bandStatistics(
                band, wanted, layer.extent(), _CELLS_SAMPLED
            )
            if found.minimumValue <= found.maximumValue:
                lows.append(found.minimumValue)
                peaks += [found.maximumValue] if found.maximumValue > 0 else []
        if len(peaks) >= 10:  # otherwise the record is mostly dry, and needs a closer look
            break
    return min(lows, default=0), sorted(peaks)[int(0.9 * len(peaks))] if peaks else 0


def _classify(
    layer: QgsRasterLayer,
    breaks: list[float],
    palette: tuple[str, ...],
    clear: tuple[float, str] | None = None,
) -> None:
    """`clear` is the value up to which cells are transparent, with its label."""
    item = QgsColorRampShader.ColorRampItem
    colours = classes.colours(palette, len(breaks) + 1)
    items = list(map(item, [*breaks, math.inf], colours, classes.class_labels(breaks)))
    if clear is not None:
        items.insert(0, item(clear[0], QColor(255, 255, 255, 0), clear[1]))
    low, high = 0, max(breaks, default=1)
    ramp = QgsColorRampShader(low, high, None, QgsColorRampShader.Type.Discrete)
    ramp.setColorRampItemList(items)
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)
    follow_time(layer)
