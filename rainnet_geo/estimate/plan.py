"""A task over a record: which steps make which part of the result.

Steps are independent, so the result is the same however it is cut into blocks.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.network import Network
from rainnet_geo.data.periods import Periods
from rainnet_geo.data.record import Record, checked_readings
from rainnet_geo.data.steps import Steps, months_of
from rainnet_geo.geostat.parallel import Effort, slices
from rainnet_geo.methods.base import VALUES_AT_ONCE, Arrays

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
        """Arrays `(steps, targets)`."""

    def screen(self, results: Arrays, reported: NDArray) -> Arrays:
        """Results as they are given out, if each row's gauges are those `reported`."""

    def label(self, arrays: dict[str, Any], times: pd.Index | None) -> xr.Dataset: ...


@dataclass(frozen=True, eq=False)
class Plan:
    """A task and the record's times. Its spans are slices of the result's steps.

    `dates` are those of the record. With `periods`, each step of the result is the total of
    several of the record's. The readings of a record that `is_lazy` are checked as they load.
    """

    task: Task
    network: Network
    dates: pd.Index | None
    is_event: bool
    is_lazy: bool
    periods: Periods | None

    @classmethod
    def of(cls, task: Task, record: Record, periods: Periods | None) -> "Plan":
        is_lazy = record.rain.chunks is not None
        return cls(task, record.network, record.dates, record.times is None, is_lazy, periods)

    @property
    def times(self) -> pd.Index | None:
        if self.periods is not None:
            return self.periods.labels
        return None if self.is_event else self.dates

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
        dates = None if self.dates is None else self.dates[self.rows(span)]
        if self.is_lazy:
            readings = checked_readings(np.asarray(readings), dates, self.network.gauges.ids)
        steps = Steps(self.network.merge(readings), months_of(dates, len(readings)))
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
        if self.is_event and self.dates is not None:
            return result.assign_coords(time=self.dates[0])
        return result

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
