"""The child process. This needs no QGIS."""

import os
import sys

import pytest

from qgis_plugin.rainnet.runtime import Cancelled, child
from qgis_plugin.rainnet.runtime.command import without_leftovers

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
