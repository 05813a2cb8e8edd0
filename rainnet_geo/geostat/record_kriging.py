"""Kriging a whole record as matrix products, each step from just the gauges that reported."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.covariance import Covariance
from rainnet_geo.geostat.gaps import Gaps, fill_gaps, gap_covariances, tile_variances
from rainnet_geo.geostat.kernels.compiler import inner_kernel
from rainnet_geo.geostat.kernels.lanes import aligned_empty
from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.parallel import in_parallel, serial_blas, slices
from rainnet_geo.geostat.stretches import Stretch, split_record

# A tile of weights, estimates and variances stays in a core's cache. The width is no power of
# two, so that its rows do not compete for the same cache lines.
_TILE_TARGETS, _TILE_ROWS = 448, 384
_FEW_TARGETS = 256  # double precision costs nothing below this
_MOST_GAIN = 30.0  # how far weights or filled gaps may amplify rounding in single precision

Finish = Callable[[slice, slice, NDArray, NDArray], None]
"""Takes a tile's steps and targets, its estimates `(steps, layers, m)` and its variances."""


@dataclass(frozen=True, eq=False)
class PointTargets:
    sites: NDArray

    def __len__(self) -> int:
        return len(self.sites)

    def weigh(self, kriging: "StretchKriging", part: slice) -> tuple[NDArray, NDArray]:
        """Some targets' weights `(n, m)` and variances when all the stretch's gauges report."""
        return kriging.system.at_points(self.sites[part])


@dataclass(frozen=True, eq=False)
class BlockTargets:
    """Areas, by their `KrigingSystem.block_terms` for all the record's gauges."""

    cross: NDArray
    own: NDArray

    def __len__(self) -> int:
        return len(self.own)

    def weigh(self, kriging: "StretchKriging", part: slice) -> tuple[NDArray, NDArray]:
        return kriging.system.solve(self.cross[kriging.gauges, part], self.own[part])


Targets = PointTargets | BlockTargets


class StretchKriging:
    """The system of one stretch. Arrays are `(rows, gauges)` of the stretch unless stated."""

    def __init__(self, system: KrigingSystem, stretch: Stretch) -> None:
        self.system = system
        self.rows, self.gauges = stretch.rows, stretch.gauges
        self.pattern_of = stretch.pattern_of
        self.missing = stretch.missing[stretch.pattern_of]
        self.inverse = np.ascontiguousarray(system.inverse[:-1, :-1])
        self.gaps = Gaps.of(stretch.missing, self.inverse)

    def take(self, values: NDArray) -> NDArray:
        """The stretch's part of an array `(steps, n)` of the whole record."""
        return values[self.rows].take(self.gauges, axis=1)

    def fill(self, values: NDArray) -> NDArray:
        """`values` with each gap replaced by its kriging estimate."""
        filled = np.ascontiguousarray(np.where(self.missing, 0.0, values))
        if len(self.gaps.gauges):
            fill_gaps(filled, filled @ self.inverse, self.pattern_of, self.gaps)
        return filled

    def pull(self, filled: NDArray) -> NDArray:
        """G z of each step's own system. Over `precisions` it is the leave-one-out residual."""
        return np.where(self.missing, 0.0, filled @ self.inverse)

    def energy(self, values: NDArray) -> NDArray:
        """zᵀGz of each step: its scale, times one less than its number of readings."""
        filled = self.fill(values - np.nanmin(values, axis=1, keepdims=True))
        return np.maximum(np.einsum("ij,ij->i", self.pull(filled), filled), 0.0)

    def precisions(self) -> NDArray:
        """G_ii of each step's own system: one over the leave-one-out variance.

        It is NaN at a gap, and at a gauge that reported alone.
        """
        diagonal = np.tile(self.inverse.diagonal(), (len(self.gaps.counts), 1))
        for index in np.flatnonzero(self.gaps.counts):
            missing, factor = self.gaps.pattern(index)
            whitened = factor @ self.inverse[missing]
            diagonal[index] -= np.einsum("ij,ij->j", whitened, whitened)
        diagonal[self.gaps.counts == len(self.gauges) - 1] = np.nan
        return np.where(self.missing, np.nan, diagonal[self.pattern_of])

    def sweep(
        self,
        layers: list[NDArray],
        targets: Targets,
        finish: Finish,
        *,
        with_variance: bool,
        threads: int | None,
        advance: Callable[[float], None] = lambda done: None,
    ) -> None:
        """Krige filled `layers` to the targets tile by tile, and hand each tile to `finish`."""
        exact = np.stack(layers, axis=1)
        size = np.abs(layers[0])
        bounded = (size.max(axis=1) <= _MOST_GAIN * (size * ~self.missing).max(axis=1)).all()
        triangles = gap_covariances(self.gaps) if with_variance else np.empty(0)
        single = exact.astype(np.float32), triangles.astype(np.float32)
        chunks = slices(len(self.rows), _TILE_ROWS // len(layers))

        def tile(part: slice) -> None:
            found, full = targets.weigh(self, part)
            values, covariances = exact, triangles
            if bounded and len(targets) > _FEW_TARGETS and abs(found).sum(0).max() < _MOST_GAIN:
                values, covariances = single
            most, width = chunks[0].stop, len(full)
            weights = aligned_empty(found.shape, values.dtype)
            weights[:] = found
            estimates = aligned_empty((most, len(layers), width), values.dtype)
            variances = aligned_empty((most if with_variance else 0, width), values.dtype)
            if with_variance:
                fill_variances = tile_variances(self.gaps, covariances, weights, full)
            for chunk in chunks:
                count = chunk.stop - chunk.start
                flat = values[chunk].reshape(-1, len(weights))
                np.matmul(flat, weights, out=estimates[:count].reshape(-1, width))
                if with_variance:
                    fill_variances(self.pattern_of[chunk], variances[:count])
                finish(chunk, part, estimates[:count], variances[:count])

        in_parallel(tile, slices(len(targets), _TILE_TARGETS), threads, advance)


def stretches_of(
    covariance: Covariance, sites: NDArray, values: NDArray, rows: NDArray, targets: int = 0
) -> Iterator[StretchKriging]:
    """The systems for the steps `rows` of `values (steps, n)`, each of which has a reading."""
    for stretch in split_record(~np.isnan(values), rows, targets):
        with serial_blas():
            yield StretchKriging(KrigingSystem(covariance, sites[stretch.gauges]), stretch)


def wet_steps(values: NDArray) -> NDArray:
    """The steps in which some gauge has rain. The others need no kriging."""
    return np.flatnonzero((values > 0).any(axis=1))


@inner_kernel
def write_kriged(
    estimates: NDArray,
    variances: NDArray,
    rows: NDArray,
    floors: NDArray,
    scales: NDArray,
    start: int,
    rain: NDArray,
    std: NDArray,
) -> None:
    """Put a tile's results in the steps `rows`, from the target `start` on.

    Each step's floor is added to its estimates, and its scale multiplies its variances.
    """
    width = estimates.shape[2]
    zero = rain.dtype.type(0)
    for step in range(len(rows)):
        source, out, floor = estimates[step, 0], rain[rows[step], start:], floors[step]
        for t in range(width):
            out[t] = max(source[t] + floor, zero)
        if len(variances):
            source, out, scale = variances[step], std[rows[step], start:], scales[step]
            for t in range(width):
                out[t] = np.sqrt(source[t] * scale)
