"""Gauges and proposed sites."""

from __future__ import annotations

import math

from qgis.core import (
    QgsDistanceArea,
    QgsFeatureRequest,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsProperty,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ..layers.captions import Caption
from . import classes
from .labels import label_settings, show_labels

_SMALLEST_MM, _LARGEST_MM = 1.5, 6.5
_LABELLED = 10  # gauges on a map of the whole network: about as many as the eye takes in
_CLOSER = 4  # the rest are labelled once the view is this many times narrower than the network
_MAP_WIDTH = 0.2  # m, of a usual map on the screen
_DARK, _GREEN, _RED = "#26262e", "#1b7837", "#d7191c"


def gauges(layer: QgsVectorLayer, caption: Caption) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker("#666666", _SMALLEST_MM)))


def ranked(layer: QgsVectorLayer, caption: Caption) -> None:
    """Sized by importance. The largest are named."""
    values = layer.uniqueValues(layer.fields().indexOf("importance"))
    finite = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    breaks = classes.widening_breaks(max(finite, default=0), 5)
    edges = [min([0, *finite]), *breaks, math.inf]  # a lone gauge's importance is infinite
    ranges = []
    for place, label in enumerate(
        classes.class_labels(breaks, "mm² more error variance if closed")
    ):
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
    least = min(sorted(finite)[-_LABELLED:], default=0)
    _label(layer, _name(layer), f"importance >= {least!r} AND importance > 0")


def kept(layer: QgsVectorLayer, caption: Caption) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker(_GREEN, 3.2)))
    _label(layer, _name(layer), f"rank <= {_LABELLED}")


def sites(layer: QgsVectorLayer, caption: Caption) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker(_RED, 5, "diamond")))
    _label(layer, "rank", "true")


def _name(layer: QgsVectorLayer) -> str:
    return "coalesce(nullif(name, ''), id)" if "name" in layer.fields().names() else "id"


def _label(layer: QgsVectorLayer, text: str, foremost: str) -> None:
    """Features that are not `foremost` get their label only in a closer view."""
    box, ruler = layer.extent(), QgsDistanceArea()
    ruler.setSourceCrs(layer.crs(), layer.transformContext())
    ruler.setEllipsoid(layer.crs().ellipsoidAcronym())
    corners = QgsPointXY(box.xMinimum(), box.yMinimum()), QgsPointXY(box.xMaximum(), box.yMaximum())
    scale = 0 if box.isNull() else ruler.measureLine(*corners) / _MAP_WIDTH / _CLOSER
    settings = label_settings(text)
    settings.dist = 2
    computed, key = settings.dataDefinedProperties(), QgsPalLayerSettings.Property
    shown = f"({foremost}) OR @map_scale < {scale if math.isfinite(scale) else 0:.0f}"
    computed.setProperty(key.Show, QgsProperty.fromExpression(shown))
    computed.setProperty(key.Priority, QgsProperty.fromExpression(f"if({foremost}, 9, 3)"))
    settings.setDataDefinedProperties(computed)
    show_labels(layer, settings)


def _marker(colour: str, size: float, shape: str = "circle") -> QgsMarkerSymbol:
    return QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": str(size), "outline_color": "white"}
    )
