"""How much rain fell on each catchment, and how sure that is."""

from functools import partial

import numpy as np
import shapely
from numpy.typing import NDArray

from rainnet_geo.design.wording import counted, figure
from rainnet_geo.plots import series
from rainnet_geo.report.outcome import Outcome, period_of
from rainnet_geo.report.rain_maps import as_on_maps, rain_map
from rainnet_geo.report.section import (
    Part,
    Picture,
    Section,
    Table,
    amount,
    between,
    in_series,
    isolated,
    percent,
)

_MOST_SERIES = 4  # catchments with a series of their own: two rows of the page
_STEPS_IN_SERIES = 60  # as many as can be told apart in a figure
_NAMED = 3  # catchments in a sentence; more are counted


def headline(outcome: Outcome) -> str:
    """The answer in a sentence."""
    calendar, names = outcome.calendar, list(map(isolated, outcome.study.catchments.names))
    steps = calendar.count(int(outcome.estimated.sum()))
    if outcome.years:
        when = f"In a mean {outcome.years.period}"
    elif calendar.is_event:
        when = f"In this {calendar.step}"
    else:
        when = f"In these {steps}" if outcome.estimated.all() else f"In the {steps} with readings"
    total = _totals(outcome, "rainfall")
    if len(names) > 1 and amount(total.min()) == amount(total.max()):
        return f"{when}, an estimated {amount(total.max())} mm fell on each catchment."
    least, most = (
        f"on {names[index]}"
        + (f" ({outcome.level} interval {_intervals(outcome)[index]} mm)" * outcome.has_error)
        for index in (total.argmin(), total.argmax())
    )
    if len(names) == 1:
        return f"{when}, an estimated {amount(total[0])} mm fell {most}."
    return (
        f"{when}, the estimated rainfall ranges from {amount(total.min())} mm {least} "
        f"to {amount(total.max())} mm {most}."
    )


def total_map(outcome: Outcome) -> Picture:
    title = f"Rainfall in a mean {outcome.years.period}" if outcome.years else "Total rainfall"
    total, caption = outcome.total_map["rainfall"], "Dots are the gauges that have a reading."
    return rain_map(
        outcome, title, caption, outcome.shown(total), readings=outcome.record.rain, named=True
    )


def total_table(outcome: Outcome) -> Table:
    total, catchments = _totals(outcome, "rainfall"), outcome.study.catchments
    columns = {
        "Catchment": [
            str(name) if name == key else f"{key}. {name}"
            for name, key in zip(catchments.names, as_on_maps(catchments).names, strict=True)
        ],
        f"{f'Mean {outcome.years.period}' if outcome.years else 'Total'} (mm)": [
            *map(amount, total)
        ],
    }
    if outcome.has_error:
        columns[f"{outcome.level} interval (mm)"] = _intervals(outcome)
        columns["Standard error (mm)"] = list(map(amount, _totals(outcome, "std")))
    return Table.of("The depth of rain, averaged over each catchment's area.", columns)


def scope_of_totals(outcome: Outcome) -> str:
    """What the totals rest on, and what they leave out."""
    calendar, whole, steps = outcome.calendar, outcome.whole, outcome.intervals
    words = []
    if outcome.model_was_given:
        words.append("The model was given, and was not fitted again.")
    elif outcome.is_part:
        words.append(
            f"The model was fitted to the whole record, {period_of(whole)} "
            f"({calendar.count(len(whole.table))}), and only this period was estimated."
        )
    if outcome.years:
        words.append(
            f"The mean is the period's total, which is in total.csv, divided by "
            f"{figure(outcome.years.number)}. It describes these years, and not the climate."
        )
    elif steps is not None and (steps.start.sort_values()[1:] > steps.end.sort_values()[:-1]).any():
        words.append("The record skips part of this period. Rain that fell then is not counted.")
    if gaps := int((~outcome.estimated).sum()):
        words.append(
            f"No gauge reported in {counted(gaps, calendar.step)}; the total lacks that rain."
        )
    return " ".join(words)


def sureness(outcome: Outcome) -> Section:
    parts: list[Part] = [*_meaning(outcome), _details(outcome), _maps(outcome), _series(outcome)]
    answer = _errors(outcome)
    if len(empty := outcome.study.catchments.names[_gauges_inside(outcome) == 0]):
        few = len(empty) <= _NAMED
        where = in_series([*map(isolated, empty)]) if few else f"{len(empty):,} of the catchments"
        answer += f" No gauge reported inside {where}."
    return Section("How sure are the totals?", answer, parts)


def _totals(outcome: Outcome, name: str) -> NDArray:
    return outcome.shown(outcome.totals[name]).values


def _intervals(outcome: Outcome) -> list[str]:
    ends = zip(_totals(outcome, "lower"), _totals(outcome, "upper"), strict=True)
    return [between(amount(lower), amount(upper)) for lower, upper in ends]


