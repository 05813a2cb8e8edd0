"""Overlapping patches of a large network, whose weights fade into each other without a seam."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.covariance import Block
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.methods.base import Areas, Arrays, Inputs, Method, method_class
from rainnet_geo.methods.persistence import Persistence
from rainnet_geo.methods.terrain import Terrain

_CORE_GAUGES = 120  # at most in a patch's core; with those around, its system stays quick
_AROUND = 180  # reporting gauges from outside its core that a patch uses
MOST_GAUGES_IN_ONE_SYSTEM = 1500  # its cost grows with their cube, and patches take over here
_AROUND_AN_AREA = 300  # gauges outside a catchment that its std is worked out from
_FEWEST_AROUND = 30  # of those must report in a step, or the nearest that do are sought


@dataclass(frozen=True, eq=False)
class Patch:
    """A box from `low` to `high`, open where no other lies beyond. It fades over ± `margin`."""

    low: NDArray
    high: NDArray
    margin: float

    def reach(self, xy: NDArray) -> tuple[NDArray, NDArray]:
        """The points that the patch has a say in, and its weight there: 1 deep inside it."""
        near = np.flatnonzero(
            (xy[:, 0] > self.low[0] - self.margin) & (xy[:, 0] < self.high[0] + self.margin)
        )
        depth = np.hstack([xy[near] - self.low, self.high - xy[near]])
        ramp = np.clip(0.5 + depth / (2 * self.margin), 0, 1)
        weight = (ramp**2 * (3 - 2 * ramp)).prod(axis=1)
        return near[weight > 0], weight[weight > 0]

    def distance(self, xy: NDArray) -> NDArray:
        return np.hypot(*(xy - np.clip(xy, self.low, self.high)).T)

    def readings(self, xy: NDArray, values: NDArray) -> tuple[NDArray, NDArray]:
        """The gauges that the patch uses and their readings: in each step, the nearest."""
        distance = self.distance(xy)
        order = np.lexsort((xy[:, 1], xy[:, 0], distance))
        reported = np.isfinite(values)[:, order]
        beyond = distance[order] > 1.5 * self.margin
        used = reported & (np.cumsum(reported & beyond, axis=1) <= _AROUND)
        kept = used.any(axis=0) | ~beyond
        return order[kept], np.where(used[:, kept], values[:, order[kept]], np.nan)


def patches_of(xy: NDArray) -> list[Patch]:
    """Halve the network along its longer side until each part has few gauges."""

    def split(points: NDArray, low: NDArray, high: NDArray) -> list[Patch]:
        if len(points) <= _CORE_GAUGES:
            spacing = np.median(KDTree(points).query(points, k=5)[0][:, -1])
            return [Patch(low, high, float(spacing))]
        axis = int(np.ptp(points, axis=0).argmax())
        points = points[np.lexsort((points[:, 1 - axis], points[:, axis]))]
        half = len(points) // 2
        cut = np.where(np.arange(2) == axis, points[half - 1 : half + 1, axis].mean(), np.nan)
        return split(points[:half], low, np.fmin(high, cut)) + split(
            points[half:], np.fmax(low, cut), high
        )

    return split(xy, np.full(2, -np.inf), np.full(2, np.inf))


def method_for(inputs: Inputs) -> tuple[Method, Terrain]:
    """The chosen method for this record, fitted to it if there is no model."""
    kind = method_class(inputs.options.method, inputs.covariates.background is not None)
    method, terrain = kind.of(inputs)
    return within_bounds(method), terrain


def within_bounds(method: Method) -> Method:
    """The method, in patches if its one system would be too large."""
    if method.is_global and len(method.sites) > MOST_GAUGES_IN_ONE_SYSTEM:
        return Patched(method.sites, method)
    return method


@dataclass(frozen=True, eq=False)
class Patched(Method):
    inner: Method

    @classmethod
    def of(cls, inputs: Inputs) -> tuple[Method, Terrain]:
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
        quiet = Effort(effort.threads)
        for index, block in enumerate(areas.blocks):
            gauges, local = steps.narrowed(partial(self._around, block))
            method = self.inner.among(gauges)
            found = method.over_areas(local, method.areas([block], quiet), quiet)
            for name in found.keys() - {"rainfall"}:
                means.setdefault(name, np.empty_like(means["rainfall"]))[:, index] = found[name][
                    :, 0
                ]
            effort.advance(0.7 + 0.3 * (index + 1) / len(areas.blocks))
        return means

    def interval(self, found: Arrays, level: float, of_areas: bool) -> tuple[NDArray, NDArray]:
        return self.inner.interval(found, level, of_areas)

    def persistence(self, inputs: Inputs) -> Persistence:
        return self.inner.persistence(inputs)

    def own_persistence(self, targets: NDArray) -> list[tuple[Persistence, NDArray]]:
        return self.inner.own_persistence(targets)

    def _around(self, block: Block, values: NDArray) -> tuple[NDArray, NDArray]:
        """Gauges and their readings. Too many are thinned, which errs towards a larger std."""
        xy = self.sites[:, :2]
        tree = KDTree(block.sites[:, :2])
        distance = tree.query(xy)[0]
        inside = distance <= tree.query(tree.data, k=2)[0][:, 1].max(initial=0, where=tree.n > 1)
        order = np.lexsort((*xy.T, distance))
        near = order[: inside.sum() + _AROUND_AN_AREA]
        near = near[np.lexsort(xy[near].T)][:: len(near) // MOST_GAUGES_IN_ONE_SYSTEM + 1]
        silent = np.flatnonzero(np.isfinite(values[:, near]).sum(axis=1) < _FEWEST_AROUND)
        reported = np.isfinite(values[silent])[:, order]
        step, rank = np.nonzero(reported & (reported.cumsum(axis=1) <= _AROUND_AN_AREA))
        gauges = np.concatenate([near, np.setdiff1d(order[rank], near)])
        used = np.zeros(values.shape, dtype=bool)
        used[:, near] = used[silent[step], order[rank]] = True
        return gauges, np.where(used[:, gauges], values[:, gauges], np.nan)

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
            gauges, local = steps.narrowed(partial(patch.readings, self.sites[:, :2]))
            share = effort.part(index, index + 1, len(patches))
            for name, found in estimate(gauges, local, reached, share).items():
                if name not in results:
                    results[name] = np.zeros((len(steps), len(targets)), np.float32)
                results[name][:, reached] += found * (weight / total[reached]).astype(np.float32)
        if "probability" in results:
            np.minimum(results["probability"], 1, out=results["probability"])
        return results
