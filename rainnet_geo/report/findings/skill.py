"""How the method did at gauges that were withheld from it."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from rainnet_geo.design.wording import counted, figure
from rainnet_geo.estimate.validation import Validation
from rainnet_geo.methods.merging.drift import ExternalDrift
from rainnet_geo.methods.merging.merged import Merged
from rainnet_geo.methods.patches import Patched
from rainnet_geo.methods.training import Training
from rainnet_geo.plots import scores, variograms
from rainnet_geo.report.outcome import Outcome
from rainnet_geo.report.section import Part, Picture, Section, Table, percent

_QUESTION = "How well does the method do here?"
_BASELINE = "inverse distance weighting (IDW)"
_FEW = 50  # readings, with fewer of which scores are mostly luck
_FEW_GAUGES = 8  # fewer tell little of the ground between them, however long they read
_SAME = 0.5  # per cent of the RMSE: a smaller gain is called none
_SLACK = 0.05  # of coverage, by which intervals may miss their level and be called right


def skill(outcome: Outcome) -> Section:
    if (validation := outcome.validation) is None:
        return Section(
            _QUESTION,
            "That could not be tested, since no two gauges at different places reported together.",
        )
    overall = validation.scores[validation.scores["by"] == "all"].set_index("method")
    ours, predictions = overall.iloc[0], validation.predictions
    answer = [_against_baseline(outcome, overall)]
    parts: list[Part] = [
        f"Each of {counted(ours['n'], 'reading')}{' in the period' * outcome.is_part} was "
        "estimated without its gauge, and compared with what the gauge read. IDW, with power 2 and "
        f"the 15 nearest gauges, is the usual method to beat.{_flattery(outcome)}",
        _table(outcome, overall),
    ]
    if "gauges alone" in overall.index:
        answer.append(_worth_of_background(overall["rmse"]))
        parts.append(_trust(outcome))
    if outcome.has_error:
        observed = predictions["observed"].where(predictions["rainfall"].notnull())
        zeros = ", most of which are zeros" if (observed == 0).sum() > observed.count() / 2 else ""
        answer.append(
            f"The {outcome.level} intervals held {ours['coverage']:.0%} of the readings{zeros}."
        )
        if wet := _wet_coverage(predictions):
            answer.append(_in_the_wet(*wet, outcome.options.level))
    gauges = int(np.atleast_2d(predictions["rainfall"].notnull()).any(axis=0).sum())
    if ours["n"] < _FEW:
        answer.append(f"With only {counted(ours['n'], 'reading')} to test on, this is rough.")
    elif gauges < _FEW_GAUGES:
        answer.append(f"With only {gauges} gauges to test on, this is rough.")
    parts += _totals_at_gauges(outcome, predictions)
    parts.append(
        "These tests are at single points. A catchment's mean is usually known better than a "
        "point, but nobody measures it, so it cannot be tested in this way. Nor can ground unlike "
        "that at any gauge, such as high mountains."
    )
    return Section(_QUESTION, " ".join(answer), [*parts, _pictures(outcome, validation)])


def _per_step(outcome: Outcome) -> str:
    length = outcome.calendar.length
    if outcome.calendar.is_event:
        return f"in this {outcome.calendar.step}"
    return f"in {length}" if " " in length else f"in one {length}"


def _worth_of_background(rmse: pd.Series) -> str:
    merged, gauges = rmse.iloc[0], rmse["gauges alone"]
    words = f"The gauges alone give {figure(gauges)} mm"
    if "background alone" in rmse:
        words += f" and the grid alone {figure(rmse['background alone'])} mm"
    gain = 1 - merged / gauges if gauges else 0.0
    if not abs(gain) >= _SAME / 100:
        return f"{words}; merging gains nothing here."
    if gain < 0:
        return (
            f"{words}, so here the grid does harm: it adds {percent(-gain)} to the gauges' error."
        )
    return f"{words}; merging takes {percent(gain)} off the gauges' error."


def _trust(outcome: Outcome) -> str:
    method = outcome.method.inner if isinstance(outcome.method, Patched) else outcome.method
    if isinstance(method, Merged):
        return (
            "The grid is trusted for the pattern of rain between the gauges, and the gauges for "
            "the amount. Where the grid has a hole or lacks a step, the result is that of the "
            "gauges. How much of its pattern to take was learnt at withheld gauges, from a sample "
            f"of the fit's steps, which showed this. {method.grid_fit.describe()}"
        )
    if isinstance(method, ExternalDrift):
        return (
            "The grid is kriging's external drift. It is trusted as far as it follows the gauges "
            "of each step, whether or not that helps at withheld ones. The method auto tests that."
        )
    return "The grid is not trusted at all: the results are those of the gauges alone."


def _against_baseline(outcome: Outcome, overall: pd.DataFrame) -> str:
    ours = overall.iloc[0]
    error = (
        f"At a withheld gauge, the root mean square error {_per_step(outcome)} was "
        f"{figure(ours['rmse'])} mm"
    )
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
    words = f"Where {depth:g} mm or more was estimated, they held {coverage:.0%}"
    luck = 2 * np.sqrt(level * (1 - level) / cases)
    if abs(coverage - level) <= max(_SLACK, luck):
        return f"{words}."
    return f"{words}, so there they are too {'narrow' if coverage < level else 'wide'}."


def _totals_at_gauges(outcome: Outcome, predictions: xr.Dataset) -> list[str]:
    """The error of the gauges' totals as measured, which assumes nothing."""
    if outcome.calendar.is_event:
        return []
    tested = predictions["rainfall"].notnull().values
    read, estimated = (
        predictions[name].values.sum(axis=0, where=tested, dtype=float)
        for name in ("observed", "rainfall")
    )
    counts = tested.sum(axis=0)
    chosen = counts >= counts.max() / 2
    if chosen.sum() < _FEW_GAUGES or not read[chosen].any():
        return []
    errors, mean = (estimated - read)[chosen], read[chosen].mean()
    return [
        f"Summed over the period, the estimates at {chosen.sum():,} withheld gauges missed their "
        f"totals by {percent(np.sqrt(np.mean(errors**2)) / mean)} of the mean total (root mean "
        f"square), and at worst by {percent(abs(errors).max() / mean)} of it. These are the gauges "
        "with at least half as many readings as the fullest."
    ]


