"""What `rainnet longterm` and `rainnet density` share: their areas, and the printed table."""

from typing import TYPE_CHECKING, Any

import click

from rainnet_geo.cli import options
from rainnet_geo.cli.reading import RainSource
from rainnet_geo.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from rainnet_geo.data.catchments import Catchments
    from rainnet_geo.numerics.variogram import Variogram

area_options = options.together(
    options.catchments(required=False),
    click.option("--area", type=float, metavar="M2", help="A square's m², in place of catchments."),
)


def chosen_areas(source: RainSource, given: dict[str, Any]) -> "Catchments | None":
    return None


def chosen_variogram(given: dict[str, Any]) -> "Variogram | None":
    return None


def show_table(table: "pd.DataFrame", headings: dict[str, str]) -> None:
    return None
