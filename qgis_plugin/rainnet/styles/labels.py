"""Labels that can be read on any background."""

import math

from qgis.core import (
    QgsDistanceArea,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsProperty,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

_CLOSER = 4  # lesser labels show once the view is this many times narrower than the layer
_MAP_WIDTH = 0.2  # m, of a usual map on the screen


def label_settings(expression: str, *, size: float = 9, bold: bool = False) -> QgsPalLayerSettings:
    text = QgsTextFormat()
    font, halo = text.font(), text.buffer()
    font.setBold(bold)
    halo.setEnabled(True)
    halo.setSize(0.9)
    halo.setColor(QColor("white"))
    text.setFont(font)
    text.setBuffer(halo)
    text.setSize(size)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = expression, not expression.isidentifier()
    settings.setFormat(text)
    return settings


def show_labels(layer: QgsVectorLayer, settings: QgsPalLayerSettings) -> None:
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def foremost(layer: QgsVectorLayer, text: str, first: str) -> QgsPalLayerSettings:
    """Features that fail the test `first` get their label only in a closer view."""
    box, ruler = layer.extent(), QgsDistanceArea()
    ruler.setSourceCrs(layer.crs(), layer.transformContext())
    ruler.setEllipsoid(layer.crs().ellipsoidAcronym())
    corners = QgsPointXY(box.xMinimum(), box.yMinimum()), QgsPointXY(box.xMaximum(), box.yMaximum())
    scale = 0 if box.isNull() else ruler.measureLine(*corners) / _MAP_WIDTH / _CLOSER
    settings = label_settings(text)
    settings.dist = 2
    computed, key = settings.dataDefinedProperties(), QgsPalLayerSettings.Property
    shown = f"({first}) OR @map_scale < {scale if math.isfinite(scale) else 0:.0f}"
    computed.setProperty(key.Show, QgsProperty.fromExpression(shown))
    computed.setProperty(key.Priority, QgsProperty.fromExpression(f"if({first}, 9, 3)"))
    settings.setDataDefinedProperties(computed)
    return settings
