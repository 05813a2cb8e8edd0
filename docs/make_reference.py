"""Write reference.md from the docstrings and the command's help: python -m docs.make_reference"""

import inspect
import textwrap
from collections import defaultdict
from pathlib import Path

import click

import rainnet_geo as rg
from docs.docstrings import markdown, sections
from rainnet_geo.accessor import Accessor
from rainnet_geo.cli.main import main
from rainnet_geo.estimate.validation import Validation
from rainnet_geo.long_term.mean import LongTermMean
from rainnet_geo.long_term.trade_off import TradeOff

PAGE = Path(__file__).with_name("reference.md")
_SHARED_FROM = 3  # commands

_OPENING = """# Reference

What this page lists is public, and keeps working in later releases. Every module is private.
It is made from the docstrings, so `help(rg.interpolate)` shows the same, and its examples are tests.

Rainfall is mm per step, distance is metres and area is m². Missing is NaN. Gauge ids are text.
`threads` limits the cores, and `progress` is called with a task's name and the share of it that is
done. The library never prints: it warns with `RainnetWarning`, and logs to `rainnet_geo`.

| Value | Type | Content |
|---|---|---|
| record | `DataArray (time, gauge)` | Coordinates `x`, `y`, optional `elevation` and `name`, and the CRS in `spatial_ref`. Without `time` it is one event. |
| field | `Dataset (time, y, x)` or `(time, point)` | float32 `rainfall`, and `std`, `lower`, `upper` and `probability` as the method and `variables` give them |
| means | `Dataset (time, catchment)` | `rainfall`, `std`, `lower`, `upper`, `n_gauges`, and each `outline` as WKT |
"""  # noqa: E501

_COMMANDS = """## The command

The exit status is 0; 2 for bad input, with a message; or 130 if it was stopped. Progress, warnings
and messages go to standard error. Outputs appear whole or not at all. With `--progress json` each
line there is an object whose `event` is `progress` (with `task` and `fraction`), or `info`,
`warning` or `error` (with `message`). The `info` that sums up dated readings also has `period`: its
local `start` and `end`, the `step`, the number of `steps`, and the `label` end that a time names.
"""


def commands() -> dict[str, click.Command]:
    context = click.Context(main)
    return {name: main.get_command(context, name) for name in main.list_commands(context)}


def accessor_methods() -> list[str]:
    return [name for name in dir(Accessor) if not name.startswith("_")]


def plain_signature(value: object) -> inspect.Signature:
    """Without annotations and private parameters."""
    parameters = inspect.signature(value).parameters.values()
    return inspect.Signature(
        [p.replace(annotation=p.empty) for p in parameters if not p.name.startswith("_")]
    )


def public() -> dict[str, object]:
    """Every public function, class and method by its name, each once."""
    found = {name: getattr(rg, name) for name in sorted(rg.__all__)}
    for owner, value in list(found.items()):
        for name in vars(value) if isinstance(value, type) else ():
            if not name.startswith("_") and inspect.isroutine(method := getattr(value, name)):
                found[f"{owner}.{name}"] = method
    own = (name for name in accessor_methods() if name not in found)
    return found | {f".rainnet.{name}": getattr(Accessor, name) for name in own}


def is_error(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Exception)


def _entry(name: str, value: object) -> str:
    code = ""
    if is_error(value):
        code = f"A kind of {' and '.join(f'`{base.__name__}`' for base in value.__bases__)}.\n\n"
    elif value is not rg.RainModel:  # which only fit and load make
        parameters = list(plain_signature(value).parameters.values())
        if name.startswith(".") or (parameters and parameters[0].name == "self"):
            del parameters[0]
        call = f"{name}{inspect.Signature(parameters)}"
        wrapped = textwrap.fill(call, 96, subsequent_indent="    ", break_on_hyphens=False)
        code = f"```text\n{wrapped}\n```\n\n"
    return f"### `{name}`\n\n{code}{markdown(value)}"


def _overview(functions: dict[str, object]) -> str:
    rows = (
        f"| [`{name}`](#{name}) | {' '.join(_summary(value).split())} |\n"
        for name, value in functions.items()
    )
    return "| Function | Gives |\n|---|---|\n" + "".join(rows)


def _summary(value: object) -> str:
    return sections(value)[""].partition("\n\n")[0]


def _python() -> list[str]:
    named = public()
    errors = {name: value for name, value in named.items() if is_error(value)}
    functions = {name: value for name, value in named.items() if name[0].islower()}
    own = {name: value for name, value in named.items() if name.startswith(".")}
    classes = sorted(named.keys() - errors.keys() - functions.keys() - own.keys())
    forwarded = ", ".join(f"`{name}`" for name in accessor_methods() if name in functions)
    return [
        "## Functions\n",
        _overview(functions),
        *(_entry(name, value) for name, value in functions.items()),
        "## The accessor\n",
        textwrap.fill(f"These functions are also methods of `.rainnet`: {forwarded}.", 100),
        "The accessor has these methods besides. The record or result is the one before the dot.\n",
        *(_entry(name, value) for name, value in own.items()),
        "## Classes\n",
        *(_entry(name, named[name]) for name in classes),
        f"### The result of `cross_validate`\n\n{markdown(Validation)}",
        f"### The result of `long_term_mean`\n\n{markdown(LongTermMean)}",
        f"### The result of `trade_off`\n\n{markdown(TradeOff)}",
        "## Errors\n",
        *(_entry(name, value) for name, value in errors.items()),
    ]


def _option_table(rows: list[tuple[str, str]]) -> str:
    cells = ((f"`{usage}`".replace("|", "\\|"), " ".join(text.split())) for usage, text in rows)
    return "| Option | Meaning |\n|---|---|\n" + "".join(f"| {a} | {b} |\n" for a, b in cells)


def _command_line() -> list[str]:
    rows = {
        name: [
            option.get_help_record(click.Context(command))
            for option in command.params
            if isinstance(option, click.Option)
        ]
        for name, command in commands().items()
    }
    users = defaultdict(list)
    for name, options in rows.items():
        for row in options:
            users[row].append(name)
    shared = defaultdict(list)
    for row, names in users.items():
        if len(names) >= _SHARED_FROM:
            shared[tuple(names)].append(row)
    parts = [_COMMANDS]
    for name, command in commands().items():
        usage = " ".join(command.collect_usage_pieces(click.Context(command)))
        parts += [f"### `rainnet {name} {usage}`\n", inspect.cleandoc(command.help) + "\n"]
        parts.append(_option_table([row for row in rows[name] if len(users[row]) < _SHARED_FROM]))
    parts.append("## Options that commands share\n")
    for names, options in shared.items():
        parts += [f"For {', '.join(f'`{name}`' for name in names)}:\n", _option_table(options)]
    return parts


def reference() -> str:
    return "\n".join([_OPENING, *_python(), *_command_line()])


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
