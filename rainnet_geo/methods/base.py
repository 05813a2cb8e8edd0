"""What a method supplies. Grids, streaming, Dask, validation and files are written once, elsewhere.

A method is a small frozen value that can be sent to another process. Its results for a step do
not depend on which other steps come with it.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.network import Network
from rainnet_geo.data.readings import Steps
from rainnet_geo.geostat.covariance import Block
from rainnet_geo.geostat.intervals import squared_normal_interval
from rainnet_geo.geostat.parallel import Effort, slices
from rainnet_geo.geostat.record_kriging import BlockTargets
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.methods.knowledge import Knowledge
from rainnet_geo.methods.terrain import Terrain

Arrays = dict[str, NDArray]
"""Results by name, each `(steps, targets)`."""

VALUES_AT_ONCE = 16_000_000
"""Steps times targets in a block of work that is not kept."""


@dataclass(frozen=True, eq=False)
class Setting:
    """What a method is made from."""

    network: Network
    knowledge: Knowledge
    variogram: Variogram | None = None
    neighbors: int | None = None
    power: float | None = None
    targets_have_elevation: bool = False


@dataclass(frozen=True, eq=False)
class Areas:
    """Catchments as quadratures, and whatever of them a method works out only once."""

    blocks: list[Block]
    terms: BlockTargets | None = None


@dataclass(frozen=True, eq=False)
class Method(ABC):
    """An estimator for the gauges at `sites`."""

    sites: NDArray

    gives: ClassVar[tuple[str, ...]] = ("rainfall", "std")
    takes: ClassVar[tuple[str, ...]] = ()
    """Those of the options variogram, neighbors, power and dem that it uses."""
    fineness: ClassVar[int] = 1
    """How many times the usual points it takes to average its field over an area."""

    @classmethod
    @abstractmethod
    def of(cls, setting: Setting) -> "tuple[Method, Terrain]":
        """The method, and the terrain on which its targets become sites."""

    @abstractmethod
    def at_points(
        self, steps: Steps, targets: NDArray, wanted: Collection[str], effort: Effort
    ) -> Arrays:
        """Float32 `rainfall`, and at least those others of `gives` that are wanted."""

    @abstractmethod
    def left_out(self, steps: Steps, effort: Effort) -> Arrays:
        """All of `gives` at each gauge, from the other gauges. Values at gaps are ignored."""

    @property
    def is_global(self) -> bool:
        """Whether it solves one system for all gauges, which a large network makes too slow."""
        return False

    def areas(self, blocks: list[Block], effort: Effort) -> Areas:
        return Areas(blocks)

    def over_areas(self, steps: Steps, areas: Areas, effort: Effort) -> Arrays:
        """Each area's mean `rainfall`, and its `std` if the method has one."""

        sites = np.vstack([block.sites for block in areas.blocks])
        ends = np.cumsum([len(block.weights) for block in areas.blocks])
        means = np.empty((len(steps), len(ends)))
        for rows in slices(len(steps), max(VALUES_AT_ONCE // len(sites), 1)):
            share = effort.part(rows.start, rows.stop, len(steps))
            field = self.at_points(steps[rows], sites, (), share)["rainfall"]
            for index, part in enumerate(np.split(field, ends[:-1], axis=1)):
                weights = areas.blocks[index].weights.astype(np.float32)
                # Taken from its first point, the mean of a constant field is exact.
                means[rows, index] = part[:, 0] + (part - part[:, :1]) @ weights
        return {"rainfall": np.maximum(means, 0)}

    def interval(
        self, rain: NDArray, std: NDArray, level: float, of_areas: bool
    ) -> tuple[NDArray, NDArray]:
        return squared_normal_interval(rain, std, level)

    def among(self, gauges: NDArray) -> Self:
        """The same method with only these gauges."""
        return replace(self, sites=self.sites[gauges])


def blank(steps: Steps, targets: int, dtype: type = np.float32) -> NDArray:
    """The results of dry steps, which are zero, and of steps without a reading, which are NaN."""
    values: NDArray = np.zeros((len(steps), targets), dtype)
    values[np.isnan(steps.values).all(axis=1)] = np.nan
    return values


def with_interval(method: Method, results: Arrays, level: float, of_areas: bool = False) -> Arrays:
    """`results`, and their `lower` and `upper`."""
    rain, std = results["rainfall"], results["std"]
    lower, upper = np.empty_like(rain), np.empty_like(rain)
    for rows in slices(len(rain), max(200_000 // rain.shape[1], 1)):
        lower[rows], upper[rows] = method.interval(rain[rows], std[rows], level, of_areas)
    return results | {"lower": lower, "upper": upper}
