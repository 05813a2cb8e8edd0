"""`rainnet isohyets` and `thiessen`: the lines and polygons of a storm report."""

from typing import Any

import click

from rainnet_geo.cli import options
from rainnet_geo.cli.command import INPUT, command
from rainnet_geo.cli.console import Console
from rainnet_geo.cli.reading import RainSource, rain_options
from rainnet_geo.errors import listing


@command("isohyets")
@click.argument("raster", type=INPUT)
@options.output("A .gpkg of lines, each with its rainfall and time.")
@click.option(
    "--interval", type=float, metavar="MM", help="Between lines.  [default: a round number]"
)
@click.option("--levels", metavar="MM,MM", help="The rainfall of each line, such as 10,25,50.")
def isohyets_command(console: Console, raster: str, output: str, **spacing: Any) -> None:
    """Draw smooth lines of equal rainfall, for every step or total of a map.

    RASTER is a GeoTIFF, NetCDF or Zarr in mm, as `rainnet map` writes them.
    """
    from rainnet_geo.estimate.isohyets import isohyets
    from rainnet_geo.io.write.atomic import check_output
    from rainnet_geo.io.write.tables import write_layers

    check_output(output, (".gpkg",))
    lines = isohyets(raster, progress=console.progress, **spacing)
    write_layers({"isohyets": lines}, output)
    depths = listing((f"{depth:g}" for depth in sorted(set(lines["rainfall"]))), 15)
    console.say(f"Wrote {output}{depths and f', with lines at {depths} mm'}.")


@command("thiessen")
@rain_options(required=False)
@options.catchments()
@options.output("A .gpkg of the polygons, or a .csv of their areas and weights.")
def thiessen_command(console: Console, source: RainSource, output: str, **given: Any) -> None:
    """Cut the catchments into Thiessen polygons, and give each gauge's weight.

    Give --gauges, or RAIN to use only the gauges that have a reading in it.
    """
    from rainnet_geo.estimate.weights import read_thiessen
    from rainnet_geo.io.write.atomic import check_output
    from rainnet_geo.io.write.tables import write_layers

    check_output(output, (".gpkg", ".csv"))
    source.require_gauges("--gauges")
    gauges = source.read() if source.paths else source.gauges
    polygons = read_thiessen(given | {"gauges": gauges, "crs": source.crs})
    write_layers({"thiessen": polygons}, output)
    console.say(f"Wrote {output}.")
