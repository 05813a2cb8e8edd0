"""How much rain fell on each catchment, and how sure that is."""

import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.design.wording import counted, figure
from rainnet_geo.report.outcome import Outcome
from rainnet_geo.report.section import Section, Table, amount, between, isolated, percent

_QUESTION = "How much rain fell on each catchment?"
_FEWEST_TOTALS = 8  # gauges; the error of fewer totals would be mostly luck


def rainfall(outcome: Outcome) -> Section:
    totals = outcome.totals / (outcome.years.number if outcome.years else 1)
    total, error = totals["rainfall"].values, totals["std"].values
    parts: list[str | Table] = [_table(outcome, totals)]
    if outcome.has_error:
        parts += _meaning(outcome)
    answer = f"{_depths(outcome, total)} {_sureness(outcome, total, error)}"
    if checked := _totals_at_gauges(outcome):
        gauges, missed = checked
        answer += f" At a withheld gauge, the total was typically off by {percent(missed)}."
        parts.append(
            f"As a check, each of the {gauges:,} gauges with the fullest records was withheld in "
            f"turn, and its own total estimated. That was off by {percent(missed)} (root mean "
            "square). A catchment's mean is usually known better than the rain at one point."
        )
    if gaps := int((~outcome.estimated).sum()):
        parts.append(
            f"No gauge reported in {counted(gaps, outcome.calendar.step)}. "
            "Rain that fell then is not counted."
        )
    return Section(_QUESTION, answer, parts)


def _depths(outcome: Outcome, total: NDArray) -> str:
    calendar, names = outcome.calendar, list(map(isolated, outcome.study.catchments.names))
    if outcome.years:
        when = f"In a mean {outcome.years.period}"
    elif calendar.is_event:
        when = "In this event"
    else:
        when = f"In the {calendar.count(int(outcome.estimated.sum()))} with readings"
    least, most = amount(total.min()), amount(total.max())
    if least == most:
        where = names[0] if len(names) == 1 else "each catchment"
        return f"{when}, {most} mm fell on {where}."
    return (
        f"{when}, rainfall ranged from {least} mm on {names[total.argmin()]} "
        f"to {most} mm on {names[total.argmax()]}."
    )


def _sureness(outcome: Outcome, total: NDArray, error: NDArray) -> str:
    if not outcome.has_error:
        return f"The method {outcome.options.method} cannot say how sure that is."
    wet = total > 0
    if not wet.any():
        return "Showers between the gauges would have gone unseen."
    share, names = error[wet] / total[wet], outcome.study.catchments.names[wet]
    spread = between(percent(share.min()), percent(share.max()))
    least_sure = f", most for {isolated(names[share.argmax()])}" if " to " in spread else ""
    return f"The standard error is {spread} of the rainfall{least_sure}."


def _table(outcome: Outcome, totals: xr.Dataset) -> Table:
    calendar, total = outcome.calendar, totals["rainfall"].values
    gauges = shapely.STRtree(shapely.points(outcome.study.network.xy))
    holder = gauges.query(outcome.polygons, predicate="intersects")[0]
    columns = {"Catchment": list(map(str, outcome.study.catchments.names))}
    depth = "Rainfall" if calendar.is_event else "Total"
    depth = f"Mean {outcome.years.period}" if outcome.years else depth
    columns[f"{depth} (mm)"] = list(map(amount, total))
    if outcome.has_error:
        columns["Standard error (mm)"] = [
            f"{amount(size)} ({percent(size / whole)})" if whole else amount(size)
            for size, whole in zip(totals["std"].values, total, strict=True)
        ]
        columns[f"{100 * outcome.options.level:g}% interval (mm)"] = [
            between(amount(lower), amount(upper))
            for lower, upper in zip(totals["lower"].values, totals["upper"].values, strict=True)
        ]
    caption = "Mean rainfall over each catchment. Gauges are those of today's network."
    if not calendar.is_event:
        wettest = np.atleast_2d(outcome.means["rainfall"].values)[outcome.wettest]
        columns[f"Wettest {calendar.step} (mm)"] = list(map(amount, wettest))
        caption += (
            f" The wettest {calendar.step}, for all of them together, was {outcome.wettest_time}."
        )
    columns["Area (km²)"] = [figure(area / 1e6) for area in shapely.area(outcome.polygons)]
    columns["Gauges inside"] = [f"{n:,}" for n in np.bincount(holder, minlength=len(total))]
    return Table(caption, list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def _meaning(outcome: Outcome) -> list[str | Table]:
    step, level = outcome.calendar.step, f"{100 * outcome.options.level:g}%"
    words: list[str | Table] = [
        "The standard error is the usual size of the difference from the truth. "
        f"An interval should hold a catchment's true rainfall {level} of the "
        "time. Errors and intervals allow for not knowing the rain between the gauges. They do "
        "not allow for what all gauges get wrong alike, such as catching too little in wind or "
        "snow."
    ]
    if outcome.options.variogram is not None:
        words.append(
            "The errors come from the variogram that was given. They are as right as it is, and "
            "do not grow with the rain."
        )
    if not outcome.calendar.is_event:
        words.append(
            f"Errors of different {step}s are not independent: ground without a gauge tends to be "
            "missed in the same way each time. The total's error allows for that as far as "
            f"withheld gauges show it. Each {step}'s own rainfall and interval are in areal.csv."
        )
    return words


def _totals_at_gauges(outcome: Outcome) -> tuple[int, float] | None:
    """So many gauges, and their totals' relative error as measured, which assumes nothing."""
    if outcome.calendar.is_event or outcome.validation is None:
        return None
    predictions = outcome.validation.predictions
    tested = predictions["rainfall"].notnull()
    read, estimated = (
        predictions[name].where(tested).astype(float).sum("time").values
        for name in ("observed", "rainfall")
    )
    counts = tested.sum("time").values
    chosen = (counts >= counts.max() / 2) & (read > 0)
    if chosen.sum() < _FEWEST_TOTALS:
        return None
    missed = np.sqrt(np.mean((estimated - read)[chosen] ** 2)) / read[chosen].mean()
    return int(chosen.sum()), float(missed)
