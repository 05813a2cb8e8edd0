import logging

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.io.read.grids import timing
from tests.io.read.grids.made import geotiff, radar, showers, spans

TIMES = "times=, --background-times"


@pytest.mark.parametrize(
    ("freq", "label", "first"),
    [
        ("1h", None, "2020-05-31 23:00/2020-06-01 00:00"),
        ("1h", "start", "2020-06-01 00:00/2020-06-01 01:00"),
        ("1D", None, "2020-06-01 00:00/2020-06-02 00:00"),
        ("1D", "end", "2020-05-31 00:00/2020-06-01 00:00"),
        ("1MS", None, "2020-06-01 00:00/2020-07-01 00:00"),
        ("1MS", "end", "2020-05-01 00:00/2020-06-01 00:00"),
    ],
)
def test_a_time_names_the_usual_end_of_its_step_unless_told(freq, label, first):
    given = radar(freq=freq, start="2020-06-01")
    grid = rg.read_grid(given, label=label)
    assert spans(grid)[0] == first
    np.testing.assert_array_equal(grid.time, given.time)
    assert spans(rg.read_grid(grid)) == spans(grid)


def with_bounds(given, start, end):
    bounds = np.column_stack([pd.DatetimeIndex(start), pd.DatetimeIndex(end)])
    return given.to_dataset().assign(time_bnds=(("time", "nv"), bounds))


def test_bounds_come_before_the_rule_and_the_label(tmp_path):
    times, half = radar().get_index("time"), pd.Timedelta("30min")
    with_bounds(radar(), times - half, times + half).to_netcdf(tmp_path / "a.nc")
    assert spans(rg.read_grid(tmp_path / "a.nc"))[0] == "2020-06-01 00:30/2020-06-01 01:30"
    with pytest.warns(rg.RainnetWarning, match="states its intervals"):
        assert spans(rg.read_grid(tmp_path / "a.nc", label="start"))[0].endswith("01:30")


def test_the_middle_of_a_month_names_that_month():
    middles = pd.to_datetime(["2020-01-16 12:00", "2020-02-15 12:00", "2020-03-16 12:00"])
    grid = rg.read_grid(radar(3, units="mm/day").assign_coords(time=middles))
    assert spans(grid)[1] == "2020-02-01 00:00/2020-03-01 00:00"
    np.testing.assert_allclose(grid, radar(3) * np.c_[[31, 29, 31]][..., None], rtol=1e-6)


def test_steps_are_sorted_and_a_gap_does_not_lengthen_a_rates_step():
    given = radar(6, "10min", units="mm/h")
    grid = rg.read_grid(given[[5, 0, 1, 4]])
    np.testing.assert_allclose(grid, given[[0, 1, 4, 5]] / 6, rtol=1e-6)


def test_scans_that_are_seconds_off_keep_their_step():
    given = radar(6, "5min", units="mm/h")
    late = given.get_index("time") + pd.to_timedelta([3, 7, -2, 4, 0, 9], "s")
    xr.testing.assert_identical(rg.read_grid(given.assign_coords(time=late)), rg.read_grid(given))


def test_a_day_of_summer_time_has_23_hours():
    days = pd.date_range("2020-03-28", periods=3, tz="Europe/Rome")
    for times in (None, "1D"):
        grid = rg.read_grid(radar(3).assign_coords(time=days), times=times)
        assert spans(grid)[1] == "2020-03-28 23:00/2020-03-29 22:00"


def test_times_with_a_zone_become_utc():
    given = radar()
    local = given.assign_coords(time=given.get_index("time").tz_localize("Europe/Rome"))
    assert spans(rg.read_grid(local))[0] == "2020-05-31 22:00/2020-05-31 23:00"


@pytest.mark.parametrize(
    ("counting", "counts"),
    [
        ({"units": "months since 1960-01-01", "calendar": "360"}, [720.5, 721.5, 722.5]),
        ({"units": "days since 2019-01-01", "calendar": "noleap"}, [365, 396, 424]),
    ],
)
def test_other_calendars_are_read_as_their_dates_are_written(counting, counts):
    grid = rg.read_grid(radar(3).assign_coords(time=("time", counts, counting)))
    assert spans(grid)[2] == "2020-03-01 00:00/2020-04-01 00:00"


