"""Telling a record that is not one amount for each step, and would give wrong estimates.

The thresholds are our own choice. They let real networks pass, whole and in short pieces, and are
set where chance would seldom give the pattern.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.timing.spacing import (
    DAY,
    HOUR,
    MINUTE,
    MONTH,
    ROUND_STEPS,
    STEADY,
    alike,
    common_step,
    commonest,
    nominal,
    seconds_in,
    steady_steps,
    step_name,
)
from rainnet_geo.errors import InputError, listing

VOUCHED = {"readings": "amounts"}
"""The attribute of a record that is known to hold amounts, and is not doubted."""

_STRETCHES, _VALUES = 8, 1 << 20  # a large record is judged by so many values, in so many stretches
_SHORTEST_STRETCH = 100  # rows, which hold four days of hours
_FEWEST = 5  # readings; fewer show no pattern
_SPANNED = 20  # rows; a gauge that skips so many in a fixed rhythm does not do it by chance
_MOST = 0.8  # the share that is "most" of a gauge's readings or gaps
_FEW = 0.05  # of the gauges; any large network has observers who skip the dry days for a while
_SMALL = 50  # gauges; among more, one that towers over the rest is a fault for `check` to find
_LIGHT = 2.0  # mm; a list of wet steps has many readings this small, and one of storms has few
_NOISE = 0.2  # mm, by which the total of a weighing gauge wavers
_SIGMAS = 4  # standard errors, which chance exceeds about once in 30,000 times

_TO_ONE_STEP = "Bring the gauges to one step (step=, --step), such as 1h or 1D."
_AS_TIPS = "Read them as tips (readings='tips', --readings tips), with a step (step=, --step)."
_AS_COUNTER = "Read them as such (readings='counter', --readings counter), or leave them out."
AS_WET_ONLY = (
    "If the dry steps were left out, say so (readings='wet-only', --readings wet-only); a log of "
    "tips takes readings='tips' and a step (step=, --step)."
)


@dataclass(frozen=True)
class Doubt:
    """`misleads` says that estimates would be wrong, and not merely lack their dry steps."""

    sign: str
    remedy: str
    misleads: bool = True

    def __str__(self) -> str:
        return (
            f"{self.sign}. {self.remedy} If they are plain amounts per step, say so "
            "(readings='amounts', --readings amounts)."
        )

    @property
    def is_of_clocks(self) -> bool:
        return self.remedy == _TO_ONE_STEP


def require_amounts(rain: xr.DataArray) -> None:
    """Refuse a checked record from which estimates would be wrong."""
    doubt = None if is_vouched(rain) else doubt_about(rain)
    if doubt is not None and doubt.misleads:
        raise InputError(f"{doubt} These are options of read_rainfall, which also takes a record.")


def is_vouched(rain: xr.DataArray) -> bool:
    return VOUCHED.items() <= rain.attrs.items()


def doubt_about(rain: xr.DataArray) -> Doubt | None:
    """A lazy record is judged by its times alone."""
    times = rain.get_index("time") if "time" in rain.dims else None
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 3:
        return None
    order = np.arange(len(times)) if times.is_monotonic_increasing else times.argsort()
    seconds, ids = seconds_in(times)[order], rain["gauge"].values
    stated = rain["span"].notnull().values if "span" in rain.coords else np.zeros(1, dtype=bool)
    uneven = None if stated.all() else _uneven_times(seconds)
    if rain.chunks is not None:
        return uneven
    if stated.any() and np.isfinite(rain.values[~np.broadcast_to(stated, len(times))]).any():
        return Doubt("Readings at the same time are of different intervals", _TO_ONE_STEP)
    rows = _stretches(*rain.shape)
    seconds, values = seconds[rows], rain.values[order[rows]]
    return (
        tips(seconds, values)
        or running_totals(values, ids)
        or _other_steps(seconds, values, ids)
        or uneven
        or _wet_only(seconds, values, ids)
        or _own_clocks(seconds, values)
    )


def _stretches(steps: int, gauges: int) -> NDArray:
    length = max(_SHORTEST_STRETCH, _VALUES // gauges // _STRETCHES)
    if steps <= length * _STRETCHES:
        return np.arange(steps)
    starts = np.linspace(0, steps - length, _STRETCHES).astype(int)
    return (starts[:, None] + np.arange(length)).ravel()


def _uneven_times(seconds: NDArray) -> Doubt | None:
    """Events picked from a record still fit its step, which is a minute or more."""
    gaps, step = nominal(np.diff(seconds)), common_step(seconds)
    if step % MINUTE and np.mean(gaps == step) < _MOST:
        return Doubt("The times of the readings keep to no step", _TO_ONE_STEP)
    steps = steady_steps(gaps)
    steps = steps[np.isfinite(steps)]
    if len(steps) and not alike(steps.min(), steps.max()):
        short, long = (step_name(round(end)) for end in (steps.min(), steps.max()))
        return Doubt(f"The readings have steps of {short} and of {long}", _TO_ONE_STEP)
    return None


def tips(seconds: NDArray, values: NDArray) -> Doubt | None:
    """One amount again and again, at any minute, and never a zero."""
    if (values == 0).any() or not 0 < common_step(seconds) < 5 * MINUTE:
        return None
    rows, columns = np.nonzero(values.T > 0)[::-1]
    same_gauge = np.diff(columns) == 0
    gaps, changes = np.diff(seconds[rows])[same_gauge], np.diff(values[rows, columns])[same_gauge]
    if len(gaps) + 1 < _FEWEST or np.mean(alike(gaps, np.median(gaps))) >= _MOST:
        return None
    if np.mean(changes == 0) < _MOST:
        return None
    return Doubt("The readings are equal amounts at uneven times, like a bucket's tips", _AS_TIPS)


def running_totals(values: NDArray, ids: NDArray) -> Doubt | None:
    """Amounts fall as often as they rise. A total rises in rain, and then stays where it is."""
    change, later = np.diff(values, axis=0), values[1:]
    still = np.abs(change) <= np.minimum(_NOISE, 0.01 * later)
    rising = (change > 0) & ~still
    rises, falls = rising.sum(axis=0), ((change < 0) & ~still).sum(axis=0)
    lead = rises - falls
    suspects = np.flatnonzero((lead >= 3) & (2 * rises >= 3 * falls))
    wettest = np.nanmax(np.delete(values, suspects, axis=1), initial=_LIGHT)
    sure, likely = [], []
    for gauge in suspects:
        steps = change[rising[:, gauge], gauge]
        levels = later[still[:, gauge] & (later[:, gauge] > 2 * np.median(steps)), gauge]
        stays = len(levels)
        if stays > 2 * falls[gauge] + STEADY and lead[gauge] ** 2 >= 9 * (rises + falls)[gauge]:
            sure.append(gauge)
        climbs = len(steps) >= STEADY * (1 + falls[gauge]) and steps.std() > 0.3 * steps.mean()
        if climbs or (rises[gauge] >= 3 * falls[gauge] and stays > max(1, falls[gauge])):
            likely.append(gauge)
            towers = stays >= _FEWEST and np.median(levels) > 2 * wettest
            if towers and len(ids) <= _SMALL and gauge not in sure:
                sure.append(gauge)
    # A few gauges of many may rise through a short record by chance.
    running = likely if 2 * len(likely) > np.count_nonzero(rises) else sure
    if not running:
        return None
    sign = f"The readings of {listing(ids[running], 3)} hardly ever fall, like running totals"
    return Doubt(sign, _AS_COUNTER)


def _other_steps(seconds: NDArray, values: NDArray, ids: NDArray) -> Doubt | None:
    """Gauges that skip the rows of the others in a fixed rhythm. Zeros would do no harm."""
    held = ~np.isnan(values)
    skipping = np.flatnonzero(_alone(held) >= 2)
    found = {ids[g]: step for g in skipping if (step := _rhythm(seconds, values[:, g]))}
    found |= dict.fromkeys(ids[_lone_totals(seconds, values)], DAY)
    if not found:
        return None
    first, step = max(found.items(), key=lambda item: item[1])
    sign = (
        "These gauges are read at other hours or in longer steps than the rest: "
        f"{listing(found, 3)} ({first} in steps of {step_name(step)})"
    )
    return Doubt(sign, _TO_ONE_STEP)


def is_total_of_a_day(reading: float, others: list[NDArray]) -> bool:
    """Whether it is more like the totals of other gauges around it than like their steps."""
    others = [series for series in others if len(series) >= STEADY]
    if not others:
        return False
    total = np.median([np.nansum(series) for series in others])
    return bool(reading > max(_LIGHT, total / 2, np.nanmax(np.concatenate(others), initial=0)))


def _lone_totals(seconds: NDArray, values: NDArray) -> list[int]:
    """Gauges whose only reading seems to be of a day."""
    held, found = ~np.isnan(values), []
    counts = held.sum(axis=0)
    for gauge in np.flatnonzero(counts == 1) if (counts >= STEADY).any() else ():
        row = held[:, gauge].argmax()
        others = values[np.abs(seconds - seconds[row]) < DAY][:, counts >= STEADY]
        if is_total_of_a_day(values[row, gauge], list(others.T)):
            found.append(int(gauge))
    return found


def _alone(held: NDArray) -> NDArray:
    """How many of each gauge's readings have none in the row before or after."""
    padded = np.pad(held, ((1, 1), (0, 0)))
    return (held & ~padded[2:] & ~padded[:-2]).sum(axis=0)


