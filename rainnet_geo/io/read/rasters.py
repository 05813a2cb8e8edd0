"""Rasters as templates, elevation models, radar rainfall and maps to contour."""

import math
import os
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import rasterio
import xarray as xr
from affine import Affine
from numpy.typing import NDArray
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from rainnet_geo.data.crs import WGS84, check_coordinates, is_local, parse_crs
from rainnet_geo.data.dem import Dem, through
from rainnet_geo.data.grid import Grid
from rainnet_geo.data.limits import MAX_CELLS
from rainnet_geo.errors import CRSError, InputError, RainnetError, listing, warn
from rainnet_geo.io.georeference import (
    find_axis,
    grid_affine,
    grid_crs,
    is_gridded,
    is_longitude,
    rows_and_columns,
)
from rainnet_geo.io.read.bytes.stores import open_lazily
from rainnet_geo.io.read.valid_range import valid_limits, within

_XARRAY_ENGINES = {".nc": "netcdf4", ".nc4": "netcdf4", ".cdf": "netcdf4", ".zarr": "zarr"}
_HELD_CELLS = 4_000_000  # a DEM of up to 16 MB is read once, and kept
_ELEVATION_WORDS = ("elev", "dem", "height", "alt", "orog", "topo")
_RAIN_WORDS = ("rain", "precip", "prcp")
_RAIN_NAMES = ("rain", "rainfall", "precipitation")  # whole words, since "terrain" holds one
_OF_EVERY_VARIABLE = ("crs", "time_coverage_start")  # attributes of a file as a whole
_GRAVITY = 9.80665  # m/s², by which ECMWF turns geopotential into height
# Units are spelled without spaces and signs, so m2s2 is m**2 s**-2 as well as m^2/s^2.
_METRES_IN = {
    r"m|gpm|(geopotential)?met(er|re)s?": 1,
    r"(us|ussurvey|international)?(ft|foot|feet)(us)?": 0.3048,
    r"km|kilomet(er|re)s?": 1000,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"m2s2|jkg1?": 1 / _GRAVITY,
}
_DATUM = r"(a?m?sl|above(mean)?sealevel)?"
_GEOPOTENTIALS = ("geopotential", "surface_geopotential")
# CF's standard names for the height of the ground, and two words that files use in their place.
_ELEVATIONS = (
    *_GEOPOTENTIALS,
    "altitude",
    "surface_altitude",
    "ground_level_altitude",
    "bedrock_altitude",
    "geopotential_height",
    "height_above_mean_sea_level",
    "height_above_reference_ellipsoid",
    "height_above_geopotential_datum",
    "surface_height_above_geopotential_datum",
    "elevation",
    "orography",
)


@dataclass(frozen=True)
class _Raster:
    """`read(rows, columns)` gives `(bands, rows, columns)`, scaled, with NaN for nodata."""

    name: str
    read: Callable[[slice, slice], NDArray]
    bands: int
    shape: tuple[int, int]
    affine: Affine
    crs: pyproj.CRS
    attrs: dict[Any, Any]  # by CF's names, with how the values are stored

    @property
    def corners(self) -> NDArray:
        rows, columns = self.shape
        return through(self.affine, [0, 0, columns, columns], [0, rows, 0, rows]).T


@dataclass(frozen=True)
class Maps:
    """Rainfall on a grid. `read(step)` gives the mm of one of the `times`, with NaN for no data.

    Steps that are not times, such as members or undated bands, tell so by the name of `times`.
    """

    name: str
    read: Callable[[int], NDArray]
    times: pd.Index
    affine: Affine
    crs: pyproj.CRS


def read_maps(source: Any) -> Maps:
    """From a field or a raster's path. It is read a step at a time, so it may be of any length."""
    source = _gridded(source, "The map", _RAIN_WORDS)
    raster = _open(source, "The map", None)
    if math.prod(raster.shape) > MAX_CELLS:
        raise InputError(f"{raster.name} has over {MAX_CELLS:,} cells. Clip it, or coarsen it.")
    if (unit := str(raster.attrs.get("units") or "mm")).lower() not in ("mm", "kg m-2"):
        warn(f"{raster.name} has the unit {unit!r}. Its values are taken as they are, not as mm.")
    if isinstance(source, Path):
        with _reading(raster.name), rasterio.open(source) as file:
            times = _band_times(file.descriptions)
    else:
        source = rows_and_columns(source, raster.name)
        times = _step_times(source, raster.name)
    if len(times) == 1 and times.hasnans:  # a total is labelled by its start
        times = _band_times([raster.attrs.get("time_coverage_start")])

    def read(step: int) -> NDArray:
        rows, columns = (slice(0, size) for size in raster.shape)
        if isinstance(source, Path):
            (values,) = _read_file(source, rows, columns, [step + 1])
        else:
            (values,) = _read_array(source[step] if source.ndim > 2 else source, raster.name)
        return np.where(np.isfinite(values) & (values >= 0), values, np.nan)

    return Maps(raster.name, read, times, raster.affine, raster.crs)


