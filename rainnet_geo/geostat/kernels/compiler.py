"""Compiling kernels with Numba, and keeping its cache from going stale."""

import hashlib
import logging
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

# Everything in fast math but the promise of no NaN and no infinity: NaN marks a gap.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(r"^(?:from|import) rainnet_geo([\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE)


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function with Numba, cached on disk wherever there is room to write."""
    options |= {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        # Numba watches only the kernel's own file, yet builds in the functions and constants that
        # it imports. The cache's files are named after the kernel, so its name tells them apart.
        function.__qualname__ += f"_{_source_digest(Path(function.__code__.co_filename))}"
        return numba.njit(cache=True, **options)(function)
    except OSError, RuntimeError:  # no source to read, or no folder to cache in
        return numba.njit(**options)(function)


def inner_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that makes no array, and so need not count references to those it is given.

    The counting is atomic, and would cost more than the work of a small function in a hot loop.
    """
    return kernel(function, _nrt=False, no_cfunc_wrapper=True)


def awaits_compiling(compiled: Any) -> bool:
    """Whether a kernel can be cached, and is not yet."""
    folder, name = compiled.stats.cache_path, compiled.py_func.__qualname__
    return folder is not None and not any(Path(folder).glob(f"*.{name}-*.nbi"))


class _Pause(event.Listener):
    """Says why the work has stopped. Numba tells of compiling only what its cache lacks."""

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("rainnet_geo."):
            self._say()

    def on_end(self, ended: Any) -> None:
        pass

    @staticmethod
    @cache
    def _say() -> None:
        logging.getLogger("rainnet_geo").info(
            "Compiling for this computer, which takes some seconds. Later runs reuse the result."
        )


event.register("numba:compile", _Pause())


@cache
def _source_digest(file: Path) -> str:
    """A hash of a module and of all that it imports from this package, however indirectly."""
    files, digest = [file], hashlib.sha256()
    for each in files:
        source = each.read_text(encoding="utf-8")
        digest.update(source.encode())
        for module, names in _IMPORT.findall(source):
            path = _PACKAGE.joinpath(*module.split("."))
            for stem in (path, *(path / name for name in re.findall(r"\w+", names))):
                named = (stem.with_suffix(".py"), stem / "__init__.py")
                files += [other for other in named if other not in files and other.is_file()]
    return digest.hexdigest()[:12]
