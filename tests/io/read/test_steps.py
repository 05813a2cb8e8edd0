"""Steps, labels and clocks: what files say of them, and what the options make of them."""

import logging
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.data.intervals import Clock, Intervals


def series(start, step, *values, header="time,A"):
    times = pd.date_range(start, periods=len(values), freq=step)
    return f"{header}\n" + "".join(f"{t},{v}\n" for t, v in zip(times, values, strict=True))


def first_interval(rain):
    found = Intervals.of(rain)
    return tuple(f"{each[0]:%m-%d %H:%M}" for each in (found.start, found.end))


def amounts(rain):
    return [None if np.isnan(value) else value for value in rain.values[:, 0].tolist()]


HOUR, DAY = ("03-01 00:00", "03-01 01:00"), ("03-01 00:00", "03-02 00:00")


@pytest.mark.parametrize(
    ("text", "options", "interval"),
    [
        (series("2021-03-01 01:00", "h", 1, 0), {}, HOUR),
        (series("2021-03-01", "h", 1, 0), {"label": "start"}, HOUR),
        (series("2021-03-01", "h", 1, 0, header="start time,A"), {}, HOUR),
        ("date,A\n2021-03-02,1\n2021-03-03,0\n", {"label": "end"}, DAY),
        ("time,A\n2021-03-01 24:00,1\n2021-03-02 24:00,0\n", {}, DAY),
        ("date,hour,A\n2021-03-01,24,1\n2021-03-02,24,0\n", {}, DAY),
        ("date,time,A\n2021-03-01,00:00-01:00,1\n2021-03-01,01:00-02:00,0\n", {}, HOUR),
        ("start,end,A\n2021-03-01 00:00,2021-03-01 01:00,1\n", {}, HOUR),
        ("end,start,A\n2021-03-01 01:00,2021-03-01 00:00,1\n", {}, HOUR),
        ("start,end,A\n2021-03-01 00:00,2021-03-01 00:59,1\n", {}, HOUR),
        ("from,to,A\n2021-03-01 00:00:01,2021-03-01 01:00:00,1\n", {}, HOUR),
        ("start date,end date,A\n2021-03-01,2021-03-01,1\n2021-03-02,2021-03-02,0\n", {}, DAY),
        ("start,end,A\n2021-03-01,2021-03-02,1\n2021-03-03,2021-03-04,0\n", {}, DAY),
        ("start,end,A\n2021-03-01,2021-03-31,1\n", {}, ("03-01 00:00", "04-01 00:00")),
        (
            "date,from,to,A\n2021-03-01,23:00,00:00,1\n2021-03-02,00:00,01:00,1\n",
            {},
            ("03-01 23:00", "03-02 00:00"),
        ),
        (
            "date,A\n2021-03-02,1\n2021-03-03,0\n",
            {"label": "end", "day_start": "09:00"},
            ("03-01 09:00", "03-02 09:00"),
        ),
        (series("2021-04-01", "MS", 1, 0), {"label": "end"}, ("03-01 00:00", "04-01 00:00")),
    ],
)
def test_a_record_keeps_its_times_and_knows_its_intervals_also_from_its_csv(
    read, tmp_path, text, options, interval
):
    rain = read(text, **options)
    assert first_interval(rain) == interval
    assert rain.get_index("time").equals(read(text).get_index("time"))
    rain.rainnet.to_csv(tmp_path / "tidy.csv")
    assert Intervals.of(rain).same_as(Intervals.of(rg.read_rainfall(tmp_path / "tidy.csv")))
    assert ("start" in pd.read_csv(tmp_path / "tidy.csv")) == ("span" in rain.coords)


def test_bounds_may_lie_around_their_time_and_come_before_the_label(tmp_path):
    edges = pd.date_range("2021-03-01", periods=4, freq="h")
    times = edges[:-1] + pd.Timedelta("30min")
    dataset = xr.Dataset(
        {"rain": ("time", [1.0, 0, 2]), "bnds": (("time", "nv"), np.c_[edges[:-1], edges[1:]])},
        {"time": ("time", times, {"bounds": "bnds"})},
    )
    encoding = {"time": {"units": "minutes since 2021-03-01"}}
    dataset.to_netcdf(tmp_path / "middle.nc", encoding=encoding)
    with pytest.warns(rg.RainnetWarning, match="middle"):
        rain = rg.read_rainfall(tmp_path / "middle.nc", label="end")
    assert (first_interval(rain), list(rain.get_index("time"))) == (HOUR, list(times))
    assert amounts(rg.read_rainfall(rain, step="3h")) == [3]


