"""Small results to write."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
import xarray as xr

from rainnet_geo.data.grid import Grid
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import make_record
from rainnet_geo.data.results import field_dataset, means_dataset
from rainnet_geo.io.read.catchments import read_catchments

UTM = pyproj.CRS.from_epsg(32632)
GRID = Grid(500_000, 5_004_000, 1000, 1000, 4, 6, UTM)
DAYS = pd.date_range("2001-01-30", periods=5)
NAMES = ["007", "=1+1", 'Río "Seco", alto']
XY = np.array([[500_100.0, 5_000_100], [501_000, 5_002_000], [503_000, 5_001_000]])
POINTS = Points(np.array(NAMES, dtype=object), XY, UTM, np.full(3, np.nan))


def axis(times=DAYS):
    return xr.Dataset(coords={} if times is None else {"time": times})


def _arrays(names, times, shape):
    """Random values whose first is missing."""
    random = np.random.default_rng(0)
    values = random.random((len(names), 1 if times is None else len(times), *shape), np.float32)
    values.reshape(len(names), -1)[:, 0] = np.nan
    return dict(zip(names, values, strict=True))


def field(times=DAYS, target=GRID, variables=("rainfall", "std", "probability")):
    shape = target.shape if isinstance(target, Grid) else (len(target),)
    return field_dataset(_arrays(variables, times, shape), axis(times), target, {"method": "doe"})


def means(times=DAYS, crs=UTM):
    outlines = shapely.buffer(shapely.points(XY), 500)
    catchments = read_catchments(gpd.GeoDataFrame({"name": NAMES}, geometry=outlines, crs=crs))
    arrays = _arrays(("rainfall", "std", "lower", "upper"), times, (3,))
    arrays["n_gauges"] = np.full(arrays["std"].shape, 12)
    return means_dataset(arrays, axis(times), catchments, {})


def record(times=DAYS, crs=UTM):
    values = _arrays(["rain"], times, (3,))["rain"].astype(float).round(1)
    values = values[0] if times is None else values
    return make_record(values, ids=NAMES, times=times, xy=XY, crs=crs, elevation=[5, 6, np.nan])


def storms(result):
    """Two steps of a result as the totals of events, one of which lacks a quarter of its steps."""
    starts = pd.to_datetime(["2001-02-01 06:00", "2001-03-10 00:00"])
    return result.head(time=2).assign_coords(
        time=starts,
        span=("time", pd.to_timedelta(["12h", "2D"])),
        completeness=("time", [1, 0.75]),
        name=("time", ["Dörte", "=B"]),
    )


def load(path, **options):
    return xr.load_dataset(path, engine="zarr" if path.suffix == ".zarr" else "netcdf4", **options)


def in_blocks(dataset, steps=2):
    for start in range(0, dataset.sizes["time"], steps):
        yield dataset.isel(time=slice(start, start + steps))
