"""Files say which interval each step is the rain of."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.data.intervals import Clock, Intervals
from rainnet_geo.data.steps import time_axis
from rainnet_geo.io.write.fields import write_field
from rainnet_geo.io.write.tables import write_means, write_record
from tests.io.write.written import (
    DAYS,
    NAMES,
    POINTS,
    field,
    in_blocks,
    load,
    means,
    record,
    storms,
)

HOURS = pd.date_range("2001-01-30 23:00", periods=5, freq="h")
STORM_BOUNDS = [["2001-02-01T06", "2001-02-01T18"], ["2001-03-10T00", "2001-03-12T00"]]
SPRING = pd.date_range("2021-03-27", periods=5, tz="Europe/Rome")


def bounds(path):
    return np.datetime_as_string(load(path)["time_bnds"].values, "h").tolist()


def spanning(value, span):
    return value.assign_coords(span=("time", pd.to_timedelta([span] * value.sizes["time"])))


def write(result, path):
    return write_field(in_blocks(result, 1), path, axis=time_axis(result))[0]


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize(
    ("result", "second"),
    [
        (field(HOURS), ["2001-01-30T23", "2001-01-31T00"]),
        (spanning(field(HOURS), "1h"), ["2001-01-31T00", "2001-01-31T01"]),
        (field(DAYS, POINTS), ["2001-01-31T00", "2001-02-01T00"]),
        (spanning(field(DAYS), "-6h"), ["2001-01-30T18", "2001-01-31T00"]),
        (field(pd.date_range("2000", periods=3, freq="MS")), ["2000-02-01T00", "2000-03-01T00"]),
        (field(pd.period_range("2000", periods=2, freq="Y")), ["2001-01-01T00", "2002-01-01T00"]),
        (field(SPRING), ["2021-03-27T23", "2021-03-28T22"]),
    ],
)
def test_a_streamed_field_has_the_bounds_of_its_steps(result, second, suffix, tmp_path):
    path = write(result, tmp_path / f"rain{suffix}")
    assert bounds(path)[1] == second
    found = load(path)
    assert set(found.data_vars) == set(result.data_vars)
    assert "span" not in found.variables
    assert (found["time"].bounds, found["rainfall"].cell_methods) == ("time_bnds", "time: sum")
    assert "cell_methods" not in found["probability"].attrs


@pytest.mark.parametrize("result", [means(), record()])
def test_means_and_records_have_bounds_too(result, tmp_path):
    (path,) = result.rainnet.to_netcdf(tmp_path / "rain.nc")
    assert bounds(path)[-1] == ["2001-02-03T00", "2001-02-04T00"]
    assert load(path)["rainfall"].cell_methods == "time: sum"


@pytest.mark.parametrize("times", [None, DAYS[:1], pd.Index([1990, 1991])])
def test_steps_of_unknown_length_claim_no_interval(times, tmp_path):
    found = load(field(times).rainnet.to_netcdf(tmp_path / "rain.nc")[0])
    assert "time_bnds" not in found.variables
    assert "cell_methods" not in found["rainfall"].attrs


def test_the_clock_of_the_days_is_written(tmp_path):
    rain = record(SPRING + pd.Timedelta("9h"))
    rain["time"].attrs["day_start"] = "09:00"
    time = load(rain.rainnet.to_netcdf(tmp_path / "rain.nc")[0])["time"]
    assert (time.timezone, time.day_start) == ("Europe/Rome", "09:00")


@pytest.mark.parametrize(
    ("rain", "version"), [(record(), 1), (spanning(record(), "-1D"), 2), (record(SPRING), 2)]
)
def test_only_a_record_that_older_releases_would_misread_is_closed_to_them(rain, version, tmp_path):
    assert load(rain.rainnet.to_netcdf(tmp_path / "rain.nc")[0]).rainnet_format_version == version


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_totals_keep_their_completeness_and_names(suffix, tmp_path):
    path = write(storms(field()), tmp_path / f"rain{suffix}")
    rain = load(path)["rainfall"]
    assert bounds(path) == STORM_BOUNDS
    assert (list(rain["completeness"]), list(rain["name"].values)) == ([1, 0.75], ["Dörte", "=B"])


@pytest.mark.parametrize("result", [field(), field(target=POINTS), means()])
def test_a_table_of_totals_ends_with_their_completeness_and_names(result, tmp_path):
    plain = pd.read_csv(result.rainnet.to_csv(tmp_path / "steps.csv")[0])
    table = pd.read_csv(storms(result).rainnet.to_csv(tmp_path / "totals.csv")[0])
    assert list(table) == [*plain, "completeness", "name"]
    assert table[["time", "completeness", "name"]].drop_duplicates().to_numpy().tolist() == [
        ["2001-02-01T06:00:00", 1, "Dörte"],
        ["2001-03-10T00:00:00", 0.75, "'=B"],
    ]


@pytest.mark.parametrize("result", [field(target=POINTS), means()])
def test_a_layer_of_totals_has_their_completeness_and_names(result):
    layer = storms(result).rainnet.to_geodataframe()
    assert set(layer) - set(result.rainnet.to_geodataframe()) == {"completeness", "name"}
    assert list(layer["completeness"]) == [1] * 3 + [0.75] * 3


def test_a_band_of_a_total_says_what_it_sums(tmp_path):
    write(storms(field()), tmp_path / "rain.tif")
    with rasterio.open(tmp_path / "rain_std.tif") as file:
        assert file.descriptions[1] == "2001-03-10T00:00:00"
        assert file.tags(2) == {
            "completeness": "0.75",
            "name": "=B",
            "time_coverage_start": "2001-03-10T00:00:00",
            "time_coverage_end": "2001-03-12T00:00:00",
        }


@pytest.mark.parametrize(
    ("result", "steps", "words"),
    [
        (means().fillna(0), slice(None), "average step, of 5"),
        (storms(means()).isel(time=1), [1], "rainfall in one total"),
        (storms(means()), [0], "average complete total, of 1"),
        (
            storms(means().fillna(0)).assign_coords(completeness=("time", [0.9, 0.8])),
            [0, 1],
            "of 2",
        ),
    ],
)
def test_the_polygons_of_a_geopackage_say_what_they_hold(result, steps, words, tmp_path):
    write_means(result, path := tmp_path / "means.gpkg")
    assert words in pyogrio.read_info(path, "catchments")["layer_metadata"]["DESCRIPTION"]
    expected = means()["std"].fillna(0)[steps].mean("time")
    polygons, series = (gpd.read_file(path, layer=name) for name in ("catchments", "series"))
    np.testing.assert_allclose(polygons["std"].fillna(0), expected, rtol=1e-6)
    labels = [name for name in ("completeness", "name") if name in result.coords]
    assert list(series)[7:] == [*labels, "start", "end"]


def test_catchment_totals_reach_every_format_as_they_are_computed(tmp_path):
    events = {"start": DAYS[[0, 3]].astype(str), "end": ["2001-01-31", "2001-02-05"]}
    basins = means().isel(time=0).rainnet.to_geodataframe()
    with pytest.warns(rg.RainnetWarning, match="lacks some steps"):
        totals = rg.areal_mean(record(), basins, method="idw", total=events | {"name": ["a", "b"]})
    for name in ("t.csv", "t.gpkg", "t.nc"):
        write_means(totals, tmp_path / name)
    for table in (
        pd.read_csv(tmp_path / "t.csv"),
        gpd.read_file(tmp_path / "t.gpkg", layer="series"),
        load(tmp_path / "t.nc").rainnet.to_geodataframe().drop(columns="geometry"),
    ):
        assert (
            table[["completeness", "name"]].to_numpy().tolist() == [[1, "a"]] * 3 + [[0.5, "b"]] * 3
        )
    assert bounds(tmp_path / "t.nc")[1] == ["2001-02-02T00", "2001-02-06T00"]
    assert list(pd.read_csv(totals["std"].rainnet.to_csv(tmp_path / "s.csv")[0]))[-1] == "name"


def test_the_total_of_a_whole_record_has_no_time_but_says_what_it_covers(tmp_path):
    total = record().fillna(0).rainnet.interpolate(method="idw", resolution=1000, total="all")
    covered = {"time_coverage_start": "2001-01-30T00:00:00"}
    covered["time_coverage_end"] = "2001-02-04T00:00:00"
    found = load(total.rainnet.to_netcdf(tmp_path / "total.nc")[0])
    assert (set(found.dims), found["completeness"]) == ({"y", "x"}, 1)
    assert covered.items() <= found.attrs.items()
    with rasterio.open(total.rainnet.to_geotiff(tmp_path / "total.tif")[0]) as file:
        assert covered.items() <= file.tags().items()
        assert (file.descriptions, file.tags(1)) == (("rainfall",), {"completeness": "1.0"})
    assert set(pd.read_csv(total.rainnet.to_csv(tmp_path / "t.csv")[0])["completeness"]) == {1}


@pytest.mark.parametrize("options", [{}, {"decode_coords": "all"}, {"chunks": {}}])
@pytest.mark.parametrize("steps", [slice(None), 1])
@pytest.mark.parametrize("result", [field(), field(target=POINTS), means(), record().to_dataset()])
def test_a_file_that_xarray_opened_is_written_again_with_its_bounds(
    result, steps, options, tmp_path
):
    (first,) = storms(result).rainnet.to_netcdf(tmp_path / "first.nc")
    with xr.open_dataset(first, **options) as opened:
        (second,) = opened.isel(time=steps).rainnet.to_netcdf(tmp_path / "second.nc")
        (table,) = opened.isel(time=steps).rainnet.to_csv(tmp_path / "table.csv")
    assert bounds(second) == (STORM_BOUNDS[1:] if steps == 1 else STORM_BOUNDS)
    assert load(second)["name"].values[-1] == "=B"
    assert "time_bnds" not in pd.read_csv(table)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda opened: opened["rainfall"], "lost its time_bnds"),
        (lambda opened: opened.assign_coords(time=DAYS[:2]), "outside time_bnds"),
    ],
)
def test_bounds_that_were_lost_or_left_behind_get_a_warning(change, words, tmp_path):
    opened = load(storms(field()).rainnet.to_netcdf(tmp_path / "first.nc")[0])
    with pytest.warns(rg.RainnetWarning, match=words):
        change(opened).rainnet.to_netcdf(tmp_path / "second.nc")


def test_times_in_the_middle_of_their_bounds_stay_there(tmp_path):
    opened = load(field().rainnet.to_netcdf(tmp_path / "first.nc")[0])
    noons = DAYS + pd.Timedelta("12h")
    (path,) = opened.assign_coords(time=noons).rainnet.to_netcdf(tmp_path / "second.nc")
    assert bounds(path) == bounds(tmp_path / "first.nc")
    np.testing.assert_array_equal(load(path)["time"], noons)


def assert_same_intervals(found, expected):
    """Files hold UTC."""
    for edge in ("start", "end"):
        edges = [getattr(Intervals.of(value), edge) for value in (found, expected)]
        np.testing.assert_array_equal(*(pd.to_datetime(each, utc=True) for each in edges))


@pytest.mark.parametrize("name", ["rain.nc", "rain.csv"])
@pytest.mark.parametrize(
    "rain",
    [
        record(HOURS),
        spanning(record(HOURS), "1h"),
        record(DAYS + pd.Timedelta("9h")),
        spanning(record(DAYS + pd.Timedelta("9h")), "-1D"),
        spanning(record(DAYS), "3h"),
        spanning(record(DAYS[:1]), "-6h").fillna(0),
        record(SPRING),
        record(pd.date_range("2000-11", periods=5, freq="MS")),
        record(pd.date_range("2000-11", periods=5, freq="ME")),
        storms(record()).drop_vars(["name", "completeness"]),
    ],
)
def test_a_record_reads_back_with_the_same_intervals(rain, name, tmp_path):
    write_record(rain, tmp_path / name)
    found = rg.read_rainfall(tmp_path / name)
    assert_same_intervals(found, rain)
    np.testing.assert_array_equal(found.sel(gauge=NAMES), rain)


def test_a_record_reads_back_with_the_clock_of_its_days(tmp_path):
    rain = record(pd.date_range("2021-03-27", periods=72, freq="h"))
    rain["time"].attrs |= {"timezone": "Europe/Rome", "day_start": "09:00"}
    found = rg.read_rainfall(rain.rainnet.to_netcdf(tmp_path / "rain.nc")[0])
    assert Intervals.of(found).clock == Clock("Europe/Rome", pd.Timedelta("9h"))


def test_totals_at_points_read_back_as_a_record_of_their_periods(tmp_path):
    totals = storms(field(target=POINTS))
    found = rg.read_rainfall(totals.rainnet.to_netcdf(tmp_path / "points.nc")[0])
    assert_same_intervals(found, totals)


def test_a_csv_warns_that_it_loses_the_local_days(tmp_path):
    table = pd.DataFrame({"time": ["2021-03-01 01:00", "2021-03-01 02:00"], "A": [1.5, 0]})
    with pytest.warns(rg.RainnetWarning, match="does not keep the zone Asia/Tokyo"):
        rg.read_rainfall(table, timezone="Asia/Tokyo").rainnet.to_csv(tmp_path / "rain.csv")
