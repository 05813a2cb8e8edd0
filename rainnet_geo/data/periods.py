"""The periods that totals are taken over."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.intervals import DAY, Clock, Intervals
from rainnet_geo.errors import InputError, listing, warn

_MONTHS = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
]
_NAMED = {"year": "jan-dec", "water_year": "oct-sep"}
_OPTION = "total=, --total"
_SHARE = {"long_name": "share of the period that has readings", "units": "1"}


@dataclass(frozen=True)
class Period:
    """`length` months of each year from the month `first`, which is 0 for January."""

    first: int
    length: int

    @classmethod
    def named(cls, text: str) -> Period:
        if (season := _season(text)) is None:
            raise InputError(
                f"There is no period {text!r} (period=, --period). Give year, water_year "
                "(October to September), a month such as jul, or months such as nov-mar."
            )
        return season

    def __str__(self) -> str:
        last = _MONTHS[(self.first + self.length - 1) % 12]
        return last if self.length == 1 else f"{_MONTHS[self.first]} to {last}"


@dataclass(frozen=True, eq=False)
class Events:
    """Named spans of time, in UTC if `zoned` and else on the local clock.

    Where only a date was given, `start` and `end` are the midnights around it.
    """

    start: pd.DatetimeIndex
    end: pd.DatetimeIndex
    dated_start: NDArray
    dated_end: NDArray
    zoned: bool
    names: NDArray | None


@dataclass(frozen=True, eq=False)
class Periods:
    """Period `i` holds the record's steps from `first[i]` up to `stop[i]`. Events may overlap.

    `months` are those of their middle steps, or 0 without dates. `axis` holds the totals'
    coordinates. The whole record's total has no dimension `time`.
    """

    first: NDArray
    stop: NDArray
    months: NDArray
    axis: xr.Dataset

    @property
    def table(self) -> NDArray:
        return np.array([self.first, self.stop, self.months])

    @classmethod
    def of(cls, rain: xr.DataArray, total: str | Events) -> Periods:
        """For a record in the order of time. Warns of periods that it covers only in part."""
        steps, count = _steps_of(rain), rain.sizes.get("time", 1)
        first, stop = np.array([0]), np.array([count])
        if steps is None and total != "all":
            raise InputError(
                "The readings have no dates of the ordinary calendar to sum by. Sum them all "
                "instead (total='all', --total all)."
            )
        reported = np.ones(count, dtype=bool)
        if rain.chunks is None:
            reported = np.isfinite(np.atleast_2d(rain.values)).any(axis=1)
        if steps is None:
            _warn_of_empty(rain, reported, first, stop)
            return cls(first, stop, np.array([0]), xr.Dataset())
        if total == "all":  # `step=` leaves an empty step at an end that no gauge covers in full
            first, stop = first + reported.argmax(), stop - reported[::-1].argmax()
            periods = Intervals(steps.start[:1], steps.end[-1:], steps.clock)
        else:
            periods = (
                _events(steps, total) if isinstance(total, Events) else _calendar(steps, total)
            )
            first, stop = (_middles(steps).searchsorted(t) for t in (periods.start, periods.end))
        _check_held(periods, held := first < stop, total)
        first, stop = first[held], stop[held]
        _warn_of_empty(rain, reported, first, stop)
        periods, shares = _covered(periods[held], steps, first, stop, reported)
        coords = {"time": periods.start.rename("time"), "completeness": ("time", shares, _SHARE)}
        if isinstance(total, Events) and total.names is not None:
            coords["name"] = ("time", total.names[held], {"long_name": "name of the event"})
        axis = periods.put_on(xr.Dataset(coords=coords))
        axis = axis.isel(time=0) if total == "all" else axis
        return cls(first, stop, np.asarray(_middles(steps).month)[(first + stop - 1) // 2], axis)


def is_calendar_period(total: object) -> bool:
    return isinstance(total, str) and (total in ("day", "month", "all") or bool(_season(total)))


def _steps_of(rain: xr.DataArray) -> Intervals | None:
    """A lone time that does not tell its length still falls in a period."""
    steps = Intervals.of(rain)
    if steps is None and "time" in rain.coords:
        times = pd.Index(np.atleast_1d(rain["time"].values))
        if isinstance(times, pd.DatetimeIndex):
            return Intervals(times, times, Clock.of(rain["time"]))
    return steps


def _middles(steps: Intervals) -> pd.DatetimeIndex:
    """The instants that place the steps. A day or more counts where its first date's noon is."""
    if not steps.are_days_or_longer:
        return steps.start + (steps.end - steps.start) / 2
    return steps.clock.from_local(steps.clock.local(steps.start).normalize() + DAY / 2, steps.start)


def _day_start(steps: Intervals) -> pd.Timedelta:
    """Days that are the steps themselves are told by their dates."""
    return pd.Timedelta(0) if steps.are_days_or_longer else steps.clock.day_start or pd.Timedelta(0)


