"""Jobs as Dask graphs, and on a `dask.distributed` cluster."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from itertools import pairwise
from numbers import Integral
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, OutputError
from rainnet_geo.estimate.plan import Plan
from rainnet_geo.geostat.parallel import Effort, serial_blas, slices
from rainnet_geo.io.write.atomic import PathLike, whole
from rainnet_geo.methods.base import Arrays

_CONNECT_SECONDS = 15  # ample for a scheduler that is up, and soon enough for a wrong address


def lazy_result(plan: Plan, table: Any, chunks: Any) -> xr.Dataset:
    """One task for each chunk of steps, and one copy of the plan for them all."""
    dask, arrays = _needed("dask"), _needed("dask.array")
    by_dimension = dict(chunks) if isinstance(chunks, Mapping) else {"time": chunks}
    spans = _spans(plan, table, by_dimension.pop("time", None))
    name = f"rainnet-{uuid4().hex}"
    rows = [np.r_[plan.rows(span)] for span in spans]
    readings = arrays.asarray(table, name=f"{name}-readings")
    if sum(map(len, rows)) != len(table) or plan.periods is not None:
        readings = readings[np.concatenate(rows)]  # these overlap, or leave steps out
    readings = readings.rechunk((tuple(map(len, rows)), -1))
    shared = dask.delayed(plan, name=f"{name}-plan", traverse=False)
    work = {
        (name, index): (partial(_arrays, span), shared.key, (readings.name, index, 0))
        for index, span in enumerate(spans)
    }
    graphs = _needed("dask.highlevelgraph").HighLevelGraph
    graph = graphs.from_collections(name, work, [readings, shared])
    sizes = (tuple(span.stop - span.start for span in spans), *((n,) for n in plan.task.shape))

    def variable(key: str, dtype: Any) -> Any:
        own, corner = f"{key}-{name}", (0,) * len(plan.task.shape)
        layer = {(own, i, *corner): (partial(_pick, key), (name, i)) for i in range(len(spans))}
        layers = graphs({**graph.layers, own: layer}, {**graph.dependencies, own: {name}})
        return arrays.Array(layers, own, sizes, dtype=dtype)

    variables = {key: variable(key, dtype) for key, dtype in plan.task.dtypes.items()}
    result = plan.label(variables, slice(None))
    if unknown := set(by_dimension) - set(result.dims):
        raise InputError(f"The result has no dimension {unknown.pop()!r} to chunk. Use 'time'.")
    return result.chunk(by_dimension) if by_dimension else result


def _spans(plan: Plan, table: Any, size: Any) -> list[slice]:
    """As asked, else the record's own chunks; these are split where they would be too large."""
    if isinstance(size, Integral) and (int(size) >= 1 or size == -1):
        return slices(len(plan), len(plan) if size == -1 else int(size))
    if size not in (None, "auto"):
        raise InputError(f"The chunks are {size!r}. Give a number of steps, or 'auto'.")
    if size == "auto" or isinstance(table, np.ndarray) or plan.periods is not None:
        return slices(len(plan), plan.span_length)
    return [
        slice(start + part.start, start + part.stop)
        for start, stop in pairwise(np.cumsum([0, *table.chunks[0]]).tolist())
        for part in slices(stop - start, plan.span_length)
    ]


def _arrays(span: slice, plan: Plan, readings: NDArray) -> Arrays:
    # Dask runs a task on each core, so a task keeps to one.
    with serial_blas():
        return plan.arrays(span, readings, Effort(threads=1))


def _pick(key: str, arrays: Arrays) -> NDArray:
    return arrays[key]


def blocks_from_cluster(
    plan: Plan, table: Any, address: str, effort: Effort
) -> Iterator[xr.Dataset]:
    """The blocks in order, computed by the cluster."""
    return _on_cluster(plan, table, address, effort, _block)


def write_zarr_from_cluster(
    plan: Plan, table: Any, address: str, effort: Effort, path: PathLike
) -> None:
    """The workers write their own blocks, so they must see `path` where this process does."""
    from rainnet_geo.io.write.zarr import create_zarr  # slow to load

    empty = {
        key: np.broadcast_to(np.zeros((), dtype), (1, *plan.task.shape))
        for key, dtype in plan.task.dtypes.items()
    }
    template = plan.label(empty, slice(1))
    with whole(path) as (draft,):
        create_zarr(draft, template, plan.axis, plan.span_length)
        store = partial(_store, str(draft.resolve()))
        deque(_on_cluster(plan, table, address, effort, store), maxlen=0)


def _block(span: slice, plan: Plan, readings: NDArray) -> xr.Dataset:
    return plan.label(_arrays(span, plan, readings), span)


def _store(path: str, span: slice, plan: Plan, readings: NDArray) -> None:
    from rainnet_geo.io.write.zarr import write_zarr_block

    if not Path(path).is_dir():
        raise OutputError(
            f"A worker cannot see {Path(path).parent}. Write Zarr to a folder that the workers "
            "share with this machine, or write .nc, which this machine does by itself."
        )
    write_zarr_block(path, _block(span, plan, readings), span.start)


def _on_cluster(
    plan: Plan, table: Any, address: str, effort: Effort, work: Callable[..., Any]
) -> Iterator[Any]:
    """Only a few spans are under way at a time, so that results do not pile up."""
    with _client(address) as client:
        # The result of a task, unlike scattered data, is made again if its worker dies.
        shared = client.submit(partial(_same, plan), pure=False)
        spans, running = deque(slices(len(plan), plan.span_length)), deque[tuple[slice, Any]]()
        while spans or running:
            room = 2 * max(sum(client.nthreads().values()), 1) - len(running)
            for span in [spans.popleft() for _ in range(min(room, len(spans)))]:
                readings = np.asarray(table[plan.rows(span)])
                running.append(
                    (span, client.submit(partial(work, span), shared, readings, pure=False))
                )
            span, future = running.popleft()
            yield future.result()
            effort.advance(span.stop / len(plan))


def _same(plan: Plan) -> Plan:
    return plan


@contextmanager
def _client(address: str) -> Iterator[Any]:
    distributed = _needed("distributed")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError, ValueError:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address, such as "
            "tcp://127.0.0.1:8786, and that the scheduler is running."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=4 * _CONNECT_SECONDS)
            yield client
        except (distributed.KilledWorker, TimeoutError) as error:
            raise OutputError(
                f"The cluster at {address} could not do the work ({type(error).__name__}). Check "
                "that it has workers, with this version of rainnet-geo and 1 GB for each thread."
            ) from None


def _needed(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError("This needs Dask. Install it: pip install 'rainnet-geo[dask]'") from None
