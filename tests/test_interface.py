"""What was released keeps working, and nothing becomes public by accident."""

import json
import re
from pathlib import Path

import click

import rainnet_geo as rg
from docs import make_reference
from docs.make_reference import accessor_methods, commands, plain_signature
from rainnet_geo.accessor import Accessor


def interface():
    """A line for each name, parameter and option, so that a change shows as just those lines."""
    lines = []
    callables = {"RainModel.save": rg.RainModel.save, "RainModel.load": rg.RainModel.load}
    for name in rg.__all__:
        value = getattr(rg, name)
        if isinstance(value, type) and issubclass(value, Exception):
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


def test_the_reference_is_up_to_date():
    current = make_reference.PAGE.read_text(encoding="utf-8")
    assert current == make_reference.reference(), "run python -m docs.make_reference"


def test_a_model_of_format_1_opens_whole(files, tmp_path):
    stored = files / "formats" / "model_1.json"
    model = rg.RainModel.load(stored)
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()) == json.loads(stored.read_bytes())
