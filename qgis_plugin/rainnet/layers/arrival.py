"""What happens to a tool's layers as they open: each is named and styled, and they form a group."""

from __future__ import annotations

import json
from dataclasses import asdict

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ..catalogue.kinds import Result
from ..styles import apply_style
from . import temporal
from .captions import Caption

# Properties of a layer, which are saved with the project.
STYLE = "rainnet/style"
SERIES = "rainnet/series"  # the id of the layer that has these catchments' series
_CAPTION = "rainnet/caption"
# QGIS never calls a post-processor that Python has let go of.
_alive: list[_Reception] = []


def caption_of(layer: QgsMapLayer) -> Caption:
    return Caption(**json.loads(layer.customProperty(_CAPTION, "{}")))


class Arrival:
    """The layers of one run, in the order in which they are expected. Each keeps the `account`."""

    def __init__(self, title: str, account: str) -> None:
        self.title, self.account = title, account
        self.layer_ids: dict[Result, str | None] = {}

    def expect(self, result: Result, caption: Caption) -> QgsProcessingLayerPostProcessorInterface:
        self.layer_ids[result] = None
        reception = _Reception(self, result, caption)
        _alive[:] = [*(other for other in _alive if not sip.isdeleted(other)), reception]
        return reception

    def receive(
        self, result: Result, caption: Caption, layer: QgsMapLayer, project: QgsProject | None
    ) -> None:
        layer.reload()  # QGIS may still hold the file that this one replaced
        apply_style(result.style, layer, caption)
        layer.setCustomProperty(STYLE, result.style)
        layer.setCustomProperty(_CAPTION, json.dumps(asdict(caption)))
        metadata = layer.metadata()
        metadata.setAbstract(self.account)
        layer.setMetadata(metadata)
        self.layer_ids[result] = layer.id()
        if project is None:
            return
        temporal.head_legend(layer, project)
        if all(self.layer_ids.values()):
            self._stack(project)

    def _stack(self, project: QgsProject) -> None:
        root = project.layerTreeRoot()
        nodes = {result: root.findLayer(layer_id) for result, layer_id in self.layer_ids.items()}
        if any(node is None for node in nodes.values()):
            return
        group, place = self._place(root)
        if len(nodes) > 1:
            group, place = group.insertGroup(place, self.title), 0
        for offset, (result, node) in enumerate(nodes.items()):
            placed, parent = node.clone(), node.parent()
            placed.setItemVisibilityChecked(result.shown)
            group.insertChildNode(place + offset, placed)
            placed.setExpanded(not result.shown)  # the panel follows only a change
            placed.setExpanded(result.shown)
            parent.removeChildNode(node)
            # A second run into the same files takes the layers of the first.
            if parent is not root and parent.name().startswith("Rainnet") and not parent.children():
                parent.parent().removeChildNode(parent)
        if len(nodes) > 1:
            self._link_series(group)
            group.setExpanded(False)
            group.setExpanded(True)

    def _place(self, root: QgsLayerTreeGroup) -> tuple[QgsLayerTreeGroup, int]:
        """On top, but under the user's gauges if they are there and the run draws none itself."""
        others = (n for n in root.findLayers() if n.layerId() not in self.layer_ids.values())
        top = next(others, None)
        draws_gauges = any(r.style in ("gauges", "ranked", "kept") for r in self.layer_ids)
        if not _holds_plain_points(top) or draws_gauges:
            return root, 0
        return top.parent(), top.parent().children().index(top) + 1

    def _link_series(self, group: QgsLayerTreeGroup) -> None:
        """A click on a catchment finds its series, and the controller shows their steps."""
        nodes = dict(zip(self.layer_ids, group.findLayers()))
        for series in (node for result, node in nodes.items() if result.series == "catchment"):
            for node in nodes.values():
                node.layer().setCustomProperty(SERIES, series.layerId())
        if any(result.style == "steps" for result in nodes):
            for result, node in nodes.items():
                if result.style == "steps" or result.shown:
                    shown_for = "steps" if result.style == "steps" else "whole"
                    node.setCustomProperty(temporal.SHOWN_FOR, shown_for)
            temporal.swap_steps_and_whole(group, temporal.is_playing())


def _holds_plain_points(node: QgsLayerTreeLayer | None) -> bool:
    layer = node.layer() if node is not None and node.isVisible() else None
    return (
        isinstance(layer, QgsVectorLayer)
        and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
        and layer.customProperty(STYLE, "") in ("", "gauges")
    )


class _Reception(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, arrival: Arrival, result: Result, caption: Caption) -> None:
        super().__init__()
        self.arrival, self.result, self.caption = arrival, result, caption

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self.arrival.receive(self.result, self.caption, layer, context.project())
