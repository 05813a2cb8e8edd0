"""Running work on several cores.

Kernels are serial and release the GIL; threads are Python's own. That keeps them safe under
Dask's threads and after a fork, which Numba's own threading layers are not.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that its threads are limited too)
from threadpoolctl import ThreadpoolController

from rainnet_geo.errors import InputError

# Having freed one array this large, glibc keeps freed memory of such sizes for reuse. Otherwise
# each temporary matrix is paged in anew, which took half the time of solving a system.
np.empty(32_000_000, np.uint8)


@dataclass(frozen=True)
class Effort:
    """The cores that some work may use, and who is told the share of it that is done.

    Work that is `precise` keeps to double precision, whose rounding is lost in a float32 result.
    """

    threads: int | None = None
    advance: Callable[[float], None] = lambda done: None
    precise: bool = False

    def part(self, start: float, stop: float, whole: float = 1.0) -> Effort:
        return replace(
            self, advance=lambda done: self.advance((start + done * (stop - start)) / whole)
        )


ALL_CORES = Effort()


def thread_count(threads: int | None) -> int:
    """`threads`, or every core that this process may use."""
    if threads is None:
        return os.process_cpu_count() or 1
    if threads < 1:
        raise InputError(f"The number of threads is {threads}. Give 1 or more.")
    return threads


def in_parallel[Item, Result](
    work: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int | None,
    advance: Callable[[float], None] = lambda done: None,
) -> list[Result]:
    """`work` on each item, in order, on at most `threads` cores.

    `advance` is told the share that is done, in the caller's thread.
    """
    tasks = list(items)
    workers = min(thread_count(threads), len(tasks))
    results: list[Result] = []
    with serial_blas(), ExitStack() as stack:
        run: Any = map
        if workers > 1:
            pool = ThreadPoolExecutor(workers)
            stack.callback(pool.shutdown, cancel_futures=True)
            run = pool.map
        for result in run(work, tasks):
            results.append(result)
            advance(len(results) / len(tasks))
    return results


@contextmanager
def meanwhile[Result](
    work: Callable[[], Result], threads: int | None
) -> Iterator[Callable[[], Result]]:
    """Do `work` beside the caller's own, and give a function that waits for its result.

    If the threads are limited, the work is done only when that is called.
    """
    if threads is not None:
        yield cache(work)
        return
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(work).result


def slices(length: int, size: int) -> list[slice]:
    """Consecutive slices of at most `size` that cover `length`."""
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


_lock = threading.Lock()
_limit = ExitStack()
_holders = 0  # of the limit, in all threads


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread. The setting is the whole process's, so its holders are counted."""
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
