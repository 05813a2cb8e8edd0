"""CF's `valid_range`, `valid_min` and `valid_max`, which xarray leaves to its caller."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, warn

_ROUNDING = 1e-6  # of a limit: a few steps of float32, so that a value on the limit is valid


def valid_limits(attrs: Mapping[Any, Any], name: str) -> tuple[float, float]:
    """The least and the greatest valid value once unpacked, infinite where none is stated.

    `attrs` also holds how the values are stored: `dtype`, `scale_factor` and `add_offset`.
    """
    scale, offset = float(attrs.get("scale_factor", 1)), float(attrs.get("add_offset", 0))
    packed_integers = np.dtype(attrs["dtype"]).kind in "iu" and (scale, offset) != (1, 0)
    limits, unpacked = np.array([-np.inf, np.inf]), False
    for key, ends in (("valid_min", [0]), ("valid_max", [1]), ("valid_range", [0, 1])):
        if key in attrs:
            stated = _numbers(attrs, key)
            if len(stated) != len(ends) or stated[0] > stated[-1]:
                raise InputError(
                    f"{name} has the {key} {attrs[key]!r}, which cannot be read as its limits. "
                    "Correct or remove that attribute."
                )
            limits[ends] = stated
            # CF wants limits packed as the values are. Some files give floats, in true units.
            unpacked |= packed_integers and stated.dtype.kind == "f"
    low, high = limits if unpacked else np.sort(limits * scale + offset)
    if packed_integers:
        return low - abs(scale) / 2, high + abs(scale) / 2
    return low - _ROUNDING * abs(low), high + _ROUNDING * abs(high)


def within(values: NDArray, limits: tuple[float, float], name: str) -> NDArray:
    """NaN beyond the limits. It warns, since limits outlive sums and changes of unit."""
    invalid = (values < limits[0]) | (values > limits[1])
    if not invalid.any():
        return values
    warn(
        f"{name} has values outside the valid range that it states, {limits[0]:.4g} to "
        f"{limits[1]:.4g}, and they are taken as missing. If they are sound, remove its "
        "valid_range, valid_min and valid_max."
    )
    return np.where(invalid, np.nan, values)


def _numbers(attrs: Mapping[Any, Any], key: str) -> NDArray:
    """An attribute's numbers in their own type, and none if it holds anything else."""
    value = attrs[key]
    is_text = isinstance(value, str)
    stated = np.ravel(re.findall(r"[^\s,{}\[\]()]+", value) if is_text else value)
    try:
        numbers = stated.astype(float)
    except TypeError, ValueError:
        return np.empty(0)
    if is_text or "rasterio_dtype" in attrs:  # GDAL keeps attributes as text, without their type
        whole = all(number.is_integer() and abs(number) < 2**32 for number in numbers)
        return numbers.astype(np.int64) if whole else numbers
    if stated.dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true":
        return stated.astype(f"u{np.dtype(attrs['dtype']).itemsize}")
    return stated if stated.dtype.kind in "iu" else numbers