def test_a_date_that_does_not_exist_is_refused_until_times_are_given():
    counting = {"units": "days since 2020-02-28", "calendar": "360_day"}
    given = radar(3).assign_coords(time=("time", [0, 1, 2], counting))
    with pytest.raises(rg.InputError, match=TIMES):
        rg.read_grid(given)
    assert spans(rg.read_grid(given, times="2020-02-28,1D"))[2].startswith("2020-03-01")


def test_a_forecast_is_dated_by_when_it_is_valid():
    given = radar().rename(time="step")
    given = given.assign_coords(valid_time=given.step.variable, time=pd.Timestamp("2020-06-01"))
    given = given.assign_coords(step=pd.to_timedelta([1, 2, 3, 4], "h"))
    assert spans(rg.read_grid(given)) == spans(rg.read_grid(radar()))


@pytest.mark.parametrize(
    "times",
    [
        "2020-06-01T01:00,1h",
        "2020-06-01T03:00+02:00, hour",
        "2020-06-01 01:00,2020-06-01 02:00,2020-06-01 03:00",
        ("2020-06-01 01:00", pd.Timedelta("1h")),
        pd.date_range("2020-06-01 01:00", periods=3, freq="h"),
        pd.period_range("2020-06-01", periods=3, freq="h"),
        pd.interval_range(pd.Timestamp("2020-06-01"), periods=3, freq="h"),
        radar(3).time,
    ],
)
def test_an_undated_stack_is_refused_until_its_times_are_given(times, tmp_path):
    path = geotiff(tmp_path / "stack.tif", showers(3, 2, 2))
    with pytest.raises(rg.InputError, match=TIMES):
        rg.read_grid(path)
    assert spans(rg.read_grid(path, times=times)) == spans(rg.read_grid(radar(3)))


@pytest.mark.parametrize(
    "times", ["soon", "", "2020-06-01", "0h", "1h", "%Y", [1, 2, 3], 5, [], "months", "none"]
)
def test_times_that_do_not_fit_are_refused(times):
    with pytest.raises(rg.InputError, match=TIMES):
        rg.read_grid(radar(3).drop_vars("time"), times=times)


def test_one_step_needs_its_length():
    with pytest.raises(rg.InputError, match=TIMES):
        rg.read_grid(radar(1, units="mm/h"))
    with pytest.warns(rg.RainnetWarning, match=TIMES):
        assert rg.read_grid(radar(1)).shape == (1, 3, 5)
    grid = rg.read_grid(radar(units="mm/h")[0], times="15min")
    assert spans(grid) == ["2020-06-01 00:45/2020-06-01 01:00"]
    np.testing.assert_allclose(grid[0], radar()[0] / 4)


@pytest.mark.parametrize(
    "times", ["2010-01", "2010-01-01,month", pd.date_range("2010", periods=1, freq="MS")]
)
def test_one_grid_can_be_given_its_month(times):
    grid = rg.read_grid(radar()[0].drop_vars("time"), times=times)
    assert spans(grid) == ["2010-01-01 00:00/2010-02-01 00:00"]


@pytest.mark.parametrize(
    ("names", "times", "first"),
    [
        (["chirps-v2.0.2010.01", "chirps-v2.0.2010.03"], None, "2010-01-01 00:00/2010-02-01 00:00"),
        (["PRISM_ppt_4kmD2_20100105_bil"], None, "2010-01-05 00:00/2010-01-06 00:00"),
        (["rain_20100105_05km"], None, "2010-01-05 00:00/2010-01-06 00:00"),
        (["r_201001051205", "r_201001051210"], None, "2010-01-05 12:00/2010-01-05 12:05"),
        (["RW_20100105-1250", "RW_20100105-1350"], None, "2010-01-05 11:50/2010-01-05 12:50"),
        (["v2.0.2010", "v2.0.2011"], None, "2010-01-01 00:00/2011-01-01 00:00"),
        (["3IMERG.20200118-S190000-E192959.1140"], None, "2020-01-18 19:00/2020-01-18 19:30"),
        (["p2010032", "p2010033"], "%Y%j", "2010-02-01 00:00/2010-02-02 00:00"),
        (["p_05-01-2010_09"], "%d-%m-%Y_%H,3h", "2010-01-05 06:00/2010-01-05 09:00"),
    ],
)
def test_files_are_dated_by_their_names(names, times, first, tmp_path):
    for name in names:
        geotiff(tmp_path / f"{name}.tif", showers(2, 2))
    assert spans(rg.read_grid(tmp_path, times=times))[0] == first


