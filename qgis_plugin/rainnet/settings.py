"""What QGIS knows of the library's Python: where it is, whether it is ready, and the proxy."""

from __future__ import annotations

import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from qgis.core import QgsApplication, QgsAuthMethodConfig, QgsSettings

from .runtime import Failure
from .runtime.command import SET_UP
from .runtime.environment import Environment, Wheel

VARIABLE = "RAINNET_PYTHON"
SETTING = "rainnet/python"


class NotReady(Failure):
    """The set-up is needed. `action` is the word for the button that starts it."""

    def __init__(self, fact: str, action: str) -> None:
        super().__init__(f"{fact} Run {SET_UP}.")
        self.fact, self.action = fact, action


@dataclass(frozen=True)
class Library:
    """`named_by` says where the user named this Python, and is empty for the plugin's own."""

    python: Path
    named_by: str = ""

    @property
    def remedy(self) -> str:
        if not self.named_by:
            return f"To build it anew, run {SET_UP}."
        unset = f"remove {VARIABLE} and " if VARIABLE in self.named_by else ""
        return (
            f"{self.named_by} names that Python. Install {Wheel.bundled().path} in it with pip, "
            f"or {unset}run {SET_UP}."
        )


def home() -> Path:
    """The environments' folder. It lies outside the plugin's, which an upgrade deletes."""
    profile = Path(QgsApplication.qgisSettingsDirPath()).absolute()
    if os.name == "nt" and os.environ.get("LOCALAPPDATA"):
        # A profile roams between machines, and its path is long.
        return Path(os.environ["LOCALAPPDATA"], "rainnet", profile.parts[-3], profile.name)
    return profile / "rainnet"


def library() -> Library:
    """The Python that the tools run."""
    if os.environ.get(VARIABLE):
        return Library(interpreter_path(os.environ[VARIABLE]), f"The variable {VARIABLE}")
    if named := QgsSettings().value(SETTING, "", type=str):
        return Library(interpreter_path(named), f"The setting {SETTING}")
    environment, wheel = Environment.current(home()), Wheel.bundled()
    if environment is None:
        raise NotReady(
            "The library is not set up yet. It is a download of a few minutes.", "Set up"
        )
    if environment.identity != wheel.identity:
        raise outdated(environment.identity.split(" ")[0])
    if not environment.python.exists():
        raise NotReady("The Python that the library was set up with is gone.", "Repair")
    return Library(environment.python)


def outdated(installed: str) -> NotReady:
    wanted = Wheel.bundled().version
    has = "another build" if installed == wanted else f"version {installed}"
    return NotReady(f"The library needs an update from {has} to the plugin's {wanted}.", "Update")


def interpreter_path(named: str) -> Path:
    """The interpreter, from its path, its name on PATH or its environment's folder."""
    path = Path(shutil.which(named) or named.strip('" ')).expanduser().absolute()
    inside = (path / name for name in ("bin/python", "Scripts/python.exe", "python.exe"))
    return next((python for python in inside if python.is_file()), path)


def proxy_variables() -> dict[str, str]:
    """QGIS's proxy, for pip. Other users could read a password on a command line."""
    settings = QgsSettings()
    kind, host, port, user, password, stored = (
        settings.value(f"proxy/{key}", "", type=str)
        for key in ("proxyType", "proxyHost", "proxyPort", "proxyUser", "proxyPassword", "authcfg")
    )
    # Without these, pip finds the system's proxy by itself.
    if not (settings.value("proxy/proxyEnabled", False, type=bool) and host and "Http" in kind):
        return {}
    if stored:
        login = QgsAuthMethodConfig()
        QgsApplication.authManager().loadAuthenticationConfig(stored, login, True)
        user, password = login.config("username"), login.config("password")
    credentials = f"{quote(user, safe='')}:{quote(password, safe='')}@" if user else ""
    address = f"http://{credentials}{host.split('://')[-1]}{f':{port}' if port else ''}"
    names = ("HTTPS_PROXY", "HTTP_PROXY")
    # Python prefers the lower-case names, where case counts.
    return dict.fromkeys(names if os.name == "nt" else (*names, *map(str.lower, names)), address)
