"""`areal_mean` and `areal_weights`: the rain on catchments, over their true outlines."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data import points
from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.progress import Progress, report
from rainnet_geo.data.readings import Readings, Steps
from rainnet_geo.data.results import means_dataset
from rainnet_geo.errors import ModelError
from rainnet_geo.estimate.basis import design_basis
from rainnet_geo.estimate.choice import Choice
from rainnet_geo.estimate.fitting import fit
from rainnet_geo.estimate.jobs import Job, Plan
from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.io.read.catchments import read_catchments
from rainnet_geo.io.read.points import read_point_layer
from rainnet_geo.methods.base import Areas, Arrays, Method, with_interval


def areal_mean(
    rain: xr.DataArray,
    catchments: Any,
    *,
    method: str = "auto",
    model: Any = None,
    variogram: Any = None,
    neighbors: int | None = None,
    power: float | None = None,
    dem: Any = None,
    level: float = 0.9,
    name_field: str | None = None,
    chunks: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Each catchment's mean rainfall in every step, with its error and interval.

    `catchments` is a path, a GeoDataFrame or polygons, named by the column `name_field`.
    `n_gauges` counts the network's gauges that reported in the step. `idw` and `thiessen` have
    no error, so theirs is NaN. The other options are those of `interpolate`.
    """
    choice = Choice.of(
        method=method,
        model=model,
        variogram=variogram,
        neighbors=neighbors,
        power=power,
        dem=dem,
        level=level,
        threads=threads,
        progress=progress,
    )
    readings = choice.readings(rain)
    crs = readings.network.gauges.crs
    areas = read_catchments(catchments, name_field=name_field, gauges_crs=crs)
    return means_job(readings, choice, areas).result(chunks)


def areal_weights(
    gauges: Any,
    catchments: Any,
    *,
    model: Any = None,
    variogram: Any = None,
    dem: Any = None,
    name_field: str | None = None,
) -> xr.DataArray:
    """Each gauge's block-kriging weight `(catchment, gauge)` when all of them report.

    `gauges` is a point layer, its path, or a record, to which a model is fitted if none is given.
    With a `variogram`, the weights times the readings are the means of `areal_mean`. With a model
    they are those of the kriging that `auto` starts from. Gauges at one place share its weight.
    """
    is_record = isinstance(gauges, xr.DataArray | xr.Dataset)
    if model is None and variogram is None:
        if not is_record:
            raise ModelError("Weights need a model, a variogram or the gauges' readings. Give one.")
        model = fit(gauges, dem=dem)
    listed, _ = read_point_layer(points.gauges(gauges) if is_record else gauges)
    areas = read_catchments(catchments, name_field=name_field, gauges_crs=listed.crs)
    basis = design_basis(listed, model=model, variogram=variogram, dem=dem)
    system, place_of = KrigingSystem(basis.covariance, basis.sites), basis.network.place_of
    weights = system.solve(*system.block_terms(basis.blocks(areas)))[0]
    shared = weights[place_of].T / np.bincount(place_of)[place_of]
    coords = {"catchment": areas.names, "gauge": listed.ids}
    return xr.DataArray(shared, coords, tuple(coords), name="weight")


@dataclass(frozen=True, eq=False)
class MeansTask:
    method: Method
    catchments: Catchments
    areas: Areas
    level: float
    attrs: dict[str, Any]

    title = "Averaging over catchments"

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
        results.setdefault("std", np.full_like(results["rainfall"], np.nan))
        return with_interval(self.method, results, self.level, of_areas=True)

    def screen(self, results: Arrays, reported: NDArray) -> Arrays:
        count = reported.sum(axis=1, dtype=np.int32)[:, None]
        return results | {"n_gauges": count.repeat(len(self.catchments), axis=1)}

    def label(self, arrays: dict[str, Any], times: pd.Index | None) -> xr.Dataset:
        return means_dataset(arrays, times, self.catchments, self.attrs)


def means_job(readings: Readings, choice: Choice, catchments: Catchments) -> Job:
    catchments.on_plane_of(readings.network)  # to refuse far catchments before the fit
    method, terrain = choice.method(readings)
    effort = Effort(choice.threads, partial(report, choice.progress, "Integrating catchments"))
    areas = method.areas(terrain.blocks(catchments, method.fineness), effort)
    attrs = {"method": choice.name, "level": choice.level}
    task = MeansTask(method, catchments, areas, choice.level, attrs)
    plan = Plan.of(task, readings)
    return Job(plan, readings.table, choice.threads, choice.progress)
