"""Stretches of a series that are booked a day late or early.

A hidden Markov model gives each reading the chance of five states: as dated, a day late, a day
early, and half a day late or early. The last two are an observer who reads at another hour for a
few years, which is no fault. Steps longer than a day are compared with the step before and after.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import kernel
from rainnet_geo.quality.neighbours import Neighbours
from rainnet_geo.quality.reference import Reference, class_of
from rainnet_geo.quality.series import DAY, Finding, TimeAxis, runs

_FEWEST_STEPS = 20  # for a correlation to mean anything
# The model's chances, set on faults planted in two networks by benchmarks/quality.py.
_SHIFT_STARTS, _HOUR_CHANGES = np.exp(-9.5), np.exp(-14)  # on any one day
_SHIFT_DAYS, _HOUR_DAYS = 100, 1000  # how long each lasts on average, in days with rain around
_FEWEST_DAYS = 14  # in a stretch; in fewer, one storm may look like the one a day before
_LONG_SHARE = 0.2  # of a gauge's readings; a longer shift would bias the regression
_LEAST_FIT = 0.4  # correlation with the reference when moved; a dead gauge has none either way
_DISCOUNT = 0.11  # evidence for a shift counts this much less, and against it this much more
_COMPARED = 16  # nearest gauges that a stretch is correlated with, to find some read at its hour
# The least rise in that correlation, on Fisher's scale, by the days in the stretch. What lasts
# for a year is more often another reading hour than a shift, so it must rise clearly.
_DAYS, _LEAST_RISE = (150, 300), (-0.3, 0.3)


def shifted_for_long(neighbours: Neighbours) -> Iterator[Finding]:
    """Against the neighbours' plain mean, since regression would take a long shift for a habit.

    That mean knows nothing of a gauge's reading hour, so the correlation must rise clearly.
    """
    days = (neighbours.readings >= 0).sum(axis=1) / neighbours.time.steps_per_day
    long = np.clip(_LONG_SHARE * days, _FEWEST_DAYS, _DAYS[1])
    return _shifted(neighbours, neighbours.plain_reference(), long, 0, (_LEAST_RISE[1],) * 2)


def shifted(neighbours: Neighbours) -> Iterator[Finding]:
    """Stretches in which a gauge is a day out of its usual step with its neighbours."""
    fewest_days = np.full(len(neighbours.readings), _FEWEST_DAYS)
    return _shifted(neighbours, neighbours.reference, fewest_days, _HOUR_CHANGES, _LEAST_RISE)


def _shifted(
    neighbours: Neighbours,
    reference: Reference,
    fewest_days: NDArray,
    hour_changes: float,
    least_rise: tuple[float, float],
) -> Iterator[Finding]:
    time, lag = neighbours.time, neighbours.time.steps_per_day
    if len(time.seconds) < max(_FEWEST_STEPS, 3 * lag):
        return
    unit = "day" if time.step is not None and time.step <= DAY else "step"
    offsets = np.array([time.offset(-lag), time.offset(lag)])
    transitions = _transitions(lag, hour_changes)
    for gauge, readings in enumerate(neighbours.readings):
        for side, span in _stretches(reference, gauge, offsets, transitions, time):
            if len(span) < fewest_days[gauge] * lag:
                continue
            other, right = offsets[side], offsets[1 - side]
            moved = span[other[span] >= 0]
            expected = reference.roots[gauge, [moved, other[moved]]]
            in_place, fit = _correlations(np.sqrt(readings[moved]), expected)
            needed = np.interp(len(span) / lag, _DAYS, least_rise)
            if fit > max(in_place, _LEAST_FIT) and _rise(neighbours, gauge, moved, other) > needed:
                # A zero is right if the reading that belongs in its place is one too.
                yield Finding(
                    gauge,
                    span[(readings[span] > 0) | (readings[right[span]] != 0)],
                    f"booked one {unit} {('late', 'early')[side]}: the correlation with the "
                    f"nearest gauges is {in_place:.2f} as dated and {fit:.2f} when moved",
                    among=span,
                )


def _stretches(
    reference: Reference, gauge: int, offsets: NDArray, transitions: NDArray, time: TimeAxis
) -> Iterator[tuple[int, NDArray]]:
    """0 for late or 1 for early, and the reported steps for which that is more likely than not."""
    roots, expected, read = reference.roots[gauge], reference.expected[gauge], reference.read[gauge]
    ratios = _ratios(reference.log_chance[gauge] / time.persistence)
    steps, likelihoods = _likelihoods(offsets, roots, reference.limits, expected, read, ratios)
    chances = _forward_backward(likelihoods, transitions)
    day = time.steps_per_day  # added at each end, where one is lost or booked twice
    for side in (0, 1):
        for start, stop in zip(*runs(chances[:, 1 + side] > 0.5), strict=True):
            span = np.arange(max(steps[start] - day, 0), min(steps[stop - 1] + day + 1, len(read)))
            yield side, span[read[span] > 0]


def _ratios(log_chance: NDArray) -> NDArray:
    """The likelihood ratios for a whole day, which are discounted, and for half a day."""
    chances = np.exp(np.multiply.outer([1 - _DISCOUNT, 1 + _DISCOUNT, 1], log_chance))
    weakened, strengthened, plain = chances[:, None] / chances[:, :, None]
    return np.array([np.minimum(weakened, strengthened), plain])


def _transitions(steps_per_day: int, hour_changes: float) -> NDArray:
    """The chance of going from each state to each in one step."""
    daily = np.zeros((5, 5))
    daily[[0, 3, 4], 1:3], daily[1:3, 0] = _SHIFT_STARTS, 1 / _SHIFT_DAYS
    daily[:3, 3:], daily[3:, 0] = hour_changes, 1 / _HOUR_DAYS
    return (daily - np.diag(daily.sum(axis=1))) / steps_per_day + np.eye(5)


@kernel
def _likelihoods(
    offsets: NDArray,
    roots: NDArray,
    limits: NDArray,
    expected: NDArray,
    read: NDArray,
    ratios: NDArray,
) -> tuple[NDArray, NDArray]:
    """The steps that can tell, and each state's likelihood in them over that of being as dated.

    `ratios` has these for a whole and for half a day, by the class expected as dated, the class
    expected in that state, and the class that was read. A dry spell or a gap tells nothing.
    """
    steps, found, row = np.empty(len(read), np.intp), np.ones((len(read), 5)), 0
    for step, own in enumerate(roots):
        if not read[step]:
            continue
        dated, tells = expected[step], False
        for side in range(2):
            other = offsets[side, step]
            if other >= 0 and own + roots[other] > 0:
                half = np.sqrt((own**2 + roots[other] ** 2) / 2)
                found[row, 1 + side] = ratios[0, dated, expected[other], read[step]]
                found[row, 3 + side] = ratios[1, dated, class_of(half, limits), read[step]]
                tells = True
        steps[row] = step
        row += tells
    return steps[:row], found[:row]


@kernel
def _forward_backward(likelihoods: NDArray, transitions: NDArray) -> NDArray:
    """Each state's chance in each step, for a chain that is in state 0 before and after them."""
    steps, states = len(likelihoods), 5
    chances, carried = np.empty((steps, states)), transitions[0].copy()
    for step in range(steps):
        total = 0.0
        for state in range(states):
            chances[step, state] = carried[state] * likelihoods[step, state]
            total += chances[step, state]
        for state in range(states):
            reached = 0.0
            for before in range(states):
                reached += chances[step, before] * transitions[before, state]
            carried[state] = reached / total
    carried, later = transitions[:, 0].copy(), np.empty(states)
    for step in range(steps - 1, -1, -1):
        total = 0.0
        for state in range(states):
            chances[step, state] *= carried[state]
            total += chances[step, state]
        for state in range(states):
            chances[step, state] /= total
            later[state] = carried[state] * likelihoods[step, state] / total
        for state in range(states):
            reached = 0.0
            for after in range(states):
                reached += transitions[state, after] * later[after]
            carried[state] = reached
    return chances


