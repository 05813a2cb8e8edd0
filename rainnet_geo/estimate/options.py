"""The options that say where a task estimates and what it gives. The command loads this."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from rainnet_geo.data.limits import MAX_MEMBERS
from rainnet_geo.data.options import is_number, option, shown
from rainnet_geo.errors import InputError


@dataclass(frozen=True, eq=False)
class TaskOptions:
    """Past the door, a `total` that is no period of the calendar is `Events`.

    `above` is then a tuple of mm.
    """

    resolution: float | None = option("Cell size in metres.", type=float, metavar="M")
    bounds: Sequence[float] | None = option(
        "The area to map.", type=float, nargs=4, metavar="W S E N"
    )
    bounds_crs: Any = option("The CRS of the bounds, if it is not the gauges'.")
    like: Any = option("A raster whose cells the map takes.", type="input")
    at: Any = option("Points to estimate at: a table like the gauges', or a layer.", type="input")
    mask: bool = option("Leave cells outside the catchments empty.", False, is_flag=True)
    max_distance: float | None = option(
        "Leave cells empty beyond this many metres from every gauge that reported.",
        type=float,
        metavar="M",
    )
    total: Any = option(
        "Sum the rainfall by day, month, year or water_year, by months such as nov-mar, over all "
        "steps, or over the events in a table with the columns start, end and name.",
        type=("day", "month", "year", "all", "water_year", ...),
        metavar="PERIOD",
    )
    bands: float | None = option(
        "Give a mean for each band of this many metres of elevation. It needs a DEM.",
        type=float,
        metavar="M",
    )
    variables: Sequence[str] | None = option(
        "Some of rainfall,std,lower,upper,probability, with commas."
    )
    above: Any = option(
        "Also give the chance of more than each of these amounts, such as 20,50.", metavar="MM,MM"
    )
    dry_below: float = option("Set smaller estimates to zero.", 0.0, type=float, metavar="MM")
    members: int = option("How many records to simulate.", 50, type="count", show_default=True)
    seed: int = option("The same seed gives the same members.", 0, type=int, show_default=True)
    folds: int | None = option(
        "Withhold this many sets of gauges in turn, and refit.  [default: leave one out]", type=int
    )
    as_map: bool = option(
        "Score the model that makes maps and catchment means: without elevation, unless there is "
        "a DEM.",
        False,
        is_flag=True,
    )

    def __post_init__(self) -> None:
        if not (is_number(self.dry_below) and self.dry_below >= 0):
            raise InputError(f"The dry threshold is {shown(self.dry_below)}. Give 0 mm or more.")
        height = self.bands
        if height is not None and not (is_number(height) and height > 0 and height is not True):
            raise InputError(
                f"The bands' height is {shown(height)}. Give metres above 0, such as 250 "
                "(bands=, --bands)."
            )
        if not (_is_whole(self.members) and 1 <= self.members <= MAX_MEMBERS):
            raise InputError(
                f"The number of members is {shown(self.members)}. Give a whole number from 1 to "
                f"{MAX_MEMBERS:,}."
            )
        if not (_is_whole(self.seed) and 0 <= self.seed < 2**63):
            raise InputError(
                f"The seed is {shown(self.seed)}. Give a whole number from 0, of up to 18 digits."
            )
        reach = self.max_distance
        if reach is not None and not ((is_number(reach) or reach == math.inf) and reach > 0):
            raise InputError(f"The distance is {shown(reach)}. Give metres above 0.")


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
