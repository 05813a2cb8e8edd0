"""`rainnet importance`, `select` and `place`: which gauges matter, and where to add more."""

from typing import TYPE_CHECKING, Any

import click

from rainnet_geo.cli import options
from rainnet_geo.cli.command import command
from rainnet_geo.cli.console import Console
from rainnet_geo.cli.reading import RainSource, rain_options
from rainnet_geo.data.options import picked
from rainnet_geo.design.options import PlacementOptions, SelectionOptions, StudyOptions

if TYPE_CHECKING:
    import geopandas as gpd

    from rainnet_geo.design.study import Study

_ROWS_SHOWN = 15  # so that the answer fits a terminal of 24 lines
_HEADINGS = {
    "catchment": "catchment",
    "rank": "rank",
    "id": "id",
    "name": "name",
    "place": "at",
    "weight": "weight",
    "importance": "importance (mm²)",
    "cost": "cost",
    "std_rise": "adds (mm)",
    "std_after": "error after (mm)",
    "relative_error": "of today's",
}

_study_options = options.together(
    rain_options(required=False),
    options.catchments(),
    options.model,
    options.variogram,
    options.dem,
    options.threads,
    options.declared(StudyOptions),
)
_output = options.output("A .gpkg, which adds the catchments with their error, or a .csv.")


@command("importance")
@_study_options
@click.option("--by-catchment", is_flag=True, help="Rank the gauges for each catchment by itself.")
@_output
def importance_command(console: Console, by_catchment: bool, output: str, **given: Any) -> None:
    """Rank the gauges by what they tell about the catchments' rainfall.

    Give RAIN, or --gauges with --model or --variogram.
    """
    from rainnet_geo.design.importance import rank_gauges

    study = _study(console, output, **given)
    ranked = rank_gauges(study, by_catchment=by_catchment)
    _write(console, study, "gauges", ranked, output)
    if by_catchment:
        ranked = ranked[ranked["rank"] == 1]
    _show(ranked)


@command("select")
@_study_options
@options.declared(SelectionOptions)
@_output
def select_command(console: Console, output: str, **given: Any) -> None:
    """Choose the best K gauges, the fewest that reach a target error, or the N to close.

    Give RAIN, or --gauges with --model or --variogram.
    """
    from rainnet_geo.design.selection import best_selection

    selection = picked(SelectionOptions, given).checked()
    study = _study(console, output, **given)
    kept = best_selection(study, selection)
    _write(console, study, "gauges", kept, output)
    _show(kept)


@command("place")
@_study_options
@options.declared(PlacementOptions)
@_output
def place_command(console: Console, output: str, **given: Any) -> None:
    """Find the best sites for new gauges: K of them, or as a budget or a target error asks.

    Give RAIN, or --gauges with --model or --variogram.
    """
    from rainnet_geo.design.candidates import read_candidates
    from rainnet_geo.design.placement import best_placement

    placement = picked(PlacementOptions, given | {"crs": given["source"].crs}).checked()
    study = _study(console, output, **given)
    sites = best_placement(study, read_candidates(study, placement), placement)
    _write(console, study, "sites", sites, output)
    _show(sites.assign(place=_coordinates(sites)))


def _study(console: Console, output: str, source: RainSource, **given: Any) -> Study:
    from rainnet_geo.design.study import read_study
    from rainnet_geo.io.write.atomic import check_output

    check_output(output, (".gpkg", ".csv"))
    source.require_gauges("--gauges with --model or --variogram")
    gauges = {"read_rain": source.read} if source.paths else {"gauges": source.gauges}
    return read_study(given | gauges | {"crs": source.crs, "progress": console.progress})


def _write(
    console: Console, study: Study, layer: str, table: gpd.GeoDataFrame, output: str
) -> None:
    from rainnet_geo.data.crs import WGS84
    from rainnet_geo.io.write.tables import write_layers

    catchments = study.catchment_table(table.attrs.get("catchment_variance_after"))
    if output.lower().endswith(".csv") and table.crs.equals(WGS84, ignore_axis_order=True):
        # Named so, the table can be given as --gauges without a CRS.
        table = table.assign(lon=table.geometry.x, lat=table.geometry.y).drop(columns="geometry")
    write_layers({layer: table, "catchments": catchments}, output)
    console.say(f"Wrote {output}.")


def _coordinates(table: gpd.GeoDataFrame) -> list[str]:
    decimals = 4 if table.crs.is_geographic else 0
    return [f"{point.x:.{decimals}f}, {point.y:.{decimals}f}" for point in table.geometry]


def _show(table: gpd.GeoDataFrame) -> None:
    """The answer on standard output: its sentence, and its first rows."""
    click.echo(table.attrs["summary"])
    if table.empty:
        return
    shown = table[[name for name in _HEADINGS if name in table]].head(_ROWS_SHOWN)
    shown = shown.assign(relative_error=shown["relative_error"].map("{:.1%}".format))
    click.echo(shown.rename(columns=_HEADINGS).to_string(index=False, float_format="{:.4g}".format))
    if len(table) > len(shown):
        click.echo(f"... and {len(table) - len(shown):,} more in the file.")
