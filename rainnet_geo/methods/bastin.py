"""Bastin's own procedure: fixed weights from a power variogram, and a scale that is looked up."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.readings import Steps
from rainnet_geo.geostat.covariance import Stationary
from rainnet_geo.methods.base import Method, Setting
from rainnet_geo.methods.bastin_fit import BastinFit
from rainnet_geo.methods.kriging import Kriging
from rainnet_geo.methods.terrain import Terrain


@dataclass(frozen=True, eq=False)
class BastinChart(Kriging):
    """The scale is read off the chart of Figure 9, by season and by the mean reading."""

    fit: BastinFit

    takes = ()

    @classmethod
    def of(cls, setting: Setting) -> tuple[Method, Terrain]:
        terrain, fit = Terrain.flat(setting.network), setting.knowledge.bastin
        return cls(terrain.sites, Stationary(fit.variogram), False, fit), terrain

    def scales(self, steps: Steps, energy: NDArray, readings: NDArray) -> NDArray:
        return self.fit.off_chart(steps.months, np.nanmean(steps.values, axis=1))[:, None]


class BastinMonthly(BastinChart):
    """Every wet step has the scale of its calendar month."""

    def scales(self, steps: Steps, energy: NDArray, readings: NDArray) -> NDArray:
        return np.array(self.fit.by_month)[steps.months, None]
