"""An option of the catalogue as a Processing parameter."""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorDestination,
)

from .catalogue.kinds import Kind, Option

_Source = QgsProcessing.SourceType
_Flag = QgsProcessingParameterDefinition.Flag
_Number = QgsProcessingParameterNumber.Type

_READINGS = "csv tsv txt dat xls xlsx ods nc parquet gpkg dly pcp zip gz"


class _Readings(QgsProcessingParameterFeatureSource):
    """Its file dialog also offers the files that only the library reads."""

    def createFileFilter(self) -> str:
        patterns = " ".join(f"*.{end}" for end in f"{_READINGS} {_READINGS.upper()}".split())
        everything, _, layers = super().createFileFilter().partition(";;")
        return f"{everything};;Rain gauge readings ({patterns});;{layers}"

    def clone(self) -> _Readings:  # the dialog's widget asks a copy
        return _Readings(self)


_CLASSES = {
    Kind.READINGS: (_Readings, {"types": [_Source.TypeVector]}),
    Kind.TABLE: (QgsProcessingParameterFeatureSource, {"types": [_Source.TypeVector]}),
    Kind.POINTS: (QgsProcessingParameterFeatureSource, {"types": [_Source.TypeVectorPoint]}),
    Kind.POLYGONS: (QgsProcessingParameterFeatureSource, {"types": [_Source.TypeVectorPolygon]}),
    Kind.RASTER: (QgsProcessingParameterRasterLayer, {}),
    Kind.FILE: (QgsProcessingParameterFile, {}),
    Kind.FOLDER: (
        QgsProcessingParameterFile,
        {"behavior": QgsProcessingParameterFile.Behavior.Folder},
    ),
    Kind.FIELD: (QgsProcessingParameterField, {}),
    Kind.TEXT: (QgsProcessingParameterString, {}),
    # Names and not positions, so that saved models outlive a change to the list.
    Kind.CHOICE: (QgsProcessingParameterEnum, {"usesStaticStrings": True}),
    Kind.INTEGER: (QgsProcessingParameterNumber, {"type": _Number.Integer}),
    Kind.NUMBER: (QgsProcessingParameterNumber, {"type": _Number.Double}),
    Kind.FLAG: (QgsProcessingParameterBoolean, {}),
    Kind.CRS: (QgsProcessingParameterCrs, {}),
    Kind.EXTENT: (QgsProcessingParameterExtent, {}),
    Kind.NEW_RASTER: (QgsProcessingParameterRasterDestination, {}),
    Kind.NEW_LAYER: (QgsProcessingParameterVectorDestination, {}),
    Kind.NEW_TABLE: (QgsProcessingParameterVectorDestination, {"type": _Source.TypeVector}),
    Kind.NEW_FILE: (QgsProcessingParameterFileDestination, {}),
    Kind.NEW_FOLDER: (QgsProcessingParameterFolderDestination, {}),
}


def parameter_of(option: Option) -> QgsProcessingParameterDefinition:
    make, keywords = _CLASSES[option.kind]
    parameter = make(
        option.name,
        option.title,
        defaultValue=option.default,
        optional=not option.required and option.default is None,
        **keywords,
        **_particulars(option),
    )
    parameter.setHelp(option.help)
    if option.advanced:
        parameter.setFlags(parameter.flags() | _Flag.FlagAdvanced)
    if option.kind is Kind.NUMBER:
        parameter.setMetadata({"widget_wrapper": {"decimals": 3}})
    elif option.kind is not Kind.FIELD and (option.choices or option.parent or option.sheets_of):
        parameter.setMetadata({"widget_wrapper": {"class": f"{__package__}.desktop.lists.Listed"}})
    return parameter


def _particulars(option: Option) -> dict[str, object]:
    if option.kind is Kind.CHOICE:
        return {"options": list(option.choices)}
    if option.kind is Kind.FIELD:
        return {"parentLayerParameterName": option.parent}
    if option.suffix:
        kinds = (f"{suffix.upper()} files (*.{suffix})" for suffix in option.suffix.split())
        return {"fileFilter": ";;".join(kinds)}
    if option.kind is Kind.FILE:
        return {"fileFilter": "All files (*)"}  # QGIS's own *.* refuses a name without a dot
    if option.kind in (Kind.INTEGER, Kind.NUMBER):
        return {"minValue": option.least}
    if option.kind.is_output:
        return {"createByDefault": option.required}
    return {}
