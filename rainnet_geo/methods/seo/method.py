"""Seo's (1998) estimators for rain that covers only part of the area."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from numpy.typing import NDArray

from rainnet_geo.errors import InputError
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.methods.base import Method, Setting
from rainnet_geo.methods.climatology import scaled
from rainnet_geo.methods.kriging import variogram_of
from rainnet_geo.methods.local import NEIGHBORS, LocalWithError
from rainnet_geo.methods.seo.estimators import double_optimal, single_optimal
from rainnet_geo.methods.terrain import Terrain


@dataclass(frozen=True, eq=False)
class SingleOptimal(LocalWithError):
    """A user's variogram gives its shape to both correlograms."""

    correlograms: tuple[Variogram, Variogram]

    takes = ("variogram", "neighbors")
    estimator: ClassVar[Callable[..., tuple[NDArray, ...]]] = staticmethod(single_optimal)

    @classmethod
    def of(cls, setting: Setting) -> tuple[Method, Terrain]:
        terrain, given = Terrain.flat(setting.network), setting.variogram
        if given is None:
            correlograms = setting.knowledge.correlograms
        elif given.kind == "power":
            raise InputError(
                "A power variogram is unbounded, and Seo's estimators need a correlation. "
                "Give a bounded variogram, or none."
            )
        else:
            correlograms = (scaled(given, 1 / (given.sill + given.nugget)),) * 2
        neighbors = setting.neighbors or NEIGHBORS
        return cls(terrain.sites, neighbors, *variogram_of(setting), correlograms), terrain

    def estimate(
        self, values: NDArray, targets: NDArray, exclude: NDArray | None, effort: Effort
    ) -> tuple[NDArray, ...]:
        arrays = (values, self.xy, targets, *self.correlograms)
        return type(self).estimator(
            *arrays, neighbors=self.neighbors, exclude=exclude, effort=effort
        )


class DoubleOptimal(SingleOptimal):
    gives = ("rainfall", "std", "probability")
    estimator = staticmethod(double_optimal)
