"""Given layers, each tool writes what its command writes from their files, and opens it styled."""

import pytest

from tests.qgis_plugin.compared import assert_same, files_in

KRIGING = {"VARIOGRAM": "exponential:sill=400,range=20000"}
# Each tool's output, the inputs that it takes beside gauges and readings, and its other parameters.
JOBS = {
    "run": ("results", "CATCHMENTS", {"RESOLUTION": 5000}),
    "check": ("flags.csv", "", {}),
    "map": ("rain.tif", "DEM", {"RESOLUTION": 5000, "ABOVE": "50"}),
    "areal": ("bands.gpkg", "CATCHMENTS DEM", {"BANDS": 500}),
    "validate": ("scores.csv", "", {"START": "2013-09-12"}),
    "fit": ("model.json", "DEM", {}),
    "importance": ("ranked.gpkg", "CATCHMENTS", KRIGING),
    "select": ("kept.gpkg", "CATCHMENTS", {"KEEP": 3, **KRIGING}),
    "place": ("sites.gpkg", "CATCHMENTS", {"ADD": 2, "RESOLUTION": 5000, **KRIGING}),
    "longterm": ("long.gpkg", "CATCHMENTS", {"START": "2011", "YEARS": 5}),
    "density": ("needed.gpkg", "CATCHMENTS", {"STORM": "convective_heavy"}),
}
# The layers that each opens, from the top down, with the field or palette that draws them.
OPENED = {
    "run": ["importance", "single", *["raster"] * 4, "table", "table", "raster", "raster", "table"],
    "check": ["table"],
    "map": ["raster"] * 4,
    "areal": ["rainfall", "rainfall", "table"],
    "validate": ["table"],
    "fit": [],
    "importance": ["importance", "std"],
    "select": ["single", "std_after"],
    "place": ["single", "std_after"],
    "longterm": ["rainfall", "table", "table"],
    "density": ["flood_gauges"],
}


@pytest.mark.parametrize("tool", JOBS)
def test_a_tool_gives_what_the_command_gives(tool, qgis, storm, dem, months, rainnet, tmp_path):
    def steps(desk, tool, parameters):
        results = desk.run(tool, load=True, **parameters)
        return results, [desk.drawn_by(layer) for layer in desk.layers().values()]

    name, more, options = JOBS[tool]
    ours, theirs = tmp_path / "résultat du jour" / name, tmp_path / "command" / name
    inputs, rain = {**storm, "DEM": dem}, months if tool == "longterm" else storm["RAIN"]
    options = {key: inputs[key] for key in ("GAUGES", *more.split())} | options
    results, opened = qgis(steps, tool=tool, parameters={**options, "RAIN": rain, "OUTPUT": ours})
    words = [f"--{key.lower()}={value}" for key, value in options.items()]
    words += ["--as-map"] if tool == "validate" else []  # QGIS scores the model that makes maps
    rainnet(tool, rain, *words, "-o", theirs)
    assert results["OUTPUT"] == str(ours)
    assert files_in(ours.parent) == files_in(theirs.parent) != []
    for file in files_in(theirs.parent):
        assert_same(ours.parent / file, theirs.parent / file)
    assert opened == OPENED[tool]
    assert results.get("REPORT") == (str(ours / "report.html") if tool == "run" else None)
