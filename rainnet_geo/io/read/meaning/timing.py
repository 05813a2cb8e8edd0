"""What a file says of its readings' intervals, and of the clock that they were read by."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.intervals import Clock, Intervals
from rainnet_geo.data.timing.doubts import is_vouched
from rainnet_geo.data.timing.spacing import DAY, MINUTE, instants, seconds_in
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.conventions import VERSION_ATTRIBUTE
from rainnet_geo.io.read.cells.table import Table
from rainnet_geo.io.read.meaning.layouts.schema import Cells, Schema
from rainnet_geo.io.read.meaning.readings import Timing
from rainnet_geo.io.read.meaning.time_columns import OFFSET, Parts, end_named, row_times
from rainnet_geo.io.read.meaning.times import Times, clock_interval
from rainnet_geo.io.read.messages import flag
from rainnet_geo.io.read.options import LABELS
from rainnet_geo.io.read.words.dates import looks_like_date
from rainnet_geo.io.read.words.zones import is_place_zone, offset_in, zone_name, zone_with

_HOUR_24 = {
    "date": r"[ T]24([:.h]?00|$)|^\d{8}24(00)*$",
    "clock": r"^24([:.,h]?00?)*( |$)",
}
_SAMPLED = 200  # rows, which meet both summer and winter time in any file that has much of each


def table_timing(schema: Schema, cells: Cells) -> Timing:
    if cells.times is None or schema.times is None:
        return Timing()
    table, parts, zone = schema.table, schema.parts, _zone(schema)
    if cells.times.codes.shape[1] > 1:  # the columns are times
        late = re.search(r"(?<![\d:])24(:?00)?\D*$", cells.columns[-1].name)
        hourly = bool(np.nansum(cells.times.seconds % DAY))
        return Timing(label="end" if late and hourly else None, zone=zone)
    if bounds := _bounds(schema) or _clock_bounds(table, parts, schema.times):
        start, end = (Times.of(each[:, None], schema.times.zoned) for each in bounds)
        return Timing((start, end), zone=zone)
    return Timing(label=_label(table, parts), zone=zone)


def _label(table: Table, parts: Parts) -> str | None:
    columns = {part: table.columns[at] for part, at in parts.items() if part in _HOUR_24}
    if any(column.matching(_HOUR_24[part]).any() for part, column in columns.items()):
        return "end"
    # An "end date" may as well be the last day of an interval, so it takes a clock to tell.
    clocked = [c for part, c in columns.items() if part == "clock" or c.share(lambda t: ":" in t)]
    return next(filter(None, map(end_named, clocked)), None)


def _bounds(schema: Schema) -> tuple[NDArray, NDArray] | None:
    """Each row's start and end, from columns that are named so and go along with its time."""
    assert schema.times is not None
    first, last = (_parts_of(end, schema) for end in LABELS)
    if first is None or last is None:
        return None
    try:
        both = [row_times(schema.table, parts, schema.options) for parts in (first, last)]
    except InputError:
        return None
    start, end, time = both[0].each(), both[1].each(), schema.times.each()
    if first.get("date") == last.get("date"):  # from 23:00 to 00:00 of one date
        end = np.where(end <= start, end + DAY, end)
    beside = (start - DAY <= time) & (time <= end + DAY) & (start <= end + DAY)
    follows = 2 * len(both[0].seconds) > len(schema.times.seconds)
    if not (beside.all() and follows and all(t.zoned == schema.times.zoned for t in both)):
        return None
    return _closed(start, end)


def _parts_of(end: str, schema: Schema) -> Parts | None:
    own = {}
    for at, column in enumerate(schema.table.columns):
        if end_named(column) == end:
            if column.share(looks_like_date) > 0.5:
                own["date"] = at
            else:
                own["clock"] = at
    if "date" in own:
        return own | {part: at for part, at in schema.parts.items() if part == "zone"}
    return schema.parts | own if own and "clock" in schema.parts else None


