"""The Processing provider."""

from __future__ import annotations

from qgis import core
from qgis.core import QgsProcessingContext, QgsProcessingDestinationParameter, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .base import icon
from .catalogue.tools import TOOLS
from .commands import Command
from .sample import SAMPLE, Sample
from .setup import SET_UP, SetUp
from .storm import STORM, Storm

_RASTER_FORMATS = {"GTiff": "tif", "netCDF": "nc", "XYZ": "csv"}  # by GDAL's names


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "rainnet"

    def name(self) -> str:
        return "Rainnet"

    def icon(self) -> QIcon:
        return icon()

    def loadAlgorithms(self) -> None:
        for algorithm in (SetUp(SET_UP), Sample(SAMPLE), Storm(STORM), *map(Command, TOOLS)):
            self.addAlgorithm(algorithm)

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(_RASTER_FORMATS.values())

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list:
        """QGIS 4 asks for this instead: at first as tuples, and later in a class of its own."""
        pair = getattr(core, "QgsProcessingFormatExtensionPair", lambda *both: both)
        return [pair(*both) for both in _RASTER_FORMATS.items()]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg", "csv"]

    def isSupportedOutputValue(
        self,
        value: object,
        parameter: QgsProcessingDestinationParameter,
        context: QgsProcessingContext,
    ) -> tuple[bool, str]:
        """The command judges an output that may also be a flood model's file or folder."""
        algorithm = parameter.algorithm()
        if algorithm is not None and algorithm.parameterDefinition("FORMAT") is not None:
            return True, ""
        return super().isSupportedOutputValue(value, parameter, context)

    def supportedOutputTableExtensions(self) -> list[str]:
        return ["csv"]

    def defaultRasterFileExtension(self) -> str:
        return "tif"

    def defaultVectorFileExtension(self, hasGeometry: bool = True) -> str:
        return "gpkg" if hasGeometry else "csv"
