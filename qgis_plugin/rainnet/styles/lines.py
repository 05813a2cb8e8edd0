"""Isohyets."""

from qgis.core import (
    QgsLineSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..layers import temporal
from ..layers.captions import Caption
from .labels import label_settings, show_labels

_BROWN = "#8a3b12"  # unlike any colour of rain, and unlike the catchments' outlines


def isohyets(layer: QgsVectorLayer, caption: Caption) -> None:
    renderer = QgsRuleBasedRenderer(QgsLineSymbol.createSimple({"color": _BROWN, "width": "0.3"}))
    (rule,) = renderer.rootRule().children()
    rule.setLabel("Equal rainfall in mm")
    if temporal.follow_times(layer, caption.times_are_ends):
        # Like a raster, it shows its first step while the controller is off.
        rule.setFilterExpression('@map_start_time IS NOT NULL OR "time" = minimum("time")')
    layer.setRenderer(renderer)
    settings = label_settings("rainfall", size=8)
    text = settings.format()
    text.setColor(QColor(_BROWN))
    settings.setFormat(text)
    settings.placement, settings.repeatDistance = QgsPalLayerSettings.Placement.Line, 70
    settings.obstacleSettings().setIsObstacle(False)  # or they push catchments' labels aside
    computed = settings.dataDefinedProperties()
    computed.setProperty(
        QgsPalLayerSettings.Property.LinePlacementOptions, QgsProperty.fromValue("OL")
    )
    settings.setDataDefinedProperties(computed)
    show_labels(layer, settings)
