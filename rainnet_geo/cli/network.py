"""`rainnet importance`, `select` and `place`: which gauges matter, and where to add more."""

from typing import TYPE_CHECKING, Any

import click

from rainnet_geo.cli import options
from rainnet_geo.cli.command import INPUT, command
from rainnet_geo.cli.console import Console
from rainnet_geo.cli.reading import RainSource, rain_options
from rainnet_geo.errors import InputError

if TYPE_CHECKING:
    import geopandas as gpd

    from rainnet_geo.design.study import Study

_ROWS_SHOWN = 15
_HEADINGS = {
    "catchment": "catchment",
    "rank": "rank",
    "id": "id",
    "name": "name",
    "place": "at",
    "weight": "weight",
    "importance": "importance (mm²)",
    "cost": "cost",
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
    click.option(
        "--weight-by",
        default="area",
        show_default=True,
        help="How much each catchment counts: area, equal, or a column of the catchments.",
    ),
    click.option(
        "--active-since",
        metavar="DATE",
        help="Gauges with a reading since this year, month or day are today's network; 'all' "
        "counts every gauge.  [default: the record's last 12 months]",
    ),
)
_target_error = click.option(
    "--target-error",
    metavar="MM",
    help="Use the fewest gauges that reach this error: mm for a typical wet step, "
    "or a percentage of today's error, with its % sign.",
)
_output = options.output("A .gpkg, which adds the catchments with their error, or a .csv.")


@command("importance")
@_study_options
@click.option("--by-catchment", is_flag=True, help="Rank the gauges for each catchment by itself.")
@_output
def importance_command(console: Console, by_catchment: bool, output: str, **inputs: Any) -> None:
    """Rank the gauges by what they tell about the catchments' rainfall.

    Give RAIN, or --gauges with --model or --variogram.
    """
    from rainnet_geo.design.importance import rank_gauges

    study = _study(console, output, **inputs)
    ranked = rank_gauges(study, by_catchment=by_catchment)
    _write(console, study, "gauges", ranked, output)
    if by_catchment:
        ranked = ranked[ranked["rank"] == 1]
    _show(ranked)


@command("select")
@_study_options
@click.option("--keep", type=int, metavar="K", help="How many gauges to keep.")
@_target_error
@click.option(
    "--must-keep", multiple=True, metavar="ID", help="Gauges that must stay, such as A12,B7."
)
@_output
def select_command(
    console: Console,
    keep: int | None,
    target_error: str | None,
    must_keep: tuple[str, ...],
    output: str,
    **inputs: Any,
) -> None:
    """Choose the gauges to keep: the best K, or the fewest that reach a target error.

    Give RAIN, or --gauges with --model or --variogram.
    """
    from rainnet_geo.design.selection import Selection

    selection = Selection.checked(keep=keep, target_error=target_error, must_keep=must_keep)
    study = _study(console, output, vet=selection.vet, **inputs)
    kept = selection.answer(study)
    _write(console, study, "gauges", kept, output)
    _show(kept)


@command("place")
@_study_options
@click.option("--add", type=int, metavar="K", help="How many gauges to add.")
@_target_error
@click.option("--candidates", type=INPUT, help="A table or point layer of the possible sites.")
@click.option(
    "--within",
    type=INPUT,
    help="Polygons that new gauges must lie in.  [default: without --candidates, the catchments]",
)
@click.option(
    "--spacing",
    type=float,
    default=0.0,
    metavar="M",
    help="The least distance in metres from a new gauge to any other.",
)
@click.option("--cost", help="The candidates' column of costs, or one cost for every site.")
@click.option("--budget", type=float, help="The most that the new gauges may cost together.")
@click.option(
    "--resolution",
    type=float,
    metavar="M",
    help="Without --candidates, the distance in metres between the sites that are tried.",
)
@_output
def place_command(
    console: Console,
    add: int | None,
    target_error: str | None,
    candidates: str | None,
    within: str | None,
    spacing: float,
    cost: str | None,
    budget: float | None,
    resolution: float | None,
    output: str,
    **inputs: Any,
) -> None:
    """Find the best sites for new gauges: K of them, or as a budget or a target error asks.

    Give RAIN, or --gauges with --model or --variogram.
    """
    from rainnet_geo.design.candidates import Siting
    from rainnet_geo.design.placement import Placement

    siting = Siting.checked(
        candidates=candidates,
        within=within,
        spacing=spacing,
        cost=cost,
        resolution=resolution,
        crs=inputs["source"].crs,
    )
    placement = Placement.checked(siting, add=add, target_error=target_error, budget=budget)
    study = _study(console, output, vet=placement.vet, **inputs)
    sites = placement.answer(study)
    _write(console, study, "sites", sites, output)
    _show(sites.assign(place=_coordinates(sites)))


def _study(console: Console, output: str, source: RainSource, **inputs: Any) -> "Study":
    from rainnet_geo.design.study import Study
    from rainnet_geo.io.write.atomic import check_output

    check_output(output, (".gpkg", ".csv"))
    if not source.paths and source.gauges is None:
        raise InputError(
            "There are no gauges. Name the readings (RAIN), or give --gauges with --model or "
            "--variogram."
        )
    if not source.paths and {"start", "end"} & set(source.options):
        raise InputError(
            "--start and --end choose among readings, and there are none. Name them (RAIN), or "
            "leave these out."
        )
    gauges = source.read() if source.paths else source.gauges
    return Study.of(gauges, crs=source.crs, progress=console.progress, **inputs)


def _write(
    console: Console, study: "Study", layer: str, table: "gpd.GeoDataFrame", output: str
) -> None:
    from rainnet_geo.data.crs import WGS84
    from rainnet_geo.io.write.tables import write_layers

    catchments = study.catchment_table(table.attrs.get("catchment_variance_after"))
    if output.lower().endswith(".csv") and table.crs.equals(WGS84, ignore_axis_order=True):
        # Named so, the table can be given as --gauges without a CRS.
        table = table.assign(lon=table.geometry.x, lat=table.geometry.y).drop(columns="geometry")
    write_layers({layer: table, "catchments": catchments}, output)
    console.say(f"Wrote {output}.")


def _coordinates(table: "gpd.GeoDataFrame") -> list[str]:
    decimals = 4 if table.crs.is_geographic else 0
    return [f"{point.x:.{decimals}f}, {point.y:.{decimals}f}" for point in table.geometry]


def _show(table: "gpd.GeoDataFrame") -> None:
    """The answer on standard output: its sentence, and its first rows."""
    click.echo(table.attrs["summary"])
    if table.empty:
        return
    shown = table[[name for name in _HEADINGS if name in table]].head(_ROWS_SHOWN)
    shown = shown.assign(relative_error=shown["relative_error"].map("{:.1%}".format))
    click.echo(shown.rename(columns=_HEADINGS).to_string(index=False, float_format="{:.4g}".format))
    if len(table) > len(shown):
        click.echo(f"... and {len(table) - len(shown):,} more in the file.")
