"""Covariances between sites. A site is a row `(x, y, elevation)` in metres."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from rainnet_geo.geostat.parallel import ALL_CORES, Effort, in_parallel
from rainnet_geo.geostat.variogram import Variogram, isotropic, shape

_SQUARES = 400  # about the fewest in a coarsened block


class Covariance(Protocol):
    """A covariance up to an added constant, which ordinary kriging does not see.

    So it need only be positive for weights that sum to zero, and −γ serves. The nugget is kept
    apart, since it counts at a point and averages out over an area.
    """

    @property
    def nugget(self) -> float: ...

    def between(self, first: NDArray, second: NDArray) -> NDArray:
        """The matrix for two sets of sites, without the nugget."""

    def at(self, sites: NDArray) -> NDArray:
        """Each site's covariance with itself, without the nugget."""


@dataclass(frozen=True)
class Stationary:
    """The covariance of a variogram."""

    variogram: Variogram

    @property
    def nugget(self) -> float:
        return self.variogram.nugget

    def between(self, first: NDArray, second: NDArray) -> NDArray:
        angle, ratio = self.variogram.angle, self.variogram.ratio
        distance = cdist(isotropic(first, angle, ratio), isotropic(second, angle, ratio))
        return -self.variogram.sill * shape(self.variogram, distance)

    def at(self, sites: NDArray) -> NDArray:
        return np.zeros(len(sites))


@dataclass(frozen=True, eq=False)
class Noisy:
    """The covariance `clean`, with the `noise` of each site added to its nugget."""

    clean: Covariance
    noise: Callable[[NDArray], NDArray]

    @property
    def nugget(self) -> float:
        return self.clean.nugget

    def between(self, first: NDArray, second: NDArray) -> NDArray:
        return self.clean.between(first, second)

    def at(self, sites: NDArray) -> NDArray:
        return self.clean.at(sites)


def nugget_at(covariance: Covariance, sites: NDArray) -> NDArray:
    noise = covariance.noise(sites) if isinstance(covariance, Noisy) else np.zeros(len(sites))
    return covariance.nugget + noise


@dataclass(frozen=True, eq=False)
class Block:
    """An area as a quadrature: sites, and weights that sum to 1."""

    sites: NDArray
    weights: NDArray

    def coarsened(self, widest: float) -> Block:
        """With the sites of each square at their centroid. Squares are at most `widest` metres."""
        xy = self.sites[:, :2] - self.weights @ self.sites[:, :2]
        disc = 2 * np.pi * self.weights @ (xy**2).sum(axis=1)  # the area, were it round
        squares = np.floor(xy / (min(widest, np.sqrt(disc / _SQUARES)) or widest))
        square_of = np.unique(squares @ (1, 1j), return_inverse=True)[1]
        sums = [np.bincount(square_of, self.weights * column) for column in self.sites.T]
        weights = np.bincount(square_of, self.weights)
        return Block(np.column_stack(sums) / weights[:, None], weights)


_ROWS, _ENTRIES = 64, 200_000  # of a matrix at a time, so that it stays in cache


def with_block(covariance: Covariance, sites: NDArray, block: Block) -> NDArray:
    """The covariance of each site with the block's mean."""
    parts = np.array_split(
        sites, min(len(sites) * len(block.sites) // _ENTRIES, len(sites) - 1) + 1
    )
    return np.concatenate([covariance.between(part, block.sites) @ block.weights for part in parts])


def within_block(covariance: Covariance, block: Block) -> float:
    """The variance of the block's mean, by the same quadrature as `with_block`."""
    total = 0.0
    for start in range(0, len(block.sites), _ROWS):
        sites, weights = block.sites[start:], block.weights[start:]
        mirrored = np.concatenate([weights[:_ROWS], 2 * weights[_ROWS:]])
        total += weights[:_ROWS] @ covariance.between(sites[:_ROWS], sites) @ mirrored
    return float(total)


def block_terms(
    covariance: Covariance, sites: NDArray, blocks: Sequence[Block], effort: Effort = ALL_CORES
) -> tuple[NDArray, NDArray]:
    """The covariances of sites and block means `(n, m)`, and the means' own variances."""

    def terms(block: Block) -> tuple[NDArray, float]:
        return with_block(covariance, sites, block), within_block(covariance, block)

    cross, own = zip(*in_parallel(terms, blocks, effort.threads, effort.advance), strict=True)
    return np.column_stack(cross), np.array(own)