def _rise(neighbours: Neighbours, gauge: int, steps: NDArray, other: NDArray) -> float:
    """How much better the steps with rain agree with the best few neighbours when moved.

    Observers read at different hours, so an afternoon's shower is booked today by some and
    tomorrow by others. A gauge may agree with one such group as dated, and another when moved.
    """
    rainy = neighbours.wet_share[gauge] >= 0.5
    steps = steps[(neighbours.readings[gauge, steps] > 0) | rainy[steps] | rainy[other[steps]]]
    if len(steps) < _FEWEST_STEPS // 2:
        return 0.0
    fits = []
    for their_steps in (steps, other[steps]):
        theirs = np.sqrt(neighbours.trusted[np.ix_(neighbours.nearest[gauge], their_steps)])
        theirs = theirs[np.isfinite(theirs).mean(axis=1) >= 0.5][:_COMPARED]
        each = np.sort(_correlations(np.sqrt(neighbours.readings[gauge, steps]), theirs))
        fits.append(each[-1 - len(each) // 8 :].mean() if len(each) else 0)
    return float(np.diff(np.arctanh(np.clip(fits, 0, 0.99)))[0])


def _correlations(own: NDArray, theirs: NDArray) -> NDArray:
    """Pearson's correlation with each row, over the steps that it has. 0 if either is constant."""
    known = np.isfinite(theirs)
    both = np.where(known, np.broadcast_arrays(own, theirs), 0)
    both = known * (both - both.sum(axis=2, keepdims=True) / known.sum(axis=1)[:, None].clip(1))
    spread = np.sqrt((both**2).sum(axis=2).prod(axis=0))
    return both.prod(axis=0).sum(axis=1) / np.maximum(spread, 1e-3)
