import pickle
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pytest
import xarray as xr
from xarray.backends.file_manager import FILE_CACHE

import rainnet_geo as rg
from rainnet_geo.io.read.grids.lazy import lazily
from tests.io.read.grids.made import geotiff, radar, showers


@pytest.mark.parametrize(
    ("units", "mm"),
    [
        ("kg m**-2", 1),
        ("m of water equivalent", 1000),
        ("inches", 25.4),
        ("0.1 mm", 0.1),
        ("mm h-1", 3),
        ("mm/day", 1 / 8),
        ("kg m-2 s-1", 10_800),
        ("kg/m2/s", 10_800),
        ("m s-1", 1.08e7),
    ],
)
def test_a_unit_becomes_mm_in_a_step_of_three_hours(units, mm):
    grid = rg.read_grid(radar(freq="3h", units=units))
    np.testing.assert_allclose(grid, radar().values * mm, rtol=1e-6)
    assert (grid.name, grid.units, grid.dtype) == ("rainfall", "mm", np.float32)
    xr.testing.assert_identical(rg.read_grid(grid), grid)


@pytest.mark.parametrize("stated", [None, "K", "1"])
def test_a_unit_is_never_guessed(stated):
    with pytest.raises(rg.InputError, match="units=, --background-units"):
        rg.read_grid(radar(units=stated))
    np.testing.assert_allclose(rg.read_grid(radar(units=stated), units="cm"), radar() * 10)


def test_a_unit_against_the_files_own_is_used_aloud():
    with pytest.warns(rg.RainnetWarning, match="says that it is in mm, but was read in mm/h"):
        grid = rg.read_grid(radar(freq="30min"), units="mm/h")
    np.testing.assert_allclose(grid, radar().values / 2)


def test_files_in_different_units_each_keep_their_own():
    grid = rg.read_grid([radar()[:2], radar(units="cm")[2:]])
    np.testing.assert_allclose(grid, radar() * np.c_[[1, 1, 10, 10]][..., None])


def test_reflectivity_is_refused_even_as_a_pattern():
    with pytest.raises(rg.InputError, match="reflectivity"):
        rg.read_grid(radar(1, units="dBZ"), times="none")
    with pytest.raises(rg.InputError, match="Reflectivity must be converted"):
        rg.read_grid(radar(units=None), units="dBZ")


def test_codes_are_missing_and_a_rounded_zero_is_dry():
    given = radar()
    given[0, :2] = [[-1, -999, 9999, 9.97e36, np.inf], [-1e-7, 0, 0.1, np.nan, 400]]
    before = given.copy()
    expected = np.float32([[np.nan] * 5, [0, 0, 0.1, np.nan, 400]])
    np.testing.assert_array_equal(rg.read_grid(given)[0, :2], expected)
    xr.testing.assert_identical(given, before)


def test_values_beyond_the_valid_range_are_missing():
    with pytest.warns(rg.RainnetWarning, match="valid range"):
        grid = rg.read_grid(radar().assign_attrs(valid_max=3.05))
    np.testing.assert_array_equal(grid, radar().where(radar() < 3.05))


@pytest.mark.parametrize("reset", [24, 72])
@pytest.mark.parametrize("chunked", [False, True])
def test_running_totals_are_not_taken_as_amounts_silently(reset, chunked):
    rain = radar(72).rename("tp")
    totals = rain.copy(data=rain.values.reshape(-1, reset, 3, 5).cumsum(1).reshape(rain.shape))
    with pytest.warns(rg.RainnetWarning, match="running totals"):
        rg.read_grid(totals.chunk() if chunked else totals)
    np.testing.assert_array_equal(rg.read_grid(rain), rain)


class Counted:
    def __init__(self, values):
        self.values, self.cells = values, 0

    def __call__(self, steps, rows, columns):
        window = self.values[steps, rows, columns]
        self.cells += window.size
        return window


def test_a_large_grid_is_read_only_as_far_as_it_is_indexed(as_if_large):
    given = radar(50, "30min", units="mm/h")[:, ::-1]
    file = Counted(given.values)
    unread = lazily(file, given.shape)
    unread.dims, unread.attrs = given.dims, given.attrs
    grid = rg.read_grid(rg.read_grid(xr.Dataset({"precip": unread}, given.coords)))
    assert (file.cells, grid.chunks) == (0, None)
    window = grid.isel(time=slice(10, 14), y=slice(0, 2), x=slice(1, 4)).values
    np.testing.assert_allclose(window, radar(50)[10:14, :2, 1:4] / 2)
    assert file.cells == window.size


@pytest.mark.parametrize(
    "key",
    [
        (2, 1, 0),
        (-1,),
        ([5, 0, 0, 3], slice(None, None, -1), [4, 1]),
        (slice(1, None, 2), 0),
        (slice(0, 0),),
        (slice(None), xr.Variable("gauge", [0, 2, 2]), xr.Variable("gauge", [4, 0, 1])),
    ],
)
def test_any_index_of_an_unread_grid_gives_what_it_would_in_memory(key, as_if_large):
    given = radar(6)
    grid = rg.read_grid([given[3:, ::-1], given[:3, ::-1]])
    np.testing.assert_array_equal(grid[key].values, given[key].values)


@pytest.mark.parametrize("suffix", [".nc", ".zarr", ".tif"])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_an_unread_grid_pickles_small_and_serves_threads(suffix, as_if_large, tmp_path):
    given = radar(8).interp(lat=np.linspace(46.25, 46.05, 90), lon=np.linspace(11.05, 11.4, 90))
    given = given.copy(data=showers(*given.shape))
    for half in (given[:4], given[4:]):
        path = tmp_path / f"{half.time.values[0].astype(int)}{suffix}"
        if suffix == ".tif":
            geotiff(path, half.values, np.datetime_as_string(half.time, "s"))
        else:
            half.to_netcdf(path) if suffix == ".nc" else half.to_zarr(path)
    pickled = pickle.dumps(rg.read_grid(tmp_path))
    assert len(pickled) < given.nbytes / 5
    grid = pickle.loads(pickled)
    with ThreadPoolExecutor(4) as pool:
        steps = list(pool.map(lambda step: grid[step % 8].values, range(32)))
    np.testing.assert_array_equal(steps, np.tile(given, (4, 1, 1)))


def test_reading_many_files_leaves_few_of_them_open(as_if_large, tmp_path):
    """Each open file holds on to what was read from it."""
    whole, before = radar(12), set(FILE_CACHE)
    for step in range(12):
        whole[[step]].to_netcdf(tmp_path / f"{step}.nc")
    grid = rg.read_grid(tmp_path)
    with ThreadPoolExecutor(4) as pool:
        steps = list(pool.map(lambda step: grid[step].values, range(12)))
    np.testing.assert_allclose(steps, whole)
    assert len(set(FILE_CACHE) - before) <= 2


def test_a_grid_that_dask_holds_stays_with_dask_and_uncomputed():
    def refuse(*_, **__):
        raise AssertionError("computed")

    given = radar(6, "30min", units="cm")[::-1, ::-1]
    with dask.config.set(scheduler=refuse):
        grid = rg.read_grid(given.chunk(time=2))
    assert grid.chunks
    xr.testing.assert_identical(grid.compute(), rg.read_grid(given))
