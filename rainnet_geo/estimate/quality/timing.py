"""Rain booked at the wrong time: several steps' worth on one, or a series that is a day off."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.estimate.quality.amounts import scatter
from rainnet_geo.estimate.quality.neighbourhood import Neighbourhood
from rainnet_geo.estimate.quality.series import DAY, Clock, Finding, running_total, runs

_LONGEST_WAIT = 10  # steps, or days if steps are shorter
_PILE_SURPRISE = 8.0
_TIMES_EXPECTED = 2.0
_WINDOW = 30  # steps with rain at the gauge or around it
_FITS_SHIFTED, _FITS_IN_PLACE = 0.75, 0.2


def accumulated(around: Neighbourhood, clock: Clock) -> Iterator[Finding]:
    """After zeros or a gap, a reading too large for its step but right for the steps together.

    The zeros before it are wrong too, from the first that the neighbours contradict.
    """
    if not len(around.excess):
        return
    ranked = np.sort(around.excess[:: 1 + len(around.excess) // 100_000])
    least = scatter(around, clock)
    zero_surprise = -np.log(around.dry_chance)
    skips = clock.offset(-1) < 0
    stretch_start = np.maximum.accumulate(np.where(skips, np.arange(len(skips)), 0))
    for gauge, readings in enumerate(around.readings):
        level = around.level[gauge]
        wet = np.flatnonzero(readings > 0)
        starts = np.maximum(np.append(0, wet[:-1] + 1)[: len(wet)], stretch_start[wet])
        starts = np.maximum(starts, wet - _LONGEST_WAIT * clock.steps_per_day)
        excess = np.sqrt(readings[wet]) - np.sqrt(level) * around.typical[gauge, wet]
        large = (excess > least) & (readings[wet] > level * around.highest[gauge, wet])
        large &= starts < wet
        if not large.any():
            continue
        starts, wet, excess = starts[large], wet[large], excess[large]
        mean, rained = np.nan_to_num(around.mean[gauge]), around.wet_share[gauge] >= 0.7
        totals = map(running_total, (mean, rained, zero_surprise[around.weather[gauge]]))
        missed, wet_steps, surprise = (total[wet] - total[starts] for total in totals)
        surprise /= max(1, clock.steps_per_day / 4) ** 0.5
        surprise -= np.log(1 - np.searchsorted(ranked, excess) / (len(ranked) + 1))
        together = missed + mean[wet]
        fits = np.abs(np.log(readings[wet] / np.maximum(level * together, 1e-9)))
        piled = (wet_steps >= 2) & (missed > mean[wet]) & (fits < np.log(_TIMES_EXPECTED))
        for at in np.flatnonzero(piled & (surprise > _PILE_SURPRISE)):
            first = starts[at] + np.argmax(around.wet_share[gauge, starts[at] : wet[at]] >= 0.5)
            steps = np.arange(first, wet[at] + 1)
            yield Finding(
                gauge,
                steps[readings[steps] >= 0],
                f"{readings[wet[at]]:g} mm seems to be the total of {len(steps)} steps, in which "
                f"the nearest gauges read {together[at]:.0f} mm",
            )


def shifted(around: Neighbourhood, clock: Clock) -> Iterator[Finding]:
    """Stretches that follow the neighbours' rain of the day before or after, and not of their own.

    Steps longer than a day are compared with the step before and after.
    """
    lag = clock.steps_per_day
    window = round(_WINDOW * lag**0.5)
    unit = "day" if clock.step is not None and clock.step <= DAY else "step"
    others = {"late": clock.offset(-lag), "early": clock.offset(lag)}
    for gauge, readings in enumerate(around.readings):
        typical = around.typical[gauge]
        known = np.flatnonzero((readings >= 0) & (typical >= 0))
        for direction, other in others.items():
            steps = known[other[known] >= 0]
            own, same, moved = np.sqrt(readings[steps]), typical[steps], typical[other[steps]]
            rainy = np.maximum(
                around.wet_share[gauge, steps], around.wet_share[gauge, other[steps]]
            )
            telling = ((own > 0) | (rainy >= 0.5)) & (moved >= 0)
            steps, own, same, moved = (array[telling] for array in (steps, own, same, moved))
            for start, stop in _shifted_stretches(own, same, moved, window):
                span = np.arange(steps[start], steps[stop - 1] + 1)
                fit, in_place = (
                    _correlation(own[start:stop], theirs[start:stop], stop - start)[0]
                    for theirs in (moved, same)
                )
                yield Finding(
                    gauge,
                    span[readings[span] >= 0],
                    f"booked one {unit} {direction}: the correlation with the nearest gauges is "
                    f"{in_place:.2f} as dated, and {fit:.2f} when moved",
                )


def _shifted_stretches(
    own: NDArray, same: NDArray, moved: NDArray, window: int
) -> Iterator[tuple[int, int]]:
    if len(own) < window:
        return
    suspect = _correlation(own, moved, window) > _FITS_SHIFTED
    if not suspect.any():
        return
    suspect &= _correlation(own, same, window) < _FITS_IN_PLACE
    done = 0
    for first, last in zip(*runs(np.convolve(suspect, np.ones(window)) > 0), strict=True):
        # The windows only find the stretch. Its ends are where moving it gains the most.
        near = slice(max(first - window, done), last + window)
        gain = running_total((own[near] - same[near]) ** 2 - (own[near] - moved[near]) ** 2)
        stop = int(np.argmax(gain - np.minimum.accumulate(gain)))
        start = int(np.argmin(gain[: stop + 1]))
        if stop - start >= window // 2:
            yield near.start + start, (done := near.start + stop)


def _correlation(a: NDArray, b: NDArray, window: int) -> NDArray:
    """Pearson's correlation in each window, and about 0 where either side is constant."""

    def mean(values: NDArray) -> NDArray:
        total = running_total(values)
        return (total[window:] - total[:-window]) / window

    mean_a, mean_b = mean(a), mean(b)
    variances = np.maximum([mean(a * a) - mean_a**2, mean(b * b) - mean_b**2], 1e-3)
    return (mean(a * b) - mean_a * mean_b) / np.sqrt(variances.prod(axis=0))
