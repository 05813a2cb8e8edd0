"""NetCDF files and Zarr stores that are read only where they are needed."""

import mmap
from pathlib import Path
from typing import Any

import xarray as xr


def open_lazily(path: Path, engine: str, **options: Any) -> xr.Dataset:
    """As `xr.open_dataset`, whatever letters the path has.

    On Windows the NetCDF library opens no path with non-ASCII letters. It is given such a file
    mapped into memory, which reads no more of it than opening by name would.
    """
    if engine != "netcdf4" or str(path.absolute()).isascii():
        return xr.open_dataset(path, engine=engine, **options)
    manager = xr.backends.CachingFileManager(_mapped, path.absolute(), mode="r")
    dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(manager), **options)
    for variable in dataset.variables.values():
        variable.encoding["source"] = str(path)  # for messages
    return dataset


def _mapped(path: Path, mode: str) -> Any:
    import netCDF4

    with path.open("rb") as file:
        content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset("mapped", memory=content)
