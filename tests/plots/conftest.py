import geopandas as gpd
import matplotlib
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from matplotlib.figure import Figure

matplotlib.use("agg")


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="session")
def rain():
    """Forty days of smooth showers at twenty gauges, of which the first opens on day eleven."""
    random = np.random.default_rng(3)
    xy = random.uniform(0, 40_000, (20, 2))
    distance = np.hypot(*(xy[:, None] - xy).T)
    field = random.multivariate_normal(np.zeros(20), np.exp(-distance / 20_000), 40)
    values = np.maximum(5 * field + 3, 0)
    values[:10, 0] = np.nan
    coords = {
        "time": pd.date_range("2020-01-01", periods=40),
        "gauge": [f"g{number}" for number in range(20)],
        "x": ("gauge", 500_000 + xy[:, 0]),
        "y": ("gauge", 5_000_000 + xy[:, 1]),
    }
    return xr.DataArray(values, coords, ("time", "gauge"), attrs={"crs": "EPSG:32632"})


@pytest.fixture(scope="session")
def catchments():
    boxes = [shapely.box(west, 5_005_000, west + 15_000, 5_030_000) for west in (505e3, 520e3)]
    return gpd.GeoDataFrame({"name": [r"$5 \or $6^", "East"]}, geometry=boxes, crs=32632)
