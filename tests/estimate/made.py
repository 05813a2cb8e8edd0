"""Made-up rain, and a slow, obvious kriging to check the fast one against."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.spatial.distance import cdist

import rainnet_geo as rg
from rainnet_geo import methods

SIDE = 100_000.0
EXPONENTIAL = rg.Variogram("exponential", sill=20, range=25_000, nugget=2)
METHODS = tuple(methods.METHODS)


def record(values, xy, *, crs="local", freq="D", **coords):
    """A record as a user would build it by hand."""
    values, xy = np.asarray(values, dtype=float), np.asarray(xy, dtype=float)
    along = {"x": xy[:, 0], "y": xy[:, 1], **coords}
    labels = {name: ("gauge", column) for name, column in along.items()}
    labels["gauge"] = [f"g{number}" for number in range(len(xy))]
    if values.ndim == 2:
        labels["time"] = pd.date_range("2001-01-01", periods=len(values), freq=freq)
    dims = ("time", "gauge")[-values.ndim :]
    return xr.DataArray(values, labels, dims, attrs={"crs": crs})


def storms(xy, steps, generator, *, dryness=0.0, reach=25_000):
    """The squared positive part of Gaussian fields: patchy, skewed and correlated."""
    distance = cdist(xy, xy) / reach
    factor = np.linalg.cholesky((1 + distance) * np.exp(-distance) + 0.03 * np.eye(len(xy)))
    fields = generator.standard_normal((steps, len(xy))) @ factor.T
    return np.maximum(fields - dryness, 0) ** 2 * generator.gamma(3, 2, (steps, 1))


def network(gauges=25, steps=6, *, seed=0, missing=0.2, dryness=-0.5):
    generator = np.random.default_rng(seed)
    xy = generator.uniform(0, SIDE, (gauges, 2))
    values = storms(xy, steps, generator, dryness=dryness)
    values[:, 2:][generator.random((steps, gauges - 2)) < missing] = np.nan
    return record(values, xy)


def places(rain):
    return np.column_stack([rain["x"], rain["y"]])


def points(xy, **columns):
    xy = np.asarray(xy, dtype=float)
    ids = [f"p{number}" for number in range(len(xy))]
    return pd.DataFrame({"id": ids, "x": xy[:, 0], "y": xy[:, 1], **columns})


def boxes(*bounds):
    names = [f"c{number}" for number in range(len(bounds))]
    return gpd.GeoDataFrame({"name": names}, geometry=[shapely.box(*box) for box in bounds])


def raster(height, cell=2000):
    """A DEM over the made-up area, from a function of x and y."""
    x = np.arange(cell / 2, SIDE, cell)
    values = height(*np.meshgrid(x, x[::-1])) * np.ones((len(x), len(x)))
    return xr.DataArray(values, {"y": x[::-1], "x": x}, ("y", "x"), attrs={"crs": "local"})


def textbook_kriging(values, xy, targets, variogram):
    """One step's estimates and variances, from a system of the gauges that reported."""
    known = np.isfinite(values)
    values, xy = values[known], xy[known]
    system = np.ones((len(xy) + 1, len(xy) + 1))
    system[:-1, :-1], system[-1, -1] = variogram(cdist(xy, xy)), 0
    sides = np.vstack([variogram(cdist(xy, targets)), np.ones(len(targets))])
    solution = np.linalg.solve(system, sides)
    return values @ solution[:-1], np.maximum((solution * sides).sum(axis=0), 0)
