"""The best sites for new gauges, under a least spacing and a budget."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from rainnet_geo.design.search.enumeration import are_few, best_set
from rainnet_geo.design.search.prospects import Prospects, Taken
from rainnet_geo.design.search.subsets import exchange_changes, gains
from rainnet_geo.geostat.parallel import serial_blas

# Effort is counted in operations, never in seconds, so that every machine gives the same answer.
_WORK_OF_RESTARTS = 4e9
_WORK_OF_A_DESCENT = 3e10
_MOST_RESTARTS = 200
_MOST_SHAKEN = 4
_MOST_SITES_PAIRED = 3000
_FINALISTS = 200


@dataclass(frozen=True, eq=False)
class Limits:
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


def fill(
    taken: Taken, limits: Limits, count: int, *, enough: float = math.inf, by_cost: bool = False
) -> Taken:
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
    prospects: Prospects,
    limits: Limits,
    count: int,
    advance: Callable[[float], None] = lambda done: None,
) -> tuple[Taken, bool]:
    """The best `count` sites, or up to `count` under a budget; and whether that is exact.

    Fewer come back if the spacing leaves no room for so many.
    """
    count = min(count, limits.most_affordable())
    least = count if math.isinf(limits.budget) else 1
    if count == 1:
        return _best_single(prospects, limits), prospects.in_full
    if (
        prospects.in_full
        and len(prospects) <= _MOST_SITES_PAIRED
        and are_few(len(prospects), least, count, prospects.with_means.shape[1])
    ):
        sites = best_set(
            prospects.among_all(),
            prospects.with_means,
            (least, count),
            clash=limits.clashes(np.arange(len(prospects))),
            costs=limits.costs,
            budget=min(limits.left_after([]), limits.costs.sum() * 2),
        )[1]
        if len(sites):
            return Taken(prospects, sites), True
    return by_exchanges(prospects, limits, count, advance), False


def _best_single(prospects: Prospects, limits: Limits) -> Taken:
    """The gains of very many sites are approximate, so the leaders are integrated in full."""
    allowed = np.flatnonzero(limits.open_after([]))
    rough = gains(prospects.with_means, prospects.variance)[allowed]
    leaders = allowed[np.argsort(-rough, kind="stable")[:_FINALISTS]]
    full = gains(*prospects.errors.at(prospects.sites[leaders], in_full=True)[:2])
    return Taken(prospects, [leaders[full.argmax()]])


@serial_blas()  # the matrices are thin, and threads would only wait for each other
def by_exchanges(
    prospects: Prospects,
    limits: Limits,
    count: int,
    advance: Callable[[float], None] = lambda done: None,
) -> Taken:
    """Stepwise, then the best exchange until none helps, and again from many shaken sets."""
    budgeted = math.isfinite(limits.budget)
    prices_matter = budgeted and bool(np.ptp(limits.costs))

    def merit(taken: Taken) -> tuple[int, float]:
        return 0 if budgeted else len(taken), taken.removed

    ways = (False, True) if prices_matter else (False,)
    starts = [fill(Taken(prospects), limits, count, by_cost=by_cost) for by_cost in ways]
    size, catchments = max(map(len, starts)), prospects.with_means.shape[1]
    gauges = len(prospects.errors.system)
    work_of_a_step = len(prospects) * (size * (size + 4 * catchments + 100) + gauges)
    most_steps = int(_WORK_OF_A_DESCENT / work_of_a_step)
    best = max((_descend(start, limits, count, most_steps)[0] for start in starts), key=merit)
    random, steps = np.random.default_rng(0), size
    for restart in range(_MOST_RESTARTS):
        done = max(restart / _MOST_RESTARTS, steps * work_of_a_step / _WORK_OF_RESTARTS)
        if done >= 1:
            break
        advance(done)
        start = _shaken(best, limits, 1 + restart % _MOST_SHAKEN, random)
        fill(start, limits, count, by_cost=prices_matter and random.random() < 0.5)
        found, taken = _descend(start, limits, count, most_steps)
        best, steps = max(best, found, key=merit), steps + taken + 1
    return best


def _shaken(taken: Taken, limits: Limits, number: int, random: np.random.Generator) -> Taken:
    """The set with `number` sites dropped, and up to as many taken by chance, weighted by gain."""
    number = min(number, len(taken))
    shaken = Taken(taken.prospects, random.permutation(taken.sites)[number:])
    for _ in range(random.integers(1, number + 1)):
        odds = np.sqrt(gains(shaken.with_means, shaken.variance)) * limits.open_after(shaken.sites)
        odds[taken.sites] = 0.0
        if odds.any():
            shaken.take(int(random.choice(len(odds), p=odds / odds.sum())))
    return shaken


def _descend(taken: Taken, limits: Limits, count: int, most_steps: int) -> tuple[Taken, int]:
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
            inverse_root @ taken.falls,
            (inverse_root**2).sum(axis=1),
        )
        clashes = limits.clashes(sites)
        change[clashes.sum(axis=0) > clashes] = np.inf
        change[limits.costs > limits.left_after(sites) + limits.costs[sites, None]] = np.inf
        change[:, sites] = np.inf
        leaving, entering = np.unravel_index(change.argmin(), change.shape)
        if not change[leaving, entering] < -1e-6 * taken.removed:
            return taken, step + 1
        moved = Taken(taken.prospects, [*np.delete(sites, leaving), int(entering)])
        if not fill(moved, limits, count).removed > taken.removed:
            return taken, step + 1
        taken = moved
    return taken, most_steps
