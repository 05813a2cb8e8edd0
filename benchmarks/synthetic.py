"""Made-up networks and records of any size, the same on every run."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist
from scipy.stats import norm

from rainnet_geo.data.crs import LOCAL
from rainnet_geo.data.record import make_record

CELL = 1000.0  # metres


@dataclass(frozen=True)
class Job:
    """Readings `(steps, gauges)` with gaps, the gauges' places, and a grid's side in cells."""

    values: np.ndarray
    gauges: np.ndarray
    side: int

    @property
    def axis(self):
        """The cells' centres along either side."""
        return (np.arange(self.side) + 0.5) * CELL

    @property
    def cells(self):
        """Every cell's centre, row by row from the north."""
        x, y = np.meshgrid(self.axis, self.axis[::-1])
        return np.column_stack([x.ravel(), y.ravel()])

    @property
    def grid(self):
        """The options of `interpolate` for those cells."""
        return {"resolution": CELL, "bounds": (0, 0, self.side * CELL, self.side * CELL)}

    @property
    def record(self):
        steps, count = self.values.shape
        ids = [f"G{number}" for number in range(count)]
        times = pd.date_range("2000-01-01", periods=steps)
        return make_record(self.values, ids=ids, times=times, xy=self.gauges, crs=LOCAL)

    def catchments(self, count):
        """Polygons of unequal shapes that tile the grid."""
        square = shapely.box(*self.grid["bounds"])
        centres = np.random.default_rng(0).uniform(0, self.side * CELL, (count, 2))
        cells = shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=square)
        outlines = shapely.intersection(shapely.get_parts(cells), square)
        return gpd.GeoDataFrame(
            {"name": [f"C{n}" for n in range(count)]}, geometry=outlines, crs=LOCAL
        )

    def reported(self, step):
        """The places and readings of the gauges that reported in a step."""
        known = ~np.isnan(self.values[step])
        return self.gauges[known], self.values[step, known]


def make_job(steps, gauges, side, *, wet_share, missing=0.1):
    """Rain over `wet_share` of the area on average, in patches some tens of kilometres wide."""
    random = np.random.default_rng(1998)
    xy = random.uniform(0, side * CELL, (gauges, 2))
    distance = cdist(xy, xy)
    covariance = 0.95 * np.exp(-distance / 40_000) + 0.05 * np.eye(gauges)
    latent = random.standard_normal((steps, gauges)) @ np.linalg.cholesky(covariance).T
    if wet_share < 1:
        values = 8 * np.maximum(latent - norm.isf(wet_share), 0) ** 1.3
    else:
        values = 10 * np.exp(0.6 * latent)
    values[random.random(values.shape) < missing] = np.nan
    return Job(values, xy, side)