def _rhythm(seconds: NDArray, series: NDArray) -> float | None:
    rows = np.flatnonzero(~np.isnan(series))
    gaps, skips = nominal(np.diff(seconds[rows])), np.diff(rows)
    if np.mean(skips > 1) >= _MOST:
        step = commonest(gaps)
        regular = alike(gaps, step) & (skips > 1)
        believable = regular.sum() >= STEADY / 2 or step == DAY
        believable |= regular.sum() > 1 and step in (*ROUND_STEPS, MONTH)
        believable &= (series[rows[1:]] + series[rows[:-1]])[regular].any()
        spanned = skips[regular].sum() >= (STEADY if step == DAY else _SPANNED)
        if believable and spanned and regular.mean() >= _MOST:
            return step
    # Or for a part of its record, as before a logger took over from an observer.
    regular = np.isfinite(steady_steps(gaps)) & (skips > 1)
    if regular.sum() >= STEADY and skips[regular].sum() >= 3 * _SPANNED:
        return commonest(gaps[regular]) if series[rows[1:]][regular].any() else None
    return None


def _in_service(held: NDArray) -> NDArray:
    """From each gauge's first reading to its last."""
    return np.maximum.accumulate(held) & np.maximum.accumulate(held[::-1])[::-1]


def _wet_only(seconds: NDArray, values: NDArray, ids: NDArray) -> Doubt | None:
    """Rain is never zero, and readings are lacking where it would be."""
    gaps, held, dry = np.diff(seconds), ~np.isnan(values), values == 0
    if gaps.min() > DAY or held.sum() < _FEWEST:
        return None
    if dry.any():
        return _wet_only_gauges(held, dry, ids)
    breaks = ~alike(gaps, gaps.min())
    in_spells = breaks.sum() >= 2 and 0.05 < breaks.mean() < _MOST
    sign = "No reading is zero, and many steps have none"
    reported = held.any(axis=1)
    if _lacking_when_light(values) or (gaps.min() < DAY and _passing_storm(held[reported])):
        return Doubt(sign, AS_WET_ONLY)
    lacking = 1 - held.sum() / _in_service(held)[reported].sum()
    if not lacking:
        drizzle = np.mean(np.nanmax(values[reported], axis=1) <= _LIGHT) > 0.1
        return Doubt(sign, AS_WET_ONLY, misleads=False) if in_spells and drizzle else None
    # Outages are few and long, and dry spells are many.
    returns = (held[1:] & ~held[:-1]).sum() / held.sum()
    often = (lacking > 0.5 and returns > 0.2) or (in_spells and min(lacking, 2 * returns) > 0.1)
    return Doubt(sign, AS_WET_ONLY) if often and np.mean(values[held] <= _LIGHT) > 0.1 else None