def test_the_summary_counts_absent_steps_and_says_what_was_assumed(read, caplog):
    text = "time,A\n2021-03-01 01:00,1\n2021-03-01 02:00,0\n2021-03-01 04:00,0\n"
    with caplog.at_level(logging.INFO, "rainnet_geo"):
        read(text), read(text, label="start", timezone="Europe/Rome")
    assert "25.0% missing. Each time names the end of its step (assumed)." in caplog.messages[0]
    assert "start of its step. Days and months are those of Europe/Rome." in caplog.messages[1]


@pytest.mark.parametrize(("day", "hours"), [("2021-03-28", 23), ("2021-10-31", 25)])
@pytest.mark.parametrize("zone", [None, "Europe/Rome", "CET or CEST"])
def test_local_days_have_23_and_25_hours(read, tmp_path, day, hours, zone):
    first = pd.Timestamp(day, tz="Europe/Rome") - pd.Timedelta("23h")
    times = pd.date_range(first, periods=48 + hours, freq="h")
    table = pd.DataFrame({"time": times.tz_localize(None), "A": 1})
    if zone:
        table["zone"] = zone if "/" in zone else times.strftime("%Z")
    text, options = table.to_csv(index=False), {} if zone else {"timezone": "Europe/Rome"}
    days = read(text, step="day", **options)
    assert amounts(days) == [24, hours, 24]
    xr.testing.assert_equal(days, rg.aggregate(read(text, **options), "day"))
    assert amounts(read(text, step="day", start=day, end=day, **options)) == [hours]
    days.rainnet.to_csv(tmp_path / "days.csv")
    assert Intervals.of(days).same_as(Intervals.of(rg.read_rainfall(tmp_path / "days.csv")))


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Denver"])
def test_a_zone_moves_no_date_into_another_day_or_month(read, zone):
    text = series("2021-03-01", "D", *[1] * 30, 7, *[0] * 30)
    assert read(text, timezone=zone).identical(read(text))
    assert amounts(read(text, timezone=zone, step="month")) == [37, 0]
    stamped = pd.date_range("2021-03-01", periods=61, tz=zone)
    zoned = rg.read_rainfall(
        pd.DataFrame({"time": stamped.astype(str), "A": read(text).values[:, 0]})
    )
    assert amounts(rg.aggregate(zoned, "month")) == [37, 0]


def test_a_file_of_dates_joins_an_hourly_one_in_days_from_nine(write):
    daily = write("date,A\n2021-03-01,5\n2021-03-02,0\n", "daily.csv")
    hourly = write(series("2021-03-01 10:00", "h", *[1] * 48, header="time,B"), "hourly.csv")
    with pytest.raises(rg.InputError, match="--step"):
        rg.aggregate(rg.read_rainfall([daily, hourly], readings=None), "1D")
    rain = rg.read_rainfall([daily, hourly], step="1D", day_start="09:00", timezone="+10:00")
    assert rain.values.tolist() == [[5, 24], [0, 24]]
    assert Intervals.of(rain).clock == Clock("+10:00", pd.Timedelta("9h"))
    assert rain.get_index("time")[0] == pd.Timestamp("2021-02-28 23:00")


def test_a_gauge_whose_step_changes_keeps_its_rain(read):
    text = series("2021-03-01 01:00", "h", *[6, 0] * 12)
    text += series("2021-03-02 00:10", "10min", *[1, 0] * 72, header="")
    with pytest.raises(rg.InputError, match="10 minutes and of 1 hour"):
        rg.aggregate(read(text), "1D")
    assert amounts(read(text, step="1D")) == [72, 72]
    assert read(text, step="10min").sum() == 72


