"""Kriging a whole record as matrix products, each step from just the gauges that reported.

Gauges open and close, so the record is split into stretches of steps. A gauge that is absent
throughout a stretch costs nothing, but each stretch needs a system and weights of its own. The
split changes no result, only the time taken.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.covariance import Covariance
from rainnet_geo.geostat.gaps import (
    Gaps,
    fill_gaps,
    gap_covariances,
    lower_precisions,
    tile_variances,
)
from rainnet_geo.geostat.kernels.batches import Arrays
from rainnet_geo.geostat.kernels.compiler import inner_kernel
from rainnet_geo.geostat.kernels.lanes import aligned_empty
from rainnet_geo.geostat.kriging import KrigingSystem
from rainnet_geo.geostat.parallel import Effort, in_parallel, serial_blas, slices, thread_count
from rainnet_geo.geostat.tiles import fewer_gauges, tile_width

_TILE_ROWS = 384  # steps times layers in one product, whose results then stay in the cache
_FEW_TARGETS = 256  # double precision costs nothing below this
_MOST_GAIN = 30.0  # how far weights or filled gaps may amplify rounding in single precision
_MOST_SHARING_ERROR = 5e-5  # of a step's largest reading; this bound is far from being reached
_MOST_FACTORS = 12_000_000  # numbers that a stretch may keep for its gaps: about 100 MB
_STRETCHES_FOR_A_CORE = 3  # that keep it busy to the end; with fewer, the cores share each one

Finish = Callable[[slice, slice, NDArray, NDArray], None]
"""Takes a tile's steps and targets, its estimates `(steps, layers, m)` and its variances."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """The steps `rows`, with the `gauges` that report in any of them.

    Step `rows[i]` lacks the gauges `missing[pattern_of[i]]`. Steps with the same gaps are adjacent.
    """

    rows: NDArray
    gauges: NDArray
    missing: NDArray
    pattern_of: NDArray


def split_record(observed: NDArray, rows: NDArray, targets: int) -> list[Stretch]:
    """Stretches that cover the steps `rows` of `observed (steps, n)`, none of which is empty."""
    if not len(rows):
        return []
    kept = observed[rows]
    counts = kept.sum(axis=1)
    changes = np.concatenate([[True], (kept[1:] != kept[:-1]).any(axis=1)])

    def cheapest(start: int, stop: int) -> tuple[float, list[slice]]:
        # Rough nanoseconds, of which only the proportions matter.
        n = float(kept[start:stop].any(axis=0).sum())
        gaps = n - counts[start:stop]
        distinct = np.concatenate([gaps[:1], gaps[1:][changes[start + 1 : stop]]])
        system = 1e6 + 0.1 * n**3 + 30 * n**2 + targets * n * (0.045 * n + 15)
        factors = (distinct**2).sum()
        avoidable = 0.2 * (distinct**3).sum() + 0.02 * targets * (factors + gaps.sum())
        whole = system + avoidable if factors <= _MOST_FACTORS else np.inf
        if stop - start > 1 and whole > 1.5 * system:
            middle = (start + stop) // 2
            (first, early), (second, late) = cheapest(start, middle), cheapest(middle, stop)
            if first + second < whole:
                return first + second, early + late
        return whole, [slice(start, stop)]

    return [stretch_of(kept[part], rows[part]) for part in cheapest(0, len(rows))[1]]


def stretch_of(observed: NDArray, rows: NDArray) -> Stretch:
    gauges = np.flatnonzero(observed.any(axis=0))
    missing = ~observed[:, gauges]
    packed = np.ascontiguousarray(np.packbits(missing, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, pattern_of = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(pattern_of, kind="stable")
    return Stretch(rows[order], gauges, missing[first], pattern_of[order])


@dataclass(frozen=True, eq=False)
class PointTargets:
    sites: NDArray

    def __len__(self) -> int:
        return len(self.sites)

    def solve(self, kriging: StretchKriging, part: slice) -> tuple[NDArray, NDArray]:
        """Some targets' weights `(n, m)` and variances when all the stretch's gauges report."""
        return kriging.system.at_points(self.sites[part])


@dataclass(frozen=True, eq=False)
class BlockTargets:
    """Areas, by their `block_terms` for all the record's gauges."""

    cross: NDArray
    own: NDArray

    def __len__(self) -> int:
        return len(self.own)

    def solve(self, kriging: StretchKriging, part: slice) -> tuple[NDArray, NDArray]:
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

    def dual(self, filled: NDArray) -> NDArray:
        """Each step's dual kriging weights G z. Over `precisions` they are leave-one-out errors."""
        return np.where(self.missing, 0.0, filled @ self.inverse)

    def quadratic_form(self, values: NDArray) -> NDArray:
        """zᵀGz of each step: its scale, times one less than its number of readings."""
        filled = self.fill(values - np.nanmin(values, axis=1, keepdims=True))
        return np.maximum(np.einsum("ij,ij->i", self.dual(filled), filled), 0.0)

    def precisions(self) -> NDArray:
        """G_ii of each step's own system: one over the leave-one-out variance.

        It is NaN at a gap, and at a gauge that reported alone.
        """
        diagonal = np.tile(self.inverse.diagonal(), (len(self.gaps.counts), 1))
        lower_precisions(self.inverse, self.gaps, diagonal, np.empty_like(self.inverse))
        diagonal[self.gaps.counts == len(self.gauges) - 1] = np.nan
        return np.where(self.missing, np.nan, diagonal[self.pattern_of])

    def variances(self, targets: Targets) -> NDArray:
        """Those of a few targets `(rows, m)`, without their estimates."""
        weights, full = targets.solve(self, slice(None))
        found, triangles = np.empty((len(self.rows), len(full))), gap_covariances(self.gaps)
        tile_variances(self.gaps, triangles, weights, full)(self.pattern_of, found)
        return found

    def krige(
        self,
        layers: list[NDArray],
        targets: Targets,
        finish: Finish,
        effort: Effort,
        with_std: bool,
    ) -> None:
        """Krige filled `layers` to the targets tile by tile, and hand each tile to `finish`."""
        exact = np.stack(layers, axis=1)
        single, gain = exact.astype(np.float32), self._gain(layers[0])
        in_single = gain < _MOST_GAIN and len(targets) > _FEW_TARGETS and not effort.precise
        triangles = gap_covariances(self.gaps) if with_std else np.empty(0)
        chunks = slices(len(self.rows), _TILE_ROWS // len(layers))

        def tile(part: slice) -> None:
            found, full = targets.solve(self, part)
            values = single if in_single and abs(found).sum(0).max() < _MOST_GAIN else exact
            most, width = chunks[0].stop, len(full)
            weights = aligned_empty(found.shape, values.dtype)
            weights[:] = found
            factors = [weights]
            if values is single and full.all():  # a target on a gauge gets just its reading
                factors = _cheapest_factors(found, weights, len(values) * len(layers), gain)
            estimates = aligned_empty((most, len(layers), width), values.dtype)
            variances = aligned_empty((most if with_std else 0, width), values.dtype)
            if with_std:
                fill_variances = tile_variances(self.gaps, triangles, weights, full)
            for chunk in chunks:
                count = chunk.stop - chunk.start
                flat = reduce(np.matmul, factors[:-1], values[chunk].reshape(-1, len(weights)))
                np.matmul(flat, factors[-1], out=estimates[:count].reshape(-1, width))
                if with_std:
                    fill_variances(self.pattern_of[chunk], variances[:count])
                finish(chunk, part, estimates[:count], variances[:count])

        parts = slices(len(targets), tile_width(len(targets)))
        in_parallel(tile, parts, effort.threads, effort.advance)

    def _gain(self, filled: NDArray) -> float:
        """The most by which a filled gap exceeds its step's largest reading, as a factor."""
        size = np.abs(filled)
        largest = (size * ~self.missing).max(axis=1)
        return float((size.max(axis=1)[largest > 0] / largest[largest > 0]).max(initial=1.0))


def _cheapest_factors(found: NDArray, weights: NDArray, rows: int, gain: float) -> list[NDArray]:
    """The `weights`, or two thin matrices with that product if `rows` of readings repay them."""
    gauges, targets = weights.shape
    if rows > 3 * gauges:  # finding them costs about as much as kriging twice as many rows
        kept, shares = fewer_gauges(found, _MOST_SHARING_ERROR / gain)
        if len(kept) * (gauges + targets) < gauges * targets:
            return [shares.astype(weights.dtype), weights[kept]]
    return [weights]


def stretches_of(
    covariance: Covariance, sites: NDArray, values: NDArray, rows: NDArray
) -> Iterator[StretchKriging]:
    """The systems for the steps `rows` of `values (steps, n)`, each of which has a reading."""
    for stretch in split_record(~np.isnan(values), rows, 0):
        with serial_blas():
            yield StretchKriging(KrigingSystem(covariance, sites[stretch.gauges]), stretch)


def for_each_stretch(
    work: Callable[[StretchKriging, Effort], None],
    covariance: Covariance,
    sites: NDArray,
    values: NDArray,
    rows: NDArray,
    targets: int,
    effort: Effort,
) -> None:
    """Hand `work` each of `stretches_of` with its share of the effort, several at once if many."""
    stretches = split_record(~np.isnan(values), rows, targets)

    def solve(stretch: Stretch, share: Effort) -> None:
        work(StretchKriging(KrigingSystem(covariance, sites[stretch.gauges]), stretch), share)

    if len(stretches) >= _STRETCHES_FOR_A_CORE * thread_count(effort.threads):
        one_core = Effort(1, precise=effort.precise)
        in_parallel(partial(solve, share=one_core), stretches, effort.threads, effort.advance)
        return
    done = 0
    with serial_blas():
        for stretch in stretches:
            solve(stretch, effort.part(done, done := done + len(stretch.rows), len(rows)))


def wet_steps(values: NDArray) -> NDArray:
    """The steps in which some gauge has rain. The others need no kriging."""
    return np.flatnonzero((values > 0).any(axis=1))


@inner_kernel
def write_kriged(tile: Arrays, by_step: Arrays, start: int, rain: NDArray, std: NDArray) -> None:
    """Put a tile's results in the steps `rows`, from the target `start` on.

    Each step's floor is added to its estimates, and its scale multiplies its variances.
    """
    (estimates, variances), (rows, floors, scales) = tile, by_step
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
