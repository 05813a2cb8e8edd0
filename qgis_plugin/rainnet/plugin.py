"""What QGIS loads: the provider and, in the desktop, a menu and the offer to set up."""

from __future__ import annotations

import atexit
from functools import partial

from qgis import processing
from qgis.core import Qgis, QgsApplication, QgsProject
from qgis.gui import QgisInterface, QgsMessageBarItem
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QDialog, QMenu, QPushButton

from . import settings
from .base import icon
from .catalogue.tools import TOOLS
from .desktop.messages import show_report
from .desktop.series import SeriesTool
from .layers import folders, temporal
from .provider import Provider
from .relay import relay
from .runtime import Failure
from .runtime.command import Report
from .sample import SAMPLE
from .setup import SET_UP
from .storm import STORM


class Plugin:
    def __init__(self, iface: QgisInterface) -> None:
        self.iface = iface  # None in qgis_process, which calls only initProcessing
        self.provider: Provider | None = None
        self.menu: QMenu | None = None
        self.notice: QgsMessageBarItem | None = None
        self.dialogs: list[QDialog] = []
        self.series: SeriesTool | None = None
        self.was_playing = False

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            # These stay after an unload, since the layers do.
            QgsProject.instance().projectSaved.connect(folders.keep_those_in_use)
            QgsApplication.instance().aboutToQuit.connect(folders.remove_the_rest)
            atexit.register(folders.remove_the_rest)

    def initGui(self) -> None:
        self.initProcessing()
        self.menu = self.iface.pluginMenu().addMenu(icon(), "Rainnet")
        group = SET_UP.group
        for tool in (SET_UP, SAMPLE, STORM, *TOOLS):
            if tool.group != group:
                self.menu.addSeparator()
            group = tool.group
            self.menu.addAction(f"{tool.title}…", partial(self.open, tool.name))
        self.menu.addSeparator()
        self._add_series_tool()
        for signal, slot in self._connections():
            signal.connect(slot)
        self._offer_set_up()

    def unload(self) -> None:
        if self.menu is not None:
            for signal, slot in self._connections():
                signal.disconnect(slot)
            self.iface.mapCanvas().unsetMapTool(self.series)
            self.iface.removeToolBarIcon(self.series.action())
            self.iface.removeDockWidget(self.series.panel)
            self.series.panel.deleteLater()
            self.iface.pluginMenu().removeAction(self.menu.menuAction())
            self.menu.deleteLater()
            self._withdraw_notice()
        if self.provider is not None and not sip.isdeleted(self.provider):
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = self.menu = self.series = None

    def open(self, name: str, *, start: bool = False) -> None:
        """Show a tool's dialog, and with `start` run it, and close it if all goes well."""
        if not hasattr(processing, "createAlgorithmDialog"):
            self._notify("Turn on Processing, under Plugins > Manage and Install Plugins.")
            return
        dialog = processing.createAlgorithmDialog(f"rainnet:{name}")
        self.dialogs = [*(other for other in self.dialogs if not sip.isdeleted(other)), dialog]
        if name == SET_UP.name:
            dialog.algorithmFinished.connect(self._after_set_up)
        dialog.show()
        if start:
            dialog.algorithmFinished.connect(partial(_close_after_success, dialog))
            dialog.runButton().click()

    def _connections(self) -> list[tuple]:
        return [
            (self.iface.mapCanvas().temporalRangeChanged, self._show_step),
            (relay.reported, self._show_report),
            (relay.not_ready, self._offer),
        ]

    def _add_series_tool(self) -> None:
        self.series = SeriesTool(self.iface)
        action = self.menu.addAction(icon(), "Click a catchment or gauge for its series")
        action.setCheckable(True)
        action.triggered.connect(lambda: self.iface.mapCanvas().setMapTool(self.series))
        self.series.setAction(action)
        self.iface.addToolBarIcon(action)

    def _show_report(self, title: str, report: Report) -> None:
        show_report(self.iface.messageBar(), title, report)

    def _offer(self, need: settings.NotReady) -> None:
        self._notify(need.fact, need.action, SET_UP.name)

    def _offer_set_up(self) -> None:
        try:
            settings.library()
        except settings.NotReady as need:
            self._offer(need)
        except Failure as failure:
            self._notify(str(failure))

    def _after_set_up(self, successful: bool, results: dict) -> None:
        if successful:
            self._notify("The set-up is done.", SAMPLE.title, SAMPLE.name)
        else:
            self._offer_set_up()

    def _notify(self, text: str, action: str = "", tool_name: str = "") -> None:
        """A message that stays, with a button that runs a tool."""
        self._withdraw_notice()
        bar = self.iface.messageBar()
        self.notice = bar.createMessage("Rainnet", text)
        if action:
            button = QPushButton(action)
            button.clicked.connect(partial(self._accept, tool_name))
            self.notice.layout().addWidget(button)
        bar.pushWidget(self.notice, Qgis.MessageLevel.Info, 0)

    def _accept(self, tool_name: str, checked: bool = False) -> None:
        self._withdraw_notice()
        self.open(tool_name, start=True)

    def _withdraw_notice(self) -> None:
        if self.notice is not None and not sip.isdeleted(self.notice):
            self.iface.messageBar().popWidget(self.notice)
        self.notice = None

    def _show_step(self) -> None:
        project, playing = QgsProject.instance(), temporal.is_playing()
        temporal.show_step(project, self.iface.mapCanvas().temporalRange())
        if playing != self.was_playing:
            self.was_playing = playing
            temporal.swap_steps_and_whole(project.layerTreeRoot(), playing)


def _close_after_success(dialog: QDialog, successful: bool, results: dict) -> None:
    if successful:
        QTimer.singleShot(0, dialog.close)  # not at once: the dialog is still finishing
