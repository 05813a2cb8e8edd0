"""The tools that draw the lines and polygons of a storm report."""

from . import shared
from .kinds import RAINFALL, Kind, Option, Result, Tool
from .shared import output

INTERVAL = Option(
    "INTERVAL", Kind.NUMBER, "An isohyet every so many mm", "If not set, a round number."
)

ISOHYETS = Tool(
    "isohyets",
    "Draw isohyets",
    RAINFALL,
    (
        "Draws smooth, labelled lines of equal rainfall from a raster of <i>Map rainfall</i>.",
        "The lines of a series follow the Temporal Controller.",
    ),
    (
        Option("RASTER", Kind.RASTER, "Rainfall map", "A raster in mm.", required=True),
        INTERVAL,
        Option("LEVELS", Kind.TEXT, "Or isohyets at these mm", "Such as 10,25,50."),
        output(Kind.NEW_LAYER, "Isohyets (mm)", "A GeoPackage."),
    ),
    (Result("OUTPUT", "Isohyets (mm)", "isohyets"),),
    needs_readings=False,
    tags="isohyet, contour, isoline",
)

THIESSEN = Tool(
    "thiessen",
    "Thiessen polygons and weights",
    RAINFALL,
    (
        "Cuts each catchment into the parts nearest to each gauge, with their areas and weights.",
        "With <b>readings</b>, only the gauges that have one in the period count.",
    ),
    (
        *shared.READINGS,
        shared.CATCHMENTS,
        *shared.PERIOD,
        shared.NAME_FIELD,
        *shared.HOW_TO_READ,
        output(Kind.NEW_LAYER, "Thiessen polygons", "A GeoPackage, or a CSV of the weights."),
    ),
    (Result("OUTPUT", "Thiessen polygons and weights", "thiessen"),),
    needs_readings=False,
    tags="Thiessen, Voronoi, nearest, weights",
)
