"""Stretches of a series that are booked a day late or early."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.estimate.quality.neighbourhood import Neighbourhood
from rainnet_geo.estimate.quality.series import DAY, Clock, Finding, running_total, runs

_WINDOW = 24  # steps with rain at the gauge or around it
_FITS_MOVED = 0.6
_BETTER_BY = 0.35
_WITNESSES = 16
_CLEARLY = 0.2
_CERTAINTY = 3.0


def shifted(around: Neighbourhood, clock: Clock) -> Iterator[Finding]:
    """Stretches that follow the neighbours' rain of the day before or after, and not of their own.

    Steps longer than a day are compared with the step before and after.
    """
    lag = clock.steps_per_day
    window = round(_WINDOW * lag**0.5)
    if len(clock.seconds) < window:
        return
    unit = "day" if clock.step is not None and clock.step <= DAY else "step"
    others = {"late": clock.offset(-lag), "early": clock.offset(lag)}
    for gauge, readings in enumerate(around.readings):
        typical, rainy = around.typical[gauge], around.wet_share[gauge] >= 0.5
        known = (readings >= 0) & (typical >= 0)
        for direction, other in others.items():
            steps = np.flatnonzero(known & (other >= 0) & ((readings > 0) | rainy | rainy[other]))
            steps = steps[typical[other[steps]] >= 0]
            own, same, moved = np.sqrt(readings[steps]), typical[steps], typical[other[steps]]
            for stretch in _stretches(own, same, moved, window):
                at = steps[stretch]
                in_place, fit = (_best_fit(around, gauge, at, theirs) for theirs in (at, other[at]))
                gain = np.arctanh(fit) - np.arctanh(in_place)
                if gain > _CLEARLY + _CERTAINTY * np.sqrt(lag**0.5 / len(at)):
                    span = np.arange(at[0], at[-1] + 1)
                    yield Finding(
                        gauge,
                        span[readings[span] >= 0],
                        f"booked one {unit} {direction}: the correlation with the nearest gauges "
                        f"is {in_place:.2f} as dated and {fit:.2f} when moved",
                    )


def _stretches(own: NDArray, same: NDArray, moved: NDArray, window: int) -> Iterator[slice]:
    """Where the series fits its neighbours' mean much better once it is moved."""
    if len(own) < window:
        return
    fit = _correlation(own, moved, window)
    suspect = fit > _FITS_MOVED
    if suspect.any():
        suspect &= fit > _correlation(own, same, window) + _BETTER_BY
    if not suspect.any():
        return
    reach = np.convolve(suspect, np.ones(3 * window))[window : window + len(own)] > 0
    for first, last in zip(*runs(reach), strict=True):
        # The windows only find the stretch. Its ends are where moving it gains the most.
        near = slice(first, last)
        gain = running_total((own[near] - same[near]) ** 2 - (own[near] - moved[near]) ** 2)
        stop = int(np.argmax(gain - np.minimum.accumulate(gain)))
        start = int(np.argmin(gain[: stop + 1]))
        if stop - start >= window // 2:
            yield slice(first + start, first + stop)


def _best_fit(around: Neighbourhood, gauge: int, steps: NDArray, their_steps: NDArray) -> float:
    """The mean correlation with the few neighbours that agree best.

    Observers read at different hours, so an afternoon's shower is booked today by some and
    tomorrow by others. A gauge that agrees with any such group as dated is not shifted.
    """
    nearest = around.nearest[gauge]
    theirs = np.sqrt(around.readings[np.ix_(nearest[nearest != gauge], their_steps)])
    theirs = theirs[np.isfinite(theirs).mean(axis=1) >= 0.5][:_WITNESSES]
    both = np.isfinite(theirs)
    own = np.where(both, np.sqrt(around.readings[gauge, steps]), np.nan)
    own, theirs = (a - np.nanmean(a, axis=1, keepdims=True) for a in (own, theirs))
    spread = np.sqrt(np.nansum(own**2, axis=1) * np.nansum(theirs**2, axis=1))
    fits = np.sort(np.nansum(own * theirs, axis=1) / np.maximum(spread, 1e-3))
    return float(np.clip(fits[-1 - len(fits) // 8 :].mean(), 0, 0.99)) if len(fits) else 0.0


def _correlation(a: NDArray, b: NDArray, window: int) -> NDArray:
    """Pearson's correlation in each window, and about 0 where either side is constant."""

    def mean(values: NDArray) -> NDArray:
        total = running_total(values)
        return (total[window:] - total[:-window]) / window

    mean_a, mean_b = mean(a), mean(b)
    variances = np.maximum([mean(a * a) - mean_a**2, mean(b * b) - mean_b**2], 1e-3)
    return (mean(a * b) - mean_a * mean_b) / np.sqrt(variances.prod(axis=0))
