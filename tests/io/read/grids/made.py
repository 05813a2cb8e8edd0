"""Small grids for the tests, and what a read one says of its steps."""

import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from affine import Affine

from rainnet_geo.data.intervals import Intervals

UTM = {"crs": "EPSG:32632", "transform": Affine(1000, 0, 600_000, 0, -1000, 5_200_000)}


def showers(*shape):
    return np.random.default_rng(7).gamma(0.7, 3, shape).round(1).astype(np.float32)


def radar(steps=4, freq="1h", start="2020-06-01 01:00", units="mm"):
    """Three rows from north to south, and five columns."""
    axes = {
        "time": pd.date_range(start, periods=steps, freq=freq),
        "lat": [46.25, 46.15, 46.05],
        "lon": 11.05 + 0.1 * np.arange(5),
    }
    attrs = {"units": units} if units else {}
    return xr.DataArray(showers(steps, 3, 5), axes, name="precip", attrs=attrs)


def spans(grid):
    intervals = Intervals.of(grid)
    pairs = zip(intervals.start, intervals.end, strict=True)
    return [f"{start:%Y-%m-%d %H:%M}/{end:%Y-%m-%d %H:%M}" for start, end in pairs]


def geotiff(path, values, names=(), unit="mm", **profile):
    values = values.reshape(-1, *values.shape[-2:])
    count, height, width = values.shape
    size = {"count": count, "height": height, "width": width, "dtype": values.dtype}
    with rasterio.open(path, "w", driver="GTiff", **size, **UTM | profile) as file:
        file.write(values)
        file.units = [unit or ""] * count
        for band, name in enumerate(names, 1):
            file.set_band_description(band, name)
    return path
