"""Labels that can be read on any background."""

from qgis.core import (
    QgsPalLayerSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor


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
