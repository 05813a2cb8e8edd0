"""Options that mean the same in every command."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from rainnet_geo.cli.command import INPUT, OpenChoice
from rainnet_geo.data.covariates import Covariates
from rainnet_geo.io.read.grid_options import GridOptions
from rainnet_geo.methods.options import MethodOptions

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    """Several options as one decorator, listed in the order given."""

    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def declared(kind: type, *names: str, prefix: str = "") -> Decorator:
    """The flags of the options that a dataclass declares: of those named, or of all."""
    declarations = {part.name: part for part in fields(kind) if part.metadata}

    def flag(name: str) -> Decorator:
        how = {"default": declarations[name].default, **declarations[name].metadata}
        if isinstance(how.get("type"), str):
            how["type"] = {"input": INPUT, "count": click.IntRange(min=1)}[how["type"]]
        elif isinstance(how.get("type"), tuple):
            *usual, last = how["type"]
            how["type"] = OpenChoice(usual) if last is ... else click.Choice([*usual, last])
        return click.option(f"--{prefix}{name.replace('_', '-')}", **how)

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


model = declared(MethodOptions, "model")
variogram = declared(MethodOptions, "variogram")
level = declared(MethodOptions, "level")
threads = declared(MethodOptions, "threads")
dem = declared(Covariates, "dem")
background = together(
    declared(Covariates, "background"), declared(GridOptions, prefix="background-")
)
period_only = click.option(
    "--period-only",
    is_flag=True,
    help="Use only the readings from --start to --end.  [default: fit to the whole record, and "
    "estimate the period]",
)
estimator = together(declared(MethodOptions), period_only, dem, background)
model_format = click.option(
    "--format",
    type=click.Choice(["swmm", "swat", "dss"]),
    help="Write the rain files of SWMM, SWAT+ or HEC-DSS.  [default: by the output's ending]",
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the dask.distributed cluster at this address."
)