def _errors(outcome: Outcome) -> str:
    if not outcome.has_error:
        return f"The method {outcome.options.method} cannot say how sure they are."
    total, error = _totals(outcome, "rainfall"), _totals(outcome, "std")
    if amount(total.max()) == "0":
        return "Showers between the gauges would have gone unseen."
    worst, spread = error.argmax(), between(amount(error.min()), amount(error.max()))
    name = isolated(outcome.study.catchments.names[worst])
    words = f"The standard error is {spread} mm" + f", the largest on {name}" * (" to " in spread)
    if total[worst] > error[worst]:
        words += f" ({percent(error[worst] / total[worst])} of the rain there)"
    return f"{words}. That is no bound: expect about one total in three to be further off."


def _meaning(outcome: Outcome) -> list[str]:
    if not outcome.has_error:
        return []
    words = [
        f"An interval is meant to hold a catchment's true rainfall {outcome.level} of the time. "
        "Errors and intervals allow for not knowing the rain between the gauges. They do not allow "
        "for faulty readings, nor for what all gauges get wrong alike, such as catching too little "
        "in wind or snow."
    ]
    if outcome.options.variogram is not None:
        words.append(
            "The errors come from the variogram that was given. They are as right as it is, and "
            "do not grow with the rain."
        )
    if not outcome.calendar.is_event:
        step = outcome.calendar.step
        words.append(
            f"Errors of different {step}s are not independent: ground without a gauge tends to be "
            "missed in the same way each time. The total's error allows for that as far as "
            f"withheld gauges show it. Each {step}'s own rainfall and interval are in areal.csv."
        )
    return words


def _gauges_inside(outcome: Outcome) -> NDArray:
    network = outcome.record.network
    gauges = shapely.STRtree(shapely.points(network.xy[network.place_of[outcome.reported]]))
    holder = gauges.query(outcome.polygons, predicate="intersects")[0]
    return np.bincount(holder, minlength=len(outcome.polygons))


def _details(outcome: Outcome) -> Table:
    columns = {
        "Catchment": list(map(str, outcome.study.catchments.names)),
        "Area (km²)": [figure(area / 1e6) for area in shapely.area(outcome.polygons)],
        "Gauges inside": [f"{count:,}" for count in _gauges_inside(outcome)],
    }
    caption = "A gauge counts if it has a reading in the period."
    if outcome.calendar.is_event:
        return Table.of(caption, columns)
    means, length = outcome.means["rainfall"].values, outcome.calendar.length
    most, steps = np.nanmax(means, axis=0), np.nanargmax(means, axis=0)
    columns[f"Most in {length if ' ' in length else f'one {length}'} (mm)"] = [*map(amount, most)]
    columns["When"] = [outcome.when(step) * bool(mm) for step, mm in zip(steps, most, strict=True)]
    caption += " Depths are averaged over the catchment, and single places may have had more."
    return Table.of(caption, columns, (0, 4))


def _maps(outcome: Outcome) -> list[Picture]:
    pictures, rain, step = [], outcome.record.rain, outcome.calendar.step
    if outcome.has_error:
        title = "Standard error of Figure 1 at each point"
        caption = "In a catchment's mean these errors partly cancel. Dots are gauges."
        error = outcome.shown(outcome.total_map["std"])
        pictures.append(rain_map(outcome, title, caption, error, readings=rain))
    if not outcome.calendar.is_event:
        title = f"One {step}: {outcome.when(outcome.wettest)}"
        caption = (
            f"The {step} with most rain on the catchments together. Dots are gauges that reported."
        )
        values, read = outcome.wettest_map["rainfall"], rain[outcome.wettest]
        pictures.append(rain_map(outcome, title, caption, values, readings=read))
    return pictures


def _series(outcome: Outcome) -> list[Picture]:
    """Of the catchments with most rain, and of no more steps than can be told apart."""
    calendar, names = outcome.calendar, outcome.study.catchments.names
    if calendar.is_event:
        return []
    steps = outcome.unbroken_steps(_STEPS_IN_SERIES)
    means = outcome.means.isel(time=steps if steps.stop - steps.start > 1 else slice(None))
    caption = f"All {calendar.count(means.sizes['time'])}."
    if means.sizes["time"] < len(outcome.estimated):
        caption = (
            f"The {calendar.count(means.sizes['time'])} around {outcome.when(outcome.wettest)}."
        )
    if len(names) > _MOST_SERIES:
        caption += f" One of the {_MOST_SERIES} with the largest totals."
    return [
        Picture(
            isolated(names[i]), caption, partial(series.series, means=means.isel(catchment=i)), 2.2
        )
        for i in np.argsort(-_totals(outcome, "rainfall"), kind="stable")[:_MOST_SERIES]
    ]
