"""`fill_gaps`: which steps are filled, and the record with them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.accumulations import accumulations_of
from rainnet_geo.data.intervals import Intervals
from rainnet_geo.data.options import Progress
from rainnet_geo.data.record import Record
from rainnet_geo.data.results import filled_dataset
from rainnet_geo.data.steps import in_time_order
from rainnet_geo.data.timing.spacing import seconds_in
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.estimate.inputs import read_inputs
from rainnet_geo.geostat.parallel import in_parallel
from rainnet_geo.methods.base import Inputs
from rainnet_geo.methods.training import spread_over
from rainnet_geo.quality.filling.calibration import DrySteps, Errors, error_factor
from rainnet_geo.quality.filling.regression import History
from rainnet_geo.quality.filling.spreading import Pieces
from rainnet_geo.quality.series import running_total, runs

_FEWEST_WET = 20  # readings beside other gauges; a gauge with fewer takes the network's habits
_WITNESSES = 40  # gauges that tell of the network's errors, besides those that have gaps
_SAMPLE = 400_000  # readings that those errors are measured on, which bounds the time
_DECIMALS = 3  # of a filled value in mm, far finer than any gauge reads
_SHORT_GAP = 4  # steps, as of a long weekend
_CLEARLY = 3.5  # standard errors, which chance passes at one gauge in 4,000
_SHORTFALL = 0.05  # of the filled rain; more than a gauge's own error, and so worth a warning


def fill_gaps(
    rain: xr.DataArray,
    *,
    model: Any = None,
    dem: Any = None,
    level: float = 0.9,
    extend: bool = False,
    unbiased: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Fill each gauge's gaps from the other gauges, and from its own history with them.

    Readings stay as they are, and a gauge nearly keeps its share of dry steps. A total of several
    steps, which `read_rainfall` or `drop_flagged` has kept with the record, is spread over them
    in the neighbours' pattern and conserved. A step in which no gauge reported stays missing.

    Parameters
    ----------
    rain : xarray.DataArray
        A record `(time, gauge)` in mm per step, with the gauges' places.
    model : RainModel or path, optional
        From `fit`. Without it, one is fitted to `rain`.
    dem : path or xarray.DataArray, optional
        A raster of elevation in metres, for gauges that have no elevation of their own.
    level : float, default 0.9
        The share of true values that `lower` and `upper` should hold.
    extend : bool, default False
        Also fill the steps before a gauge's first reading and after its last.
    unbiased : bool, default False
        Give the wet steps all the rain that was expected in the steps left dry. Totals are then
        unbiased, and single steps less accurate. A warning tells where it matters.
    threads : int, optional
        The cores to use; all by default.
    progress : callable, optional
        Called with the name of the task in hand and the share of it that is done.

    Returns
    -------
    xarray.Dataset
        `(time, gauge)` in order of time: `rainfall`, `std`, `lower` and `upper` in mm per step, and
        `filled`. A reading has a `std` of 0. It serves as a record in the other functions.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rain = rg.sample().rain.sel(time=slice("1990", "1995")).dropna("gauge")[:, :12]
    >>> rain[30:33, 0] = float("nan")
    >>> whole = rg.fill_gaps(rain)
    >>> int(whole["filled"].sum()), int(whole["rainfall"].isnull().sum())
    (3, 0)
    """
    return filled_record(read_inputs(locals()), extend=extend, unbiased=unbiased)


