"""The tool that installs the library."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsBlockingNetworkRequest,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsSettings,
)
from qgis.PyQt.QtCore import QLockFile, QUrl
from qgis.PyQt.QtNetwork import QNetworkRequest

from . import settings
from .base import Algorithm, Responsive
from .catalogue.kinds import START, Kind, Option, Tool, advanced
from .runtime import Cancelled, Failure
from .runtime.command import Broken, Feedback, try_library
from .runtime.environment import Wheel
from .runtime.install import Installer
from .runtime.interpreters import VERSION, Host, Interpreter

SET_UP = Tool(
    "setup",
    "Set up Rainnet",
    START,
    (
        "Installs the library that does the work, in a Python environment of its own. QGIS's own "
        f"Python stays as it is. If the computer has no Python {VERSION}, one is downloaded.",
        "Press <b>Run</b>. It takes a few minutes, a network connection and about 1.5 GB of disk.",
        "Run it again to update or to repair the environment.",
    ),
    advanced(
        Option(
            "BASE",
            Kind.FILE,
            "Python to build the environment from",
            f"Python {VERSION}. If not set, one is looked for, or else downloaded.",
        ),
        Option(
            "EXISTING",
            Kind.FILE,
            "Or use this Python, which already has rainnet-geo",
            "Nothing is installed, and the choice is remembered until the next set-up.",
        ),
    ),
)


class SetUp(Algorithm):
    def initAlgorithm(self, configuration: dict | None = None) -> None:
        super().initAlgorithm(configuration)
        self.addOutput(QgsProcessingOutputFile("PYTHON", "The Python that has the library"))

    def work(
        self, parameters: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict:
        base, existing = (
            self.parameterAsFile(parameters, n, context) for n in ("BASE", "EXISTING")
        )
        if base and existing:
            raise Failure("Name a Python to build from, or one to use as it is, but not both.")
        responsive = Responsive(feedback)
        if os.environ.get(settings.VARIABLE):
            feedback.pushWarning(f"{settings.VARIABLE} is set, so that Python is used as it is.")
            python = _proven(settings.library(), responsive)
        elif existing:
            library = settings.Library(settings.interpreter_path(existing), "The set-up")
            python = _proven(library, responsive)
            QgsSettings().setValue(settings.SETTING, str(python))
        else:
            python = _built(base, feedback)
            QgsSettings().remove(settings.SETTING)
        feedback.setProgress(100)
        feedback.pushInfo("Rainnet is ready. To try it: Plugins > Rainnet > Load the sample.")
        return {"PYTHON": str(python)}


def _proven(library: settings.Library, feedback: Feedback) -> Path:
    try:
        found, wanted = try_library(library.python, feedback), Wheel.bundled().version
    except Broken as broken:
        raise Failure(f"{broken} {library.remedy}") from None
    if found != wanted:
        raise Failure(
            f"The plugin is version {wanted}, but {library.python} has version {found} of the "
            f"library. {library.remedy}"
        )
    return library.python


def _built(base: str, feedback: QgsProcessingFeedback) -> Path:
    wheel, home = Wheel.bundled(), settings.home()
    python = Interpreter.at(settings.interpreter_path(base)) if base else None
    fetch = partial(_fetch, feedback)
    installer = Installer(
        Host.here(), home, Responsive(feedback), settings.proxy_variables(), fetch
    )
    home.mkdir(parents=True, exist_ok=True)
    lock = QLockFile(str(home / "setup.lock"))
    lock.setStaleLockTime(0)  # stale only once its process has ended
    if not lock.tryLock(0):
        raise Failure(f"Another set-up is at work in {home}, or you may not write there.")
    try:
        return installer.install(wheel, python).python
    except Cancelled:
        raise
    except Failure as failure:
        raise Failure(f"The set-up failed, and changed nothing. {failure}") from None
    finally:
        lock.unlock()


def _fetch(feedback: QgsProcessingFeedback, address: str) -> bytes:
    """Through QGIS, which knows the proxy and the certificates to trust."""
    request, url = QgsBlockingNetworkRequest(), QUrl(address)
    fault = request.get(QNetworkRequest(url), True, feedback)
    if feedback.isCanceled():
        raise Cancelled
    if fault != QgsBlockingNetworkRequest.ErrorCode.NoError:
        reason = request.errorMessage().replace(url.userInfo() + "@", "")
        raise Failure(f"uv could not be downloaded from {url.host()}: {reason}")
    return bytes(request.reply().content())
