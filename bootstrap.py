"""Set up rainnet-geo in .venv, beside this file, and run the demo or the tests, or build the site.

python3 bootstrap.py demo [options of rainnet demo]
python3 bootstrap.py test [options of pytest]
python3 bootstrap.py docs
python3 bootstrap.py lint
python3 bootstrap.py wheels
python3 bootstrap.py oldest [options of pytest]
"""

import hashlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
SCRIPTS = HOME / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
EXTRAS = {"demo": "", "test": "[test]", "docs": "[docs]", "lint": "[test,lint]", "oldest": ""}
# Each system at its oldest, by uv's name for it, with the version of macOS where it is a Mac.
SYSTEMS = {
    "Windows x64": ("x86_64-pc-windows-msvc", ""),
    "Linux x64": ("x86_64-manylinux_2_28", ""),
    "Linux on ARM": ("aarch64-manylinux_2_28", ""),
    "Apple silicon": ("aarch64-apple-darwin", "14.0"),
    "Intel Mac or Rosetta": ("x86_64-apple-darwin", "12.0"),
}
UNSUPPORTED = {("Intel Mac or Rosetta", "3.14")}  # Numba has stopped building for Intel Macs


def succeeds(*command: object) -> bool:
    try:
        return subprocess.run(list(map(str, command)), capture_output=True).returncode == 0
    except OSError:
        return False


def pip() -> list[str]:
    """Make the environment if need be, and give the pip command that installs into it."""
    if not succeeds(PYTHON, "-c", ""):
        if (HOME / "pyvenv.cfg").exists():  # its Python has gone
            shutil.rmtree(HOME)
        venv.create(HOME, symlinks=os.name != "nt")
    if succeeds(PYTHON, "-m", "pip", "--version") or succeeds(PYTHON, "-m", "ensurepip"):
        return [str(PYTHON), "-m", "pip"]
    if importlib.util.find_spec("pip"):
        return [sys.executable, "-m", "pip", "--python", str(PYTHON)]
    sys.exit("This Python came without pip. On Debian or Ubuntu: sudo apt install python3-venv")


def install(extras: str) -> None:
    """Once for each set of extras, and again when the dependencies or the folder change."""
    wanted = (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT) + extras.encode()
    stamp = HOME / f"installed-{hashlib.sha256(wanted).hexdigest()[:16]}"
    if stamp.exists() and succeeds(PYTHON, "-c", ""):
        return
    print(f"Installing into {HOME}. The first time takes a minute or two.", flush=True)
    # An older release with a wheel is better than the newest, which would have to be compiled.
    command = [*pip(), "install", "--quiet", "--disable-pip-version-check", "--prefer-binary"]
    if subprocess.call([*command, "-e", f".{extras}"], cwd=ROOT):
        sys.exit("The installation failed; see pip's message above. It needs a network connection.")
    stamp.touch()


def uv() -> Path:
    subprocess.check_call([*pip(), "install", "--quiet", "--disable-pip-version-check", "uv"])
    return SCRIPTS / "uv"


def check_wheels() -> int:
    """Resolve the dependencies from wheels alone, for each system and each Python that we list."""
    pythons = re.findall(r"Python :: (3\.\d+)", (ROOT / "pyproject.toml").read_text("utf-8"))
    resolve = [str(uv()), "pip", "compile", "pyproject.toml", "--quiet"]
    resolve += ["--extra=dask", "--extra=dss"]
    resolve += ["--only-binary=:all:", "--prerelease=disallow"]
    resolve += [f"--python={PYTHON}", "--no-python-downloads"]
    failed = not pythons
    for system, (platform, macos) in SYSTEMS.items():
        for python in (python for python in pythons if (system, python) not in UNSUPPORTED):
            status = subprocess.call(
                [*resolve, f"--python-platform={platform}", f"--python-version={python}"],
                cwd=ROOT,
                env={**os.environ, "MACOSX_DEPLOYMENT_TARGET": macos},
                stdout=subprocess.DEVNULL,
            )
            print(f"{system}, Python {python}: {'FAILED' if status else 'wheels'}", flush=True)
            failed |= bool(status)
    return int(failed)


def oldest_python() -> Path:
    """An environment inside .venv, with the lowest versions that pyproject.toml allows."""
    python = HOME / "oldest" / PYTHON.relative_to(HOME)
    venv.create(HOME / "oldest", symlinks=os.name != "nt")
    lowest = ["--python", str(python), "--resolution", "lowest-direct", "-e", ".[test]"]
    subprocess.check_call([uv(), "pip", "install", "--quiet", *lowest], cwd=ROOT)
    return python


def build_site() -> int:
    """Any warning, such as a broken link or a page that the README does not list, is a failure."""
    site = ROOT / "build" / "site"
    shutil.rmtree(site, ignore_errors=True)
    sphinx = ["sphinx", "-q", "-W", "-E", "-c", "docs", "-d", "build/doctrees", ".", str(site)]
    for step in (["docs.make_reference"], sphinx):
        if status := subprocess.call([PYTHON, "-m", *step], cwd=ROOT):
            return status
    print(f"Open {site / 'index.html'}")
    return 0


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036  (this file is what an older Python meets first)
        sys.exit("rainnet-geo needs Python 3.11 or later.")
    if words == ["wheels"]:
        return check_wheels()
    if not words or words[0] not in EXTRAS:
        sys.exit(__doc__)
    job, *options = words
    install(EXTRAS[job])
    if job == "demo":
        return subprocess.call([PYTHON, "-m", "rainnet_geo", "demo", *options])
    if job == "docs":
        return build_site()
    if job in ("test", "oldest"):
        python = PYTHON if job == "test" else oldest_python()
        spread = ["--numprocesses", "auto", "--maxprocesses", "4", "--dist", "loadfile"]
        spread.append("--no-loadscope-reorder")
        return subprocess.call([python, "-m", "pytest", *spread, *options], cwd=ROOT)
    checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])
    return max(subprocess.call([SCRIPTS / tool, *rest], cwd=ROOT) for tool, *rest in checks)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
