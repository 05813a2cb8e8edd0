"""Spatial consistency: spikes and false zeros, against the nearest gauges."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.quality.neighbours import Neighbours, dry_chance
from rainnet_geo.quality.series import DAY, MOST_SURPRISAL, Finding, TimeAxis, running_total, runs

_TIMES_THE_HIGHEST = 3  # a spike is over so many times the wettest neighbour's reading
_SCATTERS = (3.0, 4.5)  # the least and the most by which a spike must stand out
_ALONE_IN_TIME = 0.8  # of that, where the steps before and after do not explain it either
_ZEROS_SURPRISAL = 14.0  # of a run of false zeros: a chance of 1 in a million
_WET_STEPS, _MISSED_MM = 3, 10.0  # the least rain that such a run misses; less may be one shower
_DROUGHT_DAYS = 30  # without rain around, after which a run's zeros are taken as right


def spikes(neighbours: Neighbours) -> Iterator[Finding]:
    """Readings far above the wettest neighbour, by the measure of this network's own showers."""
    gauges, steps = np.nonzero(neighbours.readings > neighbours.highest)
    amounts, highest = neighbours.readings[gauges, steps], neighbours.highest[gauges, steps]
    ratio, unit = np.maximum(neighbours.normal_ratio, 1)[gauges], neighbours.scatter

    def above(reference: NDArray) -> NDArray:
        return (np.sqrt(amounts) - np.sqrt(ratio * reference)) / unit

    needed = _SCATTERS[1]
    if (thousandth := len(neighbours.excess) // 1000) >= 10 and len(amounts) > thousandth:
        needed = np.clip(1.8 * np.partition(above(highest), -thousandth)[-thousandth], *_SCATTERS)
    nearby = highest
    for other in (neighbours.time.offset(lag)[steps] for lag in (-1, 1)):
        nearby = np.maximum(nearby, np.where(other < 0, np.nan, neighbours.highest[gauges, other]))
    stands_out = (above(highest) > needed) | (above(nearby) > _ALONE_IN_TIME * needed)
    for at in np.flatnonzero(stands_out & (amounts > _TIMES_THE_HIGHEST * ratio * highest)):
        theirs = f"read at most {highest[at]:.4g} mm" if highest[at] else "were all dry"
        yield Finding(gauges[at], steps[at : at + 1], f"the nearest gauges {theirs}")


def false_zeros(neighbours: Neighbours) -> Iterator[Finding]:
    """Runs of zeros through more of the neighbours' rain than the gauge could well have missed."""
    time = neighbours.time
    needed = _ZEROS_SURPRISAL * time.persistence
    for gauge, readings in enumerate(neighbours.readings):
        steps = np.flatnonzero(readings >= 0)
        dry, wetness = readings[steps] == 0, neighbours.wetness[gauge][steps]
        starts, stops = runs(dry)
        suspect = _surprisal(neighbours.dry_chance, wetness, starts, stops) > needed
        if not suspect.any():
            continue
        starts, stops = starts[suspect], stops[suspect]
        # A gauge in a rain shadow, or far from the others, is often dry alone.
        elsewhere = np.ones(len(steps), bool)
        for start, stop in zip(starts, stops, strict=True):
            elsewhere[start:stop] = False
        own = dry_chance(wetness[elsewhere], dry[elsewhere], neighbours.dry_chance)
        false = _surprisal(np.maximum(own, neighbours.dry_chance), wetness, starts, stops) > needed
        for start, stop in zip(starts[false], stops[false], strict=True):
            run = steps[start:stop]
            wet = np.flatnonzero(neighbours.wet_share[gauge, run] >= 0.5)
            if len(wet) < _WET_STEPS:
                continue
            run = run[wet[0] : wet[-1] + 1]
            if (missed := np.nansum(neighbours.mean[gauge, run])) >= _MISSED_MM:
                reason = f"{len(run):,} zeros in a row while the nearest gauges read {missed:,.0f}"
                yield Finding(gauge, _without_droughts(run, wet - wet[0], time), f"{reason} mm")


def _without_droughts(run: NDArray, wet: NDArray, time: TimeAxis) -> NDArray:
    """A dead gauge is right all through a dry season. `wet` are the rainy places in the run."""
    kept = np.ones(len(run), bool)
    for spell in np.flatnonzero(np.diff(time.seconds[run[wet]]) > _DROUGHT_DAYS * DAY):
        kept[wet[spell] + 1 : wet[spell + 1]] = False
    return run[kept]


def _surprisal(chance: NDArray, wetness: NDArray, starts: NDArray, stops: NDArray) -> NDArray:
    total = running_total(np.minimum(-np.log(chance), MOST_SURPRISAL).take(wetness))
    return total[stops] - total[starts]
