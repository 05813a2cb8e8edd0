"""Which module writes which kind of file.

A format's module has a function for each kind of result that it can hold. Each is given a checked
value and the path of a draft, which the caller moves into place:

    write_field(blocks, path, axis)     write_means(means, path)
    write_record(rain, path)            write_layers(layers, path)
"""

from importlib import import_module
from pathlib import Path
from typing import Any

from rainnet_geo.io.write.atomic import PathLike, check_closed, check_place

# By name, so that writing a CSV does not wait for the libraries of the other formats to load.
FORMATS = {
    ".tif": "geotiff",
    ".tiff": "geotiff",
    ".csv": "csv",
    ".gpkg": "geopackage",
    ".nc": "netcdf",
    ".zarr": "zarr",
}


def writer_for(path: PathLike, kind: str) -> Any:
    """The function that writes a "field", "means", "record" or "layers" to this path."""
    write = _writer(Path(path).suffix.lower(), kind)
    check_place(path, () if write else [suffix for suffix in FORMATS if _writer(suffix, kind)])
    return write


def check_format(path: PathLike, kind: str) -> None:
    """Refuse a path that this kind of result could not be written to, before long work."""
    writer_for(path, kind)
    check_closed(path)


def _writer(suffix: str, kind: str) -> Any:
    module = import_module(f"{__package__}.{FORMATS[suffix]}") if suffix in FORMATS else None
    return getattr(module, f"write_{kind}", None)
