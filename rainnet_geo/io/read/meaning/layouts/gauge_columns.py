"""Which columns of a wide table are gauges, and not totals, other variables or remarks."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.errors import listing, warn
from rainnet_geo.io.read.cells.header import is_figure
from rainnet_geo.io.read.cells.table import Column
from rainnet_geo.io.read.meaning.layouts.schema import Schema, has_dry_steps
from rainnet_geo.io.read.meaning.notes import under_other_variables
from rainnet_geo.io.read.meaning.time_columns import is_amount
from rainnet_geo.io.read.messages import flag
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.names import (
    is_place_name,
    is_summary,
    is_weather,
    mentions_summary,
    role,
    speaks_of_rain,
    words,
)

_ROWS = 300  # that are looked at to see whether a column sums up the others
_MOST_GAUGES = 500  # beyond this only names are looked at: nobody adds such totals by hand
_ROUNDING = 0.051  # of a mean that is written with one decimal


def gauge_columns(schema: Schema) -> list[Column]:
    """The gauge table has the last word: whatever it lists is a gauge."""
    of_rain = [column.name for column in schema.free if speaks_of_rain(column.name)]
    sites = {word for name in of_rain for word in words(name)}
    others = under_other_variables(schema.table, schema.free)

    def is_other(column: Column) -> bool:
        name = column.name
        prose = not any(map(is_figure, column.texts)) and not all(map(is_amount, column.texts))
        if prose or is_weather(name) or (is_summary(name) and not name[-1].isdigit()):
            return True
        # Beside "Town rain", "Town wind" is a variable. Beside "Rain Creek", "Wind Gap" is not.
        if of_rain and known.WEATHER & set(words(name)) and not speaks_of_rain(name):
            return not is_place_name(name) or words(name)[-1] in sites or not has_dry_steps(column)
        return False

    kept = [
        c for c in schema.free if c not in others and (c.name in schema.lookup or not is_other(c))
    ]
    summaries = [column for column in _summaries(kept) if column.name not in schema.lookup]
    kept = [column for column in kept if column not in summaries]
    _warn_of_skipped(schema, kept)
    return kept


def _summaries(columns: list[Column]) -> list[Column]:
    """Columns that are a mean, total or extreme of the gauges, by their numbers."""
    if not 2 < len(columns) <= _MOST_GAUGES:
        return []
    named = np.array([mentions_summary(column.name) for column in columns])
    # Under a name that says nothing, only the last few are suspected, and only words.
    last = [at for at in range(3, len(columns))[-3:] if not any(map(str.isdigit, columns[at].name))]
    last = [at for at in last if len(columns[at].name) > 1]
    if not (named.any() or last):
        return []
    rows = slice(None, None, max(1, len(columns[0].codes) // _ROWS))
    texts = pd.Series(np.concatenate([c.texts[c.codes[rows]] for c in columns]), dtype=object)
    amounts = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").to_numpy(float)
    amounts = np.where(np.isfinite(amounts) & (amounts >= 0), amounts, np.nan).reshape(
        len(columns), -1
    )
    found = np.zeros(len(columns), dtype=bool)
    for at in np.flatnonzero(named).tolist():
        found[at] = _sums_up(amounts[at], amounts[~named], named=True)
    for first in last:
        gauges = amounts[:first][~found[:first]]
        if all(
            found[at] or _sums_up(amounts[at], gauges, named=False)
            for at in range(first, len(columns))
        ):
            found[first:] = True
    return [column for column, summary in zip(columns, found, strict=True) if summary]


def _sums_up(own: NDArray, gauges: NDArray, *, named: bool) -> bool:
    """A column that is `named` as a summary may be any weighted mean."""
    rows = np.isfinite(own) & (np.isfinite(gauges).sum(axis=0) > 1)
    own, gauges = own[rows], gauges[:, rows]
    if not rows.any() or (gauges == own).all(axis=1).any():
        return False
    low, high = np.nanmin(gauges, axis=0), np.nanmax(gauges, axis=0)
    if (high - low > 4 * _ROUNDING).sum() < 2:
        return False
    between = (own > low - _ROUNDING) & (own < high + _ROUNDING)
    statistics = (low, high, np.nanmean(gauges, axis=0), np.nansum(gauges, axis=0))
    return (named and between.all()) or any(np.allclose(own, s, 0, _ROUNDING) for s in statistics)


def _warn_of_skipped(schema: Schema, kept: list[Column]) -> None:
    taken = set(kept)
    skipped = [
        column.name
        for at, column in enumerate(schema.table.columns)
        if column not in taken
        and at not in schema.parts.values()
        and column.name
        and role(column.name) not in ("counter", "year", "month", "day", "time")
        and any(map(is_figure, column.texts))
    ]
    if kept and skipped:
        warn(
            f"{schema.table.origin}: these columns were not taken for gauges: {listing(skipped)}. "
            f"If they are, list them in the gauge table ({flag('gauges')})."
        )
