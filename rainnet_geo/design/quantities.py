"""Checks on the plain numbers that long-term design takes."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.catchments import Catchments
from rainnet_geo.design.wording import counted
from rainnet_geo.errors import InputError, listing
from rainnet_geo.geostat.variogram import Variogram, as_variogram, correlation

MOST_YEARS = 10_000


def _refusal(option: str, value: Any, wanted: str) -> InputError:
    """`option` is the Python keyword and, if the command has one, its flag."""
    if value is None:
        return InputError(f"A value is needed for {option}. Give {wanted}.")
    value = value.item() if isinstance(value, np.generic) else value
    return InputError(f"{value!r} will not do for {option}. Give {wanted}.")


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def positive(value: Any, option: str, *, most: float = math.inf, or_zero: bool = False) -> float:
    number = _number(value)
    if not (math.isfinite(number) and (number > 0 or (or_zero and number == 0)) and number <= most):
        least = "of 0 or more" if or_zero else "above 0"
        limit = f" and at most {most:g}" if math.isfinite(most) else ""
        raise _refusal(option, value, f"a number {least}{limit}")
    return number


def share(value: Any, option: str, *, most: float = 1.0) -> float:
    if not 0 < _number(value) <= most:
        raise _refusal(option, value, f"a share above 0 and at most {most:g}, such as 0.1 for 10%")
    return float(value)


def whole(value: Any, option: str, *, most: int, least: int = 1) -> int:
    number = _number(value)
    if not (least <= number <= most and number.is_integer()):
        raise _refusal(option, value, f"a whole number from {least} to {most:,}")
    return int(number)


def one_of(value: Any, option: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise _refusal(option, value, f"one of {listing(choices)}")
    return value


def lag_one(rho: Any) -> float:
    if not abs(_number(rho)) < 1:
        raise _refusal(
            "rho=, --rho",
            rho,
            "a correlation strictly between -1 and 1: at the ends, each year follows from the "
            "last and the process has no long-term mean to estimate",
        )
    return float(rho)


def bounded(variogram: Any) -> Variogram:
    """The variogram, refused now if it has no correlation."""
    checked = as_variogram(variogram)
    correlation(checked, 0.0)
    return checked


def variance_of(variogram: Variogram) -> float:
    return variogram.sill + variogram.nugget


def per_catchment(value: Any, option: str, areas: Catchments) -> NDArray:
    """Positive numbers from one for all, one for each, or the name of the catchments' column."""
    if isinstance(value, str) and value in areas.attributes:
        value = areas.attributes[value]
    elif isinstance(value, str) and math.isnan(_number(value)):
        columns = listing(areas.attributes.columns, 20) or "they have none"
        raise _refusal(option, value, f"a number, or a column of the catchments ({columns})")
    given = np.ravel(np.asarray(value, dtype=object))
    if np.ndim(value) and len(given) != len(areas):
        raise InputError(
            f"There are {len(given):,} values of {option} for {counted(len(areas), 'catchment')}. "
            "Give one for all, or one for each."
        )
    return np.resize([positive(number, option) for number in given], len(areas))


def error_variances(value: Any, ids: NDArray) -> NDArray:
    """Each gauge's measurement error variance, from one number, a sequence, or values by id."""
    if isinstance(value, pd.Series) and value.index.dtype.kind in "iu":
        by_id = set(ids) <= set(value.index.astype(str))
        value = value if by_id else value.to_numpy()
    if isinstance(value, Mapping | pd.Series):
        known = {str(name): variance for name, variance in value.items()}
        value = [known.get(name, math.nan) for name in ids]
    given = np.array([_number(variance) for variance in np.ravel(np.asarray(value, dtype=object))])
    option = "error_variance=, --error-variance"
    if np.ndim(value) == 0:
        return np.full(len(ids), positive(value, option, or_zero=True))
    if len(given) != len(ids):
        raise InputError(
            f"There are {len(given):,} error variances for {len(ids):,} gauges ({option}). "
            "Give one for all, or one for each."
        )
    wrong = ~(np.isfinite(given) & (given >= 0))
    if wrong.any():
        raise InputError(
            f"These gauges have no error variance, or a negative one: {listing(ids[wrong])}. "
            f"Give each one in mm² ({option})."
        )
    return given
