import bz2
import gzip
import zipfile

import h5py
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rasterio.shutil
import rioxarray
import xarray as xr
from affine import Affine

import rainnet_geo as rg
from rainnet_geo.data.crs import crs_of
from tests.io.read.grids.made import geotiff, radar, showers, spans

LAEA = "+proj=laea +lat_0=55 +lon_0=10 +ellps=WGS84 +units=m"


def test_a_variable_in_a_group_takes_the_axes_above_it(tmp_path):
    given = radar()
    xr.Dataset(coords=given.coords).to_netcdf(tmp_path / "a.nc")
    bare = xr.Dataset({"precip": given.variable, "randomError": given.variable * 9})
    bare.to_netcdf(tmp_path / "a.nc", mode="a", group="Grid")
    grid = rg.read_grid(tmp_path / "a.nc")
    np.testing.assert_array_equal(grid, given)
    np.testing.assert_allclose(grid.x, given.lon)
    chosen = rg.read_grid(tmp_path / "a.nc", variable="Grid/randomError", units="mm")
    np.testing.assert_array_equal(chosen, given * 9)


def test_two_variables_of_rain_are_not_chosen_between():
    both = xr.Dataset({"convective_rain": radar(), "stratiform_rain": radar() * 2})
    with pytest.raises(rg.InputError, match=r"--background-variable\): convective_rain, strat"):
        rg.read_grid(both)
    with pytest.raises(rg.InputError, match="no grid 'snow'"):
        rg.read_grid(both, variable="snow")
    np.testing.assert_array_equal(rg.read_grid(both, variable="stratiform_rain"), radar() * 2)


@pytest.mark.parametrize("decoded", [True, False])
def test_packed_values_are_unpacked_once(decoded, tmp_path):
    given = radar().where(radar() < 5)
    packing = {"dtype": "int16", "scale_factor": 0.1, "add_offset": 2, "_FillValue": 3000}
    given.to_netcdf(tmp_path / "a.nc", encoding={"precip": packing})
    with xr.open_dataset(tmp_path / "a.nc", decode_cf=decoded) as dataset:
        np.testing.assert_allclose(rg.read_grid(dataset), given, atol=1e-5)


def test_a_folder_of_netcdf_files_is_joined_and_then_let_go(tmp_path):
    given = radar(6)
    given[3:].to_netcdf(tmp_path / "a.nc")
    given[:3].to_netcdf(tmp_path / "b.nc")
    (tmp_path / "README.txt").write_text("radar")
    grid = rg.read_grid(tmp_path)
    (given[3:] * 0).to_netcdf(tmp_path / "a.nc")
    np.testing.assert_array_equal(grid, given)


def test_geotiffs_are_dated_by_their_bands_or_their_names(tmp_path):
    values, days = showers(3, 2, 4), ["2021-02-27", "2021-02-28", "2021-03-01"]
    stack = rg.read_grid(geotiff(tmp_path / "stack.tiff", values, days))
    files = [geotiff(tmp_path / f"p_{d}.tif", v) for d, v in zip(days, values, strict=True)]
    np.testing.assert_array_equal(stack, values)
    assert spans(stack)[2] == "2021-03-01 00:00/2021-03-02 00:00"
    for source in (
        tmp_path / "p_*.tif",
        files[::-1],
        rioxarray.open_rasterio(tmp_path / "stack.tiff"),
    ):
        xr.testing.assert_equal(rg.read_grid(source), stack)


def test_a_geotiffs_scale_and_nodata_are_applied_even_in_gzip(tmp_path):
    path = geotiff(tmp_path / "a.tif", np.array([[10, 255], [0, 3]], np.uint8), nodata=255)
    with rasterio.open(path, "r+") as file:
        file.scales = [0.5]
    packed = tmp_path / "p.2010.01.05.tif.gz"
    packed.write_bytes(gzip.compress(path.read_bytes()))
    np.testing.assert_array_equal(rg.read_grid(packed), [[[5, np.nan], [0, 1.5]]])
    assert sorted(p.name for p in tmp_path.iterdir()) == ["a.tif", packed.name]


