"""From the zip to results: the set-up is run, and then every tool, in the environment it built."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
from geopandas.testing import assert_geodataframe_equal

from qgis_plugin.rainnet.catalogue.tools import TOOLS

SUMMER = {"START": "1997-06", "END": "1997-08"}
# Each tool's output, which of the sample's layers it takes, and its other parameters.
JOBS = {
    "run": ("results", "CATCHMENTS", {**SUMMER, "RESOLUTION": 20000}),
    "check": ("flags.csv", "", {"START": "1990"}),
    "doublemass": ("breaks.csv", "", {"START": "1994"}),
    "fill": ("filled.csv", "", {"START": "1997"}),
    "map": ("rain.tif", "DEM", {**SUMMER, "RESOLUTION": 20000}),
    "areal": ("means.gpkg", "CATCHMENTS", {**SUMMER, "METHOD": "kriging"}),
    "thiessen": ("cells.gpkg", "CATCHMENTS", SUMMER),
    "validate": ("scores.csv", "", SUMMER),
    "fit": ("model.json", "DEM", SUMMER),
    "importance": ("ranked.gpkg", "CATCHMENTS", SUMMER),
    "select": ("kept.gpkg", "CATCHMENTS", {**SUMMER, "KEEP": 3}),
    "place": ("sites.gpkg", "CATCHMENTS", {**SUMMER, "ADD": 2, "RESOLUTION": 30000}),
    "longterm": ("long.gpkg", "CATCHMENTS", {"START": "1993", "YEARS": 5}),
    "density": ("needed.gpkg", "CATCHMENTS", {"START": "1997", "STORM": "convective_heavy"}),
}
# The layers that each opens, from the top down, with the field or palette that draws them.
OPENED = {
    "run": ["importance", "single", *["raster"] * 4, "table", "table", "raster", "raster", "table"],
    "check": ["table"],
    "doublemass": ["table"],
    "fill": ["table"],
    "map": ["raster", "raster", "raster"],
    "areal": ["rainfall", "rainfall", "table"],
    "thiessen": ["single"],
    "validate": ["table"],
    "fit": [],
    "importance": ["importance", "std"],
    "select": ["single", "std_after"],
    "place": ["single", "std_after"],
    "longterm": ["rainfall", "table", "table"],
    "density": ["flood_gauges"],
}
# Two fields of the sample's layer alone, and random trials, which differ between environments.
NOT_COMPARED = ["fid", "july_1997", "missed", "storm_mean", "storm_bias", "storm_rmse"]
ORIGINALS = {"CATCHMENTS": "catchments.shp", "DEM": "dem.tif"}


@pytest.fixture(scope="module")
def set_up(qgis):
    """Press the button in the message bar, as a new user does."""

    def steps(desk):
        import qgis.utils
        from rainnet import settings

        # An earlier set-up, which this one is to replace.
        old = settings.home() / "env-000000"
        old.mkdir(parents=True)
        (old / "rainnet-ready.txt").write_text("0.0.1 abc")
        qgis.utils.plugins["rainnet"].unload()
        qgis.utils.plugins["rainnet"].initGui()
        offer, button = desk.notice()
        action = button.text()
        button.click()
        dialog = qgis.utils.plugins["rainnet"].dialogs[-1]
        results = desk.finish(dialog, 800)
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


@pytest.mark.parametrize("tool", [tool.name for tool in TOOLS if tool.name != "isohyets"])
def test_a_tool_gives_what_the_library_gives(
    tool, qgis, set_up, sample, rainnet, sample_folder, tmp_path
):
    def steps(desk, tool, parameters):
        results = desk.run(tool, load=True, **parameters)
        return results, [desk.drawn_by(layer) for layer in desk.layers().values()]

    name, layer, options = JOBS[tool]
    ours, theirs = tmp_path / "résultat du jour" / name, tmp_path / "library" / name
    layers = {key: sample[key] for key in ("GAUGES", "RAIN", layer) if key}
    parameters = {**layers, **options, "OUTPUT": ours}
    files = {"GAUGES": "gauges.csv", **({layer: ORIGINALS[layer]} if layer else {})}
    words = {**{key: sample_folder / file for key, file in files.items()}, **options}
    words = [f"--{key.lower()}={value}" for key, value in words.items()]
    words += ["--as-map"] if tool == "validate" else []  # QGIS scores the model that makes maps
    with ThreadPoolExecutor() as beside:
        in_qgis = beside.submit(qgis, steps, python=None, tool=tool, parameters=parameters)
        rainnet(tool, sample_folder / "rain.csv", *words, "-o", theirs)
    results, opened = in_qgis.result()
    assert results["OUTPUT"] == str(ours)
    assert files_in(ours.parent) == files_in(theirs.parent) != []
    for file in files_in(theirs.parent):
        assert_same(ours.parent / file, theirs.parent / file)
    assert opened == OPENED[tool]
    assert results.get("REPORT") == (str(ours / "report.html") if tool == "run" else None)


def test_isohyets_are_those_of_the_command(qgis, rainnet, sample_folder, tmp_path):
    def steps(desk, parameters):
        return desk.run("isohyets", **parameters)

    raster, ours, theirs = sample_folder / "dem.tif", tmp_path / "a.gpkg", tmp_path / "b.gpkg"
    qgis(steps, parameters={"RASTER": raster, "LEVELS": "3500", "OUTPUT": ours})
    rainnet("isohyets", raster, "--levels=3500", "-o", theirs)
    assert_same(ours, theirs)


def test_qgis_process_runs_a_tool_on_plain_files(qgis, set_up, rainnet, sample_folder, tmp_path):
    # Debian 12's wrapper passes an option that the program does not know.
    program = next(p for n in (".bin", "") if (p := qgis.programs / f"qgis_process{n}").exists())
    gauges, rain = sample_folder / "gauges.csv", sample_folder / "rain.csv"
    given = [f"GAUGES={gauges}", f"RAIN={rain}", "METHOD=idw", "START=1997-12", "OUTPUT=a.tif"]
    done = subprocess.run(
        [program, "run", "rainnet:map", "--", *given],
        env=qgis.variables,
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    expected = tmp_path / "b.tif"
    rainnet("map", rain, "--gauges", gauges, "--method=idw", "--start=1997-12", "-o", expected)
    assert_same(tmp_path / "a.tif", expected)


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    of_qgis = (".aux.xml", ".csvt", "-wal", "-shm")
    return sorted(path.relative_to(folder) for path in found if not path.name.endswith(of_qgis))


def assert_same(ours, theirs):
    """The two environments may hold different releases of NumPy, so fits agree only closely."""
    close = {"rtol": 1e-3, "atol": 1e-4}
    if ours.suffix == ".tif":
        with rasterio.open(ours) as a, rasterio.open(theirs) as b:
            assert (a.crs, a.transform, a.descriptions) == (b.crs, b.transform, b.descriptions)
            np.testing.assert_allclose(a.read(), b.read(), **close)
    elif ours.suffix == ".csv":
        pd.testing.assert_frame_equal(pd.read_csv(ours), pd.read_csv(theirs), **close)
    elif ours.suffix == ".json":
        a, b = (numbers_in(json.loads(path.read_text())) for path in (ours, theirs))
        np.testing.assert_allclose(a, b, **close)
    elif ours.suffix == ".gpkg":
        assert pyogrio.list_layers(ours).tolist() == pyogrio.list_layers(theirs).tolist()
        for name, shape in pyogrio.list_layers(theirs):
            a, b = gpd.read_file(ours, layer=name), gpd.read_file(theirs, layer=name)
            a, b = (table.drop(columns=NOT_COMPARED, errors="ignore") for table in (a, b))
            if shape:
                assert_geodataframe_equal(a[["geometry"]], b[["geometry"]], check_less_precise=True)
                a, b = a.drop(columns="geometry"), b.drop(columns="geometry")
            # A variogram is text, in which the last digits may differ.
            a, b = (table.replace(r"=[\d.e+-]+", "=", regex=True) for table in (a, b))
            pd.testing.assert_frame_equal(a, b, check_dtype=False, **close)
    else:
        assert "<html" in ours.read_text()


def numbers_in(value):
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [number for part in parts for number in numbers_in(part)]
    return [value] if isinstance(value, int | float) else []
