"""The map tool and the panel that show the series of the catchment or gauge that is clicked."""

from __future__ import annotations

import csv
from collections import defaultdict
from datetime import datetime
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgisInterface, QgsDockWidget, QgsMapMouseEvent, QgsMapToolIdentify
from qgis.PyQt.QtCore import QDate, QDateTime, Qt
from qgis.PyQt.QtWidgets import QLabel, QVBoxLayout, QWidget

from .. import recent
from ..layers.arrival import SERIES, STYLE, caption_of
from .chart import Chart, Step

_STYLES_OF_GAUGES = ("gauges", "ranked", "kept", "closed")
_HEIGHT = 220  # pixels; Qt would give the panel half of the map
_NOTHING = (
    "Click a gauge that a tool has used, or a catchment of a storm report or of mean rainfall."
)


class SeriesTool(QgsMapToolIdentify):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__(iface.mapCanvas())
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.panel = SeriesPanel(iface.mainWindow())
        iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.panel)
        self.panel.hide()

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        point, kind = event.pixelPoint(), QgsMapToolIdentify.Type.VectorLayer
        hits = self.identify(point.x(), point.y(), QgsMapToolIdentify.IdentifyMode.TopDownAll, kind)
        self.panel.show_first([(hit.mLayer, hit.mFeature) for hit in hits])


class SeriesPanel(QgsDockWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__("Rainfall series", parent)
        self.setObjectName("RainnetSeries")
        self.heading, self.chart, body = QLabel(), Chart(), QWidget()
        self.heading.setWordWrap(True)
        self.heading.setTextFormat(Qt.TextFormat.RichText)
        layout = QVBoxLayout(body)
        layout.addWidget(self.heading)
        layout.addWidget(self.chart, 1)
        self.setWidget(body)
        self.work: tuple | None = None  # a task, with what it needs kept alive
        self.gauge: tuple[str, QgsFeature] | None = None  # the one to show, and its layer's id

    def show_first(self, hits: list[tuple[QgsVectorLayer, QgsFeature]]) -> None:
        """A gauge comes before the catchment that it stands in."""
        if self.isHidden():
            self.setUserVisible(True)
            self.parent().resizeDocks([self], [_HEIGHT], Qt.Orientation.Vertical)
        self.raise_()
        self.gauge, gauges = None, recent.recalled().get("GAUGES")
        for layer, feature in hits:
            if layer.id() == gauges or layer.customProperty(STYLE, "") in _STYLES_OF_GAUGES:
                self.gauge = layer.id(), feature
                return self._show_gauge()
        for layer, feature in hits:
            series = QgsProject.instance().mapLayer(layer.customProperty(SERIES, ""))
            if series is not None and "catchment" in layer.fields().names():
                return self._show_catchment(series, feature)
        return self._draw(_NOTHING, [])

    def _show_catchment(self, series: QgsVectorLayer, polygon: QgsFeature) -> None:
        keys = [key for key in ("catchment", "band") if key in polygon.fields().names()]
        tests = (QgsExpression.createFieldEqualityExpression(key, polygon[key]) for key in keys)
        request = QgsFeatureRequest().setFilterExpression(" AND ".join(tests))
        name = polygon["catchment"] + (f" from {polygon['band']:g} m" if "band" in keys else "")
        names = series.fields().names()
        rows = [dict(zip(names, row.attributes())) for row in series.getFeatures(request)]
        words = caption_of(series).of_series
        self._draw(f"<b>{escape(name)}</b>: mean rainfall in {escape(words)}", rows)

    def _show_gauge(self) -> None:
        recalled, (layer_id, feature) = recent.recalled(), self.gauge
        path, words = recalled.pop(recent.GAUGE_SERIES, ("", ""))
        if not Path(path).is_file():
            self._draw("Reading the gauges, and estimating each from its neighbours…", [])
            return self._estimate(recalled)
        if (layer := QgsProject.instance().mapLayer(layer_id)) is None:
            return self._draw(_NOTHING, [])
        gauge, rows = _gauge_rows(Path(path), layer, feature)
        if not rows:
            return self._draw("This gauge has no readings in the period that was used last.", [])
        name = dict(zip(feature.fields().names(), feature.attributes())).get("name")
        gauge = f"{name} ({gauge})" if name and name != gauge else gauge
        whose = "that its neighbours suggest" if "observed" in rows[0] else "of those filled in"
        return self._draw(f"<b>{escape(gauge)}</b>: readings in {escape(words)} {whose}", rows)

    def _estimate(self, parameters: dict) -> None:
        """Cross-validation gives every reading, beside the interval that the other gauges give."""
        if self.work is not None:
            return
        context, feedback = QgsProcessingContext(), _Errors()
        context.setProject(QgsProject.instance())
        parameters.update(OUTPUT="TEMPORARY_OUTPUT", PREDICTIONS="TEMPORARY_OUTPUT")
        algorithm = QgsApplication.processingRegistry().createAlgorithmById("rainnet:validate")
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
        task.executed.connect(partial(self._estimated, feedback))
        self.work = task, algorithm, context, feedback
        QgsApplication.taskManager().addTask(task)

    def _estimated(self, feedback: _Errors, successful: bool, results: dict) -> None:
        self._finished, self.work = self.work, None  # the task is still using its context
        if self.gauge is None:
            return
        if successful and recent.GAUGE_SERIES in recent.recalled():
            self._show_gauge()
        else:
            self._draw(escape(f"The gauge's series could not be made. {feedback.last}"), [])

    def _draw(self, heading: str, rows: list[dict]) -> None:
        self.heading.setText(heading)
        steps = (
            Step(
                _time(row["time"]), *(_number(row.get(name)) for name in (amount, "lower", "upper"))
            )
            for row in rows
            for amount in ["observed" if "observed" in row else "rainfall"]
        )
        self.chart.show_steps([step for step in steps if step.rainfall is not None])


class _Errors(QgsProcessingFeedback):
    last = ""

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.last = error.strip().rpartition("Exception: ")[2]


def _gauge_rows(path: Path, layer: QgsVectorLayer, gauge: QgsFeature) -> tuple[str, list[dict]]:
    """A gauge's id and rows. Its id is in the field that holds most of the table's ids."""
    own, ids, rows = set(map(_text, gauge.attributes())), set(), defaultdict(list)
    with path.open(encoding="utf-8", newline="") as file:
        table = csv.reader(file)
        names = next(table)
        column = names.index("gauge")
        for row in table:
            ids.add(row[column])
            if row[column] in own:
                rows[row[column]].append(dict(zip(names, row)))

    def likeness(field: int) -> tuple[bool, int]:
        shared = len(ids & set(map(_text, layer.uniqueValues(field))))
        return shared > 0 and field not in layer.primaryKeyAttributes(), shared

    name = _text(gauge.attribute(max(layer.attributeList(), key=likeness, default=0)))
    return name, rows[name]


def _text(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _time(value: object) -> datetime:
    """As the file shows it. An event without a date is at the beginning of time."""
    if isinstance(value, (QDate, QDateTime)):
        value = value.toString(Qt.DateFormat.ISODate)
    try:
        return datetime.fromisoformat(str(value)[:19])
    except ValueError:
        return datetime.min


def _number(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError):
        return None