def _table(outcome: Outcome, overall: pd.DataFrame) -> Table:
    mean, ours = figure(overall["mean"].iloc[0]), overall.index[0]
    caption = (
        f"Errors {_per_step(outcome)}, dry readings included. The mean reading was {mean} mm. A "
        "bias above zero is an estimate that is too wet."
    )
    names = {ours: ours, "idw": "idw"}
    if "gauges alone" in overall.index:
        names = {"gauges alone": "Gauges alone", "background alone": "Grid alone"}
        names |= {ours: f"Merged ({ours})", "idw": "IDW of the gauges"}
    if "background alone" in overall.index:
        caption += " The grid alone is unadjusted, and in its holes the gauges stand in for it."
    rows = [
        [names[row.Index], figure(row.rmse), figure(row.mae), f"{round(row.bias, 4):+.2g}"]
        for row in overall.loc[[name for name in names if name in overall.index]].itertuples()
    ]
    headings = ["Method", "Root mean square error (mm)", "Mean absolute error (mm)", "Bias (mm)"]
    return Table(caption, headings, rows)


def _pictures(outcome: Outcome, validation: Validation) -> list[Picture]:
    caption = "At withheld gauges, by what the gauge read. Shorter bars are better."
    draw = partial(scores.errors, validation=validation, by="amount")
    pictures = [Picture("Error by amount", caption, draw, 3.3)]
    if outcome.has_error:
        caption = (
            "Left of the line intervals are too narrow, and right of it wider than need be. A "
            "class of few cases may miss it by chance."
        )
        draw = partial(scores.coverage, validation=validation)
        pictures.append(Picture("How often the intervals held", caption, draw, 3.3))
    return pictures + _structure(outcome)


def _structure(outcome: Outcome) -> list[Picture]:
    """The curves that the method used, if it is one that a single curve or two describe."""
    options = outcome.options
    if options.method not in ("kriging", "soe", "doe") or options.model is None:
        return []
    if (training := Training.of(outcome.inputs.record)).is_scant:
        return []
    if options.method != "kriging":
        caption = "How alike two gauges are, by their distance. Points are the whole record's."
        draw = partial(variograms.correlograms, model=options.model, rain=training)
        return [Picture("Correlograms", caption, draw)]
    caption = "How much two gauges differ in a wet step. Points are the whole record's. The curve "
    caption += (
        "is the variogram that was given."
        if options.variogram
        else "has its shape from such points, and its height from the errors of estimation."
    )
    curve = options.variogram or options.model
    return [
        Picture("Variogram", caption, partial(variograms.variogram, model=curve, rain=training))
    ]
