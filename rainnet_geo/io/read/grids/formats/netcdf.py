"""NetCDF files, Zarr stores and xarray objects: finding the variable of rainfall among groups."""

import re
import warnings
from pathlib import Path, PurePosixPath
from typing import Any

import xarray as xr

from rainnet_geo.errors import InputError, listing
from rainnet_geo.io.read.bytes.stores import open_lazily
from rainnet_geo.io.read.grid_options import GridOptions, flag
from rainnet_geo.io.read.grids.cf import plane_of, stack_of
from rainnet_geo.io.read.grids.sources import Source, is_zarr
from rainnet_geo.io.read.grids.stack import Stack
from rainnet_geo.io.read.messages import reading_as
from rainnet_geo.io.read.words.units import unit_alone

_UNDECODED: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}
_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
# The whole of the rain, as products name it beside its parts and errors. "Cal" is IMERG's best.
_TOTAL = re.compile(r"(rain(fall)?|precip(itation)?)(_?(amount|rate|cal))?|pr|prcp|tp|rr", re.I)
_RAIN = re.compile(r"rain|precip|prcp", re.I)


def recognises(source: Source) -> bool:
    content = source.content
    return not isinstance(content, Path) or source.opening.startswith(_MARKS) or is_zarr(content)


def read(source: Source, options: GridOptions) -> Stack:
    form, groups = _groups(source)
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


def _groups(source: Source) -> tuple[str, dict[str, xr.Dataset]]:
    given = source.content
    if isinstance(given, xr.DataArray):
        name = "rainfall" if given.name is None or given.name in given.coords else given.name
        return "xarray", {"/": given.to_dataset(name=name)}
    if isinstance(given, xr.Dataset):
        return "xarray", {"/": given}
    if isinstance(given, xr.DataTree):
        return "xarray", {node.path: node.to_dataset() for node in given.subtree}
    if source.packing:
        raise source.still_packed()
    form, engine = ("Zarr", "zarr") if given.is_dir() else ("NetCDF", "netcdf4")
    with reading_as(form, source.origin, MemoryError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of metadata that is not consolidated, or two fill values
        try:
            groups = xr.open_groups(given, engine=engine, **_UNDECODED)
        except OSError:  # on Windows, a path with other letters than ASCII
            groups = {"/": open_lazily(given, engine, **_UNDECODED)}
    for group in groups.values():
        group.close()  # xarray opens it again to read, and keeps only so many files open
    return form, {path: _with_inherited(path, groups) for path in groups}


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
