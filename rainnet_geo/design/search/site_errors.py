"""What a gauge at a new site would tell about the catchments, given the gauges that there are.

A gauge at x lowers a catchment's variance by c(x)² / v(x). Here v is the kriging variance at x,
and c is the covariance of the errors at x and of the catchment's mean.
"""

import operator
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dger
from scipy.sparse import csr_array
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.distance import cdist

from rainnet_geo.design.search.subsets import BlockKriging, explained
from rainnet_geo.geostat.covariance import Block, with_block
from rainnet_geo.geostat.kriging import KrigingEquations, KrigingSystem
from rainnet_geo.geostat.parallel import in_parallel

_CHEAP = 30_000_000  # covariances that take about a second
# With these two, the tests find no gain moved by 1% of the largest.
_PATCH_POINTS = 48  # quadrature points in a patch, at most
_NEAR_RADII = 4.0  # a site within so many of a patch's radii gets all its points
_MOST_GAUGES_SOLVED = 1000  # for each of many sites; with more, that would be most of the work
_RINGS = 6  # of gauges around a site; with 4, gains were off by up to 4% of the largest
_ENTRIES_AT_ONCE = 1_000_000  # of a working matrix: 8 MB for each thread
_MOST_ENTRIES_KEPT = 40_000_000  # of covariances kept for reuse: 320 MB


@dataclass(frozen=True, eq=False)
class _Patches:
    """Every block cut into compact patches. Those of block b start at `starts[b]`."""

    blocks: list[Block]
    owner: NDArray
    starts: NDArray
    centres: NDArray
    nodes: NDArray
    weights: NDArray
    reach: NDArray


