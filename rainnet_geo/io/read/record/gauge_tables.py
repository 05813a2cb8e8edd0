"""Giving the gauges their places, from a gauge table or from the readings themselves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.crs import transform
from rainnet_geo.data.points import Points
from rainnet_geo.data.record import gauge_ids
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.bytes.sources import sources_in
from rainnet_geo.io.read.cells.header import is_figure
from rainnet_geo.io.read.cells.table import Column, Table
from rainnet_geo.io.read.formats import open_source
from rainnet_geo.io.read.meaning.arrays import station_dimension, station_ids, station_places
from rainnet_geo.io.read.meaning.lookup import GaugeLookup, lost_zeros
from rainnet_geo.io.read.meaning.places import (
    has_places,
    place_columns,
    read_places,
    without_null_places,
)
from rainnet_geo.io.read.meaning.readings import Readings
from rainnet_geo.io.read.meaning.time_columns import sums_up
from rainnet_geo.io.read.messages import flag, inform
from rainnet_geo.io.read.options import Options
from rainnet_geo.io.read.words.names import gauge_rank, name_words, role


def open_table(source: Any, options: Options, what: str) -> Any:
    """The one table of places in a file, or its arrays."""
    opened = [open_source(found, options) for found in sources_in(source, what)]
    if len(opened) == 1 and not isinstance(opened[0], list):
        return opened[0]
    tables = [table for some in opened if isinstance(some, list) for table in some]
    # With `gauges` set, the columns that were named need not be in every sheet.
    placed = [t for t in tables if has_places(t, replace(options, gauges=t))] or tables[:1]
    placed = [table for table in placed if table.origin.lower().endswith(f" {what}")] or placed
    if len(placed) != 1:
        raise InputError(
            f"The {what} could be in {listing(table.origin for table in placed)}. Name the sheet "
            f"or layer ({flag('gauge_sheet')}), or save it as a file of its own."
            if placed
            else f"{source} holds no table of {what}. Give a table or a point layer."
        )
    return placed[0]


def _listed_rows(table: Table, options: Options, what: str) -> Table:
    """Less the remarks, and the totals that have no place."""
    columns = list(place_columns(table, options).values())
    if table.xy is None and columns:
        digits = [c.where(lambda text: any(map(str.isdigit, text))) for c in columns]
        placed = np.flatnonzero(digits[0] & digits[1])
        below = np.arange(len(table)) > placed.max(initial=-1)
        lead = table.columns[0].where(lambda text: " " in text or ":" in text)
        total = table.columns[0].where(sums_up) & (np.arange(len(table)) == len(table) - 1)
        if total.any():
            warn(f"{table.at(-1)} was taken for a total, and left out.")
        table = table.take(~(total | table.prose(table.columns[0]) | (below & lead & ~digits[1])))
    if not len(table):
        raise InputError(f"{table.origin} lists no {what}. Give at least one.")
    return table


def id_columns(table: Table, options: Options) -> list[Column]:
    """The columns that may hold ids, the likeliest first."""
    if options.id_column is not None:
        return [table.named(options.id_column, "id_column")]
    named = [column for column in table.having("gauge", "name") if column.filled]
    named.sort(
        key=lambda column: (
            column.name.lower() != "id",
            len(column.texts) < len(table),
            -gauge_rank(name_words(column.name)),
        )
    )
    taken = place_columns(table, options).values()
    others = [c for c in table.columns[:20] if not role(c.name) and c not in taken and c.filled]
    return named + [column for column in others if len(column.texts) == len(table)]


def distinct_points(
    table: Table, column: Column | None, options: Options, crs: Any
) -> tuple[Points, NDArray]:
    """The distinct points, and which rows they are. Without a column of ids they are numbered."""
    ids = table.row_labels() if column is None else column.as_ids().cells()
    if (ids == "").any():
        assert column is not None
        raise InputError(
            f"{table.at(int((ids == '').argmax()))} has no id in the column {column.name!r}. "
            f"Fill it in, or name another column ({flag('id_column')})."
        )
    points = read_places(table, ids, options, crs)
    rows = np.flatnonzero(
        ~pd.DataFrame({"id": ids, "x": points.xy[:, 0], "y": points.xy[:, 1]}).duplicated()
    )
    repeated = pd.Index(ids[rows]).duplicated()
    if repeated.any():
        second = rows[repeated.argmax()]
        first = (ids == ids[second]).argmax()
        raise InputError(
            f"{table.at(int(first))} and {table.row_word} {table.lines[second]} both have the id "
            f"{ids[second]}, at different places. Give each an id of its own, or name another "
            f"column ({flag('id_column')})."
        )
    return points.take(rows), rows


def open_points(source: Any, options: Options, crs: Any, what: str) -> Points | Table:
    """A table as it is, since its ids are still to be chosen, and anything else as points."""
    if isinstance(source, Points):
        return source
    content = source if isinstance(source, Table) else open_table(source, options, what)
    if isinstance(content, Table):
        return _listed_rows(content, options, what)
    origin = f"The {what}" if isinstance(source, xr.DataArray | xr.Dataset) else str(source)
    station = station_dimension(content)
    ids = gauge_ids(station_ids(content, station, "1", options), origin)
    points = station_places(content, station, ids, origin, options, crs)
    if points is None:
        raise InputError(f"{origin}: there are no coordinates lon and lat, or x and y. Add them.")
    return points


@dataclass(frozen=True, eq=False)
class GaugeTable:
    """A list of gauges, whose column of ids is chosen once the readings' ids are known."""

    content: Points | Table
    options: Options

    @classmethod
    def open(cls, source: Any, options: Options) -> GaugeTable:
        options = options.for_places()
        return cls(open_points(source, options, options.crs, "gauges"), options)

    def lookup(self) -> GaugeLookup:
        """Every label that a gauge may go by."""
        if isinstance(self.content, Points):
            return GaugeLookup(self.content.ids.tolist(), self.content.names)
        columns = id_columns(self.content, self.options)
        named = [c for c in columns if c in self.content.having("gauge", "name")] or columns[:1]
        return GaugeLookup(list({text for column in named for text in column.filled}))

    def points(self, labels: list[str]) -> Points:
        if isinstance(self.content, Points):
            return self.content
        columns = id_columns(self.content, self.options)
        found = [sum(map(GaugeLookup(c.filled).__contains__, labels[:500])) for c in columns]
        best = next((c for c, n in zip(columns, found, strict=True) if 2 * n > max(found)), None)
        best = best or next((c for c in columns if role(c.name) or self.options.id_column), None)
        best = best or next((c for c in columns if c.share(is_figure) < 0.5), None)
        if best is None:
            warn(
                f"{self.content.origin} has no ids, so its rows' numbers stand for them "
                f"({flag('id_column')})."
            )
        elif best is not columns[0]:
            inform("The readings' ids are in the gauge table's column %r.", best.name)
        if best is not None and best in self.content.having("name"):
            best = columns[0] if columns[0].is_distinct else best
        return distinct_points(self.content, best, self.options, self.options.crs)[0]


