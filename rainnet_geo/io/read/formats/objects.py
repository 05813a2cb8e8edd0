"""pandas, geopandas and xarray objects."""

import pandas as pd
import xarray as xr

from rainnet_geo.io.read.bytes.sources import Source
from rainnet_geo.io.read.cells.frames import read_frame
from rainnet_geo.io.read.cells.table import Table
from rainnet_geo.io.read.options import Options


def recognises(source: Source) -> bool:
    return isinstance(source.content, pd.DataFrame | pd.Series | xr.DataArray | xr.Dataset)


def read(source: Source, options: Options) -> list[Table] | xr.Dataset:
    given = source.content
    if isinstance(given, xr.DataArray):
        return given.to_dataset(name="rainfall").assign_attrs(given.attrs)
    if isinstance(given, xr.Dataset):
        return given
    name = given.name if given.ndim == 1 else None
    return [read_frame(given, source.origin, str(name or "gauge"))]
