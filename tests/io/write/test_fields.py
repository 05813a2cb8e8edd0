import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

from rainnet_geo import InputError, OutputError, RainnetWarning
from rainnet_geo.data.crs import LOCAL, WGS84, crs_of
from rainnet_geo.data.grid import Grid
from rainnet_geo.io.read.rasters import read_template
from rainnet_geo.io.write import geotiff
from rainnet_geo.io.write.fields import check_field_output, write_field
from rainnet_geo.io.write.zarr import create_zarr, write_zarr_block
from tests.io.write.written import DAYS, GRID, NAMES, POINTS, UTM, axis, field, in_blocks, load

GRIDS = {
    "utm": GRID,
    "degrees": Grid(9, 45, 0.25, 0.125, 4, 6, WGS84),
    "feet": replace(GRID, crs=pyproj.CRS(2232)),
    "unknown to CF": replace(GRID, west=100_000, north=400_000, crs=pyproj.CRS(28992)),
    "polar": replace(GRID, north=500_000, crs=pyproj.CRS(3031)),
}


def bands(path):
    with rasterio.open(path) as file:
        return file.read()


def assert_same_values(found, expected):
    for name in [*expected, *expected.dims]:
        np.testing.assert_array_equal(found[name], expected[name])


def test_a_geotiff_has_a_band_per_step_and_a_sibling_per_variable(tmp_path):
    expected = field()
    paths = write_field(in_blocks(expected), tmp_path / "rain.tif", axis=axis())
    assert [path.name for path in paths] == ["rain.tif", "rain_std.tif", "rain_probability.tif"]
    assert sorted(tmp_path.iterdir()) == sorted(paths)
    for path, name in zip(paths, expected, strict=True):
        with rasterio.open(path) as file:
            np.testing.assert_array_equal(file.read(), expected[name])
            assert file.descriptions == tuple(DAYS.strftime("%Y-%m-%d"))
            assert file.bounds == (500_000, 5_000_000, 506_000, 5_004_000)
            assert (file.crs.to_epsg(), file.dtypes[0]) == (32632, "float32")
            assert np.isnan(file.nodata)
            assert file.compression.name == "deflate"  # ArcGIS and older GDAL lack ZSTD


@pytest.mark.parametrize(("largest", "mark"), [(10**9, b"II*\0"), (0, b"II+\0")])
@pytest.mark.parametrize(("shape", "steps"), [((1, 1), 1), ((4, 6), 2), ((301, 257), 3)])
def test_gdal_finds_every_strip_of_a_tiff_or_bigtiff(
    shape, steps, largest, mark, tmp_path, monkeypatch
):
    monkeypatch.setattr(geotiff, "_CLASSIC_TIFF_BYTES", largest)
    expected = field(DAYS[:steps], replace(GRID, rows=shape[0], columns=shape[1])).fillna(7)
    write_field(in_blocks(expected), tmp_path / "rain.tif", axis=axis(DAYS[:steps]))
    assert (tmp_path / "rain.tif").read_bytes().startswith(mark)
    np.testing.assert_array_equal(bands(tmp_path / "rain_std.tif"), expected["std"])


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize(
    ("shape", "steps", "block"),
    [((4, 6), 5, 2), ((100, 101), 23, 23), ((100, 101), 23, 8), ((301, 257), 3, 2), ((1, 1), 1, 1)],
)
def test_blocks_of_any_size_come_back_as_the_whole_field(suffix, shape, steps, block, tmp_path):
    times = pd.date_range("2020-06-01 05:00", periods=steps, freq="15min")
    expected = field(times, replace(GRID, rows=shape[0], columns=shape[1]))
    (path,) = write_field(in_blocks(expected, block), tmp_path / f"rain{suffix}", axis=axis(times))
    found = load(path)
    assert_same_values(found, expected)
    assert crs_of(found) == UTM
    assert (found["rainfall"].dtype, found["rainfall"].units) == (np.float32, "mm")


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize("times", [DAYS, None])
def test_points_keep_their_ids_as_text(suffix, times, tmp_path):
    expected = field(times, POINTS)
    (path,) = write_field([expected], tmp_path / f"rain{suffix}", axis=axis(times))
    assert_same_values(load(path), expected)


def test_points_go_to_a_long_table(tmp_path):
    expected = field(target=POINTS, variables=("probability", "upper", "lower", "std", "rainfall"))
    write_field(in_blocks(expected), tmp_path / "rain.csv", axis=axis())
    table = pd.read_csv(tmp_path / "rain.csv", dtype={"id": str}, parse_dates=["time"])
    assert ",".join(table) == "time,id,rainfall,std,lower,upper,probability"
    assert list(table["id"][:3]) == [NAMES[0], f"'{NAMES[1]}", NAMES[2]]
    assert list(table["time"]) == list(DAYS.repeat(3))
    np.testing.assert_array_equal(np.float32(table["std"]), expected["std"].values.ravel())


def test_a_grid_goes_to_a_table_of_its_cells(tmp_path):
    write_field(in_blocks(field()), tmp_path / "rain.csv", axis=axis())
    table = pd.read_csv(tmp_path / "rain.csv", parse_dates=["time"], index_col=["time", "y", "x"])
    assert_same_values(table.astype("f4").to_xarray().sortby("y", ascending=False), field())


@pytest.mark.parametrize("suffix", [".tif", ".nc", ".zarr"])
@pytest.mark.parametrize("grid", [*GRIDS.values(), replace(GRID, crs=LOCAL, rows=1)])
def test_a_written_field_is_a_template_for_its_own_grid(suffix, grid, tmp_path):
    path = write_field([field(None, grid)], tmp_path / f"rain{suffix}", axis=axis(None))[0]
    assert read_template(path) == grid


