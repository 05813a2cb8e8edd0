"""A task over a record: which steps make which part of the result.

A block of short steps comes with a margin of those around it, so the result is the same however it
is cut into blocks.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.network import Network
from rainnet_geo.data.periods import Periods
from rainnet_geo.data.record import checked_readings
from rainnet_geo.data.steps import MARGIN, Steps, short_step, time_axis, times_of
from rainnet_geo.estimate.totals import Summation
from rainnet_geo.geostat.parallel import Effort, slices
from rainnet_geo.methods.base import VALUES_AT_ONCE, Arrays, Inputs

# Steps in a block: enough to repay working out its weights, and few enough to show progress.
_FEW_STEPS, _MOST_STEPS_AT_ONCE = 64, 20_000


class Task(Protocol):
    """The work on any steps of a record. It can be sent to another process."""

    @property
    def title(self) -> str: ...

    @property
    def dtypes(self) -> dict[str, Any]:
        """The variables that it gives."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one step's result."""

    @property
    def points(self) -> int:
        """How many estimates a step takes, which sets the size of a block."""

    def run(self, steps: Steps, effort: Effort) -> Arrays:
        """Arrays `(steps, targets)`. For totals, only `rainfall` and `std` are needed."""

    def summation(self, inputs: Inputs) -> Summation:
        """How its steps add up to a total."""

    def screen(self, results: Arrays, reported: NDArray) -> Arrays:
        """Results as they are given out, if each row's gauges are those `reported`."""

    def label(self, arrays: dict[str, Any], axis: xr.Dataset) -> xr.Dataset: ...


@dataclass(frozen=True, eq=False)
class Plan:
    """A task and the record's times. Its spans are slices of the result's steps.

    `axis` holds the result's coordinates of time, and `dates` are the record's, of which `skipped`
    come before those to estimate. With `periods`, each step of the result is the total of several
    of those, by `summation`. The readings of a record that `is_lazy` are checked as they load.
    Without `periods`, a `listener` is shown the steps and their results as they are made.
    """

    task: Task
    network: Network
    dates: pd.Index | None
    skipped: int
    is_lazy: bool
    axis: xr.Dataset
    periods: Periods | None = None
    summation: Summation | None = None
    listener: Callable[[Steps, Arrays], None] | None = None

    @classmethod
    def of(cls, task: Task, inputs: Inputs, periods: Periods | None) -> Plan:
        record = inputs.record
        parts = (
            task,
            record.network,
            record.dates,
            record.rows.start,
            record.rain.chunks is not None,
        )
        if periods is None:
            return cls(*parts, time_axis(record.in_period().rain))
        return cls(*parts, periods.axis, periods, task.summation(inputs))

    @property
    def times(self) -> pd.Index | None:
        return times_of(self.axis)

    def __len__(self) -> int:
        return 1 if self.times is None else len(self.times)

    @property
    def steps_at_once(self) -> int:
        """Each block works out its weights anew, so a very large grid gets twice the room."""
        usual = VALUES_AT_ONCE // self.task.points
        steps = max(usual, min(2 * VALUES_AT_ONCE // self.task.points, _FEW_STEPS), 1)
        return min(steps, _MOST_STEPS_AT_ONCE)

    @property
    def span_length(self) -> int:
        """As many of the result's steps as keep the memory bounded."""
        summed = 1 if self.periods is None else int((self.periods.stop - self.periods.first).max())
        return min(max(self.steps_at_once // summed, 1), len(self))

    def rows(self, span: slice) -> slice:
        """The record's steps that a span is made from, with their margin."""
        own = self._own_rows(span)
        if self._short_step is None or self.dates is None:
            return own
        margin, dates = pd.Timedelta(seconds=MARGIN * self._short_step), self.dates[own]
        near = np.flatnonzero(
            (self.dates >= dates.min() - margin) & (self.dates <= dates.max() + margin)
        )
        return slice(int(near[0]), int(near[-1]) + 1)

    def arrays(self, span: slice, readings: NDArray, effort: Effort) -> Arrays:
        """A span's results, from the readings of its `rows`."""
        rows, own = self.rows(span), self._own_rows(span)
        dates = None if self.dates is None else self.dates[rows]
        if self.is_lazy:
            readings = checked_readings(np.asarray(readings), dates, self.network.gauges.ids)
        steps = Steps.of(self.network.merge(readings), dates, self._short_step)
        steps = steps[own.start - rows.start : own.stop - rows.start]
        reported = np.isfinite(steps.values)
        if self.periods is None or self.summation is None:
            results = self.task.run(steps, effort)
            if self.listener is not None:
                self.listener(steps, results)
        else:
            periods = self.periods.table[:, span].copy()
            periods[:2] -= periods[0].min()
            first, stop, _ = periods
            blocks = self._blocks(steps, first, stop, effort)
            results = self.summation.totals(blocks, periods, effort.threads)
            reported = np.array(
                [reported[a:b].any(axis=0) for a, b in zip(first, stop, strict=True)]
            )
        return self.screened(results, reported)

    def screened(self, results: Arrays, reported: NDArray) -> Arrays:
        results = self.task.screen(results, reported)
        return {name: results[name].reshape(-1, *self.task.shape) for name in self.task.dtypes}

    def label(self, arrays: dict[str, Any], span: slice) -> xr.Dataset:
        return self.task.label(arrays, self.axis.isel(time=span, missing_dims="ignore"))

    @cached_property
    def _short_step(self) -> float | None:
        return short_step(self.dates)

    def _own_rows(self, span: slice) -> slice:
        start, stop = span.start, span.stop
        if self.periods is not None:
            start, stop = int(self.periods.first[span].min()), int(self.periods.stop[span].max())
        return slice(self.skipped + start, self.skipped + stop)

    def _blocks(
        self, steps: Steps, first: NDArray, stop: NDArray, effort: Effort
    ) -> Iterator[tuple[NDArray, Arrays]]:
        """The results of the steps that are in some period, a block at a time."""
        inside = np.bincount(first, minlength=len(steps) + 1) - np.bincount(stop)
        needed = np.flatnonzero(inside.cumsum())
        # Catchment means keep no field, and so can share their weights among far more steps.
        at_once = max(self.steps_at_once, VALUES_AT_ONCE // math.prod(self.task.shape))
        for part in slices(len(needed), at_once):
            share = effort.part(part.start, part.stop, len(needed))
            yield needed[part], self.task.run(steps[needed[part]], share)
