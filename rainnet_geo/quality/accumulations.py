"""The rain of several steps, booked on the last of them."""

from collections.abc import Iterator

import numpy as np

from rainnet_geo.quality.amounts import scatter
from rainnet_geo.quality.neighbourhood import Neighbourhood
from rainnet_geo.quality.series import Clock, Finding, running_total

_LONGEST_WAIT = 10  # steps, or days if steps are shorter
_PILE_SURPRISE = 8.0
_TIMES_EXPECTED = 3.0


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
        surprise /= clock.repetition
        surprise -= np.log(1 - np.searchsorted(ranked, excess) / (len(ranked) + 1))
        together = missed + mean[wet]
        fits = np.abs(np.log(readings[wet] / np.maximum(level * together, 1e-9)))
        piled = (wet_steps >= 1) & (missed > mean[wet]) & (fits < np.log(_TIMES_EXPECTED))
        for at in np.flatnonzero(piled & (surprise > _PILE_SURPRISE)):
            first = starts[at] + np.argmax(around.wet_share[gauge, starts[at] : wet[at]] >= 0.5)
            steps = np.arange(first, wet[at] + 1)
            yield Finding(
                gauge,
                steps[readings[steps] >= 0],
                f"{readings[wet[at]]:g} mm seems to be the total of {len(steps)} steps, in which "
                f"the nearest gauges read {together[at]:.0f} mm",
            )
