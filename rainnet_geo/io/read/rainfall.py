"""Readings to a record."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from rainnet_geo.data.accumulations import SPREAD_BY, with_accumulations
from rainnet_geo.data.options import picked
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import Span, check_record, make_record
from rainnet_geo.data.timing.doubts import require_amounts
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.cells.table import Table
from rainnet_geo.io.read.meaning.lookup import GaugeLookup
from rainnet_geo.io.read.meaning.readings import Readings
from rainnet_geo.io.read.messages import flag, inform
from rainnet_geo.io.read.options import Options
from rainnet_geo.io.read.record.gathering import gather
from rainnet_geo.io.read.record.gauge_tables import (
    GaugeTable,
    choose_placed,
    match_gauges,
    own_places,
)
from rainnet_geo.io.read.record.joining import Joined
from rainnet_geo.io.read.record.spellings import with_one_spelling
from rainnet_geo.io.read.record.summary import log_summary, warn_of_oddities
from rainnet_geo.io.read.record.timing import TimeOptions, in_steps, with_timing, within_calendar
from rainnet_geo.io.read.record.tips import counted

Codes = str | float | Iterable[str | float] | None


def read_rainfall(
    source: Any,
    *,
    gauges: Any = None,
    crs: Any = None,
    units: str | None = None,
    sheet: str | int | None = None,
    start: Any = None,
    end: Any = None,
    missing: Codes = None,
    zero: Codes = None,
    layout: str | None = None,
    time_column: str | None = None,
    gauge_column: str | None = None,
    value_column: str | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    gauge_sheet: str | int | None = None,
    id_column: str | None = None,
    x_column: str | None = None,
    y_column: str | None = None,
    elevation_column: str | None = None,
    skip_unplaced: bool = False,
    step: Any = None,
    readings: str | None = None,
    tip: float | None = None,
    label: str | None = None,
    day_start: Any = None,
) -> xr.DataArray:
    """Read rain gauge readings as a record: mm per step, by time and gauge, NaN where missing.

    The layout and dialect are found from the content, and what was understood is logged at INFO.
    Where a file could mean two things, an `InputError` names the option that settles it.

    Parameters
    ----------
    source
        A text table, workbook, Parquet, NetCDF or GIS file; a folder, zip, pattern or list of
        them; or a DataFrame, GeoDataFrame or xarray object.
    gauges
        A table or point layer of the gauges' ids and places, unless `source` has them.
    crs
        The CRS of coordinates that carry none, or "local" for planar metres.
    units
        "mm", "cm", "m", "in", "0.1mm", "0.01in", or a rate such as "mm/h".
    sheet, gauge_sheet
        The sheet or layer of the readings and of the gauges: a name or a number from 1.
        `sheet="*"` joins all of them.
    start, end
        The first and last year, month, day or time to keep, such as "1990-06", on the local clock.
    missing, zero
        Codes for no reading and for no rain. `missing="none"` says that 999 is rain.
    layout
        "wide", "long", "event", "gauge-per-row", "year-per-row", "month-per-row" or "day-per-row".
    time_column, gauge_column, value_column
        Columns of the readings, by name or by number from 1. Several columns of one time are
        parted by commas: "date,hour".
    date_format
        "day-first", "month-first", "year-first", or a pattern such as "%d/%m/%Y %H:%M".
    timezone
        The zone of times that carry none, such as "Europe/Rome". Times with a zone become UTC,
        and the record remembers the zone, so that its days and months are local. Dates stay dates.
    encoding, separator, decimal
        The dialect of a text table.
    id_column, x_column, y_column, elevation_column
        Columns of the gauge table.
    skip_unplaced
        Leave out gauges that have no coordinates, which are otherwise an error.
    step
        Bring every gauge to this step, with its rain conserved: "5min", "1h", "1D", "1MS", or
        "hour", "day" or "month". A step that a gauge covers only in part is missing, and a reading
        that is longer than the step is left out with a warning, and kept for `fill_gaps` to spread.
    readings
        "amounts" per step; "tips", where a row is a tip and no row is dry; "wet-only", where the
        dry rows of a regular series are left out; or "counter", a running total with resets.
        Without it, readings that do not look like amounts get a warning, and no estimates.
    tip
        The mm of each tip, where the log has only times or counts.
    label
        "start" or "end": which end of its interval a time names, unless the file says so. By
        default a step under a day is named by its end, and a longer one by its start.
    day_start
        The clock time at which days begin, such as "09:00", on the clock of `timezone`.

    Returns
    -------
    DataArray
        The record `(time, gauge)` in mm per step, with the coordinates `x`, `y`, `elevation` (m)
        and `name`, as far as they are known. One event has no `time`.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> from pathlib import Path
    >>> _ = Path("june.csv").write_text("date;A;B\\n30.06.2020;0,5;NA\\n01.07.2020;1,0;0\\n")
    >>> _ = Path("places.csv").write_text("id,lon,lat\\nA,11.3,46.5\\nB,11.4,46.6\\n")
    >>> rg.read_rainfall("june.csv", gauges="places.csv", units="in").values.tolist()
    [[12.7, nan], [25.4, 0.0]]
    """
    return read_record(source, picked(Options, locals()))[0]


def from_geodataframe(
    points: Any,
    *,
    value: str,
    crs: Any = None,
    units: str | None = None,
    missing: Codes = None,
    id_column: str | None = None,
    time_column: str | None = None,
    elevation_column: str | None = None,
    timezone: str | None = None,
    step: Any = None,
    readings: str | None = None,
    tip: float | None = None,
    label: str | None = None,
    day_start: Any = None,
) -> xr.DataArray:
    """A record from a point layer. NULL is a missing reading.

    A layer with a row for each gauge is one event. Where gauges have several rows, each needs a
    time.

    Parameters
    ----------
    points
        A GeoDataFrame of points.
    value
        The column of rainfall.
    crs
        The CRS of a layer that carries none, or "local" for planar metres.
    units
        "mm", "cm", "m", "in", "0.1mm", "0.01in", or a rate such as "mm/h".
    missing
        Codes for no reading. `missing="none"` says that 999 is rain.
    id_column, time_column, elevation_column
        The columns of the gauges' ids, of times and of elevation, where their names do not tell.
    timezone, step, readings, tip, label, day_start
        How to take the times and the readings of a layer that has times, as in `read_rainfall`.

    Returns
    -------
    DataArray
        The record `(time, gauge)` in mm per step, with the coordinates `x`, `y`, `elevation` (m)
        and `name`, as far as they are known. One event has no `time`.

    Examples
    --------
    >>> import rainnet_geo as rg
    >>> import geopandas as gpd
    >>> places = gpd.points_from_xy([11.3, 11.4], [46.5, 46.6], crs=4326)
    >>> layer = gpd.GeoDataFrame({"id": ["A", "B"], "storm": [31.5, 12.0]}, geometry=places)
    >>> rg.from_geodataframe(layer, value="storm").to_series().to_dict()
    {'A': 31.5, 'B': 12.0}
    """
    placed = isinstance(points, gpd.GeoDataFrame) and points.active_geometry_name in points
    one_each = placed and time_column is None and not points.geometry.duplicated().any()
    options = replace(picked(Options, locals()), layout="event" if one_each else None)
    return check_record(read_record(points, replace(options, value_column=value))[0])


def read_record(
    source: Any, options: Options, *, needs_places: bool = True
) -> tuple[xr.DataArray, Span | None]:
    """The readings, and the period that was asked for if `keeps_whole` has kept more than that.

    Without `needs_places`, faulty coordinates among the readings are only warned of.
    """
    asked = TimeOptions.of(options)
    table = None if options.gauges is None else GaugeTable.open(options.gauges, options)
    lookup = table.lookup() if table else GaugeLookup()
    parts, beside = gather(source, options, lookup)
    parts = with_one_spelling(parts, lookup)
    if table is None:
        parts, points, options = _places_beside(parts, beside, options, needs_places)
    else:
        parts, points = match_gauges(parts, table)
    parts = [counted(part, asked.tip) for part in parts]
    with within_calendar(parts):
        return _joined_record(parts, points, options, asked)


def _joined_record(
    parts: list[Readings], points: Points | None, options: Options, asked: TimeOptions
) -> tuple[xr.DataArray, Span | None]:
    whole = in_steps(parts, asked)
    _check_reported(whole, parts)
    chosen = whole.between(options.start, options.end)
    columns = np.arange(len(whole.ids))
    if points is not None:
        columns, points = choose_placed(chosen.values, chosen.ids, points, options)
    chosen, period, fault = chosen.among(columns), None, None
    if options.keeps_whole and chosen.times is not None and len(chosen.times) < len(whole.values):
        try:
            record, uneven = _checked(whole.among(columns), points, options)
            require_amounts(record)
            period = (chosen.times[0], chosen.times[-1])
        except InputError as error:  # a period may have been chosen to leave just that out
            fault = error
    if period is None:
        record, uneven = _checked(chosen, points, options)
    if fault is not None:
        warn(f"Only the period is used, since the whole record cannot be. {fault}")
    log_summary(parts, replace(chosen, intervals=None) if uneven else chosen)
    return record, period


def _checked(joined: Joined, points: Points | None, options: Options) -> tuple[xr.DataArray, bool]:
    """The record, and whether its times are too uneven to tell its intervals."""
    ids = joined.ids if points is None else points.ids
    warn_of_oddities(joined.values, ids)
    record = _record(joined.values, joined.times, ids, points)
    record = check_record(record, located=points is not None, sound=not options.for_checking)
    record, doubt = with_timing(record, joined)
    record = with_accumulations(record, joined.accumulations)
    return record, doubt is not None and doubt.misleads and not joined.bounded


def _places_beside(
    parts: list[Readings], beside: list[Table], options: Options, needed: bool
) -> tuple[list[Readings], Points | None, Options]:
    """The readings' own places, or those of a gauge table in the same folder or file."""
    as_read = parts
    try:
        points = own_places(parts)
        if points is None and len(beside) == 1:
            (table,) = beside
            inform("The gauges' places are from %s.", table.origin)
            parts, points = match_gauges(parts, GaugeTable.open(table, options))
            options = replace(options, gauges=table.origin)
        if points is not None and not (needed or options.skip_unplaced):
            placed = set(points.ids[np.isfinite(points.xy).all(axis=1)])
            if unplaced := sorted({id for part in parts for id in part.ids} - placed):
                raise InputError(f"These gauges have none: {listing(unplaced)}.")
    except InputError as error:
        if needed:
            raise
        warn(f"The gauges' places were left out. {error}")
        return as_read, None, options
    return parts, points, options


def _check_reported(joined: Joined, parts: list[Readings]) -> None:
    ids, silent = pd.Index(joined.ids), ~np.isfinite(joined.values).any(axis=0)
    if silent.all():
        raise InputError(
            f"{parts[0].origin} has no readings: all are missing ({parts[0].form}). If they are in "
            f"another column, name it ({flag('value_column')})."
        )
    summed = ids.isin([name for table in joined.accumulations for name in table["gauge"].unique()])
    if len(names := ids[silent & ~summed]):
        warn(f"These gauges have no readings, and take no part: {listing(names)}.")
    if len(names := ids[silent & summed]):
        warn(
            f"These gauges have only totals of several steps, and take part once {SPREAD_BY} has "
            f"spread them: {listing(names)}."
        )


def _record(
    values: np.ndarray, times: pd.Index | None, ids: np.ndarray, points: Points | None
) -> xr.DataArray:
    values = values[0] if times is None else values
    if points is None:
        return make_record(values, ids=ids, times=times)
    return make_record(
        values,
        ids=ids,
        times=times,
        xy=points.xy,
        crs=points.crs,
        elevation=points.elevation if np.isfinite(points.elevation).any() else None,
        names=points.names if points.names is not None and any(points.names) else None,
    )
