"""This runs inside the QGIS desktop. It serves the tests' steps, and lends them helpers."""

import json
import os
import sys
import time
import traceback
from contextlib import nullcontext
from unittest import mock

from qgis import processing
from qgis.core import (
    QgsApplication,
    QgsDateTimeRange,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsGeometry,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QDateTime, QEvent, QSize, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QPushButton, QTextEdit
from qgis.utils import iface, plugins


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings, self.lines, self.progress_seen = [], [], []
        self.progressChanged.connect(self.progress_seen.append)

    def pushWarning(self, text):
        self.warnings.append(text)

    def pushInfo(self, text):
        self.lines.append(text)

    def reportError(self, text, fatalError=False):
        print(text, file=sys.__stderr__, flush=True)  # a model's exception leaves the reason out

    pushConsoleInfo = setProgressText = pushInfo


def run(tool, log=None, *, load=False, **parameters):
    parameters.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
    runner = processing.runAndLoadResults if load else processing.run
    return runner(tool if ":" in tool else f"rainnet:{tool}", parameters, feedback=log or Log())


def refusal(tool, log=None, **parameters):
    """The message with which a tool fails."""
    try:
        run(tool, log, **parameters)
    except QgsProcessingException as error:
        return str(error)
    raise AssertionError(f"{tool} did not fail")


def chain(jobs):
    """Run a model of {name: (algorithm, parameters)}. [name, output] is a step's result."""
    model, source = (
        QgsProcessingModelAlgorithm("chain", "tests"),
        QgsProcessingModelChildParameterSource,
    )
    files = {}
    for name, (algorithm_id, parameters) in jobs.items():
        child = QgsProcessingModelChildAlgorithm(algorithm_id)
        child.setChildId(name)
        if "OUTPUT" in parameters:
            files[name], output = parameters.pop("OUTPUT"), QgsProcessingModelOutput(name, name)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({name: output})
        for key, value in parameters.items():
            is_result = isinstance(value, list)
            given = source.fromChildOutput(*value) if is_result else source.fromStaticValue(value)
            child.addParameterSources(key, [given])
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    outputs = model.destinationParameterDefinitions()
    processing.run(
        model, {each.name(): files[each.description()] for each in outputs}, feedback=Log()
    )


def added(layer):
    assert layer.isValid(), layer.source()
    return QgsProject.instance().addMapLayer(layer)


def memory_layer(definition, rows, name="scratch"):
    """Each row is a geometry as WKT, or None, and then the fields' values."""
    layer = QgsVectorLayer(definition, name, "memory")
    for shape, *values in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(values)
        if shape:
            feature.setGeometry(QgsGeometry.fromWkt(shape))
        assert layer.dataProvider().addFeature(feature)
    return added(layer)


def layers():
    """The project's layers by name, from the top down."""
    return {
        node.name(): node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()
    }


def algorithm(name):
    return QgsApplication.processingRegistry().algorithmById(f"rainnet:{name}")


def notice():
    """The plugin's text in the message bar, and its button."""
    for item in iface.messageBar().items():
        if item.title() == "Rainnet":
            return item.text(), item.findChild(QPushButton)
    return "", None


def wait_until(done, seconds):
    deadline = time.monotonic() + seconds
    while not done():
        assert time.monotonic() < deadline, "waited too long"
        QCoreApplication.processEvents()
        time.sleep(0.02)


def finish(dialog, seconds=300):
    """Wait for a dialog's run to succeed, and give its results."""
    ended, log = [], dialog.findChild(QTextEdit, "txtLog")
    dialog.algorithmFinished.connect(lambda *outcome: ended.extend([*outcome, log.toPlainText()]))
    wait_until(lambda: ended, seconds)
    successful, results, said = ended
    assert successful, said
    return results


def command_line(tool, folder, **parameters):
    """The words that a tool would run. Its copies of layers stay in `folder`."""
    from rainnet.arguments import Arguments
    from rainnet.inputs import Inputs

    folder.mkdir()
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    parameters.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
    inputs = Inputs(algorithm(tool), parameters, context, Log(), folder)
    return Arguments(algorithm(tool).tool, inputs).words(algorithm(tool).tool)


def styled(path, style, **caption):
    from rainnet.layers.captions import Caption
    from rainnet.styles import apply_style

    layer = added((QgsRasterLayer if path.endswith(".tif") else QgsVectorLayer)(path, style))
    apply_style(style, layer, Caption(**caption))
    return layer


def play(moment):
    """Set the map's time to a minute from this moment, as the Temporal Controller does."""
    start = QDateTime.fromString(f"{moment}T00:00:00"[:19] + "Z", Qt.DateFormat.ISODate)
    frame = QgsDateTimeRange(start, start.addSecs(60), True, False)
    iface.mapCanvas().setTemporalRange(frame)
    return frame


def legend(layer):
    node = QgsProject.instance().layerTreeRoot().findLayer(layer.id())
    entries = iface.layerTreeView().layerTreeModel().layerLegendNodes(node)
    return [entry.data(Qt.ItemDataRole.DisplayRole) for entry in entries]


def click(x, y):
    """Click the map there with the tool for series. Gives the panel's heading and steps."""
    canvas, tool = iface.mapCanvas(), plugins["rainnet"].series
    QCoreApplication.processEvents()
    canvas.setDestinationCrs(next(iter(layers().values())).crs())
    canvas.zoomToFullExtent()
    tool.action().trigger()
    pixel = canvas.getCoordinateTransform().transform(QgsPointXY(x, y)).toQPointF().toPoint()
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=pixel)
    wait_until(lambda: tool.panel.work is None, 200)
    tool.panel.grab()  # which paints it
    return tool.panel.heading.text(), tool.panel.chart.steps


