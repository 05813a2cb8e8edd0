"""Inverse distance weighting and Thiessen polygons, which have no error to give."""

from dataclasses import dataclass
from typing import ClassVar

from numpy.typing import NDArray

from rainnet_geo.estimate.methods.base import Method, Setting
from rainnet_geo.estimate.methods.local import NEIGHBORS, Local
from rainnet_geo.estimate.sites import Terrain
from rainnet_geo.numerics.inverse_distance import inverse_distance
from rainnet_geo.numerics.parallel import Effort


@dataclass(frozen=True, eq=False)
class InverseDistance(Local):
    power: float = 2.0

    gives = ("rainfall",)
    takes: ClassVar[tuple[str, ...]] = ("neighbors", "power")

    @classmethod
    def of(cls, setting: Setting) -> tuple[Method, Terrain]:
        terrain = Terrain.flat(setting.network)
        return cls(terrain.sites, setting.neighbors or NEIGHBORS, setting.power or 2.0), terrain

    def estimate(
        self, values: NDArray, targets: NDArray, exclude: NDArray | None, effort: Effort
    ) -> tuple[NDArray, ...]:
        rain = inverse_distance(
            values,
            self.xy,
            targets,
            neighbors=self.neighbors,
            power=self.power,
            exclude=exclude,
            effort=effort,
        )
        return (rain,)


class Thiessen(InverseDistance):
    """Each place takes the nearest reading of its step."""

    takes = ()

    @classmethod
    def of(cls, setting: Setting) -> tuple[Method, Terrain]:
        terrain = Terrain.flat(setting.network)
        return cls(terrain.sites, 1), terrain
