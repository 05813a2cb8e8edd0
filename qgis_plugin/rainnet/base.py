"""What all the plugin's algorithms share."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

from . import recent
from .catalogue.kinds import Tool
from .layers.results import output_of
from .parameters import parameter_of
from .relay import in_window_thread, relay
from .runtime import PLUGIN_FOLDER, Failure
from .settings import NotReady


def icon() -> QIcon:
    return QIcon(str(PLUGIN_FOLDER / "icon.svg"))


def offer_remedy(failure: Failure) -> None:
    """Where a set-up would help, the window offers it with a button."""
    if isinstance(failure, NotReady):
        relay.not_ready.emit(failure)


class Algorithm(QgsProcessingAlgorithm):
    """The algorithm that `tool` describes. A subclass does the `work`."""

    def __init__(self, tool: Tool) -> None:
        super().__init__()
        self.tool = tool

    def createInstance(self) -> Algorithm:
        return type(self)(self.tool)

    def name(self) -> str:
        return self.tool.name

    def displayName(self) -> str:
        return self.tool.title

    def group(self) -> str:
        return self.tool.group

    def groupId(self) -> str:
        return self.tool.group.lower().replace(" ", "")

    def shortHelpString(self) -> str:
        return "\n".join(self.tool.help)

    def shortDescription(self) -> str:
        return self.tool.help[0]

    def tags(self) -> list[str]:
        own = filter(None, self.tool.tags.split(", "))
        return ["rainnet", "rainfall", "precipitation", "gauge", "station", self.tool.name, *own]

    def icon(self) -> QIcon:
        return icon()

    def initAlgorithm(self, configuration: dict | None = None) -> None:
        recalled = recent.recalled() if in_window_thread() else {}
        for option in self.tool.options:
            parameter = parameter_of(option)
            if option.name in recalled and recent.is_offered(option):
                parameter.setGuiDefaultValueOverride(recalled[option.name])
            self.addParameter(parameter)
        for result in self.tool.results_for({}):
            if not result.is_parameter:
                self.addOutput(output_of(result))

    def processAlgorithm(
        self, parameters: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict:
        earlier = context.layersToLoadOnCompletion()
        try:
            return self.work(parameters, context, feedback or QgsProcessingFeedback())
        except Failure as failure:
            offer_remedy(failure)
            message = str(failure)
        except OSError as error:
            message = (
                f"A file could not be used: {error}. Check that the disk has room, that you may "
                "write there, and that no other program has the file open."
            )
        # Else QGIS would open an old file of the output's name, or complain that there is none.
        context.setLayersToLoadOnCompletion(earlier)
        raise QgsProcessingException(message)

    def work(
        self, parameters: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict:
        raise NotImplementedError


class Responsive:
    """Feedback that keeps the window alive. Batches run in its thread, and would freeze it."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback

    def __getattr__(self, name: str) -> Any:
        return getattr(self._feedback, name)

    def isCanceled(self) -> bool:
        if in_window_thread():
            QCoreApplication.processEvents()
        return self._feedback.isCanceled()
