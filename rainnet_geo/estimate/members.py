"""The task of `ensemble`: records that agree with the gauges and are as rough as real rain.

A member is the quantile of each place's `Distribution` at the value of a `RandomField`. A
catchment's member is the mean of that same rain, which is summed as it is made.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.limits import MAX_MEMBER_VALUES
from rainnet_geo.data.results import means_dataset
from rainnet_geo.data.steps import Steps, step_seconds
from rainnet_geo.errors import InputError
from rainnet_geo.estimate.field import FieldTask, PointGroup
from rainnet_geo.estimate.options import TaskOptions
from rainnet_geo.estimate.targets import Places
from rainnet_geo.estimate.totals import Summation
from rainnet_geo.geostat.distribution import Distribution, least_rain
from rainnet_geo.geostat.parallel import Effort, in_parallel, slices
from rainnet_geo.geostat.polygons import quadrature
from rainnet_geo.geostat.random_field import WINDOWS, RandomField, lifetime_shares, local_spacing
from rainnet_geo.methods.base import VALUES_AT_ONCE, Arrays, Inputs, require_errors
from rainnet_geo.methods.model import Origin
from rainnet_geo.methods.patches import method_for

_TILE_TARGETS, _TILE_VALUES = 2048, 1_000_000  # drawn at once: a few MB for each thread
# Points in a catchment: enough for its relief, and for the errors between each pair of gauges.
_FEWEST_POINTS, _POINTS_PER_GAUGE = 500, 10
_DAY, _MONTH = 86_400.0, 30.436875 * 86_400  # seconds
# The share of a field's correlation that skewed rain keeps. With it the spread of members' totals
# was 0.9 to 1.1 of a total's std on five networks, and without it as little as 0.8.
_KEPT_CORRELATION = 0.6

Take = Callable[[slice, slice, NDArray], None]
"""Takes some steps and targets, and their members `(steps, targets, members)`."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """Members at a `group` of points. `shares` has the `lifetime_shares` of each month."""

    group: PointGroup
    field: RandomField
    shares: NDArray

    @classmethod
    def of(cls, inputs: Inputs, group: PointGroup, options: TaskOptions) -> Self:
        persistence = group.method.persistence(inputs)
        correlations = [persistence.within(WINDOWS, np.array(month)) for month in range(13)]
        shares = [lifetime_shares(np.minimum(r / _KEPT_CORRELATION, 1)) for r in correlations]
        field = RandomField(int(options.seed), int(options.members), _step_length(inputs))
        return cls(group, field, np.array(shares))

    def draw(self, steps: Steps, tiles: list[slice], take: Take, effort: Effort) -> None:
        """Hand `take` the members of each tile of the points, some steps at a time."""
        method, sites = self.group.method, self.group.sites
        # In single precision, the rounding would depend on how the record is cut into blocks.
        precise = replace(effort.part(0, 0.2), precise=True)
        found = method.at_points(steps, sites, ("std", "probability"), precise)
        gauges, reported = KDTree(method.sites[:, :2]), np.isfinite(steps.values)
        seconds, least = _seconds(steps), least_rain(steps.values)

        def tile(part: tuple[slice, slice]) -> None:
            rows, columns = part
            local = Distribution.of({name: v[part] for name, v in found.items()}, least[rows])
            spacing = local_spacing(gauges, reported[rows], sites[columns, :2])
            spacing[~(local.chance > 0)] = np.nan
            shares = self.shares[steps.months[rows]]
            scores = self.field.at(seconds[rows], shares, sites[columns, :2], spacing)
            take(rows, columns, local.at_scores(scores))

        widest = max(columns.stop - columns.start for columns in tiles)
        spans = slices(len(steps), max(_TILE_VALUES // (widest * self.field.members), 1))
        in_parallel(tile, product(spans, tiles), effort.threads, effort.part(0.2, 1).advance)


@dataclass(frozen=True, eq=False)
class FieldMembers:
    """On the cells or points of a `field`, which also masks and labels them."""

    field: FieldTask
    simulations: list[Simulation]
    members: int

    title = "Simulating"

    @classmethod
    def of(cls, inputs: Inputs, places: Places, options: TaskOptions) -> Self:
        require_errors(inputs.options.method, "members")
        if (values := options.members * len(places.layout)) > MAX_MEMBER_VALUES:
            raise InputError(
                f"One step of {options.members:,} members would have {values:,} values, and the "
                f"limit is {MAX_MEMBER_VALUES:,}. Use fewer members or a coarser resolution."
            )
        field = FieldTask.of(inputs, places, replace(options, variables=("rainfall",)))
        field = replace(field, attrs=_attrs(inputs, options))
        simulations = [Simulation.of(inputs, group, options) for group in field.groups]
        return cls(field, simulations, int(options.members))

    @property
    def dtypes(self) -> dict[str, Any]:
        return {"rainfall": np.float32}

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.members, *self.field.shape)

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    def run(self, steps: Steps, effort: Effort) -> Arrays:
        rain = np.empty((len(steps), self.members, len(self.field.places.xy)), np.float32)
        blocks = slices(len(steps), max(VALUES_AT_ONCE // rain.shape[2], 1))
        parts = list(product(blocks, self.simulations))
        for index, (block, simulation) in enumerate(parts):
            take = _writer(rain[block], simulation.group.columns)
            tiles = slices(len(simulation.group.sites), _TILE_TARGETS)
            simulation.draw(steps[block], tiles, take, effort.part(index, index + 1, len(parts)))
        return {"rainfall": rain.reshape(len(steps), -1)}

    def summation(self, inputs: Inputs) -> Summation:
        return Summation.of(inputs, [], [])

    def screen(self, results: Arrays, reported: NDArray) -> Arrays:
        maps = results["rainfall"].reshape(len(reported) * self.members, -1)
        return self.field.screen({"rainfall": maps}, reported.repeat(self.members, axis=0))

    def label(self, arrays: dict[str, Any], axis: xr.Dataset) -> xr.Dataset:
        return self.field.label(arrays, axis)


def _writer(rain: NDArray, places: NDArray) -> Take:
    def take(rows: slice, columns: slice, members: NDArray) -> None:
        rain[rows, :, columns if len(places) == rain.shape[2] else places[columns]] = (
            members.swapaxes(1, 2)
        )

    return take


@dataclass(frozen=True, eq=False)
class CatchmentMembers:
    """The simulation's points are a `tile` for each catchment, in which `weights` sum to 1."""

    catchments: Catchments
    simulation: Simulation
    tiles: list[slice]
    weights: NDArray
    attrs: dict[str, Any]

    title = "Simulating"

    @classmethod
    def of(cls, inputs: Inputs, catchments: Catchments, options: TaskOptions) -> Self:
        require_errors(inputs.options.method, "members")
        network = inputs.record.network
        polygons = catchments.on_plane_of(network)
        inside = [int(shapely.contains_xy(polygon, *network.xy.T).sum()) for polygon in polygons]
        counts = np.maximum(_POINTS_PER_GAUGE * np.array(inside), _FEWEST_POINTS)
        xy, weights = zip(*map(quadrature, polygons, counts, strict=True), strict=True)
        method, terrain = method_for(inputs)
        sites = terrain.sites_at(np.vstack(xy))
        group = PointGroup(method, sites, np.arange(len(sites)), terrain.with_elevation)
        tiles = [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, xy)]).tolist())]
        simulation = Simulation.of(inputs, group, options)
        return cls(catchments, simulation, tiles, np.concatenate(weights), _attrs(inputs, options))

    @property
    def dtypes(self) -> dict[str, Any]:
        return {"rainfall": np.float32}

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.simulation.field.members, len(self.catchments))

    @property
    def points(self) -> int:
        return max(len(self.weights), math.prod(self.shape))

    def run(self, steps: Steps, effort: Effort) -> Arrays:
        means = np.empty((len(steps), *self.shape), np.float32)
        index_of = {tile.start: index for index, tile in enumerate(self.tiles)}
        for block in slices(len(steps), max(VALUES_AT_ONCE // len(self.weights), 1)):

            def take(rows: slice, tile: slice, members: NDArray, block: slice = block) -> None:
                mean = np.einsum("spm,p->sm", members, self.weights[tile])
                means[block][rows, :, index_of[tile.start]] = mean

            share = effort.part(block.start, block.stop, len(steps))
            self.simulation.draw(steps[block], self.tiles, take, share)
        return {"rainfall": means.reshape(len(steps), -1)}

    def summation(self, inputs: Inputs) -> Summation:
        return Summation.of(inputs, [], [])

    def screen(self, results: Arrays, reported: NDArray) -> Arrays:
        return results

    def label(self, arrays: dict[str, Any], axis: xr.Dataset) -> xr.Dataset:
        return means_dataset(arrays, axis, self.catchments, self.attrs)


def members_task(
    inputs: Inputs, targets: Places | Catchments, options: TaskOptions
) -> FieldMembers | CatchmentMembers:
    if isinstance(targets, Places):
        return FieldMembers.of(inputs, targets, options)
    return CatchmentMembers.of(inputs, targets, options)


def _attrs(inputs: Inputs, options: TaskOptions) -> dict[str, Any]:
    return {"method": inputs.options.method, "seed": int(options.seed)}


def _step_length(inputs: Inputs) -> float:
    """In seconds. A model's comes first, since it is the same for any part of the record."""
    model, times = inputs.options.model, inputs.record.times
    seconds = model and model._fit(Origin).step_seconds
    if not seconds and times is not None:
        seconds = step_seconds(pd.DatetimeIndex((_seconds_of(times) * 1e6).astype("M8[us]")))
    seconds = seconds or _DAY
    return round(seconds / _MONTH) * _MONTH if seconds >= 28 * _DAY else seconds


def _seconds(steps: Steps) -> NDArray:
    return np.zeros(len(steps)) if steps.dates is None else _seconds_of(steps.dates)


def _seconds_of(times: pd.Index) -> NDArray:
    """Since 1970. Steps that are numbered count as days, and those with names lie anywhere."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex):
        return times.as_unit("us").asi8 / 1e6
    if isinstance(times, xr.CFTimeIndex):
        return times.asi8 / 1e6
    if times.dtype.kind in "iuf":
        return times.to_numpy(float) * _DAY
    return np.array([zlib.crc32(str(label).encode()) for label in times], float)
