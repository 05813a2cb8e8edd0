"""The gaps between times, in seconds: a gauge's usual step, and a clock that is a little off."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

MINUTE, HOUR, DAY = 60, 3600, 86_400  # seconds
MONTH, YEAR = 30 * DAY, 365 * DAY  # every month and year is counted as these
_UNITS = {"year": YEAR, "month": MONTH, "day": DAY, "hour": HOUR, "minute": MINUTE}
# The steps that loggers and observers are set to.
ROUND_STEPS = (
    *(MINUTE * n for n in (1, 2, 3, 5, 6, 10, 15, 20, 30)),
    *(HOUR * n for n in (1, 2, 3, 4, 6, 8, 12, 24)),
)
ALIKE = 0.15  # gaps within this share are one step, as days of 23 and 25 hours are
STEADY = 12  # so many like gaps in a row are a step, and no accident of missing rows
# A clock that is off by this share of a step moves as small a share of a reading. The upper bound,
# in seconds, keeps the hour of summer time from passing for jitter.
_JITTER, _MOST_JITTER = 0.05, 30 * MINUTE
_NEARLY_ALL = 0.95  # of the times must keep to a step; the rest may be restarts and visits
_FEWEST = 4  # steps; fewer times can lie near a round step by chance
_GLANCE = 200  # times, which are enough to rule most steps out


def seconds_in(times: pd.DatetimeIndex) -> NDArray:
    """Since 1970."""
    return times.as_unit("us").asi8 / 1e6


def instants(seconds: NDArray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(seconds, unit="s")).as_unit("ns")


def nominal(lengths: NDArray) -> NDArray:
    """With all months alike, and all years."""
    lengths = np.where((lengths > 27 * DAY) & (lengths < 32 * DAY), MONTH, lengths)
    return np.where((lengths > 364 * DAY) & (lengths < 367 * DAY), YEAR, lengths)


def commonest(values: NDArray) -> float:
    """The smallest, if several are as common."""
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])


def usual_step(seconds: NDArray) -> float | None:
    """The commonest gap between times."""
    gaps = nominal(np.diff(np.unique(seconds[np.isfinite(seconds)])))
    return commonest(gaps) if len(gaps) else None


def common_step(seconds: NDArray) -> float:
    """The longest step that all the times fit, or 0 for one time."""
    return float(np.gcd.reduce(np.diff(seconds).round().astype(np.int64)))


def step_name(seconds: float) -> str:
    name = next((name for name, size in _UNITS.items() if seconds % size == 0), "second")
    count = int(seconds // _UNITS.get(name, 1))
    return f"{count} {name}{'s' * (count != 1)}"


def alike(gaps: NDArray, step: NDArray | float) -> NDArray:
    return np.abs(gaps - step) <= ALIKE * step


def steady_steps(gaps: NDArray, fewest: int = STEADY) -> NDArray:
    """For each gap in a run of `fewest` like ones, the run's mean. NaN for the others."""
    run = np.cumsum(np.append(False, ~alike(gaps[1:], gaps[:-1])))[: len(gaps)]
    counts = np.bincount(run)
    return np.where(counts >= fewest, np.bincount(run, gaps) / counts, np.nan)[run]


def snapped(seconds: NDArray) -> NDArray:
    """Sorted times, on the round step that they miss only by a little, if there is one."""
    for step in ROUND_STEPS[::-1] if len(seconds) >= _FEWEST else ():
        if _on_step(seconds[:_GLANCE], step) is None:
            continue
        moved = _on_step(seconds, step)
        gaps = np.zeros(0) if moved is None else np.diff(np.unique(moved))
        if moved is not None and len(gaps) + 1 >= _FEWEST and np.mean(gaps == step) > 0.5:
            return moved
    return seconds


def _on_step(seconds: NDArray, step: int) -> NDArray | None:
    def off(origin: float) -> NDArray:
        return (seconds - origin + step / 2) % step - step / 2

    middle = seconds[len(seconds) // 2]
    centre = middle + np.median(off(middle))
    for unit in (step, HOUR, 5 * MINUTE, MINUTE):  # the roundest clock time that fits
        errors = off(unit * np.round(centre / unit))
        near = np.abs(errors) <= min(_JITTER * step, _MOST_JITTER)
        if unit <= step and near.mean() >= _NEARLY_ALL:
            return np.where(near, seconds - errors, seconds)
    return None
