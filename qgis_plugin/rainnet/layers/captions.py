"""The unit and the dates that a layer's name and legend carry. This needs no QGIS."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, time, timedelta

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@dataclass(frozen=True)
class Caption:
    """`period` is the command's account of the readings' times, and `total` its option.

    `averaged` marks polygons that hold the average of several steps or totals.
    """

    period: dict | None = None
    total: str = ""
    level: float = 0.9
    averaged: bool = False

    @property
    def unit(self) -> str:
        if self.period is None or self.total in ("all", "plain"):
            return "mm"
        if self.total:
            return f"mm per {'season' if '-' in self.total else self.total.replace('_', ' ')}"
        step = self.period["step"].removeprefix("1 ")
        return f"mm per {step}" if step and self.period["steps"] > 1 else "mm"

    @property
    def times_are_ends(self) -> bool:
        return self.period is not None and not self.total and self.period["label"] == "end"

    @property
    def of_series(self) -> str:
        return f"{self.unit}, with the {100 * self.level:g}% interval"

    def name(self, title: str) -> str:
        """A title has "(mm)" where its unit goes."""
        title = title.replace("(mm)", f"({self.unit})")
        if self.period is None:
            return title
        edges = (datetime.fromisoformat(self.period[edge]) for edge in ("start", "end"))
        is_sum = self.total == "all" and self.period["steps"] > 1
        what = "average of " if self.averaged else "total of " if is_sum else ""
        return f"{title}, {what}{dates(*edges)}"


def dates(start: datetime, end: datetime) -> str:
    """An interval in the fewest words, such as "9–16 Sep 2013". `end` lies just outside it."""
    if start.time() != time() or end.time() != time():
        first, last = (f"{' '.join(_date(edge))} {edge:%H:%M}" for edge in (start, end))
        if start.date() == end.date():
            return first if start == end else f"{first}–{end:%H:%M}"
        return f"{first} – {last}"
    first, last = _date(start), _date(max(start, end - timedelta(days=1)))
    if start < end and start.day == end.day == 1:
        whole = 2 if start.month == end.month == 1 else 1
        first, last = first[whole:], last[whole:]
    if first == last:
        return " ".join(last)
    while first[-1] == last[len(first) - 1]:
        first = first[:-1]
    return f"{' '.join(first)}{'–' if len(first) == 1 else ' – '}{' '.join(last)}"


def _date(moment: datetime) -> tuple[str, ...]:
    return str(moment.day), _MONTHS[moment.month - 1], str(moment.year)
