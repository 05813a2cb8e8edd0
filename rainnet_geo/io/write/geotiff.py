"""GeoTIFFs with a band per step, written block by block."""

import math
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import xarray as xr
from rasterio.errors import RasterioError
from rasterio.io import DatasetWriter

from rainnet_geo.data.steps import times_of
from rainnet_geo.io.conventions import iso_times
from rainnet_geo.io.georeference import grid_affine, grid_crs
from rainnet_geo.io.write.atomic import library_errors
from rainnet_geo.io.write.axis import intervals_of, step_labels

_STRIP_CELLS = 1 << 16  # 256 kB of float32: enough to compress well, and quick to unpack
_CLASSIC_TIFF_BYTES = 3_500_000_000  # safely under the 4 GiB that its offsets reach
_COVERAGE = ("time_coverage_start", "time_coverage_end")


class _ManyBands(DatasetWriter):
    """rasterio lists all bands anew for each that it writes, which takes minutes on fifty years."""

    @property
    def indexes(self) -> range:
        return range(1, self.count + 1)


def write_field(
    blocks: Iterable[xr.Dataset], path: Path, axis: xr.Dataset, *siblings: Path
) -> None:
    """The first variable of the blocks `(time, y, x)` or `(y, x)`, and each other to a sibling."""
    paths = (path, *siblings)
    with rasterio.Env(GDAL_CACHEMAX=32 << 20, GDAL_PAM_ENABLED=False), ExitStack() as stack:
        files: list[Any] = []
        start = 1
        for block in blocks:
            bands = range(start, start := start + block.sizes.get("time", 1))
            with library_errors(RasterioError):
                if not files:
                    for path, name in zip(paths, block, strict=True):
                        files.append(_create(stack, path, block[name], axis.sizes.get("time", 1)))
                        _describe(files[-1], block[name], block.attrs, axis)
                for file, name in zip(files, block, strict=True):
                    values = block[name].values.astype(np.float32, copy=False)
                    file.write(values.reshape(-1, *file.shape), list(bands))
            del block, values  # before the next is made
    for path in paths:
        _check_complete(path)


def _create(stack: ExitStack, path: Path, array: xr.DataArray, steps: int) -> Any:
    rows, columns = array.shape[-2:]
    crs = grid_crs(array)
    file = rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=columns,
        height=rows,
        count=steps,
        dtype="float32",
        nodata=np.nan,
        crs=None if crs is None else crs.to_wkt(),
        transform=grid_affine(array, "The field"),
        interleave="band",
        blockysize=min(rows, max(1, _STRIP_CELLS // columns)),
        compress="zstd",
        zstd_level=1,
        bigtiff="yes" if 4 * rows * columns * steps > _CLASSIC_TIFF_BYTES else "no",
    )
    stack.enter_context(file)
    file.__class__ = _ManyBands
    return file


def _describe(file: Any, array: xr.DataArray, attrs: dict, axis: xr.Dataset) -> None:
    """Each band is named by its time. A total's band has tags for what its time does not tell."""
    for band, label in enumerate(iso_times(times_of(axis)), start=1):
        file.set_band_description(band, label or str(array.name))
    file.update_tags(
        **{key: array.attrs[key] for key in ("long_name", "units") if key in array.attrs},
        **{key: attrs[key] for key in _COVERAGE if key in attrs},
    )
    tags = step_labels(axis)
    if tags and (totals := intervals_of(axis)):
        tags |= dict(zip(_COVERAGE, map(iso_times, (totals.start, totals.end)), strict=True))
    for band, values in enumerate(zip(*tags.values(), strict=True), start=1):
        file.update_tags(band, **dict(zip(tags, values, strict=True)))


def _check_complete(path: Path) -> None:
    """GDAL only logs the errors of its last writes, so look that every strip is in the file."""
    size = path.stat().st_size
    with library_errors(RasterioError), rasterio.open(path) as file:
        strips = math.ceil(file.height / file.block_shapes[0][0])
        for band in file.indexes:
            for strip in range(strips):
                offset, length = (
                    int(file.get_tag_item(f"BLOCK_{item}_0_{strip}", "TIFF", band) or 0)
                    for item in ("OFFSET", "SIZE")
                )
                if not length or offset + length > size:
                    raise OSError("part of it did not reach the disk")
