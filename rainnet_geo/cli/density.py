"""`rainnet density`: how many gauges a catchment needs, for floods and for long-term rainfall."""

from typing import TYPE_CHECKING, Any

import click

from rainnet_geo.cli import options
from rainnet_geo.cli.command import command
from rainnet_geo.cli.console import Console
from rainnet_geo.cli.planning import area_options, chosen_areas, chosen_variogram, show_table
from rainnet_geo.cli.reading import RainSource, rain_options
from rainnet_geo.design.presets import STORMS
from rainnet_geo.errors import InputError

if TYPE_CHECKING:
    import geopandas as gpd

_SHOWN = {
    "catchment": "catchment",
    "area_km2": "km²",
    "length_km": "length km",
    "beta": "beta",
    "flood_gauges": "for floods",
    "long_term_gauges": "for long term",
    "n_gauges": "has",
    "missed_percent": "storms missed %",
}


@command("density")
@rain_options(required=False)
@area_options
@click.option(
    "--storm",
    type=click.Choice(list(STORMS)),
    default="cyclonic",
    show_default=True,
    help="The kind of storm that makes the floods.",
)
@click.option(
    "--peak-error",
    type=float,
    default=0.1,
    show_default=True,
    help="The error allowed in peak flow, as a share.",
)
@click.option(
    "--radius",
    type=float,
    metavar="M",
    help="Where a storm's correlation falls to 0.5.  [default: from --variogram, --model, daily "
    "or shorter readings, or --storm]",
)
@options.variogram
@options.model
@click.option("--length", type=float, metavar="M", help="The main stream's length in metres.")
@click.option("--shape", type=float, help="The catchment's half-width over its length.")
@click.option(
    "--variance-ratio",
    type=float,
    default=0.5,
    show_default=True,
    help="The variance allowed in the long-term mean, as a share of that from point to point.",
)
@click.option(
    "--long-term-radius",
    type=float,
    metavar="M",
    help="Where long-term rainfall's correlation falls to 0.5.  [default: from RAIN, or 30600]",
)
@options.output("A .gpkg or a .csv.", required=False)
def density_command(console: Console, source: RainSource, output: str | None, **given: Any) -> None:
    """Count the gauges needed for floods and for the long term.

    It needs only --catchments or --area. With --gauges it also drops storms at random on that
    network, and counts those it misses. With RAIN it fits the correlation radii to the readings.
    """
