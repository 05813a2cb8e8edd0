"""A chain of tools gives the command's numbers, in a model and through qgis_process."""

import geopandas as gpd
import pandas as pd
import pytest

from qgis_plugin.rainnet.catalogue.tools import TOOLS
from tests.qgis_plugin.compared import assert_same, files_in
from tests.qgis_plugin.test_tools import JOBS as ON_LAYERS

FILLED, TOTAL = ["fill", "OUTPUT"], ["storm", "RAINFALL"]
KRIGING = {"VARIOGRAM": "exponential:sill=400,range=20000"}
# Each tool's output and parameters. A list is the result of an earlier tool.
JOBS = {
    "fill": ("filled.csv", {"GAUGES": ..., "RAIN": ...}),
    "storm": (
        "storm",
        {"GAUGES": ..., "RAIN": FILLED, "CATCHMENTS": ..., "INTERVAL": 25, **KRIGING},
    ),
    "isohyets": ("lines.gpkg", {"RASTER": TOTAL, "LEVELS": "200,250"}),
    "thiessen": ("cells.gpkg", {"GAUGES": ..., "RAIN": FILLED, "CATCHMENTS": ["storm", "TOTALS"]}),
    "select": ("closed.gpkg", {"GAUGES": ..., "CATCHMENTS": ..., "CLOSE": 2, **KRIGING}),
    "ensemble": (
        "members.csv",
        {"GAUGES": ..., "RAIN": FILLED, "CATCHMENTS": ..., "MEMBERS": 3, **KRIGING},
    ),
    "areal": (
        "rain.dat",
        {"GAUGES": ..., "RAIN": FILLED, "CATCHMENTS": ..., "FORMAT": "swmm", **KRIGING},
    ),
    "doublemass": ("breaks.csv", {"RAIN": ...}),
}


@pytest.fixture(scope="module")
def jobs(storm, months):
    return {
        tool: {key: files[key] if value is ... else value for key, value in parameters.items()}
        for tool, (_, parameters) in JOBS.items()
        for files in [{"RAIN": months} if tool == "doublemass" else storm]
    }


def as_files(parameters, folder):
    found = {
        "fill": {"OUTPUT": "filled.csv"},
        "storm": {"RAINFALL": "storm/total.tif", "TOTALS": "storm/catchment_totals.gpkg"},
    }
    return {
        k: folder / found[v[0]][v[1]] if isinstance(v, list) else v for k, v in parameters.items()
    }


@pytest.fixture(scope="module")
def expected(jobs, rainnet, tmp_path_factory):
    """The folder of what the commands write."""
    folder = tmp_path_factory.mktemp("commands")

    def command(name, output, **parameters):
        first = [parameters.pop(key) for key in ("RAIN", "RASTER") if key in parameters]
        flags = [f"--{key.lower()}={value}" for key, value in parameters.items()]
        rainnet(name, *first, *flags, "-o", folder / output)

    for tool, parameters in jobs.items():
        parameters = as_files(parameters, folder)
        if tool != "storm":
            command(tool, JOBS[tool][0], **parameters)
            continue
        interval = parameters.pop("INTERVAL")
        (folder / "storm").mkdir()
        command("map", "storm/total.tif", TOTAL="all", **parameters)
        command(
            "isohyets", "storm/isohyets.gpkg", RASTER=folder / "storm/total.tif", INTERVAL=interval
        )
        command("areal", "storm/catchment_totals.gpkg", TOTAL="all", **parameters)
        command("areal", "storm/catchment_steps.gpkg", **parameters)
    assert "000" in pd.read_csv(folder / "breaks.csv", dtype=str)["gauge"].tolist()
    assert set(gpd.read_file(folder / "lines.gpkg")["rainfall"]) == {200, 250}
    return folder


def test_every_tool_is_compared_with_its_command():
    assert {tool.name for tool in TOOLS} <= {*JOBS, *ON_LAYERS}


@pytest.mark.parametrize("tool", [tool for tool in JOBS if tool not in ON_LAYERS])
def test_qgis_process_gives_what_the_command_gives(tool, qgis, jobs, expected, tmp_path):
    output = JOBS[tool][0]
    qgis.process_run(tool, {**as_files(jobs[tool], expected), "OUTPUT": output}, tmp_path)
    written = files_in(tmp_path)
    assert written == [file for file in files_in(expected) if file.parts[0] == output]
    for file in written:
        assert_same(tmp_path / file, expected / file)


def test_a_model_hands_each_result_to_the_next_tool(qgis, jobs, expected, tmp_path):
    def steps(desk, jobs):
        desk.chain(jobs)

    chained = {
        tool: [f"rainnet:{tool}", {**parameters, "OUTPUT": tmp_path / JOBS[tool][0]}]
        for tool, parameters in jobs.items()
    }
    qgis(steps, jobs=chained)
    assert files_in(tmp_path) == files_in(expected)
    for file in files_in(expected):
        assert_same(tmp_path / file, expected / file)


@pytest.mark.parametrize("period_only", [False, True])
def test_a_storm_report_fits_once_and_gives_the_commands_totals(
    qgis, storm, dem, rainnet, tmp_path, period_only
):
    def steps(desk, parameters):
        return desk.run("storm", RESOLUTION=5000, **parameters)

    given = {**storm, "DEM": dem, "START": "2013-09-12"}
    found = qgis(steps, parameters={**given, "PERIOD_ONLY": period_only, "OUTPUT": tmp_path})
    words = [given.pop("RAIN"), *(f"--{key.lower()}={value}" for key, value in given.items())]
    words += ["--period-only"] if period_only else []
    rainnet("areal", *words, "--total=all", "-o", tmp_path / "command.gpkg")
    assert found["FITTED_MODEL"] == str(tmp_path / "model.json")
    assert_same(tmp_path / "catchment_totals.gpkg", tmp_path / "command.gpkg")


def test_one_dialog_gives_a_storms_total_isohyets_and_labelled_catchments(qgis, jobs, expected):
    def steps(desk, parameters):
        from qgis import processing

        dialog = processing.createAlgorithmDialog("rainnet:storm", parameters)
        dialog.runButton().click()
        desk.finish(dialog)
        dialog.close()
        catchments, lines, *_ = desk.layers().values()
        return list(desk.layers())[:3], desk.labels(catchments), desk.labels(lines)

    names, catchments, lines = qgis(steps, parameters=as_files(jobs["storm"], expected))
    titles = ("Catchments ± standard error", "Isohyets", "Rainfall")
    assert names == [f"{title} (mm), total of 11–13 Sep 2013" for title in titles]
    totals = gpd.read_file(expected / "storm/catchment_totals.gpkg", layer="catchments")
    rows = totals.itertuples()
    assert catchments == sorted(f"{r.catchment}\n{r.rainfall:.0f} ± {r.std:.0f} mm" for r in rows)
    assert {"200", "250"} <= set(lines)