def _calendar(steps: Intervals, total: str) -> Intervals:
    """The days, months or seasons that the steps may fall in."""
    days = (steps.clock.local(_middles(steps)) - _day_start(steps)).normalize().unique()
    if total == "day":
        start, end = days, days + DAY
    else:
        months = days.to_period("M").unique()
        season = Period(0, 1) if total == "month" else Period.named(total)
        if total != "month":
            months = (months - np.asarray((months.month - 1 - season.first) % 12)).unique()
        start, end = months.start_time, (months + season.length).start_time
    if (steps.end - steps.start).min() > 1.2 * (end - start).max():
        period = f"a {total}" if total in ("day", "month") else Period.named(total)
        raise InputError(f"The steps are longer than {period}. Sum to a longer period.")
    edges = (steps.clock.from_local(edge + _day_start(steps), steps.start) for edge in (start, end))
    return Intervals(next(edges), next(edges), steps.clock)


def _events(steps: Intervals, events: Events) -> Intervals:
    start, end = (
        (
            time.tz_localize("UTC").tz_convert(steps.start.tz)
            if events.zoned
            else steps.clock.from_local(time.where(~dated, time + _day_start(steps)), steps.start)
        )
        for time, dated in ((events.start, events.dated_start), (events.end, events.dated_end))
    )
    # Among days, an end at midnight names the last day, as a date does.
    shown = steps.clock.local(end)
    named_day = steps.are_days_or_longer & ~events.dated_end & (shown == shown.normalize())
    end = end.where(~named_day, steps.clock.from_local(shown + DAY, steps.start))
    return Intervals(start, end, steps.clock)


def _check_held(periods: Intervals, held: NDArray, total: str | Events) -> None:
    if not held.any():
        raise InputError(
            f"No step of the record falls in these periods. Choose others ({_OPTION})."
        )
    if isinstance(total, Events) and not held.all():
        names = _named(periods) if total.names is None else total.names
        warn(f"No step of the record falls in these events: {listing(names[~held])}.")


def _warn_of_empty(rain: xr.DataArray, reported: NDArray, first: NDArray, stop: NDArray) -> None:
    rows = np.flatnonzero(~reported)
    rows = rows[
        np.sort(first).searchsorted(rows, "right") > np.sort(stop).searchsorted(rows, "right")
    ]
    if len(rows):
        warn(
            "No gauge reported in these steps, so the totals that hold them are empty: "
            f"{listing(rain['time'].to_index()[rows], 3) if rain.ndim == 2 else 'all'}. "
            "Drop those steps to sum the others."
        )


def _covered(
    periods: Intervals, steps: Intervals, first: NDArray, stop: NDArray, reported: NDArray
) -> tuple[Intervals, NDArray]:
    """The periods, moved to the ends of the steps that they cut, and the share with readings."""
    length = steps.end - steps.start
    if not length.max():
        return periods, np.full(len(periods), np.nan)
    start, end = steps.start[first], steps.end[stop - 1]
    if steps.are_days_or_longer:  # periods then begin when the steps do, such as at 09:00
        local = steps.clock.local(steps.start[:1])
        offset = local[0] - local[0].normalize()
        dates = (steps.clock.local(t) - DAY / 2 for t in (periods.start, periods.end))
        edges = [steps.clock.from_local(t.ceil("D") + offset, start) for t in dates]
        periods = Intervals(edges[0], edges[1], steps.clock)
    cut_start = abs(start - periods.start) < length[first] / 1.99
    # A week that began in the month before has taken this month's first days with it.
    cut_start |= (
        (first > 0) & (steps.end[first - 1] == start) & (steps.start[first - 1] < periods.start)
    )
    cut_end = abs(end - periods.end) < length[stop - 1] / 1.99
    moved = Intervals(
        start.where(cut_start | (start < periods.start), periods.start),
        end.where(cut_end | (end > periods.end), periods.end),
        steps.clock,
    )
    if (cut := (moved.start != periods.start) | (moved.end != periods.end)).any():
        warn(
            "These periods begin or end within a step, and take whole steps instead: "
            f"{listing(_named(periods)[cut], 3)}."
        )
    seconds = np.cumsum(np.append(0, length.total_seconds() * reported))
    shares = (seconds[stop] - seconds[first]) / (moved.end - moved.start).total_seconds().to_numpy()
    empty = np.cumsum(np.append(0, ~reported))  # these have had their warning
    if (short := (shares < 1 - 1e-9) & (empty[stop] == empty[first])).any():
        told = map(
            "{} ({:.1%})".format,
            _named(moved)[short],
            np.floor(1e3 * shares[short]) / 1e3,
            strict=True,
        )
        warn(
            "The record lacks some steps of these periods, and their totals are of the steps that "
            f"it has. The share that it has, from each start: {listing(told)}."
        )
    return moved, np.minimum(shares, 1)


def _named(periods: Intervals) -> pd.Index:
    return periods.clock.local(periods.start).strftime("%Y-%m-%d %H:%M").str.removesuffix(" 00:00")


def _season(text: str) -> Period | None:
    name = str(text).strip().lower()
    ends = _NAMED.get(name.replace("-", "_").replace(" ", "_"), name).split("-")
    months = [
        number
        for end in map(str.strip, ends)
        for number, month in enumerate(_MONTHS)
        if len(end) >= 3 and month.lower().startswith(end)
    ]
    if len(months) != len(ends) or len(ends) > 2:
        return None
    return Period(months[0], (months[-1] - months[0]) % 12 + 1)
