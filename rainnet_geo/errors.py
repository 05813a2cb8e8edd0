"""Errors and warnings. Each message gives the problem, its place and the remedy."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class RainnetError(Exception):
    """The base of every error that rainnet-geo raises on purpose.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> try:
    ...     rg.read_rainfall("absent.csv")
    ... except rg.RainnetError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(RainnetError, ValueError):
    """A file, table or option cannot be used as it is, or asks for the impossible.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> rg.Variogram("exponential", sill=900)
    Traceback (most recent call last):
    rainnet_geo.errors.InputError: The exponential variogram needs a range in metres above 0, ...
    """


class CRSError(InputError):
    """A coordinate reference system is missing, unknown or at odds with the coordinates.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> import xarray as xr
    >>> places = {"x": ("gauge", [0, 4000]), "y": ("gauge", [0, 3000])}
    >>> xr.DataArray([12.0, 8.5], places, "gauge").rainnet.gauges()
    Traceback (most recent call last):
    rainnet_geo.errors.CRSError: The record's x and y have no CRS. Set it with ...
    """


class ModelError(InputError):
    """A model cannot be fitted, loaded or used for this job.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> from pathlib import Path
    >>> _ = Path("model.json").write_text("[]")
    >>> rg.RainModel.load("model.json")
    Traceback (most recent call last):
    rainnet_geo.errors.ModelError: ...model.json...
    """


class OutputError(RainnetError):
    """A result could not be written. Earlier files are left as they were.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> from pathlib import Path
    >>> Path("results").touch()  # a file, where a folder is needed
    >>> rg.sample().rain[-12:].rainnet.to_csv("results/rain.csv")
    Traceback (most recent call last):
    rainnet_geo.errors.OutputError: ...results...
    """


class RainnetWarning(UserWarning):
    """The job went on, but the user should know how.

    Examples
    --------
    To stop at any such warning:

    >>> import rainnet_geo as rg
    >>> import warnings
    >>> two_gauges = rg.sample().rain[:, :2]
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", rg.RainnetWarning)
    ...     rg.check(two_gauges)
    Traceback (most recent call last):
    rainnet_geo.errors.RainnetWarning: There are too few gauges to compare, ...
    """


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
