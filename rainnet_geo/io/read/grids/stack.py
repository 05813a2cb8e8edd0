"""What one file or array says of its grids, in the same terms for every format."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import pyproj
import xarray as xr
from affine import Affine

from rainnet_geo.data.intervals import Clock, Intervals
from rainnet_geo.data.timing.step import Step

_LONGEST_STEP = pd.Timedelta(days=366)  # a grid that covers more is a climatology


@dataclass(frozen=True, eq=False)
class Centres:
    """The x and y of each cell `(rows, columns)`, where no affine map gives them."""

    x: xr.Variable
    y: xr.Variable


@dataclass(frozen=True, eq=False)
class Stack:
    """`values` is `(steps, rows, columns)`: unpacked, in the file's unit, and not yet read.

    No data is NaN or negative, and no echo is zero. What the file does not state is None.
    """

    origin: str
    form: str  # the format and the variable, for the summary
    values: xr.Variable
    cells: Affine | Centres
    crs: pyproj.CRS | None
    units: str | None = None
    limits: tuple[float, float] = (-math.inf, math.inf)  # of valid values
    times: pd.DatetimeIndex | None = None
    intervals: Intervals | None = None
    step: Step | None = None  # the length of each interval, where only that is stated
    label: str | None = None  # the end of its interval that a time names in this format
    is_scanned: bool = False  # the intervals are when a rate was measured, and may leave gaps
    clock: Clock = field(default_factory=Clock)
    names: tuple[str, ...] = ()  # of each step: its band's or its file's, which may hold a date
    months: tuple[int, ...] | None = None  # of a climatology
    is_accumulated: bool = False  # by its names, perhaps since a model began to run
    is_result: bool = False  # of `read_grid`, and so checked already

    def __len__(self) -> int:
        return self.values.shape[0]


def stated_intervals(start: Any, end: Any) -> Intervals:
    """An end such as 23:59:59 is the last second of its interval, and is moved past it."""
    start, end = (pd.DatetimeIndex(edge).as_unit("ns") for edge in (start, end))
    return Intervals(start, end.where(end.second != 59, end.ceil("min")), Clock())


def coverage(attrs: Mapping[Any, Any], around: pd.Timestamp | None = None) -> Intervals | None:
    """The interval of a single grid, from the attributes of the ACDD convention."""
    texts = [str(attrs.get(f"time_coverage_{side}")) for side in ("start", "end")]
    start, end = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce").tz_convert(None)
    if not start < end <= start + _LONGEST_STEP or (around and not start <= around <= end):
        return None
    return stated_intervals([start], [end])