class SiteErrors:
    """c and v at any sites. c is scaled by the roots of the catchments' shares, as `gains` wants.

    Integrating every catchment for every site is slow, so for many sites a patch of catchment
    that is far from the site counts by four nodes. The gauges' terms get the same
    treatment, so what is approximated is the covariance of two far errors, which is small.
    In a large network, v is then that of kriging from the gauges around the sites.
    """

    def __init__(
        self,
        system: KrigingSystem,
        blocks: Sequence[Block],
        kriging: BlockKriging,
        threads: int | None = None,
    ) -> None:
        self.system, self.blocks, self.threads = system, blocks, threads
        self.roots = np.sqrt(kriging.shares)
        self._solution = kriging.solution()
        self._first_use = threading.Lock()  # or each thread would work out the patches
        # Below this a variance is rounding error, and dividing by it would invent a gain.
        spread = np.ptp(system.matrix)
        condition = spread * system.inverse.diagonal()[:-1].max()
        self._least_variance = spread * max(1e-10, 1e-13 * condition)

    def is_cheap(self, count: int) -> bool:
        """Whether this many sites can be given the catchments' full integrals."""
        points = sum(len(block.sites) for block in self.blocks)
        return count <= len(self.system) or count * points <= _CHEAP

    def chunks(self, sites: NDArray) -> list[NDArray]:
        """Compact groups of the sites, which keep the working matrices small."""
        width = max(len(self.system), 64 * len(self.blocks))
        most = int(np.clip(_ENTRIES_AT_ONCE // width, 400, 4096))
        return list(_halved(sites, np.arange(len(sites)), most))

    def at(self, sites: NDArray, *, in_full: bool) -> tuple[NDArray, NDArray, NDArray]:
        """c `(m, catchments)`, v, and the sites' covariances with the gauges `(n, m)`."""
        cross, own = self.system.point_terms(sites)
        gauges, equations = (slice(None), self.system) if in_full else self._around(sites)
        weights, variance = equations.solve(cross[gauges], own + self.system.added_nugget)
        variance[variance < self._least_variance] = 0.0
        if in_full:
            return self._in_full(sites, cross), variance, cross
        return self._by_patches(sites, cross, gauges, weights) * self.roots, variance, cross

    def _in_full(self, sites: NDArray, cross: NDArray) -> NDArray:
        """c, by the catchments' full integrals."""
        direct = [with_block(self.system.covariance, sites, block) for block in self.blocks]
        return (np.column_stack(direct) - explained(cross, self._solution)) * self.roots

    def _around(self, sites: NDArray) -> tuple[NDArray | slice, KrigingEquations]:
        """The gauges that have a say at these sites, and their equations."""
        if len(self.system) <= _MOST_GAUGES_SOLVED:
            return slice(None), self.system
        tree, adjacent = self._triangulation
        gauges = np.unique(tree.query(sites[:, :2])[1])
        for _ in range(_RINGS):
            gauges = np.union1d(gauges, adjacent[gauges].indices)
        return gauges, KrigingEquations(self.system.matrix[np.ix_(gauges, gauges)])

    @cached_property
    def _triangulation(self) -> tuple[KDTree, csr_array]:
        """Which gauges are adjacent. Unlike the nearest few, these lie on every side of a gap."""
        xy = self.system.sites[:, :2]
        starts, others = Delaunay(xy - xy[0], qhull_options="QJ").vertex_neighbor_vertices
        return KDTree(xy), csr_array((np.ones(len(others)), others, starts))

    def _by_patches(
        self, sites: NDArray, cross: NDArray, gauges: NDArray | slice, weights: NDArray
    ) -> NDArray:
        with self._first_use:
            solution, detail = self._gauges_with_patches
        covariance, patches = self.system.covariance, self._patches
        coarse = self._with_nodes(sites)
        with_means = np.add.reduceat(coarse * patches.weights[:, None], patches.starts).T
        with_means -= explained(cross, solution)
        near = cdist(patches.centres[:, :2], sites[:, :2]) < patches.reach[:, None]
        by_site = np.ascontiguousarray(weights.T)
        for patch in np.flatnonzero(near.any(axis=1)):
            which, block = np.flatnonzero(near[patch]), patches.blocks[patch]
            fine = covariance.between(sites[which], block.sites) @ block.weights
            correction = fine - coarse[patch, which] - by_site[which] @ detail[patch, gauges]
            with_means[which, patches.owner[patch]] += patches.weights[patch] * correction
        return with_means

    def _with_nodes(self, sites: NDArray) -> NDArray:
        """The covariances `(patches, sites)`, each patch being the mean of its nodes."""
        between, nodes = self.system.covariance.between, self._patches.nodes
        total = reduce(operator.iadd, (between(points, sites) for points in nodes))
        total /= len(nodes)
        return total

    @cached_property
    def _patches(self) -> _Patches:
        parts = [
            (index, Block(block.sites[points], block.weights[points]))
            for index, block in enumerate(self.blocks)
            for points in _halved(block.sites, np.arange(len(block.sites)), _PATCH_POINTS)
        ]
        owner = np.array([index for index, _ in parts])
        weights = np.array([part.weights.sum() for _, part in parts])
        blocks = [Block(part.sites, part.weights / part.weights.sum()) for _, part in parts]
        centres = np.array([block.weights @ block.sites for block in blocks])
        radii = [np.hypot(*np.ptp(block.sites[:, :2], axis=0)) / 2 for block in blocks]
        starts = np.searchsorted(owner, np.arange(len(self.blocks)))
        nodes = np.stack([_nodes(block) for block in blocks], axis=1)
        reach = _NEAR_RADII * np.array(radii)
        return _Patches(blocks, owner, starts, centres, nodes, weights, reach)

    @cached_property
    def _gauges_with_patches(self) -> tuple[NDArray, NDArray]:
        """The kriging solution for catchments made of nodes, and what those leave out."""
        covariance, gauges, patches = self.system.covariance, self.system.sites, self._patches
        coarse = self._with_nodes(gauges)
        cross = np.add.reduceat(coarse * patches.weights[:, None], patches.starts).T
        detail = np.zeros_like(coarse)

        def refine(patch: int) -> None:
            """In a large network the nodes serve for far gauges, as they do for far sites."""
            block, count = patches.blocks[patch], min(len(gauges), _MOST_GAUGES_SOLVED)
            distances = np.hypot(*(gauges[:, :2] - patches.centres[patch, :2]).T)
            near = np.argpartition(distances, count - 1)[:count]
            fine = block.weights @ covariance.between(block.sites, gauges[near])
            detail[patch, near] = fine - coarse[patch, near]

        in_parallel(refine, range(len(patches.blocks)), self.threads)
        return self.system.solution(cross), detail


def _nodes(patch: Block) -> NDArray:
    """Four sites with the patch's mean and spread, so that they integrate a quadratic exactly."""
    centre = patch.weights @ patch.sites
    offsets = patch.sites - centre
    moments = offsets.T @ (offsets[:, :2] * patch.weights[:, None])
    spreads, axes = np.linalg.eigh(moments[:2])
    arms = (moments @ axes * np.sqrt(2 / np.maximum(spreads, 1e-6))).T
    return centre + np.vstack([arms, -arms])


def _halved(sites: NDArray, points: NDArray, most: int) -> Iterator[NDArray]:
    """The points in compact groups, by cutting across the longer side again and again."""
    if len(points) <= most:
        yield points
        return
    axis = np.ptp(sites[points, :2], axis=0).argmax()
    for half in np.array_split(points[np.argsort(sites[points, axis], kind="stable")], 2):
        yield from _halved(sites, half, most)


class CandidateSites:
    """The kriging errors at m sites: their `variance`, and covariance `with_means`.

    The m by m covariances among the sites are never formed. A column of them is computed when a
    site is tried, and so is its full integral, so the error left by a set is never approximate.
    """

    def __init__(
        self,
        errors: SiteErrors,
        sites: NDArray,
        threads: int | None = None,
        advance: Callable[[float], None] = lambda done: None,
    ) -> None:
        self.site_errors, self.sites = errors, sites
        self.in_full = errors.is_cheap(len(sites))
        self._chunks = errors.chunks(sites)
        self.with_means = np.empty((len(sites), len(errors.blocks)))
        self.variance = np.empty(len(sites))

        def work(index: int) -> NDArray | None:
            chunk = self._chunks[index]
            found = errors.at(sites[chunk], in_full=self.in_full)
            self.with_means[chunk], self.variance[chunk], cross = found
            return cross if (index + 1) * cross.size <= _MOST_ENTRIES_KEPT else None

        self._cross = in_parallel(work, range(len(self._chunks)), threads, advance)
        self.covariances_at = lru_cache(max(1, _MOST_ENTRIES_KEPT // 2 // len(sites)))(
            self._covariances_at
        )
        """A site's covariances with the errors at all the sites, and with the catchments."""

    def __len__(self) -> int:
        return len(self.sites)

    def among_all(self) -> NDArray:
        """The m by m covariances, for a short list of sites."""
        system = self.site_errors.system
        cross = system.point_terms(self.sites)[0]
        among = system.covariance.between(self.sites, self.sites)
        among -= explained(cross, system.solution(cross))
        np.fill_diagonal(among, self.variance)
        return among

    def _covariances_at(self, site: int) -> tuple[NDArray, NDArray]:
        system, place = self.site_errors.system, self.sites[[site]]
        with_means, variance, cross = self.site_errors.at(place, in_full=True)
        solution = system.solution(cross)[:, 0]
        column = system.covariance.between(place, self.sites)[0]

        def subtract(index: int) -> None:
            chunk, kept = self._chunks[index], self._cross[index]
            others = system.point_terms(self.sites[chunk])[0] if kept is None else kept
            column[chunk] -= explained(others, solution)

        in_parallel(subtract, range(len(self._chunks)), self.site_errors.threads)
        column[site] = variance[0]
        return column, with_means[0]


class NewGauges:
    """Sites taken one after another, each a step of a Cholesky factorisation.

    `variance` and `with_means` are those of all the sites once these have gauges too. Row i of
    `reductions` is the root of what the ith site takes off each catchment's share of the error.
    """

    def __init__(self, candidates: CandidateSites, sites: Iterable[int] = ()) -> None:
        self.candidates = candidates
        self.sites: list[int] = []
        self.variance, self.with_means = candidates.variance.copy(), candidates.with_means.copy()
        self.reductions = np.empty((0, self.with_means.shape[1]))
        self._factors = np.empty((16, len(candidates)))
        for site in sites:
            self.take(site)

    def __len__(self) -> int:
        return len(self.sites)

    @property
    def factors(self) -> NDArray:
        return self._factors[: len(self)]

    @property
    def removed(self) -> float:
        """The error variance that the sites remove together."""
        return float((self.reductions**2).sum())

    def take(self, site: int) -> None:
        column, with_means = self.candidates.covariances_at(int(site))
        earlier = self.factors[:, site]
        variance = column[site] - earlier @ earlier
        scale = variance**-0.5 if variance > 1e-9 * column[site] else 0.0
        factor = (column - earlier @ self.factors) * scale
        fall = (with_means - earlier @ self.reductions) * scale
        if len(self) == len(self._factors):
            self._factors = np.vstack([self._factors, np.empty_like(self._factors)])
        self._factors[len(self)] = factor
        self.reductions = np.vstack([self.reductions, fall])
        self.variance -= factor**2
        self.with_means = dger(-1.0, fall, factor, a=self.with_means.T, overwrite_a=True).T
        self.sites.append(int(site))
