"""`rainnet longterm`: the long-term mean, its error, and how many gauges for how many years."""

from typing import TYPE_CHECKING, Any

import click

from rainnet_geo.cli import options
from rainnet_geo.cli.command import command
from rainnet_geo.cli.console import Console
from rainnet_geo.cli.planning import (
    area_options,
    chosen_areas,
    chosen_variogram,
    gauge_table,
    show_table,
)
from rainnet_geo.cli.reading import RainSource, rain_options
from rainnet_geo.data.options import picked
from rainnet_geo.design.wording import search_name, search_sentence
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.long_term.options import (
    LAYOUTS,
    MeanOptions,
    TradeOffOptions,
    error_variance_of,
    lag_one,
)

if TYPE_CHECKING:
    import pandas as pd

    from rainnet_geo.data.catchments import Catchments
    from rainnet_geo.geostat.variogram import Variogram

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
    "n_inside": "inside",
    "years": "years",
    "target_error": "target mm",
    "elbow": "elbow",
    "cheapest": "cheapest",
    "cheapest_cost": "cost",
    "least_error": "at best mm",
}


@command("longterm")
@rain_options(required=False)
@area_options
@options.variogram
@options.model
@options.dem
@options.declared(MeanOptions)
@click.option("--error-field", help="The column of --gauges with each gauge's error variance.")
@click.option("--uniform", is_flag=True, help="Take the mean to be the same all over a catchment.")
@click.option(
    "--years", type=int, default=50, show_default=True, help="How long a planned network may run."
)
@options.declared(TradeOffOptions)
@click.option(
    "--spread",
    type=click.Choice(LAYOUTS),
    default="stratified",
    show_default=True,
    help="How planned gauges are spread.",
)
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
    from rainnet_geo.io.write.formats import check_format
    from rainnet_geo.io.write.tables import write_layers
    from rainnet_geo.long_term.inputs import in_metres
    from rainnet_geo.long_term.trade_off import plan_catchments

    if output:
        check_format(output, "layers")
    areas = chosen_areas(source, given)
    given["variogram"] = _yearly_variogram(source, given)
    planning = {"layout": given["spread"], "max_years": given["years"]}
    design = picked(TradeOffOptions, given | planning).checked()
    if areas is None and (design.target_error or design.install_cost or design.yearly_cost):
        raise InputError("A design needs the area that it is for. Give --catchments or --area.")
    if source.paths or source.gauges:
        layers, sentences = _estimate(console, source, areas, given)
    else:
        layers, sentences = {"catchments": _ungauged(areas, given)}, []
    if areas is not None:
        layers["catchments"], layers["curves"], sentence = plan_catchments(
            layers["catchments"], in_metres(areas), design, console.progress
        )
        sentences.append(sentence)
    if table not in layers:
        raise InputError(f"There is no table of {table} without {_NEEDS[table]} (--table).")
    if output:
        write_layers({table: layers[table], **layers}, output)
        console.say(f"Wrote {output}.")
    click.echo("\n".join(sentences))
    show_table(_with_designs_in_brief(layers["catchments"]), _SHOWN)
    if given["keep"] is not None:
        _show_kept(layers["catchments"], layers["gauges"])


def _yearly_variogram(source: RainSource, given: dict[str, Any]) -> Variogram | None:
    variogram = chosen_variogram(given)
    if given["model"] is None:
        return variogram
    if source.paths:
        warn("A model describes single steps, so the totals' variogram was fitted to RAIN instead.")
        return None
    warn("A model describes one step of its record, so read each 'year' here as one such step.")
    return variogram


def _estimate(
    console: Console, source: RainSource, areas: Catchments | None, given: dict[str, Any]
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    from rainnet_geo.long_term.mean import long_term_mean

    rain = source.read() if source.paths else gauge_table(source)[0]
    asked: dict[str, Any] = vars(picked(MeanOptions, given)) | {
        "years": None if source.paths else given["years"],
        "levels": None if given["uniform"] else "auto",
        "error_variance": _error_variance(source, given),
    }
    found = long_term_mean(rain, areas, dem=given["dem"], progress=console.progress, **asked)
    layers = {"catchments": found.catchments, "gauges": found.gauges, "running": found.running}
    if found.totals is not None:
        layers["totals"] = found.totals.to_series().dropna().reset_index()
    return layers, [found.summary]


def _error_variance(source: RainSource, given: dict[str, Any]) -> Any:
    field = given["error_field"]
    if field is None:
        return given["error_variance"] or 0.0
    if source.gauges is None or given["error_variance"] is not None:
        raise InputError("--error-field names a column of --gauges, in place of --error-variance.")
    gauges, columns = gauge_table(source)
    if field not in columns:
        raise InputError(
            f"{source.gauges} has no column {field!r} (--error-field). Besides ids and places it "
            f"has: {listing(columns.columns, 20) or 'none'}."
        )
    return dict(zip(gauges.ids, columns[field], strict=True))


def _ungauged(areas: Catchments | None, given: dict[str, Any]) -> pd.DataFrame:
    if areas is None or given["variogram"] is None:
        raise InputError(
            "Name the readings (RAIN). Or give the --variogram of a year's total, with --gauges, "
            "--catchments or --area."
        )
    for name in ("period", "dem", "prior_mean", "prior_std", "keep", "error_field"):
        if given[name] is not None:
            raise InputError(f"--{name.replace('_', '-')} needs RAIN or --gauges.")
    return areas.to_geodataframe().assign(
        variogram=str(given["variogram"]),
        rho=lag_one(given["rho"] or 0.0),
        error_variance=error_variance_of(given["error_variance"] or 0.0),
    )


def _with_designs_in_brief(table: pd.DataFrame) -> pd.DataFrame:
    for design in ("elbow", "cheapest"):
        if f"{design}_gauges" in table:
            gauges, years = table[f"{design}_gauges"], table[f"{design}_years"]
            brief = gauges.astype(str) + " for " + years.astype(str) + " yr"
            table = table.assign(**{design: brief.where(gauges.notna())})
    if "elbow" in table:
        table["least_error"] = table["least_error"].where(table["elbow"].isna())
    return table


def _show_kept(catchments: pd.DataFrame, gauges: pd.DataFrame) -> None:
    for name, kept in gauges.groupby("catchment", sort=False):
        click.echo(f"Keep for {name}: {', '.join(kept['id'])}")
    click.echo(search_sentence((catchments["search"] == search_name(True)).all()))
