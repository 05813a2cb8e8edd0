"""Stretches of a series that are booked a day late or early."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import kernel
from rainnet_geo.quality.neighbours import FEWEST_NEIGHBOURS, Neighbours
from rainnet_geo.quality.series import DAY, Finding, TimeAxis

_FEWEST_STEPS = 20  # for a correlation to mean anything
_CANDIDATES, _REFERENCES = 24, 5  # the nearest gauges tried for a reference series, and those used
_LEAST_CORRELATION = 0.05  # assumed of any of them, so that the weights never vanish
_EXPECTED_CLASSES = (0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 0.96)  # quantiles of the wet steps
_READING_CLASSES = (0.3, 0.6, 0.85)  # likewise; fewer, so that each pair of classes has readings
_EVIDENCE = 14.0  # the logarithm of how much likelier the readings must be when moved
_DISCOUNT = 0.1  # evidence for a shift counts this much less, and against it this much more
_COMPARED = 16  # nearest gauges that a stretch is correlated with, to find some read at its hour
# The least rise in correlation, on Fisher's scale, by the length of the stretch. A small rise
# that lasts for years is an observer who reads at another hour.
_DAYS, _CLEARLY = (100, 500), (0.22, 0.33)


def shifted(neighbours: Neighbours, time: TimeAxis) -> Iterator[Finding]:
    """Stretches that follow the neighbours' rain of the day before or after, and not of their own.

    Steps longer than a day are compared with the step before and after.
    """
    lag = time.steps_per_day
    if len(time.seconds) < max(_FEWEST_STEPS, 3 * lag):
        return
    expected = _classes(reference_series(neighbours.trusted, neighbours.nearest), _EXPECTED_CLASSES)
    read = _classes(neighbours.readings, _READING_CLASSES)
    evidence = _evidence(expected, read)
    unit = "day" if time.step is not None and time.step <= DAY else "step"
    others = {"late": time.offset(-lag), "early": time.offset(lag)}
    for direction, other in others.items():
        for gauge, readings in enumerate(neighbours.readings):
            moved = np.where(other < 0, 0, expected[gauge, other])
            gains = evidence[expected[gauge], moved, read[gauge]]
            for start, stop in _stretches(gains, _EVIDENCE * time.persistence):
                span = np.arange(max(start - lag, 0), min(stop + lag, len(gains)))
                span = span[readings[span] >= 0]
                in_place, fit = _fits(neighbours, gauge, span[other[span] >= 0], other)
                clearly = np.interp(len(span) / lag, _DAYS, _CLEARLY)
                if np.arctanh(fit) - np.arctanh(in_place) > clearly:
                    yield Finding(
                        gauge,
                        span[~_between_zeros(readings, span, others.values())],
                        f"booked one {unit} {direction}: the correlation with the nearest gauges "
                        f"is {in_place:.2f} as dated and {fit:.2f} when moved",
                    )


def _between_zeros(readings: NDArray, steps: NDArray, others: Iterable[NDArray]) -> NDArray:
    """Such a zero is right whichever day it belongs to."""
    return np.all([readings[at] == 0 for at in (steps, *(o[steps] for o in others))], axis=0)


def _classes(values: NDArray, quantiles: tuple[float, ...]) -> NDArray:
    """0 where unknown, 1 where dry, and from 2 on by amount."""
    wet = values[values > 0]
    edges = np.quantile(wet[:: 1 + len(wet) // 100_000], quantiles) if len(wet) else wet
    classes = (values >= 0).astype(np.uint8)
    for edge in (0, *edges):
        classes += values > np.float32(edge)
    return classes


def _evidence(expected: NDArray, read: NDArray) -> NDArray:
    """The log likelihood ratio for a shift, by the classes expected as dated, moved, and read.

    The chance of each class of reading, given what was expected, is counted on this network.
    """
    shape = len(_EXPECTED_CLASSES) + 3, len(_READING_CLASSES) + 3
    pairs = expected * np.uint8(shape[1]) + read
    counts = sum(np.bincount(row, minlength=shape[0] * shape[1]) for row in pairs)
    counts = np.reshape(counts, shape)[1:, 1:] + 1
    log_chance = np.log(counts / counts.sum(axis=1, keepdims=True))
    ratio = log_chance[None] - log_chance[:, None]
    return np.pad(ratio - _DISCOUNT * np.abs(ratio), (1, 0))


@kernel
def _stretches(gains: NDArray, needed: float) -> list[tuple[int, int]]:
    """Starts and stops of the stretches that gain more than `needed`: Page's cumulative sum."""
    found = []
    total, best, start, stop = 0.0, 0.0, 0, 0
    for step in range(len(gains)):
        total += gains[step]
        if total > best:
            best, stop = total, step + 1
        if total <= 0 or total < best - 2 * needed or step == len(gains) - 1:
            if best > needed:
                found.append((start, stop))
            total, best, start = 0.0, 0.0, step + 1
    return found


