"""What `rainnet longterm` and `rainnet density` share: their areas, and the printed table."""

from typing import TYPE_CHECKING, Any

import click

from rainnet_geo.cli import options
from rainnet_geo.cli.reading import RainSource
from rainnet_geo.design.wording import figure
from rainnet_geo.errors import InputError, warn

if TYPE_CHECKING:
    import pandas as pd

    from rainnet_geo.data.catchments import Catchments
    from rainnet_geo.data.points import Points
    from rainnet_geo.geostat.variogram import Variogram

_ROWS_SHOWN = 20  # about what a terminal holds
_SMALL_AREA = 500_000  # m²; a smaller number was probably meant as km²

area_options = options.together(
    options.catchments(required=False),
    click.option("--area", type=float, metavar="M2", help="A square's m², in place of catchments."),
)


def chosen_areas(source: RainSource, given: dict[str, Any]) -> Catchments | None:
    from rainnet_geo.io.read.catchments import read_catchments
    from rainnet_geo.long_term.inputs import read_areas

    if given["area"] is not None:
        if given["catchments"] or source.paths or source.gauges:
            raise InputError(
                "--area is a square that lies nowhere, so it cannot go with catchments, gauges or "
                "readings. Give --catchments alone."
            )
        if 0 < given["area"] < _SMALL_AREA:
            warn(f"--area is in m², so this is {given['area'] / 1e6:g} km². 1 km² is 1e6.")
        return read_areas(given["area"])
    if given["catchments"] is None:
        return None
    return read_catchments(
        given["catchments"], name_field=given["name_field"], layer=given["layer"], crs=source.crs
    )


def chosen_variogram(given: dict[str, Any]) -> Variogram | None:
    from rainnet_geo.long_term.inputs import bounded

    if given["model"] is None:
        return None if given["variogram"] is None else bounded(given["variogram"])
    if given["variogram"] is not None:
        raise InputError("Give --model or --variogram, not both.")
    from rainnet_geo.methods.model import RainModel

    return bounded(RainModel.load(given["model"]).variogram)


def gauge_table(source: RainSource) -> tuple[Points, pd.DataFrame]:
    """The points of --gauges, and its other columns."""
    from rainnet_geo.io.read.points import read_point_layer

    return read_point_layer(source.gauges, crs=source.crs)


def show_table(table: pd.DataFrame, headings: dict[str, str]) -> None:
    """On standard output, the first rows of those columns that hold something."""
    held = [name for name in headings if name in table and table[name].notna().any()]
    shown = table[held].head(_ROWS_SHOWN).rename(columns=headings)
    click.echo(shown.to_string(index=False, na_rep="-", float_format=figure))
    if len(table) > len(shown):
        click.echo(f"... and {len(table) - len(shown):,} more, which -o writes.")
