"""All that one run found, as the report takes it."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.grid import Grid
from rainnet_geo.data.record import Record
from rainnet_geo.design.study import Study
from rainnet_geo.estimate.validation import Validation
from rainnet_geo.methods.base import method_class
from rainnet_geo.methods.options import MethodOptions
from rainnet_geo.plots.calendar import Calendar, Years, local_times
from rainnet_geo.quality.double_mass import Breaks


@dataclass(frozen=True, eq=False)
class Outcome:
    """`options` holds the model, and `totals` the catchments' rain in the whole period.

    `validation` is None where no reading could be withheld, and `breaks` where no gauge could be
    tested for them.
    """

    record: Record
    options: MethodOptions
    grid: Grid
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

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar.of(None if self.record.dates is None else local_times(self.record.rain))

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

    @property
    def wettest_time(self) -> str:
        times = self.calendar.times
        return "" if times is None else self.calendar.when(times[self.wettest])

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


def wettest_step(means: xr.Dataset, study: Study) -> int:
    """The step with the most water on all the catchments together."""
    areas = shapely.area(study.catchments.in_crs(study.network.crs))
    return int(np.nan_to_num(np.atleast_2d(means["rainfall"].values) @ areas, nan=-1).argmax())
