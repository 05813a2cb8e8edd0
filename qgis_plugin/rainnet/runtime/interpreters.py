"""Finding a Python that the library can be installed for."""

from __future__ import annotations

import json
import os
import platform
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from . import Cancelled, Failure, child

# The library takes no earlier one, and some of its packages have no wheels for a later one.
VERSION = "3.14"
_PROBE_SECONDS = 20
_PROBE = """
import json, os, platform, sys, sysconfig
for folder in sys.argv[1:]:
    getattr(os, "add_dll_directory", str)(folder)
lacks = []
for module in ("venv", "ensurepip", "ssl", "sqlite3"):
    try:
        __import__(module)
    except ImportError:
        lacks.append(module)
facts = {"version": "%d.%d" % sys.version_info[:2], "wide": sys.maxsize > 2**32, "lacks": lacks}
facts.update(build=sysconfig.get_platform(), machine=platform.machine())
print(json.dumps(facts))
"""
_ON_WINDOWS = (
    ("LOCALAPPDATA", "Programs/Python/Python3*/python.exe"),
    ("PROGRAMFILES", "Python3*/python.exe"),
    ("LOCALAPPDATA", "Python/pythoncore-3*/python.exe"),
    ("APPDATA", "uv/python/cpython-3*/python.exe"),
    ("USERPROFILE", "mini*3/python.exe"),
    ("USERPROFILE", "anaconda3/python.exe"),
)
_ON_MACOS = (
    "Library/Frameworks/Python.framework/Versions/3*/bin/python3",
    "opt/homebrew/bin/python3*",
    "usr/local/bin/python3*",
    "opt/local/bin/python3*",
)
_AT_HOME = (
    ".local/share/uv/python/cpython-3*/bin/python3",
    ".pyenv/versions/3*/bin/python3",
    "mini*3/bin/python3",
    "anaconda3/bin/python3",
)
_GET_ONE = {
    "win32": "(64-bit, for x64) from python.org, which needs no administrator",
    "darwin": "from python.org or Homebrew",
}
_GET_ONE_ON_LINUX = f"from conda, or with its venv module (python{VERSION}-venv on Ubuntu)"
_DARWIN_OF_MACOS_14 = 23


@dataclass(frozen=True)
class Host:
    """The facts about a machine that tell where its Pythons are. `prefix` is QGIS's own."""

    platform: str
    prefix: Path
    variables: Mapping[str, str]
    root: Path = Path("/")
    machine: str = "x86_64"
    darwin: int = 0  # the release of a Mac's kernel

    @classmethod
    def here(cls) -> Host:
        system = platform.uname()
        machine, darwin = system.machine, 0
        if sys.platform == "darwin":
            # A QGIS for Intel is told that the Mac is one too. The kernel's own name is true.
            machine = "arm64" if "ARM64" in system.version else machine
            darwin = int(system.release.partition(".")[0])
        return cls(sys.platform, Path(sys.prefix), dict(os.environ), Path("/"), machine, darwin)

    def check(self) -> None:
        """Refuse a computer for which no Python has all the wheels."""
        if self.platform == "darwin" and (
            self.machine != "arm64" or self.darwin < _DARWIN_OF_MACOS_14
        ):
            raise Failure(
                "On a Mac the library needs Apple silicon and macOS 14 or later. Some of the "
                "packages that it uses are not built for other Macs."
            )


@dataclass(frozen=True)
class Interpreter:
    """`libraries` is a folder of DLLs that it needs and would not find by itself."""

    path: Path
    libraries: Path | None = None

    @classmethod
    def at(cls, path: Path) -> Interpreter:
        # OSGeo4W keeps Python in <root>/apps/Python3x, and the DLLs of ssl and sqlite3 apart.
        apps = path.parent.parent
        libraries = apps.parent / "bin"
        return cls(path, libraries if apps.name.lower() == "apps" and libraries.is_dir() else None)


def candidates(host: Host) -> list[Interpreter]:
    """The files that may be a suitable Python, the likeliest first."""
    paths = _on_windows(host) if host.platform == "win32" else _on_unix(host)
    distinct: dict[Path, Path] = {}
    for path in paths:
        # Unlike Path.is_file, this does not raise for a folder that may not be read.
        is_file = os.path.isfile(path)  # noqa: PTH113
        if is_file and re.fullmatch(r"python(\.exe|3(\.\d+)?)", path.name):
            distinct.setdefault(Path(os.path.realpath(path)), path)
    return [Interpreter.at(path) for real, path in distinct.items() if not _is_unfit(real, host)]


