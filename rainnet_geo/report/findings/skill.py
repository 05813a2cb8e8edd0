"""How the method did at gauges that were withheld from it."""

import numpy as np
import pandas as pd
import xarray as xr

from rainnet_geo.design.wording import counted, figure
from rainnet_geo.report.outcome import Outcome
from rainnet_geo.report.section import Section, Table, percent

_QUESTION = "How well does the method do here?"
_BASELINE = "inverse distance weighting (IDW)"
_FEW = 50  # readings, with fewer of which scores are mostly luck
_SAME = 0.5  # per cent of the RMSE: a smaller gain over IDW is called none
_SLACK = 0.05  # of coverage, by which intervals may miss their level and be called right


def skill(outcome: Outcome) -> Section:
    if outcome.validation is None:
        return Section(
            _QUESTION,
            "That could not be tested, since no two gauges at different places reported together.",
        )
    scores, predictions = outcome.validation
    overall = scores[scores["by"] == "all"]
    ours = overall.iloc[0]
    answer, rmse = [_against_baseline(overall)], overall.set_index("method")["rmse"]
    for name, words in (
        ("gauges alone", "The gauges alone give"),
        ("background alone", "The background alone gives"),
    ):
        if name in rmse:
            answer.append(f"{words} {figure(rmse[name])} mm.")
    parts: list[str | Table] = [
        f"Each of {counted(ours['n'], 'reading')} was estimated from the other gauges and compared "
        "with what the gauge read. IDW, with power 2 and the 15 nearest gauges, is the usual "
        f"method to beat.{_flattery(outcome)}",
        _table(overall),
    ]
    if outcome.has_error:
        level, observed = outcome.options.level, predictions["observed"]
        zeros = ", most of which are zeros" if (observed == 0).sum() > observed.count() / 2 else ""
        answer.append(
            f"Its {100 * level:g}% intervals held {ours['coverage']:.0%} of the readings{zeros}."
        )
        if wet := _wet_coverage(predictions):
            answer.append(_in_the_wet(*wet, level))
        parts.append(
            "This tests estimates and intervals at single points. A catchment's mean is usually "
            "known better than a point, but nobody measures it, so its interval cannot be tested "
            "in this way. Nor can ground unlike that at any gauge, such as high mountains."
        )
    if ours["n"] < _FEW:
        answer.append(f"With only {counted(ours['n'], 'reading')} to test on, this is rough.")
    return Section(_QUESTION, " ".join(answer), parts)


def _against_baseline(overall: pd.DataFrame) -> str:
    ours = overall.iloc[0]
    error = f"At a withheld gauge the root mean square error was {figure(ours['rmse'])} mm"
    if len(overall) == 1:
        return f"{error}, by {_BASELINE}."
    gain = ours["prirmse"]
    if not abs(gain) >= _SAME:
        return f"{error}, about the same as that of {_BASELINE}."
    side = "smaller" if gain > 0 else "larger"
    return f"{error}, which is {percent(abs(gain) / 100)} {side} than that of {_BASELINE}."


def _flattery(outcome: Outcome) -> str:
    if not outcome.has_error or outcome.options.variogram is not None:
        return ""
    return (
        " The model was not fitted anew without each gauge. If it was fitted to these readings, "
        "that flatters the estimates a little, and the intervals too, whose width it learnt from "
        "the same gauges. “rainnet validate --folds 10” is the stricter test."
    )


def _wet_coverage(predictions: xr.Dataset) -> tuple[float, float, int] | None:
    """The depth that a tenth of wet readings exceed, and the coverage and cases from there up.

    Zeros are easy to hold, and can hide intervals that fail in rain. The cases are chosen by the
    estimate, since even perfect intervals miss more of the largest readings.
    """
    observed, estimate, lower, upper = (
        predictions[name].values for name in ("observed", "rainfall", "lower", "upper")
    )
    wet = observed[observed > 0]
    if not len(wet):
        return None
    depth = float(f"{np.quantile(wet, 0.9):.2g}")
    chosen = estimate >= depth
    if chosen.sum() < _FEW:
        return None
    reading = observed[chosen].astype(lower.dtype)
    held = (lower[chosen] <= reading) & (reading <= upper[chosen])
    return depth, float(held.mean()), len(held)


def _in_the_wet(depth: float, coverage: float, cases: int, level: float) -> str:
    words = f"In heavy rain, estimated at {depth:g} mm or more, they held {coverage:.0%}"
    luck = 2 * np.sqrt(level * (1 - level) / cases)
    if abs(coverage - level) <= max(_SLACK, luck):
        return f"{words}."
    return f"{words}, so there they are too {'narrow' if coverage < level else 'wide'}."


def _table(overall: pd.DataFrame) -> Table:
    headings = ["Method", "Root mean square error (mm)", "Mean absolute error (mm)", "Bias (mm)"]
    rows = [
        [row.method, figure(row.rmse), figure(row.mae), f"{round(row.bias, 4):+.2g}"]
        for row in overall.itertuples()
    ]
    mean = figure(overall["mean"].iloc[0])
    caption = f"The mean reading was {mean} mm. A bias above zero is an estimate that is too wet."
    return Table(caption, headings, rows)
