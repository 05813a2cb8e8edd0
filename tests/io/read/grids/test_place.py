import numpy as np
import pyproj
import pytest
import xarray as xr
from affine import Affine

import rainnet_geo as rg
from rainnet_geo.data.crs import crs_of
from rainnet_geo.data.dem import through
from rainnet_geo.io.read.grids import place
from tests.io.read.grids.made import geotiff, radar, showers

CRS = "crs=, --background-crs"


def planar(unit="m"):
    size = 1 if unit == "km" else 1000
    axes = {"y": np.arange(5202, 5199, -1) * size, "x": np.arange(600, 605) * size}
    coords = {name: (name, values, {"units": unit}) for name, values in axes.items()}
    return radar().rename(lat="y", lon="x").assign_coords(coords)


def test_any_order_of_axes_becomes_north_up():
    grid = rg.read_grid(radar()[:, ::-1, ::-1].transpose("lon", "time", "lat").expand_dims("z"))
    assert grid.dims == ("time", "y", "x")
    np.testing.assert_array_equal(grid, radar())
    np.testing.assert_allclose([*grid.y, *grid.x], [*radar().lat, *radar().lon])
    assert grid.rio.crs == "EPSG:4326"


@pytest.mark.parametrize("unit", ["m", "km"])
def test_a_crs_is_never_guessed(unit):
    with pytest.raises(rg.CRSError, match=CRS):
        rg.read_grid(planar(unit))
    for grid in (
        rg.read_grid(planar(unit), crs=32632),
        rg.read_grid(planar(unit).rio.write_crs(32632)),
        rg.read_grid(planar(unit).to_dataset().assign_attrs(proj_string="+proj=utm +zone=32")),
    ):
        assert (grid.x[0], grid.y[0]) == (600_000, 5_202_000)


def test_a_crs_that_does_not_fit_is_refused_and_one_against_the_files_used_aloud():
    with pytest.raises(rg.CRSError, match=CRS):
        rg.read_grid(planar(), crs=4326)
    with pytest.warns(rg.RainnetWarning, match="EPSG:32632, but was read in EPSG:32633"):
        assert rg.read_grid(planar().rio.write_crs(32632), crs=32633).rio.crs == "EPSG:32633"


@pytest.mark.parametrize(
    ("given", "expected", "columns"),
    [
        ([280, 281, 282, 283, 284], [-80, -79, -78, -77, -76], [0, 1, 2, 3, 4]),
        ([358, 359, 0, 1, 2], [-2, -1, 0, 1, 2], [0, 1, 2, 3, 4]),
        ([0, 72, 144, 216, 288], [-144, -72, 0, 72, 144], [3, 4, 0, 1, 2]),
        ([178, 179, 180, -179, -178], [178, 179, 180, 181, 182], [0, 1, 2, 3, 4]),
    ],
)
def test_longitudes_run_from_the_west(given, expected, columns):
    grid = rg.read_grid(radar().assign_coords(lon=given))
    np.testing.assert_allclose(grid.x, expected, atol=1e-9)
    np.testing.assert_array_equal(grid, radar()[..., columns])


def test_a_rotated_pole_keeps_its_own_cells():
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 40.0,
        "grid_north_pole_longitude": -170.0,
    }
    given = radar().rename(lat="rlat", lon="rlon").assign_attrs(grid_mapping="pole")
    given = given.assign_coords(rlat=[1, 0, -1], rlon=[-2, -1, 0, 1, 2])
    grid = rg.read_grid(given.to_dataset().assign(pole=((), 0, pole)))
    np.testing.assert_array_equal(grid, given)
    centre = pyproj.Transformer.from_crs(crs_of(grid), 4326, always_xy=True).transform(0, 0)
    assert centre == pytest.approx((10, 50))


def nearest_values(values, x, y, grid, shrink=1.0):
    """The value and the distance of the nearest of the cells at x and y, by trying them all."""
    across, down = grid.x.values[:, None] - x.ravel(), grid.y.values[:, None, None] - y.ravel()
    distances = np.hypot(across * shrink, down)
    return values.reshape(len(values), -1)[:, distances.argmin(-1)], distances.min(-1)


@pytest.mark.parametrize("chunked", [False, True])
def test_cells_with_their_own_longitudes_go_to_the_nearest(chunked, as_if_large):
    rows, columns = np.indices((12, 15)) * 2000.0
    lambert = pyproj.Proj("+proj=lcc +lat_1=40 +lat_2=50 +lat_0=45 +lon_0=-100")
    lon, lat = lambert(columns + 2e6, rows, inverse=True)
    plane = ("south_north", "west_east")
    coords = {"time": radar().time, "XLONG": (plane, lon + 360), "XLAT": (plane, lat)}
    given = xr.DataArray(showers(4, 12, 15), coords, ("time", *plane), attrs={"units": "mm"})
    grid = rg.read_grid(given.chunk(time=2, west_east=5) if chunked else given)
    assert bool(grid.chunks) == chunked
    expected, degrees = nearest_values(
        given.values, lon, lat, grid, np.cos(np.radians(np.median(lat)))
    )
    inside, outside = degrees < 1300 / 111e3, degrees > 1500 / 111e3
    assert inside.sum() > 170
    assert outside.any()
    np.testing.assert_array_equal(grid.values[:, inside], expected[:, inside])
    assert np.isnan(grid.values[:, outside]).all()
    np.testing.assert_array_equal(grid[1:3, 4:7, 5:9].values, grid.values[1:3, 4:7, 5:9])


def test_a_rotated_geotiff_and_uneven_axes_go_to_the_nearest_cell(tmp_path):
    turned = Affine(800, 600, 600_000, 600, -800, 5_200_000)
    grid = rg.read_grid(geotiff(tmp_path / "a.tif", showers(6, 7), transform=turned))
    x, y = through(turned, *(np.indices((6, 7))[::-1] + 0.5))
    expected, metres = nearest_values(showers(1, 6, 7), x, y, grid)
    np.testing.assert_array_equal(grid.values[metres < 490], expected[0, metres < 490])
    uneven = planar().assign_coords(x=600_000 + np.array([0, 1000, 2000, 3200, 6000]))
    np.testing.assert_array_equal(
        rg.read_grid(uneven, crs=32632), uneven[..., [0, 1, 2, 3, 3, 4, 4]]
    )


def test_files_of_different_grids_are_refused():
    shifted = radar()[2:].assign_coords(lon=radar().lon + 0.05)
    for other in (shifted, radar()[2:, :2]):
        with pytest.raises(rg.InputError, match="other cells"):
            rg.read_grid([radar()[:2], other])
    rounded = radar()[2:].assign_coords(lon=radar().lon.astype(np.float32))
    np.testing.assert_array_equal(rg.read_grid([radar()[:2], rounded]), radar())


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr(place, "MAX_CELLS", 14)
    with pytest.raises(rg.InputError, match="5 by 3 cells"):
        rg.read_grid(radar())
