"""CF NetCDF-4, written block by block.

It is laid out in HDF5 as the NetCDF-4 format specifies, without the NetCDF library: that cannot
open a path with non-ASCII letters on Windows, and a file that it makes in memory cannot be edited.
"""

import io
import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.crs import crs_of
from rainnet_geo.data.record import RAINFALL_ATTRS, check_record
from rainnet_geo.data.results import _axis_attrs, with_exceedance_dimension
from rainnet_geo.data.steps import time_axis
from rainnet_geo.io.conventions import RECORD_FORMAT_VERSION, VERSION_ATTRIBUTE
from rainnet_geo.io.write.axis import BOUNDS, clock_attrs
from rainnet_geo.io.write.cf import cf_layout, chunk_parts, offsets_of
from rainnet_geo.io.write.deflate import deflate

_CHUNK_VALUES = 1 << 16  # 256 kB of float32, so that reading one step unpacks little else
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."  # the format's own mark


def write_field(blocks: Iterable[xr.Dataset], path: Path, axis: xr.Dataset) -> None:
    """Consecutive blocks of steps, each with the dimensions that the file is to have."""
    with _hdf5_file(path) as in_file:
        start = 0
        for block in map(with_exceedance_dimension, blocks):
            if start == 0:
                in_file(_lay_out, *cf_layout(block, axis))
            for name in block:
                in_file(_write_chunks, name, block[name].values, offsets_of(block[name], start))
            start += block.sizes.get("time", 1)
            del block  # before the next is made


def write_means(means: xr.Dataset, path: Path) -> None:
    write_field([means], path, time_axis(means))


def write_record(record: xr.Dataset, path: Path) -> None:
    """As CF station series."""
    rain = record["rainfall"]
    crs = crs_of(rain)
    if {"lon", "lat"} <= set(rain.coords) or (crs is not None and {"x", "y"} <= set(rain.coords)):
        rain = check_record(rain)
        crs = crs_of(rain)
        assert crs is not None
        for name, attrs in zip("xy", _axis_attrs(crs), strict=True):
            rain = rain.assign_coords({name: rain[name].assign_attrs(attrs).variable})
    dataset = rain.assign_attrs(RAINFALL_ATTRS).to_dataset(name="rainfall")
    dataset = dataset.assign({name: record[name].variable for name in record if name != "rainfall"})
    axis = time_axis(rain)
    # Releases that know nothing of intervals can go on reading a record whose times tell it all.
    version = RECORD_FORMAT_VERSION if "span" in axis or clock_attrs(axis) else 1
    about = {"title": "Rain gauge readings", VERSION_ATTRIBUTE: version}
    write_field([dataset.assign_attrs(record.attrs | about)], path, axis)


def _lay_out(file: h5py.File, frame: xr.Dataset, series: dict[str, xr.Variable]) -> None:
    """Write the coordinates and attributes, and make room for the series."""
    coords = {str(name): _encoded(str(name), c) for name, c in frame.variables.items()}
    # GDAL lists the bounds among the rasters, so they come last.
    variables = dict(sorted((coords | series).items(), key=lambda item: item[0] == BOUNDS))
    sizes = {str(dim): size for v in variables.values() for dim, size in v.sizes.items()}
    for name, variable in variables.items():
        stored = _create(file, name, variable, packed=name in series)
        if name in coords:
            stored[...] = variable.values
    for number, (dim, size) in enumerate(sizes.items()):
        if dim not in variables:
            _create(file, dim, xr.Variable(dim, np.zeros(size, np.float32)), packed=False)
        file[dim].make_scale(dim if dim in variables else f"{_BARE_DIMENSION}{size:10}")
        file[dim].attrs["_Netcdf4Dimid"] = np.int32(number)
    for name, variable in variables.items():
        if variable.ndim:
            numbers = [list(sizes).index(str(dim)) for dim in variable.dims]
            file[name].attrs["_Netcdf4Coordinates"] = np.array(numbers, np.int32)
        for place, dim in enumerate(() if name in sizes else map(str, variable.dims)):
            file[name].dims[place].attach_scale(file[dim])
    # xarray takes these as coordinates, so the bounds do not appear among the data.
    auxiliary = " ".join(name for name in coords if name not in sizes)
    _set_attributes(file, frame.attrs | ({"coordinates": auxiliary} if auxiliary else {}))


