"""Lasting folders for outputs that were given no name. QGIS empties its own when it closes."""

from __future__ import annotations

import os
import secrets
import shutil
import time
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsApplication, QgsProject

_RESULTS = "rainnet-results"
_unsaved: set[Path] = set()


def lasting_folder(tool_name: str, project: QgsProject) -> Path:
    """Beside the project's file, or in the profile while it has none."""
    home = project.absolutePath()
    if not (home and os.access(home, os.W_OK)):
        home = QgsApplication.qgisSettingsDirPath()
    name = f"{tool_name}-{time.strftime('%Y%m%d-%H%M')}-{secrets.token_hex(3)}"
    folder = Path(home, _RESULTS, name).absolute()
    folder.mkdir(parents=True)
    _unsaved.add(folder)
    return folder


def keep_those_in_use() -> None:
    """For when the project has been saved."""
    sources = " ".join(layer.source() for layer in QgsProject.instance().mapLayers().values())
    _unsaved.difference_update([folder for folder in list(_unsaved) if folder.name in sources])


def remove_the_rest() -> None:
    """For when QGIS closes. What no saved project uses was temporary after all."""
    while _unsaved:
        folder = _unsaved.pop()
        shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            folder.parent.rmdir()
