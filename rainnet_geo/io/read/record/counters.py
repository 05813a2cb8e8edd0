"""A running total to the rain between its readings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.intervals import Clock
from rainnet_geo.data.timing.spacing import DAY, commonest, instants, seconds_in
from rainnet_geo.io.read.record.logs import REACH, Log, names_start

_SLIP = 1.0  # mm; wind and warmth move a weighing gauge's total by less
_LEAST_DOWNPOUR = 10.0  # mm; so much may follow a reset, even where no other reading shows as much
_DIGITS = 10.0 ** np.arange(1, 8)  # where a display rolls over, in the file's unit
_BITS = 2.0 ** np.array([10, 11, 12, 14, 15, 16])  # where a logger's register does, in tips


@dataclass(frozen=True, eq=False)
class Rises:
    """The rain before each reading but the first, and NaN where it cannot be told.

    `restarts` marks where the count began again, other than by the clock or the calendar.
    """

    values: NDArray
    restarts: NDArray


def without_dropouts(log: Log) -> Log:
    """Less single readings that fall away from the total, which then goes on where it was."""
    before, value, after = log.values[:-2], log.values[1:-1], log.values[2:]
    resumes = (after >= before) & (after - before < 0.1 * before) & (before > _LEAST_DOWNPOUR)
    kept = np.ones(len(log), dtype=bool)
    kept[1:-1] = ~(resumes & (value < before / 2))
    return log[kept]


def rises_of(log: Log, step: float, clock: Clock) -> Rises:
    """`step` is the usual time between readings, in seconds."""
    before, after = log.values[:-1], log.values[1:]
    change = np.round(after - before, 10)
    downpour = max(_LEAST_DOWNPOUR, 3 * change.max())
    regular = _regular_resets(log, downpour, step, clock)
    slips = (change < 0) & (change >= -_SLIP) & (after > before / 2) & ~regular
    restarts = (change < 0) & ~slips & ~regular
    ordinary = change[(change > 0) & ~regular]
    # A bucket that is emptied only in part starts again from an unknown level.
    from_zero = (after <= downpour) & (after <= before / 2)
    rain = np.where(restarts, np.where(from_zero, after, np.nan), np.where(regular, after, change))
    if len(ordinary):
        rain[restarts] += _to_rollover(before[restarts], after[restarts], ordinary, log)
    # What fell before a restart is lost if the readings before it are absent.
    rain[(restarts | regular) & (np.diff(log.seconds) > REACH * step)] = np.nan
    return Rises(_without_slips(rain, step) if slips.any() else rain, restarts)


def _regular_resets(log: Log, downpour: float, step: float, clock: Clock) -> NDArray:
    """Where a total of each day or month starts again. In rain it need not fall there."""
    before, after = log.values[:-1], log.values[1:]
    falls = after < np.maximum(before - _SLIP, before / 2)
    if not falls.any():
        return falls
    local = seconds_in(clock.local(instants(log.seconds)))
    hour = commonest(np.round(local[:-1][falls] / step) * step % DAY) + step / 2
    within = local + np.where(names_start(log, np.full(len(log), step)), step, -step) / 2
    periods = [instants(within).month, *[(local - hour) // DAY] * (step <= DAY / 2)]
    fewest = 1 if min(hour, DAY - hour) <= step else 2  # midnight is the usual hour
    for period in periods[::-1]:
        passed = np.diff(period) != 0
        due = passed & (before > 0) & (np.diff(local) <= REACH * step)
        falling = (after < before)[due].sum() >= max(fewest, due.sum() / 2)
        goes_on = (after == before) | (after > downpour)
        if falling and passed[falls].mean() > 0.5 and goes_on[due].mean() <= 0.2:
            return passed
    return np.zeros(len(after), dtype=bool)


def _to_rollover(before: NDArray, after: NDArray, rises: NDArray, log: Log) -> NDArray:
    """The rain that took a count up to where it rolls over, and 0 for a reset."""
    limits = np.sort(np.append(log.unit * _DIGITS, rises.min() * _BITS))
    limit = limits[np.searchsorted(limits[:-1], log.values.max(), "right")]
    left = np.round(limit - before, 10)
    within_reach = (left > 0) & (left <= np.minimum(2 * rises.max(), 0.1 * limit))
    # A count that comes to just zero was more likely set there, unless it was all but full.
    all_but_full = left <= np.maximum(np.median(rises), 0.01 * limit)
    return np.where(within_reach & ((after > 0) | all_but_full), left, 0)


def _without_slips(rain: NDArray, step: float) -> NDArray:
    """Only what passes the last day's highest level is rain. An older level has evaporated."""
    level = pd.Series(np.append(0, np.nancumsum(rain)))
    highest = level.rolling(max(1, round(DAY / step)), min_periods=1).max().to_numpy()
    new = np.round(level.to_numpy()[1:] - highest[:-1], 8).clip(0)
    return np.where(np.isnan(rain), np.nan, new)
