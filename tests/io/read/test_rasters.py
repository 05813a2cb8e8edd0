import pickle

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray
import xarray as xr
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from rainnet_geo import CRSError, InputError, RainnetError, RainnetWarning
from rainnet_geo.data.crs import LOCAL, WGS84, transform
from rainnet_geo.data.grid import Grid
from rainnet_geo.io.read.rasters import read_dem, read_radar, read_template

UTM = pyproj.CRS.from_epsg(32632)
X, Y = 500_000, 5_000_000
NORTH_UP = Affine(100, 0, X, 0, -100, Y + 4000)
SHAPE = 40, 60
ORIENTATIONS = {
    "north-up": (NORTH_UP, SHAPE),
    "south-up": (Affine(100, 0, X, 0, 100, Y), SHAPE),
    "mirrored": (Affine(-100, 0, X + 6000, 0, -100, Y + 4000), SHAPE),
    "transposed": (Affine(0, 100, X, 100, 0, Y), SHAPE[::-1]),
}
ROTATED = Affine(50 * 3**0.5, 50, X - 3830, 50, -50 * 3**0.5, Y + 3830)  # by 30°
POINTS = np.random.default_rng(0).uniform((X + 500, Y + 500), (X + 5500, Y + 3500), (50, 2))


def slope(xy):
    """A tilted plane, which bilinear interpolation gives back exactly."""
    return 800 + 0.05 * (xy[:, 0] - X) + 0.11 * (xy[:, 1] - Y)


def centres(affine, shape):
    rows, columns = np.indices(shape).reshape(2, -1) + 0.5
    a, b, c, d, e, f = affine[:6]
    return np.column_stack([a * columns + b * rows + c, d * columns + e * rows + f])


def terrain(affine=NORTH_UP, shape=SHAPE, crs=UTM):
    return slope(transform(centres(affine, shape), crs, UTM)).reshape(shape).astype(np.float32)


def save(path, values, affine=NORTH_UP, crs=UTM, **options):
    values = values.reshape(-1, *values.shape[-2:])
    bands, rows, columns = values.shape
    profile = {"crs": crs, "transform": affine, "dtype": values.dtype, **options}
    with rasterio.open(path, "w", width=columns, height=rows, count=bands, **profile) as file:
        file.write(values)
    return path


@pytest.fixture
def array(tmp_path):
    with rioxarray.open_rasterio(save(tmp_path / "array.tif", terrain())) as opened:
        return opened.squeeze("band", drop=True).load().rename("elevation")


def assert_is_the_slope(source, within=0.01):
    np.testing.assert_allclose(read_dem(source).sample(POINTS, UTM), slope(POINTS), atol=within)


@pytest.mark.parametrize(("affine", "shape"), [*ORIENTATIONS.values(), (ROTATED, (100, 100))])
def test_a_dem_in_any_orientation_gives_the_same_elevations(affine, shape, tmp_path):
    path = save(tmp_path / "dem.tif", terrain(affine, shape), affine)
    assert_is_the_slope(path)
    with rioxarray.open_rasterio(path) as opened:
        assert_is_the_slope(opened)


@pytest.mark.parametrize(
    ("crs", "cell"), [("EPSG:4326", 0.002), ("EPSG:3857", 20), ("EPSG:3035", 450)]
)
def test_a_dem_in_any_crs_and_resolution_gives_the_same_elevations(crs, cell, tmp_path):
    crs = pyproj.CRS(crs)
    corners = transform(np.array([[X - 2e3, Y - 2e3], [X + 8e3, Y + 6e3]]), UTM, crs)
    affine = Affine(cell, 0, corners[0, 0], 0, -cell, corners[1, 1])
    shape = tuple(int(n) for n in np.ptp(corners, axis=0)[::-1] // cell)
    assert_is_the_slope(save(tmp_path / "dem.tif", terrain(affine, shape, crs), affine, crs))


@pytest.mark.parametrize("name", ["dem.asc", "dem.img", "DEM.TIF"])
def test_other_raster_formats_are_read(name, tmp_path):
    assert_is_the_slope(save(tmp_path / name, terrain()))


@pytest.mark.parametrize(
    "change",
    [
        lambda dem: dem.T,
        lambda dem: dem.sortby("y"),
        lambda dem: dem[1:, 2:],
        lambda dem: dem[::2, ::3],
        lambda dem: dem.chunk(16),
        lambda dem: dem.rename(x="easting", y="northing"),
        lambda dem: xr.Dataset({"slope": dem * 0, "elevation": dem}),
        lambda dem: (dem / 0.3048).assign_attrs(units="ft"),
        lambda dem: (dem / 1000).assign_attrs(units="km"),
    ],
)
def test_a_dem_may_be_any_xarray_grid_in_memory_or_in_a_file(change, array, tmp_path):
    assert_is_the_slope(change(array))
    change(array).to_netcdf(tmp_path / "dem.nc")
    assert_is_the_slope(tmp_path / "dem.nc")


def test_packed_integers_are_scaled(tmp_path):
    path = save(tmp_path / "dem.tif", ((terrain() - 500) * 10).round().astype("int16"))
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.1], [500]
    assert_is_the_slope(path, within=0.06)
    with rioxarray.open_rasterio(path) as opened:
        assert_is_the_slope(opened, within=0.06)


