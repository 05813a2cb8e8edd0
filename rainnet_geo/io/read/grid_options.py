"""What the user has said outright about how to read a grid of rainfall."""

from dataclasses import dataclass
from typing import Any

from rainnet_geo.data.options import option
from rainnet_geo.errors import InputError


def flag(name: str) -> str:
    """An option of `read_grid` as messages name it, for Python and for the command."""
    return f"{name}=, --background-{name}"


@dataclass(frozen=True)
class GridOptions:
    """The keywords of `read_grid`. None leaves it to the file."""

    variable: str | None = option("The grid's variable of rainfall, where it has several.")
    units: str | None = option("The grid's unit: mm, m, in, 0.1mm, or a rate such as mm/h.")
    crs: Any = option("The CRS of a grid that carries none, such as EPSG:32632, or 'local'.")
    label: str | None = option(
        "Which end of its interval a time of the grid names.", type=("start", "end")
    )
    times: Any = option(
        "The grid's first time and step, as in 2020-06-01T01:00,1h; its step alone; a pattern "
        "for its files' names, such as %Y%j; or 'months' or 'none' for a climatology."
    )

    def __post_init__(self) -> None:
        if self.label not in (None, "start", "end"):
            raise InputError(f"The label ({flag('label')}) must be 'start' or 'end'.")