def choose(
    found: Iterable[Interpreter], host: Host, cancelled: Callable[[], bool], *, for_uv: bool = False
) -> Interpreter:
    """The first that proves suitable when it is run. uv needs neither venv nor pip in it."""
    refusals = []
    for interpreter in found:
        try:
            _probe(interpreter, host, cancelled, for_uv)
            return interpreter
        except Cancelled:
            raise
        except Failure as refusal:
            refusals.append(str(refusal))
    advice = (
        f"No suitable Python was found. Install Python {VERSION} "
        f"{_GET_ONE.get(host.platform, _GET_ONE_ON_LINUX)}, and run the set-up again. If you have "
        "one in an unusual place, name it under the set-up's advanced parameters."
    )
    raise Failure("\n".join([advice, *refusals]))


def _on_windows(host: Host) -> Iterator[Path]:
    yield host.prefix / "python.exe"
    for variable, pattern in _ON_WINDOWS:
        yield from _matches(host.variables.get(variable), pattern)
    for folder in filter(None, host.variables.get("PATH", "").split(";")):
        yield Path(folder) / "python.exe"


def _on_unix(host: Host) -> Iterator[Path]:
    if host.platform == "darwin":
        for pattern in _ON_MACOS:
            yield from _matches(host.root, pattern)
    for folder in (str(host.prefix / "bin"), *host.variables.get("PATH", "").split(":")):
        yield from _matches(folder, "python3*")
    for pattern in _AT_HOME:
        yield from _matches(host.variables.get("HOME"), pattern)


def _matches(folder: Path | str | None, pattern: str) -> list[Path]:
    """The newest first, as far as the names tell."""
    try:
        paths = list(Path(folder).glob(pattern)) if folder else []
    except OSError:
        return []
    return sorted(paths, key=lambda p: [int(n) for n in re.findall(r"\d+", str(p))], reverse=True)


def _is_unfit(path: Path, host: Host) -> bool:
    if host.platform == "win32":
        # The copy in OSGeo4W's bin runs only with PYTHONHOME set.
        return path.parent.name.lower() == "bin" and (path.parent.parent / "apps").is_dir()
    if host.platform == "darwin":
        # An application's Python refuses compiled wheels, and Apple's offers to install Xcode.
        in_application = any(folder.suffix == ".app" for folder in path.parents)
        return in_application or path.parent == host.root / "usr" / "bin"
    return False


def _probe(
    interpreter: Interpreter, host: Host, cancelled: Callable[[], bool], for_uv: bool
) -> None:
    """An interpreter that is not suitable raises a Failure that gives the reason."""
    path = interpreter.path
    said: list[str] = []
    deadline = time.monotonic() + _PROBE_SECONDS
    try:
        child.run(
            [path, "-c", _PROBE, *filter(None, [interpreter.libraries])],
            on_output=said.append,
            on_error=lambda line: None,
            cancelled=lambda: cancelled() or time.monotonic() > deadline,
        )
        facts = json.loads(said[-1])
        version = facts["version"]
    except Cancelled:
        if cancelled():
            raise
        raise Failure(f"{path} did not answer.") from None
    except (IndexError, KeyError, TypeError, ValueError):
        raise Failure(f"{path} does not run as Python.") from None
    if version != VERSION:
        raise Failure(f"{path} is Python {version}.")
    if not facts["wide"]:
        raise Failure(f"{path} is a 32-bit Python.")
    if facts["build"] == "win-arm64":
        raise Failure(
            f"{path} is for ARM, which some packages lack. Windows also runs one for x64."
        )
    if host.platform == "darwin" and facts["machine"] != "arm64":
        raise Failure(f"{path} runs as a Python for Intel, which Numba is not built for.")
    if lacks := [name for name in facts["lacks"] if not (for_uv and name in ("venv", "ensurepip"))]:
        raise Failure(f"{path} lacks {', '.join(lacks)}.")
