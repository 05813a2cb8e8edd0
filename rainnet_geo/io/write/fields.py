"""Fields to GeoTIFF, NetCDF, Zarr or CSV, a block of steps at a time."""

import glob
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from rainnet_geo.data.limits import MAX_BANDS
from rainnet_geo.data.results import without_exceedance_dimension
from rainnet_geo.errors import InputError, OutputError, listing, warn
from rainnet_geo.io.georeference import is_gridded, rows_and_columns
from rainnet_geo.io.write.atomic import PathLike, check_closed, check_output, whole
from rainnet_geo.io.write.axis import with_time_dimension
from rainnet_geo.io.write.formats import FORMATS, writer_for

_SIBLINGS = ("std", "lower", "upper", "probability")
_FOR_MEMBERS = (".nc", ".zarr", ".csv")


def check_field_output(path: PathLike, *, steps: int, on_grid: bool) -> None:
    """Refuse an output that cannot take the field, before the field is computed."""
    _check_fit(path, steps=steps, on_grid=on_grid)
    for each in (path, *_usual_siblings(Path(path))):
        check_closed(each)


def check_members_output(path: PathLike) -> None:
    check_output(path, _FOR_MEMBERS)


def _check_fit(path: PathLike, *, steps: int, on_grid: bool) -> None:
    writer_for(path, "field")
    if not _is_geotiff(path):
        return
    if not on_grid:
        raise OutputError(f"{path}: a GeoTIFF holds a grid, not points. Write .csv or .nc.")
    if steps > MAX_BANDS:
        raise OutputError(
            f"{path} would have {steps:,} bands, and the limit is {MAX_BANDS:,}. "
            "Write .nc or .zarr, or choose a shorter period (--start, --end)."
        )


def write_field(blocks: Iterable[xr.Dataset], path: PathLike, *, axis: xr.Dataset) -> list[Path]:
    """Write consecutive blocks that make up the steps of `axis`, and give the files written.

    The suffix chooses the format. A GeoTIFF takes the first variable, and each other goes to a
    sibling: X.tif, X_std.tif, X_above_20.tif.
    """
    steps = axis.sizes.get("time", 1)
    _check_fit(path, steps=steps, on_grid=True)
    pieces = _pieces(blocks, steps)
    head = [next(pieces)]
    names = [str(name) for name in head[0]]
    if "member" in head[0].dims and _is_geotiff(path):
        raise OutputError(
            f"{path}: a GeoTIFF has no room for members. Write .nc or .zarr, or select one member."
        )
    _check_fit(path, steps=steps, on_grid=is_gridded(head[0][names[0]]))
    if "time" in head[0].dims:
        axis = with_time_dimension(axis)
    path, write = Path(path), writer_for(path, "field")
    paths = [path, *(_sibling(path, name) for name in names[1:] if _is_geotiff(path))]
    with whole(*paths) as (draft, *siblings):
        write(_rejoined(head, pieces), draft, axis, *siblings)
    if stale := [other for other in _usual_siblings(path) if other not in paths and other.exists()]:
        warn(f"These files are from an earlier run and do not belong to {path}: {listing(stale)}.")
    return paths


def _is_geotiff(path: PathLike) -> bool:
    return FORMATS[Path(path).suffix.lower()] == "geotiff"


def _sibling(path: Path, variable: str) -> Path:
    return path.with_stem(f"{path.stem}_{variable}")


def _usual_siblings(path: Path) -> list[Path]:
    if not _is_geotiff(path):
        return []
    chances = path.parent.glob(f"{glob.escape(path.stem)}_above_*{path.suffix}")
    return [*(_sibling(path, name) for name in _SIBLINGS), *sorted(chances)]


def _rejoined(head: list[xr.Dataset], rest: Iterator[xr.Dataset]) -> Iterator[xr.Dataset]:
    """Like `chain`, but lets go of the first block."""
    yield head.pop()
    yield from rest


def _pieces(blocks: Iterable[xr.Dataset], steps: int) -> Iterator[xr.Dataset]:
    """Blocks in memory and in standard order. A lazy block is computed a chunk at a time."""
    written = 0
    for block in blocks:
        block = _standard(without_exceedance_dimension(block))
        written += block.sizes.get("time", 1)
        if written > steps:
            break
        if "time" in block.dims and block.chunks:
            ends = np.cumsum(block.chunks["time"])
            for start, end in zip([0, *ends], ends, strict=False):
                yield block.isel(time=slice(start, end)).compute()
        elif block.sizes.get("time", 1):
            yield block.compute()
        del block  # before the next is made
    if written != steps or not steps:
        raise InputError(
            f"The field has {written:,} steps for {steps:,} times, so there is nothing sound to "
            "write. Check the period that was selected."
        )


def _standard(block: xr.Dataset) -> xr.Dataset:
    """Variables that all have the same dimensions: member, time, y from the north, and x."""
    block = block.set_coords([name for name in block if block[name].dims in ((), ("time",))])
    if not block.data_vars:
        raise InputError("The field has no variables to write. Choose at least one.")
    block = with_time_dimension(block)
    first = next(iter(block.values()))
    on_grid = is_gridded(first)
    first = rows_and_columns(first, "The field") if on_grid else first
    places = [dim for dim in first.dims if dim not in ("member", "time")]
    if len(places) != 1 + on_grid or any(set(v.dims) != set(first.dims) for v in block.values()):
        raise InputError(
            "Every variable of a field must have the dimensions (time, y, x) or (time, point), "
            f"with or without time, but this one has {tuple(block.dims)}. Select or rename them."
        )
    block = block.transpose("member", ..., *places, missing_dims="ignore")
    for axis, sign in zip(places, (-1, 1), strict=False):
        # By the most steps, since longitudes may jump at the date line.
        if on_grid and axis in block.coords and sign * np.sign(np.diff(block[axis])).sum() < 0:
            block = block.isel({axis: slice(None, None, -1)})
    return block.unify_chunks() if any(v.chunks for v in block.values()) else block
