"""Warnings that a background is out of step with the gauges, or in another unit."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.background import Background
from rainnet_geo.data.record import Record
from rainnet_geo.errors import warn
from rainnet_geo.methods.merging.sampling import Sampler
from rainnet_geo.methods.training import spread_over

_STEPS, _GAUGES = 100, 400  # at most are compared, which takes next to no time
_LAGS = 26  # steps either way: a day of hours and more, or six hours of quarters
_FEWEST_WET = 30  # readings, below which a correlation or a ratio is luck
_UNIT = 3.5  # a radar may be off by a factor of two or three, but a wrong unit by four or more


def compared(record: Record, background: Background, threads: int | None) -> Background:
    """The background with its `ratio`, if the readings are at hand and tell it."""
    if background.is_climatology or record.rain.chunks is not None:
        return background
    steps, sampler = record.steps(), Sampler(background, record.network.crs)
    order = np.arange(len(steps)) if steps.dates is None else steps.dates.argsort()
    steps, gauges = steps[order], spread_over(np.arange(len(record.network)), _GAUGES)
    values, held = steps.values[:, gauges], background.holds(steps.dates, len(steps))
    rows = spread_over(np.flatnonzero(held & (values > 0).any(axis=1)), _STEPS)
    grid = sampler.values(steps[rows], record.network.xy[gauges], threads)
    both = np.isfinite(values[rows] + grid)
    if (values[rows][both] > 0).sum() < _FEWEST_WET:
        return background
    padded = np.pad(values, ((_LAGS, _LAGS), (0, 0)), constant_values=np.nan)
    by_lag = [
        _correlation(padded[rows + lag], grid, both.sum() / 2) for lag in range(2 * _LAGS + 1)
    ]
    lag, now = int(np.argmax(by_lag)) - _LAGS, by_lag[_LAGS]
    ratio = grid[both].sum() / values[rows][both].sum()
    if max(by_lag) > max(now + 0.03, 3 / len(rows) ** 0.5 * (now < 0.1), 0.2):
        warn(
            f"The background agrees better with the readings {abs(lag)} step{'s' * (abs(lag) > 1)} "
            f"{'later' if lag > 0 else 'earlier'} (correlation {max(by_lag):.2f} against "
            f"{now:.2f}). Check the time zones, and which end of its step each time names (label=; "
            "--label, --background-label)."
        )
    elif not 1 / _UNIT < ratio < _UNIT:
        warn(
            f"The background has {ratio:.3g} times the gauges' rain. Check the units of both "
            "(units=; --units, --background-units)."
        )
    return replace(background, ratio=float(ratio))


def _correlation(readings: NDArray, grid: NDArray, fewest: float) -> float:
    """Of the roots, so that no one storm rules."""
    both = np.isfinite(readings + grid)
    pairs = np.sqrt([readings[both], grid[both]])
    return (
        float(np.corrcoef(pairs)[0, 1]) if both.sum() >= fewest and pairs.std(axis=1).all() else 0.0
    )