def test_a_bands_time_with_a_zone_becomes_utc(tmp_path):
    names = ["2020-06-01T03:00:00+02:00", "2020-06-01T04:00:00+02:00"]
    grid = rg.read_grid(geotiff(tmp_path / "a.tif", showers(2, 2, 2), names))
    assert spans(grid)[0] == "2020-06-01 00:00/2020-06-01 01:00"


def test_gdals_copy_of_a_netcdf_file_keeps_its_times(tmp_path):
    given = radar().rio.write_crs(4326).rio.set_spatial_dims("lon", "lat")
    given.rio.write_coordinate_system().to_netcdf(tmp_path / "a.nc")
    rasterio.shutil.copy(tmp_path / "a.nc", tmp_path / "a.tif", driver="GTiff")
    grid = rg.read_grid(tmp_path / "a.tif")
    np.testing.assert_array_equal(grid, given)
    np.testing.assert_array_equal(grid.time, given.time)


def odim(path, quantity="RATE", scan=("115500", "120000"), nominal="120000", **where):
    """Two rows and three columns of 2 km, south-east of the projection's centre."""
    corners = {"UL": (0, 0), "LR": (6000, -4000)}
    with h5py.File(path, "w") as file:
        file.create_group("what").attrs.update(date=np.bytes_("20200601"), time=np.bytes_(nominal))
        place = file.create_group("where").attrs
        for corner, xy in corners.items():
            place[f"{corner}_lon"], place[f"{corner}_lat"] = pyproj.Proj(LAEA)(*xy, inverse=True)
        place.update({"projdef": LAEA, "xscale": 2000.0, "yscale": 2000.0} | where)
        for number, name in enumerate(("QIND", quantity), 1):
            file[f"dataset1/data{number}/data"] = np.uint8([[1, 255, 26], [14, 50, 1]]) // (
                3 - number
            )
            packing = {"gain": 0.5, "offset": -1.0, "nodata": 255.0, "undetect": 1.0}
            file.create_group(f"dataset1/data{number}/what").attrs.update(packing, quantity=name)
        file.create_group("dataset1/what").attrs.update(
            startdate="20200601", starttime=scan[0], enddate="20200601", endtime=scan[1]
        )
    return path


def test_odims_no_echo_is_dry_and_its_no_data_missing(tmp_path):
    grid = rg.read_grid(odim(tmp_path / "a.h5"))
    np.testing.assert_allclose(grid, [[[0, np.nan, 1], [0.5, 2, 0]]])
    assert spans(grid) == ["2020-06-01 11:55/2020-06-01 12:00"]
    np.testing.assert_allclose([*grid.x, *grid.y], [1000, 3000, 5000, -1000, -3000], atol=0.01)
    assert rg.read_grid(odim(tmp_path / "b.h5", "ACRR"))[0, 1, 1] == 24


def test_a_rate_from_a_short_scan_holds_for_the_whole_step(tmp_path):
    odim(tmp_path / "a.h5", scan=("115810", "115950"))
    odim(tmp_path / "b.h5", scan=("120810", "120950"), nominal="121000")
    grid = rg.read_grid(tmp_path)
    assert spans(grid)[1] == "2020-06-01 12:00/2020-06-01 12:10"
    assert float(grid[1, 1, 1]) == pytest.approx(4)


def test_odim_that_is_no_map_of_rain_is_refused(tmp_path):
    with pytest.raises(rg.InputError, match="reflectivity"):
        rg.read_grid(odim(tmp_path / "a.h5", "DBZH"), units="mm/h")
    with pytest.raises(rg.InputError, match="corners do not fit"):
        rg.read_grid(odim(tmp_path / "b.h5", xscale=500.0))
    with h5py.File(odim(tmp_path / "c.h5"), "r+") as file:
        del file["where"].attrs["projdef"]
    with pytest.raises(rg.InputError, match="scans, not a map"):
        rg.read_grid(tmp_path / "c.h5")


