"""What closing a gauge does to a small network: `python -m benchmarks.levels [NETWORK ...]`.

Each case is 3 to 7 neighbouring gauges, in the steps in which all of them read, and the catchment
is their hull with a margin. One gauge loses the later half of its record, and everything is fitted
anew. The textbook fills that half by the normal-ratio method, and takes Thiessen's mean.
"""

import sys
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import rainnet_geo as rg
from benchmarks.accuracy import show
from benchmarks.networks import record

CASES = 100
LEAST_SHARE = 0.8  # of the record's steps, for a gauge to take part
MARGIN = 5000  # metres


def neighbours(rain, cases, seed=0):
    """Records of a few neighbouring gauges, each with its catchment and the gauge to close."""
    rain = rain.isel(gauge=(rain.notnull().mean("time") >= LEAST_SHARE).values)
    gauges = rain.rainnet.gauges()
    places = gauges.geometry.to_crs(gauges.estimate_utm_crs())
    random = np.random.default_rng(seed)
    for case in range(cases):
        centre = places.iloc[random.integers(len(places))]
        near = np.argsort(places.distance(centre).values)[: 3 + case % 5]
        outline = shapely.multipoints(places.values[near]).convex_hull.buffer(MARGIN)
        catchment = gpd.GeoDataFrame({"name": ["hull"]}, geometry=[outline], crs=places.crs)
        yield rain.isel(gauge=near).dropna("time"), catchment, random.integers(len(near))


def normal_ratio(values, gauge, half):
    normals = values[:half].mean(axis=0)
    return normals[gauge] * np.delete(values[half:] / normals, gauge, axis=1).mean(axis=1)


def closing(rain, catchment, gauge):
    """A case's errors as shares, and how often the intervals at the closed gauge hold."""
    half = rain.sizes["time"] // 2
    closed, filled = rain.copy(), rain.copy()
    closed[half:, gauge] = np.nan
    filled[half:, gauge] = normal_ratio(rain.values, gauge, half)
    model, truth = rg.fit(closed), rain[half:, gauge]

    def later_mean(readings, **how):
        return rg.areal_mean(readings, catchment, **how)["rainfall"][half:].mean().item()

    def at_gauge(**how):
        place = rain.rainnet.gauges().iloc[[gauge]]
        return rg.interpolate(closed[half:], at=place, model=model, **how).isel(point=0)

    def held(truth, found):
        inside = (found["lower"] <= truth) & (truth <= found["upper"])
        return inside[found["rainfall"] > 0.1].mean().item()

    steps, years = at_gauge(), at_gauge(total="year").dropna("time")
    yearly = truth.resample(time="YS").sum().sel(time=years["time"])
    thiessen = [later_mean(readings, method="thiessen") for readings in (filled, rain)]
    return {
        "The catchment's later mean moves by": later_mean(closed, model=model) / later_mean(rain)
        - 1,
        "… by normal ratio and Thiessen": thiessen[0] / thiessen[1] - 1,
        "The closed gauge's total is off by": float(steps["rainfall"].sum() / truth.sum()) - 1,
        "… by normal ratio": float(filled[half:, gauge].sum() / truth.sum()) - 1,
        "90% intervals there hold, of estimates above 0.1 mm": held(truth, steps),
        "… of yearly totals": held(yearly, years),
    }


def small_networks(name):
    rain = record(name).drop_vars("elevation")
    found = pd.DataFrame([closing(*case) for case in neighbours(rain, CASES)]).abs()
    return {label: f"{value:.2%}" for label, value in found.mean().items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", rg.RainnetWarning)
    show("", {name: small_networks(name) for name in sys.argv[1:] or ("colorado", "front_range")})
