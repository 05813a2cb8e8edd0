"""Gauges and proposed sites."""

from __future__ import annotations

import math

from qgis.core import (
    QgsFeatureRequest,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from . import classes
from .labels import label_settings, show_labels

_SMALLEST_MM, _LARGEST_MM = 1.5, 6.5
_DARK, _GREEN, _RED = "#26262e", "#1b7837", "#d7191c"


def gauges(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker("#666666", _SMALLEST_MM)))


def ranked(layer: QgsVectorLayer) -> None:
    """Sized by importance and labelled by rank."""
    values = layer.uniqueValues(layer.fields().indexOf("importance"))
    finite = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    breaks = classes.widening_breaks(max(finite, default=0), 5)
    edges = [min([0, *finite]), *breaks, math.inf]  # a lone gauge's importance is infinite
    ranges = []
    for place, label in enumerate(classes.class_labels(breaks, "importance up to")):
        size = _SMALLEST_MM + (_LARGEST_MM - _SMALLEST_MM) * (
            place / len(breaks) if breaks else 0.5
        )
        ranges.append(QgsRendererRange(*edges[place : place + 2], _marker(_DARK, size), label))
    renderer = QgsGraduatedSymbolRenderer("importance", ranges)
    renderer.setGraduatedMethod(QgsGraduatedSymbolRenderer.GraduatedMethod.GraduatedSize)
    # Large symbols are drawn first, so that they hide no small one.
    renderer.setOrderBy(
        QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause("importance", False)])
    )
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)
    settings = label_settings("rank")
    settings.dist = 1.2
    # Where labels collide, the better rank wins.
    computed, key = settings.dataDefinedProperties(), QgsPalLayerSettings.Property
    computed.setProperty(key.Priority, QgsProperty.fromExpression('max(0, 10 - 1.5 * ln("rank"))'))
    computed.setProperty(key.Size, QgsProperty.fromExpression('if("rank" <= 10, 12, 7)'))
    computed.setProperty(key.Bold, QgsProperty.fromExpression('"rank" <= 10'))
    settings.setDataDefinedProperties(computed)
    show_labels(layer, settings)


def kept(layer: QgsVectorLayer) -> None:
    _alike(layer, _marker(_GREEN, 3.6), "id")


def sites(layer: QgsVectorLayer) -> None:
    _alike(layer, _marker(_RED, 5, "diamond"), "rank")


def _alike(layer: QgsVectorLayer, marker: QgsMarkerSymbol, field: str) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(marker))
    settings = label_settings(field, size=11, bold=True)
    settings.dist, settings.priority = 2, 10
    show_labels(layer, settings)


def _marker(colour: str, size: float, shape: str = "circle") -> QgsMarkerSymbol:
    return QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": str(size), "outline_color": "white"}
    )
