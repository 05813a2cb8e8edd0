"""CF NetCDF, written block by block."""

import io
import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.crs import crs_of
from rainnet_geo.data.record import RAINFALL_ATTRS, check_record
from rainnet_geo.data.results import _axis_attrs
from rainnet_geo.data.steps import times_of
from rainnet_geo.io.conventions import RECORD_FORMAT_VERSION, VERSION_ATTRIBUTE
from rainnet_geo.io.write.atomic import library_errors
from rainnet_geo.io.write.cf import cf_layout, chunk_parts

try:
    from isal.isal_zlib import compress
except ImportError:  # it has no wheel for Windows on ARM; zlib is slower, and as lossless
    from zlib import compress  # type: ignore[assignment]

_CHUNK_VALUES = 1 << 16  # 256 kB of float32, so that reading one step unpacks little else


def write_field(blocks: Iterable[xr.Dataset], path: Path, times: pd.Index | None) -> None:
    """Consecutive blocks of steps, with `time` as their first dimension."""
    blocks = iter(blocks)
    block: xr.Dataset | None = next(blocks)
    assert block is not None
    frame, series = cf_layout(block, times)
    with library_errors(RuntimeError):
        frame.to_netcdf(path, engine="netcdf4")
        with netCDF4.Dataset(path, "a") as file:
            for name, layout in series.items():
                _create(file, name, layout)
    with _chunk_writer(path) as write:
        start = 0
        while block is not None:
            for name in series:
                write(name, block[name].values, start)
            start += block.sizes.get("time", 0)
            del block  # before the next is made
            block = next(blocks, None)


def write_means(means: xr.Dataset, path: Path) -> None:
    write_field([means], path, times_of(means))


def write_record(rain: xr.DataArray, path: Path) -> None:
    """As CF station series."""
    crs = crs_of(rain)
    if {"lon", "lat"} <= set(rain.coords) or (crs is not None and {"x", "y"} <= set(rain.coords)):
        rain = check_record(rain)
        crs = crs_of(rain)
        assert crs is not None
        for name, attrs in zip("xy", _axis_attrs(crs), strict=True):
            rain = rain.assign_coords({name: rain[name].assign_attrs(attrs).variable})
    dataset = rain.assign_attrs(RAINFALL_ATTRS).to_dataset(name="rainfall")
    about = {"title": "Rain gauge readings", VERSION_ATTRIBUTE: RECORD_FORMAT_VERSION}
    write_field([dataset.assign_attrs(about)], path, times_of(rain))


def _create(file: netCDF4.Dataset, name: str, layout: xr.Variable) -> None:
    dims = tuple(map(str, layout.dims))
    for dim, size in zip(dims, layout.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    chunks = list(layout.shape)
    for axis, size in enumerate(layout.shape):
        most = max(1, _CHUNK_VALUES // math.prod(layout.shape[axis + 1 :]))
        chunks[axis] = math.ceil(size / math.ceil(size / most))
    variable = file.createVariable(
        name,
        layout.dtype,
        dims,
        compression="zlib",
        complevel=1,
        shuffle=True,
        chunksizes=chunks,
        fill_value=np.nan if layout.dtype.kind == "f" else False,
    )
    variable.setncatts(layout.attrs)


@contextmanager
def _chunk_writer(path: Path) -> Iterator[Callable[[str, NDArray, int], None]]:
    """Gives `write(variable, values, start)`, for variables that are shuffled and deflated.

    HDF5 crashes the process once one of its writes has failed. So it is kept from learning of a
    full disk, and works in a thread of its own, which Ctrl-C does not reach.
    """
    with _QuietFile(path, "r+") as disk, ThreadPoolExecutor(1) as thread:
        opened = ExitStack()
        try:
            file = thread.submit(lambda: opened.enter_context(h5py.File(disk, "r+"))).result()
            yield lambda *what: thread.submit(_write_chunks, disk, file, *what).result()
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


def _write_chunks(
    disk: _QuietFile, file: h5py.File, name: str, values: NDArray, start: int
) -> None:
    variable = file[name]
    chunks, total = variable.chunks, len(variable)
    for place, part in chunk_parts(values.astype(variable.dtype, copy=False), chunks, start):
        corner = tuple(axis.start for axis in place)
        if corner[0] % chunks[0] or len(part) < min(chunks[0], total - corner[0]):
            variable[place] = part  # a chunk that two blocks share
        else:
            variable.id.write_direct_chunk(corner, _deflated(part, chunks))
        disk.raise_failure()


def _deflated(values: NDArray, shape: tuple[int, ...]) -> bytes:
    """A chunk as HDF5's shuffle and deflate filters leave it."""
    if values.shape != shape:
        values = np.pad(values, [(0, n - m) for n, m in zip(shape, values.shape, strict=True)])
    planes = values.ravel().view(np.uint8).reshape(-1, values.itemsize).T
    return compress(planes.tobytes(), 1)
