"""Stretches of a series that are booked a day late or early."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import kernel
from rainnet_geo.quality.companions import expected_roots
from rainnet_geo.quality.neighbourhood import Neighbourhood
from rainnet_geo.quality.series import DAY, Clock, Finding

_FEWEST_STEPS = 20
_EXPECTED_CLASSES = (0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 0.96)  # quantiles of the wet steps
_READING_CLASSES = (0.3, 0.6, 0.85)
_EVIDENCE = 14.0  # the logarithm of how much likelier the readings must be when moved
_DOUBT = 0.1  # evidence for a shift counts this much less, and against it this much more
_WITNESSES = 16
# The least rise in correlation, on Fisher's scale, by the length of the stretch. A small rise
# that lasts for years is an observer who reads at another hour.
_DAYS, _CLEARLY = (100, 500), (0.22, 0.33)


def shifted(around: Neighbourhood, clock: Clock) -> Iterator[Finding]:
    """Stretches that follow the neighbours' rain of the day before or after, and not of their own.

    Steps longer than a day are compared with the step before and after.
    """
    lag = clock.steps_per_day
    if len(clock.seconds) < max(_FEWEST_STEPS, 3 * lag):
        return
    expected = _classes(expected_roots(around.trusted, around.nearest), _EXPECTED_CLASSES)
    read = _classes(around.readings, _READING_CLASSES)
    evidence = _evidence(expected, read)
    unit = "day" if clock.step is not None and clock.step <= DAY else "step"
    others = {"late": clock.offset(-lag), "early": clock.offset(lag)}
    for direction, other in others.items():
        for gauge, readings in enumerate(around.readings):
            moved = np.where(other < 0, 0, expected[gauge, other])
            gains = evidence[expected[gauge], moved, read[gauge]]
            for start, stop in _stretches(gains, _EVIDENCE * clock.repetition):
                span = np.arange(max(start - lag, 0), min(stop + lag, len(gains)))
                span = span[readings[span] >= 0]
                in_place, fit = _fits(around, gauge, span[other[span] >= 0], other)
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
    return np.pad(ratio - _DOUBT * np.abs(ratio), (1, 0))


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


def _fits(around: Neighbourhood, gauge: int, steps: NDArray, other: NDArray) -> tuple[float, float]:
    """How well the steps with rain agree with the neighbours, as dated and when moved."""
    rainy = around.wet_share[gauge] >= 0.5
    steps = steps[(around.readings[gauge, steps] > 0) | rainy[steps] | rainy[other[steps]]]
    if len(steps) < _FEWEST_STEPS // 2:
        return 0.0, 0.0
    return _best_fit(around, gauge, steps, steps), _best_fit(around, gauge, steps, other[steps])


def _best_fit(around: Neighbourhood, gauge: int, steps: NDArray, their_steps: NDArray) -> float:
    """The mean correlation with the few neighbours that agree best.

    Observers read at different hours, so an afternoon's shower is booked today by some and
    tomorrow by others. A gauge that agrees with any such group as dated is not shifted.
    """
    nearest = around.nearest[gauge]
    theirs = np.sqrt(around.trusted[np.ix_(nearest[nearest != gauge], their_steps)])
    theirs = theirs[np.isfinite(theirs).mean(axis=1) >= 0.5][:_WITNESSES]
    both = np.isfinite(theirs)
    own = np.where(both, np.sqrt(around.readings[gauge, steps]), np.nan)
    own, theirs = (a - np.nanmean(a, axis=1, keepdims=True) for a in (own, theirs))
    spread = np.sqrt(np.nansum(own**2, axis=1) * np.nansum(theirs**2, axis=1))
    fits = np.sort(np.nansum(own * theirs, axis=1) / np.maximum(spread, 1e-3))
    return float(np.clip(fits[-1 - len(fits) // 8 :].mean(), 0, 0.99)) if len(fits) else 0.0
