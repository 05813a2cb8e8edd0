"""Options that mean the same in every command."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from rainnet_geo.cli.command import INPUT
from rainnet_geo.methods import METHODS

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    """Several options as one decorator, listed in the order given."""

    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def declared(kind: type, *names: str) -> Decorator:
    """The flags of the options that a dataclass declares: of those named, or of all."""
    declarations = {part.name: part for part in fields(kind) if part.metadata}

    def flag(name: str) -> Decorator:
        how = {"default": declarations[name].default, **declarations[name].metadata}
        if how.get("type") == "input":
            how["type"] = INPUT
        elif isinstance(how.get("type"), tuple):
            how["type"] = click.Choice(how["type"])
        return click.option(f"--{name.replace('_', '-')}", **how)

    return together(*map(flag, names or declarations))


def output(what: str, *, required: bool = True) -> Decorator:
    return click.option("-o", "--output", type=click.Path(), required=required, help=what)


def catchments(*, required: bool = True) -> Decorator:
    """Gives `catchments`, `name_field` and `layer`, as `read_catchments` takes them."""
    return together(
        click.option("--catchments", type=INPUT, required=required, help="Catchment polygons."),
        click.option("--name-field", help="The column that names the catchments."),
        click.option("--layer", help="The catchments' layer, in a file that has several."),
    )


method = click.option(
    "--method",
    type=click.Choice(list(METHODS)),
    default="auto",
    show_default=True,
    help="The estimator.",
)
model = click.option("--model", type=INPUT, help="A model saved by `rainnet fit`.")
variogram = click.option(
    "--variogram", help="A variogram in mm², such as exponential:sill=900,range=60000,nugget=100."
)
neighbors = click.option(
    "--neighbors", type=click.IntRange(min=1), help="Use only this many nearest gauges."
)
dem = click.option("--dem", type=INPUT, help="A raster of elevation in metres.")
threads = click.option(
    "--threads", type=click.IntRange(min=1), help="Cores to use.  [default: all]"
)
resolution = click.option("--resolution", type=float, metavar="M", help="Cell size in metres.")
level = click.option(
    "--level",
    type=float,
    default=0.9,
    show_default=True,
    help="The share that intervals should hold.",
)
total = click.option(
    "--total",
    type=click.Choice(["day", "month", "year", "all"]),
    help="Sum the maps' rainfall to these periods.",
)
power = click.option("--power", type=float, help="The power of distance in idw.  [default: 2]")
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the dask.distributed cluster at this address."
)
estimator = together(method, model, variogram, neighbors, power, dem, level, threads)
"""Gives the keywords of `Choice.of`."""
