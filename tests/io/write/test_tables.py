import csv

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import rainnet_geo as rg
from rainnet_geo.io.write.tables import (
    means_to_geodataframe,
    write_csv,
    write_layers,
    write_means,
    write_record,
)
from tests.io.write.written import DAYS, NAMES, POINTS, UTM, XY, means, record


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "-1+1"])
def test_a_name_that_looks_like_a_formula_stays_text(name, tmp_path):
    write_csv(pd.DataFrame({name: [name], "number": [-1.5]}), tmp_path / "t.csv")
    assert rows(tmp_path / "t.csv") == [[f"'{name}", "number"], [f"'{name}", "-1.5"]]


@pytest.mark.parametrize("name", ["-12", "-", "007", "NA", 'a,"b";\nc', "長江"])
def test_other_names_are_written_as_they_are(name, tmp_path):
    write_csv(pd.DataFrame({"id": [name], "n": [1]}), tmp_path / "t.csv")
    assert rows(tmp_path / "t.csv")[1] == [name, "1"]


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_numbers_read_back_exactly(tmp_path, numbers):
    write_csv(pd.DataFrame({"value": numbers}), tmp_path / "t.csv")
    assert [float(row[0]) for row in rows(tmp_path / "t.csv")[1:]] == numbers


def test_missing_values_of_every_type_are_empty(tmp_path):
    columns = {
        "time": [DAYS[0], pd.NaT],
        "count": pd.array([1, None], "Int64"),
        "text": ["a", None],
        "kept": pd.array([True, None], "boolean"),
        "none": [None, None],
        "kind": pd.Categorical(["b", None]),
    }
    write_csv(pd.DataFrame(columns), tmp_path / "t.csv")
    assert rows(tmp_path / "t.csv")[1:] == [["2001-01-30", "1", "a", "True", "", "b"], [""] * 6]


def test_an_empty_table_keeps_its_header(tmp_path):
    write_csv(pd.DataFrame(columns=["time", "gauge"]), tmp_path / "t.csv")
    assert rows(tmp_path / "t.csv") == [["time", "gauge"]]


def test_means_go_to_a_long_table(tmp_path):
    write_means(means().transpose(), tmp_path / "m.csv")
    table = pd.read_csv(tmp_path / "m.csv")
    assert ",".join(table) == "time,catchment,rainfall,std,lower,upper,n_gauges"
    np.testing.assert_array_equal(np.float32(table["upper"]), means()["upper"].values.ravel())


@pytest.mark.parametrize("times", [DAYS, None])
def test_means_come_back_from_netcdf_with_their_polygons(times, tmp_path):
    write_means(means(times), tmp_path / "m.nc")
    found = xr.load_dataset(tmp_path / "m.nc").rainnet.to_geodataframe()
    pd.testing.assert_frame_equal(found, means_to_geodataframe(means(times)), check_dtype=False)
    assert found.crs == UTM


@pytest.mark.parametrize(
    "times",
    [
        DAYS,
        None,
        DAYS.tz_localize("Europe/Rome"),
        DAYS.to_period(),
        xr.date_range("2001", periods=5, calendar="noleap"),
    ],
)
def test_a_geopackage_of_means_holds_the_polygons_and_the_series(times, tmp_path):
    expected = means(times)
    write_means(expected, tmp_path / "m.gpkg")
    polygons = gpd.read_file(tmp_path / "m.gpkg", layer="catchments")
    assert (list(polygons["catchment"]), polygons.crs) == (NAMES, UTM)
    np.testing.assert_allclose(polygons.centroid.get_coordinates(), XY)
    average = expected["rainfall"] if times is None else expected["rainfall"].mean("time")
    np.testing.assert_allclose(polygons["rainfall"], average, rtol=1e-6)
    series = gpd.read_file(tmp_path / "m.gpkg", layer="series")
    np.testing.assert_array_equal(series["std"], expected["std"].values.ravel())


