"""A child process that takes nothing over from QGIS's own Python, and that can be cancelled."""

from __future__ import annotations

import os
import queue
import signal
import subprocess  # nosec B404
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from . import Cancelled, Failure, scratch_folder

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 1.0
_OF_QGIS = {
    "PROJ_LIB",
    "PROJ_DATA",
    "GDAL_DATA",
    "GDAL_DRIVER_PATH",
    "GEOTIFF_CSV",
    "QT_PLUGIN_PATH",
    "VIRTUAL_ENV",
    "__PYVENV_LAUNCHER__",
    "PIP_USER",
    "PIP_TARGET",
    "PIP_PREFIX",
}
_CERTIFICATES = {"SSL_CERT_FILE", "SSL_CERT_DIR", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE"}

Listener = Callable[[str], None]


def clean_variables(variables: Mapping[str, str], executable: str) -> dict[str, str]:
    """The environment variables without those that tie a Python to the QGIS at `executable`."""
    installs = [folder for folder in Path(executable).parents if folder.suffix == ".app"]
    if variables.get("OSGEO4W_ROOT"):
        installs.append(Path(variables["OSGEO4W_ROOT"]))

    def is_of_qgis(name: str, value: str) -> bool:
        if name in _CERTIFICATES:
            return any(Path(value).is_relative_to(install) for install in installs)
        return name in _OF_QGIS or name.startswith("PYTHON")

    kept = {name: value for name, value in variables.items() if not is_of_qgis(name.upper(), value)}
    return {**kept, "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}


def run(
    command: Sequence[object],
    *,
    on_output: Listener,
    on_error: Listener,
    cancelled: Callable[[], bool],
    variables: Mapping[str, str] | None = None,
) -> int:
    """Run to the end, hand on each line of the two streams, and give the exit status."""
    lines: queue.Queue = queue.Queue()
    # An empty working folder, since Python would import from it.
    with scratch_folder() as folder:
        process = _start([str(word) for word in command], folder, variables or {})
        try:
            for stream, listener in ((process.stdout, on_output), (process.stderr, on_error)):
                threading.Thread(target=_read, args=(stream, listener, lines), daemon=True).start()
            open_streams = 2
            while open_streams or not _ends_within(process, _POLL_SECONDS):
                if cancelled():
                    raise Cancelled
                with suppress(queue.Empty):
                    listener, line = lines.get(block=open_streams > 0, timeout=_POLL_SECONDS)
                    if line is None:
                        open_streams -= 1
                    else:
                        listener(line)
            return process.returncode
        except BaseException:
            _stop(process)
            raise


def _start(command: list[str], folder: Path, variables: Mapping[str, str]) -> subprocess.Popen:
    try:
        return subprocess.Popen(  # nosec B603
            command,
            cwd=folder,
            env={**clean_variables(os.environ, sys.executable), **variables},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            start_new_session=True,
        )
    except OSError as error:
        raise Failure(f"{command[0]} could not be started: {error.strerror or error}.") from error


def _read(stream: IO[str], listener: Listener, lines: queue.Queue) -> None:
    with stream:
        for line in stream:
            lines.put((listener, line.rstrip()))
    lines.put((listener, None))


def _ends_within(process: subprocess.Popen, seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None


def _stop(process: subprocess.Popen) -> None:
    """Ask the child to end, so that it can tidy up. Then end it, and all that it started."""
    process.terminate()
    _ends_within(process, _GRACE_SECONDS)
    if os.name == "posix":
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