def _band_times(descriptions: Sequence[str | None]) -> pd.Index:
    """Bands that are not named by their times keep their names, or else their numbers."""
    with suppress(ValueError):
        times = pd.to_datetime(list(descriptions), format="ISO8601", utc=True).tz_convert(None)
        if not times.hasnans:
            return times
    if len(descriptions) == 1:
        return pd.DatetimeIndex([pd.NaT])
    return pd.Index(
        descriptions if all(descriptions) else range(1, len(descriptions) + 1), name="band"
    )


def _step_times(array: xr.DataArray, name: str) -> pd.Index:
    if array.ndim > 3:
        raise InputError(
            f"{name} has the dimensions {array.dims}. Select from them until only time is left "
            "beside y and x."
        )
    steps = array.dims[0] if array.ndim == 3 else "time"
    if steps not in (*array.dims, *array.coords) or (steps == "band" and len(array) == 1):
        return pd.DatetimeIndex([pd.NaT])
    stored = xr.Dataset({"steps": array[steps].variable.to_base_variable()})
    with _reading(name):
        labels = np.atleast_1d(xr.decode_cf(stored)["steps"])
    return pd.Index(labels, name=None if labels.dtype.kind == "M" else steps)


def read_template(like: Any, *, gauges_crs: pyproj.CRS | None = None) -> Grid:
    """The north-up grid that has the cells of a raster, of an xarray object or of a field."""
    if isinstance(like, Grid):
        return like
    raster = _open(_gridded(like, "The template", None), "The template", gauges_crs)
    (west, south), (east, north) = raster.corners.min(axis=0), raster.corners.max(axis=0)
    a, b, _, d, e, _ = raster.affine[:6]
    if max(abs(b), abs(d)) <= 1e-12 * abs(a):
        return Grid(west, north, abs(a), abs(e), *raster.shape, raster.crs)
    if max(abs(a), abs(e)) <= 1e-12 * abs(b):
        return Grid(west, north, abs(b), abs(d), *raster.shape[::-1], raster.crs)
    warn(f"{raster.name} is rotated. The map covers it with north-up cells of the same area.")
    size = math.sqrt(abs(raster.affine.determinant))
    rows, columns = math.ceil((north - south) / size), math.ceil((east - west) / size)
    return Grid(west, north, size, size, rows, columns, raster.crs)


def read_dem(source: Any, *, gauges_crs: pyproj.CRS | None = None) -> Dem:
    """A DEM from a path or an xarray object. A large one is read tile by tile, as it is sampled."""
    if isinstance(source, Dem):
        return source
    raster = _open(_gridded(source, "The DEM", _ELEVATION_WORDS), "The DEM", gauges_crs)
    if raster.bands != 1:
        raise InputError(
            f"{raster.name} has {raster.bands} bands, but a DEM has one, of elevations in metres. "
            "Give that band alone."
        )
    read: Callable[[slice, slice], NDArray] = partial(
        _elevations, raster, _metres_in_unit(raster), valid_limits(raster.attrs, raster.name)
    )
    if math.prod(raster.shape) <= _HELD_CELLS:
        read = partial(_window, read(slice(0, raster.shape[0]), slice(0, raster.shape[1])))
    return Dem(read, raster.shape, raster.affine, raster.crs, raster.name)


def read_radar(source: Any) -> tuple[NDArray, NDArray, pyproj.CRS]:
    """Radar rainfall `(steps, cells)` with NaN where unknown, the cells' centres, and their CRS."""
    source = _gridded(source, "The radar", _RAIN_WORDS)
    xy = _swath(source) if isinstance(source, xr.DataArray) else None
    if xy is not None:
        name, crs, attrs = "The radar", WGS84, _array_attrs(source)
        values = _read_array(source.transpose(..., *_longitudes(source).dims), name)
    else:
        raster = _open(source, "The radar", None)
        name, crs, attrs = raster.name, raster.crs, raster.attrs
        values = raster.read(slice(0, raster.shape[0]), slice(0, raster.shape[1]))
        rows, columns = np.indices(raster.shape).reshape(2, -1) + 0.5
        xy = through(raster.affine, columns, rows).T
    if str(attrs.get("units")).lower() == "dbz":
        raise InputError(f"{name} holds reflectivity in dBZ. Convert it to rainfall first.")
    placed = np.isfinite(xy).all(axis=1)
    values = values.reshape(len(values), -1)
    values[(values < 0) | np.isinf(values)] = np.nan
    values = within(values, valid_limits(attrs, name), name)
    return (values, xy, crs) if placed.all() else (values[:, placed], xy[placed], crs)


