"""From the zip to a result: the real set-up is run, and then a tool in the environment it built."""

import json
from pathlib import Path

import pytest

from qgis_plugin.rainnet.runtime import kernels


@pytest.fixture(scope="module")
def set_up(qgis):
    """Press the button in the message bar, as a new user does."""

    def steps(desk):
        from unittest import mock

        import qgis.utils
        from rainnet import settings
        from rainnet.runtime import kernels

        # An earlier set-up, which this one is to replace.
        old = settings.home() / "env-000000"
        old.mkdir(parents=True)
        (old / "rainnet-ready.txt").write_text("0.0.1 abc")
        qgis.utils.plugins["rainnet"].unload()
        qgis.utils.plugins["rainnet"].initGui()
        offer, button = desk.notice()
        action = button.text()
        with mock.patch.object(kernels, "JOBS", kernels.JOBS[:1]):  # all would take minutes
            button.click()
            results = desk.finish(qgis.utils.plugins["rainnet"].dialogs[-1], 800)
        left = [path.name for path in settings.home().iterdir()]
        return {**results, "offer": offer, "action": action, "left": left, "then": desk.notice()[0]}

    return qgis(steps, python=None, patience=900)


def test_one_button_updates_the_environment(qgis, set_up):
    assert "0.0.1" in set_up["offer"] and set_up["action"] == "Update"
    assert set_up["then"] == "The set-up is done."
    environment = Path(set_up["PYTHON"]).parent.parent
    assert environment.parent == qgis.profile / "rainnet"
    assert set_up["left"] == [environment.name]


def test_the_library_comes_from_the_zip_and_not_from_an_index(set_up):
    (origin,) = Path(set_up["PYTHON"]).parent.parent.glob("lib/*/*/rainnet_geo-*/direct_url.json")
    assert "/python/plugins/rainnet/wheel/rainnet_geo-" in json.loads(origin.read_text())["url"]


def test_the_set_up_uses_uv_and_compiles_kernels(set_up):
    environment = Path(set_up["PYTHON"]).parent.parent
    assert "uv = " in (environment / "pyvenv.cfg").read_text()
    ready = (environment / "rainnet-ready.txt").stat().st_mtime
    assert any(path.stat().st_mtime < ready for path in environment.rglob("*.nbc"))


def test_every_job_that_compiles_kernels_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["-c", *kernels.JOBS])
    exec(kernels.SCRIPT, {})
    assert {job.split()[-1] for job in kernels.JOBS} <= {path.name for path in tmp_path.iterdir()}


def test_the_new_environment_writes_a_file_for_hec_hms(qgis, set_up, storm, tmp_path):
    def steps(desk, storm, output):
        desk.run("areal", METHOD="idw", FORMAT="dss", OUTPUT=output, **storm)

    qgis(steps, python=None, storm=storm, output=tmp_path / "rain.dss")
    assert (tmp_path / "rain.dss").read_bytes().startswith(b"ZDSS")
