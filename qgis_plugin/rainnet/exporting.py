"""Layers as QGIS shows them, written to files that the library can read."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProviderRegistry,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterNuller,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from .runtime import Cancelled, Failure


def file_of(layer: QgsMapLayer | None) -> Path | None:
    """The file that a layer comes from, if there is one."""
    if layer is None:
        return None
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = Path(parts.get("path") or "")
    return path.absolute() if path.is_file() else None


def is_untouched_text(layer: QgsVectorLayer) -> bool:
    """Whether this is a text file that was dropped on QGIS, and shows no more or less than it."""
    return (
        layer.providerType() == "ogr"
        and layer.storageType() == "CSV"
        and Path(layer.source().split("|")[0]).is_file()
        and not (layer.isSpatial() or layer.subsetString() or layer.isModified())
        and layer.fields().names() == layer.dataProvider().fields().names()
    )


def write_features(
    source: QgsProcessingFeatureSource,
    path: Path,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> None:
    """As FlatGeobuf. A GeoPackage would add a column of keys, and a CRS where there is none."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "FlatGeobuf", "UTF-8"
    options.layerOptions = ["SPATIAL_INDEX=NO"]  # an index would reorder the features
    shape = QgsWkbTypes.Type.Unknown
    writer = QgsVectorFileWriter.create(
        str(path), source.fields(), shape, source.sourceCrs(), context.transformContext(), options
    )
    shapeless = 0
    try:
        for feature in _features(source, feedback):
            geometry = feature.geometry()
            if geometry.isEmpty():
                shapeless += 1
                continue
            geometry.convertToStraightSegment()
            geometry.get().dropZValue()
            geometry.get().dropMValue()
            feature.setGeometry(geometry)
            if writer.hasError() or not writer.addFeature(feature):
                raise Failure(
                    f"The layer “{source.sourceName()}” could not be copied for the library: "
                    f"{writer.errorMessage()}"
                )
    finally:
        del writer  # which closes the file
    if shapeless:
        feedback.pushWarning(
            f"Features of “{source.sourceName()}” that have no geometry were left out: {shapeless}."
        )


def write_table(
    source: QgsProcessingFeatureSource,
    layer: QgsVectorLayer | None,
    path: Path,
    feedback: QgsProcessingFeedback,
) -> None:
    """As CSV, in which NULL is an empty cell."""
    names = source.fields().names()
    heading = _mistaken_heading(layer)
    if heading is not None:
        names[: len(heading.attributes())] = map(_cell, heading.attributes())
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(names)
        for feature in _features(source, feedback):
            if heading is None or feature.id() != heading.id():
                table.writerow(map(_cell, feature.attributes()))


def is_plain_raster(layer: QgsRasterLayer) -> bool:
    """Whether its file says all: no CRS and no code for no data was set in QGIS."""
    provider = layer.dataProvider()
    return (
        layer.providerType() == "gdal"
        and Path(layer.source()).is_file()
        and layer.crs() == provider.crs()
        and not provider.userNoDataValues(1)
    )


def write_raster(layer: QgsRasterLayer, path: Path, context: QgsProcessingContext) -> None:
    if not layer.width() or not layer.height():
        raise Failure(
            f"The layer “{layer.name()}” has no cells of its own, as with a web map. Give a raster "
            "of values, or export the part that you need as a GeoTIFF."
        )
    pipe, nuller = QgsRasterPipe(), QgsRasterNuller()
    pipe.set(layer.dataProvider().clone())
    nuller.setNoData(1, layer.dataProvider().userNoDataValues(1))
    pipe.insert(1, nuller)
    fault = QgsRasterFileWriter(str(path)).writeRaster(
        pipe, layer.width(), layer.height(), layer.extent(), layer.crs(), context.transformContext()
    )
    if fault != QgsRasterFileWriter.WriterError.NoError:
        raise Failure(
            f"The layer “{layer.name()}” could not be copied for the library. Export it as a "
            "GeoTIFF, and give that."
        )


def _features(
    source: QgsProcessingFeatureSource, feedback: QgsProcessingFeedback
) -> Iterator[QgsFeature]:
    # The library repairs outlines that are not valid, and says so.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    empty = True
    for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
        if feedback.isCanceled():
            raise Cancelled
        empty = False
        yield feature
    if empty:
        raise Failure(
            f"The layer “{source.sourceName()}” gives no features. Check its selection and filter."
        )


def _mistaken_heading(layer: QgsVectorLayer | None) -> QgsFeature | None:
    """GDAL takes a heading that holds numbers, such as gauge ids, for the first row of data."""
    if layer is None or layer.providerType() != "ogr":
        return None
    names = layer.dataProvider().fields().names()
    if not all(re.fullmatch(r"field_?\d+", name, re.IGNORECASE) for name in names):
        return None
    unfiltered = QgsVectorLayer(layer.source().split("|subset=")[0], "", "ogr")
    return next(unfiltered.getFeatures(), None)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if isinstance(value, (int, str)):
        return value
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate)
    return ""  # NULL
