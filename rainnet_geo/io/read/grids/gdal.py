"""The bands of a file that GDAL reads, as steps."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
import pyproj
import rasterio
import xarray as xr
from numpy.typing import NDArray
from rasterio.errors import NotGeoreferencedWarning
from rasterio.windows import Window

from rainnet_geo.data.crs import parse_crs
from rainnet_geo.errors import InputError
from rainnet_geo.io.read.grids.lazy import lazily
from rainnet_geo.io.read.grids.sources import Source
from rainnet_geo.io.read.messages import reading_as

# A small cache, since each window is read once; and no index is left beside a gzipped file.
_SETTINGS = {"GDAL_CACHEMAX": 64 << 20, "CPL_VSIL_GZIP_WRITE_PROPERTIES": False}


@contextmanager
def opened(source: Source, kind: str) -> Iterator[rasterio.DatasetReader]:
    if source.packing not in (None, "gzip"):
        raise source.still_packed()
    with reading_as(kind, source.origin, MemoryError), warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        with rasterio.Env(**_SETTINGS), rasterio.open(_address(source)) as file:
            if file.transform.is_identity or file.transform.is_degenerate or not file.count:
                raise InputError(
                    f"{source.origin} does not say where its cells lie. Georeference it in a GIS, "
                    "and save it as a GeoTIFF."
                )
            yield file


def crs_in(file: rasterio.DatasetReader) -> pyproj.CRS | None:
    return parse_crs(file.crs.to_wkt()) if file.crs else None


def values_in(file: rasterio.DatasetReader, source: Source, bands: list[int]) -> xr.Variable:
    """`bands` are numbered from 1."""
    packing = np.array([file.scales, file.offsets])[:, np.subtract(bands, 1)]
    read = partial(_read, _address(source), np.array(bands), packing)
    return lazily(read, (len(bands), *file.shape))


def _address(source: Source) -> str:
    return f"/vsigzip/{source.content}" if source.packing else str(source.content)


def _read(
    address: str, bands: NDArray, packing: NDArray, steps: NDArray, rows: slice, columns: slice
) -> NDArray:
    # Opened anew each time, so that threads share no handle.
    with rasterio.Env(**_SETTINGS), rasterio.open(address) as file:
        window = Window.from_slices(rows, columns)
        stored = file.read(bands[steps].tolist(), window=window, masked=True)
    with np.errstate(over="ignore"):  # a fill value of 64 bits
        values = stored.data.astype(np.float32, copy=False)
    values[np.ma.getmaskarray(stored)] = np.nan
    scales, offsets = packing[:, steps, None, None]
    return values * scales + offsets if (scales != 1).any() or offsets.any() else values
