"""The search for breaks: lasting changes in a gauge's rain beside that of its neighbours.

It works on the square roots of monthly totals, which scatter about alike in wet and dry months.
Gauges are taken in turn, the most suspect first, and each is corrected for its breaks before it
serves as another's neighbour.
"""

import statistics
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.special import ndtri, stdtr

from rainnet_geo.geostat.kernels.compiler import kernel
from rainnet_geo.geostat.parallel import serial_blas
from rainnet_geo.quality.series import running_total

_SIGNIFICANCE = 0.025  # with several breaks sought, this flags under 5% of homogeneous gauges
# The rest were chosen on the planted breaks of benchmarks/filling.py.
_NEIGHBOURS = 24  # the most that make a reference; enough for some to report in any month
_VOTERS = 7  # of the best neighbours, most of which must see at least half of a break
_SWEEPS = 3  # over all gauges; a fourth changes next to nothing
_CANDIDATE = 2.5  # standard errors from which a change is worth testing
_SEARCHES = 5  # the factor on a p-value beside another break, whose date was sought too
_OUTLIER = 3.5  # standard errors at which a month's departure is cut off
_PRIOR_YEARS = 20  # years' worth of evidence that a gauge's departures persist as the network's do
_PRIOR_MONTHS = 2  # months' worth of evidence that a season is like the whole year
_DEAD = 0.5  # of a gauge's usual root; in a stretch below that it is no guide to others
_POWER = 3  # of a neighbour's scatter, which its weight is the inverse of
_RESOLUTION = 1e-6  # of the mean total: the least variance of a root, as between a gauge's copies
_FEWEST_YEARS = 3  # on each side of a break, in a record of years


class Break(NamedTuple):
    """From `period` on. It is `confirmed` if enough neighbours span it to tell whose it is."""

    period: int
    p_value: float
    confirmed: bool


@dataclass(frozen=True, eq=False)
class Totals:
    """`values` `(gauges, periods)` in mm, and each period's year and its season, counted from 0."""

    values: NDArray
    years: NDArray
    seasons: NDArray

    @property
    def shortest(self) -> int:
        """The periods that a break needs on each side: a year of months, or three years."""
        return 12 if self.seasons.any() else _FEWEST_YEARS


