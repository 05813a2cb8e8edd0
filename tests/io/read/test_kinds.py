"""Other files of the kinds in `tests/files/cases`, and their neighbours that must not change."""

import logging

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainnet_geo as rg
from tests.io.read.spelled import spelled

RAIN = "date,A,B\n1990-01-13,1.5,2\n1990-01-14,0,4\n"
TWO = "A 1990-01-13=1.5 1990-01-14=0; B 1990-01-13=2 1990-01-14=4"
GAUGES = np.array([[0, 0.6, 0], [6.3, 4.8, 7.2], [12, 15.3, 9.6], [0.9, 0, 0.3]])


def wide(names, *extra):
    days = pd.date_range("1990-01-13", periods=4, name="date")
    return pd.DataFrame(np.column_stack([GAUGES, *extra]).round(1), days, names.split(",")).to_csv()


def ids(rain):
    return ",".join(rain["gauge"].values)


@pytest.mark.parametrize(
    "text",
    [
        "date rain station\n1990-01-13 1.5 Old Mill Race\n1990-01-13 2 Old Toll\n",
        "date name county rain\n1990-01-13 Old Mill Race Kent 1.5\n1990-01-13 Old Toll Kent 2\n",
        "A title\n\nname date rain\nOld Mill Race 1990-01-13 1.5\nOld Toll 1990-01-13 2\nThe end\n",
    ],
)
def test_blanks_may_part_both_the_columns_and_the_words_of_a_name(read, text):
    assert spelled(read(text)) == "Old Mill Race 1990-01-13=1.5; Old Toll 1990-01-13=2"


@pytest.mark.parametrize(
    "name",
    [
        *("Altitude above mean sea level", "m a.s.l.", "Höhe ü. NN", "Geländehöhe", "Elev_masl"),
        *("Altura sobre el nivel del mar", "Station elevation in m", "Høyde moh", "Quota m s.l.m."),
    ],
)
def test_elevation_goes_by_many_names(read, name):
    gauges = f"id,lon,lat,Height above ground,{name}\nA,10,45,1,212\nB,11,45,2,486\n"
    assert read(RAIN, gauges=gauges)["elevation"].values.tolist() == [212, 486]


def test_a_height_that_is_not_understood_is_pointed_out(write):
    gauges = write("id,lon,lat,barometer height\nA,10,45,212\nB,11,45,486\n", "gauges.csv")
    with pytest.warns(rg.RainnetWarning, match="barometer height.*--elevation-column"):
        assert "elevation" not in rg.read_rainfall(write(RAIN), gauges=gauges).coords


def test_zero_zero_is_a_place_only_near_others(read):
    gauges = "id,x,y\nA,0,0\nB,{}\n"
    assert ids(read(RAIN, gauges=gauges.format("500000,5000000"), crs="local")) == "A,B"
    assert ids(read(RAIN, gauges=gauges.format("0.1,0.2"), crs=4326)) == "A,B"
    with pytest.raises(rg.InputError, match="no coordinates: A"):
        read(RAIN, gauges=gauges.format("500000,5000000"), crs=32632)


@pytest.mark.parametrize(
    ("names", "extra"),
    [
        ("Upper Tees mean", [GAUGES @ [0.5, 0.3, 0.2]]),
        ("Tagessumme", [GAUGES.sum(axis=1)]),
        ("Átlag,Legnagyobb", [GAUGES.mean(axis=1), GAUGES.max(axis=1)]),
        ("Town wind", [[0, 3, 2, 1]]),
    ],
)
def test_a_column_that_is_no_gauge_is_left_out_with_a_warning(write, names, extra):
    with pytest.warns(rg.RainnetWarning, match=f"not taken for gauges: {names[:4]}"):
        rain = rg.read_rainfall(write(wide(f"Town rain,Farm rain,Mill rain,{names}", *extra)))
    np.testing.assert_equal(rain.values, GAUGES)


