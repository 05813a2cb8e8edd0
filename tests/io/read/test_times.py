import datetime

import numpy as np
import pandas as pd
import pytest

import rainnet_geo as rg


def times(rain):
    return [t.removesuffix("T00:00") for t in np.datetime_as_string(rain["time"].values, "m")]


def table(*stamps, header="time"):
    return f"{header};A\n" + "".join(f"{stamp};{n}\n" for n, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    ("stamp", "meant"),
    [
        *(
            (stamp, "1990-03-15")
            for stamp in (
                "1990-03-15",
                "1990/3/15",
                "19900315",
                "15/03/1990",
                "3/15/1990",
                "15.3.1990",
                "15-Mar-1990",
                "15-Mar-90",
                "March 15, 1990",
                "Thursday, 15th March 1990",
                "15. März 1990",
                "15 de marzo de 1990",
                "1990年3月15日",
                "32947",
                "32947,0",
                "1990074",
                "1990-03-14 24:00",
                "1990031424",
                "15031990",
            )
        ),
        *(
            (stamp, "1990-03-15T14:30")
            for stamp in (
                "1990-03-15T14:30:00.000",
                "199003151430",
                "19900315T1430",
                "19900315 1430",
                "15/03/1990 14h30",
                "3/15/1990 2:30 PM",
                "15.03.1990, 14:30 Uhr",
                "32947.60417",
                "637511400",
                "637511400000",
                "1990-03-15T14:30Z",
                "1990-03-15 15:30:00+01:00",
                "1990-03-15T09:30-0500",
                "1990-03-15 15:30 CET",
                "Thu, 15 Mar 1990 14:30:00 GMT",
            )
        ),
        *(
            (stamp, "1990-03-01")
            for stamp in ("1990-03", "199003", "Mar 1990", "03/1990", "Mar-90", "1990M03")
        ),
        ("1990", "1990-01-01"),
        ("3/15/1990 12:00 AM", "1990-03-15"),
    ],
)
def test_times_are_read_in_their_usual_spellings(read, stamp, meant):
    assert times(read(table(stamp))) == [meant]


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("date;time", ("1990-03-15;00:30", "1990-03-15;24:00")),
        ("Time;Date", ("00:30:00;15/03/1990", "00:00:00;16/03/1990")),
        ("Data;Hora UTC", ("1990/03/15;0030 UTC", "1990/03/16;0000 UTC")),
        ("date;hhmm", ("19900315;30", "19900315;2400")),
        ("date;time", ("32947;0.0208333", "32948;0")),
        ("year;month;day;hour;min", ("1990;3;15;0;30", "1990;3;15;24;0")),
        ("YYYY;MM;DD;hh;mm", ("1990;3;15;0;30", "1990;3;16;0;0")),
        ("year;month;day;time", ("1990;3;15;00:30", "1990;3;16;00:00")),
        ("Date Time, GMT-05:00", ("1990-03-14 19:30", "1990-03-15 19:00")),
        ("date;time", ("1990-03-15;00:30-01:00", "1990-03-16;00:00-00:30")),
        ("datetime;tz_cd", ("1990-03-14 19:30;EST", "1990-03-15 20:00;EDT")),
    ],
)
def test_a_time_may_be_spread_over_columns(read, header, stamps):
    rain = read(table(*stamps, header=header))
    assert (times(rain), list(rain["gauge"].values)) == (["1990-03-15T00:30", "1990-03-16"], ["A"])


def test_day_and_month_are_decided_from_the_whole_column(read):
    assert times(read(table("01/02/1990", "13/02/1990")))[0] == "1990-02-01"
    assert times(read(table("01/02/1990", "01/13/1990")))[0] == "1990-01-02"


def test_an_open_order_is_asked_for(read):
    text = table("01/02/1990", "01/03/1990")
    with pytest.raises(rg.InputError, match=r"line 2.*--date-format"):
        read(text)
    assert times(read(text, date_format="day-first")) == ["1990-02-01", "1990-03-01"]
    assert times(read(text, date_format="%m/%d/%Y")) == ["1990-01-02", "1990-01-03"]


def test_first_days_of_months_are_told_by_their_unbroken_series(write):
    months = pd.date_range("1990", periods=36, freq="MS")
    with pytest.warns(rg.RainnetWarning, match="unbroken"):
        rain = rg.read_rainfall(write(table(*months.strftime("%d/%m/%Y"))))
    assert (rain["time"].values == months).all()


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (("1990-02-28", "1990-02-30", "1990-03-01"), "line 3: '1990-02-30' is not a date"),
        (("1990-02-27", "1990-02-28", "1990-02-3O"), "line 4"),
        (("1990-02-27", "", "1990-02-28"), "line 3"),
        (("13/01/1990", "01/14/1990"), "line"),
        (("1990-01-01 10:00", "1990-01-01 25:00"), "line 3"),
        (("1990-01-01 10:00Z", "1990-01-01 11:00"), "line 3.*no time zone"),
        (("1990-01-01", "1990-02-01", "1990-03-01", "13/01/1990"), "spreadsheet"),
        (("1", "2", "3"), "not a date"),
    ],
)
def test_a_faulty_time_is_refused_with_its_line(read, stamps, message):
    with pytest.raises(rg.InputError, match=message):
        read(table(*stamps))


@pytest.mark.parametrize("order", [1, -1])
def test_the_hour_that_comes_twice_in_autumn_is_two_hours_in_utc(read, order):
    lines = [f"2021-10-31 {hour}:00,{n}\n" for n, hour in enumerate(["01", "02", "02", "03"])]
    rain = read("time,A\n" + "".join(lines[::order]), timezone="Europe/Rome")
    assert times(rain) == ["2021-10-30T23:00", "2021-10-31", "2021-10-31T01:00", "2021-10-31T02:00"]
    assert rain.values[:, 0].tolist() == [0, 1, 2, 3]


def test_a_logger_on_standard_time_takes_an_offset(read):
    text = table("2021-03-28 01:00", "2021-03-28 02:00")
    with pytest.raises(rg.InputError, match="never came"):
        read(text, timezone="Europe/Rome")
    assert times(read(text, timezone="+01:00")) == ["2021-03-28", "2021-03-28T01:00"]
    with pytest.raises(rg.InputError, match="not a known time zone"):
        read(text, timezone="Rome")


@pytest.mark.parametrize(
    ("period", "kept"),
    [
        ({"start": 1991}, [3]),
        ({"end": "1990"}, [0, 1, 2]),
        ({"start": "1990-06", "end": "1990-06"}, [1, 2]),
        ({"end": datetime.date(1990, 6, 30)}, [0, 1, 2]),
        ({"end": "1990-06-30T08:00"}, [0, 1]),
        ({"start": np.datetime64("1990-06-30T09:00")}, [2, 3]),
    ],
)
def test_a_period_includes_all_of_its_end(read, period, kept):
    text = table("1990-05-31 08:00", "1990-06-30 08:00", "1990-06-30 20:00", "1991-01-01 08:00")
    assert read(text, **period).values[:, 0].tolist() == kept


@pytest.mark.parametrize(
    ("start", "message"),
    [("2000", "run from 1990"), ("01/02/1990", "Write it as"), ("1990-13", "Write it as")],
)
def test_a_period_that_is_empty_or_unclear_is_refused(read, start, message):
    with pytest.raises(rg.InputError, match=message):
        read(table("1990-05-31"), start=start)
