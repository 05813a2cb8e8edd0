"""The tools that estimate rainfall."""

from . import shared
from .kinds import RAINFALL, START, Kind, Option, Result, Tool, advanced
from .shared import (
    CATCHMENTS,
    DEM,
    ESTIMATOR,
    EVENTS,
    HOW_TO_READ,
    INPUTS_HELP,
    LEVEL,
    METHOD,
    NAME_FIELD,
    PERIOD,
    READINGS,
    RESOLUTION,
    THREADS,
    TOTAL,
    output,
)

_ABOVE = Option(
    "ABOVE",
    Kind.TEXT,
    "Chance of more than these many mm",
    "One amount, or several with commas, such as 20,50.",
    advanced=True,
)
_BOUNDS = Option(
    "BOUNDS", Kind.EXTENT, "Extent", "If not set, the catchments' or else the gauges'."
)
_LIKE = Option("LIKE", Kind.RASTER, "Use the grid of this raster", "Its CRS, extent and cells.")
_AT = Option(
    "AT",
    Kind.POINTS,
    "Estimate at these points instead",
    "The result is then a table, so end its name with .csv.",
)

RUN = Tool(
    "run",
    "Maps, catchment means and gauge ranking in one go",
    START,
    (
        "Does the whole job: rainfall maps with their error, each catchment's mean, the gauges "
        "ranked, a map of where a new gauge would help most, and a report.",
        INPUTS_HELP,
        "The report opens from the Results Viewer, under the Processing menu.",
    ),
    (
        *READINGS,
        CATCHMENTS,
        DEM,
        *PERIOD,
        TOTAL,
        *advanced(METHOD, RESOLUTION, EVENTS, *shared.MASKS),
        shared.LOAD,
        *ESTIMATOR,
        LEVEL,
        shared.ACTIVE_SINCE,
        NAME_FIELD,
        THREADS,
        *HOW_TO_READ,
        output(Kind.NEW_FOLDER, "Folder for the results", "Earlier results in it are replaced."),
    ),
    (
        Result(
            "RANKED",
            "Gauges by importance",
            "ranked",
            file="network.gpkg",
            layer="gauges",
            total="",
        ),
        Result(
            "ERRORS", "Catchments", "outlines", file="network.gpkg", layer="catchments", total=""
        ),
        Result("RAINFALL", "Rainfall (mm)", "rainfall", file="rainfall.tif"),
        Result("STD", "Standard error (mm)", "error", file="rainfall_std.tif", shown=False),
        Result(
            "PROBABILITY", "Chance of rain", "chance", file="rainfall_probability.tif", shown=False
        ),
        Result(
            "PLACEMENT",
            "Gain from a new gauge",
            "gain",
            file="placement.tif",
            shown=False,
            total="",
        ),
        Result("MEANS", "Catchment rainfall (mm)", file="areal.csv", total="", series="catchment"),
        Result("FLAGS", "Flagged readings", file="flags.csv", total=""),
        Result(
            "TOTAL_MAP", "Rainfall (mm)", "rainfall", file="total.tif", shown=False, total="all"
        ),
        Result(
            "TOTAL_STD",
            "Standard error (mm)",
            "error",
            file="total_std.tif",
            shown=False,
            total="all",
        ),
        Result("TOTALS", "Catchment rainfall (mm)", file="total.csv", total="all"),
        Result("FITTED_MODEL", "Rainfall model", file="model.json"),
        Result("REPORT", "Rainfall report", file="report.html"),
    ),
    tags="report, interpolation, areal, basin, watershed, network, total",
)

FIT = Tool(
    "fit",
    "Fit a rainfall model",
    RAINFALL,
    (
        "Learns from the readings how rainfall varies with distance and height, and saves that. "
        "The other tools take the file as their <i>saved rainfall model</i>, so a long record "
        "can serve the map of one storm.",
        INPUTS_HELP,
    ),
    (
        *READINGS,
        DEM,
        *advanced(
            *PERIOD,
            Option(
                "KIND",
                Kind.CHOICE,
                "Shape of the variogram",
                "For the kriging method. If not set, the one that predicts best.",
                choices=("exponential", "bessel", "spherical", "gaussian", "power"),
            ),
            Option("RADAR", Kind.FILE, "Radar rainfall", "A file of grids, for Seo's estimators."),
        ),
        *shared.BACKGROUND,
        THREADS,
        *HOW_TO_READ,
        output(Kind.NEW_FILE, "Rainfall model", "A small JSON file.", "json"),
    ),
    tags="variogram, semivariogram, correlation, geostatistics, kriging, calibrate",
)

MAP = Tool(
    "map",
    "Map rainfall",
    RAINFALL,
    (
        "Interpolates the readings to a raster in mm, with a band for each step. Rasters of the "
        "standard error and of the chance of rain come with it, where the method gives them.",
        INPUTS_HELP,
        "To play a series, open the Temporal Controller. For a table of estimates at points of "
        "your own, see the advanced parameters.",
    ),
    (
        *READINGS,
        DEM,
        *PERIOD,
        TOTAL,
        METHOD,
        *advanced(
            RESOLUTION,
            _BOUNDS,
            EVENTS,
            CATCHMENTS.but(required=False, title="Catchments to cover"),
            *shared.MASKS,
            Option(
                "DRY_BELOW",
                Kind.NUMBER,
                "Dry below this many mm",
                "Smaller estimates are set to zero.",
                default=0.0,
            ),
            Option(
                "VARIABLES",
                Kind.TEXT,
                "Rasters to write",
                "Some of rainfall,std,lower,upper,probability, with commas.",
            ),
            _LIKE,
            _AT,
        ),
        *ESTIMATOR,
        _ABOVE,
        LEVEL,
        NAME_FIELD,
        THREADS,
        *HOW_TO_READ,
        output(Kind.NEW_RASTER, "Rainfall (mm)", "A GeoTIFF, or NetCDF for a very long series."),
    ),
    (
        Result("OUTPUT", "Rainfall (mm)", "rainfall"),
        Result("STD", "Standard error (mm)", "error", ending="_std", shown=False),
        Result("PROBABILITY", "Chance of rain", "chance", ending="_probability", shown=False),
        Result("LOWER", "Lower bound (mm)", "rainfall", ending="_lower", shown=False),
        Result("UPPER", "Upper bound (mm)", "rainfall", ending="_upper", shown=False),
        Result(
            "ABOVE_{}",
            "Chance of more than {} mm",
            "chance",
            ending="_above_{}",
            shown=False,
            when="ABOVE",
        ),
    ),
    tags="interpolation, interpolate, IDW, inverse distance, kriging, Thiessen, nearest neighbour, "
    "variogram, grid, raster, surface, radar, satellite, merging, total",
)