@pytest.mark.parametrize("name", ["Media Luna", "Snow Hill", "Status Creek", "Level Green"])
def test_a_gauge_may_be_named_like_a_total_or_a_variable(read, name):
    names = f"Rain Creek,Cobden,Temple,{name}"
    assert ids(read(wide(names, [0, 8.1, 3.3, 0.2]))) == names


@pytest.mark.parametrize(
    "head",
    [
        ",Rain (cm),,Soil moisture\ndate,A,B,C\n",
        "date,A,B,C\n,Rain (cm),Rain (cm),Temperature\n",
        "date,A,B,C\n,cm,cm,°C\n",
        "date,Rain (cm),,Temperature\n,A,B,C\n",
        ",Rain (cm),,Temperature\n# exported today\n# by the office\ndate,A,B,C\n",
    ],
)
def test_a_row_beside_the_names_gives_the_variable_and_its_unit(read, head):
    assert spelled(read(head + "1990-01-13,0.15,0.2,7\n1990-01-14,0,0.4,8\n")) == TWO


def test_spellings_are_one_gauge_unless_they_report_at_once(read):
    text = "gauge,date,rain\nMill,1990-01-13,1\nMILL,1990-01-{},2\n"
    assert ids(read(text.format(14))) == "Mill"
    assert ids(read(text.format(14), gauges="id,lon,lat\nMILL,10,45\n")) == "MILL"
    assert ids(read(text.format(13))) == "MILL,Mill"


@pytest.mark.parametrize(
    "listed",
    [
        "station,name,opened,funnel\nA,Alpha,1950-01-13,127\nB,Beta,1950-01-13,203\n",
        "station,annual rainfall,record daily rain\nA,999,88\nB,1200,120\n",
        "id,from,rain\nA,1950-01-13,800\nB,1960-02-14,900\n",
    ],
)
def test_a_list_of_the_gauges_is_not_their_rain(write, listed):
    paths = [write(RAIN), write(listed, "stations.csv")]
    with pytest.warns(rg.RainnetWarning, match="list of the gauges"):
        assert spelled(rg.read_rainfall(paths)) == TWO


def test_a_file_for_one_day_joins_a_series(write):
    paths = [write(RAIN), write("station,date,rain\nA,1990-01-15,3\nB,1990-01-15,5\n", "new.csv")]
    assert rg.read_rainfall(paths).values[-1].tolist() == [3, 5]


def quarter_hours(header):
    return f"time,{header}\n" + "".join(f"1990-01-13 09:{m:02},8\n" for m in (0, 15, 30))


@pytest.mark.parametrize(
    ("header", "mm"),
    [
        *((name, 2) for name in ("rain_mm_per_hour", "Regen [mm/Std]", "pluie (mm·h⁻¹)", "A mm/h")),
        *((name, 2) for name in ("rain (mmh-1)", "rain (mm hr^-1)", "rain (l/m²/h)", "rain_mmph")),
        *((name, 8) for name in ("rain (mm/15min)", "rain (corrected)", "rain (Oxford)")),
        ("rain (mm/100)", 0.08),
        ("rain_in_per_hr", 50.8),
        ("rain (kg m-2 s-1)", 7200),
    ],
)
def test_rates_are_known_in_many_spellings(read, header, mm):
    assert read(quarter_hours(header)).values[0].item() == pytest.approx(mm)


@pytest.mark.parametrize(
    "text",
    [
        *map(quarter_hours, ("rain (mm/wk)", "A (mm tunti-1)", "rain (pts)", "rain [g/cm2]")),
        *map(quarter_hours, ("rain (mm x 5)", "rain\n,tips")),
        "Unit: lines\n" + quarter_hours("A"),
        "Rainfall in mm/godz\n" + quarter_hours("A"),
    ],
)
def test_a_unit_that_is_not_understood_is_never_taken_as_mm(read, text):
    with pytest.raises(rg.InputError, match="--units"):
        read(text)
    assert read(text, units="mm/h").values[0].item() == 2


