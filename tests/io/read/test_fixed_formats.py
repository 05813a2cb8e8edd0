"""GHCN-Daily and SWAT files, written here with the formats that their manuals give."""

import gzip
import logging

import numpy as np
import pytest

import rainnet_geo as rg
from tests.io.read.spelled import spelled

pytestmark = pytest.mark.filterwarnings("ignore::rainnet_geo.RainnetWarning")

STATIONS = (
    "USC00990417  38.4120  -92.7750  251.0 MO MILL CREEK 2 NE                    HCN      \n"
    "USC00990533  38.5000 -102.1000 -999.9    OLD TOLL                       GSN     72999\n"
    "ASN00099001 -31.2000  149.0000   12.0    FAR AWAY\n"
)
HEAD = "Station  upper,lower,\nLati    36.4 36.3\nLong   -94.2-94.3\nElev     412  377\n"
PLUS = "made up\nnbyr tstep lat lon elev\n1 {} 36.25 -94.31 355.0\n"


def month(element, *days, station="USC00990417"):
    cells = [f"{value:5}{flags:3}" for value, flags in days]
    return f"{station}201502{element}" + "".join(cells) + "-9999   " * (31 - len(days)) + "\n"


def test_ghcn_leaves_out_what_failed_and_what_fell_over_several_days(write, caplog):
    text = month("TMAX", (-50, "  7")) + month("PRCP", (999, "  7"), (30, " O7"), (0, "T 7"))
    text += month("MDPR", *[(-9999, "")] * 4, (80, "  7"))
    with caplog.at_level(logging.INFO, "rainnet_geo"):
        rain = rg.read_rainfall(write(text, "any name.txt"))
    assert spelled(rain) == "USC00990417 2015-02-01=99.9 2015-02-03=0"
    assert rain.sizes["time"] == 28
    assert "1 failed, 1 accumulated" in caplog.messages[-1]


def test_ghcn_stations_are_placed_by_their_list(write, tmp_path):
    write(month("PRCP", (5, "")), "ghcn/USC00990417.dly")
    write(month("TMAX", (5, ""), station="ASN00099001"), "ghcn/ASN00099001.dly")
    packed = gzip.compress(month("PRCP", (7, ""), station="USC00990533").rstrip().encode())
    (tmp_path / "ghcn" / "USC00990533.dly.gz").write_bytes(packed)
    stations = write(STATIONS, "ghcn/ghcnd-stations.txt")
    for gauges in (None, stations):
        rain = rg.read_rainfall(tmp_path / "ghcn", gauges=gauges)
        assert rain.values[0].tolist() == [0.5, 0.7]
        assert rain["x"].values.tolist() == [-92.775, -102.1]
        assert rain["name"].values.tolist() == ["MILL CREEK 2 NE", "OLD TOLL"]
        np.testing.assert_equal(rain["elevation"].values, [251, np.nan])


def test_swat_files_carry_their_places(write):
    rain = rg.read_rainfall(write(HEAD + "2004  1999.9-99.0\n2004  2  0.0 12.5\n", "pcp1.pcp"))
    assert spelled(rain) == "upper 2004-01-01=999.9 2004-01-02=0; lower 2004-01-02=12.5"
    assert rain["x"].values.tolist() == [-94.2, -94.3]
    rain = rg.read_rainfall(write(PLUS.format(0).replace("\n", "\r") + "2004 60 1.5", "mill.pcp"))
    assert spelled(rain) == "mill 2004-02-29=1.5"
    assert [rain[name].item() for name in ("x", "y", "elevation")] == [-94.31, 36.25, 355]


@pytest.mark.parametrize(
    "text",
    [
        "Title\n\n\n\n200400100:00001.50\n200400112:00002.00\n2004002     000.0\n",
        "Title\n\n\n\n200400112:00001.50\n200400124:00002.00\n2004002     000.0\n",
        PLUS.format(720) + "2004 1 1 1 1 1.5\n2004 1 1 1 2 2\n2004 2 1 2 1 0\n2004 2 1 2 2 0\n",
    ],
)
def test_the_steps_of_a_swat_day_are_named_by_their_ends(write, text):
    assert spelled(rg.read_rainfall(write(text, "a.pcp"))) == (
        "a 2004-01-01T12:00=1.5 2004-01-02=2 2004-01-02T12:00=0 2004-01-03=0"
    )


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.dly", month("PRCP", (5, "")) + month("PRCP", (5, ""))[:99], "line 2"),
        ("a.dly", month("PRCP", (5, ""), ("1 2", "")), "line 1"),
        ("a.dly", month("TMAX", (5, "")), "no rows of precipitation"),
        ("a.txt", STATIONS + "USC00990534 38.5 -102.1 12.0\n", "line 4"),
        ("a.pcp", HEAD + "2004001000.0000.5\n2004002000.0\n", "line 6"),
        ("a.pcp", HEAD + "2004001  125  100\n", "line 5"),
        ("a.pcp", HEAD + "2003365000.0000.5\n2003366001.0000.5\n", "line 6"),
        ("a.tmp", HEAD + "2004001012.0003.5\n", "other weather"),
        ("a.pcp", PLUS.format(60) + "2004 1 1 1 1 1.5\n2004 1 1 1 2 2\n", "line 3"),
    ],
)
def test_a_line_out_of_place_is_refused(write, name, text, message):
    with pytest.raises(rg.InputError, match=message):
        rg.read_rainfall(write(text, name))
