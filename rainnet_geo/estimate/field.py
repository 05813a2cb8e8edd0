"""The task of `interpolate`: estimates at cells or points, and their masks."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from rainnet_geo.data.grid import Grid
from rainnet_geo.data.intervals import SPANS, Intervals
from rainnet_geo.data.results import above_name, field_dataset
from rainnet_geo.data.steps import Steps
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.estimate.options import TaskOptions
from rainnet_geo.estimate.targets import Places
from rainnet_geo.estimate.totals import Summation
from rainnet_geo.geostat.parallel import Effort, slices
from rainnet_geo.methods.base import (
    Arrays,
    Inputs,
    Method,
    method_class,
    require_errors,
    variables_of,
    with_exceedance,
    with_interval,
)
from rainnet_geo.methods.patches import method_for


@dataclass(frozen=True, eq=False)
class PointGroup:
    """The `columns` among some points that one method estimates, at their `sites`."""

    method: Method
    sites: NDArray
    columns: NDArray
    with_elevation: bool


def point_groups(inputs: Inputs, xy: NDArray, elevation: NDArray | None) -> list[PointGroup]:
    """Points with and without their own elevation, apart, so that neither changes the other."""
    own = np.zeros(len(xy), dtype=bool) if elevation is None else np.isfinite(elevation)
    own |= (
        inputs.covariates.dem is not None or "dem" not in method_class(inputs.options.method).takes
    )
    groups = []
    for known in np.unique(own):
        columns = np.flatnonzero(own == known)
        covariates = replace(inputs.covariates, own_elevations=bool(known))
        method, terrain = method_for(replace(inputs, covariates=covariates))
        sites = terrain.sites_at(xy[columns], None if elevation is None else elevation[columns])
        groups.append(PointGroup(method, sites, columns, terrain.with_elevation))
    return groups


def estimate_groups(
    groups: list[PointGroup], steps: Steps, variables: Collection[str], level: float, effort: Effort
) -> Arrays:
    bounded = {"lower", "upper"} & set(variables)
    parts = []
    for index, group in enumerate(groups):
        wanted = {"std", *variables} if bounded else variables
        share = effort.part(index, index + 1, len(groups))
        found = group.method.at_points(steps, group.sites, wanted, share)
        parts.append(with_interval(group.method, found, level) if bounded else found)
    if len(groups) == 1:
        return parts[0]
    order = np.argsort(np.concatenate([group.columns for group in groups]))
    return {name: np.hstack([part[name] for part in parts])[:, order] for name in parts[0]}


@dataclass(frozen=True, eq=False)
class FieldTask:
    groups: list[PointGroup]
    places: Places
    variables: tuple[str, ...]
    level: float
    options: TaskOptions
    attrs: dict[str, Any]

    title = "Mapping"

    @classmethod
    def of(cls, inputs: Inputs, places: Places, options: TaskOptions) -> Self:
        method, level = inputs.options.method, inputs.options.level
        variables = _variables(method, options, on_grid=isinstance(places.layout, Grid))
        if options.above:
            require_errors(method, "chances")
        groups = point_groups(inputs, places.xy, places.elevation)
        if len({group.with_elevation for group in groups}) > 1:
            warn(
                f"{len(groups[0].columns):,} of the {len(places.xy):,} points have no elevation, "
                "so they are estimated without it and the others with it. Give each its "
                "elevation, or a DEM (dem=, --dem)."
            )
        attrs = {"method": method} | ({"level": level} if {"lower", "upper"} & {*variables} else {})
        return cls(groups, places, variables, level, options, attrs)

    @property
    def dtypes(self) -> dict[str, Any]:
        return dict.fromkeys((*self.variables, *map(above_name, self._above)), np.float32)

    @property
    def shape(self) -> tuple[int, ...]:
        layout = self.places.layout
        return layout.shape if isinstance(layout, Grid) else (len(layout),)

    @property
    def points(self) -> int:
        return len(self.places.layout)

    def run(self, steps: Steps, effort: Effort) -> Arrays:
        if self.options.total is not None:
            kept: tuple[str, ...] = ("rainfall", "std") if self._has_errors else ("rainfall",)
            results = estimate_groups(self.groups, steps, kept, self.level, effort)
        else:
            kept = tuple(self.dtypes)
            wanted = (*self.variables, "std", "probability") if self._above else self.variables
            results = estimate_groups(self.groups, steps, wanted, self.level, effort)
            results = with_exceedance(results, self._above, effort.threads, steps)
        if self.options.dry_below:
            slight = results["rainfall"] < self.options.dry_below
            for name in {"rainfall", "lower"} & set(results):
                results[name][slight] = 0.0
        return {name: results[name] for name in kept}

    def summation(self, inputs: Inputs) -> Summation:
        groups = self.groups if self._has_errors else []
        columns = [slice(None)] if len(groups) == 1 else [group.columns for group in groups]
        summation = Summation.of(inputs, [group.method for group in groups], columns, self._above)
        for group in groups:
            for persistence, targets in group.method.own_persistence(group.sites):
                summation = summation.except_at(group.columns[targets], persistence)
        return summation

    def screen(self, results: Arrays, reported: NDArray) -> Arrays:
        if self.options.max_distance is not None:
            self._blank_far(results, reported, self.options.max_distance)
        if self.places.kept is None:
            return results
        for name, values in results.items():
            results[name] = np.full((len(values), self.points), np.nan, np.float32)
            results[name][:, self.places.kept] = values
        return results

    def label(self, arrays: dict[str, Any], axis: xr.Dataset) -> xr.Dataset:
        attrs = self.attrs
        if self.options.total == "all" and (whole := Intervals.of(axis)):
            # A time of its own would give the files of this total a dimension that they lack.
            ends = {"time_coverage_start": whole.start[0], "time_coverage_end": whole.end[0]}
            attrs = attrs | {name: time.isoformat() for name, time in ends.items()}
            axis = axis.drop_vars(["time", *SPANS], errors="ignore")
        return field_dataset(arrays, axis, self.places.layout, attrs)

    @property
    def _above(self) -> tuple[float, ...]:
        return self.options.above or ()

    @property
    def _has_errors(self) -> bool:
        return tuple(self.dtypes) != ("rainfall",)

    def _blank_far(self, results: Arrays, reported: NDArray, reach: float) -> None:
        """Where no gauge within reach has reported."""
        gauges = KDTree(self.groups[0].method.sites[:, :2])
        for part in slices(len(self.places.xy), 2048):
            xy = self.places.xy[part]
            middle, radius = (
                (xy.min(axis=0) + xy.max(axis=0)) / 2,
                np.hypot(*np.ptp(xy, axis=0)) / 2,
            )
            near = np.array(gauges.query_ball_point(middle, radius + reach * 1.001), dtype=int)
            within = (cdist(gauges.data[near], xy) <= reach).astype(np.float32)
            far = reported[:, near].astype(np.float32) @ within == 0
            for values in results.values():
                values[:, part][far] = np.nan


def _variables(method: str, options: TaskOptions, on_grid: bool) -> tuple[str, ...]:
    is_total = options.total is not None
    offered = variables_of(method, is_total)
    if options.variables is None:
        return tuple(n for n in offered if is_total or not (on_grid and n in ("lower", "upper")))
    asked = options.variables
    asked = asked.replace(",", " ").split() if isinstance(asked, str) else list(asked)
    if not asked or not set(asked) <= set(offered):
        giver = f"A total by {method}" if is_total else f"The {method} method"
        raise InputError(
            f"{giver} gives {listing(offered)}, but the variables asked for are "
            f"{listing(asked) or 'none'}. Choose among those that it gives."
        )
    return tuple(dict.fromkeys(asked))
