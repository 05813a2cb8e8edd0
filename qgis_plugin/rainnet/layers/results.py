"""Finding what a command wrote, and having QGIS open it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputDefinition,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..catalogue.kinds import Result, Tool
from .arrival import Arrival
from .captions import Caption
from .tables import write_types

_FILES = {".html": QgsProcessingOutputHtml, ".json": QgsProcessingOutputFile}
_Hint = QgsProcessingUtils.LayerHint


def output_of(result: Result) -> QgsProcessingOutputDefinition:
    layer = QgsProcessingOutputRasterLayer if result.is_raster else QgsProcessingOutputVectorLayer
    return _FILES.get(Path(result.file).suffix, layer)(result.name, result.title)


class Results:
    """Made before the work, so that it can tell new files from those of an earlier run."""

    def __init__(self, tool: Tool, outputs: Mapping[str, Path], values: Mapping) -> None:
        self.tool, self.outputs = tool, outputs
        asked = (r for r in tool.results_for(values) if not r.is_parameter or r.name in outputs)
        self._places = {result: self._place(result) for result in asked}
        self.opens_any = False
        self._before = {file: _stamp(file) for file in self.files()}

    def files(self) -> list[Path]:
        return list(self._places.values())

    def discard_new(self) -> None:
        for file, before in self._before.items():
            if _stamp(file) not in (None, before):
                file.unlink()

    def deliver(
        self, context: QgsProcessingContext, caption: Caption, account: str, *, load_all: bool
    ) -> dict[str, str]:
        """The algorithm's outputs. The layers that go with OUTPUT are opened if it is."""
        found = {name: str(path) for name, path in self.outputs.items()}
        project = context.project()
        load_all = load_all and project is not None
        if context.willLoadLayerOnCompletion(found["OUTPUT"]):
            load_all, project = (
                True,
                context.layerToLoadOnCompletionDetails(found["OUTPUT"]).project,
            )
        group = replace(caption, total="plain").name(f"Rainnet {self.tool.name}")
        arrival = Arrival(group, account)
        for result, file in self._places.items():
            source = self._source(result, file)
            if source is None:
                continue
            found[result.name] = source
            unasked = result.name == "OUTPUT" or not result.is_parameter
            if load_all and unasked and not context.willLoadLayerOnCompletion(source):
                details = QgsProcessingContext.LayerDetails(result.title, project, result.name)
                context.addLayerToLoadOnCompletion(source, details)
            if context.willLoadLayerOnCompletion(source):
                own = _caption_of(result, file, caption)
                self._name(context.layerToLoadOnCompletionDetails(source), result, own)
                _expect(context, source, result, partial(arrival.expect, result, own))
        self.opens_any = bool(arrival.layer_ids)
        return found

    def _name(
        self, details: QgsProcessingContext.LayerDetails, result: Result, caption: Caption
    ) -> None:
        """A name that a model gives its output stays."""
        if details.name in (result.title, *(option.title for option in self.tool.options)):
            details.name, details.forceName = caption.name(result.title), True

    def _place(self, result: Result) -> Path:
        if result.is_parameter:
            return self.outputs[result.name]
        output = self.outputs["OUTPUT"]
        if result.file:
            return output / result.file
        return output.with_name(output.stem + result.ending + output.suffix)

    def _source(self, result: Result, file: Path) -> str | None:
        if result.is_parameter:
            return str(file)
        if _stamp(file) in (None, self._before[file]):
            return None
        if not result.layer:
            return str(file)
        held = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(str(file))
        is_held = file.suffix.lower() == ".gpkg" and any(h.name() == result.layer for h in held)
        return f"{file}|layername={result.layer}" if is_held else None


def load_instead(context: QgsProcessingContext, old: str, new: str | None) -> None:
    """If QGIS is to open `old` afterwards, have it open `new` or nothing."""
    loads = context.layersToLoadOnCompletion()
    if old in loads:
        details = loads.pop(old)
        context.setLayersToLoadOnCompletion(loads if new is None else {**loads, new: details})


def _caption_of(result: Result, file: Path, caption: Caption) -> Caption:
    if result.total is not None:
        caption = replace(caption, total=result.total)
    if result.style in ("means", "totals") and file.suffix.lower() == ".gpkg":
        polygons, series = (
            QgsVectorLayer(f"{file}|layername={name}", "", "ogr")
            for name in ("catchments", "series")
        )
        if series.isValid() and series.featureCount() > polygons.featureCount():
            return replace(caption, averaged=True)
    return caption


def _expect(
    context: QgsProcessingContext,
    source: str,
    result: Result,
    reception: Callable[[], QgsProcessingLayerPostProcessorInterface],
) -> None:
    suffix = Path(source.partition("|layername=")[0]).suffix.lower()
    is_raster = suffix in (".tif", ".tiff") or (
        suffix == ".nc" and result.style in ("rainfall", "members")
    )
    if suffix == ".csv":
        write_types(Path(source))
    elif suffix not in (".gpkg", ".tif", ".tiff"):
        # Of NetCDF, QGIS opens one variable, and only if it is a grid. The rest are no layers.
        layer = QgsRasterLayer(f'NETCDF:"{source}":rainfall') if is_raster else None
        if layer is None or not layer.isValid():
            load_instead(context, source, None)
            return
        load_instead(context, source, context.temporaryLayerStore().addMapLayer(layer).id())
        source = layer.id()
    details = context.layerToLoadOnCompletionDetails(source)
    details.layerTypeHint = _Hint.Raster if is_raster else _Hint.Vector
    details.setPostProcessor(reception())


def _stamp(file: Path) -> tuple[int, int] | None:
    return (file.stat().st_ino, file.stat().st_mtime_ns) if file.exists() else None
