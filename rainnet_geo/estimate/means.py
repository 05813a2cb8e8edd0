"""The task of `areal_mean`: the rain on catchments, over their true outlines."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.results import above_name, elevation_coordinate, means_dataset
from rainnet_geo.data.steps import Steps
from rainnet_geo.errors import warn
from rainnet_geo.estimate.bands import Bands
from rainnet_geo.estimate.options import TaskOptions
from rainnet_geo.estimate.totals import Summation
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.methods.base import (
    Areas,
    Arrays,
    Inputs,
    Method,
    method_class,
    require_errors,
    with_exceedance,
    with_interval,
)
from rainnet_geo.methods.patches import method_for


@dataclass(frozen=True, eq=False)
class MeansTask:
    method: Method
    catchments: Catchments
    areas: Areas
    level: float
    options: TaskOptions
    attrs: dict[str, Any]
    heights: dict[str, Any]
    bands: Bands | None

    title = "Averaging over catchments"

    @classmethod
    def of(cls, inputs: Inputs, catchments: Catchments, options: TaskOptions) -> Self:
        network, dem, bands = inputs.record.network, inputs.covariates.dem, None
        if options.above:
            require_errors(inputs.options.method, "chances")
        catchments.on_plane_of(network)  # to refuse far catchments before the fit
        if options.bands is not None and dem is not None:
            bands = Bands.of(catchments, network, dem, float(options.bands))
        (method, terrain), level = method_for(inputs), inputs.options.level
        blocks = terrain.blocks(catchments, method.fineness, inputs.options.threads)
        heights = {}
        if bands is not None:
            if not terrain.with_elevation:
                warn(
                    "This method or model takes no account of elevation, so the bands differ only "
                    "by where they lie. For rain that follows height, fit auto with the DEM."
                )
            blocks, heights = blocks + bands.blocks(terrain.with_elevation), bands.coords
        elif terrain.with_elevation:
            heights = elevation_coordinate(np.array([b.sites[:, 2] @ b.weights for b in blocks]))
        areas = method.areas(blocks, inputs.effort("Integrating catchments"))
        attrs = {"method": inputs.options.method, "level": level}
        return cls(method, catchments, areas, level, options, attrs, heights, bands)

    @property
    def dtypes(self) -> dict[str, Any]:
        usual = dict.fromkeys(("rainfall", "std", "lower", "upper"), float) | {"n_gauges": np.int32}
        return usual | dict.fromkeys(map(above_name, self.options.above or ()), float)

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.catchments),) if self.bands is None else self.bands.shares.shape

    @property
    def points(self) -> int:
        return sum(len(block.weights) for block in self.areas.blocks)

    def run(self, steps: Steps, effort: Effort) -> Arrays:
        results = self.method.over_areas(steps, self.areas, effort)
        if self.bands is not None:
            results = self.bands.tabled(results)
        if self.options.total is not None or "std" not in results:
            return results
        results = with_exceedance(results, self.options.above or (), effort.threads)
        return with_interval(self.method, results, self.level, of_areas=True)

    def summation(self, inputs: Inputs) -> Summation:
        methods = [self.method] if "std" in method_class(inputs.options.method).gives else []
        return Summation.of(inputs, methods, [slice(None)], self.options.above or ())

    def screen(self, results: Arrays, reported: NDArray) -> Arrays:
        count = reported.sum(axis=1, dtype=np.int32)[:, None]
        unknown = {name: np.full_like(results["rainfall"], np.nan) for name in self.dtypes}
        return unknown | results | {"n_gauges": count.repeat(math.prod(self.shape), axis=1)}

    def label(self, arrays: dict[str, Any], axis: xr.Dataset) -> xr.Dataset:
        return means_dataset(arrays, axis, self.catchments, self.attrs, self.heights)
