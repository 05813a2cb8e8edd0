"""Isohyets lie where the rain has their depth."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import rainnet_geo as rg
from tests.estimate.made import network, raster


def storm(x, y):
    return 95 * np.exp(-((x - 4e4) ** 2 + (y - 5.5e4) ** 2) / 2e4**2)


def off_level(lines, truth):
    xy, line = shapely.get_coordinates(lines.geometry, return_index=True)
    return abs(truth(*xy.T) - lines["rainfall"].to_numpy()[line]).max()


def test_a_round_storm_has_smooth_rings_at_round_depths():
    lines = rg.isohyets(raster(storm, cell=5000))
    assert lines["rainfall"].tolist() == list(range(10, 100, 10))
    assert lines.is_ring.all()
    assert lines["time"].isna().all()
    assert off_level(lines[:-1], storm) < 1.5
    along = np.diff(shapely.get_coordinates(lines.geometry[4]), axis=0)
    assert abs(np.diff(np.unwrap(np.arctan2(*along.T)))).max() < np.radians(8)


@pytest.mark.parametrize("cell", [125, 4000])
def test_lines_stop_at_a_mask_whichever_way_the_rows_run(cell):
    def slope(x, y):
        return (x + 2 * y) / 1e5

    field = raster(slope, cell)
    lines = rg.isohyets(field.where(abs(field["x"] - 5e4) > 1e4).sortby("y"), interval=0.3)
    assert {0.3, 0.9, 2.7} <= set(lines["rainfall"])
    assert not lines.intersects(shapely.box(4.01e4, 0, 5.99e4, 1e5)).any()
    assert off_level(lines, slope) < 0.2 * cell / 1e5


def test_a_cliff_gives_no_ripples_and_a_speck_no_ring_unless_it_is_the_peak():
    field = raster(lambda x, y: np.where(x > 5e4, 20, 0), cell=5000)
    field[3, 3], field[10, 15] = 1.05, 20.5
    lines = rg.isohyets(field, levels=[20.4, 1, 19.9])
    assert lines["rainfall"].tolist() == [1, 19.9, 20.4]
    assert lines.is_ring.tolist() == [False, False, True]


@pytest.mark.parametrize("total", [None, "all"])
def test_the_command_draws_from_each_format_what_the_field_gives(rainnet, tmp_path, total):
    field = rg.interpolate(network(steps=3), method="idw", resolution=5000, total=total)
    expected = rg.isohyets(field, levels=[2, 5])
    days = pd.date_range("2001-01-01", periods=1 if total else 3)
    assert expected["time"].unique().tolist() == days.tolist()
    for name, write in (("a.tif", field.rainnet.to_geotiff), ("a.nc", field.rainnet.to_netcdf)):
        write(tmp_path / name)
        rainnet("isohyets", tmp_path / name, "--levels", "2,5", "-o", tmp_path / "lines.gpkg")
        found = gpd.read_file(tmp_path / "lines.gpkg")
        assert found[["rainfall", "time"]].values.tolist() == expected.values[:, :2].tolist()
        assert shapely.equals_exact(found.geometry.values, expected.geometry.values, 0.1).all()


@pytest.mark.parametrize("depth", [0, 7.5, np.nan])
def test_even_rain_has_no_isohyets(depth):
    with pytest.warns(rg.RainnetWarning, match="no isohyets"):
        assert list(rg.isohyets(raster(lambda x, y: depth))) == ["rainfall", "time", "geometry"]


def test_members_are_not_taken_for_times():
    lines = rg.isohyets(raster(storm).expand_dims(member=[3, 4]), levels=[50])
    assert lines["member"].tolist() == [3, 4]
    assert lines["time"].isna().all()


def test_another_unit_is_named():
    with pytest.warns(rg.RainnetWarning, match="unit 'in'"):
        rg.isohyets(raster(storm).assign_attrs(units="in"))


@pytest.mark.parametrize(
    ("field", "options", "message"),
    [
        (raster(storm), {"interval": 5, "levels": [5]}, "not both"),
        (raster(storm), {"interval": 0}, "mm above 0"),
        (raster(storm), {"interval": 0.01}, "over 500 levels"),
        (raster(storm), {"levels": "10,heavy"}, "such as 10,25,50"),
        (raster(storm), {"levels": [-5]}, "such as 10,25,50"),
        (raster(storm).expand_dims(member=2, time=2), {}, "until only time is left"),
        (xr.DataArray([1.0, 2.0], dims="point"), {}, "not those of a grid"),
    ],
)
def test_what_cannot_be_contoured_is_refused(field, options, message):
    with pytest.raises(rg.InputError, match=message):
        rg.isohyets(field, **options)
