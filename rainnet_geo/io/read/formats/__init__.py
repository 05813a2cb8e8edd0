"""Kinds of file. Each module has `recognises(source)`, and `read(source, options)`.

`read` gives a table for each sheet or layer, or else a Dataset of station series.
"""

import xarray as xr

from rainnet_geo.io.read.bytes.sources import Source
from rainnet_geo.io.read.cells.frames import with_wkt_points
from rainnet_geo.io.read.cells.table import Table, without_filler
from rainnet_geo.io.read.formats import ghcn, gis, netcdf, objects, parquet, swat, text, workbook
from rainnet_geo.io.read.options import Options

# The first that recognises a source reads it. Text takes whatever is left.
FORMATS = (objects, netcdf, parquet, workbook, gis, ghcn, swat, text)


def open_source(source: Source, options: Options) -> list[Table] | xr.Dataset:
    opened = next(kind for kind in FORMATS if kind.recognises(source)).read(source, options)
    if isinstance(opened, xr.Dataset):
        return opened
    return [with_wkt_points(without_filler(table)) for table in opened]