@dataclass(frozen=True, eq=False)
class _Series:
    """One gauge in the steps `rows`: as `read`, as `expected`, and the errors' `sizes`."""

    gauge: int
    rows: slice
    read: NDArray
    expected: NDArray
    sizes: NDArray

    @cached_property
    def known(self) -> NDArray:
        return (self.read >= 0) & (self.expected >= 0) & (self.sizes > 0)

    @property
    def wet(self) -> int:
        return int((self.read[self.known] > 0).sum())

    @property
    def books_gaps_late(self) -> bool:
        """Whether the readings after short gaps have clearly more rain, and most of the gaps'."""
        starts, stops = runs(np.isnan(self.read[:-1]))
        short = (stops - starts <= _SHORT_GAP) & self.known[stops]
        starts, stops = starts[short], stops[short]
        excess, within = (
            self.read[stops] - self.expected[stops],
            running_total(np.fmax(self.expected, 0)),
        )
        most = (within[stops] - within[starts]).sum() / 2
        return bool(excess.sum() > max(most, _CLEARLY * np.linalg.norm(excess)))

    def cases(self, stride: int = 1) -> NDArray:
        """`expected`, `sizes` and `read` where all are known."""
        steps = np.flatnonzero(self.known)[self.gauge % stride :: stride]
        return np.array([self.expected[steps], self.sizes[steps], self.read[steps]], float)


def filled_record(inputs: Inputs, *, extend: bool, unbiased: bool) -> xr.Dataset:
    """`fill_gaps` behind the door."""
    if inputs.record.rain.ndim < 2 or min(inputs.record.rain.shape) < 2:
        raise InputError(
            "Gaps are filled from other gauges and from a gauge's own history, so the record "
            "needs at least two gauges and two steps. For one event, use interpolate (rainnet map)."
        )
    record = replace(inputs.record, rain=in_time_order(inputs.record.rain)).loaded()
    values, pieces = record.table, _pieces(record)
    spans = [_span(own, pieces.get(gauge), extend) for gauge, own in enumerate(values.T)]
    gappy = [gauge for gauge, rows in enumerate(spans) if np.isnan(values[rows, gauge]).any()]
    tables = np.array([values, values * 0, values, values])
    if gappy:
        history = History.of(replace(inputs, record=record), inputs.effort("Kriging the gaps"))

        def series_of(gauge: int) -> _Series:
            summed = pieces[gauge].beside(history.kriged[gauge]) if gauge in pieces else np.zeros(2)
            found = np.array(history.expected(gauge, spans[gauge], summed), np.float32)
            return _Series(gauge, spans[gauge], history.readings[gauge, spans[gauge]], *found)

        witnesses = spread_over(np.flatnonzero((values > 0).any(axis=0)), _WITNESSES)
        effort = inputs.effort("Filling the gaps")
        series = in_parallel(
            series_of, np.union1d(gappy, witnesses), effort.threads, effort.advance
        )
        if late := [each.gauge for each in series if each.books_gaps_late]:
            warn(
                f"At {listing(record.network.gauges.ids[late])} the readings after short gaps seem "
                "to hold the gaps' rain too, which filling counts twice. To spread them instead, "
                "fill the record that drop_flagged gives (rainnet check --cleaned X.nc)."
            )
        _fill(tables, series, history, pieces, inputs.options.level, unbiased)
    wanted = np.zeros(len(values), dtype=bool)
    wanted[record.rows] = True
    if left := sum(int(np.isnan(tables[0, spans[g], g])[wanted[spans[g]]].sum()) for g in gappy):
        warn(f"{left:,} values stay missing, since no gauge reported in their steps.")
    return filled_dataset(record.in_period().rain, tables[:, record.rows], inputs.options.level)


def summary(result: xr.Dataset) -> str:
    """One sentence on what was filled."""
    filled = result["filled"]
    if not filled.any():
        return "No gap was filled."
    gauges = int(filled.any("time").sum())
    return (
        f"Filled {int(filled.sum()):,} of {int(result['rainfall'].count()):,} values, at "
        f"{gauges:,} gauge{'s' * (gauges != 1)}."
    )


def _pieces(record: Record) -> dict[int, Pieces]:
    """By gauge, its accumulations on the record's steps."""
    table, intervals = accumulations_of(record.rain), Intervals.of(record.rain)
    if table.empty or intervals is None:
        return {}
    starts, ends = seconds_in(intervals.start), seconds_in(intervals.end)
    ids = record.network.gauges.ids
    pieces = {
        int(gauge): Pieces.of(own, starts, ends, record.table[:, gauge])
        for gauge, own in table.groupby(pd.Index(ids).get_indexer(table["gauge"]))
        if gauge >= 0
    }
    if unused := {ids[gauge]: own.unused for gauge, own in pieces.items() if own.unused}:
        warn(
            f"{sum(unused.values()):,} totals of several steps at {listing(unused)} were not "
            "spread: they reach beyond the record's steps, overlap each other, or are less than "
            "the readings within them. Their steps were filled like other gaps."
        )
    return pieces


