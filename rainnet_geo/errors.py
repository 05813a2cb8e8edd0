"""Errors and warnings. Each message gives the problem, its place and the remedy."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class RainnetError(Exception):
    """The base of every error that rainnet-geo raises on purpose."""


class InputError(RainnetError, ValueError):
    """A file, table or option cannot be used as it is, or asks for the impossible."""


class CRSError(InputError):
    """A coordinate reference system is missing, unknown or at odds with the coordinates."""


class ModelError(InputError):
    """A model cannot be fitted, loaded or used for this job."""


class OutputError(RainnetError):
    """A result could not be written. Earlier files are left as they were."""


class RainnetWarning(UserWarning):
    """The job went on, but the user should know how."""


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("rainnet_geo"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RainnetWarning, stacklevel=level)


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names for a message: the first few, and how many more there are."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