def test_feet_are_converted_when_only_the_vertical_crs_says_so(tmp_path):
    path = save(tmp_path / "dem.tif", terrain() / 0.3048, crs="EPSG:32632+6360")
    assert_is_the_slope(path)
    with rioxarray.open_rasterio(path) as opened:
        assert_is_the_slope(opened)


def test_the_vertical_crs_gives_the_unit_of_an_array_that_states_none(array, tmp_path):
    for source in in_every_form((array / 0.3048).rio.write_crs("EPSG:32632+6360"), tmp_path):
        assert_is_the_slope(source)


def in_every_form(array, folder):
    """In memory, as NetCDF and as a GeoTIFF with its attributes as tags."""
    array.to_netcdf(folder / "form.nc")
    array.rio.to_raster(folder / "form.tif")
    return array, folder / "form.nc", folder / "form.tif"


@pytest.mark.parametrize(
    "attrs",
    [
        {"units": "m**2 s**-2", "standard_name": "geopotential"},
        {"units": "m² s⁻²"},
        {"units": "[m^2/s^2]"},
        {"units": "J kg-1"},
        {"standard_name": "surface_geopotential"},
    ],
)
def test_geopotential_is_turned_into_height_and_it_says_so(attrs, array, tmp_path):
    for source in in_every_form((array * 9.80665).rename("z").assign_attrs(attrs), tmp_path):
        with pytest.warns(RainnetWarning, match="holds geopotential"):
            assert_is_the_slope(source)


@pytest.mark.filterwarnings("error::rainnet_geo.RainnetWarning")
@pytest.mark.parametrize(
    ("unit", "metres"),
    [("gpm", 1), ("Meters", 1), ("m a.s.l.", 1), ("kilometres", 1000), ("US_survey_feet", 0.3048)],
)
def test_a_length_is_understood_however_it_is_spelled(unit, metres, array, tmp_path):
    stated = (array / metres).assign_attrs(units=unit, standard_name="surface_altitude")
    for source in in_every_form(stated, tmp_path):
        assert_is_the_slope(source)


@pytest.mark.parametrize(
    ("key", "word"), [("units", "fathom"), ("units", "m s-1"), ("standard_name", "height")]
)
def test_what_may_not_be_an_elevation_in_metres_is_named(key, word, array, tmp_path):
    for source in in_every_form(array.assign_attrs({key: word}), tmp_path):
        with pytest.warns(RainnetWarning, match=f"'{word}'"):
            read_dem(source)


@pytest.mark.parametrize(
    "attrs", [{"valid_range": [0.0, 5000.0]}, {"valid_min": 0, "valid_max": 5000}]
)
def test_elevations_outside_the_valid_range_are_holes(attrs, array, tmp_path):
    flat = xr.full_like(array, 1200).assign_attrs(attrs)
    flat[10:20, 10:50], flat[20:30, 10:50] = 8888, -500
    for source in in_every_form(flat, tmp_path):
        with pytest.warns(RainnetWarning, match="outside the valid range"):
            np.testing.assert_allclose(read_dem(source).sample(POINTS, UTM), 1200)


def packed_radar(path, dtype, attrs):
    """Every byte once, and what netCDF4 makes of them."""
    with netCDF4.Dataset(path, "w") as file:
        for name in ("lat", "lon"):
            file.createDimension(name, 16)
            file.createVariable(name, "f8", name)[:] = np.arange(16)
        rain = file.createVariable("rain", dtype, ("lat", "lon"), fill_value=1)
        rain[:] = np.arange(256).reshape(16, 16).astype(dtype)
        rain.setncatts(attrs)
    with netCDF4.Dataset(path) as file:
        return file["rain"][:].astype(float).filled(np.nan).ravel()


