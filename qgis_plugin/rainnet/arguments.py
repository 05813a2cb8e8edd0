"""A tool's parameters as a command line, and the command's messages in the dialog's terms."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)
from qgis.PyQt.QtCore import QVariant

from .catalogue.kinds import Kind, Option, Tool
from .catalogue.shared import MODEL_FILES
from .catalogue.tools import TOOLS
from .inputs import Inputs
from .layers.folders import lasting_folder
from .layers.results import load_instead
from .runtime import Failure

_LAYERS = (Kind.READINGS, Kind.TABLE, Kind.POINTS, Kind.POLYGONS)
_OF_THE_ORIGINAL_FILE = ("SHEET", "ENCODING", "SEPARATOR")
# An option as the library's messages name it: "name_field=, --name-field" or "--name-field".
_MENTION = re.compile(r"(?<![\w/\\-])(?:\w+=, )?(--[a-z][a-z-]*|RAIN)(?![\w/\\]|\.\w)")
# A command, perhaps after its function: "place_gauges or `rainnet place`".
_COMMAND = re.compile(r"(?:\w+_\w+ or )?`rainnet (\w+)`")
_TOOL_TITLES = {tool.name: f"“{tool.title}”" for tool in TOOLS}


def is_given(value: object) -> bool:
    if isinstance(value, QgsProcessingOutputLayerDefinition):  # a batch makes one of an empty cell
        return value.sink.staticValue() != ""
    if isinstance(value, QVariant):
        return not value.isNull()
    return bool(value.strip()) if isinstance(value, str) else value is not None


def is_temporary(value: object) -> bool:
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink.staticValue()
    return isinstance(value, str) and (value == "TEMPORARY_OUTPUT" or value.startswith("memory:"))


def _in_format(path: Path, tool: Tool, values: dict) -> Path:
    """The name of an unnamed output, where the parameters rule its usual format out."""
    if "FORMAT" in values:
        return path.with_name(MODEL_FILES[values["FORMAT"]])
    on_grid = "CATCHMENTS" not in values or values.keys() & {"RESOLUTION", "BOUNDS", "LIKE"}
    if "AT" in values or (tool.name == "ensemble" and not on_grid):
        return path.with_suffix(".csv")
    return path


def chosen(option: Option, value: object) -> str:
    """A choice by name or by position. QGIS would quietly take the default for a wrong one."""
    for place, choice in enumerate(option.choices):
        if str(value).strip() in (choice, str(place)):
            return choice
    raise Failure(f"“{option.title}” has no '{value}'. Choose {', '.join(option.choices)}.")


class Arguments:
    """`given` has the parameters that were set, and `values` the options that they come to.

    `outputs` has the path of each output that was asked for.
    """

    def __init__(self, tool: Tool, inputs: Inputs) -> None:
        self.tool, self.inputs = tool, inputs
        self._titles = {option.flag: option.title for option in tool.options}
        self._titles["RAIN"] = self._titles.get("--rain", "RAIN")
        self.given: dict[str, Any] = {}
        values = self.values = {}
        for option in tool.options:
            given = is_given(inputs.parameters.get(option.name))
            value = self._value(option) if given else option.default
            if is_given(value) and value != option.default:
                self.given[option.name] = value
            if value if option.kind is Kind.FLAG else option.name in self.given:
                values[option.name] = value
        self.opens_all = "LOAD" in values
        self._settle_outputs(values)
        self.outputs: dict[str, Path] = {
            option.name: values[option.name]
            for option in tool.options
            if option.kind.is_output and option.name in values
        }
        for output in self.outputs.values():
            inputs.protect(output)
        self._fall_back(values)
        self.readings = self._readings(values)
        if "EVENTS" in values:
            if "TOTAL" in values:
                raise Failure("Add the rainfall up over a period or over storms, but not both.")
            values["TOTAL"] = values["EVENTS"]
        if values.get("LOCAL"):
            values.setdefault("CRS", "local")

    def words(self, tool: Tool, **changes: Any) -> list[str]:
        """The command line of this tool, or of another that takes some of its parameters.

        A change to None leaves the parameter out.
        """
        values = {k: v for k, v in {**self.values, **changes}.items() if v is not None}
        words = [
            tool.name,
            *map(str, [values.pop("RASTER")] if "RASTER" in values else self.readings),
        ]
        for option in tool.options:
            if option.name in values and not option.plugin_only:
                words += _words(option, values[option.name])
        return words

    def reword(self, message: str) -> str:
        """Name layers, parameters and tools in place of copies, options and commands."""
        for path, name in self.inputs.copies.items():
            for mention in (str(path.resolve()), str(path), path.name):
                message = message.replace(mention, f"“{name}”")
        for path in self.inputs.files:
            message = message.replace(str(path), path.name)
        titles = self._titles

        def title(mention: re.Match) -> str:
            return f"“{titles[mention[1]]}”" if mention[1] in titles else mention[0]

        message = _COMMAND.sub(lambda mention: _TOOL_TITLES.get(mention[1], mention[0]), message)
        return _MENTION.sub(title, message)

    def _value(self, option: Option) -> Any:
        algorithm, kind = self.inputs.algorithm, option.kind
        asked = (self.inputs.parameters, option.name, self.inputs.context)
        given = self.inputs.parameters[option.name]
        if kind in _LAYERS:
            return self.inputs.features(option)
        if kind is Kind.RASTER:
            return self.inputs.raster(option)
        if kind in (Kind.FILE, Kind.FOLDER):
            return Path(algorithm.parameterAsFile(*asked)).absolute()
        if kind in (Kind.NEW_FILE, Kind.NEW_FOLDER):
            return Path(algorithm.parameterAsFileOutput(*asked)).absolute()
        if kind.is_output:
            return algorithm.parameterAsOutputLayer(*asked)
        if kind is Kind.CHOICE:
            is_computed = isinstance(given, QgsProperty)
            return chosen(option, algorithm.parameterAsString(*asked) if is_computed else given)
        if kind is Kind.CRS:
            crs = _crs_text(algorithm.parameterAsCrs(*asked))
            return crs or (given if isinstance(given, str) else None)
        if kind is Kind.EXTENT:
            box, crs = algorithm.parameterAsExtent(*asked), algorithm.parameterAsExtentCrs(*asked)
            return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum(), _crs_text(crs)
        read = {
            Kind.INTEGER: algorithm.parameterAsInt,
            Kind.NUMBER: algorithm.parameterAsDouble,
            Kind.FLAG: algorithm.parameterAsBoolean,
        }
        value = read.get(kind, algorithm.parameterAsString)(*asked)
        return {str(place): name for place, name in enumerate(option.positions)}.get(value, value)

    def _settle_outputs(self, values: dict) -> None:
        """Make paths of the destinations."""
        if "OUTPUT" not in values:
            raise Failure("Name the output, or give TEMPORARY_OUTPUT.")
        context = self.inputs.context
        for option in self.tool.options:
            if not (option.kind.is_output and option.name in values):
                continue
            destination = str(values[option.name])
            path = Path(destination).absolute()
            if is_temporary(self.inputs.parameters[option.name]):
                path = self._temporary(option, destination)
                path = _in_format(path, self.tool, values)
            values[option.name] = path
            if str(path) != destination:
                load_instead(context, destination, str(path))

    def _temporary(self, option: Option, destination: str) -> Path:
        """What opens as a layer must outlast QGIS, or a saved project would lose it."""
        context, path = self.inputs.context, Path(destination)
        if destination.startswith("memory:"):
            definition = self.inputs.algorithm.parameterDefinition(option.name)
            path = Path(definition.generateTemporaryDestination())
        opens = self.opens_all or context.willLoadLayerOnCompletion(destination)
        if not opens or context.project() is None:
            return path.absolute()
        folder = lasting_folder(self.tool.name, context.project())
        stem = self.tool.name if option.name == "OUTPUT" else option.name.lower()
        return folder if option.kind is Kind.NEW_FOLDER else folder / f"{stem}{path.suffix}"

    def _fall_back(self, values: dict) -> None:
        fallback = self.tool.fallback
        if fallback and not values.keys() & {fallback.name, *fallback.unless}:
            values[fallback.name] = fallback.value
            title = self.inputs.algorithm.parameterDefinition(fallback.name).description()
            self.inputs.feedback.pushInfo(f"“{title}” is not set, so it is {fallback.value}.")

    def _readings(self, values: dict) -> list[Path]:
        """Take RAIN out of the values. For one event, the gauges' layer is the readings."""
        readings = [values.pop(name) for name in ("RAIN", "RAIN_FOLDER") if name in values]
        if "FIELD" in values:
            if readings or "GAUGES" not in values:
                raise Failure(
                    "A rainfall field is for one event, and goes with the rain gauges alone. "
                    "Clear either the readings or the field."
                )
            values["VALUE_COLUMN"] = values["FIELD"]
            values.setdefault("LAYOUT", "event")  # even if the gauges have a field of dates
        if not readings and (self.tool.needs_readings or "VALUE_COLUMN" in values):
            if "GAUGES" not in values:
                raise Failure("Choose the rain gauges, with their readings or a rainfall field.")
            readings = [values.pop("GAUGES")]
            self._titles["--value-column"] = self._titles.get("--field", "--value-column")
        if readings and all(path in self.inputs.copies for path in readings):
            for name in _OF_THE_ORIGINAL_FILE:
                values.pop(name, None)
        if values.get("GAUGES") in self.inputs.copies:
            values.pop("GAUGE_SHEET", None)
        return readings


def _words(option: Option, value: Any) -> list[str]:
    """Values are joined to their options, since one may begin with a dash."""
    if option.kind is Kind.FLAG:
        return [option.flag]
    if option.kind is Kind.EXTENT:
        *edges, crs = value
        return [option.flag, *map(repr, edges), *([f"{option.flag}-crs={crs}"] if crs else [])]
    return [f"{option.flag}={value}"]


def _crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    if crs.authid().startswith(("EPSG:", "ESRI:")):
        return crs.authid()
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED) if crs.isValid() else ""
