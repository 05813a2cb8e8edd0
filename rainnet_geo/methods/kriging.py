"""Ordinary kriging with one variogram shape, and a scale for each step (Bastin et al. 1984)."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.readings import Steps
from rainnet_geo.geostat.covariance import Block, Covariance, Stationary, block_terms
from rainnet_geo.geostat.leave_one_out import leave_one_out
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.geostat.record_kriging import (
    BlockTargets,
    PointTargets,
    StretchKriging,
    Targets,
    stretches_of,
    wet_steps,
    write_kriged,
)
from rainnet_geo.geostat.variogram import Variogram
from rainnet_geo.methods.auto.fit import step_scale
from rainnet_geo.methods.base import Areas, Arrays, Method, Setting, blank
from rainnet_geo.methods.knowledge import warn_if_uncorrelated
from rainnet_geo.methods.terrain import Terrain


@dataclass(frozen=True, eq=False)
class Kriging(Method):
    """A `fixed` covariance is taken as it is for every step, the dry ones too."""

    covariance: Covariance
    fixed: bool

    takes: ClassVar[tuple[str, ...]] = ("variogram", "neighbors")

    @classmethod
    def of(cls, setting: Setting) -> tuple[Method, Terrain]:
        terrain = Terrain.flat(setting.network)
        variogram, fixed = variogram_of(setting)
        return cls(terrain.sites, Stationary(variogram), fixed), terrain

    @property
    def is_global(self) -> bool:
        return True

    def scales(self, steps: Steps, energy: NDArray, readings: NDArray) -> NDArray:
        """The steps' factors on the covariance, from zᵀGz and the number of their readings."""
        return np.ones_like(energy) if self.fixed else step_scale(energy, readings)

    def at_points(
        self, steps: Steps, targets: NDArray, wanted: Collection[str], effort: Effort
    ) -> Arrays:
        return self._krige(steps, PointTargets(targets), "std" in wanted, np.float32, effort)

    def areas(self, blocks: list[Block], effort: Effort) -> Areas:
        terms = block_terms(self.covariance, self.sites, blocks, effort)
        return Areas(blocks, BlockTargets(*terms))

    def over_areas(self, steps: Steps, areas: Areas, effort: Effort) -> Arrays:
        assert areas.terms is not None
        return self._krige(steps, areas.terms, True, np.float64, effort)

    def left_out(self, steps: Steps, effort: Effort) -> Arrays:
        rows = self._rows(steps, True)
        values = steps.values[rows]
        found = leave_one_out(self.covariance, self.sites, [values])
        others = np.isfinite(values).sum(axis=1, keepdims=True) - 1
        rain, std = (blank(steps, len(self.sites), np.float64) for _ in range(2))
        rain[rows] = np.maximum(found.estimates[0], 0)
        std[rows] = np.sqrt(found.variance * self.scales(steps[rows], found.others, others))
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
        for kriging, share in each_stretch(
            self.covariance, self.sites, steps, rows, targets, effort
        ):
            values = kriging.take(steps.values)
            # Kriging what lies above the step's least reading gives a constant step exactly.
            floors = np.nanmin(values, axis=1, keepdims=True)
            readings = np.isfinite(values).sum(axis=1, keepdims=True)
            scales = self.scales(steps[kriging.rows], kriging.energy(values)[:, None], readings)
            by_step: tuple[NDArray, ...]
            by_step = (kriging.rows, floors[:, 0].astype(dtype), scales[:, 0].astype(dtype))
            kriging.sweep(
                [kriging.fill(values - floors)],
                targets,
                partial(_finish, by_step, rain, std),
                with_variance=with_std,
                threads=effort.threads,
                advance=share.advance,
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
    write_kriged(*tile, *(values[chunk] for values in by_step), part.start, rain, std)


def each_stretch(
    covariance: Covariance,
    sites: NDArray,
    steps: Steps,
    rows: NDArray,
    targets: Targets,
    effort: Effort,
) -> Iterator[tuple[StretchKriging, Effort]]:
    """The systems for the steps `rows`, each with its share of the effort."""
    done = 0
    for kriging in stretches_of(covariance, sites, steps.values, rows, len(targets)):
        yield kriging, effort.part(done, done := done + len(kriging.rows), len(rows))


def variogram_of(setting: Setting) -> tuple[Variogram, bool]:
    """The user's variogram, which is fixed, or else the climatological one."""
    if setting.variogram is not None:
        return setting.variogram, True
    climatology = setting.knowledge.climatology
    warn_if_uncorrelated(climatology.correlated)
    return climatology.variogram, False
