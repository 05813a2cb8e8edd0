"""Grids as their agencies publish them, and the maps that this product writes."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainnet_geo as rg
from rainnet_geo.data.crs import crs_of
from tests.io.read.grids.made import radar, spans


@pytest.mark.parametrize(
    ("name", "first", "mean"),
    [
        ("PrecipRate_*", "2019-06-09 23:58/2019-06-10 00:00", 0.1352 / 30),
        ("T_PAAH21_*", "2018-08-24 17:50/2018-08-24 18:05", 0.0363),
        ("raa01-rw_*", "2014-08-10 19:50/2014-08-10 20:50", 0.6692),
        ("hoss_bounds_*", "2020-01-18 19:00/2020-01-18 19:30", 0.6645),
        ("prcp.tif", "2016-01-01 00:00/2016-02-01 00:00", 111.48),
    ],
)
def test_a_published_grid_has_its_known_interval_and_mean(networks, name, first, mean):
    grid = rg.read_grid(networks / "grid_files" / name)
    assert spans(grid)[0] == first
    assert np.nanmean(grid[0].values, dtype=float) == pytest.approx(mean, rel=5e-4)


def test_chirps_is_dated_by_its_name_and_needs_its_unit(networks):
    path = networks / "grid_files" / "chirps-v2.0.2010.01.tif"
    with pytest.raises(rg.InputError, match="units=, --background-units"):
        rg.read_grid(path)
    grid = rg.read_grid(path, units="mm")
    assert spans(grid) == ["2010-01-01 00:00/2010-02-01 00:00"]
    assert float(grid.mean()) == pytest.approx(25.0, abs=0.05)


def test_imergs_wettest_cell_stays_in_its_place(networks):
    grid = rg.read_grid(networks / "grid_files" / "hoss_bounds_*")[0]
    wettest = grid[grid.argmax(...)]
    assert (float(wettest.x), float(wettest.y)) == pytest.approx((69.65, -11.55), abs=1e-4)


@pytest.mark.parametrize(
    "path",
    [
        "emilia_radar/radar.nc",
        "gothenburg_radar/grid.nc",
        "germany_radar/grid.nc",
        "cuenca/grid.nc",
        "cuenca/grid_chirps.nc",
    ],
)
def test_a_networks_grid_has_its_files_values_at_its_gauges_times(networks, path):
    grid = rg.read_grid(networks / path)
    with xr.open_dataset(networks / path) as file:
        (stored,) = (array for array in file.values() if array.ndim == 3)
        np.testing.assert_allclose(grid, stored.sortby(stored.dims[1], ascending=False), rtol=1e-6)
    rain = pd.read_csv((networks / path).parent / "rain.csv", index_col=0, parse_dates=True)
    assert rain.index.isin(grid.time.values).all()


@pytest.fixture(scope="module")
def spring():
    return rg.sample().rain.sel(time=slice("1995-03", "1995-06")).dropna("gauge")


@pytest.mark.parametrize("suffix", [".nc", ".zarr", ".tif"])
def test_our_own_maps_read_back(spring, suffix, tmp_path):
    variogram = rg.Variogram("exponential", sill=900, range=100_000)
    field = rg.interpolate(spring, method="kriging", variogram=variogram, resolution=50_000)
    path = tmp_path / f"map{suffix}"
    write = {".nc": "to_netcdf", ".zarr": "to_zarr", ".tif": "to_geotiff"}[suffix]
    getattr(field.rainnet, write)(path)
    for grid in (rg.read_grid(path), rg.read_grid(field)):
        np.testing.assert_array_equal(grid, field.rainfall)
        np.testing.assert_allclose([*grid.x, *grid.y], [*field.x, *field.y])
        assert crs_of(grid).equals(crs_of(field), ignore_axis_order=True)
        assert spans(grid)[-1] == "1995-06-01 00:00/1995-07-01 00:00"


@pytest.mark.parametrize("name", ["total.nc", "total.tif"])
@pytest.mark.parametrize("total", ["all", "mar-jun"])
def test_our_own_total_keeps_its_period(spring, name, total, tmp_path):
    field = rg.interpolate(spring, method="idw", resolution=50_000, total=total)
    (field.rainnet.to_netcdf if name == "total.nc" else field.rainnet.to_geotiff)(tmp_path / name)
    assert spans(rg.read_grid(tmp_path / name)) == ["1995-03-01 00:00/1995-07-01 00:00"]


def test_our_own_maps_keep_intervals_that_their_times_do_not_tell(tmp_path):
    grid = rg.read_grid(radar(), label="start")
    grid.to_dataset().rainnet.to_geotiff(tmp_path / "a.tif")
    grid.to_dataset().rainnet.to_netcdf(tmp_path / "a.nc")
    grid.to_netcdf(tmp_path / "by_xarray.nc")
    for name in ("a.tif", "a.nc", "by_xarray.nc"):
        assert spans(rg.read_grid(tmp_path / name))[0] == "2020-06-01 01:00/2020-06-01 02:00"
    with xr.open_dataset(tmp_path / "a.nc") as file, pytest.warns(rg.RainnetWarning, match="lost"):
        rg.read_grid(file.rainfall)