def _window(values: NDArray, rows: slice, columns: slice) -> NDArray:
    return values[rows, columns].copy()


def _metres_in_unit(dem: _Raster) -> float:
    """The metres in one of a DEM's units. Whatever is in doubt is said."""
    unit, quantity = (str(dem.attrs.get(key) or "").strip() for key in ("units", "standard_name"))
    if quantity and quantity.lower() not in _ELEVATIONS:
        warn(
            f"{dem.name} has the standard name {quantity!r}, which is not the height of the ground "
            "above the sea, but is used as that. Check that it is the DEM."
        )
    elif any(word in str(dem.attrs.get("long_name")).lower().split() for word in _RAIN_NAMES):
        warn(f"{dem.name} says that it holds rainfall, but is used as the DEM. Check that it is.")
    unit = unit or ("m2 s-2" if quantity.lower() in _GEOPOTENTIALS else _vertical_unit(dem))
    spelled = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", unit).lower())
    known = (
        size for form, size in _METRES_IN.items() if re.fullmatch(f"({form}){_DATUM}", spelled)
    )
    metres = next(known, None)
    if metres is None:
        warn(
            f"{dem.name} has the unit {unit!r}, which is not known here, and is taken as metres. "
            "If that is wrong, convert it to metres and set its unit to m."
        )
    elif metres == 1 / _GRAVITY:  # said, since an array that was divided already keeps its unit
        warn(
            f"{dem.name} holds geopotential, and is divided by {_GRAVITY} m/s² to give metres. "
            "If it is in metres already, set its unit to m."
        )
    return metres or 1


def _vertical_unit(dem: _Raster) -> str:
    """That of the CRS as it was stated, with its third axis. Metres if it has none."""
    wkt = dem.attrs["crs_wkt"]
    axes = pyproj.CRS(wkt).axis_info if wkt else []
    return axes[2].unit_name if len(axes) > 2 else "m"


def _elevations(
    raster: _Raster, unit: float, limits: tuple[float, float], rows: slice, columns: slice
) -> NDArray:
    values = raster.read(rows, columns)[0]
    # Many files use a nodata code without declaring it.
    coded = (
        (values <= -9999) | np.isin(values, (-999, 9999, 32767, 65535)) | (values > 32767 / unit)
    )
    return within(np.where(coded, np.nan, values), limits, raster.name) * unit


def _gridded(source: Any, what: str, words: tuple[str, ...] | None) -> Path | xr.DataArray:
    """A file for GDAL, or the array that is meant. With no `words`, any grid will do."""
    if isinstance(source, str | os.PathLike):
        what, source = str(source), Path(source).expanduser()
        if not source.exists():
            raise InputError(f"{what} does not exist. Check the path of the raster.")
        if (engine := _XARRAY_ENGINES.get(source.suffix.lower())) is None:
            return source
        with _reading(what):
            source = open_lazily(source, engine, decode_times=False, cache=False)
        source.close()  # xarray opens it again to read; meanwhile it can be replaced
    if isinstance(source, xr.Dataset):
        return _variable(source, what, words)
    if not isinstance(source, xr.DataArray):
        raise InputError(
            f"{what} is a {type(source).__name__}. Give a raster's path or an xarray DataArray."
        )
    return source


def _variable(dataset: xr.Dataset, what: str, words: tuple[str, ...] | None) -> xr.DataArray:
    dataset = dataset.set_coords([name for name in dataset if dataset[name].ndim == 0])
    grids = [name for name in dataset if is_gridded(dataset[name])]
    grids = grids or [name for name in dataset if dataset[name].ndim > 1]
    named = [name for name in grids if any(word in str(name).lower() for word in words or ())]
    if not grids:
        raise InputError(f"{what} holds no grid. Give a raster with the dimensions y and x.")
    if words is not None and len(named or grids) > 1:
        raise InputError(
            f"{what} holds several grids: {listing(named or grids)}. Give a file with only one, "
            "or in Python the DataArray itself."
        )
    array = dataset[(named or grids)[0]]
    shared = {key: dataset.attrs[key] for key in _OF_EVERY_VARIABLE if key in dataset.attrs}
    return array.assign_attrs(shared | array.attrs)


def _longitudes(array: xr.DataArray) -> Any:
    return next((c for c in array.coords.values() if c.ndim == 2 and is_longitude(c)), None)


