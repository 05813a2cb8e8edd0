"""What is known of the rain besides the readings. It travels as one value."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from rainnet_geo.data.options import option

if TYPE_CHECKING:
    import pyproj
    from numpy.typing import NDArray

    from rainnet_geo.data.background import Background
    from rainnet_geo.data.dem import Dem


@dataclass(frozen=True, eq=False)
class Covariates:
    """`radar` is rainfall `(steps, cells)`, the cells' centres and their CRS.

    `own_elevations` tells that the targets bring their elevations, as points and gauges can.
    """

    dem: Dem | None = option("A raster of elevation in metres.", type="input")
    radar: tuple[NDArray, NDArray, pyproj.CRS] | None = option(
        "A radar grid of rainfall, for Seo's correlograms.", type="input"
    )
    background: Background | None = option(
        "A radar, satellite or model grid of rainfall, or a climatology, to merge with the gauges.",
        type="input",
    )
    own_elevations: bool = False

    @property
    def give_elevation(self) -> bool:
        return self.dem is not None or self.own_elevations
