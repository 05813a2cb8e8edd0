"""The tools that estimate rainfall."""

from . import shared
from .kinds import RAINFALL, RECORDS, START, Kind, Option, Result, Tool, advanced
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

_MASKS = (
    Option(
        "MASK",
        Kind.FLAG,
        "Leave cells outside the catchments empty",
        "Cells that touch none are not computed.",
        default=False,
    ),
    Option(
        "MAX_DISTANCE",
        Kind.NUMBER,
        "Leave cells empty beyond this many metres",
        "From every gauge that reported in that step.",
    ),
)

_ABOVE = Option(
    "ABOVE",
    Kind.TEXT,
    "Chance of more than these many mm",
    "One amount, or several with commas, such as 20,50.",
    advanced=True,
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
        *advanced(METHOD, RESOLUTION, EVENTS, *_MASKS),
        Option(
            "LOAD",
            Kind.FLAG,
            "Open the layers afterwards",
            "Turn this off in a model or a batch that only needs the files.",
            default=True,
            advanced=True,
            plugin_only=True,
        ),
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
        *PERIOD,
        *advanced(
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
            Option(
                "BOUNDS", Kind.EXTENT, "Extent", "If not set, the catchments' or else the gauges'."
            ),
            EVENTS,
            CATCHMENTS.but(required=False, title="Catchments to cover"),
            *_MASKS,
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
            Option(
                "LIKE", Kind.RASTER, "Use the grid of this raster", "Its CRS, extent and cells."
            ),
            Option(
                "AT",
                Kind.POINTS,
                "Estimate at these points instead",
                "The result is then a table, so end its name with .csv.",
            ),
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
        "For a series, the polygons show the average step, and a table holds every step. With "
        "totals they show the total, or the average of the complete totals if there are several.",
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
        Option(
            "FORMAT",
            Kind.TEXT,
            "Write a model's rain files: swmm, swat or dss",
            "The output is then a .dat for SWMM, pcp.cli for SWAT+, or a .dss.",
            advanced=True,
        ),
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
    "block kriging, hyetograph, total",
)

ENSEMBLE = Tool(
    "ensemble",
    "Simulate equally likely rainfall",
    RAINFALL,
    (
        "Gives many records that agree with the gauges and are as rough as real rain, for flood "
        "models and extremes. Catchments without a grid or points give their means.",
        INPUTS_HELP,
    ),
    (
        *READINGS,
        CATCHMENTS.but(required=False),
        DEM,
        *PERIOD,
        Option("MEMBERS", Kind.INTEGER, "Members", "How many records.", default=50, least=1),
        *advanced(
            TOTAL,
            Option("SEED", Kind.INTEGER, "Seed", "The same gives the same members.", default=0),
            METHOD,
            RESOLUTION,
            EVENTS,
        ),
        *(option for option in MAP.options if option.name in ("BOUNDS", "LIKE", "AT")),
        *advanced(*_MASKS),
        *(option for option in ESTIMATOR if option.name != "POWER"),
        *(option for option in AREAL.options if option.name == "FORMAT"),
        NAME_FIELD,
        THREADS,
        *HOW_TO_READ,
        output(Kind.NEW_FILE, "Members", "NetCDF, or a CSV for points and catchments.", "nc"),
    ),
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

CHECK = Tool(
    "check",
    "Find faulty readings",
    RECORDS,
    (
        "Lists the readings that are probably wrong, each with its reason: impossible amounts, "
        "spikes, false zeros, stuck values, several days' rain booked on one, and series shifted "
        "by a day. Your readings are never changed.",
        INPUTS_HELP,
    ),
    (
        *READINGS,
        *PERIOD,
        *HOW_TO_READ,
        output(Kind.NEW_TABLE, "Flagged readings", "A CSV with a row for each."),
        Option(
            "CLEANED",
            Kind.NEW_TABLE,
            "Readings without the flagged ones",
            "A CSV that the other tools take as their readings.",
        ),
    ),
    (Result("OUTPUT", "Flagged readings"), Result("CLEANED", "Cleaned readings (mm)")),
    tags="quality control, QC, outlier, spike, flag, clean",
)


FILL = Tool(
    "fill",
    "Fill gaps in the readings",
    RECORDS,
    (
        "Fills each gauge's gaps from its neighbours and its own history. Readings stay as they "
        "are, and each filled value is marked and has an interval. Known totals of several steps "
        "are spread over them.",
        INPUTS_HELP,
    ),
    (
        *READINGS,
        DEM,
        Option(
            "EXTEND",
            Kind.FLAG,
            "Also fill before a gauge opened and after it closed",
            "Otherwise only the gaps between its first reading and its last are filled.",
            default=False,
        ),
        Option(
            "UNBIASED",
            Kind.FLAG,
            "Keep the filled rain unbiased",
            "Gives the wet steps all the rain that was expected in those left dry. That is better "
            "for a water balance, and worse for single steps.",
            default=False,
        ),
        *PERIOD,
        shared.PERIOD_ONLY,
        shared.MODEL,
        LEVEL,
        THREADS,
        *HOW_TO_READ,
        output(Kind.NEW_TABLE, "Filled readings", "A CSV that the other tools take as readings."),
    ),
    (Result("OUTPUT", "Filled readings"),),
    tags="missing data, infill, impute, normal ratio, disaggregate",
)

DOUBLEMASS = Tool(
    "doublemass",
    "Find breaks (double mass)",
    RECORDS,
    (
        "Lists the lasting changes in what a gauge catches beside its neighbours, each with its "
        "date, factor and significance. Your readings are never changed.",
        INPUTS_HELP,
    ),
    (
        *READINGS,
        *PERIOD,
        *HOW_TO_READ,
        output(Kind.NEW_TABLE, "Breaks", "A CSV with a row for each."),
        Option(
            "PLOT",
            Kind.NEW_FILE,
            "Double-mass curves",
            "A picture of twelve gauges' curves, the clearest breaks first.",
            suffix="png",
        ),
    ),
    (Result("OUTPUT", "Breaks"),),
    tags="homogeneity, consistency, change point, station move",
)
