"""Dates to days since 1970, with day and month decided from all of them together."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read import dates
from rainnet_geo.io.read.options import flag

ORDER_NAMES = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}


def read_days(texts: NDArray, order: str | None, place: Callable[[str], str]) -> NDArray:
    fields = [dates.date_fields(text) for text in texts]
    open_ones = {text: f for text, f in zip(texts, fields, strict=True) if f and " " in f[3]}
    if open_ones:
        _refuse_half_converted([f for f in fields if f], open_ones, place)
    order = order or (_decide_order(open_ones, place) if open_ones else "ymd")
    days = np.array([f and dates.read_date(f, order) for f in fields], dtype=float)
    short = [
        i for i, f in enumerate(fields) if f and max(map(len, f[:3])) < 4 and days[i] == days[i]
    ]
    if short:
        warn(
            f"{place(texts[short[0]])}: years have two digits, and {texts[short[0]]!r} was read as "
            f"{np.datetime64(int(days[short[0]]), 'D')}. If that is wrong, write them in full or "
            f"give their format ({flag('date_format')})."
        )
    return days


def _refuse_half_converted(
    fields: list[dates.Fields], open_ones: dict[str, dates.Fields], place: Callable[[str], str]
) -> None:
    """A spreadsheet set to the other order converts the days up to 12, and swaps them."""
    converted = [f for f in fields if f[3] == "ymd"]
    if (
        len(converted) > 1
        and all(int(f[2]) <= 12 for f in converted)
        and len({int(f[1]) for f in converted})
        > len({min(f[:2], key=int) for f in open_ones.values()})
        and all(max(int(f[0]), int(f[1])) > 12 for f in open_ones.values())
    ):
        text = next(iter(open_ones))
        raise InputError(
            f"{place(text)}: dates such as {text!r} are text, while those up to the 12th were "
            "converted, so a spreadsheet has probably swapped their day and month. Import the "
            "original file again with the right date order."
        )


def _decide_order(fields: dict[str, dates.Fields], place: Callable[[str], str]) -> str:
    """The order that gives the most real dates or, failing that, the only unbroken series."""
    orders = [order for order in dates.ORDERS if any(order in f[3] for f in fields.values())]
    read = {
        order: np.array([dates.read_date(f, order) for f in fields.values()], dtype=float)
        for order in orders
    }
    most = max(np.isfinite(days).sum() for days in read.values())
    left = [order for order in orders if np.isfinite(read[order]).sum() == most]
    if "dmy" in left and all(re.search(r"\d\. ?\d+\.|[^\W\d]{3}", text) for text in fields):
        return "dmy"  # as dates with dots, and 01-Jan-90, always are
    differing = ~np.all([np.isclose(read[left[0]], read[o], 0, 0, True) for o in left], axis=0)
    if not differing.any():
        return left[0]
    text = list(fields)[differing.argmax()]
    meanings = {
        o: np.datetime64(int(np.nan_to_num(read[o][differing.argmax()])), "D") for o in left
    }
    best, second = sorted(left, key=lambda order: -_coverage(read[order]))[:2]
    if most > 12 and _coverage(read[best]) > 0.75 and _coverage(read[second]) < 0.2:
        warn(
            f"{place(text)}: {text!r} was read as {meanings[best]}, since only that order gives "
            f"an unbroken series. If it is wrong, give the order ({flag('date_format')})."
        )
        return best
    choices = " or ".join(name for name, order in ORDER_NAMES.items() if order in left)
    raise InputError(
        f"{place(text)}: {text!r} could be {' or '.join(map(str, meanings.values()))}, and no "
        f"other date settles it. Say {choices} ({flag('date_format')})."
    )


def _coverage(days: NDArray) -> float:
    """The share of the steps from the first date to the last that are present."""
    steps = np.diff(np.unique(days[np.isfinite(days)]))
    return float(len(steps) * np.median(steps) / steps.sum()) if len(steps) else 0.0
