"""The task of `areal_mean`: the rain on catchments, over their true outlines."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.results import means_dataset
from rainnet_geo.data.steps import Steps
from rainnet_geo.estimate.options import TaskOptions
from rainnet_geo.estimate.totals import Summation
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.methods.base import Areas, Arrays, Inputs, Method, method_class, with_interval
from rainnet_geo.methods.patches import method_for


@dataclass(frozen=True, eq=False)
class MeansTask:
    method: Method
    catchments: Catchments
    areas: Areas
    level: float
    is_total: bool
    attrs: dict[str, Any]

    title = "Averaging over catchments"

    @classmethod
    def of(cls, inputs: Inputs, catchments: Catchments, options: TaskOptions) -> Self:
        catchments.on_plane_of(inputs.record.network)  # to refuse far catchments before the fit
        (method, terrain), level = method_for(inputs), inputs.options.level
        blocks = terrain.blocks(catchments, method.fineness)
        areas = method.areas(blocks, inputs.effort("Integrating catchments"))
        attrs = {"method": inputs.options.method, "level": level}
        return cls(method, catchments, areas, level, options.total is not None, attrs)

    @property
    def dtypes(self) -> dict[str, Any]:
        return dict.fromkeys(("rainfall", "std", "lower", "upper"), float) | {"n_gauges": np.int32}

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.catchments),)

    @property
    def points(self) -> int:
        return sum(len(block.weights) for block in self.areas.blocks)

    def run(self, steps: Steps, effort: Effort) -> Arrays:
        results = self.method.over_areas(steps, self.areas, effort)
        if self.is_total or "std" not in results:
            return results
        return with_interval(self.method, results, self.level, of_areas=True)

    def summation(self, inputs: Inputs) -> Summation:
        methods = [self.method] if "std" in method_class(inputs.options.method).gives else []
        return Summation.of(inputs, methods, [slice(None)])

    def screen(self, results: Arrays, reported: NDArray) -> Arrays:
        count = reported.sum(axis=1, dtype=np.int32)[:, None]
        unknown = {name: np.full_like(results["rainfall"], np.nan) for name in self.dtypes}
        return unknown | results | {"n_gauges": count.repeat(len(self.catchments), axis=1)}

    def label(self, arrays: dict[str, Any], axis: xr.Dataset) -> xr.Dataset:
        return means_dataset(arrays, axis, self.catchments, self.attrs)