def test_rates_take_each_gauges_own_step(read):
    rows = [f"2021-03-01 00:{m},A,6" for m in (10, 20, 30)]
    rows += [f"2021-03-01 00:{m},B,6" for m in (15, 30, 45)]
    rain = read("time,gauge,rain\n" + "\n".join(rows), units="mm/h", step="30min")
    assert rain.values[0].tolist() == [3, 3]


@pytest.mark.parametrize(
    ("totals", "rain"),
    [
        ((5, 6, 0.4, 1), [1, 0.4, 0.6]),
        ((409, 409.2, 409.4, 0.2), [0.2, 0.2, 0.4]),
        ((400, 401, 150, 151), [1, None, 1]),
        ((400, 401, 380, 381), [1, None, 1]),
        ((400, 401, 0, 401, 402), [1, 0, 0, 1]),
        ((400, 400, "NA", 400, "NA", 403), [0, 0, 0, None, None]),
        ((80, 80.1, 80, 80.1, 79.9, 80.6), [0.1, 0, 0, 0, 0.5]),
    ],
    ids=["reset", "11 bits", "emptied in part", "drained", "dropout", "gaps", "noise"],
)
def test_a_counter_gives_only_the_rain_that_it_shows(read, totals, rain):
    found = amounts(read(series("2021-03-01 05:00", "h", *totals), readings="counter"))
    assert found + [None] * (len(rain) - len(found)) == rain


def test_a_total_by_date_holds_the_rain_of_that_date(read):
    rain = read("date,A\n2021-03-01,10\n2021-03-02,12\n2021-03-03,17\n", readings="counter")
    assert (amounts(rain), first_interval(rain)) == ([2, 5], ("03-02 00:00", "03-03 00:00"))


def test_tips_in_two_downloads_count_once_and_in_one_minute_twice(write):
    write("time,gauge\n2021-03-01 10:05,A\n2021-03-01 10:05,A\n2021-03-01 10:20,A\n", "in/1.csv")
    late = write("time,gauge\n2021-03-01 10:20,A\n2021-03-01 11:20,A\n", "in/2.csv")
    with pytest.warns(rg.RainnetWarning, match="twice"):
        rain = rg.read_rainfall(late.parent, readings="tips", tip=0.5, step="1h")
    assert amounts(rain) == [1.5, 0.5]


def test_tips_in_the_hour_that_comes_twice_go_by_their_order(read):
    text = "tips\n" + "".join(f"2021-10-31 02:{m}\n" for m in (10, 10, 50, 20, 55))
    assert amounts(read(text, readings="tips", tip=1, step="1h", timezone="Europe/Rome")) == [3, 2]


def test_a_bucket_is_not_dry_in_the_weeks_before_it_was_set_up(read):
    text = "time,gauge\n2021-03-01 10:05,B\n2021-03-20 10:05,A\n2021-03-21 08:00,B\n"
    rain = read(text, readings="tips", tip=1, step="1D")
    assert amounts(rain) == [None] * 19 + [1, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": "fortnight"}, "no step"),
        ({"step": "0h"}, "no step"),
        ({"step": "10min"}, "longer step"),
        ({"step": "1D"}, "whole of any step"),
        ({"readings": "tip"}, "wet-only"),
        ({"readings": "tips"}, "--step"),
        ({"label": "middle"}, "start, end"),
        ({"day_start": "25:00"}, "clock time"),
        ({"tip": 0}, "--tip"),
        ({"tip": 0.2}, "whole numbers"),
    ],
)
def test_options_that_cannot_work_are_refused(read, options, message):
    with pytest.raises(rg.InputError, match=message):
        read(series("2021-03-01 01:00", "h", 0.5, 0, 1), **options)


@pytest.fixture
def passing():
    """A storm of 41 mm that reaches each of four gauges an hour after the last."""
    storm = np.pad([1.0, 3, 8, 12, 9, 5, 2, 1], (6, 10))
    times = pd.date_range("2021-06-01 01:00", periods=24, freq="h", name="time")
    return pd.DataFrame({id: np.roll(storm, n) for n, id in enumerate("ABCD")}, times)


