"""CF NetCDF, written block by block."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from rainnet_geo.io.atomic import library_errors
from rainnet_geo.io.cf import Series, cf_layout

_CHUNK_VALUES = 1 << 16


def write_netcdf(blocks: Iterable[xr.Dataset], path: Path, times: pd.Index | None) -> None:
    """Consecutive blocks of steps, with `time` as their first dimension."""
    blocks = iter(blocks)
    block: xr.Dataset | None = next(blocks)
    assert block is not None
    frame, series = cf_layout(block, times)
    with library_errors(RuntimeError):
        frame.to_netcdf(path, engine="netcdf4")
    with _appending(path) as file:
        with library_errors(RuntimeError):
            for name, layout in series.items():
                _create(file, name, layout)
        start = 0
        while block is not None:
            steps = slice(start, start := start + block.sizes.get("time", 0))
            with library_errors(RuntimeError):
                for name, layout in series.items():
                    file[name][steps if "time" in layout.dims else ...] = block[name].values
            del block  # before the next is made
            block = next(blocks, None)


@contextmanager
def _appending(path: Path) -> Iterator[netCDF4.Dataset]:
    file = netCDF4.Dataset(path, "a")
    try:
        yield file
    except BaseException:
        with suppress(RuntimeError, OSError):
            file.close()
        raise
    with library_errors(RuntimeError):
        file.close()


def _create(file: netCDF4.Dataset, name: str, layout: Series) -> None:
    for dim, size in zip(layout.dims, layout.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    chunks = list(layout.shape)
    for axis in range(len(chunks)):
        chunks[axis] = min(chunks[axis], max(1, _CHUNK_VALUES // math.prod(chunks[axis + 1 :])))
    variable = file.createVariable(
        name,
        layout.dtype,
        layout.dims,
        compression="zlib",
        complevel=1,
        chunksizes=chunks,
        fill_value=np.nan if layout.dtype.kind == "f" else False,
    )
    variable.setncatts(layout.attrs)
    variable.set_auto_maskandscale(False)
