"""NetCDF files as CDO, NCO and the NetCDF library see them."""

import json

import netCDF4
import numpy as np
import pandas as pd
import pytest

from tests.io.write.written import DAYS, NAMES, POINTS, field, load, means, record, storms

RESULTS = {
    "grid": field,
    "points": lambda times: field(times, POINTS),
    "means": means,
    "record": lambda times: record(times).to_dataset(),
    "record without places": lambda times: record(times).reset_coords(drop=True).to_dataset(),
}
TIMES = {
    "days": lambda make: make(DAYS),
    "one step": lambda make: make(DAYS).isel(time=1),
    "events": lambda make: storms(make(DAYS)),
    "no date": lambda make: make(None),
}


@pytest.fixture(params=[(a, b) for a in RESULTS for b in TIMES], ids=", ".join)
def written(request, tmp_path):
    """A result, and its file."""
    kind, times = request.param
    result = TIMES[times](RESULTS[kind])
    given = result["rainfall"] if kind.startswith("record") else result
    return result, given.rainnet.to_netcdf(tmp_path / "rain.nc")[0]


def stamps(result):
    return list(pd.DatetimeIndex(np.atleast_1d(result["time"]))) if "time" in result.coords else []


def test_cdo_finds_the_rainfall_and_the_times(written, program):
    result, path = written
    values = program("cdo", "-s", "outputf,%.9g,1", "-selname,rainfall", path).split()
    np.testing.assert_allclose(np.float64(values), result["rainfall"].values.ravel(), rtol=1e-6)
    times = program("cdo", "-s", "showtimestamp", path).split()
    assert list(pd.to_datetime(times)) == stamps(result)


def test_nco_finds_the_rainfall_and_the_times(written, program, tmp_path):
    result, path = written
    shown = program("ncks", "--trd", "-H", "-C", "-s", "%.9g ", "-v", "rainfall", path)
    values = np.float64(shown.replace("_", "nan").split())
    np.testing.assert_allclose(values, result["rainfall"].values.ravel(), rtol=1e-6)
    program("ncks", "-v", "rainfall", path, tmp_path / "copy.nc")
    assert stamps(load(tmp_path / "copy.nc")) == stamps(result)


@pytest.mark.parametrize("kind", ["grid", "means"])
def test_cdo_sums_the_steps_over_their_whole_interval(kind, program, tmp_path):
    result = RESULTS[kind](DAYS).fillna(0)
    result.rainnet.to_netcdf(tmp_path / "rain.nc")
    program("cdo", "-s", "timsum", tmp_path / "rain.nc", tmp_path / "sum.nc")
    total = load(tmp_path / "sum.nc")
    np.testing.assert_allclose(total["rainfall"][0], result["rainfall"].sum("time"), rtol=1e-6)
    assert list(total["time_bnds"].values[0]) == [DAYS[0], pd.Timestamp("2001-02-04")]


def test_nco_joins_files_and_edits_them_in_place(program, tmp_path):
    first, second, both = (tmp_path / f"{name}.nc" for name in ("first", "second", "both"))
    means().head(time=2).rainnet.to_netcdf(first)
    means().tail(time=3).rainnet.to_netcdf(second)
    program("ncatted", "-a", "institution,global,c,c,Water board", first)
    program("ncrcat", first, second, both)
    joined = load(both)
    np.testing.assert_array_equal(joined["rainfall"], means()["rainfall"])
    np.testing.assert_array_equal(joined["time_bnds"][:, 0], DAYS)
    assert (list(joined["catchment"].values), joined.institution) == (NAMES, "Water board")


def test_gdal_opens_a_grid_of_totals_as_one_raster_and_lists_rainfall_first(program, tmp_path):
    (path,) = storms(field(variables=["rainfall"])).rainnet.to_netcdf(tmp_path / "rain.nc")
    info = json.loads(program("gdalinfo", "-json", path))
    assert (info["size"], len(info["bands"])) == ([6, 4], 2)
    assert info["metadata"]["SUBDATASETS"]["SUBDATASET_1_NAME"].endswith(":rainfall")


def test_attributes_and_coordinates_of_every_kind_come_back(tmp_path):
    attrs = {"empty": "", "place": "Île-de-France", "long": "x" * 70_000, "levels": [0.5, 0.9]}
    own = {"since": ("point", DAYS[:3]), "open": ("point", [True, False, True]), "owner": "SMHI"}
    expected = field(target=POINTS).assign_coords(own).assign_attrs(attrs)
    (path,) = expected.rainnet.to_netcdf(tmp_path / "rain.nc")
    found = load(path)
    assert list(found) == list(expected)
    for name in own:
        np.testing.assert_array_equal(found[name], expected[name], strict=name == "open")
    for name, value in attrs.items():
        np.testing.assert_array_equal(found.attrs[name], value)
    assert found["rainfall"].sel(point=NAMES[2]).equals(found["rainfall"].isel(point=2))
    with netCDF4.Dataset(path) as file:
        assert (file.data_model, file["rainfall"].filters()["zlib"]) == ("NETCDF4", True)
