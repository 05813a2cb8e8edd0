"""Zarr stores, whose time chunks can be written in any order and by several workers at once."""

import math
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from rainnet_geo.data.results import with_exceedance_dimension
from rainnet_geo.errors import OutputError
from rainnet_geo.io.write.atomic import PathLike
from rainnet_geo.io.write.cf import cf_layout, chunk_parts, offsets_of

_CHUNK_VALUES = 1 << 21  # 8 MB of float32: each chunk is a file, so they should be few
_CODEC: dict[str, Any] = {"id": "blosc", "cname": "lz4", "clevel": 5, "shuffle": 1}


def create_zarr(path: PathLike, template: xr.Dataset, axis: xr.Dataset, chunk_steps: int) -> None:
    """An all-missing store for the steps of `axis`, laid out like `template`, any of their blocks.

    It is made at `path` itself, which should be a draft from `atomic.whole`. The format is
    Zarr 2, which GDAL, QGIS and R read too.
    """
    frame, series = cf_layout(template, axis)
    files: dict[str, Any] = {}
    store: Any = zarr.storage.MemoryStore(files)  # see `_store` for why not on the disk
    frame.to_zarr(store, mode="w", zarr_format=2, consolidated=False)
    group = zarr.open_group(store, mode="r+", zarr_format=2)
    for name, layout in series.items():
        chunks = list(layout.shape)
        for dim, along in enumerate(layout.dims):
            if along == "time":
                chunks[dim] = min(chunk_steps, chunks[dim])
        for dim in (dim for dim, along in enumerate(layout.dims) if along != "time"):
            pieces = math.ceil(math.prod(chunks) / _CHUNK_VALUES)
            chunks[dim] = math.ceil(chunks[dim] / pieces)
        attrs: dict[str, Any] = {k: np.asarray(v).tolist() for k, v in layout.attrs.items()}
        attrs["_ARRAY_DIMENSIONS"] = list(layout.dims)
        if "spatial_ref" in frame and "crs_wkt" in frame["spatial_ref"].attrs:
            attrs["_CRS"] = {"wkt": frame["spatial_ref"].attrs["crs_wkt"]}  # where GDAL looks
        group.create_array(
            name,
            shape=layout.shape,
            dtype=layout.dtype,
            chunks=tuple(chunks),
            compressors=_CODEC,
            fill_value=np.nan if layout.dtype.kind == "f" else None,
            attributes=attrs,
        )
    zarr.consolidate_metadata(store, zarr_format=2)
    for key, content in files.items():
        Path(path, key).parent.mkdir(parents=True, exist_ok=True)
        Path(path, key).write_bytes(content.to_bytes())


def write_zarr_block(path: PathLike, block: xr.Dataset, start: int) -> None:
    """Store a block as the steps from `start` on. Doing so twice does no harm.

    Blocks may be written at the same time if each starts on a multiple of `chunk_steps`.
    """
    try:
        _store(path, block, start)
    except OSError as error:
        raise OutputError(
            f"{path} could not be written: {error.strerror or error}. Check that the disk has "
            "room, and that every worker reaches the store under this path."
        ) from error


def write_field(blocks: Iterable[xr.Dataset], path: PathLike, axis: xr.Dataset) -> None:
    """Consecutive blocks of steps, each with the dimensions that the store is to have."""
    start = 0
    for block in map(with_exceedance_dimension, blocks):
        steps = block.sizes.get("time", 1)
        if start == 0:
            per_step = max(array.size for array in block.values()) // steps
            # Members are read one at a time, so a chunk holds many steps of few of them.
            length = steps if "member" in block.dims else _chunk_steps(steps, per_step)
            create_zarr(path, block, axis, length)
        _store(path, block, start)
        start += steps
        del block  # before the next is made


def _chunk_steps(block_steps: int, per_step: int) -> int:
    """If it can be, a divisor of the blocks' length, so that no chunk is written twice."""
    most = max(1, _CHUNK_VALUES // per_step)
    return next((n for n in range(most, most // 8, -1) if block_steps % n == 0), most)


def _store(path: PathLike, block: xr.Dataset, start: int) -> None:
    """One chunk at a time, and each to its end even after Ctrl-C.

    Zarr writes in threads of its own, which would otherwise go on in a store that was removed.
    """
    for name, array in block.items():
        stored = zarr.open_array(str(path), path=str(name), mode="r+", zarr_format=2)
        with ThreadPoolExecutor(1) as writer:
            for place, part in chunk_parts(array.values, stored.chunks, offsets_of(array, start)):
                writer.submit(stored.__setitem__, place, part).result()