def _passing_storm(held: NDArray) -> bool:
    """Whether the gauges' readings come in long spells, which most begin and end on their own."""
    held = held[:, held.any(axis=0)]
    lacking = 1 - held.mean()
    if lacking < _FEW or np.mean(~held.all(axis=0)) <= 0.5 or held.sum() < STEADY:
        return False
    # Readings that are lost at random would switch between held and lacking this often.
    by_chance = 2 * lacking * (1 - lacking) * held[1:].size
    switches = (held[1:] != held[:-1]).sum()
    return bool(switches < 0.6 * by_chance and by_chance - switches > 2 * np.sqrt(by_chance))


def _lacking_when_light(values: NDArray) -> bool:
    """Whether the fewer gauges have a reading, the less they read. Outages know no weather."""
    held = ~np.isnan(values)
    rows = held.any(axis=1)
    counts, means = pd.Series(held[rows].sum(axis=1)), pd.Series(np.nanmean(values[rows], axis=1))
    if counts.nunique() < 2 or means.nunique() < 2 or np.nanmin(values) > _LIGHT:
        return False
    correlation = counts.rank().corr(means.rank())
    # Student's t of the rank correlation, without a division by zero.
    significant = correlation**2 * (len(counts) - 2) > _SIGMAS**2 * (1 - correlation**2)
    return bool(correlation > 0.5 and significant and len(counts) >= STEADY)


def _wet_only_gauges(held: NDArray, dry: NDArray, ids: NDArray) -> Doubt | None:
    """Gauges that report only in rain, among others that report zeros."""
    mostly_dry = 2 * dry.sum(axis=1) > held.sum(axis=1)
    found = []
    for gauge in np.flatnonzero(~dry.any(axis=0) & (held.sum(axis=0) >= STEADY)):
        own = held[:, gauge]
        lacking = _in_service(own) & ~own
        spells = (own[1:] & ~own[:-1]).sum()
        if spells >= _FEWEST and lacking.sum() > own.sum() and mostly_dry[lacking].mean() > 0.5:
            found.append(ids[gauge])
    if len(found) <= _FEW * held.any(axis=0).sum():
        return None
    return Doubt(f"These gauges have readings only when it rains: {listing(found, 3)}", AS_WET_ONLY)


def _own_clocks(seconds: NDArray, values: NDArray) -> Doubt | None:
    """Gauges that report at any minute, and so seldom together."""
    gaps = np.diff(seconds)
    if common_step(seconds) >= HOUR / 12 or np.mean(gaps == gaps.min()) == 1:
        return None
    held = ~np.isnan(values)
    if held.sum() < STEADY or _alone(held).sum() < 0.5 * held.sum():
        return None
    return Doubt("The gauges are read at times of their own", _TO_ONE_STEP)
