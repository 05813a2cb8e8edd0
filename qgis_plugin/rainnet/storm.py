"""The storm report: the one tool that runs several commands, each as its own tool would."""

from __future__ import annotations

from .arguments import Arguments
from .catalogue import shared
from .catalogue.drawing import INTERVAL, ISOHYETS
from .catalogue.kinds import START, Kind, Result, Tool, advanced
from .catalogue.rainfall import AREAL, FIT, MAP
from .commands import Command

_MAP, _LINES, _MODEL = "total.tif", "isohyets.gpkg", "model.json"
_TOTALS, _STEPS = "catchment_totals.gpkg", "catchment_steps.gpkg"

STORM = Tool(
    "storm",
    "Storm report: totals, isohyets and catchments",
    START,
    (
        "Maps the total rain between two dates, draws its isohyets, and labels each catchment "
        "with its total ± the standard error.",
        shared.INPUTS_HELP,
        "Then turn on the Temporal Controller to see each step, or click a catchment with "
        "Rainnet's button in the toolbar for its series.",
    ),
    (
        *shared.READINGS,
        shared.CATCHMENTS,
        shared.DEM,
        *shared.PERIOD,
        INTERVAL,
        *advanced(shared.METHOD, shared.RESOLUTION),
        *shared.MASKS,
        *shared.ESTIMATOR,
        shared.LEVEL,
        shared.LOAD,
        shared.NAME_FIELD,
        shared.THREADS,
        *shared.HOW_TO_READ,
        shared.output(Kind.NEW_FOLDER, "Folder for the results", "Earlier ones are replaced."),
    ),
    (
        Result(
            "TOTALS",
            "Catchments ± standard error (mm)",
            "totals",
            file=_TOTALS,
            layer="catchments",
            total="all",
        ),
        Result("ISOHYETS", "Isohyets (mm)", "isohyets", file=_LINES, layer="isohyets", total="all"),
        Result("RAINFALL", "Rainfall (mm)", "rainfall", file=_MAP, total="all"),
        Result(
            "STD", "Standard error (mm)", "error", file="total_std.tif", shown=False, total="all"
        ),
        Result(
            "STEPS",
            "Catchment rainfall in time (mm)",
            "steps",
            file=_STEPS,
            layer="steps",
            shown=False,
        ),
        Result(
            "SERIES",
            "Table of catchment rainfall (mm)",
            file=_STEPS,
            layer="series",
            series="catchment",
        ),
        Result("FITTED_MODEL", "Rainfall model", file=_MODEL),
    ),
    tags="storm, event, flood, total, isohyet, contour, interpolation, areal, basin, watershed",
)


class Storm(Command):
    def command_lines(self, arguments: Arguments) -> list[list[str]]:
        folder = arguments.outputs["OUTPUT"]
        folder.mkdir(parents=True, exist_ok=True)
        fitting, fitted = [], {}
        if not arguments.values.keys() & {"METHOD", "MODEL", "VARIOGRAM", "NEIGHBORS"}:
            # The default method is slow to fit, and each command would fit it anew.
            period = {} if "PERIOD_ONLY" in arguments.values else {"START": None, "END": None}
            fitting = [arguments.words(FIT, OUTPUT=folder / _MODEL, **period)]
            fitted = {"MODEL": folder / _MODEL}
        return [
            *fitting,
            arguments.words(MAP, TOTAL="all", OUTPUT=folder / _MAP, **fitted),
            arguments.words(ISOHYETS, RASTER=folder / _MAP, OUTPUT=folder / _LINES),
            arguments.words(AREAL, TOTAL="all", OUTPUT=folder / _TOTALS, **fitted),
            arguments.words(AREAL, OUTPUT=folder / _STEPS, **fitted),
        ]
