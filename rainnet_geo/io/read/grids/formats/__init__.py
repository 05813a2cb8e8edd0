"""Kinds of grid file. Each module has `recognises(source)`, and `read(source, options)`."""

from rainnet_geo.io.read.grid_options import GridOptions
from rainnet_geo.io.read.grids.formats import geotiff, grib, netcdf, odim, radolan
from rainnet_geo.io.read.grids.sources import Source
from rainnet_geo.io.read.grids.stack import Stack

# The first that recognises a source reads it. GDAL takes whatever is left.
FORMATS = (odim, netcdf, radolan, grib, geotiff)


def open_stack(source: Source, options: GridOptions) -> Stack:
    return next(kind for kind in FORMATS if kind.recognises(source)).read(source, options)
