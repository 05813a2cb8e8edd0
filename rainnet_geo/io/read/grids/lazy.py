"""Arrays `(steps, rows, columns)` that are read only as far as they are indexed, without Dask."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

DIMS = ("step", "row", "column")

Reader = Callable[[NDArray, slice, slice], NDArray]
"""Gives a window of some steps, by their rising numbers. It must pickle, and be safe in threads."""


def lazily(read: Reader, shape: tuple[int, ...]) -> xr.Variable:
    return xr.Variable(DIMS, indexing.LazilyIndexedArray(_Windows(read, shape)))


def window_of(values: xr.Variable, steps: NDArray, rows: slice, columns: slice) -> NDArray:
    """Steps that follow each other are read as a slice, which files serve fastest."""
    unbroken = (np.diff(steps) == 1).all()
    return values[slice(steps[0], steps[-1] + 1) if unbroken else steps, rows, columns].values


class _Windows(BackendArray):
    def __init__(self, read: Reader, shape: tuple[int, ...]) -> None:
        self.read, self.shape, self.dtype = read, tuple(shape), np.dtype(np.float32)

    def __deepcopy__(self, memo: dict) -> _Windows:
        return self  # it never changes, and may refer to a large array

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._take)

    def _take(self, key: tuple) -> NDArray:
        wanted = [
            np.arange(*part.indices(size)) if isinstance(part, slice) else np.asarray(part)
            for part, size in zip(key, self.shape, strict=True)
        ]
        shape = [len(numbers) for numbers in wanted if numbers.ndim]
        if 0 in shape:
            return np.empty(shape, self.dtype)
        steps, rows, columns = map(np.atleast_1d, wanted)
        distinct, order = np.unique(steps, return_inverse=True)
        window = [slice(int(part.min()), int(part.max()) + 1) for part in (rows, columns)]
        values = self.read(distinct, *window)
        for axis, taken in enumerate((order, rows - rows.min(), columns - columns.min())):
            if not np.array_equal(taken, np.arange(values.shape[axis])):
                values = values.take(taken, axis)
        return values.astype(self.dtype, copy=False).reshape(shape)