def _swath(array: xr.DataArray) -> NDArray | None:
    """Each cell's longitude and latitude, where these are given cell by cell."""
    longitude = _longitudes(array)
    latitude = find_axis(array, "y", among=[n for n, c in array.coords.items() if c.ndim == 2])
    if longitude is None or latitude is None:
        return None
    pair = (longitude, array[latitude].transpose(*longitude.dims))
    return np.column_stack([coordinate.values.ravel() for coordinate in pair]).astype(float)


def _open(source: Path | xr.DataArray, what: str, gauges_crs: pyproj.CRS | None) -> _Raster:
    if isinstance(source, Path):
        name = str(source)
        with _reading(name), rasterio.open(source) as file:
            if file.transform.is_identity or file.transform.is_degenerate or not file.count:
                raise InputError(
                    f"{name} is not a georeferenced grid. Save it as a GeoTIFF in a GIS."
                )
            read, bands, shape = partial(_read_file, source.resolve()), file.count, file.shape
            affine, attrs = file.transform, _file_attrs(file)
            crs = parse_crs(file.crs.to_wkt()) if file.crs else None
    else:
        name = str(source.encoding.get("source", what))
        array = rows_and_columns(source, name)
        read, bands = partial(_read_array, array, name), math.prod(array.shape[:-2])
        shape, affine, crs = array.shape[-2:], grid_affine(array, name), grid_crs(array)
        attrs = _array_attrs(array)
    if crs is None and gauges_crs is not None and is_local(gauges_crs):
        crs = gauges_crs
    if crs is None:
        raise CRSError(
            f"{name} has no CRS. Assign it in a GIS, or in Python with .rio.write_crs('EPSG:…')."
        )
    raster = _Raster(name, read, bands, shape, affine, crs, attrs)
    # A sound raster's corners may lie off the Earth, so they only tell degrees taken for metres.
    small = raster.crs.is_projected and np.abs(raster.corners).max() <= 180
    places = raster.corners if small else raster.corners.mean(axis=0, keepdims=True)
    check_coordinates(places, raster.crs, name)
    return raster


def _file_attrs(file: rasterio.DatasetReader) -> dict[Any, Any]:
    tags = {key.lower(): value for key, value in (file.tags() | file.tags(1)).items()}
    return tags | {
        "units": file.units[0] or tags.get("units") or tags.get("grib_unit"),
        "crs_wkt": file.crs and file.crs.to_wkt(),
        "dtype": file.dtypes[0],
        "scale_factor": file.scales[0],
        "add_offset": file.offsets[0],
    }


def _array_attrs(array: xr.DataArray) -> dict[Any, Any]:
    """Decoding moves the packing from the attributes to the encoding."""
    wkts = (c.attrs["crs_wkt"] for c in array.coords.values() if "crs_wkt" in c.attrs)
    return {"dtype": array.dtype, "crs_wkt": next(wkts, None), **array.encoding, **array.attrs}


def _read_file(path: Path, rows: slice, columns: slice, bands: Sequence[int] = ()) -> NDArray:
    """Of these `bands`, counted from 1, or of all."""
    shape = [len(range(part.stop)[part]) for part in (rows, columns)]
    window = Window.from_slices((rows.start, rows.stop), (columns.start, columns.stop))
    # Opened anew each time: threads share no handle, and GDAL's cache does not fill up.
    with _reading(str(path)), rasterio.Env(GDAL_CACHEMAX=64 << 20), rasterio.open(path) as file:
        bands = bands or file.indexes
        values = file.read(bands, window=window, out_shape=(len(bands), *shape), masked=True)
        packing = np.array([file.scales, file.offsets], np.float32)[:, np.subtract(bands, 1)]
        scales, offsets = packing[..., None, None]
    return values.astype(np.result_type(values, np.float32)).filled(np.nan) * scales + offsets


def _read_array(
    array: xr.DataArray, name: str, rows: slice = slice(None), columns: slice = slice(None)
) -> NDArray:
    with _reading(name):
        stored = array.variable[..., rows, columns].values
        values = stored.astype(np.result_type(stored, np.float32))
    # These attributes remain on an array that was opened without decoding.
    for code in ("_FillValue", "missing_value", "nodata"):
        if array.attrs.get(code) is not None:
            values[np.isin(stored, array.attrs[code])] = np.nan
    values *= array.attrs.get("scale_factor", 1)
    values += array.attrs.get("add_offset", 0)
    return values.reshape(-1, *values.shape[-2:])


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            yield
    except RainnetError:
        raise
    except (OSError, RasterioError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{name} cannot be read as a raster: {str(error.__cause__ or error).rstrip('.')}. "
            "Give an undamaged GeoTIFF or NetCDF file."
        ) from error