def radolan(product="RW", fields="VS 3SW   2.13.1PR E-01INT  60", shape=(900, 900)):
    cells = np.zeros(shape, "<u2")
    cells[0, :4] = 25, 0x1000 | 7, 0x2000 | 2500, 0x8000 | 2490  # gauges' fill, no data, clutter
    header = f"{product}102050100000814BY1620134{fields}GP{shape[0]:4}x{shape[1]:4}MS  5<boo>\x03"
    return header.encode() + cells.tobytes()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_radolan_begins_in_the_south_west_and_honours_its_flags(pack, tmp_path):
    (tmp_path / "bin").write_bytes(pack(radolan()))
    grid = rg.read_grid(tmp_path / "bin")
    np.testing.assert_allclose(grid[0, -1, :5], [2.5, 0.7, np.nan, np.nan, 0])
    assert spans(grid) == ["2014-08-10 19:50/2014-08-10 20:50"]


@pytest.mark.parametrize(
    ("shape", "version", "corner"),
    [  # the south-western corners as wradlib gives them
        ((900, 900), 3, (3.5889, 46.9526)),
        ((1100, 900), 3, (4.6759, 46.1929)),
        ((1200, 1100), 5, (3.5670, 45.6964)),
        ((1500, 1400), 3, (2.3419, 43.9336)),
    ],
)
def test_each_radolan_grid_lies_in_its_place(shape, version, corner, tmp_path):
    (tmp_path / "bin").write_bytes(radolan(fields=f"VS {version}PR E-01INT  60", shape=shape))
    grid = rg.read_grid(tmp_path / "bin")
    found = pyproj.Proj(crs_of(grid))(float(grid.x[0]) - 500, float(grid.y[-1]) - 500, inverse=True)
    assert found == pytest.approx(corner, abs=1e-4)


def test_radolans_precision_and_interval_are_those_of_its_header(tmp_path):
    (tmp_path / "ry").write_bytes(radolan("RY", "VS 3PR E-02INT   5"))
    (tmp_path / "w1").write_bytes(radolan("W1", "VS 3PR E+00INT   7U1"))
    scan, week = rg.read_grid(tmp_path / "ry"), rg.read_grid(tmp_path / "w1")
    assert (scan[0, -1, 0], spans(scan)) == (0.25, ["2014-08-10 20:50/2014-08-10 20:55"])
    assert (week[0, -1, 0], spans(week)) == (25, ["2014-08-03 20:50/2014-08-10 20:50"])
    assert spans(rg.read_grid(tmp_path / "ry", label="end"))[0].endswith("20:50")


def grib(tmp_path, values, hours, parameter="1 8", statistic=1):
    """One message: a statistic over `hours` of the run of 2020-06-01 00:00 (template 4.8)."""
    first, last = hours
    end = pd.Timestamp("2020-06-01") + pd.Timedelta(hours=last)
    template = (
        f"{parameter} 2 0 96 0 0 1 {first} 1 0 0 255 0 0 {end:%Y %m %d %H} 0 0 1 0 "
        f"{statistic} 2 1 {last - first} 255 0"
    )
    degrees = {"crs": "EPSG:4326", "transform": Affine(0.25, 0, -100, 0, -0.25, 40)}
    rasterio.shutil.copy(
        geotiff(tmp_path / "draft.tif", values, **degrees),
        tmp_path / "draft.grb2",
        driver="GRIB",
        DISCIPLINE="0",
        IDS="CENTER=7 SUBCENTER=0 MASTER_TABLE=2 SIGNF_REF_TIME=1 REF_TIME=2020-06-01T00:00:00Z",
        PDS_PDTN="8",
        PDS_TEMPLATE_ASSEMBLED_VALUES=" ".join(str(int(word)) for word in template.split()),
        DATA_ENCODING="IEEE_FLOATING_POINT",
    )
    return (tmp_path / "draft.grb2").read_bytes()


