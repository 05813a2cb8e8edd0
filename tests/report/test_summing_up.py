import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rainnet_geo.plots.calendar import Calendar
from rainnet_geo.report.digest import Digest


@pytest.mark.parametrize(
    ("frequency", "step", "first"),
    [
        ("YS", "year", "2001"),
        ("MS", "month", "January 2001"),
        ("D", "day", "1 January 2001"),
        ("h", "hour", "1 January 2001 00:00"),
        ("15min", "15 minutes", "1 January 2001 00:00"),
    ],
)
def test_a_time_is_written_no_finer_than_the_steps(frequency, step, first):
    calendar = Calendar.of(pd.date_range("2001", periods=9, freq=frequency))
    assert (calendar.length, calendar.when(calendar.times[0])) == (step, first)


def test_a_mean_year_or_season_needs_two_years_of_whole_months_in_equal_measure():
    days = pd.date_range("2001", "2004-12-31")
    calendar = Calendar.of(days)
    assert calendar.years(days.year > 0) == (pytest.approx(4), "year")
    winters = (days.month < 4) | (days.month > 10)
    assert calendar.years(winters) == (pytest.approx(4), "November to March")
    assert calendar.years(days.year == 2001) is None
    assert calendar.years(days < "2003-07") is None
    assert calendar.years(days.day < 20) is None


def test_the_stream_of_maps_leaves_their_sum_and_one_step():
    times = pd.date_range("2001", periods=7)
    values = np.random.default_rng(0).random((7, 3, 4)).astype("float32")
    values[2] = np.nan
    field = xr.Dataset({"rainfall": (("time", "y", "x"), values)}, {"time": times})
    digest = Digest(times[4])
    passed = list(digest.tap(field.isel(time=slice(start, start + 3)) for start in (0, 3, 6)))
    xr.testing.assert_identical(xr.concat(passed, "time"), field)
    np.testing.assert_allclose(digest.total, np.nansum(values, axis=0), rtol=1e-6)
    xr.testing.assert_identical(digest.field, field.isel(time=4))
    assert not np.shares_memory(digest.field["rainfall"].values, values)
    assert (digest.summed, digest.blank) == (6, 1)
