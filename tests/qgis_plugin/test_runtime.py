"""The child process, and a set-up that fails. This needs no QGIS."""

import os
import socket
import sys
import zipfile
from pathlib import Path

import pytest

from qgis_plugin.rainnet.runtime import Cancelled, Failure, child
from qgis_plugin.rainnet.runtime.command import without_leftovers
from qgis_plugin.rainnet.runtime.environment import Environment, Wheel
from qgis_plugin.rainnet.runtime.install import install
from qgis_plugin.rainnet.runtime.interpreters import Interpreter

# It is silent once it has begun its draft, and takes no notice of a request to end.
STUBBORN = """
import os, pathlib, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
for name in ("1/rain_std.tif", "2/another tool.tif"):
    draft = pathlib.Path(sys.argv[1], ".rainnet-partial-" + name)
    draft.parent.mkdir()
    draft.write_text("half")
print(os.getpid())
time.sleep(600)
"""


class Quiet:
    def __getattr__(self, name):
        return lambda *said: False


def test_the_child_takes_nothing_over_from_the_python_of_qgis():
    of_qgis = {
        "PYTHONHOME": "/osgeo/apps/Python312",
        "PYTHONEXECUTABLE": "/osgeo/bin/python3.exe",
        "Proj_Data": "/osgeo/share/proj",
        "GDAL_DRIVER_PATH": "/osgeo/plugins",
        "SSL_CERT_FILE": "/osgeo/bin/curl-ca-bundle.crt",
        "CURL_CA_BUNDLE": "/Applications/QGIS.app/Contents/certs.pem",
    }
    own = {"OSGEO4W_ROOT": "/osgeo", "REQUESTS_CA_BUNDLE": "/company/ca.pem", "PIP_CERT": "x"}
    cleaned = child.clean_variables(of_qgis | own, "/Applications/QGIS.app/Contents/MacOS/QGIS")
    assert cleaned == own | {"PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}


def test_both_streams_arrive_whole_with_their_accents(monkeypatch):
    monkeypatch.setenv("PYTHONHOME", "/nowhere")
    output, errors = [], []
    program = "import sys; print('é\\n' * 50000, end=''); sys.exit('Ceará')"
    status = child.run(
        [sys.executable, "-c", program],
        on_output=output.append,
        on_error=errors.append,
        cancelled=lambda: False,
    )
    assert (status, output, errors) == (1, ["é"] * 50000, ["Ceará"])


@pytest.mark.skipif(os.name != "posix", reason="looks for the process by a signal")
def test_a_stubborn_child_is_killed_and_only_its_drafts_are_removed(tmp_path):
    said = []
    with pytest.raises(Cancelled), without_leftovers([tmp_path / "rain.tif"]):
        child.run(
            [sys.executable, "-c", STUBBORN, tmp_path],
            on_output=said.append,
            on_error=pytest.fail,
            cancelled=lambda: bool(said),
        )
    with pytest.raises(ProcessLookupError):
        os.kill(int(said[0]), 0)
    assert [path.name for path in tmp_path.iterdir()] == [".rainnet-partial-2"]


def test_without_a_network_the_set_up_says_so_and_keeps_the_old_environment(
    plugin_zip, tmp_path, monkeypatch
):
    with zipfile.ZipFile(plugin_zip) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith(".whl"))
        wheel = Wheel(Path(archive.extract(name, tmp_path)))
    home = tmp_path / "home"
    old = Environment.new(home)
    old.folder.mkdir(parents=True)
    old.mark_complete(wheel)
    for variable in [v for v in os.environ if v.startswith("PIP_") or v.upper().endswith("_PROXY")]:
        monkeypatch.delenv(variable)
    with socket.socket() as deaf:  # bound but not listening, so every connection is refused
        deaf.bind(("127.0.0.1", 0))
        index = f"http://127.0.0.1:{deaf.getsockname()[1]}/simple"
        variables = {"PIP_CONFIG_FILE": os.devnull, "PIP_INDEX_URL": index, "PIP_RETRIES": "1"}
        with pytest.raises(Failure, match="could not be downloaded"):
            install(Interpreter(Path(sys.executable)), wheel, home, Quiet(), variables)
    assert Environment.all_in(home) == [old] == [Environment.current(home)]
