"""The tools that rank, thin and extend a network."""

from . import shared
from .kinds import NETWORK, Fallback, Kind, Option, Result, Tool, advanced
from .shared import HOW_TO_READ, INPUTS_HELP, output

_INPUTS = (*shared.READINGS, shared.CATCHMENTS, shared.DEM)
_WITHOUT_READINGS = (
    "With a saved model or your own variogram, under the advanced parameters, no readings are "
    "needed."
)
_WEIGHT_BY = Option(
    "WEIGHT_BY",
    Kind.TEXT,
    "Weight the catchments by",
    "Their area, all alike, or one of their fields, such as a population.",
    default="area",
    choices={"area": "Their area", "equal": "All alike"},
    parent="CATCHMENTS",
    advanced=True,
)
_RARE = (
    shared.MODEL,
    shared.VARIOGRAM,
    _WEIGHT_BY,
    shared.ACTIVE_SINCE,
    shared.NAME_FIELD,
    *advanced(*shared.PERIOD),
    shared.THREADS,
    *HOW_TO_READ,
)
_TARGET_ERROR = Option(
    "TARGET_ERROR",
    Kind.TEXT,
    "Or the error to reach, in mm or as % of today's",
    "The fewest gauges that reach it are chosen. Write mm for a typical wet step, such as 4, or "
    "a percentage with its sign.",
)
_FORMATS = "A GeoPackage, which also holds the catchments with their error, or a CSV."
_KEEP = Fallback("KEEP", 10, ("TARGET_ERROR", "CLOSE"))
_ADD = Fallback("ADD", 5, ("TARGET_ERROR", "BUDGET"))

IMPORTANCE = Tool(
    "importance",
    "Rank gauges by importance",
    NETWORK,
    (
        "Ranks the gauges by what they tell about the catchments' mean rainfall.",
        "A gauge's <b>size</b> is its importance: how much the error variance would rise if it "
        "alone were closed. The ten largest are named, and the rest as you zoom in. In the table, "
        "<i>rank</i> 1 is the best single gauge, 2 adds most to it, and so on.",
        INPUTS_HELP,
        _WITHOUT_READINGS,
    ),
    (
        *_INPUTS,
        Option(
            "BY_CATCHMENT",
            Kind.FLAG,
            "Rank for each catchment by itself",
            "The result then has every gauge once for each catchment. Filter it to see one.",
            default=False,
            advanced=True,
        ),
        *_RARE,
        output(Kind.NEW_LAYER, "Ranked gauges", _FORMATS),
    ),
    (
        Result("OUTPUT", "Gauges by importance", "ranked"),
        Result("ERRORS", "Standard error in a wet step (mm)", "errors", layer="catchments"),
    ),
    needs_readings=False,
    tags="network design, redundancy, value, weights, kriging variance",
)

SELECT = Tool(
    "select",
    "Choose gauges to keep or close",
    NETWORK,
    (
        "Finds the gauges that together give the catchments' rainfall with the least error, for "
        "when some must close.",
        INPUTS_HELP,
        _WITHOUT_READINGS,
    ),
    (
        *_INPUTS,
        Option(
            "KEEP",
            Kind.INTEGER,
            "Gauges to keep",
            f"{_KEEP.value}, if neither this, gauges to close nor an error is set.",
            least=1,
        ),
        _TARGET_ERROR,
        Option(
            "CLOSE",
            Kind.INTEGER,
            "Or gauges to close",
            "The result then names those, in order, with the error that each adds.",
            least=1,
        ),
        Option(
            "MUST_KEEP", Kind.TEXT, "Ids of gauges that must stay", "Such as A12,B7.", advanced=True
        ),
        *_RARE,
        output(Kind.NEW_LAYER, "Gauges chosen", _FORMATS),
    ),
    (
        Result("OUTPUT", "Gauges kept", "kept"),
        Result("ERRORS", "Standard error with these gauges (mm)", "errors", layer="catchments"),
        Result(
            "OUTPUT", "Gauges to close, and the error that each adds (mm)", "closed", when="CLOSE"
        ),
        Result(
            "ERRORS", "Standard error without them (mm)", "errors", layer="catchments", when="CLOSE"
        ),
    ),
    needs_readings=False,
    fallback=_KEEP,
    tags="network design, close, remove, thin, reduce, rationalise, optimise",
)

PLACE = Tool(
    "place",
    "Propose sites for new gauges",
    NETWORK,
    (
        "Finds where new gauges would lower the error of the catchments' rainfall most. The sites "
        "are numbered in the order in which to build them.",
        INPUTS_HELP,
        _WITHOUT_READINGS,
    ),
    (
        *_INPUTS,
        Option(
            "ADD",
            Kind.INTEGER,
            "Gauges to add",
            f"{_ADD.value}, if neither this, an error nor a budget is set.",
            least=1,
        ),
        _TARGET_ERROR,
        Option(
            "CANDIDATES",
            Kind.POINTS,
            "Possible sites",
            "If not set, sites all over the catchments are tried.",
        ),
        *advanced(
            Option("WITHIN", Kind.POLYGONS, "Sites must lie within", "Such as public land."),
            Option(
                "SPACING",
                Kind.NUMBER,
                "Least distance to another gauge, in metres",
                "From each new gauge to every other, old or new.",
                default=0.0,
            ),
            Option(
                "COST",
                Kind.TEXT,
                "Cost of a site",
                "One number, or a field of the sites.",
                parent="CANDIDATES",
            ),
            Option("BUDGET", Kind.NUMBER, "Budget", "The most that the sites may cost together."),
            shared.RESOLUTION.but(title="Distance between the sites tried, in metres"),
        ),
        *_RARE,
        output(Kind.NEW_LAYER, "Proposed sites", _FORMATS),
    ),
    (
        Result("OUTPUT", "Proposed sites", "sites"),
        Result("ERRORS", "Standard error with these sites (mm)", "errors", layer="catchments"),
    ),
    needs_readings=False,
    fallback=_ADD,
    tags="network design, add, extend, location, siting, optimise",
)
