"""What users saved with the first release runs unchanged. That release wrote files/qgis/."""

import pytest

from tests.qgis_plugin.compared import assert_same

OUTPUTS = {"map": "map.tif", "means": "means.csv", "kept": "kept.gpkg"}


def test_every_released_parameter_and_output_keeps_its_type_and_default(qgis, files):
    def steps(desk, names):
        def described(algorithm):
            for each in algorithm.parameterDefinitions():
                default = "" if each.defaultValue() is None else f"={each.defaultValue()}"
                yield f"{each.name()}:{each.type()}{default}"
            for each in algorithm.outputDefinitions():
                yield f"{each.name()}:{each.type()}"

        return {name: list(described(desk.algorithm(name))) for name in names}

    # TOTAL now takes a season too, so it is text. The next test has its old values.
    text = (files / "qgis/parameters.txt").read_text().replace("TOTAL:enum", "TOTAL:string")
    lines = map(str.split, text.splitlines())
    released = {name: set(entries) for name, *entries in lines}
    found = qgis(steps, names=list(released))
    assert not {name: lost for name in released if (lost := released[name] - set(found[name]))}


def test_a_total_may_still_be_given_by_its_position(qgis, storm, tmp_path):
    def steps(desk, storm, folder):
        from pathlib import Path

        return [desk.command_line("map", Path(folder, str(n)), TOTAL=n, **storm) for n in (0, 3, 4)]

    day, whole, water_year = qgis(steps, storm=storm, folder=tmp_path)
    assert "--total=day" in day and "--total=all" in whole and "--total=water_year" in water_year


@pytest.fixture(scope="module")
def expected(storm, rainnet, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    read = [storm["RAIN"], "--gauges", storm["GAUGES"], "--units=in"]
    rainnet("fit", *read, "--kind=exponential", "-o", folder / "model.json")
    read += ["--catchments", storm["CATCHMENTS"], "--model", folder / "model.json"]
    for output, (command, *options) in {
        "map": ["map", "--method=kriging", "--resolution=4000", "--start=2013-09-12"],
        "means": ["areal", "--method=kriging"],
        "kept": ["select", "--keep=3", "--must-keep=000", "--weight-by=equal"],
    }.items():
        rainnet(command, *read, *options, "-o", folder / OUTPUTS[output])
    return folder


@pytest.mark.parametrize("name", ["released.model3", "released_script.txt"])
def test_a_saved_model_and_a_script_run_unchanged(name, qgis, storm, files, expected, tmp_path):
    def steps(desk, path, inputs, outputs):
        from pathlib import Path

        from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
        from qgis import processing
        from qgis.core import QgsProcessingModelAlgorithm

        if path.endswith(".model3"):
            saved = QgsProcessingModelAlgorithm()
            assert saved.fromFile(path)
            # A step that is opened in the designer and closed again keeps its values.
            dialog = ModelerParametersDialog(desk.algorithm("areal").create(), saved, "areal")
            (units,) = dialog.createAlgorithm().parameterSources()["UNITS"]
            assert units.staticValue() == "inches"
        else:
            exec(Path(path).read_text(), script := {})
            saved = script["Released"]().create()
        files = {
            p.name(): outputs[p.description()] for p in saved.destinationParameterDefinitions()
        }
        processing.run(saved, {**inputs, **files}, feedback=desk.Log())

    inputs = {key.lower(): file for key, file in storm.items()}
    outputs = {key: tmp_path / file for key, file in OUTPUTS.items()}
    qgis(steps, path=files / "qgis" / name, inputs=inputs, outputs=outputs)
    for file in OUTPUTS.values():
        assert_same(tmp_path / file, expected / file)
