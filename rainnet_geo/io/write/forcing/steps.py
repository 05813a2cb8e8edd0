"""The steps of a result as models want them: equal, without a break, and on one clock."""

from dataclasses import dataclass
from datetime import timezone

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.intervals import DAY, Intervals
from rainnet_geo.data.limits import MAX_FORCING_STEPS
from rainnet_geo.errors import InputError

MINUTE, HOUR = pd.Timedelta(minutes=1), pd.Timedelta(hours=1)
_USUAL_MONTH = pd.Timedelta(days=30.44)  # a twelfth of a year


@dataclass(frozen=True, eq=False)
class RegularSteps:
    """Step `i` reaches from `edges[i]` to `edges[i + 1]`, and the result's own are the `rows`.

    `length` is None for steps of so many `months`. `clock` names the clock, if that is known.
    """

    edges: pd.DatetimeIndex
    rows: NDArray
    length: pd.Timedelta | None
    months: int = 0
    clock: str = ""

    @classmethod
    def of(cls, result: xr.Dataset | xr.DataArray) -> RegularSteps:
        found = Intervals.of(result)
        if found is None or not len(found) or found.start.hasnans:
            raise InputError(
                "A model needs the start and end of every step, and these are not known. Give "
                "readings of two or more steps, with dates of the ordinary calendar."
            )
        start, end, clock = _on_one_clock(found)
        # Local days have 23 and 25 hours, and in UTC they move by an hour with summer time.
        slack = HOUR if found.are_days_or_longer else pd.Timedelta(0)
        usual = (end - start).median()
        months = round(usual / _USUAL_MONTH) if (start.day == 1).all() & (end.day == 1).all() else 0
        length = usual.round("D") if slack and abs(usual - usual.round("D")) <= slack else usual
        if months and slack:
            rows = np.asarray(12 * start.year + start.month) // months
            rows, step = rows - rows.min(), pd.DateOffset(months=months)
        else:
            rows, step, months = np.rint((start - start.min()) / length).astype(int), length, 0
        if rows.max() >= MAX_FORCING_STEPS:
            raise InputError(
                f"From {start.min()} to {end.max()} there are {rows.max() + 1:,} steps, and a "
                f"model's file takes at most {MAX_FORCING_STEPS:,}. Write a shorter period."
            )
        edges = pd.date_range(start.min(), periods=rows.max() + 2, freq=step)
        edges += (start - edges[rows]).sort_values()[len(rows) // 2]
        odd = (abs(start - edges[rows]) > slack) | (abs(end - edges[rows + 1]) > slack)
        if (odd := odd | pd.Index(rows).duplicated()).any():
            raise InputError(
                f"A model needs equal steps that do not overlap, but the one from {start[odd][0]} "
                f"to {end[odd][0]} does not fit the others. Write the record's own steps, or bring "
                "them to one length (step=, --step)."
            )
        return cls(edges, np.asarray(rows), None if months else length, months, clock)

    def __len__(self) -> int:
        return len(self.edges) - 1

    def __str__(self) -> str:
        """The length of a step, such as `15 minutes`."""
        count, unit = float(self.months), "month"
        if self.length is not None:
            units = {"day": DAY, "hour": HOUR, "minute": MINUTE, "second": MINUTE / 60}
            unit = next((name for name in units if not self.length % units[name]), "second")
            count = self.length / units[unit]
        return f"{count:g} {unit}{'' if count == 1 else 's'}"

    @property
    def in_whole_minutes(self) -> bool:
        return bool((self.edges[:2] == self.edges[:2].floor("min")).all())

    def spread(self, rain: NDArray) -> NDArray:
        """A series of the result over all the steps, with NaN in those that it lacks."""
        series = np.full(len(self), np.nan)
        series[self.rows] = rain
        return series


def _on_one_clock(steps: Intervals) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex, str]:
    """Models know no zones. Days stay local, and shorter steps keep to winter time all year."""
    zone = steps.clock.timezone or steps.start.tz
    if zone is None:
        return steps.start, steps.end, ""
    if steps.are_days_or_longer:
        return steps.clock.local(steps.start), steps.clock.local(steps.end), f"local time ({zone})"
    seasons = (pd.Timestamp(steps.start[0].year, month, 15, 12, tz=zone) for month in (1, 7))
    offset = min(time.utcoffset() for time in seasons)
    start, end = (t.tz_convert(None) if t.tz else t for t in (steps.start, steps.end))
    return start + offset, end + offset, str(timezone(offset))
