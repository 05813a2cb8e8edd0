"""What network design rests on: the gauges' sites and the covariance of a typical wet step."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.network import Network
from rainnet_geo.data.points import Points
from rainnet_geo.errors import InputError
from rainnet_geo.estimate.sites import Terrain
from rainnet_geo.numerics.covariance import Block, Covariance, Stationary
from rainnet_geo.numerics.variogram import as_variogram


@dataclass(frozen=True, eq=False)
class Basis:
    terrain: Terrain
    covariance: Covariance

    @property
    def network(self) -> Network:
        return self.terrain.network

    @property
    def sites(self) -> NDArray:
        return self.terrain.sites

    def sites_at(self, xy: NDArray, elevation: NDArray | None = None) -> NDArray:
        return self.terrain.sites_at(xy, elevation)

    def blocks(self, catchments: Catchments) -> list[Block]:
        return self.terrain.blocks(catchments)


def design_basis(gauges: Points, *, model: Any, variogram: Any, dem: Any) -> Basis:
    """From a variogram as it is, or from what a model's `auto` has learnt."""
    if variogram is None:
        raise InputError("Give a variogram.")
    return Basis(Terrain.flat(Network.of(gauges)), Stationary(as_variogram(variogram)))
