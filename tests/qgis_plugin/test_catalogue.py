"""The tools' parameters and the commands' options must not drift apart. This needs no QGIS."""

import click
import pytest

from qgis_plugin.rainnet.catalogue.kinds import Kind
from qgis_plugin.rainnet.catalogue.tools import TOOLS
from rainnet_geo.cli.command import INPUT
from rainnet_geo.cli.main import main

NO_TOOL = {"demo": "the sample has a tool of its own", "convert": "QGIS opens no unlocated record"}
NO_PARAMETER = {
    "PROGRESS": "the plugin always asks for JSON",
    "LAYER": "QGIS chooses the layer",
    "BOUNDS_CRS": "an extent carries its CRS",
    "SCHEDULER": "the plugin's environment has no Dask",
}
OWN_DEFAULT = {
    "SKIP_UNPLACED": "in QGIS a selection of gauges is the usual case",
    "AS_MAP": "in QGIS the scores are read beside a map",
}
INPUTS = {Kind.READINGS, Kind.TABLE, Kind.POINTS, Kind.POLYGONS, Kind.RASTER, Kind.FILE}
WORDS = {Kind.TEXT, Kind.FIELD, Kind.CRS, Kind.CHOICE}


def kinds_for(parameter):
    if parameter.type is INPUT:
        return INPUTS
    if isinstance(parameter.type, click.Path):
        return {kind for kind in Kind if kind.is_output}
    if parameter.is_flag:
        return {Kind.FLAG}
    if parameter.nargs == 4:
        return {Kind.EXTENT}
    if isinstance(parameter.type, click.types.IntParamType):
        return {Kind.INTEGER}
    return {Kind.NUMBER} if isinstance(parameter.type, click.types.FloatParamType) else WORDS


def differences(tool, command):
    """What to change in qgis_plugin/rainnet/catalogue/, a sentence each."""
    ours = {option.name: option for option in tool.options if not option.plugin_only}
    theirs = {max(p.opts, key=len).lstrip("-").replace("-", "_").upper(): p for p in command.params}
    for name in sorted(ours.keys() - theirs.keys()):
        yield f"remove {name}: the command has no such option"
    for name in sorted(theirs.keys() - ours.keys() - NO_PARAMETER.keys()):
        yield f"add {name}: {getattr(theirs[name], 'help', '')}"
    for name in sorted(ours.keys() & theirs.keys()):
        option, parameter = ours[name], theirs[name]
        if option.kind not in kinds_for(parameter):
            yield f"make {name} one of {sorted(kind.name for kind in kinds_for(parameter))}"
        default = parameter.to_info_dict()["default"]
        if (option.default or None) != (default or None) and name not in OWN_DEFAULT:
            yield f"give {name} the default {default!r}"
        choices = tuple(getattr(parameter.type, "choices", ()))
        if option.kind is not Kind.TEXT and tuple(option.choices) != choices:
            yield f"give {name} the choices {choices}"
        if parameter.required and not option.required and name != "RAIN":
            yield f"make {name} required"


@pytest.mark.parametrize("tool", TOOLS, ids=lambda tool: tool.name)
def test_a_tool_has_the_options_of_its_command(tool):
    changes = list(differences(tool, main.get_command(None, tool.name)))
    if changes:
        heading = f"In qgis_plugin/rainnet/catalogue/, for the tool {tool.name}:"
        pytest.fail("\n  ".join([heading, *changes]), pytrace=False)


def test_every_command_has_a_tool():
    assert {tool.name for tool in TOOLS} == set(main.list_commands(None)) - NO_TOOL.keys()


def test_drift_is_noticed():
    tool = next(tool for tool in TOOLS if tool.name == "density")
    kept = [p for p in main.get_command(None, "density").params if p.name not in ("area", "storm")]
    drifted = click.Command(
        "density",
        params=[
            *kept,
            click.Option(["--hail"], help="New."),
            click.Option(["--storm"], type=click.Choice(["drizzle"]), default="drizzle"),
        ],
    )
    assert set(differences(tool, drifted)) >= {
        "remove AREA: the command has no such option",
        "add HAIL: New.",
        "give STORM the default 'drizzle'",
        "give STORM the choices ('drizzle',)",
    }


@pytest.mark.parametrize("tool", TOOLS, ids=lambda tool: tool.name)
def test_a_tool_asks_for_little_and_explains_the_rest(tool):
    required = {option.name for option in tool.options if option.required}
    assert required <= {"CATCHMENTS", "RASTER", "OUTPUT"}
    assert sum(not (option.advanced or option.kind.is_output) for option in tool.options) <= 8
    assert all(option.title and option.help for option in tool.options)
    names = [option.name for option in tool.options]
    names += [result.name for result in tool.results_for({}) if not result.is_parameter]
    assert len(names) == len(set(names))


@pytest.mark.parametrize("word", ["interpolation", "IDW", "Thiessen", "variogram", "watershed"])
def test_the_toolbox_finds_a_tool_by_a_hydrologists_word(word):
    assert any(word in tool.tags.split(", ") for tool in TOOLS)
