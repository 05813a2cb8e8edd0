"""The background at gauges and targets, and how far they are from its holes and edges."""

from dataclasses import dataclass
from hashlib import blake2b

import numpy as np
import pyproj
from numpy.typing import NDArray

from rainnet_geo.data.background import Background
from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.kernels.compiler import kernel
from rainnet_geo.geostat.parallel import in_parallel, slices

Shifts = tuple[tuple[float, ...], ...]
"""Rows and columns from a place to the cell that tells of it, and that cell's weight."""

UNSHIFTED: Shifts = ((0.0, 0.0, 1.0),)
FADE_CELLS = 3.0  # over which the grid fades in from a hole: enough to leave no visible seam
_TOUCHING = 1.5  # cells: a little over the distance between two that share a corner
_CELLS_AT_ONCE = 1_000_000  # steps times cells that a thread holds, which then stay in the cache


@dataclass(frozen=True, eq=False)
class Sample:
    """`values` are mm `(steps, points)`, and NaN in holes and beyond the edges.

    Step `i` has the weights `fades[fade_of[i]]`: 0 in a hole, and 1 far from any.
    """

    values: NDArray
    fade_of: NDArray
    fades: NDArray

    @property
    def fade(self) -> NDArray:
        return self.fades[self.fade_of]


@dataclass(frozen=True, eq=False)
class Sampler:
    """For points on the `plane`. The grid fades in over `rim` cells from its edges."""

    background: Background
    plane: pyproj.CRS
    shifts: Shifts = UNSHIFTED
    rim: float = FADE_CELLS

    def values(self, steps: Steps, sites: NDArray, threads: int | None) -> NDArray:
        """In double precision, to be kriged."""
        return self.at(steps, sites, threads).values.astype(float)

    def at(self, steps: Steps, sites: NDArray, threads: int | None) -> Sample:
        return self.at_cells(steps, self.background.cells(sites, self.plane), threads)

    def at_cells(self, steps: Steps, cells: NDArray, threads: int | None) -> Sample:
        """Bilinear. The window read has a margin, so a point's value is the same in any company."""
        shape, shifts = self.background.shape, np.array(self.shifts)
        covered, inner = self.background.covers(cells), cells.clip(0, shape - 1)
        if covered.any():
            inner[~covered] = inner[covered][0]
        reach = np.hypot(*shifts.T[:2]).max() + _TOUCHING  # into a hole, from a point outside it
        margin = int(2 * reach + FADE_CELLS) + 3
        start = np.maximum(inner.min(axis=0).astype(int) - margin, 0)
        stop = np.minimum(inner.max(axis=0).astype(int) + margin, shape)
        inner -= start
        from_edge = np.minimum(cells + 0.5, shape - 0.5 - cells).min(axis=1)
        edge_fade = np.clip(from_edge / self.rim, 0, 1).astype(np.float32)
        places = (*inner.T.astype(np.uint32, order="C"), *(inner.T % 1).astype("f4", order="C"))
        nearest = np.ravel_multi_index(tuple(np.floor(inner.T + 0.5).astype(int)), stop - start)
        rows = self.background.rows_of(steps.dates, len(steps))
        values = np.empty((len(steps), len(cells)), np.float32)
        fades, keys = {b"": edge_fade}, [b""] * len(steps)  # by a digest of the holes

        def take(part: slice) -> None:
            images = self.background.read(rows[part], start, stop)
            holes = np.isnan(images)
            holed = np.flatnonzero(holes.any(axis=(1, 2)))
            for step in holed:
                key = keys[part.start + step] = blake2b(np.packbits(holes[step]).data).digest()
                if key not in fades:
                    fades[key] = edge_fade * _fade(holes[step], places)
                _continue_into(holes[step], images[step], reach)
            _interpolate(images, values[part], shifts, places)
            for step in holed:
                values[part.start + step, holes[step].take(nearest)] = np.nan
            values[part, ~covered] = np.nan

        at_once = max(_CELLS_AT_ONCE // int((stop - start).prod()), 1)
        in_parallel(take, slices(len(steps), at_once), threads)
        numbers = {key: number for number, key in enumerate(fades)}
        fade_of = np.array([numbers[key] for key in keys], dtype=int)
        return Sample(values, fade_of, np.array(list(fades.values())))


def _fade(holes: NDArray, places: tuple[NDArray, ...]) -> NDArray:
    """It is 0 at the cells that touch a hole, so that it is 0 all over the hole."""
    distance = _continue_into(~holes, np.zeros(holes.shape, np.float32), _TOUCHING + FADE_CELLS)
    image = np.clip((distance - _TOUCHING) / FADE_CELLS, 0, 1)
    fade = np.empty((1, len(places[0])), np.float32)
    _interpolate(image[None], fade, np.array(UNSHIFTED), places)
    return fade[0]


@kernel
def _continue_into(holes: NDArray, image: NDArray, reach: float) -> NDArray:
    """Give each hole the nearest value within `reach` cells, or else zero, and return how far.

    Only the cells along the holes are looked at, which is far quicker than a distance transform.
    """
    (height, width), cells = holes.shape, int(reach)
    squares = np.zeros(holes.shape, np.float32)
    for i in range(height):
        for j in range(width):
            if holes[i, j]:
                squares[i, j], image[i, j] = reach**2, 0
    for i in range(height):
        above, line, below = holes[max(i - 1, 0)], holes[i], holes[min(i + 1, height - 1)]
        for j in range(width):
            beside = above[j] | below[j] | line[max(j - 1, 0)] | line[min(j + 1, width - 1)]
            if line[j] or not beside:
                continue
            for k in range(max(i - cells, 0), min(i + cells + 1, height)):
                for m in range(max(j - cells, 0), min(j + cells + 1, width)):
                    square = (k - i) ** 2 + (m - j) ** 2
                    if square < squares[k, m]:
                        squares[k, m], image[k, m] = square, image[i, j]
    return np.sqrt(squares)


@kernel
def _interpolate(
    images: NDArray, out: NDArray, shifts: NDArray, places: tuple[NDArray, ...]
) -> None:
    """Average each image over the `shifts`, and take it at cells plus fractions of a cell."""
    row, column, down, right = places
    height, width = images.shape[1:]
    mean = np.zeros((height + 1, width + 1), np.float32)
    # Unsigned, since an index that may be negative costs a test at each use.
    north_west = row * np.uint32(width + 1) + column
    flat = mean.ravel()
    east, south, south_east = flat[1:], flat[width + 1 :], flat[width + 2 :]
    for step in range(len(images)):
        for i in range(height):
            total = mean[i]
            total[:] = 0
            for shift in range(len(shifts)):
                across, weight = int(shifts[shift, 1]), np.float32(shifts[shift, 2])
                first, last = min(max(-across, 0), width), max(min(width - across, width), 0)
                line = images[step, min(max(i + int(shifts[shift, 0]), 0), height - 1)]
                source, target = line[first + across :], total[first:last]
                for j in range(len(target)):
                    target[j] += weight * source[j]
                for j in range(first):
                    total[j] += weight * line[0]
                for j in range(last, width):
                    total[j] += weight * line[-1]
        found = out[step]
        for t in range(len(found)):
            cell = north_west[t]
            upper = flat[cell] + right[t] * (east[cell] - flat[cell])
            lower = south[cell] + right[t] * (south_east[cell] - south[cell])
            found[t] = max(upper + down[t] * (lower - upper), np.float32(0))