@serial_blas()
def find_breaks(totals: Totals, nearest: NDArray) -> tuple[dict[int, list[Break]], NDArray]:
    """The breaks of each gauge that could be tested, and every gauge's reference series in mm."""
    roots = np.sqrt(totals.values)
    chosen = (Neighbourhood.of(roots, gauge, near, totals) for gauge, near in enumerate(nearest))
    around = [each for each in chosen if each is not None]
    adjusted = roots.copy()
    for each in around:
        adjusted[each.gauge, each.periods] /= each.seasonal_ratios(roots, totals)
    corrected = adjusted.copy()

    def compared(each: Neighbourhood) -> Comparison:
        return Comparison.of(adjusted[each.gauge, each.periods], each, corrected, totals)

    found: dict[int, list[Break]] = {}
    looks = {each: compared(each).first_look() for each in around}
    around.sort(key=lambda each: -looks[each][0])
    usual = float(np.median([look[1] for look in looks.values()] or 1).clip(1))
    for _ in range(_SWEEPS):
        for each in around:
            comparison = compared(each)
            breaks = comparison.breaks(usual)
            cuts = [one.period for one in breaks if one.confirmed]
            corrected[each.gauge, each.periods] = comparison.corrected(cuts)
            found[each.gauge] = [b._replace(period=int(each.periods[b.period])) for b in breaks]
    references, amounts = np.full(roots.shape, np.nan), corrected**2
    for each in around:
        references[each.gauge, each.periods] = each.mean(each.levelled(amounts))
    return found, references


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The `others` that a gauge is compared with in its `periods`, the best first."""

    gauge: int
    periods: NDArray
    others: NDArray
    weights: NDArray

    @classmethod
    def of(cls, roots: NDArray, gauge: int, near: NDArray, totals: Totals) -> Neighbourhood | None:
        """Each weighs by how closely it follows the gauge from one period to the next.

        A break spoils just one such change, and so has no part in the choice.
        """
        periods = np.flatnonzero(roots[gauge] >= 0)
        own, theirs = roots[gauge, periods], roots[near].take(periods, axis=1)
        both = theirs >= 0
        sums = (both * own).sum(axis=1), np.nansum(theirs, axis=1)
        ratios = np.divide(*sums, where=sums[1] > 0, out=np.full(len(near), np.nan))
        changes = np.diff(own - theirs * ratios[:, None]) ** 2
        counts = np.isfinite(changes).sum(axis=1)
        usable = np.flatnonzero((counts >= totals.shortest) & (sums[0] > 0))
        # A short overlap may be close by chance.
        scatter = np.nanmean(changes[usable], axis=1) * (1 + 2 / np.sqrt(counts[usable]))
        best = np.argsort(scatter, kind="stable")[:_NEIGHBOURS]
        periods = periods[both[usable[best]].any(axis=0)]
        if len(periods) < 2 * totals.shortest:
            return None
        scatter = scatter[best] + _RESOLUTION * np.mean(own**2)
        return cls(gauge, periods, near[usable[best]], (scatter[0] / scatter) ** _POWER)

    def levelled(self, values: NDArray) -> NDArray:
        """The others' values on one level, so that their mean stays as they open and close.

        Each gets the factor with which its sum is that of the mean over its own periods.
        """
        theirs = values[self.others].take(self.periods, axis=1)
        known, filled = theirs >= 0, np.fmax(theirs, 0)
        shares = self.weights[:, None] * filled / np.maximum(self.weights @ known, 1e-30)
        slack = 1e-6 * filled.sum(axis=1).mean() + 1e-30  # settles the level itself
        system = np.diag(filled.sum(axis=1) + slack) - known @ shares.T
        factors = np.linalg.solve(system, np.full(len(system), slack))
        return theirs * (factors / statistics.median(factors.tolist()))[:, None]

    def mean(self, theirs: NDArray) -> NDArray:
        """NaN where none of the others has a value."""
        total = self.weights @ (theirs >= 0)
        return self.weights @ np.fmax(theirs, 0) / np.where(total > 0, total, np.nan)

    def seasonal_ratios(self, roots: NDArray, totals: Totals) -> NDArray:
        """For each period, how much wetter than usual the gauge is in that season."""
        own, theirs = roots[self.gauge, self.periods], self.mean(self.levelled(roots))
        seasons, prior = totals.seasons[self.periods], _PRIOR_MONTHS * own.mean()
        theirs *= own.sum() / theirs.sum()
        return ((np.bincount(seasons, own) + prior) / (np.bincount(seasons, theirs) + prior))[
            seasons
        ]


@dataclass(frozen=True, eq=False)
class Comparison:
    """A gauge's roots beside their `reference`, which is made of `theirs`.

    `departures` from it have the `variance`, and count with `weights`. A cut is a position among
    the gauge's own periods, and a stretch runs from `start` to before `stop`.
    """

    own: NDArray
    theirs: NDArray
    reference: NDArray
    departures: NDArray
    variance: NDArray
    weights: NDArray
    years: NDArray
    shortest: int

    @classmethod
    def of(
        cls, own: NDArray, around: Neighbourhood, corrected: NDArray, totals: Totals
    ) -> Comparison:
        theirs, seasons = around.levelled(corrected), totals.seasons[around.periods]
        reference = around.mean(theirs)
        known, reference = reference >= 0, np.fmax(reference, 0)
        reference *= own[known].sum() / max(reference.sum(), 1e-30)

        def by_season(values: NDArray) -> NDArray:
            sums = np.bincount(seasons, values) + _PRIOR_MONTHS * values.mean()
            return (sums / (np.bincount(seasons) + _PRIOR_MONTHS))[seasons]

        departures = (own - reference) * known
        # A running median follows breaks, and what is left beside it is scatter alone.
        drift = median_filter(departures, 2 * totals.shortest + 1, mode="mirror")
        remoteness = np.where(known, around.weights @ (theirs >= 0), 1) ** (-1 / _POWER)
        variance = by_season((departures - drift) ** 2 / remoteness) * remoteness
        variance += _RESOLUTION * np.mean(own**2)
        limit = _OUTLIER * np.sqrt(variance)
        departures = departures.clip(drift - limit, drift + limit)
        weights, years = known * by_season(reference) / variance, totals.years[around.periods]
        return cls(own, theirs, reference, departures, variance, weights, years, totals.shortest)

    def first_look(self) -> tuple[float, float]:
        """The highest score, and the `persistence` that is left if there is a break there."""
        stop = len(self.own)
        edges = [0, self._dated(0, stop), stop]
        return self.scores(0, stop).max(), self.persistence(edges, 1, 1)

    def breaks(self, usual: float) -> list[Break]:
        """Candidates are tested between those beside them, and the weakest go one at a time.

        `usual` is the network's `persistence`.
        """
        edges = [0, *self._candidates(0, len(self.own)), len(self.own)]
        while len(edges) > 2:
            for at in range(1, len(edges) - 1):
                edges[at] = self._dated(edges[at - 1], edges[at + 1])
            stretches = list(zip(edges, edges[1:], edges[2:], strict=False))
            persistence = self.persistence(edges, usual, _PRIOR_YEARS)
            p_values = [self._p_value(start, stop, persistence) for start, _, stop in stretches]
            weakest = int(np.argmax(p_values))
            if p_values[weakest] < _SIGNIFICANCE:
                votes = [self._votes(*each) for each in stretches]
                outvoted = [len(seen) > 1 and seen.mean() <= 0.5 for seen in votes]
                if not any(outvoted):
                    return list(
                        map(Break, edges[1:-1], p_values, (len(v) > 1 for v in votes), strict=True)
                    )
                weakest = outvoted.index(True)
            del edges[weakest + 1]
        return []

    def corrected(self, cuts: list[int]) -> NDArray:
        """The roots with all stretches on one level."""
        edges = [0, *cuts, len(self.own)]
        levels = np.repeat([1 + self._level(*each) for each in pairwise(edges)], np.diff(edges))
        return self.own / np.where(levels > _DEAD, levels, np.nan)

    def persistence(self, edges: list[int], usual: float, prior_years: float) -> float:
        """The variance of the years' departures over what their months imply, nearer the `usual`.

        Each break takes four degrees of freedom, since its date is the one that fits best.
        """
        levels = np.repeat([self._level(*each) for each in pairwise(edges)], np.diff(edges))
        errors = np.bincount(self.years, self.weights * (self.departures - levels * self.reference))
        variances = np.bincount(self.years, self.weights**2 * self.variance)
        squares = errors[variances > 0] ** 2 / variances[variances > 0]
        freedom = max(len(squares) - 1 - 4 * (len(edges) - 2), 1)
        return float((squares.sum() + prior_years * usual) / (freedom + prior_years))

    def scores(self, start: int, stop: int) -> NDArray:
        """For each cut with `shortest` periods on both sides, the change in standard errors."""
        return _scores(self._sums, start, stop, self.shortest)

    @cached_property
    def _sums(self) -> NDArray:
        terms = (self.departures, self.reference, self.weights * self.variance)
        return np.array([running_total(self.weights * term) for term in terms])

    def _level(self, start: int, stop: int) -> float:
        """By what share the gauge is above its reference."""
        departure, reference, _ = self._sums[:, stop] - self._sums[:, start]
        return departure / reference if reference > 0 else 0.0

    def _candidates(self, start: int, stop: int) -> list[int]:
        """By halving. A rise and a fall hide each other, so parts are searched as well."""
        quarters = np.linspace(start, stop, 5).astype(int)
        for first, last in ((start, stop), *zip(quarters, quarters[2:], strict=False)):
            if (scores := self.scores(first, last)).max(initial=0) > _CANDIDATE:
                cut = int(first + self.shortest + scores.argmax())
                return [*self._candidates(start, cut), cut, *self._candidates(cut, stop)]
        return []

    def _dated(self, start: int, stop: int) -> int:
        """The median of the cuts by their likelihood, which errs less than the likeliest."""
        squares = self.scores(start, stop) ** 2
        likelihood = np.cumsum(np.exp((squares - squares.max()) / 2))
        return int(start + self.shortest + np.searchsorted(likelihood, likelihood[-1] / 2))

    def _p_value(self, start: int, stop: int, persistence: float) -> float:
        """The chance of so large a score at any cut: the tail of a standardised Brownian bridge."""
        # The variances rest on the gauge's periods, so each score follows Student's t.
        tail = stdtr(len(self.own) - 2, -self.scores(start, stop).max() / np.sqrt(persistence))
        z = min(max(-ndtri(tail), 1.5), 37)  # where the approximation and the arithmetic hold
        reach = 2 * np.log((stop - start) / self.shortest - 1)
        density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        searches = 1 if stop - start == len(self.own) else _SEARCHES
        return float(min(searches * density * ((z - 1 / z) * reach + 4 / z), 1))

    def _votes(self, start: int, cut: int, stop: int) -> NDArray:
        """For the best neighbours that span the cut, whether each sees half the change or more."""
        known = self.theirs >= 0
        sides = [slice(start, cut), slice(cut, stop)]
        counts = np.array([known[:, side].sum(axis=1) for side in sides])
        voters = np.flatnonzero(counts.min(axis=0) >= self.shortest)[:_VOTERS]
        own, theirs = known[voters] * self.own, np.fmax(self.theirs[voters], 0)
        before, after = (
            own[:, side] @ self.weights[side] / (theirs[:, side] @ self.weights[side] + 1e-30)
            for side in sides
        )
        first, second = 1 + self._level(start, cut), 1 + self._level(cut, stop)
        change = (second - first) / (second + first + 1e-30)
        return (after - before) * np.sign(change) >= (after + before) * abs(change) / 2


@kernel
def _scores(sums: NDArray, start: int, stop: int, shortest: int) -> NDArray:
    """`sums` are the weighted running totals of the departures, reference and variance."""
    scores = np.zeros(max(stop - start - 2 * shortest + 1, 0))
    for at in range(len(scores)):
        cut = start + shortest + at
        before, after = sums[1, cut] - sums[1, start], sums[1, stop] - sums[1, cut]
        if before > 0 and after > 0:
            change = (sums[0, stop] - sums[0, cut]) / after - (
                sums[0, cut] - sums[0, start]
            ) / before
            variance = (sums[2, stop] - sums[2, cut]) / after**2
            variance += (sums[2, cut] - sums[2, start]) / before**2
            scores[at] = abs(change) / np.sqrt(variance)
    return scores
