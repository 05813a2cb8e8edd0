"""The tool that installs the library."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsSettings,
)
from qgis.PyQt.QtCore import QLockFile

from . import settings
from .base import Algorithm, Responsive
from .catalogue.kinds import START, Kind, Option, Tool, advanced
from .runtime import Failure, interpreters
from .runtime.command import Broken, Feedback, try_library
from .runtime.environment import Wheel
from .runtime.install import install

SET_UP = Tool(
    "setup",
    "Set up Rainnet",
    START,
    (
        "Installs the library that does the work, in a Python environment of its own. QGIS's own "
        "Python stays as it is.",
        "Press <b>Run</b>. It takes a few minutes, a network connection and about 1.5 GB of disk.",
        "Run it again to update or to repair the environment.",
    ),
    advanced(
        Option(
            "BASE",
            Kind.FILE,
            "Python to build the environment from",
            "Python 3.11 or later. If not set, one is looked for.",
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
            python = _built(base, responsive)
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


def _built(base: str, feedback: Feedback) -> Path:
    wheel, home, host = Wheel.bundled(), settings.home(), interpreters.Host.here()
    feedback.setProgressText("Looking for Python")
    if base:
        found = [interpreters.Interpreter.at(settings.interpreter_path(base))]
    else:
        found = interpreters.candidates(host)
    interpreter = interpreters.choose(found, host, feedback.isCanceled)
    home.mkdir(parents=True, exist_ok=True)
    lock = QLockFile(str(home / "setup.lock"))
    lock.setStaleLockTime(0)  # stale only once its process has ended
    if not lock.tryLock(0):
        raise Failure(f"Another set-up is at work in {home}, or you may not write there.")
    try:
        return install(interpreter, wheel, home, feedback, settings.proxy_variables()).python
    finally:
        lock.unlock()
