"""Set up rainnet-geo in .venv, beside this file, and run the demo or the tests, or build the site.

python3 bootstrap.py demo [options of rainnet demo]
python3 bootstrap.py test [options of pytest]
python3 bootstrap.py docs
python3 bootstrap.py lint
python3 bootstrap.py wheels
"""

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VERSION = (ROOT / ".python-version").read_text("utf-8").strip()
HOME = ROOT / ".venv"
SCRIPTS = HOME / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
EXTRAS = {"demo": "", "test": "[test]", "docs": "[docs]", "lint": "[test,lint]"}
# Each system at its oldest, by uv's name for it, with the version of macOS where it is a Mac.
SYSTEMS = {
    "Windows x64": ("x86_64-pc-windows-msvc", ""),
    "Linux x64": ("x86_64-manylinux_2_28", ""),
    "Linux on ARM": ("aarch64-manylinux_2_28", ""),
    "Apple silicon": ("aarch64-apple-darwin", "14.0"),
}


def succeeds(*command: object) -> bool:
    try:
        return subprocess.run(list(map(str, command)), capture_output=True).returncode == 0
    except OSError:
        return False


def is_wanted(*python: object) -> bool:
    """Whether a command is the Python that .python-version names."""
    return succeeds(*python, "-c", f"import sys; assert sys.version.startswith('{VERSION}.')")


def pip_for(python: Path) -> list[str]:
    """The pip command that installs into the environment of `python`."""
    if succeeds(python, "-m", "pip", "--version") or succeeds(python, "-m", "ensurepip"):
        return [str(python), "-m", "pip"]
    if importlib.util.find_spec("pip"):
        return [sys.executable, "-m", "pip", "--python", str(python)]
    sys.exit("This Python came without pip. On Debian or Ubuntu: sudo apt install python3-venv")


def make_environment() -> None:
    """From a Python of that version on this computer, or else from one that uv fetches."""
    if is_wanted(PYTHON):
        return
    if (HOME / "pyvenv.cfg").exists():  # its Python has gone, or is another
        shutil.rmtree(HOME)
    for python in ([sys.executable], [f"python{VERSION}"], ["py", f"-{VERSION}"]):
        if is_wanted(*python):
            subprocess.check_call([*python, "-m", "venv", "--without-pip", str(HOME)])
            return
    print(f"Fetching Python {VERSION}, the latest that all the libraries support.", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, symlinks=os.name != "nt")
        fetch = [uv(Path(folder) / PYTHON.relative_to(HOME)), "venv", "--python", VERSION, HOME]
        if subprocess.call(list(map(str, fetch))):
            sys.exit(f"Install Python {VERSION} from python.org, and run this again.")


def install(extras: str) -> None:
    """Once for each set of extras, and again when the dependencies or the folder change."""
    wanted = (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT) + extras.encode()
    stamp = HOME / f"installed-{hashlib.sha256(wanted).hexdigest()[:16]}"
    if stamp.exists() and is_wanted(PYTHON):
        return
    print(f"Installing into {HOME}. The first time takes a minute or two.", flush=True)
    make_environment()
    # An older release with a wheel is better than the newest, which would have to be compiled.
    command = [*pip_for(PYTHON), "install", "-q", "--disable-pip-version-check", "--prefer-binary"]
    if subprocess.call([*command, "-e", f".{extras}"], cwd=ROOT):
        sys.exit("The installation failed; see pip's message above. It needs a network connection.")
    stamp.touch()


def uv(python: Path) -> Path:
    """Install uv beside an environment's Python."""
    subprocess.check_call([*pip_for(python), "install", "-q", "--disable-pip-version-check", "uv"])
    return python.with_name("uv")


def check_wheels() -> int:
    """Resolve the dependencies from wheels alone, for each system."""
    make_environment()
    resolve = [str(uv(PYTHON)), "pip", "compile", "pyproject.toml", "--quiet"]
    resolve += ["--extra=dask", "--extra=dss", "--only-binary=:all:", "--prerelease=disallow"]
    failed = False
    for system, (platform, macos) in SYSTEMS.items():
        status = subprocess.call(
            [*resolve, f"--python={PYTHON}", f"--python-platform={platform}"],
            cwd=ROOT,
            env={**os.environ, "MACOSX_DEPLOYMENT_TARGET": macos},
            stdout=subprocess.DEVNULL,
        )
        print(f"{system}, Python {VERSION}: {'FAILED' if status else 'wheels'}", flush=True)
        failed |= bool(status)
    return int(failed)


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
    if job == "test":
        spread = ["--numprocesses", "auto", "--maxprocesses", "4", "--dist", "loadfile"]
        spread.append("--no-loadscope-reorder")
        return subprocess.call([PYTHON, "-m", "pytest", *spread, *options], cwd=ROOT)
    checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])
    return max(subprocess.call([SCRIPTS / tool, *rest], cwd=ROOT) for tool, *rest in checks)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