def _closed(start: NDArray, end: NDArray) -> tuple[NDArray, NDArray]:
    """Ends such as 00:59 or 31 January name the last second, minute or day of their intervals."""
    unit = next((u for u in (DAY, MINUTE) if not ((start % u).any() or (end % u).any())), 1)
    lengths = end - start
    abutting, just_short = (np.isin(end + more, start).sum() for more in (0, unit))
    if unit == DAY:
        whole_months = instants(np.unique(np.append(start, end + DAY))).is_month_start.all()
        short = whole_months or not lengths.all() or (just_short > abutting and lengths.min() > DAY)
    else:
        short = not abutting and not ((lengths + unit) % (5 * unit)).any()
    if not short:
        return start, end
    late = unit < DAY and (start % (5 * unit) == unit).all()  # from 00:01 to 01:00
    return (start - unit, end) if late else (start, end + unit)


def _clock_bounds(table: Table, parts: Parts, times: Times) -> tuple[NDArray, NDArray] | None:
    """From clocks such as 01:00-02:00, whose start is the row's time."""
    length = clock_interval(table.columns[parts["clock"]].texts) if "clock" in parts else None
    return None if length is None else (times.each(), times.each() + length)


def _zone(schema: Schema) -> str | None:
    """The zone that a column, a heading or the times themselves name."""
    table, times = schema.table, schema.times
    assert times is not None
    columns = {part: table.columns[at] for part, at in schema.parts.items()}
    named = columns["zone"].filled if "zone" in columns else []
    if len(named) == 1 and is_place_zone(named[0]):
        return named[0]
    if not times.zoned:
        if named and schema.options.timezone is None and np.nansum(times.seconds % DAY):
            warn(
                f"{table.origin}: the times were left as written, since {listing(named, 3)} is not "
                f"one known zone. Give it, such as America/Chicago or -06:00 ({flag('timezone')})."
            )
        return None
    rows = np.unique(np.linspace(0, len(table) - 1, _SAMPLED).astype(int))
    heading = OFFSET.search(" ".join(column.name for column in columns.values()))
    last = columns.get("zone") or columns.get("clock") or next(iter(columns.values()))
    offsets = [offset_in(last[row]) for row in rows]
    seconds = times.seconds[times.codes[rows]]
    if None in offsets:
        offsets = [offset_in(heading[0]) if heading else None] * len(rows)
    elif "zone" not in columns and ((seconds + np.array(offsets)) % DAY).any():
        return None  # an offset says when a reading was, and only at midnight whose day it is
    return zone_with(offsets, instants(seconds))


def array_timing(dataset: xr.Dataset, rain: xr.DataArray, time: xr.Variable | None) -> Timing:
    """From CF's bounds (section 7.1), and from what a record of ours carries."""
    if time is None:
        return Timing()
    try:
        clock = Clock.of(xr.DataArray(time))
    except ValueError:
        clock = Clock()
    zone = zone_name(clock.timezone)
    timing = Timing(zone=zone, day_start=clock.day_start, vouched=is_vouched(rain))
    bounds = _cf_bounds(dataset, time)
    if bounds is None and "span" in rain.coords and (told := Intervals.of(rain)) is not None:
        bounds = np.stack([seconds_in(told.start), seconds_in(told.end)])
    if bounds is None or (VERSION_ATTRIBUTE in dataset.attrs and _as_assumed(bounds, time, zone)):
        return timing
    ends = (xr.Variable(time.dims, each).set_dims(rain.dims).values for each in bounds)
    start, end = (Times.of(each, zoned=zone is not None) for each in ends)
    return replace(timing, bounds=(start, end))


def _cf_bounds(dataset: xr.Dataset, time: xr.Variable) -> NDArray | None:
    """`(2, *time.shape)` in seconds, the earlier first."""
    bounds = dataset.variables.get(time.attrs.get("bounds") or time.encoding.get("bounds"))
    others = [] if bounds is None else [dim for dim in bounds.dims if dim not in time.dims]
    if bounds is None or bounds.ndim != time.ndim + 1 or bounds.size != 2 * time.size:
        return None
    if len(others) != 1 or bounds.dtype.kind != "M":
        return None
    stamps = bounds.transpose(*others, *time.dims).values
    seconds = (stamps - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return np.sort(seconds.round(), axis=0)


def _as_assumed(bounds: NDArray, time: xr.Variable, zone: str | None) -> bool:
    """Such bounds in a file of ours may be no more than the assumption, written down."""
    assumed = Intervals.assumed(pd.DatetimeIndex(time.values.ravel()), Clock(zone))
    return assumed is not None and np.array_equal(
        bounds, [seconds_in(assumed.start), seconds_in(assumed.end)]
    )
