"""A background: radar, satellite or model rain, or a climatology, on the steps of a record."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from affine import Affine
from numpy.typing import NDArray
from scipy.sparse import csr_array

from rainnet_geo.data.crs import transform
from rainnet_geo.data.dem import cells_at, through
from rainnet_geo.data.intervals import DAY, Intervals
from rainnet_geo.data.record import Record
from rainnet_geo.data.steps import months_of
from rainnet_geo.errors import InputError, warn

_CELLS_AT_ONCE = 1_000_000  # read from the grid in one go, which then stays in the cache
_REMEDY = "Check the grid's times and their label (--background-times, --background-label)."


@dataclass(frozen=True, eq=False)
class Background:
    """`grid` is `(bands, y, x)`, and may be lazy. The record's steps have the labels `dates`.

    Row `i` of `shares` says how much of each band falls in step `i`, and is empty if the grid
    does not cover all of that step. Of a climatology only the pattern counts. `ratio` is
    the grid's rain over the gauges', where they were compared.
    """

    grid: xr.Variable
    affine: Affine
    crs: pyproj.CRS
    dates: pd.Index | None
    shares: csr_array
    is_climatology: bool
    ratio: float | None = None

    @classmethod
    def of(cls, grid: xr.DataArray, affine: Affine, crs: pyproj.CRS, record: Record) -> Self:
        """From a result of `read_grid`."""
        timeless = "time" not in grid.dims
        shares = _by_month(grid, record) if timeless else _by_overlap(grid, record)
        bands = (
            grid.variable if grid.ndim == 3 else grid.variable.load().set_dims(("band", *grid.dims))
        )
        background = cls(bands, affine, crs, record.dates, shares, timeless)
        cells = background.cells(record.network.xy, record.network.crs)
        if not background.covers(cells).any():
            raise InputError("The background covers none of the gauges. Check its CRS and extent.")
        return background

    @property
    def shape(self) -> NDArray:
        return np.array(self.grid.shape[1:])

    def cells(self, xy: NDArray, crs: pyproj.CRS) -> NDArray:
        """Rows and columns `(n, 2)` of points, counted from the first cell's centre."""
        points = transform(np.ascontiguousarray(xy[:, :2]), crs, self.crs)
        return np.nan_to_num(cells_at(points, self.affine, self.crs, self.shape).T - 0.5, nan=-1)

    def covers(self, cells: NDArray) -> NDArray:
        return (np.abs(cells + 0.5 - self.shape / 2) <= self.shape / 2).all(axis=1)

    def cell_size(self, xy: NDArray, crs: pyproj.CRS) -> float:
        """Metres, of a square as large as the cells are around these points of a true plane."""
        cells = self.cells(xy, crs)
        row, column = np.median(cells[self.covers(cells)], axis=0)
        corners = through(self.affine, column + np.array([0, 1, 0]), row + np.array([0, 0, 1]))
        return float(
            abs(np.linalg.det(np.diff(transform(corners.T, self.crs, crs), axis=0))) ** 0.5
        )

    def rows_of(self, dates: pd.Index | None, count: int) -> NDArray:
        """Where `count` steps of the record are among all of them."""
        if self.dates is None or dates is None:
            return np.zeros(count, dtype=int)
        return self.dates.get_indexer(dates)

    def holds(self, dates: pd.Index | None, count: int) -> NDArray:
        """Which of these steps of the record the grid covers."""
        return np.diff(self.shares.indptr)[self.rows_of(dates, count)] > 0

    def read(self, steps: NDArray, start: NDArray, stop: NDArray) -> NDArray:
        """The mm `(steps, rows, columns)` in a window of cells, and NaN where they are unknown."""
        shares, size = self.shares[steps], stop - start
        window = [slice(int(a), int(b)) for a, b in zip(start, stop, strict=True)]
        total = np.zeros((len(steps), *size), np.float32)
        total[np.diff(shares.indptr) == 0] = np.nan
        parts, bands = shares.tocoo(), np.unique(shares.indices)
        at_once = max(_CELLS_AT_ONCE // int(size.prod()), 1)
        for first in range(0, len(bands), at_once):
            some = bands[first : first + at_once]
            run = slice(some[0], some[-1] + 1) if np.ptp(some) < len(some) else some
            values = self.grid[(run, *window)].compute(scheduler="synchronous").values
            for part in np.flatnonzero((some[0] <= parts.col) & (parts.col <= some[-1])):
                band, share = values[some.searchsorted(parts.col[part])], parts.data[part]
                total[parts.row[part]] += band if share == 1 else share * band
        return total


def _by_month(grid: xr.DataArray, record: Record) -> csr_array:
    """Each step takes its month's pattern; or the year's, if it is long or has no date."""
    months = months_of(record.dates, len(record.table))
    if grid.ndim == 2:
        return csr_array(np.ones((len(months), 1), np.float32))
    steps = Intervals.of(record.rain)
    if steps is not None:
        months = np.where(
            steps.end - steps.start > 62 * DAY,
            0,
            (steps.start + (steps.end - steps.start) / 2).month,
        )
    return csr_array(np.vstack([np.ones(12), np.eye(12)]).astype(np.float32))[months]


def _by_overlap(grid: xr.DataArray, record: Record) -> csr_array:
    """A band that straddles two steps is shared between them by time."""
    steps, bands, count = Intervals.of(record.rain), Intervals.of(grid), grid.sizes["time"]
    if steps is None or bands is None:
        return _by_label(grid, record)
    start, end, first, last = (
        (times.tz_convert(None) if times.tz else times).as_unit("ns").asi8
        for times in (steps.start, steps.end, bands.start, bands.end)
    )
    low, high = np.searchsorted(last, start, "right"), np.searchsorted(first, end)
    counts = np.maximum(high - low, 0)
    step = np.repeat(np.arange(len(start)), counts)
    band = np.arange(len(step)) - (counts.cumsum() - counts - low)[step]
    overlap = np.minimum(end[step], last[band]) - np.maximum(start[step], first[band])
    covered = np.abs(np.bincount(step, overlap, len(start)) / (end - start) - 1) < 1e-6
    asked, wanted = steps[record.rows], covered[record.rows]
    what = "record" if record.period is None else "period"
    if not wanted.any():
        raise InputError(
            f"The background covers no whole step of the {what}: it runs from {bands.start[0]} to "
            f"{bands.end[-1]}, and the {what} from {asked.start.min()} to {asked.end.max()}. "
            + _REMEDY
        )
    if not wanted.all():
        warn(
            f"The background lacks {(~wanted).sum():,} of the {what}'s {len(wanted):,} steps, "
            "which are estimated from the gauges alone."
        )
    shares, kept = (overlap / (last - first)[band]).astype(np.float32), covered[step]
    return csr_array((shares[kept], (step[kept], band[kept])), (len(start), count))


def _by_label(grid: xr.DataArray, record: Record) -> csr_array:
    """Where either has one step of unknown length, steps with the same time go together."""
    times, dates = grid.get_index("time"), record.dates
    if dates is None and len(times) == 1:
        return csr_array(np.ones((1, 1), np.float32))
    same = np.zeros((0, 0)) if dates is None else dates.to_numpy()[:, None] == times.to_numpy()
    if not same[record.rows].any():
        raise InputError(
            f"The background has {len(times):,} steps from {times[0]}, and none has the time of "
            f"the readings. Give the readings their time, or a grid of that one event. {_REMEDY}"
        )
    return csr_array(same.astype(np.float32))