def test_one_catchment_and_step_that_were_selected_keep_their_labels(tmp_path):
    write_means(means().isel(time=1, catchment=0), tmp_path / "m.csv")
    assert [row[:2] for row in rows(tmp_path / "m.csv")[1:]] == [["2001-01-31", "007"]]


@pytest.mark.parametrize(
    "columns", [{"fid": 1}, {"geom": "x"}, {"ID": 2}, {"when": DAYS[0]}, {"note": None}]
)
def test_a_layer_keeps_columns_that_a_geopackage_has_its_own_use_for(columns, tmp_path):
    write_layers({"gauges": POINTS.to_geodataframe().assign(**columns)}, tmp_path / "n.gpkg")
    found = gpd.read_file(tmp_path / "n.gpkg")
    assert list(found["id"]) == NAMES
    assert found.drop(columns=["id", "geometry"]).to_numpy().tolist() == [[*columns.values()]] * 3


def test_a_geopackage_is_replaced_and_not_added_to(tmp_path):
    for name in ("old", "new"):
        write_layers({name: POINTS.to_geodataframe()}, tmp_path / "n.gpkg")
    assert list(gpd.list_layers(tmp_path / "n.gpkg")["name"]) == ["new"]


def test_points_in_a_csv_get_their_coordinates(tmp_path):
    write_layers({"gauges": POINTS.to_geodataframe()}, tmp_path / "n.csv")
    assert rows(tmp_path / "n.csv")[:2] == [["id", "x", "y"], ["007", "500100", "5000100"]]


def test_a_record_is_written_sorted_and_without_its_gaps(tmp_path):
    rain = record()
    write_record(rain[::-1, ::-1], tmp_path / "r.csv")
    table = pd.read_csv(tmp_path / "r.csv", dtype={"gauge": str}, parse_dates=["time"])
    assert ",".join(table) == "time,gauge,rainfall"
    assert list(table["time"]) == list(DAYS.repeat(3)[1:])
    assert list(table["rainfall"]) == list(rain.values.ravel()[1:])


@pytest.mark.parametrize("name", ["r.csv", "r.nc"])
def test_a_written_record_reads_back_the_same(name, tmp_path):
    write_record(record(), tmp_path / name)
    found = rg.read_rainfall(tmp_path / name).sel(gauge=NAMES)
    np.testing.assert_array_equal(found, record())
    if name == "r.nc":
        np.testing.assert_array_equal(found["x"], XY[:, 0])
        assert found.rio.crs.to_epsg() == 32632


def test_a_geopackage_tells_the_interval_of_each_hour(tmp_path):
    hours = pd.date_range("2001-01-01 06:00", periods=5, freq="h")
    write_means(means(hours), tmp_path / "m.gpkg")
    series = gpd.read_file(tmp_path / "m.gpkg", layer="series")
    assert (series["end"] == series["time"]).all()
    assert (series["end"] - series["start"] == pd.Timedelta(hours=1)).all()


def test_a_geopackage_gives_each_step_with_its_polygon(tmp_path):
    expected = means(DAYS)
    write_means(expected, tmp_path / "m.gpkg")
    steps = gpd.read_file(tmp_path / "m.gpkg", layer="steps").sort_values("time", kind="stable")
    assert steps.crs == UTM
    np.testing.assert_array_equal(steps["rainfall"], expected["rainfall"].values.ravel())
    np.testing.assert_allclose(steps.centroid.get_coordinates(), np.tile(XY, (len(DAYS), 1)))


@pytest.mark.parametrize("zone", [None, "UTC"])
@pytest.mark.parametrize("time", ["1890-01-01 09:00", "1969-12-31 23:59:59.500"])
def test_a_series_keeps_its_times_from_before_1970(time, zone, tmp_path):
    times = pd.DatetimeIndex([time, None], tz=zone)
    write_layers({"series": pd.DataFrame({"time": times})}, tmp_path / "old.gpkg")
    assert list(gpd.read_file(tmp_path / "old.gpkg")["time"]) == list(times)
