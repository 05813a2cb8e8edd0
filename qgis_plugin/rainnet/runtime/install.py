"""Building an environment, and installing the plugin's own wheel in it."""

from __future__ import annotations

import re
import shutil
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from . import Cancelled, Failure, child, interpreters, uv
from .command import Feedback, try_library
from .environment import Environment, Wheel
from .interpreters import Host, Interpreter
from .kernels import compile_kernels

_PIP = ("-m", "pip", "install", "--no-input", "--disable-pip-version-check", "--progress-bar=off")
# Python compiles the few modules that are used. Compiling them all would double the wait.
_WHEELS_ONLY = ("--only-binary=:all:", "--no-compile", "--no-warn-script-location")
_PACKAGES = 47  # roughly; it only paces the progress bar
_REMEDIES = {
    r"No space left|Errno 28|Disk quota": "The disk is full. The set-up needs about 1.5 GB.",
    r"Long Path|WinError 206": "A path is too long for Windows. Enable long paths in Windows.",
    r"CERTIFICATE_VERIFY_FAILED|invalid peer certificate": (
        "The package index's certificate is not trusted, as happens behind some company "
        "firewalls. Set the variable PIP_CERT to your organisation's certificate file."
    ),
    r"ConnectionError|ProxyError|Timeout|timed out|connection broken|error sending request": (
        "The packages could not be downloaded. Check the network, and the proxy under "
        "Settings > Options > Network."
    ),
    r"No matching distribution|ResolutionImpossible": (
        "The package index offers no build of some package for this computer. Check the network. "
        "On Linux the packages need glibc 2.28 or later."
    ),
}


@dataclass(frozen=True)
class Installer:
    """It works in `home`. `proxy` holds variables, and `fetch` gives the content of an address."""

    host: Host
    home: Path
    feedback: Feedback
    proxy: Mapping[str, str]
    fetch: Callable[[str], bytes]

    def install(self, wheel: Wheel, base: Interpreter | None = None) -> Environment:
        """A new environment, by uv or else by pip. It replaces the others only once it works."""
        self.host.check()
        self.feedback.setProgressText("Looking for uv and for Python")
        found = [base] if base else [*interpreters.candidates(self.host), *self._fetched()]
        try:
            environment = self._with_uv(wheel, found, may_fetch=base is None)
        except Cancelled:
            raise
        except (Failure, OSError) as failure:
            self.feedback.pushInfo(f"uv did not do it, so pip is tried. {failure}")
            environment = self._with_pip(wheel, found if base else [*found, *self._fetched()])
        finally:
            shutil.rmtree(self.home / "cache", ignore_errors=True)
        for earlier in Environment.all_in(self.home):
            if earlier != environment:
                earlier.remove()
        return environment

    def _with_uv(self, wheel: Wheel, found: list[Interpreter], may_fetch: bool) -> Environment:
        program = uv.find(self.host, self.home, self.feedback.isCanceled)
        program = program or uv.download(self.host, self.home, self.fetch)
        # A cache of its own, since a repair must not bring damaged files back.
        variables = {**uv.variables(self.host), "UV_CACHE_DIR": str(self.home / "cache")}
        try:
            python = interpreters.choose(found, self.host, self.feedback.isCanceled, for_uv=True)
        except Failure as failure:
            if isinstance(failure, Cancelled) or not may_fetch:
                raise
            python = self._fetched_python(program, variables)
        return self._build(
            wheel,
            python,
            [program, "venv", "--no-project", "--python", python.path],
            lambda new: [program, "pip", "install", "--only-binary=:all:", "--python", new],
            variables,
        )

    def _with_pip(self, wheel: Wheel, found: list[Interpreter]) -> Environment:
        python = interpreters.choose(found, self.host, self.feedback.isCanceled)
        venv = [python.path, "-m", "venv"]
        return self._build(wheel, python, venv, lambda new: [new, *_PIP, *_WHEELS_ONLY], {})

    def _extras(self) -> str:
        """HEC's library, for DSS files, exists only for these systems."""
        system = self.host.platform
        has_dss = system == "win32" or (system == "linux" and self.host.machine == "x86_64")
        return "[dss]" if has_dss else ""

    def _fetched_python(self, program: Path, variables: Mapping[str, str]) -> Interpreter:
        self.feedback.setProgressText(f"Downloading Python {interpreters.VERSION}")
        command = [program, "python", "install", "--no-bin", "--no-registry", "--reinstall"]
        command += ["--install-dir", self.home / "python", uv.python_to_fetch(self.host)]
        self._step(command, variables)
        return interpreters.choose(
            self._fetched(), self.host, self.feedback.isCanceled, for_uv=True
        )

    def _fetched(self) -> list[Interpreter]:
        inside = "python.exe" if self.host.platform == "win32" else "bin/python3"
        return [Interpreter(path) for path in sorted(self.home.glob(f"python/cpython-*/{inside}"))]

    def _build(
        self,
        wheel: Wheel,
        python: Interpreter,
        make: list,
        add_to: Callable[[Path], list],
        variables: Mapping[str, str],
    ) -> Environment:
        """`make` is the command that makes an environment, and `add_to` gives one that fills it."""
        environment, feedback = Environment.new(self.home), self.feedback
        try:
            feedback.setProgressText(f"Making an environment from {python.path}")
            self._step([*make, environment.folder], variables)
            if python.libraries is not None:
                register_libraries(environment, python.libraries)
            feedback.setProgress(5)
            feedback.setProgressText("Downloading the packages that the library needs")
            self._step([*add_to(environment.python), f"{wheel.path}{self._extras()}"], variables)
            feedback.setProgress(50)
            feedback.setProgressText("Trying the library")
            try_library(environment.python, feedback)
            compile_kernels(environment.python, feedback)
            environment.mark_complete(wheel)
        except BaseException:
            environment.remove()
            raise
        return environment

    def _step(self, command: list, variables: Mapping[str, str]) -> None:
        said: deque[str] = deque(maxlen=40)
        feedback, collected = self.feedback, 0

        def listen(line: str) -> None:
            nonlocal collected
            said.append(line)
            if line.startswith(("Collecting", "Processing", "Downloading")):
                collected += 1
                feedback.setProgress(5 + 35 * min(1, collected / _PACKAGES))
                feedback.pushConsoleInfo(line.split(" (from")[0])
            elif line.startswith(("Installing collected", "Prepared")):
                feedback.setProgress(40)
                feedback.setProgressText("Installing them")
            elif "Retrying" in line:
                feedback.pushConsoleInfo("The package index does not answer. Trying again.")

        status = child.run(
            command,
            on_output=listen,
            on_error=listen,
            cancelled=feedback.isCanceled,
            variables={**self.proxy, **variables},
        )
        if status:
            log = "\n".join(said)
            feedback.pushConsoleInfo(log)
            remedies = (remedy for sign, remedy in _REMEDIES.items() if re.search(sign, log))
            raise Failure(next(remedies, "The log has the reason."))


def register_libraries(environment: Environment, libraries: Path) -> None:
    """Have a Windows environment look for DLLs in this folder whenever it starts."""
    folder = ascii(str(libraries))
    packages = environment.folder / "Lib" / "site-packages"
    packages.mkdir(parents=True, exist_ok=True)
    (packages / "rainnet-dlls.pth").write_text(
        f"import os; os.path.isdir({folder}) and os.add_dll_directory({folder})\n", encoding="ascii"
    )
