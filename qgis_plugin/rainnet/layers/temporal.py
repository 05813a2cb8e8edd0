"""Making rasters and catchments follow the Temporal Controller."""

from __future__ import annotations

import re
from bisect import bisect_right
from datetime import datetime, timedelta

from qgis import utils
from qgis.core import (
    Qgis,
    QgsDateTimeRange,
    QgsInterval,
    QgsLayerTreeGroup,
    QgsMapLayerLegendUtils,
    QgsProject,
    QgsRasterLayer,
    QgsRasterLayerTemporalProperties,
    QgsSingleBandPseudoColorRenderer,
    QgsTemporalNavigationObject,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsVectorLayerTemporalProperties,
)
from qgis.PyQt.QtCore import QDateTime, Qt

from .captions import dates

# Before 3.38 QGIS cannot choose a band by time, and leaves that to `show_step`.
BANDS_HAVE_TIMES = hasattr(QgsRasterLayerTemporalProperties, "setFixedRangePerBand")
_EDGES = "rainnet/band_edges"  # each band's start and end, in seconds
HEADING = "rainnet/heading"  # of a raster's legend, in place of "Band 1"
# On a node of the layer tree: "steps" is shown while the controller is on, and "whole" while off.
SHOWN_FOR = "rainnet/shown_for"
_MONTH_DAYS = 30.44
_ISO = re.compile(r"\d{4}-\d\d-\d\d(T[\d:.]+)?")
_COUNTED = re.compile(r"time=([\d.e+]+) \((day|hour|minute|second)s since (\d{4}-\d\d-\d\d)")
_SECONDS = {"day": 86_400, "hour": 3_600, "minute": 60, "second": 1}


def follow_bands(layer: QgsRasterLayer, times_are_ends: bool) -> None:
    times = [_time_of(layer.bandName(band + 1)) for band in range(layer.bandCount())]
    if len(times) < 2 or not all(a.isValid() and a < b for a, b in zip(times, times[1:])):
        return
    count, unit = _step(list(zip(times, times[1:])))
    starts = [_after(time, -count, unit) for time in times] if times_are_ends else times
    ends = [_after(start, count, unit) for start in starts]
    # Summer time moves the edge of a local day or month by an hour. A gap is longer.
    for band, later in enumerate(starts[1:]):
        if 2 * abs(ends[band].secsTo(later)) < starts[band].secsTo(ends[band]):
            ends[band] = later
    properties = layer.temporalProperties()
    if BANDS_HAVE_TIMES:
        ranges = (QgsDateTimeRange(start, end, True, False) for start, end in zip(starts, ends))
        properties.setMode(Qgis.RasterTemporalMode.FixedRangePerBand)
        properties.setFixedRangePerBand(dict(enumerate(ranges, start=1)))
    else:
        properties.setMode(Qgis.RasterTemporalMode.FixedTemporalRange)
        properties.setFixedTemporalRange(QgsDateTimeRange(starts[0], ends[-1], True, False))
    edges = (str(edge.toSecsSinceEpoch()) for step in zip(starts, ends) for edge in step)
    layer.setCustomProperty(_EDGES, " ".join(edges))
    properties.setIsActive(True)
    _suggest_step(count, unit)


def follow_rows(layer: QgsVectorLayer) -> None:
    """Show each feature from its `start` to its `end`."""
    properties = _in_mode(layer, "FeatureDateTimeStartAndEndFromFields")
    properties.setStartField("start")
    properties.setEndField("end")
    first = next(layer.getFeatures())
    _suggest_step(*_step([(first["start"], first["end"])]))


def follow_times(layer: QgsVectorLayer, times_are_ends: bool) -> bool:
    """Show each feature for one step at its `time`. Gives whether there are several times."""
    held = layer.uniqueValues(layer.fields().indexOf("time"))
    times = sorted(time for time in held if isinstance(time, QDateTime) and time.isValid())
    if len(times) < 2:
        return False
    steps = list(zip(times, times[1:]))
    step = f"make_interval(seconds:={min(time.secsTo(later) for time, later in steps)})"
    properties = _in_mode(layer, "FeatureDateTimeStartAndEndFromExpressions")
    properties.setStartExpression(f'"time" - {step}' if times_are_ends else '"time"')
    properties.setEndExpression('"time"' if times_are_ends else f'"time" + {step}')
    _suggest_step(*_step(steps))
    return True


def _in_mode(layer: QgsVectorLayer, mode: str) -> QgsVectorLayerTemporalProperties:
    properties = layer.temporalProperties()
    if hasattr(Qgis, "VectorTemporalMode"):
        properties.setMode(getattr(Qgis.VectorTemporalMode, mode))
    else:
        properties.setMode(getattr(QgsVectorLayerTemporalProperties, f"Mode{mode}"))
    properties.setIsActive(True)
    return properties


