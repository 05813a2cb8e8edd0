import json
import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.data.crs import crs_of
from rainnet_geo.data.intervals import Clock, Intervals


@pytest.fixture(scope="module")
def clean(sample_folder):
    """The part of the sample that the stored files hold."""
    rain = pd.read_csv(sample_folder / "rain.csv", index_col="time", parse_dates=True)
    gauges = pd.read_csv(sample_folder / "gauges.csv", dtype={"id": str}, index_col="id")
    ids = ["028468", "050109", "050114", "050263", "07M05S"]
    return rain.loc["1990", ids], gauges.loc[ids]


@pytest.mark.parametrize("suffix", ["csv", "nc"])
def test_a_stored_file_of_the_first_format_opens_whole(files, clean, suffix):
    rain, (readings, gauges) = rg.read_rainfall(files / "formats" / f"readings_1.{suffix}"), clean
    assert list(rain["gauge"].values) == list(readings)
    np.testing.assert_array_equal(rain["time"], readings.index)
    np.testing.assert_array_equal(rain, readings)
    if suffix == "nc":
        assert crs_of(rain).to_epsg() == 4326
        for coordinate, column in {
            "x": "lon",
            "y": "lat",
            "elevation": "elevation",
            "name": "name",
        }.items():
            assert rain[coordinate].values.tolist() == gauges[column].tolist()


def test_a_stored_file_of_the_second_format_opens_with_its_intervals(files):
    """Denver's days to 07:00, named by their ends, around the start of summer time."""
    rain = rg.read_rainfall(files / "formats" / "readings_2.nc")
    edges = pd.date_range("2021-03-12 07:00", periods=5, tz="America/Denver").tz_convert(None)
    days = Intervals.of(rain)
    assert (list(days.start), list(days.end)) == (list(edges[:-1]), list(edges[1:]))
    assert days.clock == Clock("America/Denver", pd.Timedelta(hours=7))
    np.testing.assert_array_equal(rain["time"], edges[1:])
    np.testing.assert_array_equal(rain, [[0, 0.5], [12.7, np.nan], [30.2, 25.4], [0, 1]])
    assert (rain["gauge"].values.tolist(), crs_of(rain).to_epsg()) == (["007", "Cañon"], 4326)
    assert (rain["x"].values.tolist(), rain["y"].values.tolist()) == ([-105, -105.2], [39.7, 38.4])


def test_a_file_of_a_newer_format_is_refused(rainnet, files, tmp_path):
    path = shutil.copyfile(files / "formats" / "readings_1.nc", tmp_path / "newer.nc")
    with netCDF4.Dataset(path, "a") as file:
        assert file.rainnet_format_version == 1
        file.rainnet_format_version = 3
    assert (
        "Upgrade rainnet-geo" in rainnet("convert", path, "-o", tmp_path / "a.csv", status=2).stderr
    )
    assert not (tmp_path / "a.csv").exists()


@pytest.mark.parametrize("suffix", ["csv", "nc"])
def test_the_sample_comes_back_from_its_conversion(rainnet, sample_folder, tmp_path, suffix):
    source, gauges, output = (
        sample_folder / "rain.csv",
        sample_folder / "gauges.csv",
        tmp_path / f"a.{suffix}",
    )
    rainnet("convert", source, "--gauges", gauges, "-o", output)
    back = rg.read_rainfall(output, gauges=gauges if suffix == "csv" else None)
    xr.testing.assert_identical(back, rg.read_rainfall(source, gauges=gauges))


@pytest.mark.parametrize("suffix", ["csv", "nc"])
@pytest.mark.parametrize(
    "text",
    [
        'time,=1+1,NA,"Río ""Seco"", alto",007\n1990-01-13 00:15,0.254,2,1e-5,3\n',
        "id,x,y,rainfall\n01,0,0,1.5\n02,900,0,0\n",
        "gauge,time,rain\nA,1850-01-01,1\n",
    ],
)
def test_odd_ids_and_single_events_come_back_too(rainnet, tmp_path, text, suffix):
    source, output = tmp_path / "rain.csv", tmp_path / f"tidy.{suffix}"
    source.write_text(text, "utf-8")
    rainnet("convert", source, "--crs", "local", "-o", output)
    back, rain = rg.read_rainfall(output), rg.read_rainfall(source, crs="local")
    if suffix == "csv":
        rain = rain.sortby("gauge").reset_coords(drop=True)
    xr.testing.assert_identical(back, rain)


def test_the_tidy_table_is_sorted_in_mm_and_without_missing_readings(rainnet, tmp_path):
    (tmp_path / "in.csv").write_text("Datum;B;A\n14.01.1990;1,5;777\n13.01.1990;T;2\n")
    options = ["--units", "cm", "--missing", "777", "--progress", "json"]
    result = rainnet("convert", tmp_path / "in.csv", *options, "-o", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == (
        "time,gauge,rainfall\n1990-01-13,A,20\n1990-01-13,B,0\n1990-01-14,B,15\n"
    )
    said = " ".join(json.loads(line)["message"] for line in result.stderr.splitlines())
    assert "2 gauges, 2 steps of 1 day from 1990-01-13 to 1990-01-14; unit cm" in said
    assert "25.0% missing" in said


def test_conversion_needs_no_crs(rainnet, files, tmp_path):
    result = rainnet("convert", files / "sic97" / "train.csv", "-o", tmp_path / "event.csv")
    assert "places were left out" in result.stderr
    assert len(pd.read_csv(tmp_path / "event.csv")) == 100


def test_the_gauge_tables_options_count_without_readings(rainnet, sample_folder, tmp_path):
    (tmp_path / "g.csv").write_text("a,b,c\n7,-105,39\n8,-106,39.5\n9,-105.5,38\n")
    rainnet(
        *("importance", "--gauges", tmp_path / "g.csv", "--crs", "EPSG:4326"),
        *("--id-column", "a", "--x-column", "b", "--y-column", "c"),
        *("--catchments", sample_folder / "catchments.shp", "-o", tmp_path / "ranks.csv"),
        *("--variogram", "exponential:sill=900,range=60000"),
    )
    assert sorted(pd.read_csv(tmp_path / "ranks.csv")["id"]) == [7, 8, 9]
