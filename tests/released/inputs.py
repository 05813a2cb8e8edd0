"""What the cases are run on. Every kept result rests on these, so add to them but change none."""

from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

import rainnet_geo as rg

FILES = Path(__file__).parent.parent / "files"
SAMPLE = FILES.parent.parent / "sample_data"
DEM = SAMPLE / "dem.tif"
UTM = "EPSG:32613"

MODEL = FILES / "formats" / "model_1.json"  # of the sample, with elevations but no DEM
DEM_MODEL = FILES / "released" / "models" / "dem.json"  # fit(monthly("1988"), dem=DEM)
HOURLY_MODEL = FILES / "released" / "models" / "hourly.json"  # fit(hourly())

VARIOGRAM = "exponential:sill=900,range=60000,nugget=100"
ANISOTROPIC = "exponential:sill=900,range=60000,nugget=100,angle=30,ratio=0.4"
YEARLY = "exponential:sill=10000,range=200000,nugget=700"

sample = cache(rg.sample)


def monthly(start="1997-05", end="1997-08"):
    """The sample's north-west, with its gaps and closed gauges."""
    rain = sample().rain.sel(time=slice(start, end))
    return rain.isel(gauge=((rain["x"] < -105.8) & (rain["y"] > 39)).to_numpy())


def flat(rain):
    return rain.drop_vars("elevation")


def event():
    return monthly().isel(time=2, drop=True)


def basins():
    return sample().catchments.iloc[:2]


def points(elevation=None):
    """Three places between the gauges, one at a gauge and one far outside them."""
    gauge = event().dropna("gauge")[0]
    x, y = [-107.31, -106.52, -108.13, gauge["x"], -104.0], [40.27, 39.71, 39.48, gauge["y"], 38.0]
    places = gpd.points_from_xy(np.array(x, float), np.array(y, float), crs=4326)
    layer = gpd.GeoDataFrame({"id": list("abcde")}, geometry=places)
    return layer if elevation is None else layer.assign(elevation=elevation)


def candidates():
    x, y = np.meshgrid([-107.93, -107.51, -107.12, -106.84], [39.97, 40.21, 40.58])
    columns = {"id": list("abcdefghijkl"), "cost": 1000.0 + 170 * np.arange(12)}
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x.ravel(), y.ravel(), crs=4326))


def showers(x, y, steps):
    """Hourly mm under eight round showers, in a square of 60 km. Every tenth hour is dry."""
    random = np.random.RandomState(1)  # unlike default_rng, its stream is frozen for good
    east, north, size, depth = random.rand(steps, 8, 4, 1).transpose(2, 0, 1, 3)
    distance = np.hypot(x - 400_000 - 60_000 * east, y - 4_400_000 - 60_000 * north)
    rain = (12 * depth * np.exp(-((distance / (3000 + 9000 * size)) ** 2))).sum(axis=1)
    rain = np.maximum(rain * random.uniform(0.7, 1.3, rain.shape) - 0.3, 0).round(1)
    rain[3::10] = 0
    return rain


def hours(steps):
    return pd.date_range("2020-06-30 21:00", periods=steps, freq="h")


def hourly(steps=96, gauges=40):
    """A made network without elevations, with a twentieth of its readings missing."""
    random = np.random.RandomState(2)
    x, y = (random.rand(gauges, 2) * 60_000 + [400_000, 4_400_000]).round().T
    rain = np.where(random.rand(steps, gauges) < 0.05, np.nan, showers(x, y, steps))
    ids = [f"g{number:04}" for number in range(gauges)]
    coords = {"time": hours(steps), "gauge": ids, "x": ("gauge", x), "y": ("gauge", y)}
    return rg.read_rainfall(xr.DataArray(rain, coords, ("time", "gauge"), "rainfall"), crs=UTM)


def large():
    """Above 1,500 gauges, kriging goes by patches."""
    return hourly(steps=2, gauges=1600)


def radar():
    x, y = np.arange(401_500.0, 460_000, 3000), np.arange(4_458_500.0, 4_400_000, -3000)
    rain = showers(*(axis.ravel() for axis in np.meshgrid(x, y)), 24).reshape(24, len(y), len(x))
    return xr.DataArray(rain, {"time": hours(24), "y": y, "x": x}, attrs={"crs": UTM})


def valley():
    corners = [(412_000, 4_415_000), (441_000, 4_409_000), (447_000, 4_438_000), (425e3, 4_446e3)]
    return gpd.GeoDataFrame({"name": ["Valley"]}, geometry=[shapely.Polygon(corners)], crs=UTM)


def faulty():
    """Days of widespread rain, with a fault of each kind."""
    random = np.random.RandomState(3)
    days = (random.rand(200, 1) < 0.5) * random.uniform(2, 30, (200, 1))
    rain = (days * random.uniform(0.8, 1.2, (200, 12))).round(1)
    rain[5, 0], rain[20, 1], rain[30:38, 2], rain[50:90, 3] = 3000, 250, 7.7, 0
    rain[100:107, 4] = [0] * 6 + [rain[100:107, 4].sum().round(1)]
    rain[110:190, 5] = rain[109:189, 5].copy()
    return hourly(200, 12).copy(data=rain).assign_coords(time=pd.date_range("2020", periods=200))
