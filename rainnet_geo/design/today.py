"""Which gauges count as today's network."""

import logging
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.network import Network
from rainnet_geo.data.points import Points
from rainnet_geo.errors import InputError, listing, warn

_OPTION = "active_since=, --active-since"


def todays_gauges(ids: NDArray, table: pd.DataFrame, active_since: Any) -> tuple[NDArray, str]:
    """Which gauges count, and the rule as a sentence.

    `table` may hold each gauge's `n_readings` and `last_reading`. By default a gauge counts if
    it has a reading in the 12 months up to the latest reading of all.
    """
    everyone = np.ones(len(ids), dtype=bool)
    if isinstance(active_since, str) and active_since.strip().lower() == "all":
        return everyone, "Every gauge counts as today's network."
    last = _dates(table.get("last_reading"))
    if last is None and active_since is not None:
        raise InputError(
            f"The gauges carry no dates, so it is not known which have read since {active_since} "
            f"({_OPTION}). Give the readings too, or a column last_reading."
        )
    reported = _with_readings(ids, table)
    if last is None:
        which = "Every gauge" if reported.all() else "Every gauge with a reading"
        return reported, f"{which} counts as today's network."
    if active_since is None:
        recent, when = _in_last_year(last), f"in the 12 months to {last.max():%Y-%m-%d}"
    else:
        start = _start(active_since)
        recent, when = last >= start, f"since {start:%Y-%m-%d}"
    # In a table of the user's own, an empty last_reading is a gauge that has not closed.
    counted = reported & (recent | last.isna()).to_numpy()
    if not counted.any():
        raise InputError(
            f"No gauge has a reading {when}: the last is of {last.max():%Y-%m-%d}. "
            f"Give an earlier date, or 'all' ({_OPTION})."
        )
    rule = f"Today's network is the {counted.sum():,} of {len(ids):,} gauges with a reading {when}."
    if active_since is None and counted.sum() < reported.sum() / 2:
        warn(f"{rule} To count more, give an earlier date or 'all' ({_OPTION}).")
    elif not counted.all():
        logging.getLogger(__name__).info("%s Change that with --active-since.", rule)
    return counted, rule


def still_open(table: pd.DataFrame) -> NDArray:
    """Which gauges count by the default rule. Without dates, all do."""
    last = _dates(table.get("last_reading"))
    return np.ones(len(table), dtype=bool) if last is None else _in_last_year(last).to_numpy()


def gauges_at(network: Network, places: NDArray) -> Points:
    """The gauges that name these places, in their own CRS."""
    return network.gauges.take(pd.Index(network.gauges.ids).get_indexer(network.ids[places]))


def _in_last_year(last: pd.Series) -> pd.Series:
    return last > last.max() - pd.DateOffset(years=1)


def _with_readings(ids: NDArray, table: pd.DataFrame) -> NDArray:
    if "n_readings" not in table:
        return np.ones(len(ids), dtype=bool)
    counts = pd.to_numeric(table["n_readings"], errors="coerce")
    empty = counts.to_numpy(float, na_value=np.nan) == 0
    if empty.all():
        raise InputError(f"No gauge has a reading. To count them even so, give 'all' ({_OPTION}).")
    if empty.any():
        warn(f"These gauges have no readings, and take no part: {listing(ids[empty])}.")
    return ~empty


def _dates(column: pd.Series | None) -> pd.Series | None:
    """The column as times without a zone, or None if it holds no dates."""
    if column is None:
        return None
    if column.dtype.kind in "iuf":
        # Steps labelled by numbers have dates only if the numbers are years.
        if not column.dropna().between(1700, 2200).all():
            return None
        column = (column // 1).astype("Int64")
    if column.dtype.kind != "M":
        if not column.astype("string").str.contains(r"\d{4}|\d[-/.]\d").any():
            return None  # the steps are named, as storms may be
        text = column.astype("string").str.strip().replace("", pd.NA)
        # Model calendars have days such as 30 February.
        text = text.str.replace(r"-02-(29|30)\b", "-02-28", regex=True)
        column = pd.to_datetime(text, errors="coerce", format="ISO8601", utc=True)
        if (unread := column.isna() & text.notna()).any():
            raise InputError(
                f"The gauges' last_reading holds {listing(text[unread], 3)}. Write dates like "
                f"2020-12-31, or count every gauge with 'all' ({_OPTION})."
            )
    return column.dt.tz_localize(None) if column.notna().any() else None


def _start(value: Any) -> pd.Timestamp:
    start = pd.to_datetime(str(value).strip(), errors="coerce", format="ISO8601")
    if pd.isna(start):
        raise InputError(
            f"{value!r} will not do for {_OPTION}. Give a year, month or day such as 1990, "
            "1990-06 or 1990-06-15, or 'all'."
        )
    return start.tz_localize(None)
