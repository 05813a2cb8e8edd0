"""The rain of several steps, booked on the last of them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.accumulations import accumulation_table
from rainnet_geo.data.intervals import Intervals
from rainnet_geo.data.timing.spacing import seconds_in
from rainnet_geo.geostat.kernels.compiler import kernel
from rainnet_geo.quality.neighbours import Neighbours
from rainnet_geo.quality.reference import class_of
from rainnet_geo.quality.series import DAY, MOST_SURPRISAL, Finding

_LONGEST_WAIT = 10  # steps in one accumulation, or days if steps are shorter
_LEAST_EXCESS = 0.75  # scatters by which the total's root exceeds that expected for its own step
# The logarithm of how much likelier the readings must be as a total. A few days without a
# reading are often an absent observer, so that little more is needed; zeros are mostly true.
_EVIDENCE, _EVIDENCE_AFTER_ABSENCE = 8.6, 0.5
# The least and the most of that evidence that comes from the total's size, so that neither the
# zeros nor a local downpour decides alone.
_LEAST_FROM_TOTAL, _MOST_FROM_TOTAL = 1.0, 6.0
_TIMES_EXPECTED = 3.0  # the factor by which a total may fall short of what was expected


def accumulated(neighbours: Neighbours) -> Iterator[Finding]:
    """After zeros or a gap, a reading too large for its step but right for the steps together.

    The zeros before it are wrong too, from the first that was more likely wet than dry.
    """
    time, reference = neighbours.time, neighbours.reference
    follows, wait = time.offset(-1) >= 0, _LONGEST_WAIT * time.steps_per_day
    after_absence = _EVIDENCE_AFTER_ABSENCE if time.step == DAY else _EVIDENCE
    for gauge, readings in enumerate(neighbours.readings):
        roots, read = reference.roots[gauge], reference.read[gauge]
        # A total reaches back to the last wet reading, skip in time or step without a reference.
        joined = follows & np.append(False, (read <= 1) & (roots >= 0))[:-1]
        large = np.sqrt(readings) - roots > _LEAST_EXCESS * neighbours.scatter
        ends = np.flatnonzero(joined & large)
        breaks = np.flatnonzero(~joined)
        firsts = np.maximum(breaks[np.searchsorted(breaks, ends) - 1], ends - wait)
        chances = (
            reference.limits,
            reference.log_chance[gauge],
            reference.log_chance_by_others[gauge],
        )
        series = readings, roots, read
        starts = _starts(firsts, ends, series, chances, time.persistence, after_absence)
        for start, end in zip(starts[starts < ends], ends[starts < ends], strict=True):
            steps = np.arange(start, end + 1)
            # A gauge that has long been dead has taught its reference to expect too little.
            if (theirs := neighbours.mean[gauge, steps].sum()) < _TIMES_EXPECTED * readings[end]:
                yield Finding(
                    gauge,
                    steps[readings[steps] >= 0],
                    f"{readings[end]:g} mm seems to be the total of {len(steps)} steps, in which "
                    f"the nearest gauges read {theirs:.0f} mm",
                )


def flagged_totals(flags: pd.DataFrame, rain: xr.DataArray) -> pd.DataFrame:
    """The accumulations among the rows of `check`, each as long as its reason says."""
    if not {"rainfall", "reason"} <= set(flags) or (intervals := Intervals.of(rain)) is None:
        return accumulation_table()
    counts = flags["reason"].astype(str).str.extract(r"to be the total of (\d+) steps")[0]
    wet = (counts.notna() & (flags["rainfall"] > 0)).to_numpy()
    if not wet.any():
        return accumulation_table()
    totals, steps = flags[wet], counts[wet].to_numpy(int)
    last = rain.get_index("time").get_indexer(totals["time"])
    start, end = intervals.start[(last + 1 - steps).clip(0)], intervals.end[last]
    gauges, mm = totals["gauge"].astype(str).to_numpy(), totals["rainfall"].to_numpy()
    return accumulation_table(gauges, seconds_in(start), seconds_in(end), mm)


@kernel
def _starts(
    firsts: NDArray,
    ends: NDArray,
    series: tuple[NDArray, NDArray, NDArray],
    chances: tuple[NDArray, NDArray, NDArray],
    persistence: float,
    after_absence: float,
) -> NDArray:
    """For each reading, the likeliest first step of its total, or its own if it is no total."""
    (readings, roots, read), (limits, log_chance, by_others) = series, chances
    starts = ends.copy()
    for number, end in enumerate(ends):
        alone = by_others[class_of(roots[end], limits), read[end]]
        total, zeros, best, start, absent = roots[end] ** 2, 0.0, 0.0, end, True
        for step in range(end - 1, firsts[number] - 1, -1):
            total += roots[step] ** 2
            if total > _TIMES_EXPECTED * readings[end]:
                break
            surprisal = -by_others[class_of(roots[step], limits), 1]
            if read[step] == 1:
                zeros += min(surprisal, MOST_SURPRISAL) / persistence
                absent = False
            if read[step] == 0 or surprisal > np.log(2):
                start = step
            fit = log_chance[class_of(np.sqrt(total), limits), read[end]] - alone
            needed = after_absence if absent and step > 0 and read[step - 1] else _EVIDENCE
            evidence = zeros + min(fit, _MOST_FROM_TOTAL) - needed
            if fit > _LEAST_FROM_TOTAL and evidence > best:
                best, starts[number] = evidence, start
    return starts
