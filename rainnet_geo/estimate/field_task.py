"""The work of `interpolate` on any steps: estimates at cells or points, and their masks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from rainnet_geo.data.grid import Grid
from rainnet_geo.data.points import Points
from rainnet_geo.data.readings import Steps
from rainnet_geo.data.results import field_dataset
from rainnet_geo.geostat.parallel import Effort, slices
from rainnet_geo.methods.base import Arrays, Method, with_interval


@dataclass(frozen=True, eq=False)
class FieldTask:
    """`sites` are those of the target's cells or points that are `kept`, or of all of them."""

    method: Method
    target: Grid | Points
    sites: NDArray
    kept: NDArray | None
    variables: tuple[str, ...]
    level: float
    dry_below: float
    max_distance: float | None
    attrs: dict[str, Any]

    title = "Mapping"

    @property
    def dtypes(self) -> dict[str, Any]:
        return dict.fromkeys(self.variables, np.float32)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.target.shape if isinstance(self.target, Grid) else (len(self.target),)

    @property
    def points(self) -> int:
        return len(self.target)

    def run(self, steps: Steps, effort: Effort) -> Arrays:
        bounded = {"lower", "upper"} & set(self.variables)
        wanted = ("std", *self.variables) if bounded else self.variables
        results = self.method.at_points(steps, self.sites, wanted, effort)
        if bounded:
            results = with_interval(self.method, results, self.level)
        if self.dry_below:
            slight = results["rainfall"] < self.dry_below
            for name in {"rainfall", "lower"} & set(results):
                results[name][slight] = 0.0
        return {name: results[name] for name in self.variables}

    def screen(self, results: Arrays, reported: NDArray) -> Arrays:
        if self.max_distance is not None:
            self._blank_far(results, reported, self.max_distance)
        if self.kept is None:
            return results
        for name, values in results.items():
            results[name] = np.full((len(values), len(self.target)), np.nan, np.float32)
            results[name][:, self.kept] = values
        return results

    def label(self, arrays: dict[str, Any], times: pd.Index | None) -> xr.Dataset:
        return field_dataset(arrays, times, self.target, self.attrs)

    def _blank_far(self, results: Arrays, reported: NDArray, reach: float) -> None:
        """Where no gauge within reach has reported."""
        gauges = KDTree(self.method.sites[:, :2])
        for part in slices(len(self.sites), 2048):
            xy = self.sites[part, :2]
            middle, radius = (
                (xy.min(axis=0) + xy.max(axis=0)) / 2,
                np.hypot(*np.ptp(xy, axis=0)) / 2,
            )
            near = np.array(gauges.query_ball_point(middle, radius + reach * 1.001), dtype=int)
            within = (cdist(gauges.data[near], xy) <= reach).astype(np.float32)
            far = reported[:, near].astype(np.float32) @ within == 0
            for values in results.values():
                values[:, part][far] = np.nan
