"""The point layers and plain tables of GIS files, through GDAL."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyogrio

from rainnet_geo.io.read.bytes.sources import Source
from rainnet_geo.io.read.cells.frames import chosen_sheets, read_frame
from rainnet_geo.io.read.cells.table import Table
from rainnet_geo.io.read.messages import reading_as
from rainnet_geo.io.read.options import Options
from rainnet_geo.io.read.words.names import role


def recognises(source: Source) -> bool:
    packed = source.starts_with(b"PK", b"SQLite") and b"\0" in source.content[:30]
    return packed or isinstance(source.content, Path) or source.origin.endswith("json")


def read(source: Source, options: Options) -> Iterator[Table]:
    origin = source.origin
    file = str(source.content) if isinstance(source.content, Path) else source.content
    with reading_as("a GIS layer", origin):
        layers = dict(pyogrio.list_layers(file).tolist())
        usable = [name for name, kind in layers.items() if kind is None or "Point" in kind]
        usable = [name for name in usable if name != "layer_styles"] or list(layers)
        frames = {
            name: _layer(file, name, options)
            for name in chosen_sheets(list(layers), usable, options.sheet, origin, "layer")
        }
    for name, frame in frames.items():
        place = f"{origin}, layer {name}" if len(layers) > 1 else origin
        yield read_frame(frame, place, name if len(layers) > 1 else source.title)


def _layer(file: str | bytes, name: str, options: Options) -> pd.DataFrame:
    """A GeoPackage's key is not among the layer's fields. It may be the gauges' id, never rain."""
    key = pyogrio.read_info(file, layer=name)["fid_column"]
    frame = pyogrio.read_dataframe(file, layer=name, fid_as_index=bool(key))
    if not key:
        return frame.set_axis(frame.index + 1)
    named = (str(column).casefold() for column in (options.id_column, options.gauge_column))
    is_id = role(key) == "gauge" or key.casefold() in named
    return frame.rename_axis(key if is_id else None)
