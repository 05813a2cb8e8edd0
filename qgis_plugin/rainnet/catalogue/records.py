"""The tools that check and mend the gauges' records."""

from . import shared
from .kinds import RECORDS, Kind, Option, Result, Tool, advanced
from .shared import DEM, HOW_TO_READ, INPUTS_HELP, LEVEL, PERIOD, READINGS, THREADS, output

_RECORD_HELP = "Give the <b>rain gauges</b> and their <b>readings</b>."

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
        _RECORD_HELP,
        "Then click a gauge with Rainnet's button in the toolbar, to see its filled series.",
    ),
    (
        shared.GAUGES,
        shared.RAIN,
        DEM,
        *PERIOD,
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
            advanced=True,
        ),
        shared.PERIOD_ONLY,
        shared.MODEL,
        LEVEL,
        THREADS,
        *HOW_TO_READ,
        output(Kind.NEW_TABLE, "Filled readings", "A CSV that the other tools take as readings."),
    ),
    (Result("OUTPUT", "Filled readings (mm)", series="gauge"),),
    tags="missing data, infill, impute, normal ratio, disaggregate",
)

DOUBLEMASS = Tool(
    "doublemass",
    "Find breaks in double-mass curves",
    RECORDS,
    (
        "Lists the lasting changes in what a gauge catches beside its neighbours, each with its "
        "date, factor and significance. Your readings are never changed.",
        _RECORD_HELP,
        "It needs several years of them.",
    ),
    (
        shared.GAUGES,
        shared.RAIN,
        *advanced(*PERIOD),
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
    (Result("OUTPUT", "Breaks in the gauges' catch"),),
    tags="double mass, homogeneity, consistency, change point, station move",
)