@pytest.mark.parametrize(
    ("dtype", "attrs"),
    [
        ("f4", {"valid_max": np.float32(200)}),
        ("i2", {"valid_range": np.int16([3, 247]), "scale_factor": np.float32(0.1)}),
        ("i2", {"valid_min": np.int16(7), "scale_factor": -0.3, "add_offset": 100.0}),
        ("i1", {"valid_range": np.int8([0, -6]), "scale_factor": 0.5, "_Unsigned": "true"}),
    ],
)
def test_radar_is_missing_outside_its_valid_range_as_in_netcdf4(dtype, attrs, tmp_path):
    expected = packed_radar(tmp_path / "radar.nc", dtype, attrs)
    sources = [tmp_path / "radar.nc"]
    if "_Unsigned" not in attrs:
        sources.append(xr.load_dataset(tmp_path / "radar.nc", mask_and_scale=False))
    for source in sources:
        with pytest.warns(RainnetWarning, match="outside the valid range"):
            np.testing.assert_allclose(read_radar(source)[0][0], expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*valid")
def test_limits_in_floats_on_packed_integers_are_in_true_units(tmp_path):
    attrs = {"valid_range": np.float32([0, 20]), "scale_factor": np.float32(0.1)}
    packed_radar(tmp_path / "radar.nc", "i2", attrs)
    assert np.nanmax(read_radar(tmp_path / "radar.nc")[0]) == pytest.approx(20)


@pytest.mark.filterwarnings("ignore:.*valid")
def test_the_valid_range_of_a_packed_geotiff_is_packed_too(tmp_path):
    path = save(tmp_path / "radar.tif", np.arange(256, dtype="int16").reshape(16, 16))
    with rasterio.open(path, "r+") as file:
        file.scales = [0.1]
        file.update_tags(1, valid_range="{0,200}")
    for decoded in (False, True):
        with rioxarray.open_rasterio(path, mask_and_scale=decoded) as opened:
            assert np.nanmax(read_radar(opened)[0]) == pytest.approx(20)
    assert np.nanmax(read_radar(path)[0]) == pytest.approx(20)


@pytest.mark.parametrize(
    ("code", "declared"),
    [(0, True), (np.nan, False), (-9999, False), (-32768, False), (-3.4e38, False), (9999, False)],
)
def test_a_hole_takes_the_elevation_around_it(code, declared, tmp_path):
    values = np.full(SHAPE, 1200, np.float32)
    values[10:30, 10:50] = code
    path = save(tmp_path / "dem.tif", values, nodata=code if declared else None)
    np.testing.assert_allclose(read_dem(path).sample(POINTS, UTM), 1200)


def test_in_a_hole_wider_than_a_tile_a_point_gets_the_nearest_shore_in_any_company(tmp_path):
    affine, shape = Affine(5, 0, X, 0, -5, Y + 4000), (800, 1200)
    values = terrain(affine, shape)
    values[:, 40:] = np.nan
    dem = read_dem(save(tmp_path / "dem.tif", values, affine))
    shore = centres(affine, shape).reshape(*shape, 2)[:, 39]
    found = dem.sample(POINTS, UTM)
    np.testing.assert_allclose(found, slope(shore[KDTree(shore).query(POINTS)[1]]), atol=15)
    assert dem.sample(POINTS[7:8], UTM) == pytest.approx(found[7])


def test_outside_the_dem_the_elevation_is_unknown_and_on_its_edge_it_is_known(array):
    found = read_dem(array).sample(np.array([[X - 1, Y], [X, Y], [np.inf, Y]]), UTM)
    np.testing.assert_allclose(found, [np.nan, array[-1, 0], np.nan])


def test_sampling_leaves_the_users_array_as_it_was(array):
    array[10:30, 10:50] = -9999
    before = array.copy()
    read_dem(array).sample(POINTS, UTM)
    xr.testing.assert_identical(array, before)


@pytest.mark.parametrize(
    "longitudes", [[179.0, 180, 181], [179.0, -180, -179], [-181.0, -180, -179]]
)
def test_a_dem_across_the_date_line_is_read_on_both_sides(longitudes):
    dem = xr.DataArray([[0.0, 100, 200]] * 2, {"lat": [-16.0, -17], "lon": longitudes})
    found = read_dem(dem).sample(np.array([[179.5, -16.5], [-179.5, -16.5]]), WGS84)
    assert list(found) == [50, 150]


def test_a_dem_can_be_sent_to_another_process(tmp_path):
    assert_is_the_slope(pickle.loads(pickle.dumps(read_dem(save(tmp_path / "d.tif", terrain())))))


def test_a_raster_without_a_crs_serves_only_local_gauges(tmp_path):
    path = save(tmp_path / "dem.tif", terrain(), crs=None)
    with pytest.raises(CRSError, match=r"dem\.tif has no CRS"):
        read_dem(path, gauges_crs=UTM)
    assert read_dem(path, gauges_crs=LOCAL).crs == LOCAL


def test_what_cannot_be_a_dem_is_refused_with_the_cause(array, tmp_path):
    (tmp_path / "notes.tif").write_text("no raster")
    cases = {
        "3 bands": save(tmp_path / "photo.tif", np.zeros((3, *SHAPE), np.uint8)),
        "only nodata": array * np.nan,
        "uneven": array[:, [0, 1, 2, 9, 30]],
        "several grids": xr.Dataset({"a": array, "b": array}),
        "cannot be in the CRS": save(tmp_path / "metres.tif", terrain(), crs=WGS84),
        "look like degrees": save(
            tmp_path / "deg.tif", terrain(), Affine(0.01, 0, 9, 0, -0.01, 45)
        ),
        "cannot be read": tmp_path / "notes.tif",
        "does not exist": tmp_path / "none.tif",
        "valid_range 'all'": array.assign_attrs(valid_range="all"),
        r"valid_range \[9, 0\]": array.assign_attrs(valid_range=[9, 0]),
        "is a ndarray": terrain(),
    }
    for cause, source in cases.items():
        with pytest.raises(InputError, match=cause):
            read_dem(source).sample(POINTS, UTM)


@pytest.mark.parametrize(("affine", "shape"), ORIENTATIONS.values(), ids=ORIENTATIONS)
def test_a_template_in_any_orientation_gives_its_cells_north_up(affine, shape, tmp_path):
    grid = read_template(save(tmp_path / "like.tif", np.zeros(shape, np.uint8), affine))
    assert grid == Grid(X, Y + 4000, 100, 100, 40, 60, UTM)


def test_a_rotated_template_is_covered_and_it_says_so(tmp_path):
    with pytest.warns(RainnetWarning, match="rotated"):
        grid = read_template(save(tmp_path / "like.tif", np.zeros((100, 100), np.uint8), ROTATED))
    assert grid.width == pytest.approx(100)
    assert grid.shape == (137, 137)  # 100 (cos 30° + sin 30°)


def test_a_template_that_was_cut_gives_the_cells_that_are_left(array):
    assert read_template(array[5:6, 10:]) == Grid(X + 1000, Y + 3500, 100, 100, 1, 50, UTM)


def test_a_template_beyond_the_limit_is_refused_without_reading_it(tmp_path):
    profile = {"crs": UTM, "transform": NORTH_UP, "dtype": "uint8", "sparse_ok": True}
    rasterio.open(
        tmp_path / "big.tif", "w", width=10_000, height=10_000, count=1, **profile
    ).close()
    with pytest.raises(InputError, match="limit is 50,000,000"):
        read_template(tmp_path / "big.tif")


def test_radar_comes_as_steps_by_cells_with_negative_codes_missing(tmp_path):
    values = np.stack([terrain(), terrain() * 2])
    values[0, 0, 0] = -1
    rain, xy, crs = read_radar(save(tmp_path / "radar.tif", values))
    assert crs == UTM
    assert np.isnan(rain[0, 0])
    np.testing.assert_allclose(rain[1], 2 * slope(xy), rtol=1e-6)


def test_radar_may_give_the_place_of_each_cell():
    lon, lat = np.array([[9.0, 9.1], [9.02, 9.12]]), np.array([[45.0, 45.01], [45.1, 45.11]])
    coords = {"lon": (("j", "i"), lon), "lat": (("j", "i"), lat)}
    radar = xr.DataArray([lon + lat], coords, ("time", "j", "i"))
    rain, xy, _ = read_radar(radar.T)
    np.testing.assert_allclose(rain[0], xy.sum(axis=1))
    with pytest.raises(InputError, match="dBZ"):
        read_radar(radar.assign_attrs(units="dBZ"))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["dem.tif", "dem.asc", "dem.nc"])
@given(share=st.floats(0, 0.99))
def test_a_file_that_was_cut_short_gets_our_own_error(name, share, array, tmp_path):
    path = tmp_path / f"{share}{name}"
    array.to_netcdf(path) if name.endswith("nc") else save(path, terrain())
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(RainnetError, match=name):
        read_dem(path).sample(centres(NORTH_UP, SHAPE), UTM)
