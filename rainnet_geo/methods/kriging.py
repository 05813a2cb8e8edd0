"""Ordinary kriging with one variogram shape, and a scale for each step (Bastin et al. 1984)."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.covariance import Block, Covariance, Stationary, block_terms
from rainnet_geo.geostat.kriging import stable_variogram
from rainnet_geo.geostat.leave_one_out import leave_one_out, leave_two_out
from rainnet_geo.geostat.local_methods import local_kriging
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.geostat.record_kriging import (
    BlockTargets,
    PointTargets,
    StretchKriging,
    Targets,
    for_each_stretch,
    wet_steps,
    write_kriged,
)
from rainnet_geo.geostat.tiles import in_tile_order
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.methods.base import Areas, Arrays, Fit, Inputs, Method, blank
from rainnet_geo.methods.climatology import Climatology, step_scale
from rainnet_geo.methods.local import NEIGHBORS, Local
from rainnet_geo.methods.patches import within_bounds
from rainnet_geo.methods.terrain import Terrain
from rainnet_geo.methods.training import warn_if_uncorrelated


@dataclass(frozen=True, eq=False)
class Kriging(Method):
    """A `fixed` covariance is taken as it is for every step, the dry ones too."""

    covariance: Covariance
    fixed: bool

    takes: ClassVar[tuple[str, ...]] = ("variogram", "neighbors", "background")
    needs: ClassVar[tuple[type[Fit], ...]] = (Climatology,)

    @classmethod
    def of(cls, inputs: Inputs) -> tuple[Method, Terrain]:
        if (inputs.options.neighbors or math.inf) < len(inputs.record.network):
            return NearestKriging.of(inputs)
        variogram, fixed = variogram_of(inputs)
        return cls(inputs.flat.sites, Stationary(variogram), fixed), inputs.flat

    @property
    def is_global(self) -> bool:
        return True

    def scales(self, months: NDArray, mean: NDArray, energy: NDArray, count: NDArray) -> NDArray:
        """The steps' factors on the covariance, from their readings' mean, zᵀGz and number."""
        return np.ones_like(energy) if self.fixed else step_scale(energy, count)

    def at_points(
        self, steps: Steps, targets: NDArray, wanted: Collection[str], effort: Effort
    ) -> Arrays:
        def krige(sites: NDArray) -> Arrays:
            return self._krige(steps, PointTargets(sites), "std" in wanted, np.float32, effort)

        return in_tile_order(krige, targets, self._rows(steps, "std" in wanted), effort.threads)

    def areas(self, blocks: list[Block], effort: Effort) -> Areas:
        terms = block_terms(self.covariance, self.sites, blocks, effort)
        return Areas(blocks, BlockTargets(*terms))

    def over_areas(self, steps: Steps, areas: Areas, effort: Effort) -> Arrays:
        assert areas.terms is not None
        return self._krige(steps, areas.terms, True, np.float64, effort)

    def left_out(self, steps: Steps, effort: Effort) -> Arrays:
        rows = self._rows(steps, True)
        values = steps.values[rows]
        found = leave_one_out(self.covariance, self.sites, [values], effort.threads)
        others = np.isfinite(values).sum(axis=1, keepdims=True) - 1
        mean = (np.nansum(values, axis=1, keepdims=True) - values).clip(0) / np.maximum(others, 1)
        scales = self.scales(steps.months[rows], mean, found.others, others)
        rain, std = (blank(steps, len(self.sites), np.float64) for _ in range(2))
        rain[rows] = np.maximum(found.estimates[0], 0)
        std[rows] = np.sqrt(found.variance * scales * (self.fixed | rain_elsewhere(values)))
        return {"rainfall": rain, "std": std}

    def _rows(self, steps: Steps, with_std: bool) -> NDArray:
        """The steps that need kriging."""
        if self.fixed and with_std:
            return np.flatnonzero(np.isfinite(steps.values).any(axis=1))
        return wet_steps(steps.values)

    def _krige(
        self, steps: Steps, targets: Targets, with_std: bool, dtype: type, effort: Effort
    ) -> Arrays:
        rain = blank(steps, len(targets), dtype)
        std = blank(steps, len(targets) if with_std else 0, dtype)
        rows = self._rows(steps, with_std)

        def krige(kriging: StretchKriging, share: Effort) -> None:
            values = kriging.take(steps.values)
            # Kriging what lies above the step's least reading gives a constant step exactly.
            floors = np.nanmin(values, axis=1, keepdims=True)
            count = np.isfinite(values).sum(axis=1, keepdims=True)
            mean, energy = np.nanmean(values, axis=1, keepdims=True), kriging.quadratic_form(values)
            scales = self.scales(steps.months[kriging.rows], mean, energy[:, None], count)
            by_step: tuple[NDArray, ...]
            by_step = (kriging.rows, floors[:, 0].astype(dtype), scales[:, 0].astype(dtype))
            finish = partial(_finish, by_step, rain, std)
            kriging.krige([kriging.fill(values - floors)], targets, finish, share, with_std)

        for_each_stretch(
            krige, self.covariance, self.sites, steps.values, rows, len(targets), effort
        )
        return {"rainfall": rain, "std": std} if with_std else {"rainfall": rain}


def _finish(
    by_step: tuple[NDArray, ...],
    rain: NDArray,
    std: NDArray,
    chunk: slice,
    part: slice,
    *tile: NDArray,
) -> None:
    write_kriged(tile, tuple(values[chunk] for values in by_step), part.start, rain, std)


def rain_elsewhere(values: NDArray) -> NDArray:
    """For each reading, whether its step is still wet without it."""
    return (values > 0).sum(axis=1, keepdims=True) > (values > 0)


def variogram_of(inputs: Inputs) -> tuple[Variogram, bool]:
    """The user's variogram, which is fixed, or else the climatological one."""
    if inputs.options.variogram is not None:
        return inputs.options.variogram, True
    climatology = inputs.fit(Climatology)
    warn_if_uncorrelated(climatology.correlated)
    return stable_variogram(climatology.variogram, inputs.flat.sites), False


