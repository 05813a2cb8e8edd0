"""Summing a record to longer steps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainnet_geo as rg


@pytest.fixture(scope="module")
def hours():
    random = np.random.default_rng(0)
    times = pd.date_range("2021-01-30 05:00", "2021-05-03 17:00", freq="h")
    values = random.exponential(1, (len(times), 3)) * (random.random((len(times), 3)) < 0.2)
    values[random.random(values.shape) < 0.0005] = np.nan
    rain = xr.DataArray(values, {"time": times, "gauge": list("ABC")}, ("time", "gauge"))
    return rain.drop_isel(time=[1000, 1001])


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize(("step", "period"), [("1D", "D"), ("month", "M")])
@pytest.mark.parametrize("day_start", [0, 9])
def test_totals_are_those_of_the_hours_that_begin_in_them(hours, zone, step, period, day_start):
    every = pd.date_range("2021-01-01", "2021-07-01", freq="h")
    table = hours.to_pandas().reindex(every)
    begins = (every - pd.Timedelta("1h")).tz_localize("UTC").tz_convert(zone).tz_localize(None)
    groups = table.groupby((begins - pd.Timedelta(hours=day_start)).to_period(period))
    slow = groups.agg(lambda column: column.sum(skipna=False)).dropna(how="all")
    rain = hours.assign_coords(time=hours["time"].assign_attrs({"timezone": zone} if zone else {}))
    found = rain.rainnet.aggregate(step, day_start=f"{day_start}:00").dropna("time", how="all")
    np.testing.assert_allclose(found, slow)
    local = found.get_index("time").tz_localize("UTC").tz_convert(zone).tz_localize(None)
    assert list(local) == list(slow.index.start_time + pd.Timedelta(hours=day_start))


def test_a_gap_takes_the_rate_of_the_rest_and_never_zero(hours):
    rain = xr.ones_like(hours[20:68])
    rain[[3, 30, 31, 32], 0] = np.nan
    assert rg.aggregate(rain, "1D").isnull().values[:, 0].all()
    loose = rg.aggregate(rain, "1D", completeness=0.9).values
    np.testing.assert_allclose(loose[:, :2], [[24, 24], [np.nan, 24]])


def test_summing_in_stages_or_lazily_or_backwards_gives_the_same(hours):
    months = rg.aggregate(hours, "1MS", day_start="09:00")
    days = rg.aggregate(rg.aggregate(hours, "3h"), "1D", day_start="09:00")
    xr.testing.assert_allclose(rg.aggregate(days, "1MS"), months)
    xr.testing.assert_allclose(
        rg.aggregate(hours.chunk(time=500)[::-1], "1MS", day_start=9), months
    )


def test_times_that_carry_a_zone_are_summed_to_its_days(hours):
    zoned = hours.assign_coords(time=hours.get_index("time").tz_localize("Asia/Tokyo"))
    np.testing.assert_allclose(rg.aggregate(zoned, "1D"), rg.aggregate(hours, "1D"))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (slice(None), {"step": "10min"}, "longer than 10 minutes"),
        (slice(None), {"step": "1D", "completeness": 0}, "completeness"),
        (3, {"step": "1D"}, "how long its steps"),
    ],
)
def test_what_cannot_be_summed_is_refused(hours, rows, options, message):
    with pytest.raises(rg.InputError, match=message):
        rg.aggregate(hours[rows], **options)
