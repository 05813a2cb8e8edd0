"""The cells of a table that hold readings, and the gauge and time of each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.notes import gauge_facts
from rainnet_geo.io.read.options import flag
from rainnet_geo.io.read.outline import Outline
from rainnet_geo.io.read.table import ABSENT, Column, Table, columns_of
from rainnet_geo.io.read.times import Times


@dataclass(frozen=True, eq=False)
class Gauges:
    """Cells belong to `ids[codes]`. `sites` has a row for some of them, with `site_ids`."""

    ids: NDArray
    codes: NDArray
    sites: Table | None = None
    site_codes: NDArray | None = None
    ordered: bool = False
    """Whether the order of `ids` is the user's own, and not an accident of the rows' order."""
    aliases: tuple[str, ...] = ()
    """What else the only gauge of a file may be called in the gauge table."""


@dataclass(frozen=True, eq=False)
class Cells:
    """The codes of `times` and `gauges` broadcast to `(rows, columns)`."""

    table: Table
    columns: list[Column]
    times: Times | None
    gauges: Gauges


def gauges_of_rows(outline: Outline) -> Gauges:
    """Each row's gauge: by its id, else by its place, else the one that the file is about."""
    table, column = outline.table, outline.gauge
    placed = table.xy is not None or bool(outline.places)
    places = _place_codes(outline) if placed else np.zeros(1, dtype=int)
    undated, aliases = outline.times is None, tuple[str, ...]()
    if column is not None:
        column = column.filled_down() if not undated and column.is_merged(strictly=True) else column
        ids, codes = column.as_ids().texts, column.codes
        nameless = column.where(lambda text: text in ("", ABSENT))
        if nameless.any():
            raise InputError(
                f"{table.at(int(nameless.argmax()))} has no gauge in the column {column.name!r}. "
                f"Fill it in, or name another column ({flag('gauge_column')})."
            )
    elif placed and undated:
        ids, codes = table.row_labels(), np.arange(len(table))
    elif places.any():
        ids, codes = np.arange(1, places.max() + 2).astype(str).astype(object), places
    else:
        aliases = _aliases(outline)
        ids, codes = np.array(aliases[:1], dtype=object), np.zeros(len(table), dtype=np.int32)
    if placed:
        last = ~pd.Series(codes.astype(np.int64) * (places.max() + 1) + places).duplicated("last")
        rows = last.to_numpy()
        return Gauges(ids, codes[:, None], table.take(rows), codes[rows], undated, aliases)
    sites = _noted_site(table, len(ids))
    return Gauges(ids, codes[:, None], sites, np.arange(len(ids)), undated, aliases)


def by_row(times: Times | None) -> Times | None:
    return None if times is None else Times(times.seconds, times.codes[:, None], times.zoned)


def _place_codes(outline: Outline) -> NDArray:
    xy = outline.table.xy
    if xy is None:
        x, y = (column.codes for column in outline.places[:2])
    else:
        x, y = (pd.factorize(axis, use_na_sentinel=False)[0] for axis in xy.T)
    return pd.factorize(x.astype(np.int64) * (y.max() + 1) + y)[0]


def _aliases(outline: Outline) -> tuple[str, ...]:
    """What the notes, the file's name and the sheet's call the gauge, the likeliest first."""
    table, column = outline.table, outline.options.value_column
    facts, sheet = gauge_facts(table), table.origin.partition(", sheet ")[2]
    listed = column if column is not None and column in outline.roster else None
    labels = (listed, facts.get("gauge"), table.title, facts.get("name"), sheet)
    return tuple(filter(None, labels)) or ("gauge",)


def _noted_site(table: Table, gauges: int) -> Table | None:
    """The place that the notes give, which is that of a file's only gauge."""
    facts = {key: value for key, value in gauge_facts(table).items() if key != "gauge"}
    if gauges > 1 or not {"lon", "lat"} <= set(facts):
        return None
    columns = columns_of(list(facts), [list(facts.values())])
    return Table(table.origin, table.title, columns, np.ones(1, dtype=int))
