"""GeoTIFFs with a band per step, written block by block.

GDAL makes a file without values, and the strips are added here. Its own deflate takes four times as
long as isal's, and ZSTD, which is as quick, does not open in ArcGIS or older GDAL.
"""

import os
import struct
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import rasterio
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.steps import times_of
from rainnet_geo.io.conventions import iso_times
from rainnet_geo.io.georeference import grid_affine, grid_crs
from rainnet_geo.io.write.axis import intervals_of, step_labels
from rainnet_geo.io.write.deflate import deflate

_STRIP_CELLS = 1 << 16  # 256 kB of float32: enough to compress well, and quick to unpack
_CLASSIC_TIFF_BYTES = 3_500_000_000  # safely under the 4 GiB that its offsets reach
_COVERAGE = ("time_coverage_start", "time_coverage_end")
_STRIP_OFFSETS, _STRIP_BYTE_COUNTS = 273, 279  # the numbers of these tags in TIFF 6.0
_LONG, _LONG8 = 4, 16  # TIFF's and BigTIFF's codes for integers of 4 and of 8 bytes


def write_field(
    blocks: Iterable[xr.Dataset], path: Path, axis: xr.Dataset, *siblings: Path
) -> None:
    """The first variable of the blocks `(time, y, x)` or `(y, x)`, and each other to a sibling."""
    with ExitStack() as stack:
        files = [stack.enter_context(each.open("w+b")) for each in (path, *siblings)]
        edges: list[list[int]] = [[] for _ in files]  # where each file's strips start and end
        for block in blocks:
            for name, file, own in zip(block, files, edges, strict=True):
                if not own:
                    own.append(file.write(_without_values(block[name], block.attrs, axis)))
                own += _add_strips(file, block[name].values)
            del block  # before the next is made
        for file, own in zip(files, edges, strict=True):
            _list_strips(file, np.array(own))


def _strip_rows(rows: int, columns: int) -> int:
    return min(rows, max(1, _STRIP_CELLS // columns))


def _without_values(array: xr.DataArray, attrs: dict, axis: xr.Dataset) -> bytes:
    steps, (rows, columns) = axis.sizes.get("time", 1), array.shape[-2:]
    crs = grid_crs(array)
    with rasterio.Env(GDAL_PAM_ENABLED=False), rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=columns,
            height=rows,
            count=steps,
            dtype="float32",
            nodata=np.nan,
            crs=None if crs is None else crs.to_wkt(),
            transform=grid_affine(array, "The field"),
            interleave="band",
            blockysize=_strip_rows(rows, columns),
            compress="deflate",
            endianness="little",
            sparse_ok=True,
            bigtiff="yes" if 4 * rows * columns * steps > _CLASSIC_TIFF_BYTES else "no",
        ) as file:
            _describe(file, array, attrs, axis)
        return bytes(memory.getbuffer())


def _describe(file: Any, array: xr.DataArray, attrs: dict, axis: xr.Dataset) -> None:
    """Each band is named by its time. It has tags for what its time does not tell."""
    for band, label in enumerate(iso_times(times_of(axis)), start=1):
        file.set_band_description(band, label or str(array.name))
    file.update_tags(
        **{key: array.attrs[key] for key in ("long_name", "units") if key in array.attrs},
        **{key: attrs[key] for key in _COVERAGE if key in attrs},
    )
    tags = step_labels(axis)
    if (tags or "span" in axis) and (totals := intervals_of(axis)):
        tags |= dict(zip(_COVERAGE, map(iso_times, (totals.start, totals.end)), strict=True))
    for band, values in enumerate(zip(*tags.values(), strict=True), start=1):
        file.update_tags(band, **dict(zip(tags, values, strict=True)))


def _add_strips(file: BinaryIO, values: NDArray) -> list[int]:
    """Gives where each strip ends."""
    rows, columns = values.shape[-2:]
    height, ends = _strip_rows(rows, columns), []
    for band in values.reshape(-1, rows, columns):
        for top in range(0, rows, height):
            file.write(deflate(band[top : top + height].astype("<f4", copy=False).tobytes()))
            ends.append(file.tell())
    return ends


def _list_strips(file: BinaryIO, edges: NDArray) -> None:
    """Add the lists of the strips' places and sizes, and point the file's directory at them."""

    def read(layout: str) -> tuple[int, ...]:
        return struct.unpack(layout, file.read(struct.calcsize(layout)))

    file.seek(0)
    is_big = file.read(4) == b"II+\0"
    word, kind = ("Q", _LONG8) if is_big else ("I", _LONG)
    entry = f"<HH{word}{word}"  # the tag, its type, its count, and its one value or where they are
    file.seek(8 if is_big else 4)
    file.seek(*read(f"<{word}"))
    (count,) = read("<Q" if is_big else "<H")
    places = {tag: place for place, (tag, *_) in ((file.tell(), read(entry)) for _ in range(count))}
    for tag, values in ((_STRIP_OFFSETS, edges[:-1]), (_STRIP_BYTE_COUNTS, np.diff(edges))):
        value = values[0]
        if len(values) > 1:
            file.write(bytes(file.seek(0, os.SEEK_END) % 2))  # a list starts on an even byte
            value = file.tell()
            file.write(struct.pack(f"<{len(values)}{word}", *values))
        file.seek(places[tag])
        file.write(struct.pack(entry, tag, kind, len(values), value))
