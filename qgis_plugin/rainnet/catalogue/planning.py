"""The tools that count gauges and years."""

from . import shared
from .kinds import NETWORK, Kind, Option, Result, Tool, advanced
from .shared import HOW_TO_READ, output


def _number(name: str, title: str, meaning: str, default: object = None) -> Option:
    return Option(name, Kind.NUMBER, title, meaning, default=default)


_INPUTS = (shared.GAUGES, shared.RAIN, shared.CATCHMENTS.but(required=False))
_RARE = advanced(
    _number("AREA", "Area of a square in m², in place of catchments", "It takes no gauges."),
    shared.MODEL,
    shared.VARIOGRAM,
    shared.NAME_FIELD,
    *shared.PERIOD,
    *HOW_TO_READ,
)

LONGTERM = Tool(
    "longterm",
    "Long-term mean, and gauges against years",
    NETWORK,
    (
        "Gives each catchment's long-term mean rainfall with its error, and how many gauges must "
        "run for how many years to reach the error that you want.",
        "Give the <b>rain gauges</b>, several years of <b>readings</b>, and the "
        "<b>catchments</b>. To plan a network that has no readings yet, give the variogram of a "
        "year's total under the advanced parameters.",
    ),
    (
        *_INPUTS,
        shared.DEM,
        Option(
            "PERIOD",
            Kind.TEXT,
            "Mean of the totals of",
            "Choose one, or type a season such as nov-mar. If not set, the year, or the season "
            "that the record covers.",
            choices={"year": "Each year", "water_year": "Each water year"},
        ),
        _number("TARGET_ERROR", "Standard error to reach, in mm", "If not set, 5% of the mean."),
        *advanced(
            Option(
                "YEARS", Kind.INTEGER, "Most years to plan for", "Of a new network.", 50, least=1
            ),
            Option(
                "SPREAD",
                Kind.CHOICE,
                "Layout of planned gauges",
                "Gauges that are spread evenly tell more.",
                default="stratified",
                choices={"stratified": "Spread evenly", "random": "At random"},
            ),
            _number("INSTALL_COST", "Cost of installing a gauge", "In any currency.", 0.0),
            _number("YEARLY_COST", "Cost of a gauge for a year", "In the same currency.", 0.0),
            Option("KEEP", Kind.INTEGER, "Best gauges to use", "In each catchment.", least=1),
            _number(
                "COMPLETENESS",
                "Share of a period that needs readings",
                "A total with fewer readings does not count.",
                0.9,
            ),
            _number("RHO", "Correlation of a year with the next", "Fitted, if not set.").but(
                least=-1
            ),
            _number("ERROR_VARIANCE", "Measurement error variance in mm²", "Of one total."),
            Option(
                "ERROR_FIELD",
                Kind.FIELD,
                "Or the gauges' field of error variance",
                "For gauges that differ in quality.",
                parent="GAUGES",
            ),
            _number("PRIOR_MEAN", "Mean known beforehand, in mm", "As from an atlas."),
            _number("PRIOR_STD", "Its standard error in mm", "How well that mean is known."),
            Option(
                "UNIFORM",
                Kind.FLAG,
                "The mean is the same all over a catchment",
                "Otherwise each gauge has a long-term mean of its own.",
                default=False,
            ),
            Option(
                "TABLE",
                Kind.CHOICE,
                "Table to write to a CSV",
                "A GeoPackage gets them all.",
                default="catchments",
                choices=("catchments", "gauges", "running", "totals", "curves"),
            ),
            shared.LEVEL,
        ),
        *_RARE,
        output(Kind.NEW_LAYER, "Long-term mean (mm)", "A GeoPackage of several tables, or a CSV."),
    ),
    (
        Result("OUTPUT", "Mean total of a year or season (mm)", "means", total="plain"),
        Result("RUNNING", "Mean and error, year by year", layer="running"),
        Result("CURVES", "Gauges against years", layer="curves"),
    ),
    needs_readings=False,
    tags="annual, normal, climatology, record length, network design, Kalman",
)

DENSITY = Tool(
    "density",
    "How many gauges a catchment needs",
    NETWORK,
    (
        "Counts the gauges that each catchment needs for forecasting floods, and for its "
        "long-term rainfall (Eagleson 1967).",
        "Only the <b>catchments</b> are needed. With <b>rain gauges</b>, storms are dropped on "
        "the network at random, to count those that it misses. With <b>readings</b>, the size of "
        "storms is fitted to them where they allow it.",
    ),
    (
        _INPUTS[2],
        *_INPUTS[:2],
        Option(
            "STORM",
            Kind.CHOICE,
            "Storms that make the floods",
            "Thunderstorms of three depths, or a wide cyclonic storm.",
            default="cyclonic",
            choices={
                "convective_light": "Light thunderstorms",
                "convective": "Thunderstorms",
                "convective_heavy": "Heavy thunderstorms",
                "cyclonic": "Wide cyclonic storms",
            },
        ),
        _number("PEAK_ERROR", "Error allowed in peak flow, as a share", "0.1 is 10%.", 0.1),
        *advanced(
            _number("RADIUS", "Storm radius in metres", "Where the correlation falls to 0.5."),
            Option(
                "LENGTH",
                Kind.TEXT,
                "Length of the main stream in metres",
                "One number, or a field of the catchments.",
                parent="CATCHMENTS",
            ),
            Option(
                "SHAPE",
                Kind.TEXT,
                "A catchment's half-width over its length",
                "One number, or a field of the catchments.",
                parent="CATCHMENTS",
            ),
            _number(
                "VARIANCE_RATIO",
                "Variance allowed in the long-term mean",
                "As a share of the variance from point to point.",
                0.5,
            ),
            _number(
                "LONG_TERM_RADIUS",
                "Radius of long-term rainfall in metres",
                "Where its correlation falls to 0.5.",
            ),
        ),
        *_RARE,
        output(Kind.NEW_LAYER, "Gauges needed for floods", "A GeoPackage or a CSV."),
    ),
    (Result("OUTPUT", "Gauges needed for floods", "needed"),),
    tags="density, network design, flood forecasting, Eagleson",
    needs_readings=False,
)