@dataclass(frozen=True, eq=False)
class LocalWithError(Local):
    """An area's mean is that of the field, and its std is that of block kriging.

    The errors of neighbourhood estimates have no joint distribution to take an area's from.
    """

    variogram: Variogram
    fixed: bool

    @property
    def _block_kriging(self) -> Method:
        return within_bounds(Kriging(self.sites, Stationary(self.variogram), self.fixed))

    def areas(self, blocks: list[Block], effort: Effort) -> Areas:
        return self._block_kriging.areas(blocks, effort)

    def over_areas(self, steps: Steps, areas: Areas, effort: Effort) -> Arrays:
        means = super().over_areas(steps, areas, effort.part(0, 0.9))
        return self._block_kriging.over_areas(steps, areas, effort.part(0.9, 1)) | means


class NearestKriging(LocalWithError):
    """A step's scale comes from its leave-one-out errors, unless the variogram is `fixed`."""

    @classmethod
    def of(cls, inputs: Inputs) -> tuple[Method, Terrain]:
        neighbors = inputs.options.neighbors or NEIGHBORS
        return cls(inputs.flat.sites, neighbors, *variogram_of(inputs)), inputs.flat

    def estimate(
        self, values: NDArray, targets: NDArray, exclude: NDArray | None, effort: Effort
    ) -> tuple[NDArray, ...]:
        krige = partial(
            local_kriging, values, self.xy, variogram=self.variogram, neighbors=self.neighbors
        )
        rain, std = krige(targets, exclude=exclude, effort=effort)
        if self.fixed:
            return rain, std
        count = np.isfinite(values).sum(axis=1, keepdims=True)
        if exclude is None:
            own = np.arange(len(self.sites))
            withheld, its_std = krige(self.xy, exclude=own, effort=Effort(effort.threads))
            squares = np.nansum(((withheld - values) / its_std) ** 2, axis=1, keepdims=True)
            wet = (values > 0).any(axis=1, keepdims=True)
        else:
            squares = leave_two_out(Stationary(self.variogram), self.sites, values, self.neighbors)
            count, wet = count - 1, rain_elsewhere(values)
        count = np.maximum(count, 1)
        scale = step_scale(squares * (count - 1) / count, count)
        return rain, std * np.sqrt(scale * wet, dtype=np.float32)
