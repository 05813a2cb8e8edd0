"""The sample: fifty years of monthly rain in Colorado, ten river basins and a DEM."""

from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import rioxarray
import xarray as xr

from rainnet_geo.io.read.rainfall import read_rainfall


class Sample(NamedTuple):
    rain: xr.DataArray
    catchments: gpd.GeoDataFrame
    dem: xr.DataArray


def sample() -> Sample:
    """Monthly readings of 366 gauges in Colorado, 1948 to 1997, ten basins and a 4 km DEM.

    Returns
    -------
    Sample
        A named tuple of `rain`, a record in mm per month; `catchments`, a GeoDataFrame; and `dem`,
        a DataArray in metres.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain, catchments, dem = rg.sample()
    >>> rain.shape, len(catchments)
    ((600, 366), 10)
    """
    folder = sample_folder()
    rain = read_rainfall(folder / "rain.csv", gauges=folder / "gauges.csv")
    raster = rioxarray.open_rasterio(folder / "dem.tif", masked=True)
    assert isinstance(raster, xr.DataArray)
    with raster:
        dem = raster.squeeze("band", drop=True).load().rename("elevation")
    return Sample(rain, gpd.read_file(folder / "catchments.shp"), dem)


def sample_folder() -> Path:
    """Where the sample's files are: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "sample_data"
    return installed if installed.is_dir() else package.parent / "sample_data"
