"""What happens to a tool's layers as they open: each is styled, and together they form a group."""

from __future__ import annotations

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
)
from qgis.PyQt import sip

from .catalogue.kinds import Result
from .styles import apply_style

# QGIS never calls a post-processor that Python has let go of.
_alive: list[_Reception] = []


class Arrival:
    """The layers of one run, in the order in which they are expected."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.layer_ids: dict[Result, str | None] = {}

    def expect(self, result: Result) -> QgsProcessingLayerPostProcessorInterface:
        self.layer_ids[result] = None
        reception = _Reception(self, result)
        _alive[:] = [*(other for other in _alive if not sip.isdeleted(other)), reception]
        return reception

    def receive(self, result: Result, layer: QgsMapLayer, project: QgsProject | None) -> None:
        layer.reload()  # QGIS may still hold the file that this one replaced
        apply_style(result.style, layer)
        self.layer_ids[result] = layer.id()
        if project is not None and len(self.layer_ids) > 1 and all(self.layer_ids.values()):
            self._stack(project)

    def _stack(self, project: QgsProject) -> None:
        root = project.layerTreeRoot()
        nodes = {result: root.findLayer(layer_id) for result, layer_id in self.layer_ids.items()}
        if any(node is None for node in nodes.values()):
            return
        group = root.insertGroup(0, self.title)
        for result, node in nodes.items():
            placed, parent = node.clone(), node.parent()
            placed.setItemVisibilityChecked(result.shown)
            placed.setExpanded(result.shown)
            group.addChildNode(placed)
            parent.removeChildNode(node)
            # A second run into the same files takes the layers of the first.
            if parent is not root and parent.name() == self.title and not parent.children():
                parent.parent().removeChildNode(parent)
        group.setExpanded(False)  # the panel follows only a change
        group.setExpanded(True)


class _Reception(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, arrival: Arrival, result: Result) -> None:
        super().__init__()
        self.arrival, self.result = arrival, result

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self.arrival.receive(self.result, layer, context.project())
