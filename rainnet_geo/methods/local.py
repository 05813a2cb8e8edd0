"""Methods that look at each target's nearest gauges."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.methods.base import Arrays, Method

NEIGHBORS = 15  # gauges, as in section 6 of Seo (1998)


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
