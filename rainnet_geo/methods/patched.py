"""A global method on a large network: in overlapping patches that fade into each other."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.data.readings import Steps
from rainnet_geo.geostat.covariance import Block
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.methods.base import Areas, Arrays, Method, Setting
from rainnet_geo.methods.patches import patches_of
from rainnet_geo.methods.terrain import Terrain

MOST_GAUGES_IN_ONE_SYSTEM = 1500
_AROUND_AN_AREA = 300


def within_bounds(method: Method) -> Method:
    """The method, in patches if its one system would be too large."""
    if method.is_global and len(method.sites) > MOST_GAUGES_IN_ONE_SYSTEM:
        return Patched(method.sites, method)
    return method


@dataclass(frozen=True, eq=False)
class Patched(Method):
    inner: Method

    @classmethod
    def of(cls, setting: Setting) -> tuple[Method, Terrain]:
        raise TypeError("Patched wraps another method; see within_bounds.")

    def at_points(
        self, steps: Steps, targets: NDArray, wanted: Collection[str], effort: Effort
    ) -> Arrays:
        def estimate(gauges: NDArray, local: Steps, reached: NDArray, share: Effort) -> Arrays:
            return self.inner.among(gauges).at_points(local, targets[reached], wanted, share)

        return self._faded(steps, targets, estimate, effort)

    def left_out(self, steps: Steps, effort: Effort) -> Arrays:
        def estimate(gauges: NDArray, local: Steps, reached: NDArray, share: Effort) -> Arrays:
            order = np.argsort(gauges)
            columns = order[np.searchsorted(gauges[order], reached)]
            found = self.inner.among(gauges).left_out(local, share)
            return {name: values[:, columns] for name, values in found.items()}

        return self._faded(steps, self.sites, estimate, effort)

    def over_areas(self, steps: Steps, areas: Areas, effort: Effort) -> Arrays:
        """The mean is the field's. Its std is that of the gauges in and around the area."""
        means = super().over_areas(steps, areas, effort.part(0, 0.7))
        means["std"] = np.empty_like(means["rainfall"])
        quiet = Effort(effort.threads)
        for index, block in enumerate(areas.blocks):
            gauges = self._around(block)
            method, local = self.inner.among(gauges), Steps(steps.values[:, gauges], steps.months)
            found = method.over_areas(local, method.areas([block], quiet), quiet)
            means["std"][:, index] = found["std"][:, 0]
            effort.advance(0.7 + 0.3 * (index + 1) / len(areas.blocks))
        return means

    def interval(
        self, rain: NDArray, std: NDArray, level: float, of_areas: bool
    ) -> tuple[NDArray, NDArray]:
        return self.inner.interval(rain, std, level, of_areas)

    def _around(self, block: Block) -> NDArray:
        """Thinned evenly if there are too many, which errs towards a larger std."""
        xy = self.sites[:, :2]
        tree = KDTree(block.sites[:, :2])
        distance = tree.query(xy)[0]
        inside = distance <= tree.query(tree.data, k=2)[0][:, 1].max(initial=0, where=tree.n > 1)
        near = np.lexsort((*xy.T, distance))[: inside.sum() + _AROUND_AN_AREA]
        near = near[np.lexsort(xy[near].T)]
        return near[:: len(near) // MOST_GAUGES_IN_ONE_SYSTEM + 1]

    def _faded(
        self,
        steps: Steps,
        targets: NDArray,
        estimate: Callable[[NDArray, Steps, NDArray, Effort], Arrays],
        effort: Effort,
    ) -> Arrays:
        patches = patches_of(self.sites[:, :2])
        reaches = [patch.reach(targets[:, :2]) for patch in patches]
        total = np.zeros(len(targets))
        for reached, weight in reaches:
            total[reached] += weight
        results: Arrays = {}
        for index, (patch, (reached, weight)) in enumerate(zip(patches, reaches, strict=True)):
            if not len(reached):
                continue
            gauges, values = patch.readings(self.sites[:, :2], steps.values)
            share = effort.part(index, index + 1, len(patches))
            for name, found in estimate(
                gauges, Steps(values, steps.months), reached, share
            ).items():
                if name not in results:
                    results[name] = np.zeros((len(steps), len(targets)), np.float32)
                results[name][:, reached] += found * (weight / total[reached]).astype(np.float32)
        if "probability" in results:
            np.minimum(results["probability"], 1, out=results["probability"])
        return results
