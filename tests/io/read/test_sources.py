import gzip
import io
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainnet_geo as rg
from tests.io.read.spelled import spelled

TWO = "A 1990-01-13=1.5 1990-01-14=0.1; B 1990-01-13=2 1990-01-14=4"
DAYS = pd.to_datetime(["1990-01-13", "1990-01-14"])
WIDE = pd.DataFrame({"A": [1.5, 0.1], "B": [2, 4]}, DAYS)
GAUGES = pd.DataFrame({"id": ["A", "B"], "lon": [10, 11], "lat": [45, 46]})


@pytest.fixture
def folder(write):
    write("date,rain\n1990-01-13,1.5\n1990-01-14,0.1\n", "all/daily_A_1990.csv")
    write("Station: B\n\nDatum;Niederschlag\n13.01.1990;2\n", "all/export.txt")
    write("date,rain (cm)\n1990-01-14,0.4\n", "all/later/B.csv")
    write("These are our gauges.", "all/README.txt")
    return write(GAUGES.to_csv(index=False), "all/stations.csv").parent


def test_files_of_single_gauges_are_joined_and_placed_by_the_table_beside_them(folder):
    archive = shutil.make_archive(folder, "zip", folder)
    for source in (folder, archive):
        rain = rg.read_rainfall(source)
        assert (spelled(rain), rain["x"].values.tolist()) == (TWO, [10, 11])
        xr.testing.assert_identical(rain, rg.read_rainfall(source, gauges=GAUGES))


def test_a_file_that_is_passed_over_is_named(folder, write):
    write("Dear all,\nhere is the data\n", "all/letter.txt")
    with pytest.warns(rg.RainnetWarning, match=r"passed over.*letter\.txt"):
        assert spelled(rg.read_rainfall(folder)) == TWO


def test_a_number_in_a_places_name_is_not_a_gauges_id(write):
    gauges, text = GAUGES.assign(id=[1, 2]), "date,rain\n1990-01-13,1\n"
    assert rg.read_rainfall(write(text, "station_2.csv"), gauges=gauges)["x"] == 11
    with pytest.raises(rg.InputError, match="not in the gauge table: Boulder 2"):
        rg.read_rainfall(write(text, "Boulder 2.csv"), gauges=gauges)


def test_files_that_disagree_are_both_named(write):
    paths = [write(f"time,A\n1990-01-13,{n}\n", f"{n}.csv") for n in (1, 2)]
    with pytest.raises(rg.InputError, match=r"1\.csv, line 2.*2\.csv, line 2"):
        rg.read_rainfall(paths)


def test_hourly_and_daily_files_are_not_mixed():
    series = [pd.Series(1.0, pd.date_range("1990", periods=9, freq=f), name=f) for f in ("h", "D")]
    with pytest.raises(rg.InputError, match=r"1 hour.*1 day"):
        rg.read_rainfall(series)


def test_objects_streams_patterns_and_compressed_files_are_read(tmp_path):
    (tmp_path / "rain.csv.gz").write_bytes(gzip.compress(WIDE.to_csv().encode()))
    WIDE.astype("float32").to_parquet(tmp_path / "rain.parquet")
    long = WIDE.rename_axis(index="time", columns="gauge").stack()
    sources = [WIDE, long, long.to_xarray(), [WIDE["A"], WIDE["B"]], io.StringIO(WIDE.to_csv())]
    for source in [*sources, tmp_path / "*.gz", tmp_path / "rain.parquet"]:
        assert spelled(rg.read_rainfall(source)) == TWO


@pytest.mark.parametrize(
    ("source", "message"), [("nowhere.csv", "does not exist"), (3, "int"), ([], "no readings")]
)
def test_what_is_no_source_is_refused(source, message):
    with pytest.raises(rg.InputError, match=message):
        rg.read_rainfall(source)


def test_a_header_that_a_gis_took_for_data_is_the_header():
    layer = pd.DataFrame({"field_1": ["time", "1990-01-13"], "field_2": [7, 1.5]})
    assert spelled(rg.read_rainfall(layer)) == "7 1990-01-13=1.5"


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=frame is not GAUGES)
    return path


