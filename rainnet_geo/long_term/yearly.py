"""Summing a record to years, water years or seasons. A gap never counts as zero."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.intervals import Intervals
from rainnet_geo.data.periods import Period
from rainnet_geo.data.record import checked_readings
from rainnet_geo.data.steps import step_seconds, times_of
from rainnet_geo.errors import InputError

_DAY = 86_400  # seconds
_STRAY = 0.1  # a month with under this share of the best month's readings is out of season
_MOST_STEPS = 10_000  # years from the first to the last; more means that they are not years


def period_totals(rain: xr.DataArray, period: str | None, completeness: float) -> xr.DataArray:
    """A checked record's totals `(year, gauge)`, with a row for every year and NaN in the gaps.

    A total needs readings for the share `completeness` of its period. Its gaps are filled with
    the gauge's own mean for that calendar month. A period is labelled by the year it ends in.
    Without `period`, it is the calendar year, or the season outside which the record is empty.
    Yearly or undated steps are totals already. `attrs["period"]` says what was summed.
    """
    times = times_of(rain)
    if times is None:
        raise InputError("The record is one event, but a long-term mean needs years of readings.")
    values = rain.values.astype(float, copy=False)
    if rain.chunks is not None:
        values = checked_readings(values, times, rain["gauge"].values)
    times, step = _local_times(rain, times)
    if step is None or step > 360 * _DAY:
        if period is not None and Period.named(period).length < 12:
            raise InputError(
                f"The record's steps are yearly or have no dates, so they cannot be summed to "
                f"{period!r}. Leave the period out (period=, --period)."
            )
        years, totals, what = *_as_given(values, times), "totals as given"
    else:
        first_year, sums, counts, due = _by_month(values, times, step)
        chosen = _recorded_season(counts, due) if period is None else Period.named(period)
        totals, what = _sum(sums, counts, due, chosen, completeness), str(chosen)
        years = first_year + np.arange(len(totals)) + (chosen.first + chosen.length > 12)
    held = np.flatnonzero(np.isfinite(totals).any(axis=1))
    if not len(held):
        raise InputError(
            f"No gauge has readings for {completeness:.0%} of any period ({what}). Use a longer "
            "record, a season that it covers (period=, --period), or a looser rule "
            "(completeness=, --completeness)."
        )
    span = slice(held[0], held[-1] + 1)
    coords = {name: coord for name, coord in rain.coords.items() if "time" not in coord.dims}
    attrs = {"long_name": "rainfall per period", "units": "mm", "period": what}
    return xr.DataArray(
        totals[span], {**coords, "year": years[span]}, ("year", "gauge"), "rainfall", attrs
    )


def _local_times(rain: xr.DataArray, times: pd.Index) -> tuple[pd.Index, float | None]:
    """A time within the user's day that each step belongs to, and the step in seconds."""
    intervals = Intervals.of(rain)
    if intervals is None:
        return _plain(times), None
    clock, lengths = intervals.clock, intervals.end - intervals.start
    step = (
        lengths.median().total_seconds() if "span" in rain.coords else step_seconds(_plain(times))
    )
    if step and step > 360 * _DAY and "span" not in rain.coords:
        return _plain(times) if clock.timezone is None else clock.local(times), step
    # Not the very start, which is on the day before if local days are given in UTC.
    within = intervals.start + np.minimum(lengths.to_numpy(), np.timedelta64(_DAY, "s")) / 2
    day_start = clock.day_start if clock.day_start and (step or 0) < _DAY else pd.Timedelta(0)
    return clock.local(within) - day_start, step


def _plain(times: pd.Index) -> pd.Index:
    """Dates as local clock times, whichever way they are held."""
    if isinstance(times, pd.PeriodIndex):
        return times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex):
        return times.tz_localize(None)
    if times.dtype.kind not in "iu":
        raise InputError(
            "The record's times are neither dates of the ordinary calendar nor whole years. "
            "Convert them, for instance with pandas.to_datetime."
        )
    return times


def _as_given(values: NDArray, times: pd.Index) -> tuple[NDArray, NDArray]:
    labels = np.asarray(times.year if isinstance(times, pd.DatetimeIndex) else times, dtype=int)
    if len(np.unique(labels)) < len(labels) or np.ptp(labels) > _MOST_STEPS:
        raise InputError(
            "The record's steps seem to be years, but are not one to a year. "
            "Give each reading its date, or its year."
        )
    totals = np.full((np.ptp(labels) + 1, values.shape[1]), np.nan)
    totals[labels - labels.min()] = values
    return labels.min() + np.arange(len(totals)), totals


def _by_month(
    values: NDArray, times: pd.DatetimeIndex, step: float
) -> tuple[int, NDArray, NDArray, NDArray]:
    """The first year, and by `(year, month, gauge)` the sums, the readings and the steps due.

    An empty year is added at each end, for periods that cross New Year.
    """
    if step > 31 * _DAY:
        raise InputError(
            f"The record's steps are {step / _DAY:.0f} days long, which cannot be summed by "
            "months. Give monthly or shorter steps, or one total for each year."
        )
    first_year, last_year = times.year.min() - 1, times.year.max() + 1
    months = range(12 * (last_year - first_year + 1))
    month_of = np.asarray(12 * (times.year - first_year) + times.month - 1)
    grouped = pd.DataFrame(values, copy=False).groupby(month_of)
    sums, counts = (
        table.reindex(months, fill_value=0).to_numpy(float).reshape(-1, 12, values.shape[1])
        for table in (grouped.sum(), grouped.count())
    )
    edges = np.datetime64(f"{first_year:04}-01") + np.arange(len(months) + 1)
    due = np.maximum(_steps_due(times, step, edges), np.bincount(month_of, minlength=len(months)))
    return first_year, sums, counts, due.reshape(-1, 12, 1)


def _steps_due(times: pd.DatetimeIndex, step: float, edges: NDArray) -> NDArray:
    """How many steps each month should have, since rows that are absent are gaps too."""
    seconds = times.to_numpy().astype("datetime64[s]").astype(float)
    edges = edges.astype("datetime64[s]").astype(float)
    if step < 28 * _DAY and not ((seconds - seconds[0]) % step).any():
        return np.diff(np.ceil((edges - seconds[0]) / step))
    return np.round(np.diff(edges) / step)


def _recorded_season(counts: NDArray, due: NDArray) -> Period:
    share = (counts / due).sum(axis=(0, 2))
    recorded = share >= _STRAY * share.max()
    starts = np.flatnonzero(recorded & ~np.roll(recorded, 1))
    return Period(int(starts[0]), int(recorded.sum())) if len(starts) == 1 else Period(0, 12)


def _sum(
    sums: NDArray, counts: NDArray, due: NDArray, period: Period, completeness: float
) -> NDArray:
    with np.errstate(invalid="ignore"):
        usual = sums.sum(axis=0) / counts.sum(axis=0)
    filled = sums + np.where(counts < due, (due - counts) * usual, 0.0)

    def over_period(monthly: NDArray) -> NDArray:
        shifted = monthly.reshape(-1, monthly.shape[2])[period.first : period.first - 12]
        return shifted.reshape(-1, 12, monthly.shape[2])[:, : period.length].sum(axis=1)

    complete = over_period(counts) >= completeness * over_period(due) - 1e-9
    return np.where(complete, over_period(filled), np.nan)
