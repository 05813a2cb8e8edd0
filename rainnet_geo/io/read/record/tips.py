"""Logs of a tipping bucket, in which a row is rain at an instant and no row is dry."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.timing.spacing import DAY, commonest
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.meaning.readings import Readings, in_mm
from rainnet_geo.io.read.messages import flag, inform
from rainnet_geo.io.read.record.logs import Log

_MOST = 0.8  # of the rows of a running count add one tip; the rest add several, or start again
# A gauge is taken to be dry, and not out of service, for so long before and after its own log, as
# far as the other logs reach. Rain takes less than a day to cross a network.
IN_SERVICE = DAY


def counted(part: Readings, tip: float | None) -> Readings:
    """Counts of tips to mm."""
    if tip is None:
        return part
    values = part.values[~np.isnan(part.values)]
    if _are_whole(values):
        unit = replace(part.unit, name=f"tips of {tip:g} mm", mm=tip, per=None)
        return replace(part, values=in_mm(part.values, tip), unit=unit)
    if not _are_whole(values / tip):
        raise InputError(
            f"{part.origin} has readings that are not whole numbers of tips. If they are amounts "
            f"already, give no size of a tip ({flag('tip')})."
        )
    inform(f"{part.origin} gives its tips as amounts, which were taken as they are.")
    return part


def _are_whole(numbers: NDArray) -> bool:
    return bool((np.abs(numbers - numbers.round()) < 1e-6).all())


def rises_by_tips(values: NDArray) -> bool:
    """Whether these are a running count with a row for each tip."""
    change = np.round(np.diff(values), 8)
    rises = change[change > 0]
    return len(rises) > 1 and (rises == rises.min()).sum() >= _MOST * len(change)


def tips_of(log: Log) -> Log:
    """With each row's own rain. A row without a reading shows only that the logger ran."""
    held = np.flatnonzero(~np.isnan(log.values))
    amounts, values = log.values[held], np.zeros(len(log))
    if len(np.unique(amounts)) > 2:  # the counts of one minute may stand in either order
        amounts = amounts[np.lexsort((amounts, log.seconds[held]))]
    if rises_by_tips(amounts):
        change = np.diff(amounts, prepend=np.inf)
        tip = commonest(np.round(change[change > 0], 8))
        amounts = np.where(change < 0, np.minimum(amounts, tip), change)
    elif 0 < len(held) < len(log):  # a count would make up for such a row, but amounts do not
        warn(
            "Some rows of the tips have no amount, and count as no rain. If they are tips, fill "
            "in their amounts."
        )
    values[held] = amounts
    return replace(log, values=values)


def downloaded_once(log: Log) -> tuple[Log, int]:
    """Less the tips that an earlier file has too, and how many those are."""
    _, heads, counts = np.unique(log.seconds, return_index=True, return_counts=True)
    again = log.files != np.repeat(log.files[heads], counts)
    return log[~again], int((log.values[again] > 0).sum())


def in_service(log: Log, first: float, last: float) -> tuple[float, float]:
    """From when to when the gauge ran, among logs that reach from `first` to `last`."""
    start, end = log.seconds[0], log.seconds[-1]
    return (
        first if start - first <= IN_SERVICE else start,
        last if last - end <= IN_SERVICE else end,
    )
