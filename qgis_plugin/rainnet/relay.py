"""Tools run in threads of their own. This takes their news to the thread of the window."""

from __future__ import annotations

from qgis.PyQt.QtCore import QCoreApplication, QObject, QThread, pyqtSignal


class _Relay(QObject):
    call = pyqtSignal(object)  # a function to call there
    reported = pyqtSignal(str, object)  # a tool's title, and its Report
    not_ready = pyqtSignal(object)  # a NotReady

    def __init__(self) -> None:
        super().__init__()
        self.call.connect(self._call)

    def _call(self, function: object) -> None:
        function()


relay = _Relay()


def in_window_thread() -> bool:
    application = QCoreApplication.instance()
    return application is not None and QThread.currentThread() == application.thread()
