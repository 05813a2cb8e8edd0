"""`rainnet density`: how many gauges a catchment needs, for floods and for long-term rainfall."""

import math
from functools import partial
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
from rainnet_geo.design.options import positive, share
from rainnet_geo.design.wording import span
from rainnet_geo.errors import InputError, warn
from rainnet_geo.long_term.options import HEAVIEST, LONG_TERM_BETA, LONG_TERM_RADIUS, STORMS

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    import xarray as xr

    from rainnet_geo.data.catchments import Catchments

_SHOWN = {
    "catchment": "catchment",
    "area_km2": "km²",
    "length_km": "length km",
    "radius_km": "radius km",
    "flood_gauges": "for floods",
    "long_term_gauges": "for long term",
    "n_gauges": "has",
    "missed_percent": "storms missed %",
    "storm_error_percent": "storm error %",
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
@click.option(
    "--length", help="The main stream's length in metres, or the catchments' column of it."
)
@click.option("--shape", help="A catchment's half-width over its length, or the column of it.")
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
    help="Where long-term rainfall's correlation falls to 0.5.  [default: from RAIN, or 30600 "
    "and less in a small catchment]",
)
@options.output("A .gpkg or a .csv.", required=False)
def density_command(console: Console, source: RainSource, output: str | None, **given: Any) -> None:
    """Count the gauges needed for floods and for the long term.

    It needs only --catchments or --area. With --gauges it also drops storms at random on that
    network, and counts those it misses. With RAIN the counts rest on the readings, and
    without it on standard storms.
    """
    from rainnet_geo.io.write.formats import check_format
    from rainnet_geo.io.write.tables import write_layers

    if output:
        check_format(output, "layers")
    areas = chosen_areas(source, given)
    if areas is None:
        raise InputError("Give the catchments (--catchments), or the m² of a square (--area).")
    rain = source.read() if source.paths else None
    table, flood_basis = _for_floods(areas, rain, given)
    if given["model"] is not None:
        console.say("The radius is the model's: a storm's only if its steps are a day or shorter.")
    steady, steady_basis = _for_the_long_term(areas, table["area"], rain, given)
    table["long_term_radius"] = steady["radius"]
    table["long_term_gauges"] = steady["n_gauges"]
    table["variance_ratio"] = steady["variance_ratio"]
    if rain is not None or source.gauges:
        gauges = gauge_table(source)[0] if rain is None else rain
        table = table.assign(**_storm_trial(gauges, areas, given["storm"]))
    table = table[sorted(table, key=lambda name: name.startswith("for_"))]  # new columns go last
    if output:
        write_layers({"catchments": table}, output)
        console.say(f"Wrote {output}.")
    _show(table, given, [flood_basis, steady_basis])


def _show(table: gpd.GeoDataFrame, given: dict[str, Any], basis: list[str]) -> None:
    shown = table.assign(
        area_km2=table["area"] / 1e6,
        length_km=table["length"] / 1000,
        radius_km=table["radius"] / 1000,
    )
    click.echo(
        f"Gauges needed{' in each catchment' * (len(table) > 1)}: {span(table['flood_gauges'])} "
        f"for peak flow within {100 * given['peak_error']:g}%, and "
        f"{span(table['long_term_gauges'])} for a long-term mean with "
        f"{100 * given['variance_ratio']:g}% of the variance from point to point."
    )
    click.echo("\n".join(basis))
    if "missed" in table:
        shown["missed_percent"] = 100 * table["missed"]
        shown["storm_error_percent"] = 100 * table["storm_rmse"] / table["storm_mean"]
        storm = STORMS[given["storm"]]
        click.echo(
            f"Of standard {given['storm']} storms ({storm.depth:.0f} mm at the centre) dropped at "
            f"random, the gauges inside miss {span(shown['missed_percent'])}%."
        )
    show_table(shown, _SHOWN)


def _for_floods(
    areas: Catchments, rain: xr.DataArray | None, given: dict[str, Any]
) -> tuple[gpd.GeoDataFrame, str]:
    """The counts, and what they rest on."""
    from rainnet_geo.long_term.density import flood_density, shows_storms

    variogram = chosen_variogram(given)
    stated = variogram is not None or given["radius"] is not None
    recorded = rain is not None and not stated and shows_storms(rain)
    table = flood_density(
        areas,
        variogram=variogram,
        rain=rain if recorded else None,
        **{name: given[name] for name in ("storm", "peak_error", "radius", "length", "shape")},
    )
    smooth = f"Eagleson's smooth {given['storm']} storms of radius {span(table['radius'] / 1e3)} km"
    basis = f"{smooth}. Real storms are patchier"
    if "for_patchy_storms" in table:
        heaviest = f"the record's heaviest {HEAVIEST:.0%} of wet steps"
        basis = (
            f"{heaviest if recorded else 'a usual day of heavy rain'}, whose mean over the "
            f"catchment must be known to {100 * given['peak_error']:g}%. {smooth} would need "
            f"{span(map(math.ceil, table['for_smooth_storms']))}, and the larger count is given"
        )
    if not (recorded or stated):
        basis += ". Give daily or shorter readings for a count from your own storms"
    table = table.rename(columns={"exact": "flood_exact", "n_gauges": "flood_gauges"})
    return table, f"For floods, that rests on {basis}."


def _for_the_long_term(
    areas: Catchments, sizes: pd.Series, rain: xr.DataArray | None, given: dict[str, Any]
) -> tuple[gpd.GeoDataFrame, str]:
    """The counts for catchments of these `sizes` in m², and what they rest on."""
    from rainnet_geo.long_term.density import long_term_density

    wanted = share(given["variance_ratio"], "--variance-ratio")
    count = partial(long_term_density, areas, variance_ratio=wanted)
    words = "For the long term, it rests on {}. For an error in mm, use rainnet longterm.".format
    if (radius := given["long_term_radius"]) is not None:
        return count(radius=positive(radius, "--long-term-radius")), words("the radius given")
    if rain is not None:
        try:
            return count(rain=rain), words("how the gauges' own means differ")
        except InputError:
            warn(
                "The readings are too few to fit the long-term radius, so Eagleson's was used. "
                "Give your own (--long-term-radius)."
            )
    # The radius is measured about a catchment's own mean, so a small catchment has a small one.
    radii = (sizes**0.5 / LONG_TERM_BETA).clip(upper=LONG_TERM_RADIUS)
    return count(radius=radii), words(
        f"the radius of {LONG_TERM_RADIUS / 1000:.1f} km that Eagleson found in New South Wales, "
        "scaled down for a catchment smaller than his"
    )


def _storm_trial(gauges: Any, areas: Catchments, storm: str) -> dict[str, Any]:
    from rainnet_geo.long_term.storms import simulate_storms

    trial = simulate_storms(gauges, areas, storm=storm)
    return {
        "n_gauges": trial["n_gauges"].values,
        "missed": trial["missed"].values,
        "storm_mean": trial["true_mean"].mean("storm").values,
        "storm_bias": trial["bias"].values,
        "storm_rmse": trial["rmse"].values,
    }
