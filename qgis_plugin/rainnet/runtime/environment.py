"""The virtual environments that the set-up has built, and the wheel that they come from."""

from __future__ import annotations

import hashlib
import os
import secrets
import shutil
from dataclasses import dataclass
from pathlib import Path

from . import PLUGIN_FOLDER, Failure

_MARKER = "rainnet-ready.txt"
_PATTERN = "env-" + "[0-9a-f]" * 6


@dataclass(frozen=True)
class Wheel:
    path: Path

    @classmethod
    def bundled(cls) -> Wheel:
        for path in PLUGIN_FOLDER.glob("wheel/rainnet_geo-*.whl"):
            return cls(path)
        raise Failure(
            "This copy of the plugin lacks the library's wheel. Install the plugin from the zip "
            "that qgis_plugin/build.py makes."
        )

    @property
    def version(self) -> str:
        return self.path.name.split("-")[1]

    @property
    def identity(self) -> str:
        """This tells apart even two builds that have one version number."""
        return f"{self.version} {hashlib.sha256(self.path.read_bytes()).hexdigest()}"


@dataclass(frozen=True)
class Environment:
    """Each has a folder of its own, so the old one serves until the new one is complete."""

    folder: Path

    @classmethod
    def new(cls, home: Path) -> Environment:
        return cls(home / f"env-{secrets.token_hex(3)}")

    @classmethod
    def all_in(cls, home: Path) -> list[Environment]:
        return [cls(folder) for folder in home.glob(_PATTERN)]

    @classmethod
    def current(cls, home: Path) -> Environment | None:
        markers = home.glob(f"{_PATTERN}/{_MARKER}")
        newest = max(markers, key=lambda marker: marker.stat().st_mtime, default=None)
        return None if newest is None else cls(newest.parent)

    @property
    def python(self) -> Path:
        return self.folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

    @property
    def identity(self) -> str:
        """That of the wheel that was installed."""
        return (self.folder / _MARKER).read_text(encoding="utf-8", errors="replace").strip()

    def mark_complete(self, wheel: Wheel) -> None:
        (self.folder / _MARKER).write_text(wheel.identity, encoding="utf-8")

    def remove(self) -> None:
        # The marker goes first: Windows keeps files that are in use.
        (self.folder / _MARKER).unlink(missing_ok=True)
        shutil.rmtree(self.folder, ignore_errors=True)
