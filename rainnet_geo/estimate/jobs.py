"""A job: one task over a whole record, done at once, block by block, lazily or on a cluster."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from rainnet_geo.data.periods import Periods
from rainnet_geo.data.steps import in_time_order
from rainnet_geo.errors import InputError
from rainnet_geo.estimate.field import FieldTask
from rainnet_geo.estimate.lazy import blocks_from_cluster, lazy_result
from rainnet_geo.estimate.means import MeansTask
from rainnet_geo.estimate.members import members_task
from rainnet_geo.estimate.options import TaskOptions
from rainnet_geo.estimate.plan import Plan, Task
from rainnet_geo.geostat.parallel import Effort, slices
from rainnet_geo.methods.base import Inputs

TASKS: dict[str, Callable[[Inputs, Any, TaskOptions], Task]] = {
    "field": FieldTask.of,
    "means": MeansTask.of,
    "members": members_task,
}


@dataclass(frozen=True, eq=False)
class Job:
    """`table` holds the readings `(steps, gauges)`, as a NumPy or a Dask array."""

    plan: Plan
    table: Any
    effort: Effort

    @classmethod
    def of(cls, name: str, inputs: Inputs, targets: Any, options: TaskOptions) -> Job:
        """The task of this `name`, for the places or catchments `targets`."""
        inputs, periods = periods_for(inputs, options)
        task = TASKS[name](inputs, targets, options)
        return cls(Plan.of(task, inputs, periods), inputs.record.table, inputs.effort(task.title))

    def result(self, chunks: Any = None, scheduler: str | None = None) -> xr.Dataset:
        """In memory; or lazy, given `chunks` or a chunked record."""
        if scheduler is not None:
            first, *rest = self.blocks(scheduler)
            if not rest:
                return first
            return xr.concat([first, *rest], "time", coords="minimal", compat="override")
        if chunks is not None or self.plan.is_lazy:
            return lazy_result(self.plan, self.table, chunks)
        self._check_memory()
        return self._block(slice(0, len(self.plan)))

    def blocks(self, scheduler: str | None = None) -> Iterator[xr.Dataset]:
        """The result in consecutive pieces of bounded size, made here or by a cluster."""
        if scheduler is not None:
            return blocks_from_cluster(self.plan, self.table, scheduler, self.effort)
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
                "a coarser resolution or fewer steps; or chunks= or the command, which work a "
                "piece at a time."
            )


def periods_for(inputs: Inputs, options: TaskOptions) -> tuple[Inputs, Periods | None]:
    """The periods of a total, if one is asked for, and the record in their order."""
    if options.total is None:
        return inputs, None
    record = replace(inputs.record, rain=in_time_order(inputs.record.rain))
    return replace(inputs, record=record), Periods.of(record.in_period().rain, options.total)
