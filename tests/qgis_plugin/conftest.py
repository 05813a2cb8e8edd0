"""A real QGIS desktop, on a virtual screen, with the built zip installed in a clean profile.

QGIS has a Python of its own. So a test defines a function `steps`, and `qgis(steps)` runs it there
and gives back what it returns. Its first argument, `desk`, is the module desk.py.

Starting Python costs more than a small command's work. So unless a test names a Python, QGIS hands
the tools' command lines back, and they run in this process.
"""

import inspect
import json
import os
import select
import shutil
import subprocess
import sys
import textwrap
import traceback
from pathlib import Path
from unittest import mock

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import uv
from click.testing import CliRunner

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
# QGIS must not look for news, updates or plugins on the network.
OFFLINE = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true
[qgis]
checkVersion=false
[app]
plugin_installer\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
"""
START = f"""
import sys
sys.dont_write_bytecode = True
sys.path.insert(0, {str(HERE)!r})
import desk
from qgis.PyQt.QtCore import QTimer
QTimer.singleShot(0, desk.serve)
"""


def run_here(code, *arguments):
    """The status and the two streams that `python -c` would give."""
    status = 0
    with CliRunner().isolation() as (output, errors, _), mock.patch("sys.argv", ["-c", *arguments]):
        try:
            exec(code, {})
        except SystemExit as end:
            status = end.code
        except Exception:
            status, _ = 1, traceback.print_exc()
        sys.stdout.flush()
        sys.stderr.flush()
        return status, output.getvalue().decode(), errors.getvalue().decode()


class Desktop:
    def __init__(self, program, folder, display):
        self.folder, self.programs = folder, Path(program).parent
        self.profile = folder / "profiles" / "default"
        (folder / "offline.ini").write_text(OFFLINE)
        (folder / "start.py").write_text(START)
        (folder / "bin").mkdir()
        (folder / "bin" / "uv").symlink_to(uv.find_uv_bin())
        (folder / "bin" / "python3").symlink_to(Path(sys.executable).resolve())
        dropped = ("PYTHON", "VIRTUAL_ENV", "RAINNET_PYTHON", "QT_", "PROJ_", "GDAL_")
        self.variables = {k: v for k, v in os.environ.items() if not k.startswith(dropped)} | {
            "PATH": os.pathsep.join([str(self.programs), os.defpath, str(folder / "bin")]),
            "UV_PYTHON_DOWNLOADS": "never",
            "DISPLAY": display,
            "QT_QPA_PLATFORM": "xcb",
            "QGIS_CUSTOM_CONFIG_PATH": str(folder),
            "QGIS_GLOBAL_SETTINGS_FILE": str(folder / "offline.ini"),
            "GPKG_WARN_UNRECOGNIZED_APPLICATION_ID": "NO",
            "LC_ALL": "C.UTF-8",
        }
        (asked, requests), (answers, answered) = os.pipe(), os.pipe()
        with (folder / "qgis.log").open("w") as log:
            self.process = subprocess.Popen(
                [program, "--nologo", "--noversioncheck", "--code", folder / "start.py"],
                env=self.variables | {"DESK_PIPES": f"{asked} {answered}"},
                pass_fds=(asked, answered),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=folder,
            )
        os.close(asked)
        os.close(answered)
        self.requests, self.answers = os.fdopen(requests, "w", buffering=1), os.fdopen(answers)

    def __call__(self, steps, python="in the tests", patience=400, **arguments):
        """The tools run `python`, or with None the environment that the set-up builds."""
        source = textwrap.dedent(inspect.getsource(steps))
        answer = self._ask({"source": source, "arguments": arguments, "python": python}, patience)
        while "command" in answer:
            answer = self._ask(run_here(*answer["command"]), patience)
        if answer["faults"]:
            pytest.fail("\n".join([*answer["faults"], self._log()]), pytrace=False)
        return answer["value"]

    def _ask(self, request, patience):
        self.requests.write(json.dumps(request, default=str) + "\n")
        in_time, _, _ = select.select([self.answers], [], [], patience)
        if not (in_time and (line := self.answers.readline())):
            self.process.kill()
            pytest.fail(f"QGIS gave no answer:\n{self._log()}")
        return json.loads(line)

    def _log(self):
        return (self.folder / "qgis.log").read_text()[-2000:]

    def process_run(self, tool, parameters, folder):
        """Run a tool with qgis_process, in the desktop's profile."""
        # Debian 12's wrapper passes an option that the program does not know.
        program = next(
            p for n in (".bin", "") if (p := self.programs / f"qgis_process{n}").exists()
        )
        given = [f"{name}={value}" for name, value in parameters.items()]
        done = subprocess.run(
            [program, "run", f"rainnet:{tool}", "--", *given],
            env=self.variables | {"RAINNET_PYTHON": sys.executable},
            cwd=folder,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr

    def close(self):
        self.process.kill()
        self.process.wait()
        self.requests.close()
        self.answers.close()


@pytest.fixture(scope="session")
def plugin_zip(tmp_path_factory):
    path = tmp_path_factory.mktemp("zip") / "rainnet.zip"
    subprocess.run([sys.executable, ROOT / "qgis_plugin" / "build.py", "-o", path], check=True)
    return path


@pytest.fixture(scope="session")
def display():
    if not (shutil.which("qgis") and shutil.which("Xvfb")):
        reason = "needs QGIS: on Debian, install qgis python3-qgis qgis-providers python3-venv xvfb"
        (pytest.fail if os.environ.get("RAINNET_REQUIRE_ALL") else pytest.skip)(reason)
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x800x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as screen:
        yield f":{screen.stdout.readline().strip()}"
        screen.terminate()


@pytest.fixture(scope="session")
def qgis(display, plugin_zip, tmp_path_factory):
    def steps(desk, path):
        import pyplugin_installer

        pyplugin_installer.instance().installFromZipFile(path)
        assert desk.algorithm("map") is not None
        return desk.notice()[0]

    desktop = Desktop(shutil.which("qgis"), tmp_path_factory.mktemp("profil été"), display)
    try:
        desktop.greeting = desktop(steps, python=None, path=plugin_zip)
        yield desktop
    finally:
        desktop.close()
        shutil.rmtree(desktop.profile / "rainnet", ignore_errors=True)  # nearly a gigabyte


@pytest.fixture(scope="session")
def sample(qgis, tmp_path_factory):
    """The parameters GAUGES, RAIN, CATCHMENTS and DEM, from the tool that loads the sample."""

    def steps(desk, folder):
        return desk.run("sample", OUTPUT=folder)

    found = qgis(steps, python=None, folder=tmp_path_factory.mktemp("données d'été"))
    return {name: found[name] for name in ("GAUGES", "RAIN", "CATCHMENTS", "DEM")}


@pytest.fixture(scope="session")
def storm(tmp_path_factory):
    """The parameters of a made storm: three days at twelve gauges, over two square catchments."""
    folder, random = tmp_path_factory.mktemp("storm"), np.random.default_rng(1)
    x, y = 10_000.0 * np.mgrid[:4, :3].reshape(2, -1)
    ids = [f"{number:03}" for number in range(12)]
    gauges = {"id": ids, "elevation": 500 + y / 20 + random.uniform(0, 300, 12)}
    points = shapely.points(500_000 + x, 5_000_000 + y)
    gpd.GeoDataFrame(gauges, geometry=points, crs=32632).to_file(folder / "gauges.gpkg")
    boxes = [shapely.box(w, 5_001_000, w + 14_000, 5_019_000) for w in (501_000, 515_000)]
    basins = gpd.GeoDataFrame({"name": ["West", "East"]}, geometry=boxes, crs=32632)
    basins.to_file(folder / "basins.gpkg")
    amounts = np.outer([20, 90, 40], 1 + x / 30_000) * random.uniform(0.8, 1.2, (3, 12))
    rain = pd.DataFrame(amounts.round(1), pd.date_range("2013-09-11", periods=3, name="time"), ids)
    rain.iloc[1, 5] = np.nan
    rain.to_csv(folder / "rain.csv")
    files = {"GAUGES": "gauges.gpkg", "RAIN": "rain.csv", "CATCHMENTS": "basins.gpkg"}
    return {name: str(folder / file) for name, file in files.items()}


@pytest.fixture(scope="session")
def dem(tmp_path_factory):
    """Under the made storm, rising to the north from 500 m to 1,500 m."""
    path = tmp_path_factory.mktemp("dem") / "dem.tif"
    shape = {"width": 40, "height": 30, "count": 1, "dtype": "float32"}
    transform = rasterio.Affine(1000, 0, 495_000, 0, -1000, 5_025_000)
    with rasterio.open(path, "w", crs=32632, transform=transform, **shape) as raster:
        raster.write(np.linspace(1750, 250, 30)[:, None].repeat(40, axis=1), 1)
    return str(path)


@pytest.fixture(scope="session")
def months(tmp_path_factory):
    """Forty years at the made storm's gauges. The first was moved halfway through."""
    path, random = tmp_path_factory.mktemp("months") / "months.csv", np.random.default_rng(2)
    amounts = random.gamma(4, 20, (480, 1)) * random.lognormal(0, 0.1, (480, 12))
    amounts[240:, 0] *= 1.5
    times = pd.date_range("1981", periods=480, freq="MS", name="time")
    pd.DataFrame(amounts.round(1), times, [f"{number:03}" for number in range(12)]).to_csv(path)
    return str(path)
