"""Kriging with the background as its external drift, whose slope is found anew in each step.

It is ordinary kriging K plus the anomaly r − K r times that slope, rᵀGz / rᵀGr. The variance gains
the anomaly's square over rᵀGr.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps
from rainnet_geo.errors import warn
from rainnet_geo.geostat.parallel import Effort, slices
from rainnet_geo.geostat.record_kriging import (
    PointTargets,
    StretchKriging,
    Targets,
    for_each_stretch,
    stretches_of,
)
from rainnet_geo.methods.base import VALUES_AT_ONCE, Areas, Arrays, Inputs, Method
from rainnet_geo.methods.kriging import Kriging, rain_elsewhere
from rainnet_geo.methods.merging.sampling import Sampler
from rainnet_geo.methods.terrain import Terrain


@dataclass(frozen=True, eq=False)
class ExternalDrift(Kriging):
    """Where the grid has no data, or is the same at all gauges, it is ordinary kriging."""

    sampler: Sampler

    needs = ()

    @classmethod
    def of(cls, inputs: Inputs) -> tuple[Method, Terrain]:
        (kriging, terrain), background = Kriging.of(inputs), inputs.covariates.background
        if not isinstance(kriging, Kriging) or background is None:
            warn(
                "Kriging from the nearest gauges does not use the background. Leave out neighbors."
            )
            return kriging, terrain
        sampler = Sampler(background, inputs.record.network.crs)
        return cls(kriging.sites, kriging.covariance, kriging.fixed, sampler), terrain

    def at_points(
        self, steps: Steps, targets: NDArray, wanted: Collection[str], effort: Effort
    ) -> Arrays:
        results = super().at_points(steps, targets, wanted, effort.part(0, 0.4))
        grid = self.sampler.values(steps, targets, effort.threads)
        return self._with_drift(results, steps, PointTargets(targets), grid, effort.part(0.4, 1))

    def over_areas(self, steps: Steps, areas: Areas, effort: Effort) -> Arrays:
        """An area with a hole in it has no mean drift."""
        grid = np.empty((len(steps), len(areas.blocks)))
        sites = areas.sites
        for rows in slices(len(steps), max(VALUES_AT_ONCE // 2 // len(sites), 1)):
            field = self.sampler.values(steps[rows], sites, effort.threads)
            grid[rows] = areas.means(field)
        assert areas.terms is not None
        results = super().over_areas(steps, areas, effort.part(0, 0.4))
        return self._with_drift(results, steps, areas.terms, grid, effort.part(0.4, 1))

    def left_out(self, steps: Steps, effort: Effort) -> Arrays:
        results, (values, drift, rows) = (
            super().left_out(steps, effort),
            self._usable(steps, effort),
        )
        for kriging in stretches_of(self.covariance, self.sites, values, rows):
            readings, grid = kriging.take(values), kriging.take(drift)
            slope, size, unexplained = _regression(kriging, readings, grid)
            of_grid = kriging.dual(kriging.fill(grid))
            dual = kriging.dual(kriging.fill(readings)) - slope * of_grid
            plain, others = (
                kriging.precisions(),
                np.isfinite(readings).sum(axis=1, keepdims=True) - 1,
            )
            precision = plain - of_grid**2 / size
            # Without the one gauge at which the grid differs, there is no slope.
            precision[~(precision > 1e-7 * plain) | (others < 3)] = np.nan
            scale = self._scale(np.maximum(unexplained - dual**2 / precision, 0), others)
            std = np.sqrt(scale * (self.fixed | rain_elsewhere(readings)) / precision)
            step, gauge = np.isfinite(precision).nonzero()
            for name, found in {
                "rainfall": (readings - dual / precision).clip(0),
                "std": std,
            }.items():
                results[name][kriging.rows[step], kriging.gauges[gauge]] = found[step, gauge]
        return results

    def _scale(self, unexplained: NDArray, count: NDArray) -> NDArray:
        """The slope takes one reading's worth."""
        return self.scales(count, count, unexplained, np.maximum(count - 1, 1))

    def _usable(self, steps: Steps, effort: Effort) -> tuple[NDArray, NDArray, NDArray]:
        """The readings and the grid where both are known, and the steps that have a slope."""
        grid = self.sampler.values(steps, self.sites, effort.threads)
        both = np.isfinite(steps.values + grid)
        values, grid = np.where(both, [steps.values, grid], np.nan)
        varies = np.fmax.reduce(grid, axis=1) > np.fmin.reduce(grid, axis=1) * (1 + 1e-5) + 1e-9
        wet = self.fixed | (values > 0).any(axis=1)
        return values, grid, np.flatnonzero(varies & wet & (both.sum(axis=1) > 2))

    def _with_drift(
        self, results: Arrays, steps: Steps, targets: Targets, grid: NDArray, effort: Effort
    ) -> Arrays:
        values, drift, rows = self._usable(steps, effort)

        def krige(kriging: StretchKriging, share: Effort) -> None:
            layers = kriging.take(values), kriging.take(drift)
            slope, size, unexplained = _regression(kriging, *layers)
            scale = self._scale(unexplained, np.isfinite(layers[0]).sum(axis=1, keepdims=True))
            by_step = (kriging.rows, slope, size, scale)

            def finish(chunk: slice, part: slice, *tile: NDArray) -> None:
                rows, slope, size, scale = (array[chunk] for array in by_step)
                anomaly = grid[rows, part] - tile[0][:, 1]
                found = {"rainfall": np.maximum(tile[0][:, 0] + slope * anomaly, 0)}
                if "std" in results:
                    found["std"] = np.sqrt(scale * (tile[1] + anomaly**2 / size))
                for name, new in found.items():
                    results[name][rows, part] = np.where(
                        np.isnan(new), results[name][rows, part], new
                    )

            kriging.krige([*map(kriging.fill, layers)], targets, finish, share, "std" in results)

        for_each_stretch(krige, self.covariance, self.sites, values, rows, len(targets), effort)
        return results


def _regression(kriging: StretchKriging, values: NDArray, grid: NDArray) -> tuple[NDArray, ...]:
    """Each step's slope, rᵀGr, and what is left of zᵀGz, as columns."""
    size = kriging.quadratic_form(grid)
    shared = (kriging.dual(kriging.fill(grid)) * np.nan_to_num(values)).sum(axis=1)
    unexplained = np.maximum(kriging.quadratic_form(values) - shared**2 / size, 0)
    return (shared / size)[:, None], size[:, None], unexplained[:, None]
