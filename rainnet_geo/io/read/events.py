"""What `total=` names: a period of the calendar, or a table of events."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rainnet_geo.data.periods import Events, is_calendar_period
from rainnet_geo.data.timing.spacing import instants
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.cells.table import Column, Table
from rainnet_geo.io.read.meaning.times import read_times
from rainnet_geo.io.read.options import Options
from rainnet_geo.io.read.record.gauge_tables import open_table

MAX_EVENTS = 100_000  # a storm every day for 270 years
# 06:00, 6h, 6 am, a fourth number as in 2013-09-11T06, or more digits than a date has.
_HAS_CLOCK = r"(?i):|\d ?(?:h|[ap]\.?m)\b|(?:\d+\D+){3}\d|\d{9}"


def read_total(total: Any) -> str | Events:
    if is_calendar_period(total) or isinstance(total, Events):
        return total
    if isinstance(total, Mapping | list):
        total = _frame(total)
    if isinstance(total, pd.DataFrame):  # a month counts whole, and not as its first instant
        total = total.apply(lambda c: c.astype(str) if isinstance(c.dtype, pd.PeriodDtype) else c)
    is_file = isinstance(total, str | os.PathLike) and Path(total).is_file()
    table = (is_file or isinstance(total, pd.DataFrame)) and open_table(total, Options(), "events")
    if not isinstance(table, Table):
        raise InputError(
            f"There is no total by {total!r} (total=, --total). Give day, month, year, water_year, "
            "months such as nov-mar, all, or a table of events with the columns start and end."
        )
    return _events(table, total if isinstance(total, pd.DataFrame) else pd.DataFrame())


def _frame(total: Any) -> Any:
    is_one = isinstance(total, Mapping) and not any(map(np.ndim, total.values()))
    try:
        return pd.DataFrame([total] if is_one else total)
    except ValueError:
        return total


def _events(table: Table, frame: pd.DataFrame) -> Events:
    """In the order of their starts. A date, month or year counts whole, unlike a timestamp."""
    start, end, name = map(table.find, ("start", "end", "name"))
    if start is None or end is None or not 0 < len(table) <= MAX_EVENTS:
        raise InputError(
            f"{table.origin} has {len(table):,} rows and the columns {listing(table.names)}. "
            f"Events need the columns start and end, and from 1 to {MAX_EVENTS:,} rows."
        )
    # Read together, since only some of the dates may show whether the day comes first.
    both = Column.of("", [*start.cells(), *end.cells()])
    read = read_times(both, None, lambda row: table.at(row % len(table)))
    if not (known := read.known()).all():
        row = int(known.argmin())
        raise InputError(
            f"{table.at(row % len(table))}: {both[row]!r} is not a date or a time. "
            "Write it as 2013-09-11 or 2013-09-11 18:00."
        )
    texts, times = pd.Series(both.cells(), dtype=str), instants(read.each())
    stamped = {str(label).strip().lower() for label in frame if frame[label].dtype.kind == "M"}
    dated = ~texts.str.contains(_HAS_CLOCK).to_numpy() & (times == times.normalize())
    dated &= np.repeat(["start" not in stamped, "end" not in stamped], len(table))
    if table.typed and frame.empty and dated[len(table) :].any() and not dated.all():
        warn(
            f"{table.at(dated[len(table) :].argmax())}: a cell does not tell a date from midnight, "
            "and this end was taken as a whole day. For midnight, give the day before."
        )
    after = times + pd.Timedelta(days=1)
    for pattern, months in ((r"\d{4}\D\d\d?|\w+\W\d{4}", 1), (r"\d{4}", 12)):
        after = after.where(~texts.str.fullmatch(pattern), times + pd.DateOffset(months=months))
    starts, ends = times[: len(table)], after.where(dated, times)[len(table) :]
    if (backwards := ends < starts).any():
        raise InputError(f"{table.at(backwards.argmax())}: the event ends before it starts.")
    order = np.lexsort((ends, starts))
    dated_start, dated_end = dated.reshape(2, -1)[:, order]
    names = None if name is None else np.asarray(name.cells(), dtype=object)[order]
    return Events(starts[order], ends[order], dated_start, dated_end, read.zoned, names)