def test_of_rain_over_several_periods_that_of_the_step_is_read(read, caplog):
    text = "time,precip_1h,rain_6h,precip_24h\n1990-01-13 06:00,1,2,3\n1990-01-13 12:00,4,5,6\n"
    with caplog.at_level(logging.INFO, "rainnet_geo"):
        assert read(text).values.tolist() == [[2], [5]]
    assert "rainfall from 'rain_6h'" in caplog.text


@pytest.mark.parametrize("text", ["A,1614560400,4\nB,1614564000,NA\n", "A,44256,4\nB,44257,-\n"])
def test_a_first_row_of_data_is_no_header(read, text):
    rain = read(text, gauge_column=1, time_column=2, value_column=3)
    assert rain.sel(gauge="A").sum() == 4


def test_the_rows_of_rain_are_found_under_any_heading(read):
    text = "date,kind,A,B\n1990-01-13,rain,1.5,2\n1990-01-13,temperature,7,8\n1990-01-14,rain,0,0\n"
    assert read(text).values.tolist() == [[1.5, 2], [0, 0]]
    text = "date,weather,rain\n1990-01-13,rain,1.5\n1990-01-14,snow,2\n"
    assert read(text).values.tolist() == [[1.5], [2]]


def test_coordinates_may_have_several_groups_of_thousands(read):
    rain = read("id;x;y;rain\nA;651 200,5;5 151 000;3\n", crs=32632)
    assert (rain["x"].item(), rain["y"].item()) == (651_200.5, 5_151_000)


def test_minutes_are_of_the_day_only_where_the_rows_need_them(read):
    text = "date,minutes,rain\n1990-01-13,90,1\n1990-01-{},130,2\n"
    within = "rain 1990-01-13T01:30=1 1990-01-13T02:10=2"
    assert spelled(read(text.format(13))) == within
    assert spelled(read(text.format(13), time_column="date,minutes")) == within
    assert spelled(read(text.format(14))) == "rain 1990-01-13=1 1990-01-14=2"


def test_nuls_never_join_the_halves_of_two_rows(read):
    assert spelled(read(RAIN.replace("1990-01-14", "1990-01-14,7\0\0\0" + "1990-01-14"))) == TWO
    with pytest.raises(rg.InputError, match="line 2 is damaged"):
        read(RAIN.replace("1.5", "1\0\0" + "5"))


@pytest.mark.parametrize(
    ("head", "times"),
    [
        ("# start = 13.01.1990\n# interval = daily\nrain\n", "1990-01-13 1990-01-15"),
        ("Start date,1990-01-01\nTime step,1 month\n", "1990-01-01 1990-03-01"),
        ("Begin: 1990-01-13 09:00\nStep (min): 5\n", "1990-01-13T09:00 1990-01-13T09:10"),
        ("Start: 1990-01-13T09:00+01:00\nStep: 00:30\n", "1990-01-13T08:00 1990-01-13T09:00"),
        (
            "Start date: 1990-01-13\nStart time: 10:15\nStep: 1 h\n",
            "1990-01-13T10:15 1990-01-13T12:15",
        ),
        ("19900113 60\n", "1990-01-13T01:00 1990-01-13T03:00"),
    ],
)
def test_values_may_follow_a_start_and_a_step(read, head, times):
    first, last = times.split()
    assert spelled(read(head + "1,5\nNA\n3\n")) == f"rain {first}=1.5 {last}=3"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Start: 1990-01-13\n1\n2\n3\n", "Step: 15 min"),
        ("Start: 1990-01-13\nStep: 1 day\n1\n\n3\n", "line 3 is followed"),
    ],
)
def test_bare_values_whose_times_are_open_are_refused(read, text, message):
    with pytest.raises(rg.InputError, match=message):
        read(text)


