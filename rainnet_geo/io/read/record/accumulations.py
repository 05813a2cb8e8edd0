"""The totals of several steps that were left out of the readings, each with its interval."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.accumulations import accumulation_table
from rainnet_geo.data.intervals import Clock
from rainnet_geo.data.timing.spacing import DAY
from rainnet_geo.errors import listing, warn
from rainnet_geo.io.read.meaning.readings import Readings
from rainnet_geo.io.read.record.joining import ids_in
from rainnet_geo.io.read.record.logs import Amounts, in_steps, logs_of, own_step

# A total that does not say when it began is of the gap before it, if that is at most so many days,
# or steps if those are longer. Our choice: a holiday is no longer, and an outage often is.
_LONGEST_ABSENCE = 21


def of_long_readings(long: Amounts, name: str, *, dry_between: bool) -> pd.DataFrame:
    """Readings that are longer than the record's step, and with `dry_between` the time between."""
    table = accumulation_table(name, long.start, long.end, long.values)
    between = accumulation_table(name, long.end[:-1], long.start[1:], 0)
    return pd.concat([table, between[dry_between & (between["start"] < between["end"])]])


def flagged(parts: list[Readings], clock: Clock, later: float) -> Iterator[pd.DataFrame]:
    """The readings that an agency has flagged, whose steps begin `later` than their times say."""
    tables = [
        totals.assign(
            gauge=part.ids[_at(part.gauges, part, totals)],
            time=part.times.seconds[_at(part.times.codes, part, totals)],
        )
        for part in parts
        if (totals := part.accumulated) is not None and len(totals)
        if part.times is not None and part.unit.per in (None, DAY)
    ]
    if not tables:
        return
    ids, by_gauge, unknown = ids_in(parts), dict(iter(pd.concat(tables).groupby("gauge"))), []
    for log in (log for log in logs_of(parts, ids) if ids[log.gauge] in by_gauge):
        own = by_gauge[ids[log.gauge]]
        own, step = own[own["time"].isin(log.seconds)], own_step(log) or DAY
        amounts, rows = in_steps(log, step, clock), np.searchsorted(log.seconds, own["time"])
        ends = np.concatenate([[-np.inf], amounts.end[amounts.values >= 0], amounts.end[rows]])
        ends.sort()
        end, own_start = amounts.end[rows], amounts.start[rows]
        start = ends[np.searchsorted(ends, end) - 1]
        told = (start < own_start) & (end - start <= _LONGEST_ABSENCE * max(step, DAY))
        stated = own["steps"].notna().to_numpy()
        start = np.where(stated, end - own["steps"] * (end - own_start), start)
        if log.bounds is not None:
            start, stated = own_start, np.ones(len(own), bool)
        kept, name = told | stated, ids[log.gauge]
        unknown += [name] * int((~kept).sum())
        yield accumulation_table(name, start + later, end + later, own["rainfall"].to_numpy())[kept]
    if unknown:
        warn(
            f"{len(unknown):,} accumulated readings of {listing(dict.fromkeys(unknown))} cannot be "
            "spread, since neither the file nor a short gap before them tells when they began."
        )


def carried(part: Readings, *, moved: bool) -> Iterator[pd.DataFrame]:
    """Those that a record of ours has kept, unless its times were `moved` to another clock."""
    if (table := part.accumulations) is None or table.empty:
        return
    if moved:
        warn(
            f"{part.origin} keeps totals of several steps, which were dropped, since its times "
            "were moved to another clock. To keep them, read the original files with that clock."
        )
    else:
        yield table.drop(columns="cell").assign(gauge=part.ids[_at(part.gauges, part, table)])


def _at(codes: NDArray, part: Readings, table: pd.DataFrame) -> NDArray:
    return np.broadcast_to(codes, part.values.shape).flat[table["cell"].to_numpy()]