def show_step(project: QgsProject, frame: QgsDateTimeRange) -> None:
    """Turn each marked raster to the step in which this frame begins."""
    if not frame.begin().isValid():
        return
    moment = _as_utc(frame.begin().toString("yyyy-MM-ddTHH:mm:ss")).toSecsSinceEpoch()
    for layer in project.mapLayers().values():
        if (edges := _edges(layer)) and layer.temporalProperties().isActive():
            _turn(layer, edges[::2], edges[1::2], moment)
            head_legend(layer, project)


def swap_steps_and_whole(group: QgsLayerTreeGroup, playing: bool) -> None:
    """Tick the layers of steps in place of those of the whole period, or the other way round."""
    marked = [(node, node.customProperty(SHOWN_FOR, "")) for node in group.children()]
    wanted, other = ("steps", "whole") if playing else ("whole", "steps")
    if any(kind == other and node.itemVisibilityChecked() for node, kind in marked):
        for node, kind in marked:
            if kind:
                node.setItemVisibilityChecked(kind == wanted)
                node.setExpanded(kind == wanted)
    for inner in group.findGroups():
        swap_steps_and_whole(inner, playing)


def is_playing() -> bool:
    return utils.iface is not None and utils.iface.mapCanvas().temporalRange().begin().isValid()


def head_legend(layer: QgsRasterLayer, project: QgsProject) -> None:
    node, heading = project.layerTreeRoot().findLayer(layer.id()), layer.customProperty(HEADING, "")
    if node is None or not heading:
        return
    if not isinstance(layer.renderer(), QgsSingleBandPseudoColorRenderer):
        heading = ""  # the user has restyled it, and the first entry is no heading
    elif edges := _edges(layer):
        (band,) = layer.renderer().usesBands()
        step = (datetime(1970, 1, 1) + timedelta(seconds=s) for s in edges[2 * band - 2 : 2 * band])
        heading = f"{heading}, {dates(*step)}"
    if heading != QgsMapLayerLegendUtils.legendNodeUserLabel(node, 0):
        QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, heading)
        layer.legend().itemsChanged.emit()


def _edges(layer: QgsRasterLayer) -> list[int]:
    return [int(edge) for edge in layer.customProperty(_EDGES, "").split()]


def _turn(layer: QgsRasterLayer, starts: list[int], ends: list[int], moment: int) -> None:
    band, renderer = max(1, bisect_right(starts, moment)), layer.renderer()
    if not BANDS_HAVE_TIMES:
        # In a gap of the record the layer's time ends early, which hides it.
        end = ends[-1] if moment < ends[band - 1] else ends[band - 1]
        span = (_as_utc("1970-01-01").addSecs(edge) for edge in (starts[0], end))
        layer.temporalProperties().setFixedTemporalRange(QgsDateTimeRange(*span, True, False))
    if isinstance(renderer, QgsSingleBandPseudoColorRenderer) and renderer.usesBands() != [band]:
        renderer = renderer.clone()
        (renderer.setInputBand if BANDS_HAVE_TIMES else renderer.setBand)(band)
        layer.setRenderer(renderer)
        layer.triggerRepaint()


def _time_of(band_name: str) -> QDateTime:
    """GeoTIFF bands are named by their time, and NetCDF bands by a count from some day."""
    if counted := _COUNTED.search(band_name):
        return _as_utc(counted[3]).addSecs(round(float(counted[1]) * _SECONDS[counted[2]]))
    written = _ISO.search(band_name)
    return _as_utc(written[0]) if written else QDateTime()


def _as_utc(text: str) -> QDateTime:
    clock = "" if "T" in text else "T00:00:00"
    return QDateTime.fromString(f"{text}{clock}Z", Qt.DateFormat.ISODate)


def _step(intervals: list[tuple[QDateTime, QDateTime]]) -> tuple[int, str]:
    """The shortest interval, as a count and a unit. So a gap in the record shows no rain."""
    seconds = min(start.secsTo(later) for start, later in intervals)
    days = seconds / _SECONDS["day"]
    months = round(days / _MONTH_DAYS)
    if months and abs(days - months * _MONTH_DAYS) < 3:  # as February is
        return months, "month"
    if round(days) and abs(seconds - round(days) * _SECONDS["day"]) <= _SECONDS["hour"]:
        return round(days), "day"
    unit = next(unit for unit, size in _SECONDS.items() if not seconds % size)
    return seconds // _SECONDS[unit], unit


def _after(time: QDateTime, count: int, unit: str) -> QDateTime:
    return time.addMonths(count) if unit == "month" else time.addSecs(count * _SECONDS[unit])


def _suggest_step(count: int, unit: str) -> None:
    """The controller starts at an hour a frame. Unless it is in use, give it this series' step."""
    if utils.iface is None or is_playing():
        return
    controller = utils.iface.mapCanvas().temporalController()
    if isinstance(controller, QgsTemporalNavigationObject):
        in_qgis = getattr(QgsUnitTypes.TemporalUnit, f"Temporal{unit.capitalize()}s")
        controller.setFrameDuration(QgsInterval(count, in_qgis))
