"""The layers and files that a tool was given, as paths for the command."""

from __future__ import annotations

import os
import re
from pathlib import Path

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsWkbTypes,
)

from . import exporting
from .catalogue.kinds import Kind, Option
from .layers.arrival import caption_of
from .layers.captions import Caption
from .runtime import Failure

_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".ods")


def direct_file(option: Option, value: object, context: QgsProcessingContext) -> Path | None:
    """A file that is no layer of the project, and that the library reads better than QGIS does."""
    if not isinstance(value, str) or not value or not os.path.exists(value):  # noqa: PTH110
        return None
    is_table = option.kind in (Kind.POINTS, Kind.TABLE) and value.lower().endswith(_TABLES)
    if not (is_table or option.kind is Kind.READINGS):
        return None
    project = context.project()
    layer = QgsProcessingUtils.mapLayerFromString(
        value, context, False, QgsProcessingUtils.LayerHint.Vector
    )
    if layer is not None and project is not None and project.mapLayer(layer.id()):
        return None
    return Path(value).absolute()


class Inputs:
    """Layers are copied into `folder`. `copies` has their names, and `originals` their files.

    `files` are those that the command reads as they are. `sources` tells each parameter's layer.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        folder: Path,
    ) -> None:
        self.algorithm, self.parameters = algorithm, parameters
        self.context, self.feedback, self.folder = context, feedback, folder
        self.copies: dict[Path, str] = {}
        self.files: list[Path] = []
        self.sources: dict[str, str] = {}
        self.caption: Caption | None = None  # of the map that a tool draws from
        self.originals: list[Path | None] = []

    def features(self, option: Option) -> Path:
        value = self.parameters[option.name]
        if file := direct_file(option, value, self.context):
            self.sources[option.name] = str(file)
            return self._as_it_is(file)
        source = self.algorithm.parameterAsSource(self.parameters, option.name, self.context)
        if source is None:
            raise Failure(self.algorithm.invalidSourceError(self.parameters, option.name))
        in_part = isinstance(value, QgsProcessingFeatureSourceDefinition)
        whole = {option.name: value.source if in_part else value}
        layer = self.algorithm.parameterAsVectorLayer(whole, option.name, self.context)
        if layer is not None:
            self.sources[option.name] = layer.source()
        file = exporting.file_of(layer)
        if file and not in_part and exporting.is_untouched_text(layer):
            return self._as_it_is(file)
        self.originals.append(file)
        if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
            path = self._place(option, source.sourceName(), ".csv")
            exporting.write_table(source, layer, path, self.feedback)
        else:
            path = self._place(option, source.sourceName(), ".fgb")
            exporting.write_features(source, path, self.context, self.feedback)
        return path

    def raster(self, option: Option) -> Path:
        layer = self.algorithm.parameterAsRasterLayer(self.parameters, option.name, self.context)
        if layer is None:
            raise Failure(self.algorithm.invalidRasterError(self.parameters, option.name))
        self.sources[option.name] = layer.source()
        if option.name == "RASTER":
            self.caption = caption_of(layer)
        if exporting.is_plain_raster(layer):
            return self._as_it_is(Path(layer.source()).absolute())
        self.originals.append(exporting.file_of(layer))
        path = self._place(option, layer.name(), ".tif")
        exporting.write_raster(layer, path, self.context)
        return path

    def protect(self, output: Path) -> None:
        """A command guards its inputs, but knows neither copies nor those of other commands."""
        for original in filter(None, [*self.originals, *self.files]):
            if output.exists() and output.samefile(original):
                raise Failure(f"{output} would overwrite an input. Give the output another name.")

    def _as_it_is(self, file: Path) -> Path:
        self.files.append(file)
        return file

    def _place(self, option: Option, name: str, suffix: str) -> Path:
        # The file is named after the layer, since a lone gauge takes its id from its file.
        stem = re.sub(r"[^\w-]+", "_", name)[:40] or "layer"
        path = self.folder / option.name.lower() / f"{stem}{suffix}"
        path.parent.mkdir()
        self.copies[path] = name or option.title
        return path
