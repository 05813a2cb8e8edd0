"""Making a raster with a band per step follow the Temporal Controller."""

from __future__ import annotations

import re
from bisect import bisect_right

from qgis import utils
from qgis.core import (
    Qgis,
    QgsDateTimeRange,
    QgsInterval,
    QgsProject,
    QgsRasterLayer,
    QgsRasterLayerTemporalProperties,
    QgsSingleBandPseudoColorRenderer,
    QgsTemporalNavigationObject,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QDateTime, Qt

# Before 3.38 QGIS cannot choose a band by time, so `show_step` does it for the marked layers.
BANDS_HAVE_TIMES = hasattr(QgsRasterLayerTemporalProperties, "setFixedRangePerBand")
_EDGES = "rainnet/band_edges"  # each band's start and end, in seconds
_ISO = re.compile(r"\d{4}-\d\d-\d\d(T[\d:.]+)?")
_COUNTED = re.compile(r"time=([\d.e+]+) \((day|hour|minute|second)s since (\d{4}-\d\d-\d\d)")
_SECONDS = {"day": 86_400, "hour": 3_600, "minute": 60, "second": 1}


def follow_time(layer: QgsRasterLayer) -> None:
    starts = [_time_of(layer.bandName(band + 1)) for band in range(layer.bandCount())]
    if len(starts) < 2 or not all(start.isValid() for start in starts):
        return
    count, unit = _step(starts)
    if unit == "month":
        ends = [start.addMonths(count) for start in starts]
    else:
        ends = [start.addSecs(count * _SECONDS[unit]) for start in starts]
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


def show_step(project: QgsProject, frame: QgsDateTimeRange) -> None:
    """Turn each marked raster to the step in which this frame begins."""
    if not frame.begin().isValid():
        return
    moment = _as_utc(frame.begin().toString("yyyy-MM-ddTHH:mm:ss")).toSecsSinceEpoch()
    for layer in project.mapLayers().values():
        edges = [int(edge) for edge in layer.customProperty(_EDGES, "").split()]
        if edges and layer.temporalProperties().isActive():
            _turn(layer, edges[::2], edges[1::2], moment)


def _turn(layer: QgsRasterLayer, starts: list[int], ends: list[int], moment: int) -> None:
    band, renderer = max(1, bisect_right(starts, moment)), layer.renderer()
    # In a gap of the record the layer's time ends early, which hides it.
    end = ends[-1] if moment < ends[band - 1] else ends[band - 1]
    span = (_as_utc("1970-01-01").addSecs(edge) for edge in (starts[0], end))
    layer.temporalProperties().setFixedTemporalRange(QgsDateTimeRange(*span, True, False))
    if isinstance(renderer, QgsSingleBandPseudoColorRenderer) and renderer.band() != band:
        renderer = renderer.clone()
        renderer.setBand(band)
        layer.setRenderer(renderer)  # which also updates the legend's date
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


def _step(starts: list[QDateTime]) -> tuple[int, str]:
    """The shortest interval, as a count and a unit. So a gap in the record shows no rain."""
    pairs = list(zip(starts, starts[1:]))
    months = min(round(start.daysTo(later) / 30.44) for start, later in pairs)
    if months and all(start.date().day() == 1 for start in starts):
        return months, "month"
    seconds = min(start.secsTo(later) for start, later in pairs)
    unit = next(unit for unit, size in _SECONDS.items() if not seconds % size)
    return seconds // _SECONDS[unit], unit


def _suggest_step(count: int, unit: str) -> None:
    """The controller starts at an hour a frame. Unless it is in use, give it this series' step."""
    canvas = None if utils.iface is None else utils.iface.mapCanvas()
    if canvas is None or canvas.temporalRange().begin().isValid():
        return
    if isinstance(controller := canvas.temporalController(), QgsTemporalNavigationObject):
        in_qgis = getattr(QgsUnitTypes.TemporalUnit, f"Temporal{unit.capitalize()}s")
        controller.setFrameDuration(QgsInterval(count, in_qgis))
