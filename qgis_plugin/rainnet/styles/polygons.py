"""Catchments, coloured by one of their figures."""

from __future__ import annotations

import math

from qgis.core import (
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from . import classes
from .labels import label_settings, show_labels

_EDGE = {"outline_color": "#404040", "outline_width": "0.3"}


def outlines(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple({"style": "no", **_EDGE})))


def means(layer: QgsVectorLayer) -> None:
    # A planned network has no rainfall yet, only an error.
    field = _colour_by(layer, ("rainfall", "std"), classes.RAIN[:-1])
    if field is not None:
        _label(layer, f'format_number("{field}", if("{field}" < 100, 1, 0))')


def errors(layer: QgsVectorLayer) -> None:
    _colour_by(layer, ("std_after", "std"), classes.ERROR[:-1])


def needed(layer: QgsVectorLayer) -> None:
    if _colour_by(layer, ("flood_gauges",), classes.GAIN[:-1]) is not None:
        _label(layer, '"flood_gauges"')


def _colour_by(
    layer: QgsVectorLayer, fields: tuple[str, ...], palette: tuple[str, ...]
) -> str | None:
    """Use the first of these fields that holds numbers, and give its name."""
    for field in fields:
        held = layer.uniqueValues(layer.fields().indexOf(field))
        values = [v for v in held if isinstance(v, (int, float)) and math.isfinite(v)]
        if values:
            break
    else:
        outlines(layer)
        return None
    breaks = classes.even_breaks(min(values), max(values), 6)
    edges = [min(values), *breaks, max(values)]
    colours = classes.colours(palette, len(breaks) + 1)
    symbols = [QgsFillSymbol.createSimple({"color": colour.name(), **_EDGE}) for colour in colours]
    labels = classes.class_labels(breaks) if breaks else [f"{edges[0]:.3g}"]
    ranges = list(map(QgsRendererRange, edges, edges[1:], symbols, labels))
    layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))
    layer.setOpacity(0.7)  # so that the gauges below show through
    return field


def _label(layer: QgsVectorLayer, figure: str) -> None:
    show_labels(layer, label_settings(f"concat(\"catchment\", '\\n', {figure})"))
