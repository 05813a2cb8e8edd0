"""Filling the variables of a NetCDF-4 file, chunk by chunk.

The NetCDF library's zlib is slower than the estimates. So chunks are deflated with ISA-L, in the
same format, and put into the file with h5py.
"""

import io
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from rainnet_geo.io.write.chunks import chunk_parts


@contextmanager
def filling(path: Path) -> Iterator[Callable[[str, NDArray, int], None]]:
    """Gives `write(variable, values, start)`, for variables that are shuffled and deflated.

    HDF5 crashes the process once one of its writes has failed. So it is kept from learning of a
    full disk, and works in a thread of its own, which Ctrl-C does not reach.
    """
    with _QuietFile(path, "r+") as disk, ThreadPoolExecutor(1) as thread:
        opened = ExitStack()
        try:
            file = thread.submit(lambda: opened.enter_context(h5py.File(disk, "r+"))).result()
            yield lambda *what: thread.submit(_write, disk, file, *what).result()
        finally:
            thread.submit(opened.close).result()
        disk.raise_failure()


class _QuietFile(io.FileIO):
    """A file that keeps the first error of its writes until asked for it."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error.with_traceback(None)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def raise_failure(self) -> None:
        if self.failure is not None:
            raise self.failure


def _write(disk: _QuietFile, file: h5py.File, name: str, values: NDArray, start: int) -> None:
    variable = file[name]
    chunks, total = variable.chunks, len(variable)
    for place, part in chunk_parts(values.astype(variable.dtype, copy=False), chunks, start):
        corner = tuple(axis.start for axis in place)
        if corner[0] % chunks[0] or len(part) < min(chunks[0], total - corner[0]):
            variable[place] = part  # a chunk that two blocks share
        else:
            variable.id.write_direct_chunk(corner, _deflated(part, chunks))
        disk.raise_failure()


def _deflated(values: NDArray, shape: tuple[int, ...]) -> bytes:
    """A chunk as HDF5's shuffle and deflate filters leave it."""
    if values.shape != shape:
        values = np.pad(values, [(0, n - m) for n, m in zip(shape, values.shape, strict=True)])
    planes = values.ravel().view(np.uint8).reshape(-1, values.itemsize).T
    return isal_zlib.compress(planes.tobytes(), 1)