def test_the_first_of_a_month_alone_may_be_a_day_or_the_month(tmp_path):
    with pytest.warns(rg.RainnetWarning, match="that of the month"):
        rg.read_grid(geotiff(tmp_path / "2010-01-01.tif", showers(2, 2)))
    assert spans(rg.read_grid(tmp_path, times="1MS"))[0].endswith("2010-02-01 00:00")


def test_times_that_keep_no_step_are_refused():
    dekads = pd.to_datetime(["2020-01-11", "2020-01-21", "2020-02-01", "2020-02-11"])
    with pytest.raises(rg.InputError, match="no regular step"):
        rg.read_grid(radar().assign_coords(time=dekads))
    grid = rg.read_grid(radar(3), times=pd.IntervalIndex.from_breaks(dekads))
    assert spans(grid)[1] == "2020-01-21 00:00/2020-02-01 00:00"


def test_rain_is_never_counted_twice():
    with pytest.raises(rg.InputError, match="overlap"):
        rg.read_grid([radar(), radar()[2:]])
    with pytest.raises(rg.InputError, match="overlap"):
        rg.read_grid(radar(freq="10min"), times="1h")


@pytest.mark.parametrize("chunked", [False, True])
def test_totals_from_one_start_are_differenced(chunked):
    given = radar(5)
    given[0] = 0
    times = given.get_index("time")
    running = with_bounds(given.cumsum("time", keep_attrs=True), [times[0]] * 5, times)
    grid = rg.read_grid(running.chunk(time=2) if chunked else running)
    np.testing.assert_allclose(grid, given[1:], atol=1e-5)
    assert spans(grid) == spans(rg.read_grid(given))[1:]


def test_a_grid_without_time_needs_no_unit(tmp_path):
    grid = rg.read_grid(geotiff(tmp_path / "normal_1991-2020.tif", showers(2, 3), unit=None))
    assert grid.dims == ("y", "x")
    np.testing.assert_array_equal(grid, showers(2, 3))
    xr.testing.assert_identical(rg.read_grid(grid), grid)
    assert rg.read_grid(radar(1), times="none").dims == ("y", "x")


def test_twelve_months_are_a_climatology_from_january(tmp_path):
    year = radar(12, "MS", "2019-10-01", units=None)
    expected = np.roll(year, -3, axis=0)
    by_month = year.assign_coords(time=year.time.dt.month.values).rename(time="month")
    by_cf = year.assign_coords(time=year.time.assign_attrs(climatology="climatology_bounds"))
    for month, values in enumerate(expected, 1):
        geotiff(tmp_path / f"wc2.1_prec_1970-2000_{month:02}.tif", values, unit=None)
    named = geotiff(tmp_path / ".named.tif", year.values, year.time.dt.strftime("%b").values)
    grids = [rg.read_grid(source) for source in (by_month, by_cf, tmp_path, named)]
    for grid in (*grids, rg.read_grid(year, times="months"), rg.read_grid(grids[0])):
        assert grid.dims == ("month", "y", "x")
        assert grid.month.values.tolist() == list(range(1, 13))
        np.testing.assert_array_equal(grid, expected)
    assert rg.read_grid(year, units="mm").dims[0] == "time"
    with pytest.raises(rg.InputError, match="not the twelve months"):
        rg.read_grid(by_month[:6])


def test_twelve_bare_bands_are_taken_for_months_aloud(tmp_path):
    with pytest.warns(rg.RainnetWarning, match="January to December"):
        grid = rg.read_grid(geotiff(tmp_path / "a.tif", showers(12, 2, 2)))
    xr.testing.assert_identical(rg.read_grid(tmp_path, times="months"), grid)


def test_too_many_steps_are_refused(monkeypatch):
    monkeypatch.setattr(timing, "MAX_STEPS", 3)
    with pytest.raises(rg.InputError, match="the limit is 3"):
        rg.read_grid(radar(4))


def test_one_line_says_what_was_read_and_assumed(caplog):
    with caplog.at_level(logging.INFO, "rainnet_geo"):
        rg.read_grid(radar(units="mm/h"))
    (line,) = caplog.messages
    for part in ("5 by 3 cells in EPSG:4326", "4 steps of", "unit mm/h", "taken as the end"):
        assert part in line
