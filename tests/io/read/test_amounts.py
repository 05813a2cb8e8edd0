import logging

import numpy as np
import pandas as pd
import pytest

import rainnet_geo as rg

nan = np.nan


def series(*cells, header="rain", above="", step="D"):
    days = pd.date_range("1990-01-13", periods=len(cells), freq=step)
    return f"{above}time;{header}\n" + "".join(
        f"{d};{c}\n" for d, c in zip(days, cells, strict=True)
    )


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        *(
            (cell, nan)
            for cell in (
                "",
                "NA",
                "n/a",
                "NULL",
                "---",
                "-",
                "***",
                "#N/A",
                "M",
                "0M",
                "-999",
                "-9999.0",
                "-99.9",
                "-999,9",
                "9999",
                "1e20",
                "-32768",
            )
        ),
        *((cell, 0) for cell in ("T", "tr", "Ip", "<0.1", "0.0T", "-0.0")),
        *(
            (cell, 12.5)
            for cell in (
                "12.5",
                "12,5",
                " 12.50 ",
                "+12.5",
                "1.25e1",
                "12.5*",
                "12.5 E",
                "(12.5)",
                "12.5 mm",
                "１２．５",
            )
        ),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
    ],
)
def test_a_cell_is_read_as_people_mean_it(read, cell, meant):
    np.testing.assert_equal(read(series(0, cell, 3)).values[:, 0], [0, meant, 3])


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("-3.5", "negative"),
        ("-1", "--zero"),
        ("wet", "not an amount"),
        ("1O", "not an amount"),
        (">100", "not an amount"),
        ("<25", "not an amount"),
        ("1.2.3", "not an amount"),
        ("inf", "not an amount"),
        ("999", "--missing 999"),
        ("999.9", "--missing 999.9"),
        ("888,0", "--missing 888"),
        ("1,234", "--decimal"),
    ],
)
def test_a_doubtful_cell_is_refused_with_its_line_and_gauge(read, cell, message):
    with pytest.raises(rg.InputError, match=f"line 3, gauge A.*{message}"):
        read(series(0, cell, 3, header="A"))


def test_one_reading_of_minus_9999_is_missing_and_said_so(write):
    with pytest.warns(rg.RainnetWarning, match=r"line 3.*-9999 was treated as missing"):
        rain = rg.read_rainfall(write(series(1, -9999, 3)))
    np.testing.assert_equal(rain.values[:, 0], [1, nan, 3])


@pytest.mark.parametrize(
    ("options", "meant"),
    [
        ({"missing": "999,gap", "zero": -1}, [nan, nan, 0]),
        ({"missing": ["999", "-99,9", "gap", "-1"]}, [nan, nan, nan]),
        ({"missing": [999.0, "GAP", -1]}, [nan, nan, nan]),
        ({"missing": "none", "zero": ["gap", "-1"]}, [999, 0, 0]),
    ],
)
def test_options_say_what_a_code_means(read, options, meant):
    np.testing.assert_equal(
        read(series(9, "999.0", "gap", -1), **options).values[:, 0], [9, *meant]
    )


def test_999_among_its_like_is_rain_but_not_silently(write):
    with pytest.warns(rg.RainnetWarning, match="999 was taken as rain"):
        assert rg.read_rainfall(write(series(950, 999, 1100, step="YS"))).sum() == 3049


def test_a_code_that_is_often_real_is_remarked_on_when_it_stands_out(write):
    with pytest.warns(rg.RainnetWarning, match=r"99\.9 was taken as rain"):
        rg.read_rainfall(write(series(1, 99.9, 99.9, 99.9, 0)))


def test_a_file_may_declare_its_own_codes(read):
    legend = "Missing values are 999\nRH = precipitation in 0.1 mm (-1 for <0.05 mm)\n"
    rain = read(series(12, 999, -1, header="RH", above=legend))
    np.testing.assert_equal(rain.values[:, 0], [1.2, nan, 0])


def test_a_flag_beside_a_value_can_make_it_a_trace_or_missing(read):
    rain = read(series("1.5;E", ";T", "0;M", "0;", header="rain;flag"))
    np.testing.assert_equal(rain.values[:, 0], [1.5, 0, nan, 0])


def test_dashes_in_a_table_without_zeros_may_be_dry_days(write):
    path = write(series(1, "-", 3))
    with pytest.warns(rg.RainnetWarning, match="--zero"):
        rg.read_rainfall(path)
    assert rg.read_rainfall(path, zero="-").values[:, 0].tolist() == [1, 0, 3]


