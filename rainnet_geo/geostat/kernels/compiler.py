"""Compiling kernels with Numba."""

from collections.abc import Callable
from typing import Any

import numba

# Everything in fast math but the promise of no NaN and no infinity: NaN marks a gap.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function with Numba, cached on disk wherever there is room to write."""
    return _compile(function)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that makes no array, and so need not count references to those it is given.

    The counting is atomic, and would cost more than the work of a small function in a hot loop.
    """
    return _compile(function, _nrt=False, no_cfunc_wrapper=True)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # a read-only install, and no home folder to cache in
        return numba.njit(**options)(function)
