"""The periods that totals are taken over."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.steps import step_seconds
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
_FREQUENCIES = {"day": "D", "month": "M", "year": "Y", "all": None}


@dataclass(frozen=True)
class Period:
    """`length` months of each year from the month `first`, which is 0 for January."""

    first: int
    length: int

    @classmethod
    def named(cls, text: str) -> "Period":
        name = str(text).strip().lower()
        ends = _NAMED.get(name.replace("-", "_").replace(" ", "_"), name).split("-")
        months = [
            number
            for end in map(str.strip, ends)
            for number, month in enumerate(_MONTHS)
            if len(end) >= 3 and month.lower().startswith(end)
        ]
        if len(months) != len(ends) or len(ends) > 2:
            raise InputError(
                f"There is no period {text!r} (period=, --period). Give year, water_year "
                "(October to September), a month such as jul, or months such as nov-mar."
            )
        return cls(months[0], (months[-1] - months[0]) % 12 + 1)

    def __str__(self) -> str:
        last = _MONTHS[(self.first + self.length - 1) % 12]
        return last if self.length == 1 else f"{_MONTHS[self.first]} to {last}"


@dataclass(frozen=True, eq=False)
class Periods:
    """Period `i` holds the record's steps from `edges[i]` up to `edges[i + 1]`.

    It is labelled by its start. The whole period has no label, like one event.
    """

    edges: NDArray
    labels: pd.Index | None

    @classmethod
    def of(cls, times: pd.Index | None, total: str) -> "Periods":
        """For times in order."""
        if not isinstance(total, str) or total not in _FREQUENCIES:
            raise InputError(f"There is no total by {total!r}. Use one of {listing(_FREQUENCIES)}.")
        if total == "all":
            return cls(np.array([0, 1 if times is None else len(times)]), None)
        if isinstance(times, pd.PeriodIndex):
            times = times.to_timestamp()
        if not isinstance(times, pd.DatetimeIndex):
            raise InputError(
                f"The readings have no dates of the ordinary calendar to sum by {total}. "
                "Sum them all instead."
            )
        periods = times.tz_localize(None).to_period(_FREQUENCIES[total])
        starts = np.flatnonzero(~periods.duplicated())
        edges, periods = np.append(starts, len(times)), periods[starts]
        seconds = (periods.end_time - periods.start_time).total_seconds()
        step = step_seconds(times) or 0.0
        if step > 1.2 * seconds.max():
            raise InputError(f"The steps are longer than a {total}. Sum to a longer period.")
        # Months differ in length, so a year of them is whole within half a step.
        short = (np.diff(edges) + 0.5) * step < seconds
        if short.any():
            warn(
                "The record lacks some steps of these periods, and their totals are of the steps "
                f"that it has: {listing(periods[short])}."
            )
        return cls(edges, periods.start_time)
