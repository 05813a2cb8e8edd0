"""What was released keeps working, and nothing becomes public by accident."""

import inspect
import json
import pydoc
import re
from dataclasses import fields
from pathlib import Path

import click
import pytest
import xarray as xr

import rainnet_geo as rg
from docs import make_reference
from docs.docstrings import items, markdown, sections
from docs.make_reference import accessor_methods, commands, is_error, plain_signature, public
from rainnet_geo.accessor import Accessor
from rainnet_geo.design.options import PlacementOptions, SelectionOptions, StudyOptions
from rainnet_geo.estimate.options import TaskOptions
from rainnet_geo.long_term.options import MeanOptions, TradeOffOptions
from rainnet_geo.methods.model_file import FORMAT_VERSION
from rainnet_geo.methods.options import MethodOptions


def interface():
    """A line for each name, parameter and option, so that a change shows as just those lines."""
    lines = []
    callables = {"RainModel.save": rg.RainModel.save, "RainModel.load": rg.RainModel.load}
    for name in rg.__all__:
        value = getattr(rg, name)
        if is_error(value):
            lines += [f"{name} is a {base.__name__}" for base in value.__bases__]
        else:
            callables[name] = value
    lines += [f"rainnet.{name}" for name in accessor_methods()]
    own = (name for name in accessor_methods() if name not in rg.__all__)
    callables |= {f"rainnet.{name}": getattr(Accessor, name) for name in own}
    for name, value in callables.items():
        lines.append(name)
        for place, parameter in enumerate(plain_signature(value).parameters.values()):
            where = "*" if parameter.kind is parameter.KEYWORD_ONLY else place
            lines.append(f"{name}({where}: {parameter})")
    for name, command in commands().items():
        for option in command.params:
            default = option.default if isinstance(option.default, str | int | float) else None
            need = " required" if option.required else f" = {default}" if default else ""
            lines.append(f"rainnet {name} {' '.join(option.opts)}{need}")
            if isinstance(option.type, click.Choice):
                lines += [f"rainnet {name} {option.opts[-1]} {c}" for c in option.type.choices]
    return set(lines)


def test_the_public_interface_is_the_pinned_one(files):
    pinned = set((files / "interface.txt").read_text(encoding="utf-8").splitlines())
    assert not pinned - interface(), "these were released, and must keep working"
    assert not interface() - pinned, "make these private, or pin them for good in interface.txt"


def test_editors_see_every_public_name():
    stub = Path(rg.__file__).with_suffix(".pyi").read_text(encoding="utf-8")
    assert set(re.findall(r" as (\w+)", stub)) == set(rg.__all__)


def faults_of_docstring(name, value):
    parts = sections(value)
    faults = [] if ">>>" in parts.get("Examples", "") else ["no example"]
    if is_error(value):
        return faults
    is_class = isinstance(value, type)
    returns = inspect.signature(value).return_annotation not in (None, "None")
    if returns and not is_class and not items(parts.get("Returns", "")):
        faults.append("no Returns")
    headings = ["Parameters", "Other Parameters"]
    listed, attributes = (
        {
            word.strip("*\\ ")
            for title in titles
            for item in items(parts.get(title, ""))
            for word in item.name.split(",")
            if item.text
        }
        for titles in (headings, ["Attributes"] if is_class else [])
    )
    taken = [word for word in plain_signature(value).parameters if word != "self"]
    needed = taken[1:] if name.startswith(".") else taken  # the first stands before the dot
    faults += [f"{word} is not documented" for word in needed if word not in listed | attributes]
    return faults + [f"{word} is no parameter" for word in sorted(listed - set(taken))]


@pytest.mark.parametrize(("name", "value"), public().items(), ids=list(public()))
def test_help_gives_every_parameter_the_result_and_an_example(name, value):
    assert not faults_of_docstring(name, value)


def half_documented(rain, level, *, power=2) -> float:
    """A depth.

    Parameters
    ----------
    rain, dem : DataArray
        Readings, and
        heights.
    level : float

    Notes
    -----
    Dry is zero:

    >>> 0.0
    0.0

    So it stays.
    """


def test_what_a_docstring_lacks_is_named():
    assert faults_of_docstring("depth", half_documented) == [
        "no example",
        "no Returns",
        "level is not documented",
        "power is not documented",
        "dem is no parameter",
    ]


def test_parameters_become_a_list_and_examples_code():
    assert markdown(half_documented).split("\n\n") == [
        "A depth.",
        "**Parameters**",
        "- `rain`, `dem` (DataArray): Readings, and\n  heights.\n- `level` (float)",
        "**Notes**",
        "Dry is zero:",
        "```pycon\n>>> 0.0\n0.0\n```",
        "So it stays.\n",
    ]


@pytest.mark.parametrize("name", accessor_methods())
def test_help_on_a_method_of_the_accessor_shows_the_whole_docstring(name):
    shown = pydoc.render_doc(getattr(xr.DataArray().rainnet, name), renderer=pydoc.plaintext)
    docstring = inspect.getdoc(public().get(name) or public()[f".rainnet.{name}"])
    assert " ".join(docstring.split()) in " ".join(shown.split())


def test_the_reference_is_up_to_date():
    current = make_reference.PAGE.read_text(encoding="utf-8")
    assert current == make_reference.reference(), "run python -m docs.make_reference"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_model_of_each_format_opens_whole(version, files, tmp_path):
    stored = files / "formats" / f"model_{version}.json"
    model = rg.RainModel.load(stored)
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()) == json.loads(stored.read_bytes())


@pytest.mark.parametrize("name", ["interpolate", "areal_mean", "cross_validate"])
def test_every_estimate_takes_every_option_of_the_methods(name):
    declared = {part.name: part.default for part in fields(MethodOptions) if part.metadata}
    keywords = plain_signature(getattr(rg, name)).parameters
    assert {key: keywords[key].default for key in declared if key in keywords} == declared


def test_every_option_of_a_task_is_a_keyword_and_a_flag():
    functions = (rg.interpolate, rg.areal_mean, rg.ensemble, rg.cross_validate)
    keywords = {key for function in functions for key in plain_signature(function).parameters}
    flags = {option.name for command in commands().values() for option in command.params}
    assert {part.name for part in fields(TaskOptions)} <= keywords & flags


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (StudyOptions, ["gauge_importance", "select_gauges", "place_gauges", "placement_map"]),
        (SelectionOptions, ["select_gauges"]),
        (PlacementOptions, ["place_gauges"]),
        (MeanOptions, ["long_term_mean"]),
        (TradeOffOptions, ["trade_off"]),
    ],
)
def test_every_option_of_a_design_question_is_a_keyword(kind, names):
    for name in names:
        keywords = plain_signature(getattr(rg, name)).parameters
        assert not {part.name for part in fields(kind)} - set(keywords), f"give these to {name}"
