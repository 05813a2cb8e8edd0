"""NetCDF files, Zarr stores and xarray objects: finding the variable of rainfall among groups."""

import re
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any
from weakref import WeakKeyDictionary

import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, listing
from rainnet_geo.io.read.bytes.stores import open_lazily
from rainnet_geo.io.read.grid_options import GridOptions, flag
from rainnet_geo.io.read.grids.cf import plane_of, stack_of
from rainnet_geo.io.read.grids.lazy import lazily, window_of
from rainnet_geo.io.read.grids.sources import Source, is_zarr
from rainnet_geo.io.read.grids.stack import Stack
from rainnet_geo.io.read.messages import reading_as
from rainnet_geo.io.read.words.units import unit_alone

_UNDECODED: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}
_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
# The whole of the rain, as products name it beside its parts and errors. "Cal" is IMERG's best.
_TOTAL = re.compile(r"(rain(fall)?|precip(itation)?)(_?(amount|rate|cal))?|pr|prcp|tp|rr", re.I)
_RAIN = re.compile(r"rain|precip|prcp", re.I)
_MOST_OPEN = 2  # files: each keeps up to 64 MB of what was read, and xarray would leave 128 open

_reading = threading.Lock()
_open: WeakKeyDictionary[_File, None] = WeakKeyDictionary()  # in the order of their last use


def recognises(source: Source) -> bool:
    content = source.content
    return not isinstance(content, Path) or source.opening.startswith(_MARKS) or is_zarr(content)


def read(source: Source, options: GridOptions) -> Stack:
    if not isinstance(source.content, Path):
        return _stack_among(_groups_of(source.content), source, "xarray", options)
    form, engine = ("Zarr", "zarr") if source.content.is_dir() else ("NetCDF", "netcdf4")
    opened = _opened(source, form, engine)
    close = opened["/"]._close  # of every group; `close` itself would serve only once
    with opened["/"]:  # xarray opens it again to read
        groups = {path: _with_inherited(path, opened) for path in opened}
        stack = _stack_among(groups, source, form, options)
    if form == "Zarr" or close is None:
        return stack
    return replace(stack, values=lazily(_File(stack.values, close), stack.values.shape))


def _stack_among(
    groups: dict[str, xr.Dataset], source: Source, form: str, options: GridOptions
) -> Stack:
    grids = {
        f"{path}/{name}".lstrip("/"): (group, name)
        for path, group in groups.items()
        for name, array in group.items()
        if array.dtype.kind in "fiu" and plane_of(array)
    }
    if not grids:
        raise InputError(
            f"{source.origin} holds no map. Give one with the dimensions y and x, or lat and lon."
        )
    arrays = {path: group[name] for path, (group, name) in grids.items()}
    chosen = _choose(arrays, source.origin, options.variable)
    group, name = grids[chosen]
    return stack_of(group, name, source, f"{form}, {chosen}", options)


@dataclass(frozen=True, eq=False)
class _File:
    """Reading from one file closes the one that has lain unread the longest."""

    values: xr.Variable
    close: Callable[[], None]

    def __call__(self, steps: NDArray, *window: slice) -> NDArray:
        with _reading:
            _open.pop(self, None)
            _open[self] = None
            for file in list(_open)[:-_MOST_OPEN]:
                del _open[file]
                file.close()
            return window_of(self.values, steps, *window)


def _groups_of(given: xr.DataArray | xr.Dataset | xr.DataTree) -> dict[str, xr.Dataset]:
    if isinstance(given, xr.DataArray):
        name = "rainfall" if given.name is None or given.name in given.coords else given.name
        return {"/": given.to_dataset(name=name)}
    if isinstance(given, xr.Dataset):
        return {"/": given}
    return {node.path: node.to_dataset() for node in given.subtree}


def _opened(source: Source, form: str, engine: str) -> dict[str, xr.Dataset]:
    if source.packing:
        raise source.still_packed()
    with reading_as(form, source.origin, MemoryError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of metadata that is not consolidated, or two fill values
        try:
            return xr.open_groups(source.content, engine=engine, **_UNDECODED)
        except OSError:  # on Windows, a path with other letters than ASCII
            return {"/": open_lazily(source.content, engine, **_UNDECODED)}


def _with_inherited(path: str, groups: dict[str, xr.Dataset]) -> xr.Dataset:
    """A group sees the coordinates and attributes of those above it (CF 2.7)."""
    group = groups[path]
    for parent in (groups[str(above)] for above in PurePosixPath(path).parents):
        fitting = {
            name: variable
            for name, variable in parent.variables.items()
            if name not in group.variables
            and (name in parent.coords or not plane_of(parent[name]))
            and all(group.sizes.get(dim, size) == size for dim, size in variable.sizes.items())
        }
        group = group.assign_coords(fitting).assign_attrs(parent.attrs | group.attrs)
    return group


def _choose(arrays: dict[str, xr.DataArray], origin: str, wanted: str | None) -> str:
    if wanted is not None:
        best = [path for path in arrays if f"/{path}".endswith(f"/{str(wanted).lstrip('/')}")]
        best = [path for path in best if path == str(wanted).lstrip("/")] or best
    else:
        ranks = {path: _rank(array) for path, array in arrays.items()}
        best = [path for path, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) != 1:
        problem = "several grids" if best else f"no grid {wanted!r}"
        raise InputError(
            f"{origin} has {problem}. Name the one of rainfall ({flag('variable')}): "
            f"{listing(best or arrays, 20)}."
        )
    return best[0]


def _rank(array: xr.DataArray) -> int:
    if _TOTAL.fullmatch(str(array.name)):
        return 2
    words = " ".join(str(array.attrs.get(key)) for key in ("standard_name", "long_name"))
    in_depths = "units" not in array.attrs or unit_alone(str(array.attrs["units"]))
    return int(bool(in_depths and _RAIN.search(f"{array.name} {words}")))