def _encoded(name: str, coordinate: xr.Variable) -> xr.Variable:
    """Ids are characters, since CDO skips a variable that lies along a dimension of strings."""
    if coordinate.dtype.kind != "O":
        return xr.conventions.encode_cf_variable(coordinate.to_base_variable(), name=name)
    if coordinate.dims != (name,) or name == "time":
        return coordinate
    letters = np.char.encode(coordinate.values.astype(str), "utf-8")[:, None].view("S1")
    return xr.Variable((name, f"{name}_strlen"), letters, coordinate.attrs | {"_Encoding": "utf-8"})


def _create(file: h5py.File, name: str, layout: xr.Variable, *, packed: bool) -> h5py.Dataset:
    options: dict[str, Any] = {}
    attrs, timed = dict(layout.attrs), "time" in layout.dims
    if packed or timed:
        options["chunks"] = _chunks(layout.shape)
    if timed:  # NCO joins and averages files along an unlimited dimension
        options["maxshape"] = tuple(None if dim == "time" else n for dim, n in layout.sizes.items())
    if packed:
        options |= {"compression": "gzip", "compression_opts": 1, "shuffle": True}
        if layout.dtype.kind == "f":
            options["fillvalue"] = attrs["_FillValue"] = layout.dtype.type(np.nan)
    dtype = h5py.string_dtype() if layout.dtype.kind == "O" else layout.dtype
    stored = file.create_dataset(name, layout.shape, dtype, track_order=True, **options)
    _set_attributes(stored, attrs)
    return stored


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    most = (max(1, _CHUNK_VALUES // math.prod(shape[dim + 1 :])) for dim in range(len(shape)))
    return tuple(math.ceil(size / math.ceil(size / n)) for size, n in zip(shape, most, strict=True))


def _set_attributes(owner: h5py.HLObject, attrs: dict) -> None:
    """Text as characters, which older programs read too."""
    for name, value in attrs.items():
        if isinstance(value, str):
            owner.attrs[name] = np.bytes_(value.encode()) if value else h5py.Empty("S1")
        else:
            owner.attrs[name] = np.ravel(value)


@contextmanager
def _hdf5_file(path: Path) -> Iterator[Callable[..., None]]:
    """Gives `in_file(function, *arguments)`, which calls the function with the new file first.

    HDF5 crashes the process once one of its writes has failed. So it is kept from learning of a
    full disk, and works in a thread of its own, which Ctrl-C does not reach.
    """
    with _QuietFile(path, "w+") as disk, ThreadPoolExecutor(1) as thread:
        opened = ExitStack()

        def create() -> h5py.File:
            return opened.enter_context(h5py.File(disk, "w", track_order=True))

        def in_file(function: Callable[..., None], *arguments: Any) -> None:
            try:
                thread.submit(function, file, *arguments).result()
            finally:
                disk.raise_failure()

        try:
            file = thread.submit(create).result()
            yield in_file
        finally:
            thread.submit(opened.close).result()
        disk.raise_failure()


class _QuietFile(io.FileIO):
    """A file that keeps the first error of its writes until asked for it."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error.with_traceback(None)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def raise_failure(self) -> None:
        if self.failure is not None:
            raise self.failure


def _write_chunks(file: h5py.File, name: str, values: NDArray, offsets: tuple[int, ...]) -> None:
    variable = file[name]
    chunks = variable.chunks
    for place, part in chunk_parts(values.astype(variable.dtype, copy=False), chunks, offsets):
        corner = tuple(axis.start for axis in place)
        whole = np.minimum(chunks, np.subtract(variable.shape, corner))
        if np.mod(corner, chunks).any() or (part.shape < whole).any():
            variable[place] = part  # a chunk that two blocks share
        else:
            variable.id.write_direct_chunk(corner, _deflated(part, chunks))


def _deflated(values: NDArray, shape: tuple[int, ...]) -> bytes:
    """A chunk as HDF5's shuffle and deflate filters leave it."""
    if values.shape != shape:
        values = np.pad(values, [(0, n - m) for n, m in zip(shape, values.shape, strict=True)])
    planes = values.ravel().view(np.uint8).reshape(-1, values.itemsize).T
    return deflate(planes.tobytes())
