"""What network design rests on: the gauges' sites and the covariance of a typical wet step."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.network import Network
from rainnet_geo.data.points import Points
from rainnet_geo.errors import InputError, warn
from rainnet_geo.geostat.covariance import Block, Covariance, Stationary
from rainnet_geo.geostat.variogram import as_variogram
from rainnet_geo.io.read.rasters import read_dem
from rainnet_geo.methods.knowledge import Remembered, warn_of_short_range
from rainnet_geo.methods.model import as_model, plane_of
from rainnet_geo.methods.terrain import Terrain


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
    if model is not None and variogram is not None:
        raise InputError("Both a model and a variogram were given. Give one of them.")
    if variogram is not None:
        if dem is not None:
            warn("A variogram takes no account of elevation, so the DEM is not used.")
        network, variogram = Network.of(gauges), as_variogram(variogram)
        warn_of_short_range(variogram, network)
        return Basis(Terrain.flat(network), Stationary(variogram))
    model = as_model(model)
    network = Network.of(gauges, plane_of(model))
    surface = None if dem is None else read_dem(dem, gauges_crs=gauges.crs)
    fit, terrain = Remembered(model, network, surface).auto(targets_have_elevation=False)
    return Basis(terrain, fit.covariance)
