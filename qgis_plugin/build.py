"""Build the plugin's zip, with the library's wheel inside: python qgis_plugin/build.py -o X.zip"""

from __future__ import annotations

import argparse
import configparser
import importlib.util
import io
import os
import re
import shutil
import subprocess  # nosec B404
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCE = ROOT / "qgis_plugin" / "rainnet"
SITE_LIMIT_BYTES = 25_000_000
# The plugin site asks for these. The project has none yet, so whoever publishes gives them.
CONTACTS = {
    "email": "The maintainer's address.",
    "repository": "The address of the source code.",
    "tracker": "The address of the bug tracker.",
    "homepage": "The address of the manual.",
}
METADATA = {
    "name": "Rainnet",
    "description": "Rainfall maps, catchment means with error bars, and rain gauge network design",
    "about": (
        "Maps rainfall from gauge readings by kriging, gives each catchment's mean with its "
        "error, ranks the gauges and proposes new sites, all from the Processing toolbox. The "
        "work is done by the rainnet-geo library, which comes with the plugin. A one-time set-up "
        "installs it in a Python environment of its own. That needs no Python of yours, but a "
        "network connection and about 1.5 GB of disk, and leaves QGIS's own Python as it is. "
        "The code is under the MIT licence, and the sample data under the GPL, version 2 or later."
    ),
    "author": "The rainnet-geo contributors",
    "qgisMinimumVersion": "3.22",
    "qgisMaximumVersion": "4.99",
    "supportsQt6": "True",  # for the Qt 6 builds of QGIS 3
    "hasProcessingProvider": "yes",
    "icon": "icon.svg",
    "license": "MIT AND GPL-2.0-or-later",
    "tags": "rainfall,precipitation,hydrology,kriging,interpolation,rain gauge,catchment",
}


def build(output: Path, contacts: dict[str, str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        wheel = _build_wheel(Path(folder))
        members = {
            **{path.relative_to(SOURCE).as_posix(): path.read_bytes() for path in _sources()},
            "LICENSE": (ROOT / "LICENSE").read_bytes(),
            "LICENSE-sample.txt": (ROOT / "sample_data" / "LICENSE.txt").read_bytes(),
            "metadata.txt": _metadata(wheel.name.split("-")[1], contacts),
            f"wheel/{wheel.name}": wheel.read_bytes(),
        }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in sorted(members.items()):
            entry = zipfile.ZipInfo(f"{SOURCE.name}/{name}")  # undated, so that builds repeat
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    if len(packed.getvalue()) > SITE_LIMIT_BYTES:
        sys.exit("The zip would be larger than the plugin site's limit of 25 MB.")
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_bytes(packed.getvalue())


def _sources() -> list[Path]:
    return [*SOURCE.rglob("*.py"), SOURCE / "icon.svg", SOURCE / ".bandit"]


def _build_wheel(folder: Path) -> Path:
    """With whichever builder this Python has. The first needs no network."""
    if importlib.util.find_spec("hatchling"):
        command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(folder)]
    elif importlib.util.find_spec("pip"):
        command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", str(folder), "."]
    elif uv := shutil.which("uv"):
        command = [uv, "build", "--wheel", "-o", str(folder)]
    else:
        sys.exit("Building the library's wheel needs pip, hatchling or uv. Install one of them.")
    built = subprocess.run(command, cwd=ROOT, capture_output=True, check=False)  # nosec B603
    if built.returncode:
        log = (built.stdout + built.stderr).decode(errors="replace")
        sys.exit(f"{log}\nThe library's wheel could not be built.")
    return next(folder.glob("*.whl"))


def _default_index() -> str:
    """pip's, free of this computer's settings. The set-up gets uv there if it finds no other."""
    command = [sys.executable, "-m", "pip", "--isolated", "download", "--help"]
    unset = {**os.environ, "PIP_CONFIG_FILE": os.devnull, "COLUMNS": "500"}
    said = subprocess.run(command, env=unset, capture_output=True, text=True)  # nosec B603
    if found := re.search(r"--index-url.*?\(default\s+(https://[^\s)]+)", said.stdout, re.S):
        return found[1]
    print("Without pip here, the set-up will get uv only from an index that its user has set.")
    return ""


def _metadata(version: str, contacts: dict[str, str]) -> bytes:
    parser = configparser.ConfigParser()
    parser.optionxform = str  # type: ignore[assignment,method-assign]
    fields = {**METADATA, "version": version, "packageIndex": _default_index(), **contacts}
    parser["general"] = {key: value.replace("%", "%%") for key, value in fields.items()}
    text = io.StringIO()
    parser.write(text, space_around_delimiters=False)
    return text.getvalue().encode()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("rainnet.zip"), help="The zip.")
    for name, meaning in CONTACTS.items():
        parser.add_argument(f"--{name}", default="", help=meaning)
    given = parser.parse_args()
    if given.output.suffix.lower() != ".zip":
        parser.error("the output's name must end in .zip")
    contacts = {name: getattr(given, name) for name in CONTACTS}
    try:
        build(given.output, contacts)
    except OSError as error:
        sys.exit(f"{given.output} could not be built: {error}")
    print(
        f"Wrote {given.output}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP."
    )
    if absent := [f"--{name}" for name, value in contacts.items() if not value]:
        print(f"To publish it on the plugin site, also give {', '.join(absent)}.")


if __name__ == "__main__":
    main()
