"""`rainnet longterm`: the long-term mean, its error, and how many gauges for how many years."""

from typing import TYPE_CHECKING, Any

import click

from rainnet_geo.cli import options
from rainnet_geo.cli.command import command
from rainnet_geo.cli.console import Console
from rainnet_geo.cli.planning import area_options, chosen_areas, chosen_variogram, show_table
from rainnet_geo.cli.reading import RainSource, rain_options
from rainnet_geo.errors import InputError, warn

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from rainnet_geo.design.long_term import LongTermMean
    from rainnet_geo.design.trade_off import TradeOff

_USUAL_TARGET = 0.05  # of the long-term mean
_DESIGN_OPTIONS = ("target_error", "layout", "install_cost", "yearly_cost")
_NEEDS = {
    "gauges": "RAIN or --gauges",
    "running": "RAIN or --gauges",
    "totals": "RAIN",
    "curves": "--catchments or --area",
}
_SHOWN = {
    "catchment": "catchment",
    "rainfall": "mean mm",
    "std": "error mm",
    "n_gauges": "gauges",
    "years": "years",
    "target_error": "target mm",
    "elbow": "elbow",
    "cheapest": "cheapest",
    "cheapest_cost": "cost",
}


@command("longterm")
@rain_options(required=False)
@area_options
@options.variogram
@options.model
@options.dem
@click.option(
    "--period",
    help="What to sum readings to: year, water_year, or months such as nov-mar.  "
    "[default: the year, or the season that the record covers]",
)
@click.option(
    "--completeness",
    type=float,
    default=0.9,
    show_default=True,
    help="The share of a period that needs readings for its total to count.",
)
@click.option("--rho", type=float, help="The correlation of a year with the next.  [default: fit]")
@click.option("--error-variance", type=float, help="A total's measurement error variance in mm².")
@click.option("--error-field", help="The column of --gauges with each gauge's error variance.")
@click.option("--prior-mean", type=float, help="The long-term mean in mm, as known beforehand.")
@click.option("--prior-std", type=float, help="The standard error of that knowledge in mm.")
@click.option("--uniform", is_flag=True, help="Take the mean to be the same all over a catchment.")
@click.option("--keep", type=int, metavar="K", help="Use only each catchment's best K gauges.")
@click.option(
    "--years", type=int, default=50, show_default=True, help="How long a planned network may run."
)
@click.option(
    "--target-error",
    type=float,
    metavar="MM",
    help="The standard error to design for.  [default: 5% of the mean, or without readings the "
    "error of one gauge after 20 independent years]",
)
@click.option(
    "--layout",
    type=click.Choice(["stratified", "random"]),
    default="stratified",
    show_default=True,
    help="How planned gauges are spread.",
)
@click.option("--install-cost", type=float, default=0.0, help="The cost of installing a gauge.")
@click.option("--yearly-cost", type=float, default=0.0, help="The cost of a gauge for a year.")
@options.level
@click.option(
    "--table",
    type=click.Choice(["catchments", *_NEEDS]),
    default="catchments",
    show_default=True,
    help="The table that a .csv gets. A .gpkg gets them all.",
)
@options.output("A .gpkg or a .csv.", required=False)
def longterm_command(
    console: Console, source: RainSource, table: str, output: str | None, **given: Any
) -> None:
    """Estimate the long-term mean, and plan gauges against years.

    With RAIN it gives each catchment's mean with its error, and the designs that reach a target
    error. Without, give the --variogram of a year's total: then --gauges gives the error that
    this network will have, and --catchments or --area gives the designs.
    """
    from rainnet_geo.io.atomic import check_output
    from rainnet_geo.io.write_tables import write_layers

    if output:
        check_output(output, (".gpkg", ".csv"))
    areas = chosen_areas(source, given)
    variogram = _yearly_variogram(source, given)
    layers: dict[str, pd.DataFrame] = {}
    sentences = []
    if source.paths or source.gauges:
        found = _estimate(console, source, areas, variogram, given)
        layers = _layers(found)
        sentences.append(found.summary)
    else:
        _refuse_options_of_gauges(areas, given)
        rho = given["rho"] or 0.0
        layers["catchments"] = areas.to_geodataframe().assign(variogram=variogram, rho=rho)
    if areas is not None:
        plans = _plans(console, layers["catchments"], given)
        layers |= _with_plans(layers["catchments"], plans)
        sentences.append(_plans_in_words(plans, given["years"]))
    elif given["target_error"] is not None or given["install_cost"] or given["yearly_cost"]:
        raise InputError("A design needs the area that it is for. Give --catchments or --area.")
    if table not in layers:
        raise InputError(f"There is no table of {table} without {_NEEDS[table]} (--table).")
    if output:
        write_layers({table: layers[table], **layers}, output)
    click.echo("\n".join(sentences))
    show_table(_with_design_words(layers["catchments"]), _SHOWN)
    if given["keep"] is not None:
        for name, kept in layers["gauges"].groupby("catchment", sort=False):
            click.echo(f"Keep for {name}: {', '.join(kept['id'])}")
    if output:
        console.say(f"Wrote {output}.")