def _fits(
    neighbours: Neighbours, gauge: int, steps: NDArray, other: NDArray
) -> tuple[float, float]:
    """How well the steps with rain agree with the neighbours, as dated and when moved."""
    rainy = neighbours.wet_share[gauge] >= 0.5
    steps = steps[(neighbours.readings[gauge, steps] > 0) | rainy[steps] | rainy[other[steps]]]
    if len(steps) < _FEWEST_STEPS // 2:
        return 0.0, 0.0
    return _best_fit(neighbours, gauge, steps, steps), _best_fit(
        neighbours, gauge, steps, other[steps]
    )


def _best_fit(neighbours: Neighbours, gauge: int, steps: NDArray, their_steps: NDArray) -> float:
    """The mean correlation with the few neighbours that agree best.

    Observers read at different hours, so an afternoon's shower is booked today by some and
    tomorrow by others. A gauge that agrees with any such group as dated is not shifted.
    """
    theirs = np.sqrt(neighbours.trusted[np.ix_(neighbours.nearest[gauge], their_steps)])
    theirs = theirs[np.isfinite(theirs).mean(axis=1) >= 0.5][:_COMPARED]
    own = np.sqrt(neighbours.readings[gauge, steps])
    fits = np.sort(_correlations(own, theirs, np.arange(len(theirs)), 0))
    return float(np.clip(fits[-1 - len(fits) // 8 :].mean(), 0, 0.99)) if len(fits) else 0.0


def reference_series(readings: NDArray, nearest: NDArray) -> NDArray:
    """A weighted mean `(gauges, steps)` of the square roots of the best correlated gauges.

    They need not be the nearest gauges: those that are read at the same hour agree better.
    """
    roots = np.sqrt(readings)
    expected = np.empty_like(roots)
    for gauge, others in enumerate(nearest[:, :_CANDIDATES]):
        agreement = _correlations(roots[gauge], roots, others, _FEWEST_STEPS)
        agreement = np.maximum(agreement, _LEAST_CORRELATION)
        order = np.argsort(-agreement, kind="stable")
        _weighted_mean(roots, others[order], agreement[order] ** 4, expected[gauge])
    return expected


@kernel
def _correlations(own: NDArray, roots: NDArray, others: NDArray, fewest: int) -> NDArray:
    """Pearson's correlation with each of the others, over the steps that both reported."""
    zero, one = np.float32(0), np.float32(1)
    found = np.zeros(len(others), np.float32)
    for number, other in enumerate(others):
        theirs = roots[other]
        count = sum_a = sum_b = sum_aa = sum_bb = sum_ab = zero
        for step in range(len(own)):
            both = (own[step] >= 0) & (theirs[step] >= 0)
            a = own[step] if both else zero
            b = theirs[step] if both else zero
            count += one if both else zero
            sum_a += a
            sum_b += b
            sum_aa += a * a
            sum_bb += b * b
            sum_ab += a * b
        spread = (count * sum_aa - sum_a**2) * (count * sum_bb - sum_b**2)
        if count >= fewest and spread > 0:
            found[number] = (count * sum_ab - sum_a * sum_b) / np.sqrt(spread)
    return found


@kernel
def _weighted_mean(roots: NDArray, others: NDArray, weights: NDArray, mean: NDArray) -> None:
    """Of the first few of the others that reported in each step."""
    zero, one = np.float32(0), np.float32(1)
    count, weight_sum = np.zeros_like(mean), np.zeros_like(mean)
    mean[:] = 0
    for number, other in enumerate(others):
        theirs, weight = roots[other], weights[number]
        for step in range(len(mean)):
            used = (theirs[step] >= 0) & (count[step] < _REFERENCES)
            count[step] += one if used else zero
            weight_sum[step] += weight if used else zero
            mean[step] += weight * theirs[step] if used else zero
    for step in range(len(mean)):
        mean[step] = mean[step] / weight_sum[step] if count[step] >= FEWEST_NEIGHBOURS else np.nan