def match_gauges(parts: list[Readings], table: GaugeTable) -> tuple[list[Readings], Points]:
    """The readings under the gauge table's ids, or under their own if those kept their zeros."""
    points = table.points([label for part in parts for label in (*part.ids, *part.aliases)])
    lookup = GaugeLookup(points.ids.tolist(), points.names)
    matches = [
        [next(filter(None, map(lookup.within, part.aliases)), None)]
        if part.aliases
        else lookup.match(part.ids.tolist())
        for part in parts
    ]
    loose = {
        label: id
        for part, found in zip(parts, matches, strict=True)
        for label, id in zip(part.ids, found, strict=True)
        if id not in (None, label)
    }
    if loose:
        label, id = next(iter(loose.items()))
        inform(
            f"{len(loose):,} gauges are spelled otherwise in the gauge table, and were matched as "
            f"{label!r} is to {id!r}."
        )
    fuller = {id: label for label, id in loose.items() if id and lost_zeros(id, label)}

    def spelled(ids: Any) -> NDArray:
        return np.array([fuller.get(id, id) for id in ids], dtype=object)

    renamed = [
        replace(part, ids=spelled(id or label for label, id in zip(part.ids, found, strict=True)))
        for part, found in zip(parts, matches, strict=True)
    ]
    return renamed, replace(points, ids=spelled(points.ids))


def own_places(parts: list[Readings]) -> Points | None:
    """The places that the readings carry. A gauge that has moved is where it was last."""
    sites = [
        replace(points, ids=part.ids[points.ids])
        for part in parts
        if (points := part.sites()) is not None
    ]
    if not sites:
        return None
    crs = sites[0].crs
    names = [np.full(len(s), "", dtype=object) if s.names is None else s.names for s in sites]
    points = Points(
        np.concatenate([s.ids for s in sites]),
        np.concatenate([transform(s.xy, s.crs, crs) for s in sites]),
        crs,
        np.concatenate([s.elevation for s in sites]),
        np.concatenate(names) if any(s.names is not None for s in sites) else None,
    )
    points = without_null_places(points, "The readings")
    points = points.take(np.isfinite(points.xy).all(axis=1))
    places = pd.DataFrame(points.xy).assign(id=points.ids).drop_duplicates()
    moved = places["id"][places["id"].duplicated()].unique()
    if len(moved):
        warn(f"These gauges have several places, and the last given is used: {listing(moved)}.")
    return points.take(~pd.Index(points.ids).duplicated(keep="last")) if len(points) else None


def choose_placed(
    values: NDArray, ids: NDArray, points: Points, options: Options
) -> tuple[NDArray, Points]:
    """The columns that have a place, and those places, in the order of the gauge table."""
    rows = pd.Index(points.ids, dtype=object).get_indexer(ids)
    unlisted = rows < 0
    placed = ~unlisted & np.isfinite(points.xy[rows]).all(axis=1)
    spare = points.ids[~np.isin(np.arange(len(points)), rows)]
    lost = ~placed & np.isfinite(values).any(axis=0)
    if not placed.any() or (lost.any() and not options.skip_unplaced):
        lost = lost if lost.any() else ~placed
        problem = f"have no coordinates: {listing(ids[lost])}."
        if options.gauges is not None and (lost & unlisted).any():
            problem = f"are not in the gauge table: {listing(ids[lost & unlisted])}."
            problem += f" Its ids without readings are {listing(spare)}." if len(spare) else ""
        raise InputError(
            f"These gauges of the readings {problem} Correct the table, name its column of ids "
            f"({flag('id_column')}), or leave such gauges out ({flag('skip_unplaced')})."
        )
    if not placed.all():
        warn(f"These gauges have no coordinates, and were left out: {listing(ids[~placed])}.")
    if len(spare):
        inform(f"{len(spare):,} of the gauge table's gauges have no readings: {listing(spare)}.")
    columns = np.flatnonzero(placed)
    if options.gauges is not None:
        columns = columns[np.argsort(rows[columns])]
    return columns, points.take(rows[columns])
