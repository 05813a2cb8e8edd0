"""Methods that look at each target's nearest gauges, and kriging as one of them."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.readings import Steps
from rainnet_geo.geostat.covariance import Block, Stationary
from rainnet_geo.geostat.local_kriging import local_kriging
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.methods.auto.fit import step_scale
from rainnet_geo.methods.base import Areas, Arrays, Method, Setting
from rainnet_geo.methods.kriging import Kriging, variogram_of
from rainnet_geo.methods.patched import within_bounds
from rainnet_geo.methods.terrain import Terrain

NEIGHBORS = 15


@dataclass(frozen=True, eq=False)
class Local(Method):
    neighbors: int

    @abstractmethod
    def estimate(
        self, values: NDArray, targets: NDArray, exclude: NDArray | None, effort: Effort
    ) -> tuple[NDArray, ...]:
        """`gives` at the points `(m, 2)`. `exclude` names a gauge that each may not use."""

    @property
    def xy(self) -> NDArray:
        return np.ascontiguousarray(self.sites[:, :2])

    def at_points(
        self, steps: Steps, targets: NDArray, wanted: Collection[str], effort: Effort
    ) -> Arrays:
        found = self.estimate(steps.values, np.ascontiguousarray(targets[:, :2]), None, effort)
        return dict(zip(self.gives, found, strict=True))

    def left_out(self, steps: Steps, effort: Effort) -> Arrays:
        found = self.estimate(steps.values, self.xy, np.arange(len(self.sites)), effort)
        return dict(zip(self.gives, found, strict=True))


@dataclass(frozen=True, eq=False)
class LocalWithError(Local):
    """An area's mean is that of the field, and its std is that of block kriging.

    The errors of neighbourhood estimates have no joint distribution to take an area's from.
    """

    variogram: Variogram
    fixed: bool

    @property
    def _block_kriging(self) -> Method:
        return within_bounds(Kriging(self.sites, Stationary(self.variogram), self.fixed))

    def areas(self, blocks: list[Block], effort: Effort) -> Areas:
        return self._block_kriging.areas(blocks, effort)

    def over_areas(self, steps: Steps, areas: Areas, effort: Effort) -> Arrays:
        means = super().over_areas(steps, areas, effort.part(0, 0.9))
        return self._block_kriging.over_areas(steps, areas, effort.part(0.9, 1)) | means


class NearestKriging(LocalWithError):
    """A step's scale comes from its leave-one-out errors, unless the variogram is `fixed`."""

    takes = Kriging.takes

    @classmethod
    def of(cls, setting: Setting) -> tuple[Method, Terrain]:
        terrain = Terrain.flat(setting.network)
        return cls(terrain.sites, setting.neighbors or NEIGHBORS, *variogram_of(setting)), terrain

    def estimate(
        self, values: NDArray, targets: NDArray, exclude: NDArray | None, effort: Effort
    ) -> tuple[NDArray, ...]:
        krige = partial(
            local_kriging, values, self.xy, variogram=self.variogram, neighbors=self.neighbors
        )
        rain, std = krige(targets, exclude=exclude, effort=effort)
        if not self.fixed:
            withheld, its_std = krige(
                self.xy, exclude=np.arange(len(self.sites)), effort=Effort(effort.threads)
            )
            readings = np.maximum(np.isfinite(values).sum(axis=1), 1)
            squares = np.nansum(((withheld - values) / its_std) ** 2, axis=1)
            scale = step_scale(squares * (readings - 1) / readings, readings)
            std *= np.sqrt(scale * (values > 0).any(axis=1), dtype=np.float32)[:, None]
        return rain, std
