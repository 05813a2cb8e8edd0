"""Opening whatever the user names: files of any kind, folders, archives and objects."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd
import xarray as xr

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.messages import reading_as

MAX_UNPACKED = 8 << 30  # bytes of one packed file: a small zip must not fill the memory
_OPENING = 1 << 17  # bytes: SWAT's four lines of header may describe 1,800 gauges
_DEEPEST_PACKING = 3  # archives within archives, since a zip can hold itself

# GDAL opens these by their path, since some have companion files.
_LAYER_SUFFIXES = {".shp", ".gpkg", ".geojson", ".json", ".fgb", ".kml", ".gml", ".sqlite", ".dbf"}
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}
_NOT_DATA = re.compile(
    r"(^|/)(\.|~\$|__MACOSX)|(^|/)(readme|licen[cs]e|metadat)[^/]*$|_note\.txt$"
    r"|\.(pdf|html?|xml|md|docx?|png|jpe?g|tiff?|shx|dbf|prj|cpg|csvt|qix|qmd|qml|sbn|sbx|ini|db)$",
    re.I,
)


@dataclass(frozen=True, eq=False)
class Source:
    """One file or object. `content` is a path, bytes, a pandas object or an xarray object.

    `in_folder` marks a file that came with a folder or archive, and that the user never named.
    """

    origin: str
    content: Any
    in_folder: bool = False

    @property
    def title(self) -> str:
        name = re.sub(r"\.(gz|bz2|xz)$", "", PurePosixPath(self.origin.replace("\\", "/")).name)
        return PurePosixPath(name).stem

    @property
    def opening(self) -> str:
        """The first lines as rough text, by which formats know their files."""
        head = self.content[:_OPENING] if isinstance(self.content, bytes) else b""
        return re.sub("\r+\n?", "\n", head.decode("utf-8-sig", "replace"))

    def starts_with(self, *marks: bytes) -> bool:
        return isinstance(self.content, bytes) and self.content.startswith(marks)


def sources_in(given: Any, what: str) -> Iterator[Source]:
    """The single files and objects in what the user gave."""
    if isinstance(given, pd.DataFrame | pd.Series | xr.DataArray | xr.Dataset):
        yield Source(f"The {type(given).__name__} of {what}", given)
    elif isinstance(given, str | os.PathLike):
        yield from _sources_at(Path(given).expanduser())
    elif hasattr(given, "read"):
        content = given.read()
        content = content.encode() if isinstance(content, str) else content
        yield from _unpacked(Source(str(getattr(given, "name", what)), content))
    elif isinstance(given, list | tuple | Iterator):
        for entry in given:
            yield from sources_in(entry, what)
    else:
        raise InputError(
            f"The {what} cannot be read from a {type(given).__name__}. Give a path, a list of "
            "paths, a DataFrame, a GeoDataFrame or an xarray object."
        )


def _sources_at(path: Path) -> Iterator[Source]:
    try:
        if path.is_dir():
            files = sorted(p for p in path.rglob("*") if p.is_file())
            for file in files:
                if not _NOT_DATA.search(file.relative_to(path).as_posix()):
                    yield from (replace(source, in_folder=True) for source in _sources_at(file))
        elif not path.exists():
            # Windows shells leave patterns such as *.csv to the program.
            matches = sorted(glob.glob(str(path)))  # noqa: PTH207
            if not matches or matches == [str(path)]:
                raise InputError(f"{path} does not exist. Check its name and folder.")
            yield from sources_in(matches, "")
        elif path.suffix.lower() in _LAYER_SUFFIXES:
            yield Source(str(path), path.resolve())
        else:
            yield from _unpacked(Source(str(path), path.read_bytes()))
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror or error}.") from None


def _unpacked(source: Source, depth: int = 0) -> Iterator[Source]:
    packer = next((m for mark, m in _COMPRESSIONS.items() if source.starts_with(mark)), None)
    if depth > _DEEPEST_PACKING or not (packer or zip_kind(source) == "archive"):
        yield source
        return
    for member in _members(source, packer):
        yield from _unpacked(member, depth + 1)


def _members(source: Source, packer: Any) -> Iterator[Source]:
    # The generator may be dropped halfway, which is no damage.
    with reading_as("an archive or workbook", source.origin, MemoryError, GeneratorExit):
        if packer:
            yield replace(source, content=_bounded(packer.open(io.BytesIO(source.content))))
            return
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            for name in sorted(archive.namelist()):
                if not name.endswith("/") and not _NOT_DATA.search(name):
                    content = _bounded(archive.open(name))
                    yield Source(f"{source.origin}/{name}", content, in_folder=True)


def _bounded(stream: Any) -> bytes:
    unpacked = io.BytesIO()
    with stream:
        while block := stream.read(1 << 24):
            unpacked.write(block)
            if unpacked.tell() > MAX_UNPACKED:
                raise ValueError(f"it unpacks to over {MAX_UNPACKED >> 30} GB")
    return unpacked.getvalue()


def zip_kind(source: Source) -> str | None:
    """Workbooks and zipped shapefiles are zips too, but are read whole."""
    if not source.starts_with(b"PK\x03\x04", b"PK\x05\x06"):
        return None
    try:
        names = zipfile.ZipFile(io.BytesIO(source.content)).namelist()
    except OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile:
        return "archive"  # whose damage is reported when it is unpacked
    if {"[Content_Types].xml", "content.xml"} & set(names):
        return "workbook"
    return "layer" if any(name.lower().endswith(".shp") for name in names) else "archive"
