"""Which interval a time names."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rainnet_geo.data.intervals import Clock, Intervals


def series(times, **attrs):
    times = pd.DatetimeIndex(times)
    return xr.DataArray(np.ones(len(times)), {"time": ("time", times, attrs)})


@pytest.mark.parametrize(
    ("times", "start", "end"),
    [
        (["2020-03-01 01:00", "2020-03-01 02:00"], "2020-03-01 00:00", "2020-03-01 01:00"),
        (["2020-03-01 09:00", "2020-03-02 09:00"], "2020-03-01 09:00", "2020-03-02 09:00"),
        (["2020-03-01", "2020-03-04", "2020-04-20"], "2020-03-01", "2020-03-02"),
        (["2020-02-01", "2020-03-01", "2020-06-01"], "2020-02-01", "2020-03-01"),
        (["2020-01-03", "2020-08-08"], "2020-01-03", "2020-01-04"),
        (["2020-01-03", "2020-01-09", "2020-03-01"], "2020-01-03", "2020-01-04"),
        (["2020-01-03", "2020-01-10", "2020-01-17"], "2020-01-03", "2020-01-10"),
        (["2020-02-01", "2020-07-01"], "2020-02-01", "2020-03-01"),
        (["2020-01-01", "2020-04-01", "2020-07-01"], "2020-01-01", "2020-04-01"),
        (["2020-02-15", "2020-03-15"], "2020-02-01", "2020-03-01"),
        (["2020-02-29", "2020-03-31"], "2020-02-01", "2020-03-01"),
        (["2020-12-31", "2021-12-31"], "2020-01-01", "2021-01-01"),
    ],
)
def test_a_short_step_is_named_by_its_end_and_a_long_one_by_its_start(times, start, end):
    found = Intervals.of(series(times))
    assert (found.start[0], found.end[0]) == (pd.Timestamp(start), pd.Timestamp(end))


def test_a_local_day_has_23_hours_when_the_clocks_go_forward():
    found = Intervals.of(series(["2021-03-27 23:00", "2021-03-28 22:00"], timezone="Europe/Rome"))
    assert list((found.end - found.start) / pd.Timedelta("1h")) == [23, 24]


def test_stated_intervals_follow_a_selection_and_not_a_resampling():
    times = pd.date_range("2020-03-01", periods=72, freq="h")
    clock = Clock(day_start=pd.Timedelta("9h"))
    rain = Intervals(times, times + pd.Timedelta("1h"), clock).put_on(series(times))
    one = Intervals.of(rain.isel(time=5))
    assert (one.start[0], one.end[0], one.clock) == (times[5], times[6], clock)
    assert Intervals.of(rain.resample(time="1D").sum()).end[0] == times[24]
    usual = Intervals(times - pd.Timedelta("1h"), times, Clock()).put_on(series(times))
    assert "span" not in usual.coords