AREAL = Tool(
    "areal",
    "Mean rainfall over catchments",
    RAINFALL,
    (
        "Gives each catchment's mean rainfall in mm, with its standard error and an interval.",
        INPUTS_HELP,
        "For a storm's total, add the rainfall up over <b>the whole period</b>. Otherwise the "
        "polygons show the average, and each step when the Temporal Controller is on.",
        "Elevation bands and the files of flood models are under the advanced parameters.",
    ),
    (
        *READINGS,
        CATCHMENTS,
        DEM,
        *PERIOD,
        TOTAL,
        *advanced(METHOD, EVENTS),
        *ESTIMATOR,
        _ABOVE,
        LEVEL,
        Option(
            "BANDS",
            Kind.NUMBER,
            "Height of elevation bands, in metres",
            "Gives a mean for each band, such as every 250 m. It needs the DEM.",
            advanced=True,
        ),
        shared.FORMAT,
        NAME_FIELD,
        THREADS,
        *HOW_TO_READ,
        output(Kind.NEW_LAYER, "Catchment rainfall (mm)", "A GeoPackage, or a CSV of every step."),
    ),
    (
        Result("OUTPUT", "Catchment rainfall (mm)", "means"),
        Result("STEPS", "Catchment rainfall in time (mm)", "steps", layer="steps", shown=False),
        Result("SERIES", "Table of catchment rainfall (mm)", layer="series", series="catchment"),
    ),
    tags="areal, mean areal precipitation, MAP, basin, watershed, zonal, Thiessen, IDW, "
    "block kriging, hyetograph, total, elevation bands, SWMM, SWAT, HEC-HMS, DSS, exceedance",
)

ENSEMBLE = Tool(
    "ensemble",
    "Simulate equally likely rainfall",
    RAINFALL,
    (
        "A map is smoother than rain. This gives many records that agree with the gauges and are "
        "as rough as real rain, to run a flood model on.",
        INPUTS_HELP,
        "With <b>catchments</b> it gives a table of their means. Without them, or with a cell "
        "size, it gives maps.",
    ),
    (
        *READINGS,
        CATCHMENTS.but(required=False),
        DEM,
        *PERIOD,
        Option("MEMBERS", Kind.INTEGER, "Records to simulate", "The members.", default=50, least=1),
        *advanced(
            TOTAL, EVENTS, shared.FORMAT, RESOLUTION, _BOUNDS, _LIKE, _AT, *shared.MASKS, METHOD
        ),
        Option(
            "SEED",
            Kind.INTEGER,
            "Seed of the random numbers",
            "The same seed gives the same records.",
            default=0,
            advanced=True,
        ),
        *(option for option in ESTIMATOR if option is not shared.POWER),
        shared.LOAD,
        NAME_FIELD,
        THREADS,
        *HOW_TO_READ,
        output(
            Kind.NEW_FILE,
            "Simulated rainfall",
            "NetCDF, a CSV, or a flood model's file.",
            "nc csv dat cli dss",
        ),
    ),
    (Result("OUTPUT", "Simulated rainfall (mm)", "members"),),
    tags="ensemble, simulation, conditional, stochastic, uncertainty, realisation, flood",
)

VALIDATE = Tool(
    "validate",
    "Test the accuracy by cross-validation",
    RAINFALL,
    (
        "Hides each gauge in turn, estimates its readings from the others, and scores the "
        "method beside inverse distance weighting. It shows how far a map can be trusted.",
        INPUTS_HELP,
    ),
    (
        *READINGS,
        DEM,
        *PERIOD,
        METHOD,
        *advanced(TOTAL, EVENTS),
        Option(
            "FOLDS",
            Kind.INTEGER,
            "Hide the gauges in this many groups",
            "The model is then fitted anew for each. If not set, one gauge is hidden at a time.",
            least=2,
            advanced=True,
        ),
        Option(
            "AS_MAP",
            Kind.FLAG,
            "Score the model that makes the maps",
            "Maps use elevation only with a DEM. When this is off, the gauges' own elevations are "
            "used, as for estimates at points that have one.",
            default=True,
            advanced=True,
        ),
        *ESTIMATOR,
        LEVEL,
        THREADS,
        *HOW_TO_READ,
        output(Kind.NEW_TABLE, "Scores", "A CSV of scores: overall, by amount and by gauge."),
        Option("PREDICTIONS", Kind.NEW_TABLE, "Predictions", "A CSV of every estimated reading."),
    ),
    (Result("OUTPUT", "Scores (mm)"), Result("PREDICTIONS", "Predictions (mm)", series="gauge")),
    tags="leave one out, RMSE, error, skill, compare, interpolation, IDW, kriging",
)