def test_a_workbook_gives_its_readings_and_gauges_and_not_its_notes(tmp_path):
    notes = pd.DataFrame({"about": ["Ask us"]})
    path = workbook(tmp_path / "rain.xlsx", notes=notes, gauges=GAUGES, rain=WIDE)
    for options in ({}, {"gauges": path}, {"sheet": 3, "gauges": path}):
        rain = rg.read_rainfall(path, **options)
        assert (spelled(rain), rain["x"].values.tolist()) == (TWO, [10, 11])


def test_a_choice_of_sheets_is_the_users(tmp_path):
    sheets = {name: WIDE[name].to_frame("rain") for name in WIDE}
    path = workbook(tmp_path / "rain.xlsx", **sheets)
    with pytest.raises(rg.InputError, match=r"sheet A, sheet B.*--sheet"):
        rg.read_rainfall(path)
    with pytest.raises(rg.InputError, match="no sheet 'C'"):
        rg.read_rainfall(path, sheet="C")
    assert spelled(rg.read_rainfall(path, sheet="b", gauges=GAUGES)) == TWO.partition("; ")[2]
    assert spelled(rg.read_rainfall(path, sheet="*")) == TWO


def station_series():
    values, places = (
        WIDE.to_numpy(),
        {"lon": ("station", [10.0, 11]), "lat": ("station", [45.0, 46])},
    )
    ids = {"code": ("station", np.array([b"A", b"B"]), {"cf_role": "timeseries_id"})}
    flux = {"standard_name": "precipitation_flux", "units": "kg m-2 s-1"}
    flat, twice = ("obs", values.T.ravel()), ("obs", np.tile(DAYS, 2))
    opensense = {
        "id": ["A", "B"],
        "time": DAYS,
        "longitude": ("id", [10.0, 11]),
        "latitude": ("id", [45.0, 46]),
    }
    packed = xr.Variable(
        ("time", "station"),
        values,
        encoding={"dtype": "int16", "scale_factor": np.float32(0.1), "_FillValue": -1},
    )
    common = places | ids
    return {
        "orthogonal": xr.Dataset(
            {
                "pr": (("station", "time"), values.T / 86_400, flux),
                "tas": (("station", "time"), values.T),
            },
            common | {"time": DAYS},
        ),
        "packed": xr.Dataset({"rain": packed} | common, {"time": DAYS}),
        "opensense": xr.Dataset(
            {
                "rainfall_amount": (("id", "time"), values.T.astype("f4"), {"units": "mm"}),
                "rainfall_rate": (("id", "time"), values.T),
            },
            opensense,
        ),
        "contiguous": xr.Dataset(
            {"rain": flat, "size": ("station", [2, 2], {"sample_dimension": "obs"})},
            common | {"time": twice},
        ),
        "indexed": xr.Dataset(
            {"rain": flat, "which": ("obs", [0, 0, 1, 1], {"instance_dimension": "station"})},
            common | {"time": twice},
        ),
        "incomplete": xr.Dataset(
            {"rain": (("station", "obs"), values.T)},
            common | {"time": (("station", "obs"), np.tile(DAYS, (2, 1)))},
        ),
    }


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("kind", station_series())
def test_netcdf_station_series_are_read_in_each_convention(tmp_path, kind, form):
    station_series()[kind].to_netcdf(tmp_path / "rain.nc", format=form)
    rain = rg.read_rainfall(tmp_path / "rain.nc")
    assert rain.values.tolist() == WIDE.to_numpy().tolist()
    assert (spelled(rain), rain["y"].values.tolist()) == (TWO, [45, 46])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda d: d.drop_vars("pr").assign(tas=d["tas"].assign_attrs(units="K")),
            "not a unit of rainfall",
        ),
        (lambda d: d.assign(other=d["pr"]), "--value-column"),
        (lambda d: d.assign_coords(time=[1, 2]), "not dates"),
        (lambda d: d.expand_dims(x=3), "grid"),
        (lambda d: d.assign(pr=-d["pr"]), "negative"),
    ],
)
def test_arrays_that_are_not_gauges_rainfall_are_refused(tmp_path, change, message):
    change(station_series()["orthogonal"]).to_netcdf(tmp_path / "rain.nc")
    with pytest.raises(rg.InputError, match=message):
        rg.read_rainfall(tmp_path / "rain.nc")
