"""Inverse distance weighting and Thiessen polygons, which have no error to give."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.geostat.covariance import Block
from rainnet_geo.geostat.local_methods import inverse_distance
from rainnet_geo.geostat.parallel import Effort, in_parallel
from rainnet_geo.methods.base import Areas, Inputs, Method
from rainnet_geo.methods.local import NEIGHBORS, Local
from rainnet_geo.methods.terrain import Terrain

_RANKS_KEPT = 5  # nearest gauges; that all five are missing at once is rare


@dataclass(frozen=True, eq=False)
class InverseDistance(Local):
    power: float = 2.0

    gives = ("rainfall",)
    takes: ClassVar[tuple[str, ...]] = ("neighbors", "power")

    @classmethod
    def of(cls, inputs: Inputs) -> tuple[Method, Terrain]:
        neighbors, power = inputs.options.neighbors or NEIGHBORS, inputs.options.power or 2.0
        return cls(inputs.flat.sites, neighbors, power), inputs.flat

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
    fineness = 8  # its field jumps

    @classmethod
    def of(cls, inputs: Inputs) -> tuple[Method, Terrain]:
        return cls(inputs.flat.sites, 1), inputs.flat

    def areas(self, blocks: list[Block], effort: Effort) -> Areas:
        """Points with the same nearest gauges, in the same order, count as one at their centre.

        That changes nothing unless all those gauges are missing, and saves most of the points.
        """
        gauges, ranks = KDTree(self.xy), list(range(1, min(_RANKS_KEPT, len(self.sites)) + 1))

        def merged(block: Block) -> Block:
            nearest = gauges.query(block.sites[:, :2], k=ranks)[1]
            group = np.unique(nearest, axis=0, return_inverse=True)[1].ravel()
            weights = np.bincount(group, block.weights)
            moments = [np.bincount(group, block.weights * axis) for axis in block.sites.T]
            return Block(np.column_stack(moments) / weights[:, None], weights)

        return Areas(in_parallel(merged, blocks, effort.threads, effort.advance))
