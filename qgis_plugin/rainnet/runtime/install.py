"""Building an environment, and installing the plugin's own wheel in it."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Mapping
from pathlib import Path

from . import Failure, child
from .command import Feedback, try_library
from .environment import Environment, Wheel
from .interpreters import Interpreter

_PIP = ("-m", "pip", "install", "--no-input", "--disable-pip-version-check", "--progress-bar=off")
# Python compiles the few modules that are used. Compiling them all would double the wait.
_WHEELS_ONLY = ("--only-binary=:all:", "--no-compile", "--no-warn-script-location")
_PACKAGES = 47  # roughly; it only paces the progress bar
_REMEDIES = {
    r"No space left|Errno 28|Disk quota": "The disk is full. The set-up needs about 1.5 GB.",
    r"Long Path|WinError 206": "A path is too long for Windows. Enable long paths in Windows.",
    r"CERTIFICATE_VERIFY_FAILED": (
        "The package index's certificate is not trusted, as happens behind some company "
        "firewalls. Set the variable PIP_CERT to your organisation's certificate file."
    ),
    r"ConnectionError|ProxyError|Timeout|timed out|connection broken": (
        "The packages could not be downloaded. Check the network, and the proxy under "
        "Settings > Options > Network."
    ),
    r"No matching distribution|ResolutionImpossible": (
        "The package index offers no build of some package for this Python. Check the network, "
        "or name Python 3.13 under the set-up's advanced parameters."
    ),
}


def install(
    interpreter: Interpreter,
    wheel: Wheel,
    home: Path,
    feedback: Feedback,
    variables: Mapping[str, str],
) -> Environment:
    """A new environment in `home`. It replaces the earlier ones only once it works."""
    environment = Environment.new(home)
    try:
        feedback.setProgressText(f"Making an environment from {interpreter.path}")
        _step([interpreter.path, "-m", "venv", environment.folder], feedback, {})
        if interpreter.libraries is not None:
            register_libraries(environment, interpreter.libraries)
        feedback.setProgress(5)
        feedback.setProgressText("Downloading the packages that the library needs")
        _step([environment.python, *_PIP, *_WHEELS_ONLY, wheel.path], feedback, variables)
        feedback.setProgress(90)
        feedback.setProgressText("Trying the library")
        try_library(environment.python, feedback)
        environment.mark_complete(wheel)
    except BaseException:
        environment.remove()
        raise
    for earlier in Environment.all_in(home):
        if earlier != environment:
            earlier.remove()
    return environment


def register_libraries(environment: Environment, libraries: Path) -> None:
    """Have a Windows environment look for DLLs in this folder whenever it starts."""
    folder = ascii(str(libraries))
    packages = environment.folder / "Lib" / "site-packages"
    packages.mkdir(parents=True, exist_ok=True)
    (packages / "rainnet-dlls.pth").write_text(
        f"import os; os.path.isdir({folder}) and os.add_dll_directory({folder})\n", encoding="ascii"
    )


def _step(command: list, feedback: Feedback, variables: Mapping[str, str]) -> None:
    said: deque[str] = deque(maxlen=40)
    collected = 0

    def listen(line: str) -> None:
        nonlocal collected
        said.append(line)
        if line.startswith(("Collecting", "Processing")):
            collected += 1
            feedback.setProgress(5 + 60 * min(1, collected / _PACKAGES))
            feedback.pushConsoleInfo(line.split(" (from")[0])
        elif line.startswith("Installing collected"):
            feedback.setProgress(70)
            feedback.setProgressText("Installing them")
        elif "Retrying" in line:
            feedback.pushConsoleInfo("The package index does not answer. Trying again.")

    status = child.run(
        command,
        on_output=listen,
        on_error=listen,
        cancelled=feedback.isCanceled,
        variables=variables,
    )
    if status:
        log = "\n".join(said)
        feedback.pushConsoleInfo(log)
        remedies = (remedy for sign, remedy in _REMEDIES.items() if re.search(sign, log))
        remedy = next(remedies, "The log has the reason. Put that right.")
        raise Failure(f"The set-up failed, and changed nothing. {remedy} Then run it again.")
