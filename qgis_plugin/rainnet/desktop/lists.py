"""Drop-down lists for a dialog: choices in plain words, a layer's fields, a workbook's sheets."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterDefinition,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
)
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper, QgsGui, QgsProcessingGui
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QObject, QTimeZone
from qgis.PyQt.QtWidgets import QComboBox, QWidget

from ..arguments import is_given
from ..catalogue.kinds import Kind
from ..catalogue.shared import FIELD, HOW_TO_READ

_Wrapper = QgsAbstractProcessingParameterWidgetWrapper
_MOST_FIELDS = 200  # a table with more has a column for each gauge, and none to choose
# QGIS gives a widget a second Python object, which spoils the first. Yet Qt still calls that one,
# and would crash if Python let go of it.
_alive: dict[int, QComboBox] = {}


class Listed(_Wrapper):
    """Processing makes this for a parameter whose metadata names it. Text may also be typed."""

    def __new__(
        cls, parameter: QgsProcessingParameterDefinition, dialog: QWidget, *place: int
    ) -> Any:
        if type(dialog).__name__ != "ModelerParametersDialog":
            return super().__new__(cls)
        # Only its own widget lets a model take the value from an input or an expression.
        return QgsGui.processingGuiRegistry().createModelerParameterWidget(
            dialog.model, dialog.childId, parameter, dialog.context
        )

    def __init__(
        self, parameter: QgsProcessingParameterDefinition, dialog: QWidget, *place: int
    ) -> None:
        kinds = QgsProcessingGui.WidgetType
        super().__init__(
            parameter, kinds.Batch if "Batch" in type(dialog).__name__ else kinds.Standard
        )
        options = parameter.algorithm().tool.options
        self.option = next(option for option in options if option.name == parameter.name())
        self.source: _Wrapper | None = None
        self.filled_from: object = ()  # which no source is

    @property
    def box(self) -> QComboBox:
        return self.wrappedWidget()

    def createWidget(self) -> QWidget:
        box = QComboBox()
        box.setEditable(self.option.kind is Kind.TEXT)
        box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        box.setToolTip(self.parameterDefinition().toolTip())
        self._fill(box, [])
        box.currentTextChanged.connect(self._changed)
        box.installEventFilter(self)
        _alive[id(box)] = box
        box.destroyed.connect(partial(_alive.pop, id(box)))
        return box

    def setWidgetValue(self, value: object, context: QgsProcessingContext | None) -> None:
        text = str(value) if is_given(value) else ""
        place = self.box.findData(text)
        if place < 0 and self.option.kind is Kind.CHOICE and text.isdigit():
            place = int(text) + (self.option.default is None)  # after the empty entry
        self.box.setCurrentIndex(place)
        if place < 0:
            self.box.setEditText(text)

    def widgetValue(self) -> str | None:
        place = self.box.findText(self.box.currentText())
        return (self.box.currentText() if place < 0 else self.box.itemData(place)) or None

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The list is filled as the user turns to it, so that no file is opened in vain."""
        if event.type() in (QEvent.Type.FocusIn, QEvent.Type.MouseButtonPress):
            source = "" if self.source is None else _plain_value(self.source)
            if source != self.filled_from:
                self.filled_from, value = source, self.widgetValue()
                self._fill(self.box, self._found(source))
                self.setWidgetValue(value, None)
        return False

    def postInitialize(self, wrappers: list[_Wrapper]) -> None:
        super().postInitialize(wrappers)
        named = {wrapper.parameterDefinition().name(): wrapper for wrapper in wrappers}
        self.source = named.get(self.option.parent or self.option.sheets_of)
        if self.option.name == HOW_TO_READ[0].name:  # one of the dialog's lists does it for all
            for name in named.keys() & {"RAIN", "GAUGES"}:
                named[name].widgetValueHasChanged.connect(partial(_forget_how_to_read, named))

    def _changed(self, text: str) -> None:
        self.widgetValueHasChanged.emit(self)

    def _fill(self, box: QComboBox, found: list[str]) -> None:
        choices = self.option.choices
        entries = {"": ""} if self.option.default is None else {}
        entries.update(choices if isinstance(choices, dict) else zip(choices, choices))
        entries.update((name, name) for name in found if name not in entries)
        box.clear()
        for name, words in entries.items():
            box.addItem(words, name)

    def _found(self, source: object) -> list[str]:
        if self.option.name == "TIMEZONE":
            zones = (bytes(zone).decode() for zone in QTimeZone.availableTimeZoneIds())
            return [zone for zone in zones if "/" in zone and not zone.startswith("Etc")]
        if not (isinstance(source, str) and source):
            return []
        layer = QgsProject.instance().mapLayer(source)
        if self.option.sheets_of:
            return _sheets(source) if layer is None else []
        fields = (QgsVectorLayer(source, "", "ogr") if layer is None else layer).fields()
        return fields.names()[:_MOST_FIELDS]


def _sheets(path: str) -> list[str]:
    """A workbook's sheets, a GeoPackage's layers, or a NetCDF file's variables."""
    registry = QgsProviderRegistry.instance()
    is_grid = path.lower().endswith((".nc", ".nc4"))
    parts = registry.providerMetadata("gdal" if is_grid else "ogr").querySublayers(path)
    if is_grid:
        return [part.uri().rpartition(":")[2] for part in parts if part.uri().startswith("NETCDF:")]
    return [part.name() for part in parts]


def _forget_how_to_read(named: dict[str, _Wrapper], changed: _Wrapper) -> None:
    """What was remembered of the last readings, such as their unit, must not pass to others."""
    if any(sip.isdeleted(each) or each.wrappedWidget() is None for each in named.values()):
        return  # the dialog is closing
    rain = named.get("RAIN")
    readings = rain if rain is not None and is_given(rain.parameterValue()) else changed
    if _is_as_remembered(readings):
        return
    for option in (FIELD, *HOW_TO_READ):
        if option.name in named and _is_as_remembered(named[option.name]):
            named[option.name].setParameterValue(option.default, QgsProcessingContext())


def _is_as_remembered(wrapper: _Wrapper) -> bool:
    remembered = wrapper.parameterDefinition().guiDefaultValueOverride()
    return is_given(remembered) and _plain_value(wrapper) == remembered


def _plain_value(wrapper: _Wrapper) -> object:
    """A layer's id or a file's path, and a CRS by its code."""
    value = wrapper.parameterValue()
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        return value.source.staticValue()
    return value.authid() if isinstance(value, QgsCoordinateReferenceSystem) else value