def test_a_gauge_that_logged_nothing_while_others_had_rain_is_named():
    times = pd.to_datetime(["2021-06-01 06:00", "2021-06-09 10:00", "2021-06-09 11:00"])
    log = pd.DataFrame({"time": times[[0, 1, 2, 2]], "gauge": list("AAAB"), "rain": 0.2})
    ran = pd.DataFrame({"time": times[:1], "gauge": "B", "rain": 0.0})
    for kind in ("tips", "wet-only"):
        with pytest.warns(rg.RainnetWarning, match="while others had rain: B\\. .* row of 0"):
            assert rg.read_rainfall(log, readings=kind, step="1h")[0, 1].isnull()
        assert rg.read_rainfall(pd.concat([log, ran]), readings=kind, step="1h")[0, 1] == 0


def test_the_wet_rows_of_one_passing_storm_are_doubted_and_then_read_as_dry_around(passing):
    wet = passing.rename_axis(columns="gauge").stack().rename("rain").loc[lambda rain: rain > 0]
    with pytest.warns(rg.RainnetWarning, match="wet-only"):
        rg.read_rainfall(wet)
    with pytest.warns(rg.RainnetWarning, match="missing before its first row"):
        assert rg.read_rainfall(wet, readings="wet-only").count() == len(wet)
    np.testing.assert_array_equal(
        rg.read_rainfall(wet, readings="wet-only", step="1h"), passing[6:17]
    )


def test_one_counter_or_one_reading_of_a_day_is_found_beside_one_storm(passing):
    with pytest.warns(rg.RainnetWarning, match="of Z hardly ever fall"):
        rg.read_rainfall(passing.assign(Z=100 + passing["A"].cumsum()))
    daily = passing.assign(Z=[np.nan] * 23 + [41])
    with pytest.warns(rg.RainnetWarning, match="Z in steps of 1 day"):
        rg.read_rainfall(daily)
    assert rg.read_rainfall(daily, step="1D", label="end").values.tolist() == [[41] * 5]


def test_a_total_of_each_month_starts_again_even_where_it_does_not_fall():
    days = pd.Series(0.0, pd.date_range("2021-01-01", "2021-04-30", name="date"), name="A")
    days[["2021-01-20", "2021-02-10", "2021-03-01", "2021-03-30"]] = [30, 2, 5, 90]
    totals = days.groupby(days.index.month).cumsum()
    assert amounts(rg.read_rainfall(totals, readings="counter")) == days[1:].tolist()


@pytest.mark.parametrize(
    ("step", "options", "first", "last"),
    [
        ("h", {"label": "end"}, "03-28 00:00", "03-29 00:00"),
        ("h", {"label": "start"}, "03-28 00:00", "03-29 00:00"),
        ("h", {"step": "3h"}, "03-28 00:00", "03-29 00:00"),
        ("h", {"day_start": "09:00"}, "03-28 09:00", "03-29 09:00"),
        ("h", {"timezone": "America/Denver"}, "03-28 06:00", "03-29 06:00"),
        ("D", {"label": "end", "day_start": "09:00"}, "03-28 09:00", "03-29 09:00"),
    ],
)
def test_a_day_that_is_asked_for_is_the_day_of_totals(read, step, options, first, last):
    text = series("2021-03-26", step, *[1, 0] * 48)
    found = Intervals.of(read(text, start="2021-03-28", end="2021-03-28", **options))
    assert (f"{found.start[0]:%m-%d %H:%M}", f"{found.end[-1]:%m-%d %H:%M}") == (first, last)


def test_times_of_a_period_are_local_unless_they_carry_a_zone(read):
    text, zone = series("2021-03-01", "h", 3, 0, 2, 1, 0), "Europe/Rome"
    assert amounts(read(text, timezone=zone, start="2021-03-01T02:00")) == [2, 1, 0]
    assert amounts(read(text, timezone=zone, start="2021-03-01T02:00Z")) == [1, 0]


def test_bare_times_are_chosen_as_written_with_a_warning_if_rain_hangs_on_it(write):
    dry, wet = (series("2021-03-01 23:00", "h", 3, midnight, 2, 0) for midnight in (0, 1))
    with warnings.catch_warnings(action="error"):
        assert amounts(rg.read_rainfall(write(dry), start="2021-03-02")) == [0, 2, 0]
    with pytest.warns(rg.RainnetWarning, match="as written.*--label"):
        assert amounts(rg.read_rainfall(write(wet), start="2021-03-02")) == [1, 2, 0]
