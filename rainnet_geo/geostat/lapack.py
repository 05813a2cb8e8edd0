"""Cholesky's method from LAPACK, called so that other threads can run meanwhile.

SciPy's own wrappers hold the GIL, which left a fit on one core for a third of its time.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address
from numpy.typing import NDArray


def factorise(matrix: NDArray) -> bool:
    """Put L of LLᵀ in a C-ordered matrix's lower triangle. False unless it is positive definite."""
    return not _call("dpotrf", b"U", len(matrix), matrix, len(matrix))


def invert(factor: NDArray) -> None:
    """Replace that triangle by the inverse's."""
    _call("dpotri", b"U", len(factor), factor, len(factor))


def factorise_with_pivots(matrix: NDArray, least: float) -> tuple[NDArray, NDArray]:
    """L `(n, rank)` of the rows in an order, and that order. It stops at pivots under `least`."""
    size, order, rank = len(matrix), np.empty(len(matrix), np.intc), np.empty(1, np.intc)
    factor, room = np.array(matrix, float, order="C"), np.empty(2 * size)
    _call("dpstrf", b"U", size, factor, size, order, rank, np.array([least], float), room)
    return np.tril(factor[:, : rank[0]]), order - 1


def _call(name: str, *arguments: Any) -> int:
    """Fortran takes every argument by its address, and sees a C-ordered matrix transposed."""
    arrays = [
        np.array([each], np.intc) if isinstance(each, int) else each for each in (*arguments, 0)
    ]
    assert all(isinstance(each, bytes) or each.flags.c_contiguous for each in arrays)
    addresses = (each if isinstance(each, bytes) else each.ctypes.data for each in arrays)
    _routine(name, len(arrays))(*addresses)
    return int(arrays[-1][0])


@cache
def _routine(name: str, arguments: int) -> Any:
    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)
