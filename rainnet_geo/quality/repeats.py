"""Runs that are too long for chance: of zeros under wet neighbours, and of one amount."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.quality.amounts import greatest_rainfall
from rainnet_geo.quality.neighbourhood import Neighbourhood, dry_chance
from rainnet_geo.quality.series import DAY, Clock, Finding, running_total, runs

# Surprise is minus the logarithm of a run's chance, with its steps taken as independent.
_ZEROS_SURPRISE = 14.0
_STUCK_SURPRISE = 15.0
_MOST_PER_STEP = 4.0
_WET_STEPS = 3
_MISSED_MM = 10.0
_DROUGHT_DAYS = 30
_REPEATS = 4
_STEADY_HOURS = 12  # for so long light rain or melting snow can fill a bucket evenly
_STEADY_SHARE = 0.01  # of the greatest rainfall, up to which rain counts as light


def false_zeros(around: Neighbourhood, clock: Clock) -> Iterator[Finding]:
    """Runs of zeros through more of the neighbours' rain than the gauge could well have missed."""
    needed = _ZEROS_SURPRISE * clock.repetition
    for gauge, readings in enumerate(around.readings):
        steps = np.flatnonzero(readings >= 0)
        dry, weather = readings[steps] == 0, around.weather[gauge, steps]
        starts, stops = runs(dry)
        suspect = _surprise(around.dry_chance, weather, starts, stops) > needed
        if not suspect.any():
            continue
        starts, stops = starts[suspect], stops[suspect]
        # A gauge in a rain shadow, or far from the others, is often dry alone.
        elsewhere = np.ones(len(steps), bool)
        for start, stop in zip(starts, stops, strict=True):
            elsewhere[start:stop] = False
        own = dry_chance(weather[elsewhere], dry[elsewhere], around.dry_chance)
        false = _surprise(np.maximum(own, around.dry_chance), weather, starts, stops) > needed
        for start, stop in zip(starts[false], stops[false], strict=True):
            run = steps[start:stop]
            wet = np.flatnonzero(around.wet_share[gauge, run] >= 0.5)
            if len(wet) < _WET_STEPS:
                continue
            run = run[wet[0] : wet[-1] + 1]
            if (missed := np.nansum(around.mean[gauge, run])) >= _MISSED_MM:
                reason = f"{len(run):,} zeros in a row while the nearest gauges read {missed:,.0f}"
                yield Finding(gauge, _without_droughts(run, wet - wet[0], clock), f"{reason} mm")


def _without_droughts(run: NDArray, wet: NDArray, clock: Clock) -> NDArray:
    """A dead gauge is right all through a dry season. `wet` are the rainy places in the run."""
    kept = np.ones(len(run), bool)
    for spell in np.flatnonzero(np.diff(clock.seconds[run[wet]]) > _DROUGHT_DAYS * DAY):
        kept[wet[spell] + 1 : wet[spell + 1]] = False
    return run[kept]


def _surprise(chance: NDArray, weather: NDArray, starts: NDArray, stops: NDArray) -> NDArray:
    total = running_total(np.minimum(-np.log(chance), _MOST_PER_STEP)[weather])
    return total[stops] - total[starts]


def stuck(readings: NDArray, clock: Clock) -> Iterator[Finding]:
    """One amount above zero, more often in a row than its frequency at the gauge explains."""
    step = clock.step or DAY
    light = _STEADY_SHARE * greatest_rainfall(step)
    for gauge, series in enumerate(readings):
        steps = np.flatnonzero(series >= 0)
        amounts = series[steps]
        repeated = (amounts[1:] == amounts[:-1]) & (amounts[1:] > 0)
        starts, stops = runs(repeated)
        long = stops - starts + 1 >= _REPEATS
        for start, stop in zip(starts[long], stops[long] + 1, strict=True):
            amount, count = amounts[start], stop - start
            if amount <= light and count * step <= _STEADY_HOURS * 3600:
                continue
            # Each run counts once, so that a stuck value does not make itself common.
            distinct = amounts[np.append(True, ~repeated) & (amounts > 0)]
            chance = (np.count_nonzero(distinct == amount) + 1) / (len(distinct) + 20)
            if (count - 1) * min(-np.log(chance), _MOST_PER_STEP) > _STUCK_SURPRISE:
                yield Finding(gauge, steps[start:stop], f"{amount:g} mm {count:,} times in a row")
