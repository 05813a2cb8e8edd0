"""Catchments, coloured by one of their figures."""

from __future__ import annotations

import math

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsPalLayerSettings,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..layers import temporal
from ..layers.captions import Caption
from . import classes
from .labels import foremost, label_settings, show_labels

_EDGE = {"outline_color": "#404040", "outline_width": "0.3"}
_GOLDEN = 0.381966  # of the colour wheel, by which no two hues in a row are alike


def outlines(layer: QgsVectorLayer, caption: Caption) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple({"style": "no", **_EDGE})))


def means(layer: QgsVectorLayer, caption: Caption) -> None:
    # A planned network has no rainfall yet, only an error.
    if _colour_by(layer, ("rainfall", "std"), classes.RAIN[:-1], "mm") == "std":
        _label(layer, f"'± ' || {_figure('std', 'std')} || ' mm'")
    else:
        _label(layer, _amount(layer, caption))


def totals(layer: QgsVectorLayer, caption: Caption) -> None:
    """Outlines, through which a map of the same rain shows."""
    outlines(layer, caption)
    layer.renderer().symbol().symbolLayer(0).setStrokeWidth(0.5)
    _label(layer, _amount(layer, caption))


def steps(layer: QgsVectorLayer, caption: Caption) -> None:
    """A polygon for each catchment and step, in classes that hold for the whole series."""
    if values := _numbers(layer, "rainfall"):
        dry = classes.dry_below(max(values))
        breaks = classes.rain_breaks(min(values), max(values))
        ranges = _ranges([dry, *breaks, max(values)], classes.RAIN[:-1], "mm")
        ranges.insert(0, QgsRendererRange(0, dry, _fill(classes.DRY), "dry"))
        _graduate(layer, "rainfall", ranges)
    _label(layer, _amount(layer, caption))
    temporal.follow_rows(layer)


def thiessen(layer: QgsVectorLayer, caption: Caption) -> None:
    """A weight is a share of one catchment, so each of those has a colour."""
    names = sorted(layer.uniqueValues(layer.fields().indexOf("catchment")))
    hues = (place * _GOLDEN % 1 for place in range(len(names)))
    symbols = [_fill(QColor.fromHslF(hue, 0.55, 0.8).name()) for hue in hues]
    categories = list(map(QgsRendererCategory, names, symbols, names))
    layer.setRenderer(QgsCategorizedSymbolRenderer("catchment", categories))
    settings = foremost(layer, "id || '\\n' || round(100 * weight) || '%'", "weight >= 0.15")
    show_labels(layer, _centred(settings))


def errors(layer: QgsVectorLayer, caption: Caption) -> None:
    _colour_by(layer, ("std_after", "std"), classes.ERROR[:-1], "mm")


def needed(layer: QgsVectorLayer, caption: Caption) -> None:
    if counts := _numbers(layer, "flood_gauges"):
        ranges = classes.count_ranges(int(min(counts)), int(max(counts)))
        shades = classes.colours(classes.GAIN[:-1], len(ranges))
        _graduate(
            layer,
            "flood_gauges",
            [
                QgsRendererRange(low, high, _fill(shade.name()), _gauges(low, high))
                for (low, high), shade in zip(ranges, shades)
            ],
        )
        _label(layer, "flood_gauges || if(flood_gauges = 1, ' gauge', ' gauges')")


def _gauges(low: int, high: int) -> str:
    return f"{low if low == high else f'{low} – {high}'} gauge{'' if high == 1 else 's'}"


def _amount(layer: QgsVectorLayer, caption: Caption) -> str:
    """Such as "260 ± 31 mm". An average of errors is not the error of the average, so has none."""
    names, figure = layer.fields().names(), _figure("rainfall", "rainfall")
    if caption.averaged:
        return f"'average ' || {figure} || {QgsExpression.quotedString(f' {caption.unit}')}"
    if "std" in names:
        figure += f" || coalesce(' ± ' || {_figure('std', 'rainfall')}, '')"
    in_part = " || if(completeness < 0.999, ' (incomplete)', '')" if "completeness" in names else ""
    chances = (
        f""" || coalesce('\\n' || round(100 * "{name}") || '% chance of over {name[6:]} mm', '')"""
        for name in names
        if name.startswith("above_")
    )
    return f"{figure} || ' mm'{in_part}{''.join(chances)}"


def _figure(field: str, beside: str) -> str:
    """Whole millimetres, or tenths where the amount that it stands beside is small."""
    return f'format_number("{field}", if("{beside}" < 20, 1, 0))'


def _numbers(layer: QgsVectorLayer, field: str) -> list[float]:
    held = layer.uniqueValues(layer.fields().indexOf(field))
    return [value for value in held if isinstance(value, (int, float)) and math.isfinite(value)]


def _colour_by(
    layer: QgsVectorLayer, fields: tuple[str, ...], palette: tuple[str, ...], unit: str
) -> str | None:
    """Use the first of these fields that holds numbers, and give its name."""
    for field in fields:
        if values := _numbers(layer, field):
            low, high = min(values), max(values)
            edges = [low, *classes.even_breaks(low, high, 6), high]
            _graduate(layer, field, _ranges(edges, palette, unit))
            return field
    outlines(layer, Caption())
    return None


def _ranges(edges: list[float], palette: tuple[str, ...], unit: str) -> list[QgsRendererRange]:
    breaks = edges[1:-1]
    symbols = [_fill(colour.name()) for colour in classes.colours(palette, len(breaks) + 1)]
    labels = classes.class_labels(breaks, unit) if breaks else [f"{edges[-1]:.3g} {unit}"]
    return list(map(QgsRendererRange, edges, edges[1:], symbols, labels))


def _fill(colour: str) -> QgsFillSymbol:
    return QgsFillSymbol.createSimple({"color": colour, **_EDGE})


def _graduate(layer: QgsVectorLayer, field: str, ranges: list[QgsRendererRange]) -> None:
    layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))


def _label(layer: QgsVectorLayer, figure: str) -> None:
    name, in_bands = "wordwrap(catchment, 24)", "band" in layer.fields().names()
    if in_bands:
        name += " || ', ' || band || '–' || band_top || ' m'"
    settings = label_settings(f"concat({name}, '\\n', {figure})", bold=True)
    settings.priority = 10
    settings.fitInPolygonOnly = in_bands  # a label would lie across several of those
    show_labels(layer, _centred(settings))


def _centred(settings: QgsPalLayerSettings) -> QgsPalLayerSettings:
    settings.placement = QgsPalLayerSettings.Placement.Horizontal
    settings.multilineAlign = QgsPalLayerSettings.MultiLineAlign.MultiCenter
    return settings
