"""Bastin et al. (1984): Table 6 from Table 5, by way of `areal_mean`.

The paper has no coordinates, so a catchment is made to have its weights: a small square around
each gauge, whose area is in proportion to that gauge's weight.
"""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

import rainnet_geo as rg
from benchmarks.papers.comparison import PRINTED, Comparison, table

NORMALISED_VARIANCE = 0.48
ALPHAS = (2.09, 2.08, 6.39, 8.30, 0.85)
MEANS = (31.9, 19.5, 30.9, 12.7, 11.1)
ERRORS = (0.99, 0.98, 1.73, 1.97, 0.63)


@cache
def table_6():
    days = pd.read_csv(PRINTED / "bastin_tables_5_and_6.csv", index_col="gauge")
    half_sides = np.sqrt(days.pop("weight_percent").to_numpy())
    x, y = 100_000.0 * np.array(np.divmod(np.arange(len(days)), 4))
    squares = shapely.box(x - half_sides, y - half_sides, x + half_sides, y + half_sides)
    catchment = gpd.GeoSeries([shapely.multipolygons(squares)])

    def estimate(day, sill):
        coords = {"gauge": days.index, "x": ("gauge", x), "y": ("gauge", y)}
        rain = xr.DataArray(days[day].to_numpy(), coords, "gauge", attrs={"crs": "local"})
        means = rg.areal_mean(rain, catchment, variogram=rg.Variogram("power", sill, exponent=0.56))
        return means["rainfall"].item(), means["std"].item()

    unit = NORMALISED_VARIANCE / estimate(days.columns[0], 1.0)[1] ** 2
    ours = [estimate(day, alpha * unit) for day, alpha in zip(days, ALPHAS, strict=True)]
    printed = table("mm", days.columns, {"mean": MEANS, "error": ERRORS})
    return Comparison(printed, np.transpose(ours), 2)