def pixels(layer, moment=None):
    """The top row of a raster as drawn at a moment: each cell's colour, or None if it is clear."""
    settings = _view(layer, layer.extent(), QSize(layer.width(), layer.height()), moment)
    image = _drawn(settings).renderedImage()
    colours = (image.pixelColor(column, 0) for column in range(image.width()))
    return [colour.getRgb()[:3] if colour.alpha() else None for colour in colours]


def labels(layer, moment=None, zoom=1):
    extent = layer.extent().buffered(layer.extent().width() / 4)
    extent.scale(1 / zoom)
    placed = _drawn(_view(layer, extent, QSize(600, 600), moment)).takeLabelingResults()
    return sorted(label.labelText for label in placed.labelsWithinRect(extent))


def symbols(layer):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    found = [renderer.symbolForFeature(feature, context).clone() for feature in layer.getFeatures()]
    renderer.stopRender(context)
    return found


def _view(layer, extent, size, moment):
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(size)
    settings.setExtent(extent)
    settings.setBackgroundColor(QColor(0, 0, 0, 0))
    if moment is not None:
        settings.setIsTemporal(True)
        settings.setTemporalRange(play(moment))
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    return settings


def _drawn(settings):
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job


def drawn_by(layer):
    """The field that classifies a layer, or else a word for how it is drawn."""
    if not layer.isSpatial():
        return "table"
    kind = layer.renderer().type()
    if kind == "graduatedSymbol":
        return layer.renderer().classAttribute()
    return {"singlebandpseudocolor": "raster", "singleSymbol": "single"}.get(kind, kind)


def serve():
    """Answer requests until the tests hang up. A fault that QGIS would only show is reported."""
    faults = []
    sys.excepthook = lambda *fault: faults.append("".join(traceback.format_exception(*fault)))
    requests, answers = (int(number) for number in os.environ["DESK_PIPES"].split())
    with os.fdopen(requests) as asked, os.fdopen(answers, "w", buffering=1) as answer:

        def run_in_the_tests(command, *, on_output, on_error, cancelled):
            answer.write(json.dumps({"command": command[2:]}) + "\n")  # after `python -c`
            status, *streams = json.loads(asked.readline())
            for text, listener in zip(streams, (on_output, on_error), strict=True):
                for line in text.splitlines():
                    listener(line)
            return status

        for line in asked:
            try:
                value = _perform(run_in_the_tests, **json.loads(line))
            except Exception:
                value = faults.append(traceback.format_exc())
            answer.write(json.dumps({"value": value, "faults": faults}, default=str) + "\n")
            faults.clear()
    os._exit(0)


def _perform(run_in_the_tests, source, arguments, python):
    os.environ["RAINNET_PYTHON"] = python or ""
    stand_in = mock.patch("rainnet.runtime.child.run", run_in_the_tests)
    try:
        names = {}
        exec(source, names)
        with stand_in if python == "in the tests" else nullcontext():
            return names["steps"](sys.modules[__name__], **arguments)
    finally:
        QCoreApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        QgsProject.instance().clear()
        iface.messageBar().clearWidgets()
        iface.mapCanvas().setTemporalRange(QgsDateTimeRange(QDateTime(), QDateTime()))
