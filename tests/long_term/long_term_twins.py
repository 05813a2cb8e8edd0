"""Simulated years of rain, and the slow, obvious ways to weigh them."""

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial.distance import cdist

from rainnet_geo.data.crs import LOCAL
from rainnet_geo.data.record import make_record

SIDE = 100_000.0
SQUARE = shapely.box(0, 0, SIDE, SIDE)
SILL, RANGE, NUGGET = 9000.0, 60_000.0, 1000.0
VARIOGRAM = f"exponential:sill={SILL},range={RANGE},nugget={NUGGET}"


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform(0, SIDE, (count, 2))


def covariance(xy, sill=SILL, reach=RANGE, nugget=NUGGET):
    return sill * np.exp(-cdist(xy, xy) / reach) + nugget * np.eye(len(xy))


def deviations(random, spatial, years, rho, trials=1):
    """AR(1) fields `(trials, years, gauges)`."""
    fields = random.standard_normal((trials, years, len(spatial))) @ np.linalg.cholesky(spatial).T
    for year in range(1, years):
        fields[:, year] = rho * fields[:, year - 1] + np.sqrt(1 - rho**2) * fields[:, year]
    return fields


def unequal_records(random, years, count):
    """Which years each gauge reports: it opens and closes at random, and has gaps between."""
    opens = random.integers(0, years // 3, count)
    closes = random.integers(2 * years // 3, years + 1, count)
    year = np.arange(years)[:, None]
    seen = (opens <= year) & (year < closes) & (random.random((years, count)) > 0.1)
    seen[:, 0] = True
    return seen


def yearly_record(totals, xy):
    ids = [f"g{number}" for number in range(len(xy))]
    return make_record(totals, ids=ids, times=1950 + np.arange(len(totals)), xy=xy, crs=LOCAL)


def layer(*polygons):
    names = [f"basin {number}" for number in range(len(polygons))]
    return gpd.GeoDataFrame({"name": names}, geometry=list(polygons), crs=LOCAL)


def of_all_readings(spatial, rho, errors, years):
    """The covariance of every reading with every other, year by year."""
    lags = np.abs(np.subtract.outer(np.arange(years), np.arange(years)))
    return np.kron(rho**lags, spatial) + np.diag(np.tile(errors, years))


def least_squares_mean(totals, spatial, rho, errors):
    """The generalised least squares mean of all the readings at once, and its variance."""
    seen = np.isfinite(totals).ravel()
    joint = of_all_readings(spatial, rho, errors, len(totals))[np.ix_(seen, seen)]
    weights = np.linalg.solve(joint, np.ones(seen.sum()))
    return weights @ totals.ravel()[seen] / weights.sum(), 1 / weights.sum()
