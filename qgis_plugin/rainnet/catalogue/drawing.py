"""The tools that draw the lines and polygons of a storm report."""

from . import shared
from .kinds import RAINFALL, Kind, Option, Result, Tool
from .shared import output

ISOHYETS = Tool(
    "isohyets",
    "Draw isohyets",
    RAINFALL,
    ("Draws smooth lines of equal rainfall, for every step or total of a map.",),
    (
        Option("RASTER", Kind.RASTER, "Rainfall map", "A raster in mm.", required=True),
        Option("INTERVAL", Kind.NUMBER, "Interval in mm", "If not set, a round number."),
        Option("LEVELS", Kind.TEXT, "Or the lines' depths in mm", "Such as 10,25,50."),
        output(Kind.NEW_LAYER, "Isohyets (mm)", "A GeoPackage."),
    ),
    (Result("OUTPUT", "Isohyets (mm)"),),
    needs_readings=False,
    tags="isohyet, contour, isoline",
)

THIESSEN = Tool(
    "thiessen",
    "Thiessen polygons and weights",
    RAINFALL,
    ("Cuts each catchment into the parts nearest to each gauge, with their areas and weights.",),
    (
        *shared.READINGS,
        shared.CATCHMENTS,
        *shared.PERIOD,
        shared.NAME_FIELD,
        *shared.HOW_TO_READ,
        output(Kind.NEW_LAYER, "Thiessen polygons", "A GeoPackage, or a CSV of the weights."),
    ),
    (Result("OUTPUT", "Thiessen polygons"),),
    needs_readings=False,
    tags="Thiessen, Voronoi, nearest, weights",
)
