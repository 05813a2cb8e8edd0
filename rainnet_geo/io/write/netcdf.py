"""CF NetCDF, written block by block."""

import math
from collections.abc import Iterable
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from rainnet_geo.io.write.atomic import library_errors
from rainnet_geo.io.write.cf import Series, cf_layout
from rainnet_geo.io.write.hdf5_chunks import filling

_CHUNK_VALUES = 1 << 16


def write_netcdf(blocks: Iterable[xr.Dataset], path: Path, times: pd.Index | None) -> None:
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
    with filling(path) as write:
        start = 0
        while block is not None:
            for name in series:
                write(name, block[name].values, start)
            start += block.sizes.get("time", 0)
            del block  # before the next is made
            block = next(blocks, None)


def _create(file: netCDF4.Dataset, name: str, layout: Series) -> None:
    for dim, size in zip(layout.dims, layout.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    chunks = list(layout.shape)
    for axis, size in enumerate(layout.shape):
        most = max(1, _CHUNK_VALUES // math.prod(layout.shape[axis + 1 :]))
        chunks[axis] = math.ceil(size / math.ceil(size / most))
    variable = file.createVariable(
        name,
        layout.dtype,
        layout.dims,
        compression="zlib",
        complevel=1,
        shuffle=True,
        chunksizes=chunks,
        fill_value=np.nan if layout.dtype.kind == "f" else False,
    )
    variable.setncatts(layout.attrs)
