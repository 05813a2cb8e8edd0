"""Totals of several steps, which are left out of the readings and kept for `fill_gaps`."""

import numpy as np
import pytest

import rainnet_geo as rg

PERIOD = "Period over which rainfall was measured (days)"
WEEKEND = "rain,1990-01-13T00:00:00,1990-01-16T00:00:00,12.0"


def days(header, *cells):
    lines = [f"1990-01-{12 + day},{cell}" for day, cell in enumerate(cells)]
    return "\n".join([f"date,{header}", *lines]) + "\n"


def kept(rain):
    return rain.attrs.get("accumulations", "").splitlines()[1:]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (days("rain,flag", "1,", ",", ",", "12,accumulated", "0,"), {}),
        (days("rain,flag", "1,", ",", ",", "1.2,accumulated", "0,"), {"units": "cm", "step": "1D"}),
        (days("rain,flag", "1,", "999.9,accumulated", ",", "12,accumulated", "0,"), {}),
        (days(f"rain,{PERIOD}", ",", ",", ",", "12,3", "0,1", "2,1"), {"value_column": "rain"}),
        (
            days("rain,B", "5,1", ",1", ",2", "17,2", "17,2", "18,3"),
            {"layout": "wide", "readings": "counter"},
        ),
        (
            "start,end,rain\n1990-01-12 00:00,1990-01-13 00:00,1\n"
            "1990-01-13 00:00,1990-01-16 00:00,12\n1990-01-16 00:00,1990-01-17 00:00,0\n",
            {"step": "1D"},
        ),
    ],
)
def test_a_weekend_is_kept_with_its_interval(read, text, options):
    assert kept(read(text, **options)) == [WEEKEND]


def test_a_flagged_total_follows_the_days_that_the_user_names(read):
    rain = read(days("rain,flag", "1,", ",", ",", "12,accumulated"), day_start="09:00", label="end")
    assert kept(rain) == ["rain,1990-01-12T09:00:00,1990-01-15T09:00:00,12.0"]


@pytest.mark.parametrize("before", [["0,"], [","] * 3])
def test_a_total_whose_start_is_unknown_is_not_kept(write, before):
    with pytest.warns(rg.RainnetWarning) as said:
        assert not kept(rg.read_rainfall(write(days("rain,flag", *before, "12,accum", "0,"))))
    assert any("cannot be spread" in str(warning.message) for warning in said)


def test_a_total_that_failed_its_checks_or_lies_outside_the_period_is_not_kept(read):
    header, start = f"rain,{PERIOD},quality", ("1,1,", ",,", ",,")
    assert not kept(read(days(header, *start, "12,3,wrong", "0,1,"), value_column="rain"))
    assert not kept(
        read(days(header, *start, "12,3,", "0,1,", "0,1,"), value_column="rain", start="1990-01-16")
    )


def test_a_cf_flag_keeps_its_total(read):
    rain = read(days("rain", "1", "", "", "12", "0")).assign_attrs(ancillary_variables="flag")
    marks = {"flag_values": [1], "flag_meanings": "accumulated"}
    dataset = rain.to_dataset().assign(flag=(rain.dims, (rain.values == 12).astype(int), marks))
    with pytest.warns(rg.RainnetWarning, match="can spread them"):
        assert kept(rg.read_rainfall(dataset)) == [WEEKEND]


def test_a_daily_gauge_that_lists_only_wet_days_is_dry_between_them(read):
    hours = [f"A,1990-01-13 {h:02}:00,1990-01-13 {h + 1:02}:00,1" for h in range(3)]
    wet = [f"B,1990-01-{d} 00:00,1990-01-{d + 1} 00:00,{d}" for d in (13, 15)]
    text = "\n".join(
        ["gauge,start,end,rain", *hours, "A,1990-01-15 23:00,1990-01-16 00:00,1", *wet]
    )
    rain = read(text, step="1h", readings="wet-only")
    assert sorted(kept(rain))[1] == "B,1990-01-14T00:00:00,1990-01-15T00:00:00,0.0"


def test_a_converted_record_keeps_its_totals_unless_its_clock_is_changed(read, tmp_path):
    rain = read(days("rain,flag", "1,", ",", ",", "12,accumulated", "0,"))
    (path,) = rain.rainnet.to_netcdf(tmp_path / "rain.nc")
    assert kept(rg.read_rainfall(path)) == [WEEKEND]
    with pytest.warns(rg.RainnetWarning, match="were dropped"):
        assert not kept(rg.read_rainfall(path, day_start="09:00"))


@pytest.mark.parametrize(
    "text", [np.arange(3), "no table", f"gauge,start,end,rainfall\n{WEEKEND}x"]
)
def test_a_damaged_list_of_totals_is_refused(read, text):
    with pytest.raises(rg.InputError, match="accumulations"):
        rg.read_rainfall(read(days("rain", "1", "0")).assign_attrs(accumulations=text))
