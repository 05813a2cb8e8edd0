"""All that one run found, as the report takes it."""

from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.grid import Grid
from rainnet_geo.data.intervals import Intervals
from rainnet_geo.data.record import Record
from rainnet_geo.design.study import Study
from rainnet_geo.estimate.targets import Places
from rainnet_geo.estimate.validation import Validation
from rainnet_geo.methods.base import Inputs, Method, method_class
from rainnet_geo.methods.options import MethodOptions
from rainnet_geo.plots.calendar import Calendar, Years, local_times
from rainnet_geo.quality.double_mass import Breaks


@dataclass(frozen=True, eq=False)
class Outcome:
    """`inputs` holds the whole record and the model, and `record` only the period.

    `method` made the estimates, and `totals` is the catchments' rain in the whole period.
    `validation` is None where no reading could be withheld, and `breaks` where no gauge could be
    tested for them.
    """

    inputs: Inputs
    record: Record
    model_was_given: bool
    method: Method
    places: Places
    flags: pd.DataFrame
    breaks: Breaks | None
    means: xr.Dataset
    totals: xr.Dataset
    total_map: xr.Dataset
    wettest_map: xr.Dataset
    validation: Validation | None
    study: Study
    ranked: gpd.GeoDataFrame
    next_site: gpd.GeoDataFrame
    placement: xr.DataArray

    @property
    def options(self) -> MethodOptions:
        return self.inputs.options

    @property
    def grid(self) -> Grid:
        assert isinstance(self.places.layout, Grid)
        return self.places.layout

    @cached_property
    def calendar(self) -> Calendar:
        return calendar_of(self.inputs.record)

    @property
    def is_part(self) -> bool:
        """Whether the period was chosen from a longer record."""
        return len(self.record.table) < len(self.inputs.record.table)

    @property
    def whole(self) -> Record:
        return replace(self.inputs.record, period=None)

    @cached_property
    def reported(self) -> NDArray:
        """Which gauges have a reading in the period."""
        return np.isfinite(self.record.table).any(axis=0)

    @cached_property
    def intervals(self) -> Intervals | None:
        return _intervals(self.inputs.record)

    @cached_property
    def polygons(self) -> NDArray:
        """The catchments on the network's plane."""
        return self.study.catchments.in_crs(self.study.network.crs)

    @cached_property
    def estimated(self) -> NDArray:
        """Which steps have a reading, and so an estimate."""
        return np.atleast_2d(self.means["n_gauges"].values)[:, 0] > 0

    @cached_property
    def years(self) -> Years | None:
        """The record's length, if totals are better given for a mean year or season."""
        return self.calendar.years(self.estimated)

    @cached_property
    def wettest(self) -> int:
        return wettest_step(self.means, self.study)

    def when(self, step: int) -> str:
        """A step under a day gets both its ends, since its time may name either."""
        calendar, steps = self.calendar, self.intervals
        if steps is not None and not steps.are_days_or_longer:
            end = steps.clock.local(steps.end[[step]])[0]
            return f"{calendar.when(steps.start[step])} to {end:%H:%M}"
        return "" if calendar.times is None else calendar.when(calendar.times[step])

    def shown(self, totals: xr.DataArray) -> xr.DataArray:
        """Totals as the report gives them: for a mean year, if the record has one."""
        return totals / self.years.number if self.years else totals

    @property
    def level(self) -> str:
        return f"{100 * self.options.level:g}%"

    def unbroken_steps(self, most: int) -> slice:
        """Up to so many steps around the wettest, with no jump in time between them."""
        times, step = self.record.times, self.wettest
        first, stop = 0, len(self.estimated)
        if self.calendar.seconds and times is not None:
            lengths = np.asarray((times[1:] - times[:-1]).total_seconds())
            jumps = np.flatnonzero(lengths > 1.5 * self.calendar.seconds) + 1
            first = int(jumps[jumps <= step].max(initial=first))
            stop = int(jumps[jumps > step].min(initial=stop))
        start = max(min(step - most // 2, stop - most), first)
        return slice(start, min(start + most, stop))

    @property
    def has_error(self) -> bool:
        return "std" in method_class(self.options.method).gives


def calendar_of(record: Record) -> Calendar:
    """Of the record's period. The whole record tells how long a step is, even of a single one."""
    whole = Calendar.of(None if record.dates is None else local_times(record.rain))
    return whole if whole.times is None else replace(whole, times=whole.times[record.rows])


def period_of(record: Record) -> str:
    """From the first step to the last; or for steps under a day, from the start to the end."""
    calendar, steps = calendar_of(record), _intervals(record)
    if steps is None or steps.are_days_or_longer:
        return calendar.period
    return f"{calendar.when(steps.start.min())} to {calendar.when(steps.end.max())}"


def _intervals(record: Record) -> Intervals | None:
    steps = Intervals.of(record.rain)
    return None if steps is None or steps.start.hasnans else steps[record.rows]


def wettest_step(means: xr.Dataset, study: Study) -> int:
    """The step with the most water on all the catchments together."""
    areas = shapely.area(study.catchments.in_crs(study.network.crs))
    return int(np.nan_to_num(np.atleast_2d(means["rainfall"].values) @ areas, nan=-1).argmax())
