"""What a gauge at a new site would tell about the catchments, given the gauges that there are.

A gauge at x lowers a catchment's variance by c(x)² / v(x). Here v is the kriging variance at x,
and c is the covariance of the errors at x and of the catchment's mean.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from rainnet_geo.design.search.subsets import Terms, added_nugget
from rainnet_geo.geostat.covariance import Block, with_block
from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.parallel import slices

_CHEAP = 30_000_000  # covariances that take about a second
_PATCH_POINTS = 48
_NEAR_RADII = 4.0
_ENTRIES_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class _Patches:
    """Every block cut into compact patches. Those of block b start at `starts[b]`."""

    blocks: list[Block]
    owner: NDArray
    starts: NDArray
    centres: NDArray
    stand_ins: NDArray
    weights: NDArray
    reach: NDArray


class SiteErrors:
    """c and v at any sites. c is scaled by the roots of the catchments' shares, as `gains` wants.

    Integrating every catchment for every site is slow, so for many sites a patch of catchment
    that is far from the site counts by four stand-in points. The gauges' terms get the same
    treatment, so what is approximated is the covariance of two far errors, which is small.
    """

    def __init__(self, system: KrigingSystem, blocks: Sequence[Block], terms: Terms) -> None:
        self.system, self.blocks = system, blocks
        self.roots = np.sqrt(terms.shares)
        self._solution = terms.solution()
        self._added_nugget = added_nugget(system)
        # Below this a variance is rounding error, and dividing by it would invent a gain.
        spread = np.ptp(system.matrix)
        condition = spread * system.inverse.diagonal()[:-1].max()
        self._least_variance = spread * max(1e-10, 1e-13 * condition)

    def is_cheap(self, count: int) -> bool:
        """Whether this many sites can be given the catchments' full integrals."""
        points = sum(len(block.sites) for block in self.blocks)
        return count <= len(self.system) or count * points <= _CHEAP

    def chunks(self, count: int) -> list[slice]:
        """Slices of the sites that keep the working matrices small."""
        width = max(len(self.system), 64 * len(self.blocks))
        return slices(count, int(np.clip(_ENTRIES_AT_ONCE // width, 256, 4096)))

    def at(self, sites: NDArray, *, in_full: bool) -> tuple[NDArray, NDArray, NDArray]:
        """c `(m, catchments)`, v, and the sites' covariances with the gauges `(n, m)`."""
        cross, own = self.system.point_terms(sites)
        weights, variance = self.system.solve(cross, own + self._added_nugget)
        variance[variance < self._least_variance] = 0.0
        if in_full:
            return self.with_means(sites, cross), variance, cross
        return self._by_patches(sites, cross, weights) * self.roots, variance, cross

    def with_means(self, sites: NDArray, cross: NDArray) -> NDArray:
        """c, by the catchments' full integrals."""
        direct = [with_block(self.system.covariance, sites, block) for block in self.blocks]
        explained = cross.T @ self._solution[:-1] + self._solution[-1]
        return (np.column_stack(direct) - explained) * self.roots

    def _by_patches(self, sites: NDArray, cross: NDArray, weights: NDArray) -> NDArray:
        covariance, patches = self.system.covariance, self._patches
        solution, detail = self._gauges_with_patches
        coarse = self._with_stand_ins(sites)
        with_means = np.add.reduceat(coarse * patches.weights[:, None], patches.starts).T
        with_means -= cross.T @ solution[:-1] + solution[-1]
        near = cdist(patches.centres[:, :2], sites[:, :2]) < patches.reach[:, None]
        by_site = np.ascontiguousarray(weights.T)
        for patch in np.flatnonzero(near.any(axis=1)):
            which, block = np.flatnonzero(near[patch]), patches.blocks[patch]
            fine = covariance.between(sites[which], block.sites) @ block.weights
            correction = fine - coarse[patch, which] - by_site[which] @ detail[patch]
            with_means[which, patches.owner[patch]] += patches.weights[patch] * correction
        return with_means

    def _with_stand_ins(self, sites: NDArray) -> NDArray:
        """The covariances `(patches, sites)`, each patch being the mean of its stand-ins."""
        between = self.system.covariance.between
        return np.mean([between(points, sites) for points in self._patches.stand_ins], axis=0)

    @cached_property
    def _patches(self) -> _Patches:
        parts = [
            (index, Block(block.sites[points], block.weights[points]))
            for index, block in enumerate(self.blocks)
            for points in _halved(block.sites, np.arange(len(block.sites)))
        ]
        owner = np.array([index for index, _ in parts])
        weights = np.array([part.weights.sum() for _, part in parts])
        blocks = [Block(part.sites, part.weights / part.weights.sum()) for _, part in parts]
        centres = np.array([block.weights @ block.sites for block in blocks])
        radii = [np.hypot(*np.ptp(block.sites[:, :2], axis=0)) / 2 for block in blocks]
        starts = np.searchsorted(owner, np.arange(len(self.blocks)))
        stand_ins = np.stack([_stand_ins(block) for block in blocks], axis=1)
        reach = _NEAR_RADII * np.array(radii)
        return _Patches(blocks, owner, starts, centres, stand_ins, weights, reach)

    @cached_property
    def _gauges_with_patches(self) -> tuple[NDArray, NDArray]:
        """The kriging solution for catchments made of stand-ins, and what those leave out."""
        covariance, gauges, patches = self.system.covariance, self.system.sites, self._patches
        coarse = self._with_stand_ins(gauges)
        cross = np.add.reduceat(coarse * patches.weights[:, None], patches.starts).T
        solution = self.system.inverse[:, :-1] @ cross + self.system.inverse[:, -1:]
        fine = [covariance.between(gauges, b.sites) @ b.weights for b in patches.blocks]
        return solution, np.array(fine) - coarse


def _stand_ins(patch: Block) -> NDArray:
    """Four sites with the patch's mean and spread, so that they integrate a quadratic exactly."""
    centre = patch.weights @ patch.sites
    offsets = patch.sites - centre
    moments = offsets.T @ (offsets[:, :2] * patch.weights[:, None])
    spreads, axes = np.linalg.eigh(moments[:2])
    arms = (moments @ axes * np.sqrt(2 / np.maximum(spreads, 1e-6))).T
    return centre + np.vstack([arms, -arms])


def _halved(sites: NDArray, points: NDArray) -> Iterator[NDArray]:
    """The points in compact groups, by cutting across the longer side again and again."""
    if len(points) <= _PATCH_POINTS:
        yield points
        return
    axis = np.ptp(sites[points, :2], axis=0).argmax()
    for half in np.array_split(points[np.argsort(sites[points, axis], kind="stable")], 2):
        yield from _halved(sites, half)