@pytest.mark.parametrize(
    "change",
    [
        lambda rain: rain.sortby("y"),
        lambda rain: rain.sortby("x", ascending=False),
        lambda rain: rain.transpose("x", "time", "y"),
        lambda rain: rain.chunk(time=2, x=3),
        lambda rain: rain.astype(float),
    ],
)
def test_a_geotiff_is_north_up_however_the_field_is_arranged(change, tmp_path):
    write_field([change(field())], tmp_path / "rain.tif", axis=axis())
    np.testing.assert_array_equal(bands(tmp_path / "rain.tif"), field()["rainfall"])
    assert read_template(tmp_path / "rain.tif") == GRID


def test_a_step_that_was_selected_keeps_its_time_and_a_cut_its_place(tmp_path):
    field().isel(time=2, x=slice(2, 4)).rainnet.to_geotiff(tmp_path / "rain.tif")
    with rasterio.open(tmp_path / "rain.tif") as file:
        assert (file.descriptions, file.bounds.left) == (("2001-02-01",), 502_000)


@pytest.mark.parametrize(
    ("times", "first"),
    [
        (pd.date_range("2020-06-01", periods=2, freq="h"), "2020-06-01T00:00:00"),
        (pd.date_range("2020-06-01", periods=2, tz="Etc/GMT-2"), "2020-06-01T00:00:00+02:00"),
        (pd.date_range("1880-01-01", periods=2, freq="MS"), "1880-01-01"),
        (xr.date_range("2001-02-29", periods=2, calendar="360_day"), "2001-02-29T00:00:00"),
        (pd.Index([1990, 1991]), "1990"),
    ],
)
def test_times_of_every_kind_are_kept(times, first, tmp_path):
    for name in ("rain.tif", "rain.nc"):
        write_field([field(times)], tmp_path / name, axis=axis(times))
    with rasterio.open(tmp_path / "rain.tif") as file:
        assert file.descriptions[0] == first
    in_utc = times.tz_convert(None) if getattr(times, "tz", None) else times
    assert list(load(tmp_path / "rain.nc").get_index("time")) == list(in_utc)


def test_zarr_blocks_may_be_written_in_any_order_and_twice(tmp_path):
    blocks = list(in_blocks(field()))
    create_zarr(tmp_path / "rain.zarr", blocks[0], axis(), 2)
    for number in (2, 0, 1, 0):
        write_zarr_block(tmp_path / "rain.zarr", blocks[number], 2 * number)
    assert_same_values(load(tmp_path / "rain.zarr"), field())


@pytest.mark.parametrize("suffix", [".tif", ".nc", ".zarr"])
def test_only_one_block_is_held_at_a_time(suffix, tmp_path):
    times, grid = pd.date_range("2001", periods=200), replace(GRID, rows=200, columns=200)
    write_field([field()], tmp_path / f"first{suffix}", axis=axis())  # loads the libraries
    blocks = (field(times[at : at + 10], grid, ["rainfall"]) for at in range(0, 200, 10))
    tracemalloc.start()
    write_field(blocks, tmp_path / f"rain{suffix}", axis=axis(times))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * len(grid) * len(times) / 3


@pytest.mark.parametrize(
    ("name", "steps", "on_grid", "cause"),
    [
        ("rain.tif", 65_536, True, r"limit is 65,535.*\.nc"),
        ("rain.tif", 1, False, "not points"),
        ("rain.png", 1, True, "End it with"),
    ],
)
def test_an_output_that_cannot_hold_the_field_is_refused_first(
    name, steps, on_grid, cause, tmp_path
):
    with pytest.raises(OutputError, match=cause):
        check_field_output(tmp_path / name, steps=steps, on_grid=on_grid)


@pytest.mark.parametrize("suffix", [".tif", ".nc", ".zarr", ".csv"])
@pytest.mark.parametrize("steps", [0, 4])
def test_a_field_with_steps_missing_is_not_written(suffix, steps, tmp_path):
    with pytest.raises(InputError, match=f"{steps} steps for 5 times"):
        write_field(in_blocks(field().head(time=steps)), tmp_path / f"rain{suffix}", axis=axis())
    assert not list(tmp_path.iterdir())


def test_a_sibling_from_an_earlier_run_is_pointed_out(tmp_path):
    write_field([field()], tmp_path / "rain.tif", axis=axis())
    with pytest.warns(RainnetWarning, match=r"earlier run.*rain_std\.tif"):
        write_field([field(variables=["rainfall"])], tmp_path / "rain.tif", axis=axis())


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("suffix", [".tif", ".nc"])
def test_gdalinfo_shows_the_crs_extent_nodata_and_times(name, suffix, program, tmp_path):
    grid, path = GRIDS[name], tmp_path / f"rain{suffix}"
    expected = field(target=grid, variables=["rainfall"])
    write_field([expected], path, axis=axis())
    info = json.loads(program("gdalinfo", "-json", "-mm", path))
    assert pyproj.CRS(info["coordinateSystem"]["wkt"]).to_epsg() == grid.crs.to_epsg()
    assert info["geoTransform"] == pytest.approx(grid.affine.to_gdal())
    last = info["bands"][4]
    assert str(last["noDataValue"]).lower() == "nan"
    assert last["computedMax"] == pytest.approx(float(expected["rainfall"][4].max()), abs=1e-3)
    if suffix == ".tif":
        assert last["description"] == "2001-02-03"
    else:
        assert info["metadata"][""]["time#units"] == "days since 2001-01-30 00:00:00"
        assert last["metadata"][""]["NETCDF_DIM_time"] == "4"
