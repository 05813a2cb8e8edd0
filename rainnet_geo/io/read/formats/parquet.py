"""Parquet and GeoParquet."""

import io

import geopandas as gpd
import pyarrow as pa

from rainnet_geo.io.read.bytes.sources import Source
from rainnet_geo.io.read.cells.frames import read_frame
from rainnet_geo.io.read.cells.table import Table
from rainnet_geo.io.read.messages import reading_as
from rainnet_geo.io.read.options import Options


def recognises(source: Source) -> bool:
    return source.starts_with(b"PAR1")


def read(source: Source, options: Options) -> list[Table]:
    import pyarrow.parquet

    with reading_as("Parquet", source.origin):
        stored = pyarrow.parquet.ParquetFile(pa.BufferReader(source.content)).read()
        placed = b"geo" in (stored.schema.metadata or {})
        frame = gpd.read_parquet(io.BytesIO(source.content)) if placed else stored.to_pandas()
    return [read_frame(frame, source.origin, source.title)]
