"""Giving the readings' gauges their places, from a gauge table or from the readings themselves."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.crs import transform
from rainnet_geo.data.points import Points
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.meaning.lookup import GaugeLookup, lost_zeros
from rainnet_geo.io.read.meaning.readings import Readings
from rainnet_geo.io.read.messages import flag, inform
from rainnet_geo.io.read.options import Options
from rainnet_geo.io.read.record.gauge_tables import GaugeTable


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
            "%s gauges are spelled otherwise in the gauge table, and were matched as %r is to %r.",
            f"{len(loose):,}",
            label,
            id,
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
    lost = ~placed & np.isfinite(values).any(axis=0)
    if not placed.any() or (lost.any() and not options.skip_unplaced):
        lost = lost if lost.any() else ~placed
        spare = points.ids[~np.isin(np.arange(len(points)), rows)]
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
    if unread := len(points) - (~unlisted).sum():
        names = listing(points.ids[~np.isin(np.arange(len(points)), rows)])
        inform("%s of the gauge table's gauges have no readings: %s.", f"{unread:,}", names)
    columns = np.flatnonzero(placed)
    if options.gauges is not None:
        columns = columns[np.argsort(rows[columns])]
    return columns, points.take(rows[columns])
