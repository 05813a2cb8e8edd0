"""Agencies' flags. What each means is from the agency's own description of its files."""

import logging

import numpy as np
import pytest

import rainnet_geo as rg

nan = np.nan


def days(header, *cells, above=""):
    lines = [f"1990-01-{13 + day},{cell}" for day, cell in enumerate(cells)]
    return above + "\n".join([f"date,{header}", *lines]) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        days("rain,quality", "1,Good", "2,Suspect", "3,Estimated", "4,accumulated"),
        days("status,rain", "ok,1", "failed range check,2", "not suspect,3", "multiday total,4"),
        days("rain,rain_flag,tmax,tmax_flag", "1,,5,bad", "2,bad,5,", "3,,5,", "4,accum,5,"),
        days("rain (mm),Measurement Flag,Quality Flag", "1,,", "2,,Q", "3,g,", "4,A,"),
        days("rain (mm),M_FLAG,Q_FLAG,S_FLAG", "1,,,A", "2,,G,7", "3,B,,X", "4,A,,7"),
        days("PRCP (mm),PRCP_ATTRIBUTES", '1,",,7,0700"', '2,",O,7,"', '3,"B,,W"', '4,"A,,7,"'),
        days("PRCP (mm),PRCP_ATTRIBUTES", '1,",,,7"', '2,",,O,7"', '3,"2,T,,W"', '4,",A,,7"'),
        days("Total Precip (mm),Total Precip Flag", "1,", "0,L", "3,E", "4,F"),
        days("rain,flag", "1,", "2,X", "3,E", "4,S", above="X,Erroneous\nS,Accumulated\n\n"),
        days(
            "rain,status",
            *("1,1", "2,3", "3,2", "4,4"),
            above="// Status: 1 = Real, 2 = Estimado, 3 = Duvidoso, 4 = Acumulado\n",
        ),
        days(
            "Rainfall amount (millimetres),Period over which rainfall was measured (days),Quality",
            *("1,1,Y", "2,,wrong", "3,1,N", "4,3,Y"),
        ),
    ],
)
def test_failed_and_accumulated_readings_are_left_out_and_counted(read, text, caplog):
    with caplog.at_level(logging.INFO, "rainnet_geo"):
        np.testing.assert_equal(read(text).values[:, 0], [1, nan, 3, nan])
    assert "1 failed" in caplog.messages[-1]
    assert "1 accumulated" in caplog.messages[-1]


@pytest.mark.parametrize(
    "text",
    [
        days("rain,Quality Flag", "1,G", "2,A"),
        days("rain,flag", "1,M", "2,"),
        days("rain,remarks", "1,bad storm at night", "2,"),
        days("rain,tmax,tmax_flag", "1,5,bad", "2,5,bad"),
        days("rain,status", "1,3", "2,4", above="// Type: 3 = failed logger, 4 = accumulated\n"),
        days("PRCP (mm),PRCP_ATTRIBUTES", "1,G", "2,A"),
    ],
)
def test_a_flag_that_is_not_known_to_be_against_a_reading_leaves_it(read, text):
    assert read(text).values[:, 0].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("header", "good", "doubtful", "above"),
    [
        ("RR,QRR", 1, 2, ""),
        ("RR,Q_RR", 0, 1, "Q_RR : Quality code for RR (0='valid'; 1='suspect'; 9='missing')\n\n"),
    ],
)
def test_a_number_means_what_its_agency_says(read, header, good, doubtful, above):
    text = days(header, f"1,{good}", f"2,{doubtful}", above=above)
    np.testing.assert_equal(read(text).values[:, 0], [1, nan])


def test_each_gauge_has_its_own_flags_wherever_they_stand(write):
    path = write(days("A,B,A flag,B flag", "1,2,bad,", "3,4,,bad"))
    with pytest.warns(rg.RainnetWarning, match="2 values are flagged as failed"):
        np.testing.assert_equal(rg.read_rainfall(path).values, [[nan, 2], [3, nan]])


def test_the_yearly_tables_of_ghcn_have_flags_without_a_header(read):
    rows = ["13,PRCP,10,,,7,0700", "13,TMAX,55,,I,7,", "14,PRCP,20,,S,7,0700"]
    text = "".join(f"USC00990417,199001{row}\n" for row in rows)
    np.testing.assert_equal(read(text, units="0.1mm").values[:, 0], [1, nan])
