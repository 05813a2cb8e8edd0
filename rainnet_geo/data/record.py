"""The record: readings in mm as a `DataArray (time, gauge)`, or `(gauge,)` for one event."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from rainnet_geo.data.accumulations import accumulations_of
from rainnet_geo.data.crs import crs_coordinate
from rainnet_geo.data.hand_built import (
    check_units,
    with_positions,
    with_standard_dimensions,
    without_codes,
)
from rainnet_geo.data.intervals import Intervals
from rainnet_geo.data.limits import MAX_GAUGES
from rainnet_geo.data.network import Network
from rainnet_geo.data.points import Points
from rainnet_geo.data.steps import Steps, short_step, step_seconds, times_of
from rainnet_geo.errors import InputError, listing, warn

RAINFALL_ATTRS = {
    "long_name": "rainfall per step",
    "standard_name": "lwe_thickness_of_precipitation_amount",
    "units": "mm",
}

Span = tuple[pd.Timestamp, pd.Timestamp]
"""The times of a first and a last step."""


@dataclass(frozen=True, eq=False)
class Record:
    """A checked record and its network. The readings of a lazy one are checked as they load.

    With a `period`, only those steps are to be estimated, and all are learnt from.
    """

    rain: xr.DataArray
    network: Network
    period: Span | None = None

    @classmethod
    def of(
        cls, rain: xr.DataArray, plane: pyproj.CRS | None = None, period: Span | None = None
    ) -> Record:
        """From the result of `check_record`. `plane` is used if it is true to scale there."""
        if rain.chunks is None:
            empty = np.isnan(np.atleast_2d(rain.values)).all(axis=0)
            if empty.any():  # but for those with accumulations, which the reader has told of
                empty &= ~rain.get_index("gauge").isin(accumulations_of(rain)["gauge"])
            if empty.any():
                warn(
                    "These gauges have no readings, and take no part: "
                    f"{listing(rain['gauge'].values[empty])}."
                )
        return cls(rain, Network.of(Points.of_record(rain), plane), period)

    @property
    def times(self) -> pd.Index | None:
        return times_of(self.rain)

    @property
    def dates(self) -> pd.Index | None:
        """`times`; or the time of one event, if it has one, as a step picked from a record does."""
        if "time" in self.rain.coords and self.rain["time"].ndim == 0:
            return self.rain["time"].expand_dims("time").get_index("time")
        return self.times

    @property
    def table(self) -> Any:
        """The readings `(steps, gauges)`, as a NumPy or a Dask array."""
        return self.rain.data if self.rain.ndim == 2 else self.rain.data[None]

    @property
    def rows(self) -> slice:
        """The steps to estimate."""
        if self.period is None or self.times is None:
            return slice(0, len(self.table))
        return slice(*map(int, self.times.slice_locs(*self.period)))

    def in_period(self) -> Record:
        """The steps to estimate, as a record of their own."""
        if self.period is None:
            return self
        rain = self.rain[self.rows]
        # One step has an interval only if it was stated, as in a file that holds no other.
        return Record(rain if len(rain) == 1 else self._taken(self.rows), self.network)

    def loaded(self) -> Record:
        if self.rain.chunks is None:
            return self
        values = checked_readings(np.asarray(self.table), self.dates, self.network.gauges.ids)
        return replace(self, rain=self.rain.copy(data=values.reshape(self.rain.shape)))

    def without_empty_steps(self) -> Record:
        """Only the steps in which some gauge reported."""
        reported = np.isfinite(self.table).any(axis=1)
        if reported[self.rows].all() or not reported[self.rows].any():
            return self
        return replace(self, rain=self._taken(reported))

    def steps(self) -> Steps:
        values = self.network.merge(self.loaded().table)
        return Steps.of(values, self.dates, short_step(self.dates))

    def _taken(self, rows: slice | NDArray) -> xr.DataArray:
        """These steps, each still with its interval."""
        rain, intervals = self.rain[rows], Intervals.of(self.rain)
        return intervals[rows].put_on(rain) if intervals else rain


def make_record(
    values: ArrayLike,
    *,
    ids: Sequence[str] | NDArray,
    times: ArrayLike | None = None,
    xy: NDArray | None = None,
    crs: pyproj.CRS | None = None,
    elevation: ArrayLike | None = None,
    names: ArrayLike | None = None,
) -> xr.DataArray:
    """Label readings as a record. Without `times` they are one event; `xy` comes with `crs`."""
    coords: dict[str, Any] = {"gauge": np.asarray(ids, dtype=object)}
    if times is not None:
        coords["time"] = times
    if xy is not None:
        coords |= {"x": ("gauge", xy[:, 0].astype(float)), "y": ("gauge", xy[:, 1].astype(float))}
    if crs is not None:
        coords["spatial_ref"] = crs_coordinate(crs)
    if elevation is not None:
        coords["elevation"] = ("gauge", np.asarray(elevation, dtype=float), {"units": "m"})
    if names is not None:
        coords["name"] = ("gauge", np.asarray(names, dtype=object))
    dims = ("gauge",) if times is None else ("time", "gauge")
    return xr.DataArray(values, coords, dims, name="rainfall", attrs=dict(RAINFALL_ATTRS))


def check_record(rain: Any, *, located: bool = True, sound: bool = True) -> xr.DataArray:
    """A record in its standard form, from one that may have been built by hand.

    A lazy record stays lazy, and `checked_readings` is left to whoever computes its chunks.
    With `located=False` it need not have coordinates, and with `sound=False` it keeps its
    negative and infinite readings, for `check` to flag.
    """
    rain = with_standard_dimensions(rain)
    if rain.dtype.kind not in "fiu":
        raise InputError("The record's readings are not numbers. Use NaN for a missing reading.")
    if rain.dtype.kind != "f":
        rain = rain.astype(float)
    ids = gauge_ids(rain["gauge"].values, "The record")
    rain = rain.assign_coords(gauge=ids)
    times = times_of(rain)
    if times is not None and (times.has_duplicates or times.hasnans):
        raise InputError(
            "The record's times are repeated or empty: "
            f"{listing(times[times.duplicated() | times.isna()])}. Keep one row for each time."
        )
    if units := rain.attrs.get("units"):
        check_units(units, None if units == "mm" else step_seconds(times))
    if sound and rain.chunks is None:
        values = checked_readings(np.atleast_2d(rain.values), times, ids)
        rain = rain.copy(deep=False, data=values.reshape(rain.shape))
    return with_positions(rain) if located else rain


def checked_readings(values: NDArray, times: pd.Index | None, ids: NDArray) -> NDArray:
    """Readings without codes. Other negative ones and infinite ones are refused."""
    if (values < 0).any():
        values = without_codes(values, ids)
    wrong = (values < 0) | (values == np.inf)
    if wrong.any():
        step, gauge = np.unravel_index(wrong.argmax(), wrong.shape)
        when = "" if times is None else f" at {times[step]}"
        raise InputError(
            f"Gauge {ids[gauge]} reads {values[step, gauge]:g} mm{when}, but rainfall cannot be "
            f"negative or infinite ({wrong.sum():,} such in all). Set missing readings to NaN."
        )
    return values


def gauge_ids(labels: ArrayLike, what: str) -> NDArray:
    """Labels as distinct text."""
    ids = pd.Index([_as_text(label) for label in np.asarray(labels)], dtype=object)
    if not len(ids):
        raise InputError(f"{what} has no gauges. Give at least one.")
    if len(ids) > MAX_GAUGES:
        raise InputError(
            f"{what} has {len(ids):,} gauges, and the limit is {MAX_GAUGES:,}. "
            "Work region by region."
        )
    if ids.has_duplicates:
        raise InputError(
            f"{what} repeats the gauge ids {listing(ids[ids.duplicated()].unique())}. "
            "Give each gauge an id of its own."
        )
    return ids.to_numpy()


def _as_text(label: Any) -> str:
    if isinstance(label, float | np.floating) and float(label).is_integer():
        label = int(label)  # pandas turns whole numbers into floats at the first gap
    return label.decode() if isinstance(label, bytes) else str(label)


def gauges(rain: xr.DataArray) -> gpd.GeoDataFrame:
    """The record's gauges as points.

    Parameters
    ----------
    rain : xarray.DataArray
        A record `(time, gauge)` in mm per step, with the gauges' places.

    Returns
    -------
    geopandas.GeoDataFrame
        `id`, `name` and `elevation` (m) where known, and `n_readings`. `first_reading` and
        `last_reading` are their times, by which the design functions tell today's network from
        gauges that have closed.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> table = rg.sample().rain.rainnet.gauges()
    >>> list(table.columns[:4]), int(table["n_readings"].max())
    (['id', 'name', 'elevation', 'geometry'], 600)
    """
    return gauge_layer(check_record(rain))


def gauge_layer(rain: xr.DataArray) -> gpd.GeoDataFrame:
    """`gauges`, of a checked record."""
    reported = np.atleast_2d(rain.notnull().values)
    table = Points.of_record(rain).to_geodataframe().assign(n_readings=reported.sum(axis=0))
    times = times_of(rain)
    if times is not None:
        order = times.argsort()
        times, reported = times[order], reported[order]
        ever = reported.any(axis=0)
        table["first_reading"] = pd.Series(times[reported.argmax(axis=0)]).where(ever)
        table["last_reading"] = pd.Series(times[::-1][reported[::-1].argmax(axis=0)]).where(ever)
    return table
