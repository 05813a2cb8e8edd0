"""The single files and arrays in what the user gave as a grid."""

import bz2
import glob
import gzip
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import xarray as xr

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.messages import reading_as

_OPENING = 512  # bytes: a GRIB message may follow a bulletin's heading
_PACKINGS = {b"\x1f\x8b": "gzip", b"BZh": "bzip2"}
_ZARR_MARKS = ("zarr.json", ".zgroup")
# What lies beside grids in a folder: notes, pictures, indexes, and the companions of rasters.
_NOT_A_GRID = re.compile(
    r"^(\.|~\$|__MACOSX|readme|licen[cs]e)|\.(txt|csv|md|pdf|html?|xml|json|log|png|jpe?g|ini|db"
    r"|md5|sha\d*|idx|ovr|msk|aux|tfw|prj|hdr|stx|qml)$",
    re.I,
)


@dataclass(frozen=True, eq=False)
class Source:
    """A file with its first bytes once unpacked, a Zarr store, or an xarray object."""

    origin: str
    content: Any
    opening: bytes = b""
    packing: str | None = None

    @property
    def name(self) -> str:
        return Path(self.origin).name if isinstance(self.content, Path) else ""

    def open(self) -> IO[bytes]:
        opener: Any = {"gzip": gzip.open, "bzip2": bz2.open, None: open}[self.packing]
        return opener(self.content, "rb")

    def still_packed(self) -> InputError:
        return InputError(f"{self.origin} is packed. Unpack it, and give the files that it holds.")


def sources_in(given: Any) -> Iterator[Source]:
    if isinstance(given, xr.DataArray | xr.Dataset | xr.DataTree):
        yield Source("The grid", given)
    elif isinstance(given, str | os.PathLike):
        yield from _sources_at(Path(given).expanduser())
    elif isinstance(given, list | tuple | Iterator):
        for entry in given:
            yield from sources_in(entry)
    else:
        raise InputError(
            f"A grid cannot be read from a {type(given).__name__}. Give a path, a pattern, a list "
            "of paths or an xarray object."
        )


def is_zarr(path: Path) -> bool:
    return any((path / mark).is_file() for mark in _ZARR_MARKS)


def _sources_at(path: Path) -> Iterator[Source]:
    try:
        if path.is_file():
            yield _file(path)
        elif is_zarr(path):
            yield Source(str(path), path.resolve())
        else:
            yield from sources_in([p for p in _listed(path) if not _NOT_A_GRID.search(p.name)])
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror or error}.") from None


def _file(path: Path) -> Source:
    with path.open("rb") as file:
        source = Source(str(path), path.resolve(), file.read(_OPENING))
    for mark, packing in _PACKINGS.items():
        if source.opening.startswith(mark):
            source = replace(source, packing=packing)
            with reading_as(packing, source.origin), source.open() as unpacked:
                source = replace(source, opening=unpacked.read(_OPENING))
            break
    if source.opening.startswith(b"PK\x03\x04") or source.opening[257:262] == b"ustar":
        raise source.still_packed()
    return source


def _listed(path: Path) -> list[Path]:
    """A folder's entries or a pattern's matches, with 2 before 10."""
    if path.is_dir():
        found = [p for p in path.iterdir() if not (p.is_dir() and p.is_symlink())]
    else:
        found = [Path(name) for name in glob.glob(str(path), recursive=True)]  # noqa: PTH207
        if found in ([], [path]):
            raise InputError(f"{path} does not exist. Check its name and folder.")
    return sorted(found, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), str(p)))
