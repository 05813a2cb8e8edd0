"""uv, which installs faster than pip and can fetch a Python: finding it, or else downloading it."""

from __future__ import annotations

import configparser
import hashlib
import html
import io
import os
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urldefrag, urljoin

from . import Failure, child, interpreters
from .interpreters import Host

VERSION = "0.14.1"  # the one that the set-up was tested with
_METADATA = Path(__file__).parents[1] / "metadata.txt"  # build.py notes pip's default index there
_PIP_FILES = (  # later ones overrule earlier ones
    ("PROGRAMDATA", "pip/pip.ini"),
    ("", "etc/pip.conf"),
    ("", "etc/xdg/pip/pip.conf"),
    ("HOME", ".pip/pip.conf"),
    ("HOME", ".config/pip/pip.conf"),
    ("HOME", "Library/Application Support/pip/pip.conf"),
    ("APPDATA", "pip/pip.ini"),
)


def find(host: Host, home: Path, cancelled: Callable[[], bool]) -> Path | None:
    """A QGIS that was started from an icon may lack the user's PATH."""
    user = host.variables.get("HOME") or host.variables.get("USERPROFILE")
    path = host.variables.get("PATH", "").split(";" if host.platform == "win32" else ":")
    folders = [home / f"uv-{VERSION}", *map(Path, filter(None, path))]
    folders += [Path(user, ".local/bin")] if user else []
    programs = (folder / _name(host) for folder in (*folders, host.root / "opt/homebrew/bin"))
    return next((p for p in programs if os.access(p, os.X_OK) and _is_recent(p, cancelled)), None)


def download(host: Host, home: Path, fetch: Callable[[str], bytes]) -> Path:
    """From its makers' wheel on the package index, which takes no Python to unpack."""
    page = f"{package_index(host).rstrip('/')}/uv/"
    links = re.findall(r"""href=["']([^"']+)""", fetch(page).decode(errors="replace"))
    wanted = rf"(^|/)uv-{re.escape(VERSION)}-py3-none-{_wheel_platform(host)}[^/]*\.whl#sha256="
    link = next((link for link in map(html.unescape, links) if re.search(wanted, link)), None)
    if link is None:
        raise Failure(f"The package index has no uv {VERSION} for this system.")
    address, digest = urldefrag(urljoin(page, link))
    content = fetch(address)
    if digest != f"sha256={hashlib.sha256(content).hexdigest()}":
        raise Failure("The download of uv is damaged.")
    program = home / f"uv-{VERSION}" / _name(host)
    program.parent.mkdir(parents=True, exist_ok=True)
    draft = program.with_name("partial")
    with zipfile.ZipFile(io.BytesIO(content)) as wheel:
        draft.write_bytes(wheel.read(f"uv-{VERSION}.data/scripts/{program.name}"))
    draft.chmod(0o755)
    return draft.replace(program)


def package_index(host: Host) -> str:
    """The one in the user's settings for pip, or else pip's default."""
    metadata = configparser.ConfigParser()
    metadata.read(_METADATA, encoding="utf-8")
    index = _of_pip(host).get("index-url") or metadata.get("general", "packageIndex", fallback="")
    if not index:
        raise Failure("No package index is known to get uv from. Name one in PIP_INDEX_URL.")
    return index


def variables(host: Host) -> dict[str, str]:
    """uv reads none of pip's settings, in which a company may have named its own index."""
    pip = _of_pip(host)
    wanted = {
        "UV_DEFAULT_INDEX": pip.get("index-url"),
        "SSL_CERT_FILE": pip.get("cert"),
        "UV_SYSTEM_CERTS": "1",
        "UV_NO_PROGRESS": "1",
    }
    return {name: value for name, value in wanted.items() if value and name not in host.variables}


def python_to_fetch(host: Host) -> str:
    """In uv's words. On Windows it is for Intel, since some packages have no wheels for ARM."""
    builds = {"win32": "-windows-x86_64-none", "darwin": "-macos-aarch64-none"}
    return f"cpython-{interpreters.VERSION}{builds.get(host.platform, '')}"


def _is_recent(program: Path, cancelled: Callable[[], bool]) -> bool:
    """An old uv knows neither the Python that is needed nor all the options that it is given."""
    said: list[str] = []
    child.run([program, "--version"], on_output=said.append, on_error=str, cancelled=cancelled)
    found, wanted = (re.findall(r"\d+", text)[:2] for text in ("".join(said), VERSION))
    return list(map(int, found)) >= list(map(int, wanted))


def _name(host: Host) -> str:
    return "uv.exe" if host.platform == "win32" else "uv"


def _wheel_platform(host: Host) -> str:
    if host.platform == "win32":
        return "win_amd64"
    return (
        rf"{'macosx' if host.platform == 'darwin' else 'manylinux'}[\d_]+{re.escape(host.machine)}"
    )


def _of_pip(host: Host) -> dict[str, str]:
    folders = {**host.variables, "": host.root}
    files = [Path(folders[variable], name) for variable, name in _PIP_FILES if variable in folders]
    files += filter(None, [host.variables.get("PIP_CONFIG_FILE")])
    parser = configparser.ConfigParser(interpolation=None)
    try:
        parser.read(files, encoding="utf-8")
    except (configparser.Error, UnicodeError) as error:
        raise Failure(f"pip's settings cannot be read: {error}") from None
    found = {}
    for section in filter(parser.has_section, ("global", "install")):
        found.update((key.replace("_", "-"), value) for key, value in parser.items(section))
    named = {
        key: host.variables.get(f"PIP_{key.upper().replace('-', '_')}")
        for key in ("index-url", "cert")
    }
    return {**found, **{key: value for key, value in named.items() if value}}
