"""The best sites for new gauges, under a least spacing and a budget."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from rainnet_geo.design.search.enumeration import are_few, best_set
from rainnet_geo.design.search.site_errors import CandidateSites, NewGauges
from rainnet_geo.design.search.subsets import exchange_changes, gains
from rainnet_geo.geostat.parallel import serial_blas

# Effort is counted in operations, never in seconds, so that every machine gives the same answer.
_WORK_OF_RESTARTS = 4e9  # in all: some seconds
_WORK_OF_A_DESCENT = 3e10  # for one run of exchanges; only very large placements reach it
_MOST_RESTARTS = 200  # as in the search among gauges
_MOST_REPLACED = 4  # sites at a restart: few, so that most of a good set survives
_MOST_SITES_PAIRED = 3000  # for the exact search, whose matrix of all pairs is then 72 MB
_FINALISTS = 200  # sites integrated in full; ample, as approximate gains are within 1%


@dataclass(frozen=True, eq=False)
class Constraints:
    """New gauges stand at least `spacing` apart, which is above 0, and cost at most `budget`."""

    xy: NDArray
    spacing: float
    costs: NDArray
    budget: float = math.inf

    def clashes(self, sites: Sequence[int] | NDArray) -> NDArray:
        """Which sites are too close to each of these `(k, m)`. A site is too close to itself."""
        return cdist(self.xy[sites], self.xy) < self.spacing

    def left_after(self, sites: Sequence[int]) -> float:
        """The money left, with slack so that 0.1 + 0.2 is within 0.3."""
        return self.budget * (1 + 1e-12) - self.costs[sites].sum()

    def open_after(self, sites: Sequence[int]) -> NDArray:
        return ~self.clashes(sites).any(axis=0) & (self.costs <= self.left_after(sites))

    def most_affordable(self) -> int:
        return int((np.sort(self.costs).cumsum() <= self.left_after([])).sum())


def add_stepwise(
    taken: NewGauges,
    limits: Constraints,
    count: int,
    *,
    enough: float = math.inf,
    by_cost: bool = False,
) -> NewGauges:
    """Take the site of most gain, or gain for its cost, until `count` or `enough` is removed."""
    free = limits.open_after(taken.sites)
    price = np.maximum(limits.costs, 1e-12 * limits.costs.max()) if by_cost else 1.0
    while len(taken) < count and taken.removed < enough and free.any():
        worth = gains(taken.with_means, taken.variance) / price
        taken.take(int(np.where(free, worth, -np.inf).argmax()))
        free &= ~limits.clashes(taken.sites[-1:])[0]
        free &= limits.costs <= limits.left_after(taken.sites)
    return taken


def best_sites(
    candidates: CandidateSites,
    limits: Constraints,
    count: int,
    advance: Callable[[float], None] = lambda done: None,
) -> tuple[NewGauges, bool]:
    """The best `count` sites, or up to `count` under a budget; and whether that is exact.

    Fewer come back if the spacing leaves no room for so many.
    """
    count = min(count, limits.most_affordable())
    least = count if math.isinf(limits.budget) else 1
    if count == 1:
        return _best_single(candidates, limits), candidates.in_full
    if (
        candidates.in_full
        and len(candidates) <= _MOST_SITES_PAIRED
        and are_few(len(candidates), least, count, candidates.with_means.shape[1])
    ):
        sites = best_set(
            candidates.among_all(),
            candidates.with_means,
            (least, count),
            clash=limits.clashes(np.arange(len(candidates))),
            costs=limits.costs,
            budget=min(limits.left_after([]), limits.costs.sum() * 2),
        )[1]
        if len(sites):
            return NewGauges(candidates, sites), True
    return by_exchanges(candidates, limits, count, advance), False


def _best_single(candidates: CandidateSites, limits: Constraints) -> NewGauges:
    """The gains of very many sites are approximate, so the leaders are integrated in full."""
    allowed = np.flatnonzero(limits.open_after([]))
    rough = gains(candidates.with_means, candidates.variance)[allowed]
    leaders = allowed[np.argsort(-rough, kind="stable")[:_FINALISTS]]
    full = gains(*candidates.site_errors.at(candidates.sites[leaders], in_full=True)[:2])
    return NewGauges(candidates, [leaders[full.argmax()]])


@serial_blas()  # the matrices are thin, and threads would only wait for each other
def by_exchanges(
    candidates: CandidateSites,
    limits: Constraints,
    count: int,
    advance: Callable[[float], None] = lambda done: None,
) -> NewGauges:
    """Stepwise, then the best exchange until none helps, and again from many perturbed sets."""
    budgeted = math.isfinite(limits.budget)
    prices_matter = budgeted and bool(np.ptp(limits.costs))

    def merit(taken: NewGauges) -> tuple[int, float]:
        return 0 if budgeted else len(taken), taken.removed

    ways = (False, True) if prices_matter else (False,)
    starts = [
        add_stepwise(NewGauges(candidates), limits, count, by_cost=by_cost) for by_cost in ways
    ]
    size, catchments = max(map(len, starts)), candidates.with_means.shape[1]
    gauges = len(candidates.site_errors.system)
    work_of_a_step = len(candidates) * (size * (size + 4 * catchments + 100) + gauges)
    most_steps = int(_WORK_OF_A_DESCENT / work_of_a_step)
    best = max((_descend(start, limits, count, most_steps)[0] for start in starts), key=merit)
    random, steps = np.random.default_rng(0), size
    for restart in range(_MOST_RESTARTS):
        done = max(restart / _MOST_RESTARTS, steps * work_of_a_step / _WORK_OF_RESTARTS)
        if done >= 1:
            break
        advance(done)
        start = _perturbed(best, limits, 1 + restart % _MOST_REPLACED, random)
        add_stepwise(start, limits, count, by_cost=prices_matter and random.random() < 0.5)
        found, taken = _descend(start, limits, count, most_steps)
        best, steps = max(best, found, key=merit), steps + taken + 1
    return best


def _perturbed(
    taken: NewGauges, limits: Constraints, number: int, random: np.random.Generator
) -> NewGauges:
    """The set with `number` sites dropped, and up to as many taken by chance, weighted by gain."""
    number = min(number, len(taken))
    perturbed = NewGauges(taken.candidates, random.permutation(taken.sites)[number:])
    for _ in range(random.integers(1, number + 1)):
        odds = np.sqrt(gains(perturbed.with_means, perturbed.variance)) * limits.open_after(
            perturbed.sites
        )
        odds[taken.sites] = 0.0
        if odds.any():
            perturbed.take(int(random.choice(len(odds), p=odds / odds.sum())))
    return perturbed


def _descend(
    taken: NewGauges, limits: Constraints, count: int, most_steps: int
) -> tuple[NewGauges, int]:
    """Make the best exchange that the limits allow while it helps: the set, and the steps."""
    for step in range(most_steps):
        sites = taken.sites
        upper = taken.factors[:, sites]
        if not (upper.diagonal() > 0).all():  # a site that adds nothing: the error is gone
            return taken, step
        inverse_root = solve_triangular(upper, np.eye(len(sites)))
        change = exchange_changes(
            inverse_root @ taken.factors,
            taken.with_means,
            taken.variance,
            inverse_root @ taken.reductions,
            (inverse_root**2).sum(axis=1),
        )
        clashes = limits.clashes(sites)
        change[clashes.sum(axis=0) > clashes] = np.inf
        change[limits.costs > limits.left_after(sites) + limits.costs[sites, None]] = np.inf
        change[:, sites] = np.inf
        leaving, entering = np.unravel_index(change.argmin(), change.shape)
        if not change[leaving, entering] < -1e-6 * taken.removed:
            return taken, step + 1
        moved = NewGauges(taken.candidates, [*np.delete(sites, leaving), int(entering)])
        if not add_stepwise(moved, limits, count).removed > taken.removed:
            return taken, step + 1
        taken = moved
    return taken, most_steps
