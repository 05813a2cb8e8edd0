"""A job: one task over a whole record, done at once, block by block, or lazily.

Steps are independent, so each way gives the same result.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.network import Network
from rainnet_geo.data.progress import Progress, report
from rainnet_geo.data.readings import Readings, Steps
from rainnet_geo.errors import InputError
from rainnet_geo.estimate.totals import Periods
from rainnet_geo.geostat.parallel import Effort, slices
from rainnet_geo.methods.base import VALUES_AT_ONCE, Arrays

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
        """Arrays `(steps, targets)`."""

    def screen(self, results: Arrays, reported: NDArray) -> Arrays:
        """Results as they are given out, if each row's gauges are those `reported`."""

    def label(self, arrays: dict[str, Any], times: pd.Index | None) -> xr.Dataset: ...


@dataclass(frozen=True, eq=False)
class Plan:
    """A task and the record's times. Its spans are slices of the result's steps.

    `date` is the time of one event, if known. With `periods`, each step of the result is the
    total of several of the record's.
    """

    task: Task
    network: Network
    record_times: pd.Index | None
    date: pd.Index | None
    periods: Periods | None

    @classmethod
    def of(cls, task: Task, readings: Readings, periods: Periods | None = None) -> "Plan":
        return cls(task, readings.network, readings.times, readings.date, periods)

    @property
    def times(self) -> pd.Index | None:
        return self.record_times if self.periods is None else self.periods.labels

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
        summed = 1 if self.periods is None else int(np.diff(self.periods.edges).max())
        return min(max(self.steps_at_once // summed, 1), len(self))

    def rows(self, span: slice) -> slice:
        """The record's steps that a span is made from."""
        if self.periods is None:
            return span
        return slice(int(self.periods.edges[span.start]), int(self.periods.edges[span.stop]))

    def arrays(self, span: slice, readings: NDArray, effort: Effort) -> Arrays:
        """A span's results, from the readings of its `rows`."""
        times = self.date if self.record_times is None else self.record_times[self.rows(span)]
        steps = Steps.of(np.asarray(readings), times, self.network)
        if self.periods is None:
            results, reported = self.task.run(steps, effort), np.isfinite(steps.values)
        else:
            starts = self.periods.edges[span] - self.periods.edges[span.start]
            results = {"rainfall": self._totals(steps, starts, effort)}
            reported = np.logical_or.reduceat(np.isfinite(steps.values), starts)
        results = self.task.screen(results, reported)
        return {name: results[name].reshape(-1, *self.task.shape) for name in self.task.dtypes}

    def label(self, arrays: dict[str, Any], span: slice) -> xr.Dataset:
        result = self.task.label(arrays, None if self.times is None else self.times[span])
        return result if self.date is None else result.assign_coords(time=self.date[0])

    def _totals(self, steps: Steps, starts: NDArray, effort: Effort) -> NDArray:
        period_of = np.searchsorted(starts, np.arange(len(steps)), side="right") - 1
        totals: Any = None
        for rows in slices(len(steps), self.steps_at_once):
            share = effort.part(rows.start, rows.stop, len(steps))
            rain = self.task.run(steps[rows], share)["rainfall"]
            totals = np.zeros((len(starts), rain.shape[1])) if totals is None else totals
            for period in np.unique(period_of[rows]):
                first, last = np.searchsorted(period_of[rows], [period, period + 1])
                totals[period] += rain[first:last].sum(axis=0, dtype=float)
        return totals.astype(np.float32)


@dataclass(frozen=True, eq=False)
class Job:
    """`table` holds the readings `(steps, gauges)`, as a NumPy or a Dask array."""

    plan: Plan
    table: Any
    threads: int | None
    progress: Progress | None

    @property
    def effort(self) -> Effort:
        return Effort(self.threads, partial(report, self.progress, self.plan.task.title))

    def result(self, chunks: Any = None) -> xr.Dataset:
        """In memory; or lazy, given `chunks` or a chunked record."""
        if chunks is not None or not isinstance(self.table, np.ndarray):
            from rainnet_geo.estimate.lazy import lazy_result

            return lazy_result(self.plan, self.table, chunks)
        self._check_memory()
        return self._block(slice(0, len(self.plan)))

    def blocks(self) -> Iterator[xr.Dataset]:
        """The result in consecutive pieces of bounded size."""
        return map(self._block, slices(len(self.plan), self.plan.span_length))

    def _block(self, span: slice) -> xr.Dataset:
        effort = self.effort.part(span.start, span.stop, len(self.plan))
        effort.advance(0.0)
        arrays = self.plan.arrays(span, self.table[self.plan.rows(span)], effort)
        effort.advance(1.0)
        return self.plan.label(arrays, span)

    def _check_memory(self) -> None:
        task = self.plan.task
        each = sum(np.dtype(dtype).itemsize for dtype in task.dtypes.values())
        size = len(self.plan) * int(np.prod(task.shape)) * each
        if hasattr(os, "sysconf") and size > os.sysconf("SC_PHYS_PAGES") * os.sysconf(
            "SC_PAGE_SIZE"
        ):
            raise InputError(
                f"The result would take {size / 1e9:,.0f} GB, more than this machine's memory. Use "
                "a coarser resolution or fewer steps; or chunks= or `rainnet map`, which work a "
                "piece at a time."
            )
