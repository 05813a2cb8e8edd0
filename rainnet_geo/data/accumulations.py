"""Accumulations: known totals of several steps, which a record keeps beside its readings.

They are CSV text in an attribute, so that they follow any selection and are saved in a NetCDF file.
Each has its `gauge`, its `start` and `end` on the clock of the record's times, and its `rainfall`.
"""

import io
from collections.abc import Iterable
from typing import Any

import pandas as pd
import xarray as xr

from rainnet_geo.data.intervals import Intervals
from rainnet_geo.errors import InputError

ATTRIBUTE = "accumulations"
SPREAD_BY = "fill_gaps (rainnet fill)"
_COLUMNS = {"gauge": object, "start": float, "end": float, "rainfall": float}
_EPOCH, _SECOND = pd.Timestamp(0, tz="UTC"), pd.Timedelta(seconds=1)


def accumulation_table(
    gauge: Any = (), start: Any = (), end: Any = (), mm: Any = ()
) -> pd.DataFrame:
    """`start` and `end` are in seconds since 1970."""
    return pd.DataFrame(dict(zip(_COLUMNS, (gauge, start, end, mm), strict=True))).astype(_COLUMNS)


def accumulations_of(rain: xr.DataArray, origin: str = "The record") -> pd.DataFrame:
    """All that the attribute lists, also of gauges and times that the record no longer has."""
    if ATTRIBUTE not in rain.attrs:
        return accumulation_table()
    try:
        text = pd.read_csv(io.StringIO(rain.attrs[ATTRIBUTE]), dtype=str, keep_default_na=False)
        start, end = (
            (pd.to_datetime(text[name], format="ISO8601", utc=True) - _EPOCH) / _SECOND
            for name in ("start", "end")
        )
        table = accumulation_table(text["gauge"], start, end, text["rainfall"])
        if ((start < end) & table["rainfall"].between(0, float("inf"), "left")).all():
            return table
    except KeyError, TypeError, ValueError:
        pass
    raise InputError(
        f"{origin} has an attribute {ATTRIBUTE!r} that is not a list of gauge,start,end,rainfall. "
        "Remove it, or read the original files again."
    )


def with_accumulations(rain: xr.DataArray, tables: Iterable[pd.DataFrame]) -> xr.DataArray:
    """The record with those of these accumulations, and of its own, that lie in its steps."""
    if not (tables := [table for table in (accumulations_of(rain), *tables) if len(table)]):
        return rain
    table, steps = pd.concat(tables).drop_duplicates(), Intervals.of(rain)
    table = table[table["gauge"].isin(rain["gauge"].values) & (table["rainfall"] >= 0)]
    if steps is not None:
        first, last = steps.start.min().timestamp(), steps.end.max().timestamp()
        table = table[(table["end"] > first) & (table["start"] < last)]
    if table.empty:
        return rain
    times = {
        name: table[name].to_numpy().round().astype("M8[s]").astype(str)
        for name in ("start", "end")
    }
    text = table.assign(**times).to_csv(index=False, lineterminator="\n")
    return rain.assign_attrs({ATTRIBUTE: text})