@pytest.mark.parametrize("parameter", ["1 8", "1 52"], ids=["amount", "summed rate"])
@pytest.mark.parametrize(
    "periods",
    [
        [(0, 3), (0, 6), (0, 9), (0, 12)],
        [(0, 3), (0, 3), (0, 6), (0, 6), (6, 9), (0, 9), (6, 12), (0, 12)],
    ],
    ids=["since the start", "also in six hours"],
)
def test_a_models_running_totals_become_amounts(parameter, periods, tmp_path):
    rain = showers(4, 2, 3)
    messages = [grib(tmp_path, rain[a // 3 : b // 3].sum(0), (a, b), parameter) for a, b in periods]
    warmth = grib(tmp_path, rain[0] + 280, (0, 3), "0 0", statistic=0)
    (tmp_path / "run.grib2").write_bytes(b"".join([warmth, *messages]))
    grid = rg.read_grid(tmp_path / "run.grib2")
    np.testing.assert_allclose(grid, rain, atol=1e-5)
    assert spans(grid)[3] == "2020-06-01 09:00/2020-06-01 12:00"
    assert (float(grid.x[0]), float(grid.y[0])) == pytest.approx((-99.875, 39.875))


def first_edition(day, values):
    """The rain of 24 hours from noon on a day of June 2020, in 2 by 2 cells of one degree."""

    def numbers(*values):
        return b"".join(value.to_bytes(3) for value in values)

    product = numbers(28) + bytes([2, 7, 1, 255, 128, 61, 1, 0, 0, 20, 6, day, 12, 0, 1, 0, 24, 4])
    product += bytes([0, 0, 0, 21, 0, 0, 0])
    grid = numbers(32) + bytes([0, 255, 0, 0, 2, 0, 2]) + numbers(47_000, 11_000) + b"\x80"
    grid += numbers(46_000, 12_000) + (1000).to_bytes(2) * 2 + bytes(5)
    body = product + grid + numbers(16) + bytes([8, 0, 0, 0, 0, 0, 0, 8, *values, 0])
    return b"GRIB" + numbers(len(body) + 12) + b"\x01" + body + b"7777"


def test_a_day_in_gribs_first_edition_is_named_by_its_end(tmp_path):
    (tmp_path / "a.grb").write_bytes(
        first_edition(1, [0, 3, 9, 1]) + first_edition(2, [5, 0, 0, 2])
    )
    grid = rg.read_grid(tmp_path / "a.grb")
    np.testing.assert_array_equal(grid, [[[0, 3], [9, 1]], [[5, 0], [0, 2]]])
    np.testing.assert_allclose([*grid.x, *grid.y], [11, 12, 47, 46])
    assert spans(grid)[0] == "2020-06-01 12:00/2020-06-02 12:00"


def test_a_models_mean_rate_becomes_a_depth(tmp_path):
    message = grib(tmp_path, np.full((2, 2), 1e-4, np.float32), (6, 12), "1 7", statistic=0)
    (tmp_path / "rate.grib2.gz").write_bytes(gzip.compress(message))
    np.testing.assert_allclose(rg.read_grid(tmp_path / "rate.grib2.gz"), 2.16, rtol=1e-6)
    with pytest.raises(rg.InputError, match=r"--background-variable\): PRATE"):
        rg.read_grid(tmp_path / "rate.grib2.gz", variable="APCP")


@pytest.mark.parametrize("kind", ["netcdf", "geotiff", "odim", "radolan", "grib"])
@pytest.mark.parametrize("kept", [0, 0.05, 0.6])
def test_a_file_that_was_cut_short_is_refused_by_name(kind, kept, tmp_path):
    path = tmp_path / "whole"
    makers = {
        "netcdf": lambda: radar().to_netcdf(path),
        "geotiff": lambda: geotiff(path, showers(40, 40)),
        "odim": lambda: odim(path),
        "radolan": lambda: path.write_bytes(radolan()),
        "grib": lambda: path.write_bytes(grib(tmp_path, showers(40, 40), (0, 3))),
    }
    makers[kind]()
    (tmp_path / "short").write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(rg.InputError, match="short"):
        rg.read_grid(tmp_path / "short")


def test_what_holds_no_grid_is_refused(tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "rx").write_bytes(radolan("RX"))
    (tmp_path / "share").write_bytes(radolan("%M"))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.tif", "")
    for source, message in [
        (tmp_path / "absent.nc", "does not exist"),
        (tmp_path / "empty", "no grid in"),
        (tmp_path / "a.zip", "Unpack it"),
        (tmp_path / "rx", "reflectivity"),
        (tmp_path / "share", "not known here as rainfall"),
        (showers(2, 2), "from a ndarray"),
        (radar()[:, 0], "holds no map"),
        (radar().assign_coords(lon=[1, 2, np.nan, 4, 5]), "uneven size"),
        (radar()[:0], "is empty"),
        (radar().expand_dims(member=2), "Select one member"),
    ]:
        with pytest.raises(rg.InputError, match=message):
            rg.read_grid(source)
