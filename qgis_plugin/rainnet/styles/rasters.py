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

from ..layers import temporal
from ..layers.captions import Caption
from . import classes

_Item = QgsColorRampShader.ColorRampItem
_ISOHYETS = 12  # the most levels that the library draws unasked; classes then part at its lines
_BANDS_SAMPLED = 100
_CELLS_SAMPLED = 10_000


def rainfall(layer: QgsRasterLayer, caption: Caption) -> None:
    low, high = _range(layer)
    breaks, palette = classes.rain_breaks(low, high), classes.RAIN
    if caption.total == "all":  # as a storm report draws it, under isohyets and outlines
        breaks = classes.even_breaks(max(low, classes.dry_below(high)), high, _ISOHYETS)
        palette = classes.PALE_RAIN
    items = _classes(breaks, palette, "mm")
    dry = _Item(classes.dry_below(high), QColor(classes.DRY), "dry")
    _draw(layer, [dry, *items], "Rainfall", caption)


def members(layer: QgsRasterLayer, caption: Caption) -> None:
    rainfall(layer, caption)
    layer.setCustomProperty(temporal.HEADING, "A band for each member and step")


def error(layer: QgsRasterLayer, caption: Caption) -> None:
    items = _classes(classes.even_breaks(*_range(layer)), classes.ERROR, "mm")
    _draw(layer, items, "Standard error", caption)


def chance(layer: QgsRasterLayer, caption: Caption) -> None:
    _draw(layer, _classes([0.2, 0.4, 0.6, 0.8], classes.CHANCE, "%"), "Chance", caption)


def gain(layer: QgsRasterLayer, caption: Caption) -> None:
    items = _classes(classes.even_breaks(*_range(layer)), classes.GAIN, "%")
    _draw(layer, items, "Error variance removed", caption)


def terrain(layer: QgsRasterLayer, caption: Caption) -> None:
    items = _classes(classes.even_breaks(*_range(layer)), classes.TERRAIN, "m")
    _draw(layer, items, "Elevation", caption)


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


def _classes(breaks: list[float], palette: tuple[str, ...], unit: str) -> list[_Item]:
    shown = [round(100 * edge, 8) for edge in breaks] if unit == "%" else breaks
    colours = classes.colours(palette, len(breaks) + 1)
    return list(map(_Item, [*breaks, math.inf], colours, classes.class_labels(shown, unit)))


def _draw(layer: QgsRasterLayer, items: list[_Item], heading: str, caption: Caption) -> None:
    low, high = 0, max((item.value for item in items[:-1]), default=0) or 1
    ramp = QgsColorRampShader(low, high, None, QgsColorRampShader.Type.Discrete)
    ramp.setColorRampItemList(items)
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)
    layer.setCustomProperty(temporal.HEADING, heading)
    temporal.follow_bands(layer, caption.times_are_ends)
