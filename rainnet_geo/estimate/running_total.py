"""The total of a whole record, summed from steps that are being estimated anyway."""

from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps
from rainnet_geo.estimate.jobs import Job
from rainnet_geo.methods.base import Arrays


class RunningTotal:
    """Gives the result of `whole`, a job that totals all the steps with readings."""

    def __init__(self, whole: Job, scheduler: str | None) -> None:
        self._whole, self._scheduler = whole, scheduler
        self._sums: NDArray | None = None
        self._reported = np.zeros((1, len(whole.plan.network)), dtype=bool)

    def following(self, job: Job) -> Job:
        """The same task for the steps, which adds them to this total if they are made here."""
        return job if self._scheduler else replace(job, plan=replace(job.plan, listener=self._add))

    def result(self) -> xr.Dataset:
        plan, threads = self._whole.plan, self._whole.effort.threads
        if self._sums is None or plan.summation is None or plan.periods is None:
            return self._whole.result(scheduler=self._scheduler)
        dtype = plan.task.dtypes["rainfall"]
        totals = plan.summation.finished(self._sums, plan.periods.table, dtype, threads)
        return plan.label(plan.screened(totals, self._reported), slice(0, 1))

    def _add(self, steps: Steps, results: Arrays) -> None:
        summation, threads = self._whole.plan.summation, self._whole.effort.threads
        assert summation is not None
        reported = np.isfinite(steps.values)
        self._reported |= reported.any(axis=0)
        if not (read := reported.any(axis=1)).all():
            results = {name: values[read] for name, values in results.items()}
        self._sums = summation.added(self._sums, results, np.array([[0], [read.sum()]]), threads)
