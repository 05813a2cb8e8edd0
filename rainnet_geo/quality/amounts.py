"""Single readings that are too large: for the Earth, or for their surroundings."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.quality.neighbourhood import Neighbourhood
from rainnet_geo.quality.series import DAY, Clock, Finding

_TIMES_THE_HIGHEST = 3
_SCATTERS = (3.0, 4.5)  # the least and the most by which a spike must stand out
_ALONE_IN_TIME = 0.8  # of that, where the steps before and after do not explain it either
_ENOUGH_WET = 500
# Scatter as a share of the root of the greatest rainfall: the least, and that of a short record.
_LEAST_SCATTER, _ASSUMED_SCATTER = 0.02, 0.045


def greatest_rainfall(seconds: float) -> float:
    """The envelope of the world's greatest point rainfalls in mm, 422 · hours^0.475."""
    return float(422 * (seconds / 3600) ** 0.475)


def impossible(readings: NDArray, clock: Clock) -> Iterator[Finding]:
    """Below zero, or beyond the world record for the step. An undated step may be a year long."""
    limit = greatest_rainfall(clock.step or 366 * DAY)
    for wrong, reason in (
        (readings < 0, "rainfall cannot be negative"),
        (readings > limit, f"above the world record for one step, about {limit:,.0f} mm"),
    ):
        for gauge in np.flatnonzero(wrong.any(axis=1)):
            yield Finding(int(gauge), np.flatnonzero(wrong[gauge]), reason)


def scatter(around: Neighbourhood, clock: Clock) -> float:
    """How far the root of a wet reading lies from its neighbours', nine times out of ten."""
    root = np.sqrt(greatest_rainfall(clock.step or DAY))
    if len(around.excess) < _ENOUGH_WET:
        return float(_ASSUMED_SCATTER * root)
    return float(max(np.quantile(np.abs(around.excess), 0.9), _LEAST_SCATTER * root))


def spikes(around: Neighbourhood, clock: Clock) -> Iterator[Finding]:
    """Readings far above the wettest neighbour, by the measure of this network's own showers."""
    gauges, steps = np.nonzero(around.readings > around.highest)
    amounts, highest = around.readings[gauges, steps], around.highest[gauges, steps]
    level, unit = np.maximum(around.level, 1)[gauges], scatter(around, clock)

    def above(reference: NDArray) -> NDArray:
        return (np.sqrt(amounts) - np.sqrt(level * reference)) / unit

    needed = _SCATTERS[1]
    if (thousandth := len(around.excess) // 1000) >= 10 and len(amounts) > thousandth:
        needed = np.clip(1.8 * np.partition(above(highest), -thousandth)[-thousandth], *_SCATTERS)
    nearby = highest
    for other in (clock.offset(-1)[steps], clock.offset(1)[steps]):
        nearby = np.maximum(nearby, np.where(other < 0, np.nan, around.highest[gauges, other]))
    stands_out = (above(highest) > needed) | (above(nearby) > _ALONE_IN_TIME * needed)
    for at in np.flatnonzero(stands_out & (amounts > _TIMES_THE_HIGHEST * level * highest)):
        theirs = f"read at most {highest[at]:.4g} mm" if highest[at] else "were all dry"
        yield Finding(gauges[at], steps[at : at + 1], f"the nearest gauges {theirs}")
