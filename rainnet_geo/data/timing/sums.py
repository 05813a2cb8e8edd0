"""Readings summed to other steps, with their rain conserved. A gap never counts as zero."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.intervals import Clock, Intervals
from rainnet_geo.data.options import is_number, shown
from rainnet_geo.data.record import RAINFALL_ATTRS, check_record, checked_readings
from rainnet_geo.data.steps import in_time_order
from rainnet_geo.data.timing.doubts import require_amounts
from rainnet_geo.data.timing.spacing import instants, nominal, seconds_in, step_name
from rainnet_geo.data.timing.step import Step, clock_time, own_day_start
from rainnet_geo.errors import InputError, warn

_VALUES_AT_ONCE = 1 << 21  # 16 MB, which bounds the memory that a lazy record takes
_ROUNDING = 1e-9  # of a step's length
SHARED = (
    "readings with rain reach over the end of a step, and were shared between the steps by time. "
    "If days begin at another hour, give it (day_start=, --day-start)."
)


@dataclass(eq=False)
class Sums:
    """By `(step, gauge)`, the rain so far and the seconds that it covers.

    `shared` counts the readings with rain that were parted between steps.
    """

    edges: NDArray
    rain: NDArray
    covered: NDArray
    shared: int = 0

    @classmethod
    def empty(cls, edges: NDArray, gauges: int) -> Sums:
        return cls(edges, *np.zeros((2, len(edges) - 1, gauges)))

    def add(self, start: NDArray, end: NDArray, values: NDArray) -> None:
        """Readings `(intervals, gauges)`. Each step gets the share of a reading that lies in it."""
        first = np.searchsorted(self.edges, start, "right") - 1
        counts = np.searchsorted(self.edges, end, "left") - first
        row = np.repeat(np.arange(len(start)), counts)
        step = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts - first, counts)
        order = np.argsort(step, kind="stable")
        row, step = row[order], step[order]
        inside = np.minimum(end[row], self.edges[step + 1])
        inside -= np.maximum(start[row], self.edges[step])
        steps, heads = np.unique(step, return_index=True)
        held = ~np.isnan(values[row])
        parts = np.where(held, values[row], 0) * (inside / (end - start)[row])[:, None]
        self.rain[steps] += np.add.reduceat(parts, heads)
        self.covered[steps] += np.add.reduceat(held * inside[:, None], heads)
        self.shared += int((values[counts > 1] > 0).sum())

    @property
    def share(self) -> NDArray:
        """How much of each step is covered. More than 1 means that readings overlap."""
        return self.covered / np.diff(self.edges)[:, None]

    @property
    def overlapping(self) -> NDArray:
        return self.share > 1 + _ROUNDING

    def totals(self, completeness: float = 1.0) -> NDArray:
        """What is lacking of a step that is complete enough takes the rate of the rest."""
        share = self.share
        enough = (share >= completeness - _ROUNDING) & (share > 0) & ~self.overlapping
        # Rounded, so that three readings of 0.1 make the very 0.3 that a file would hold.
        return np.round(self.rain / np.where(enough, share, np.nan), 10)


def aggregate(
    rain: xr.DataArray, step: Any, *, day_start: Any = None, completeness: float = 1.0
) -> xr.DataArray:
    """Sum a record to a longer step. A gap never counts as zero.

    Days and months are those of the record's own clock, as `timezone` and `day_start` set it when
    the record was read. A reading that reaches into two steps is shared between them by time.

    Parameters
    ----------
    rain : xarray.DataArray
        A record `(time, gauge)` in mm per step.
    step : str
        Such as "15min", "1h", "1D" or "1MS"; or "hour", "day", "month" or "year".
    day_start : str, optional
        The clock time at which days begin, such as "09:00". By default, the record's own.
    completeness : float
        The share of a step that a gauge must cover, above 0 and up to 1. The rest of the step is
        then taken to have had rain at the same rate. A step with less is missing.

    Returns
    -------
    DataArray
        The record in mm per `step`. Steps under a day are named by their end, and others by their
        start. With a time zone, the times are in UTC.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> months = rg.sample().rain.sel(time=slice("1990", "1991"), gauge=["050109"])
    >>> rg.aggregate(months, "year").values.round().tolist()
    [[531.0], [379.0]]
    """
    step, day_start = Step.named(step), clock_time(day_start)
    if not (is_number(completeness) and 0 < completeness <= 1):
        raise InputError(
            f"The completeness is {shown(completeness)}. Give a share above 0 and up to 1."
        )
    rain = in_time_order(check_record(rain, located=False))
    require_amounts(rain)
    start, end, clock = _bounds(rain, day_start)
    fits = _within_a_step(end - start, step)
    edges = step.edges(start[fits].min(), end[fits].max(), clock, rain.sizes["gauge"])
    sums, rows = Sums.empty(edges, rain.sizes["gauge"]), np.flatnonzero(fits)
    for block in np.array_split(rows, min(len(rows), 1 + rain.size // _VALUES_AT_ONCE)):
        values = np.asarray(rain.data[block], dtype=float)
        if rain.chunks is not None:
            values = checked_readings(values, rain.get_index("time")[block], rain["gauge"].values)
        sums.add(start[block], end[block], values)
    if sums.shared:
        warn(f"{sums.shared:,} {SHARED}")
    if sums.overlapping.any():
        warn("Some readings overlap in time, and the steps that they fall in are missing.")
    return _labelled(sums.totals(completeness), instants(edges), rain, step, clock)


def _bounds(rain: xr.DataArray, day_start: pd.Timedelta | None) -> tuple[NDArray, NDArray, Clock]:
    intervals = Intervals.of(rain) if "time" in rain.dims else None
    if intervals is None:
        raise InputError(
            "The record does not tell how long its steps are. Give two or more steps, with dates "
            "of the ordinary calendar."
        )
    start, end, clock = seconds_in(intervals.start), seconds_in(intervals.end), intervals.clock
    if clock.timezone is None and intervals.start.tz is not None:
        clock = replace(clock, timezone=intervals.start.tz)
    own = own_day_start(start, end - start, clock)
    if day_start is None:
        return start, end, replace(clock, day_start=clock.day_start or own or None)
    if own == pd.Timedelta(0) and clock == Clock():  # plain dates name days, whenever they begin
        start, end = start + day_start.total_seconds(), end + day_start.total_seconds()
    return start, end, replace(clock, day_start=day_start)


def _within_a_step(lengths: NDArray, step: Step) -> NDArray:
    fits = step.holds(lengths)
    if not fits.any():
        raise InputError(
            f"The record's steps of {step_name(nominal(lengths).min())} are longer than {step}. "
            "Give a step at least as long."
        )
    if not fits.all():
        warn(f"{(~fits).sum():,} of the record's steps are longer than {step}, and were left out.")
    return fits


def _labelled(
    values: NDArray, edges: pd.DatetimeIndex, rain: xr.DataArray, step: Step, clock: Clock
) -> xr.DataArray:
    if (zone := getattr(rain.get_index("time"), "tz", None)) is not None:
        edges = edges.tz_localize("UTC").tz_convert(zone)
        clock = replace(clock, timezone=Clock.of(rain["time"]).timezone)
    coords = {name: coord for name, coord in rain.coords.items() if "time" not in coord.dims}
    coords["time"] = step.labels(edges)
    summed = xr.DataArray(
        values, coords, ("time", "gauge"), "rainfall", rain.attrs | RAINFALL_ATTRS
    )
    return Intervals(edges[:-1], edges[1:], clock).put_on(summed)
