"""A fixed list of possible sites, and the error that taking some of them would remove."""

from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.design.search.site_errors import SiteErrors
from rainnet_geo.geostat.parallel import in_parallel

_MOST_ENTRIES_KEPT = 40_000_000


class Prospects:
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
        self.errors, self.sites = errors, sites
        self.in_full = errors.is_cheap(len(sites))
        self._chunks = errors.chunks(len(sites))

        def work(chunk: slice) -> tuple[NDArray, NDArray, NDArray | None]:
            with_means, variance, cross = errors.at(sites[chunk], in_full=self.in_full)
            fits = chunk.stop * len(errors.system) <= _MOST_ENTRIES_KEPT
            return with_means, variance, cross if fits else None

        with_means, variance, self._cross = zip(
            *in_parallel(work, self._chunks, threads, advance), strict=True
        )
        self.with_means, self.variance = np.vstack(with_means), np.concatenate(variance)
        self.visit = lru_cache(max(1, _MOST_ENTRIES_KEPT // 2 // len(sites)))(self._visit)
        """A site's covariances with the errors at all the sites, and with the catchments."""

    def __len__(self) -> int:
        return len(self.sites)

    def among_all(self) -> NDArray:
        """The m by m covariances, for a short list of sites."""
        system = self.errors.system
        sides = np.vstack([system.point_terms(self.sites)[0], np.ones(len(self))])
        among = system.covariance.between(self.sites, self.sites) - sides.T @ system.inverse @ sides
        np.fill_diagonal(among, self.variance)
        return among

    def _visit(self, site: int) -> tuple[NDArray, NDArray]:
        system, place = self.errors.system, self.sites[[site]]
        cross = system.point_terms(place)[0]
        solution = system.inverse @ np.append(cross, 1.0)
        column = system.covariance.between(place, self.sites)[0] - solution[-1]
        for chunk, kept in zip(self._chunks, self._cross, strict=True):
            others = system.point_terms(self.sites[chunk])[0] if kept is None else kept
            column[chunk] -= solution[:-1] @ others
        column[site] = self.variance[site]
        return column, self.errors.with_means(place, cross)[0]


class Taken:
    """Sites taken one after another, each a step of a Cholesky factorisation.

    `variance` and `with_means` are those of all the sites once these have gauges too. Row i of
    `falls` is the root of what the ith site takes off each catchment's share of the error.
    """

    def __init__(self, prospects: Prospects, sites: Iterable[int] = ()) -> None:
        self.prospects = prospects
        self.sites: list[int] = []
        self.variance, self.with_means = prospects.variance.copy(), prospects.with_means.copy()
        self.falls = np.empty((0, self.with_means.shape[1]))
        self._factors = np.empty((16, len(prospects)))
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
        return float((self.falls**2).sum())

    def take(self, site: int) -> None:
        column, with_means = self.prospects.visit(int(site))
        earlier = self.factors[:, site]
        informative = self.variance[site] > 1e-9 * self.prospects.variance[site]
        scale = self.variance[site] ** -0.5 if informative else 0.0
        factor = (column - earlier @ self.factors) * scale
        fall = (with_means - earlier @ self.falls) * scale
        if len(self) == len(self._factors):
            self._factors = np.vstack([self._factors, np.empty_like(self._factors)])
        self._factors[len(self)] = factor
        self.falls = np.vstack([self.falls, fall])
        self.variance -= factor**2
        self.with_means -= np.outer(factor, fall)
        self.sites.append(int(site))