def series(**attrs):
    return xr.Dataset(
        {"rain": (("time", "station"), [[1.5, 600.0], [0, 4]], {"units": "mm", **attrs})},
        {"time": pd.date_range("1990-01-13", periods=2), "station": ["A", "B"]},
    ).assign_coords(lon=("station", [10, 11]), lat=("station", [45, 46]))


@pytest.mark.parametrize(
    ("attrs", "encoding"),
    [
        ({"valid_range": [0.0, 500.0]}, {}),
        ({"valid_max": np.float32(4)}, {"dtype": "f4"}),
        (
            {"valid_range": np.int16([0, 40])},
            {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -1},
        ),
        ({"valid_max": 500.0}, {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -1}),
    ],
)
def test_values_beyond_the_valid_range_are_missing(tmp_path, attrs, encoding):
    series(**attrs).to_netcdf(tmp_path / "a.nc", encoding={"rain": encoding})
    with xr.open_dataset(tmp_path / "a.nc", mask_and_scale=False) as undecoded:
        for source in (tmp_path / "a.nc", undecoded):
            with pytest.warns(rg.RainnetWarning, match="1 values outside the valid range"):
                np.testing.assert_equal(rg.read_rainfall(source).values, [[1.5, np.nan], [0, 4]])


@pytest.mark.parametrize("key", ["flag_values", "flag_masks"])
def test_ancillary_flags_are_acted_on(key):
    flags = {key: [1, 2], "flag_meanings": "good failed_range_check"}
    data = series(ancillary_variables="qc").assign(
        qc=(("station", "time"), [[1, 1], [2, 1]], flags)
    )
    with pytest.warns(rg.RainnetWarning, match="flagged as failed"):
        np.testing.assert_equal(rg.read_rainfall(data).values, [[1.5, np.nan], [0, 4]])


@pytest.mark.parametrize(
    "attrs", [{"standard_name": "height"}, {"long_name": "vertical distance above the surface"}]
)
def test_the_height_above_the_ground_is_no_elevation(attrs):
    data = series().assign_coords(alt=("station", [1.0, 2.0], attrs))
    assert "elevation" not in rg.read_rainfall(data).coords
    data["orog"] = ("station", [212.0, 486.0], {"standard_name": "surface_altitude"})
    assert rg.read_rainfall(data)["elevation"].values.tolist() == [212, 486]


@pytest.mark.parametrize("typed", ["A1.", "Ａ１"])
def test_an_id_typed_in_another_way_is_the_same_gauge(typed):
    times = pd.date_range("2020-01-01", periods=4)
    rows = pd.DataFrame({"date": times, "gauge": ["A1", "A1", typed, "A1"], "rain": [1, 0, 2, 5]})
    with pytest.warns(rg.RainnetWarning, match="nearly alike were read as one"):
        assert rg.read_rainfall(rows).sum("time").values.tolist() == [8]


@pytest.mark.parametrize("heading", ["date_time_gmt_05_00", "Date Time GMT−05:00"])
def test_a_zone_in_a_heading_that_is_not_understood_is_warned_of(heading):
    times = pd.date_range("2020-01-01 03:00", periods=4, freq="h")
    with pytest.warns(rg.RainnetWarning, match="zone in .* is not understood"):
        rg.read_rainfall(pd.DataFrame({heading: times, "A1": [1, 0, 2, 5]}))


def test_a_tip_without_its_amount_is_warned_of():
    times = pd.Timestamp("2020-01-01 03:00") + pd.to_timedelta([1, 8, 9, 31], unit="min")
    log = pd.DataFrame({"time": times, "gauge": "A1", "rain": [0.2, None, 0.2, 0.2]})
    with pytest.warns(rg.RainnetWarning, match="rows of the tips have no amount"):
        rain = rg.read_rainfall(log, readings="tips", step="1h")
    assert float(rain.sum()) == pytest.approx(0.6)
