"""Gauges and proposed sites."""

from __future__ import annotations

import math

from qgis.core import (
    QgsFeatureRequest,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ..layers.captions import Caption
from . import classes
from .labels import foremost, show_labels

_SMALLEST_MM, _LARGEST_MM = 1.5, 6.5
_LABELLED = 10  # gauges on a map of the whole network: about as many as the eye takes in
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
    show_labels(layer, foremost(layer, _name(layer), f"importance >= {least!r} AND importance > 0"))


def kept(layer: QgsVectorLayer, caption: Caption) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker(_GREEN, 3.2)))
    show_labels(layer, foremost(layer, _name(layer), f"rank <= {_LABELLED}"))


def closed(layer: QgsVectorLayer, caption: Caption) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker(_RED, 5.5, "cross_fill", angle=45)))
    rise = "if(abs(std_rise) < 0.001, 'under 0.001', '+' || format_number(std_rise, 3))"
    text = f"concat(rank, '. ', {_name(layer)}, '\\n', {rise}, ' mm')"
    show_labels(
        layer, foremost(layer, text, f"rank > {layer.featureCount() - _LABELLED}")
    )  # the dearest


def sites(layer: QgsVectorLayer, caption: Caption) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker(_RED, 5, "diamond")))
    show_labels(layer, foremost(layer, "rank", "true"))


def _name(layer: QgsVectorLayer) -> str:
    return "coalesce(nullif(name, ''), id)" if "name" in layer.fields().names() else "id"


def _marker(colour: str, size: float, shape: str = "circle", angle: int = 0) -> QgsMarkerSymbol:
    return QgsMarkerSymbol.createSimple(
        {
            "name": shape,
            "color": colour,
            "size": str(size),
            "angle": str(angle),
            "outline_color": "white",
        }
    )