@pytest.mark.parametrize(
    ("text", "mm"),
    [
        (series(2, 0, header="Rain (in)"), 50.8),
        (series(2, 0, header="precip_inches"), 50.8),
        (series(2, 0, header="rainfall_in"), 50.8),
        (series(2, 0, header="Rainfall in mm"), 2),
        (series(2, 0, header="rain [0.1 mm]"), 0.2),
        (series(2, 0, header="PRCP (tenths of mm)"), 0.2),
        (series(2, 0, header="Niederschlag 1/10 mm"), 0.2),
        (series(2, 0, header="rain (hundredths of an inch)"), 0.508),
        (series(2, 0, header="A", above="Daily rainfall in inches\n"), 50.8),
        (series(2, 0, header="A", above="# Units: 0.1 mm\n"), 0.2),
        (series(2, 0, header="A", above="# unit: in\n"), 50.8),
        (series(2, 0, header="A", above="All values in tenths of a millimetre\n"), 0.2),
        (series(2, 0, header="A", above="Rain in mm, to the nearest 0.1 mm\n"), 2),
        (series(2, 0, header="A", above="Rain in Spain\nSnow depth in cm\n"), 2),
        (series("2;in", "0;mm", header="value;unit"), 50.8),
        (series(2, 0, header="Rain, in (logger 12)"), 50.8),
        (series(2, 0, header="RR_0.1mm"), 0.2),
        (series(2, 0, header="A", above="Daily totals (inches)\n"), 50.8),
        (series(2, 0, header="A") + "\nAll values in inches\n", 50.8),
        (series(2, 0, header="A") + "# unit: cm\n", 20),
        (series(2, 0, header="A", above="Rainfall from an 8 inch gauge\n"), 2),
        (series(2, 0, header="A", above="A: rim at 30 cm\n"), 2),
        (series(2, 0, header="A", above="Rainfall at Inch\n"), 2),
        (series(2, 0, header="A", above="Rainfall in Inches\n"), 50.8),
        (series(2, 0, header="A", above="Rainfall 1990-1997 inches\n"), 50.8),
        (series(2, 0, header="A", above="Rainfall in 0.01 inches\n"), 0.508),
        (series(2, 0, header="A", above="Rainfall in 1/100 inch\n"), 0.508),
        (series(2, 0, header="A", above="Rain gauge with a 0.1 mm tipping bucket\n"), 2),
        (series("2 in", "0 in"), 50.8),
        (series(2, 0, header="rain (mm/h)", step="15min"), 0.5),
        (series(2, 0, header="rain (mm/day)"), 2),
        (series(2, 0, header="rain (mm/day)", step="MS"), 56),
    ],
)
def test_amounts_become_mm_per_step_where_the_file_says_its_unit(read, text, mm):
    assert read(text).values[:, 0].tolist() == [mm, 0]


@pytest.mark.parametrize(
    "text",
    [
        series(2, 0, header="PRCP"),
        series("USC00050263;2", "USC00050263;0", header="station;prcp"),
        series("A;PRCP;2", "A;PRCP;0", header="id;element;value"),
        series("831;2", "831;0", header="STN;RD"),
        series(2, 0, header="rain rate"),
        series(2, 0, header="rain (tips)"),
        series(2, 0, header="A", above="Colorado, in inches\n"),
        series(2, 0, header="A", above="Rain in inches until 1970\nLater rain in mm\n"),
    ],
)
def test_a_unit_that_is_known_to_vary_is_asked_for(read, text):
    with pytest.raises(rg.InputError, match="--units"):
        read(text)
    assert read(text, units="0.1mm").values[:, 0].tolist() == [0.2, 0]


def test_a_given_unit_overrules_the_file_with_a_warning(write):
    with pytest.warns(rg.RainnetWarning, match="says that it is in mm"):
        assert rg.read_rainfall(write(series(1, header="rain (mm)")), units="in").item() == 25.4


def test_tenths_with_decimals_are_remarked_on(write):
    with pytest.warns(rg.RainnetWarning, match="seldom have decimals"):
        rg.read_rainfall(write(series(1.5, 0, header="rain (0.1 mm)")))


def test_a_rate_at_scattered_times_has_no_step_to_be_multiplied_by(read):
    text = "time,rain (mm/{})\n1990-01-13,1\n1990-01-20,2\n1990-03-01,3\n"
    assert read(text.format("day")).values[:, 0].tolist() == [1, 2, 3]
    with pytest.raises(rg.InputError, match="how long a step is"):
        read(text.format("h"))


def test_a_unit_in_one_cell_is_not_taken_for_that_of_all(read):
    with pytest.raises(rg.InputError, match=r"line 3.*not marked as in"):
        read(series("0.5 in", 12))


def test_running_totals_are_remarked_on(write):
    with pytest.warns(rg.RainnetWarning, match="running totals"):
        rg.read_rainfall(write(series(*np.cumsum([1, 0, 0, 2] * 8))))


def test_gauges_that_are_read_at_different_hours_are_remarked_on(write):
    with pytest.warns(rg.RainnetWarning, match="other hours"):
        rg.read_rainfall(write(series(*["1;", ";2"] * 30, header="A;B", step="12h")))


def test_the_log_says_what_was_understood(read, caplog):
    with caplog.at_level(logging.INFO, "rainnet_geo"):
        read(series("1;2", "3;", header="A;B", above="Rain in inches\n", step="h"))
    for fact in ("2 gauges", "2 steps of 1 hour", "from 1990-01-13", "unit in", "25.0% missing"):
        assert fact in caplog.text