def _span(readings: NDArray, pieces: Pieces | None, extend: bool) -> slice:
    """The steps from a gauge's first reading or accumulation to its last."""
    if extend:
        return slice(0, len(readings))
    steps = np.append(np.flatnonzero(readings >= 0), pieces.reach if pieces else [])
    return slice(int(steps.min()), int(steps.max()) + 1) if len(steps) else slice(0, 0)


def _fill(
    tables: NDArray,
    series: list[_Series],
    history: History,
    pieces: dict[int, Pieces],
    level: float,
    unbiased: bool,
) -> None:
    """Write the gaps' rainfall, std, lower and upper into `tables` `(4, steps, gauges)`."""
    stride = 1 + sum(each.known.sum() for each in series) // _SAMPLE
    series = _with_own_errors(series, history)
    expected, sizes, read = np.hstack([each.cases(stride) for each in series])
    if (read > 0).sum() < _FEWEST_WET:
        warn(
            "The gauges have too few wet readings side by side to measure the errors of filling, "
            "so the intervals are rough. A longer record would give better ones."
        )
    errors = Errors.of(expected, sizes, read, history.typical)
    usual, sums = DrySteps.of(expected, read, unbiased), np.zeros(2)
    for each in series:
        gaps = np.isnan(each.read)
        if not gaps.any():
            continue
        expected, _, read = each.cases()
        dry = DrySteps.of(expected, read, unbiased) if each.wet >= _FEWEST_WET else usual
        steps, expected = each.rows.start + np.flatnonzero(gaps), each.expected[gaps].astype(float)
        rain, std = dry(expected).round(_DECIMALS), errors.std(expected, each.sizes[gaps])
        ends = errors.interval(expected, std, level)
        found = np.array([rain, np.hypot(std, rain - expected), *ends])
        free = expected >= 0
        if (own := pieces.get(each.gauge)) is not None:
            at = np.searchsorted(steps, own.steps)
            rest = (1 - np.bincount(at, own.cover, len(steps))).round(6)
            found = np.where(rest > 0, found * rest, 0)
            np.add.at(found.T, at, own.spread(expected[at], std[at], dry.limit, level).T)
            free &= rest == 1
        sums += rain[free].sum(), expected[free].sum()
        found[1:] = found[1:].round(_DECIMALS)
        found[2], found[3] = np.minimum(found[2], found[0]), np.maximum(found[3], found[0])
        tables[:, steps, each.gauge] = found
    if not unbiased and sums[0] < (1 - _SHORTFALL) * sums[1] - history.typical:
        warn(
            f"The filled steps hold {1 - sums[0] / sums[1]:.0%} less rain than is expected in "
            "them, since each gauge keeps its share of dry steps. For a water balance, give that "
            "rain to the wet steps (unbiased=True, --unbiased), which makes single steps less "
            "accurate."
        )


def _with_own_errors(series: list[_Series], history: History) -> list[_Series]:
    """Each gauge's `sizes` in proportion to its errors.

    A gauge with little history has those that the others would have had without theirs.
    """
    sums = np.full(2, history.typical)
    for each in series:
        unseen = history.unseen[each.gauge, history.months[each.rows]]
        errors = each.read - history.kriged[each.gauge, each.rows] * unseen
        sums += np.abs(errors[each.known]).sum(), each.sizes[each.known].sum()
    scaled = []
    for each in series:
        expected, sizes, read = each.cases()
        factor = error_factor(read - expected, sizes, each.wet, sums[0] / sums[1])
        scaled.append(replace(each, sizes=each.sizes * np.float32(factor)))
    return scaled
