"""The options of network design, and checks on plain numbers. It loads no scientific library."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

from rainnet_geo.data.limits import MAX_GAUGES
from rainnet_geo.data.options import option
from rainnet_geo.errors import InputError, listing

MOST_ADDED = 1000  # gauges in one placement, whose work grows with the square of their number

# How messages name the options.
KEEP = "keep=, --keep"
CLOSE = "close=, --close"
MUST_KEEP = "must_keep=, --must-keep"
TARGET = "target_error=, --target-error"
ADD = "add=, --add"
BUDGET = "budget=, --budget"
COST = "cost=, --cost"
SPACING = "spacing=, --spacing"
RESOLUTION = "resolution=, --resolution"

_TARGET_HELP = (
    "Use the fewest gauges that reach this error: mm for a typical wet step, "
    "or a percentage of today's error, with its % sign."
)


@dataclass(frozen=True)
class StudyOptions:
    """Which gauges count, and how much each catchment does."""

    weight_by: str = option(
        "How much each catchment counts: area, equal, or a column of the catchments.",
        "area",
        show_default=True,
    )
    active_since: Any = option(
        "Gauges with a reading since this year, month or day are today's network; 'all' "
        "counts every gauge.  [default: the record's last 12 months]",
        metavar="DATE",
    )


@dataclass(frozen=True)
class SelectionOptions:
    """Those of `select_gauges`. Once checked, `target_error` is a `Target`."""

    keep: int | None = option("How many gauges to keep.", type=int, metavar="K")
    target_error: Any = option(_TARGET_HELP, metavar="MM")
    must_keep: Any = option("Gauges that must stay, such as A12,B7.", multiple=True, metavar="ID")
    close: int | None = option(
        "How many gauges to close. The result then names those, in order.", type=int, metavar="N"
    )

    def checked(self) -> SelectionOptions:
        if sum(aim is not None for aim in (self.keep, self.close, self.target_error)) != 1:
            raise InputError(
                f"Give either the number of gauges to keep ({KEEP}), the number to close "
                f"({CLOSE}), or the error to reach ({TARGET})."
            )
        ids = self.must_keep
        if "id" in getattr(ids, "columns", ()):
            ids = ids["id"]
        if isinstance(ids, str) or not isinstance(ids, Iterable):
            ids = [] if ids is None else [ids]
        return SelectionOptions(
            None if self.keep is None else whole(self.keep, KEEP, most=MAX_GAUGES),
            None if self.target_error is None else Target.read(self.target_error),
            tuple(map(str, ids)),
            None if self.close is None else whole(self.close, CLOSE, most=MAX_GAUGES),
        )


@dataclass(frozen=True, eq=False)
class PlacementOptions:
    """Those of `place_gauges`. Once checked, `target_error` is a `Target`, and no budget is ∞."""

    add: int | None = option("How many gauges to add.", type=int, metavar="K")
    target_error: Any = option(_TARGET_HELP, metavar="MM")
    candidates: Any = option("A table or point layer of the possible sites.", type="input")
    within: Any = option(
        "Polygons that new gauges must lie in.  [default: without --candidates, the catchments]",
        type="input",
    )
    spacing: float = option(
        "The least distance in metres from a new gauge to any other.", 0.0, metavar="M"
    )
    cost: Any = option("The candidates' column of costs, or one cost for every site.")
    budget: Any = option("The most that the new gauges may cost together.", type=float)
    resolution: float | None = option(
        "Without --candidates, the distance in metres between the sites that are tried.",
        type=float,
        metavar="M",
    )
    crs: Any = None

    def checked(self) -> PlacementOptions:
        add, target, budget, cost = self.add, self.target_error, self.budget, self.cost
        if (add is None) == (target is None) and (add is not None or budget is None):
            raise InputError(
                f"Give either the number of gauges to add ({ADD}) or the error to reach "
                f"({TARGET}). A budget ({BUDGET}) can limit either, or stand alone."
            )
        names_column = isinstance(cost, str) and math.isnan(as_number(cost))
        if names_column and self.candidates is None:
            raise InputError(
                f"The cost {cost!r} names a column, but there are no candidates to have it. Give "
                f"them (candidates=, --candidates), or one cost for every site ({COST})."
            )
        if self.resolution is not None and self.candidates is not None:
            raise InputError(
                f"A resolution spaces the sites that are tried when there are no candidates. "
                f"Leave out one of the two ({RESOLUTION}; candidates=, --candidates)."
            )
        return replace(
            self,
            add=None if add is None else whole(add, ADD, most=MOST_ADDED),
            target_error=None if target is None else Target.read(target),
            spacing=positive(self.spacing or 0.0, SPACING, or_zero=True),
            cost=cost if cost is None or names_column else positive(cost, COST),
            budget=math.inf if budget is None else positive(budget, BUDGET, or_zero=True),
            resolution=None if self.resolution is None else positive(self.resolution, RESOLUTION),
        )


@dataclass(frozen=True)
class Target:
    """An error in mm for a typical wet step or, if `relative`, as a multiple of today's."""

    error: float
    relative: bool

    @classmethod
    def read(cls, value: Any) -> Target:
        text = str(value).strip()
        relative = text.endswith("%")
        try:
            number = positive(text.removesuffix("%").removesuffix("mm"), TARGET, most=1e9)
        except InputError:
            raise InputError(
                f"{value!r} will not do for {TARGET}. Give an error in mm above 0, or a "
                "percentage of today's error such as '120%'."
            ) from None
        return cls(number / 100 if relative else number, relative)

    def variance(self, today: float) -> float:
        """The greatest variance that meets the target, allowing for rounding."""
        return self.error**2 * (today if self.relative else 1.0) * (1 + 1e-9)


def refusal(name: str, value: Any, wanted: str) -> InputError:
    """`name` is the Python keyword and, if the command has one, its flag."""
    if value is None:
        return InputError(f"A value is needed for {name}. Give {wanted}.")
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    return InputError(f"{value!r} will not do for {name}. Give {wanted}.")


def as_number(value: Any) -> float:
    try:
        return float(value)
    except TypeError, ValueError, OverflowError:
        return math.nan


def positive(value: Any, name: str, *, most: float = math.inf, or_zero: bool = False) -> float:
    number = as_number(value)
    if not (math.isfinite(number) and (number > 0 or (or_zero and number == 0)) and number <= most):
        least = "of 0 or more" if or_zero else "above 0"
        limit = f" and at most {most:g}" if math.isfinite(most) else ""
        raise refusal(name, value, f"a number {least}{limit}")
    return number


def share(value: Any, name: str, *, most: float = 1.0) -> float:
    if not 0 < as_number(value) <= most:
        raise refusal(name, value, f"a share above 0 and at most {most:g}, such as 0.1 for 10%")
    return float(value)


def whole(value: Any, name: str, *, most: int, least: int = 1) -> int:
    number = as_number(value)
    if not (least <= number <= most and number.is_integer()):
        raise refusal(name, value, f"a whole number from {least} to {most:,}")
    return int(number)


def one_of(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise refusal(name, value, f"one of {listing(choices)}")
    return value
