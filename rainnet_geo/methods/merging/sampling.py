"""The background at gauges and targets, and how far they are from its holes and edges."""

from dataclasses import dataclass

import numpy as np
import pyproj
from numpy.typing import NDArray
from scipy import ndimage

from rainnet_geo.data.background import Background
from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.kernels.compiler import kernel
from rainnet_geo.geostat.parallel import in_parallel, slices

Shifts = tuple[tuple[float, ...], ...]
"""Rows and columns from a place to the cell that tells of it, and that cell's weight."""

UNSHIFTED: Shifts = ((0.0, 0.0, 1.0),)
FADE_CELLS = 3.0  # over which the grid fades in from a hole: enough to leave no visible seam
_CELLS_AT_ONCE = 8_000_000  # steps times cells in memory: 32 MB


@dataclass(frozen=True, eq=False)
class Sample:
    """`values` are mm `(steps, points)`, continued into holes and beyond the edges.

    Step `i` has data at the points `known[mask_of[i]]`. `fade` is alike: 0 in a hole, 1 far off.
    """

    values: NDArray
    mask_of: NDArray
    known: NDArray
    fade: NDArray

    def __getitem__(self, points: slice) -> "Sample":
        values, known, fade = (array[:, points] for array in (self.values, self.known, self.fade))
        return Sample(values, self.mask_of, known, fade)

    def with_gaps(self) -> NDArray:
        return np.where(self.known[self.mask_of], self.values, np.nan).astype(float)


@dataclass(frozen=True, eq=False)
class Sampler:
    """For points on the `plane`. The grid fades in over `rim` cells from its edges."""

    background: Background
    plane: pyproj.CRS
    shifts: Shifts = UNSHIFTED
    rim: float = FADE_CELLS

    def at(self, steps: Steps, sites: NDArray, threads: int | None) -> Sample:
        return self.at_cells(steps, self.background.cells(sites, self.plane), threads)

    def at_cells(self, steps: Steps, cells: NDArray, threads: int | None) -> Sample:
        """Bilinear. The window read has a margin, so a point's value is the same in any company."""
        shape, shifts = self.background.shape, np.array(self.shifts)
        covered, inner = self.background.covers(cells), cells.clip(0, shape - 1)
        if covered.any():
            inner[~covered] = inner[covered][0]
        reach = int(np.abs(shifts[:, :2]).max())
        margin = 2 * (reach + int(FADE_CELLS) + 3)
        start = np.maximum(inner.min(axis=0).astype(int) - margin, 0)
        stop = np.minimum(inner.max(axis=0).astype(int) + margin, shape)
        inner -= start
        from_edge = np.minimum(cells + 0.5, shape - 0.5 - cells).min(axis=1)
        places = (*inner.T.astype(np.int32), *(inner.T % 1).astype(np.float32))
        nearest = tuple(np.floor(inner.T + 0.5).astype(int))
        rows = self.background.rows_of(steps.dates, len(steps))
        values, mask_of = np.empty((len(steps), len(cells)), np.float32), np.empty(len(steps), int)
        masks: dict[bytes, int] = {}
        known, fades = [], []
        for part in slices(len(steps), max(_CELLS_AT_ONCE // int((stop - start).prod()), 1)):
            images = self.background.read(rows[part], start, stop)
            fills: dict[bytes, tuple] = {}
            for step, image, holes in zip(
                range(part.start, part.stop), images, np.isnan(images), strict=True
            ):
                key = np.packbits(holes).tobytes() if holes.any() else b""
                if key not in masks:
                    masks[key] = len(masks)
                    known.append(covered & ~holes[nearest])
                    fades.append(_fade(holes, places) * np.clip(from_edge / self.rim, 0, 1))
                mask_of[step] = masks[key]
                if key:
                    fills[key] = fills.get(key) or _nearest_known(holes)
                    image[holes] = np.nan_to_num(image[fills[key]])
            work = [(images[some], values[part][some]) for some in slices(len(images), 16)]
            in_parallel(lambda pair: _interpolate(*pair, shifts, places), work, threads)
        table = (len(masks), len(cells))
        return Sample(
            values, mask_of, np.reshape(known, table) > 0, np.reshape(fades, table).astype("f4")
        )


def _fade(holes: NDArray, places: tuple[NDArray, ...]) -> NDArray:
    """It is 0 at the cells that touch a hole, so that it is 0 all over the hole."""
    fade = np.full((1, len(places[0])), not holes.any(), np.float32)
    if holes.any() and not holes.all():
        image = np.clip((ndimage.distance_transform_edt(~holes) - 1.5) / FADE_CELLS, 0, 1)
        _interpolate(image[None].astype(np.float32), fade, np.array(UNSHIFTED), places)
    return fade[0]


def _nearest_known(holes: NDArray) -> tuple[NDArray, ...]:
    if holes.all():
        return holes.nonzero()
    nearest = ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True)
    return tuple(nearest[:, holes])


@kernel
def _interpolate(
    images: NDArray, out: NDArray, shifts: NDArray, places: tuple[NDArray, ...]
) -> None:
    """Average each image over the `shifts`, and take it at cells plus fractions of a cell."""
    row, column, down, right = places
    height, width = images.shape[1:]
    mean = np.empty((height + 1, width + 1), np.float32)
    for step in range(len(images)):
        mean[:] = 0
        for shift in shifts:
            across, weight = int(shift[1]), np.float32(shift[2])
            first, last = min(max(-across, 0), width), max(min(width - across, width), 0)
            for i in range(height):
                line, total = images[step, min(max(i + int(shift[0]), 0), height - 1)], mean[i]
                source, target = line[first + across :], total[first:last]
                for j in range(len(target)):
                    target[j] += weight * source[j]
                total[:first] += weight * line[0]
                total[last:width] += weight * line[-1]
        for t in range(len(row)):
            i, j = row[t], column[t]
            upper = mean[i, j] + right[t] * (mean[i, j + 1] - mean[i, j])
            lower = mean[i + 1, j] + right[t] * (mean[i + 1, j + 1] - mean[i + 1, j])
            out[step, t] = max(upper + down[t] * (lower - upper), np.float32(0))
