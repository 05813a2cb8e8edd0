"""The parameters that mean the same in every tool."""

from typing import Any

from .kinds import Kind, Option, advanced


def _text(name: str, title: str, meaning: str, **more: Any) -> Option:
    return Option(name, Kind.TEXT, title, meaning, **more)


def _column(name: str, title: str, meaning: str) -> Option:
    return _text(name, title, meaning, parent="RAIN")


_UNITS = {
    "mm": "Millimetres",
    "0.1mm": "Tenths of a millimetre",
    "cm": "Centimetres",
    "m": "Metres",
    "in": "Inches",
    "0.01in": "Hundredths of an inch",
    "mm/h": "Millimetres per hour",
    "in/h": "Inches per hour",
}
_ENDS = {"start": "The start of its step", "end": "The end of its step"}


GAUGES = Option(
    "GAUGES",
    Kind.POINTS,
    "Rain gauges",
    "A point layer with an id for each gauge. Readings that carry their own coordinates need none.",
)
RAIN = Option(
    "RAIN",
    Kind.READINGS,
    "Readings: a table or file",
    "A table layer, or a file as an agency publishes it: text, a workbook, NetCDF, GHCN's .dly "
    "or SWAT's .pcp. It may have a column for each gauge, or a row for each reading. NULL is a "
    "missing reading.",
)
FIELD = Option(
    "FIELD",
    Kind.FIELD,
    "Or the gauges' field that holds one event's rainfall",
    "In place of readings: the field that holds one event's rainfall. NULL is a missing reading.",
    parent="GAUGES",
    plugin_only=True,
)
READINGS = (GAUGES, RAIN, FIELD)
START = _text("START", "From", "The first year, month, day or time to read, such as 1990-06.")
END = _text("END", "Until", "The last year, month, day or time to read. All of it is included.")
PERIOD = (
    START.but(title="From, such as 1990 or 1990-06-15"),
    END.but(title="Until, inclusive"),
)

HOW_TO_READ = advanced(
    _text(
        "UNITS",
        "Unit of the readings",
        "If not set, what the file says, or else millimetres.",
        choices=_UNITS,
    ),
    _text(
        "STEP",
        "Bring every gauge to this time step",
        "Choose one, or type another such as 3h. A step that a gauge covers only in part is "
        "missing.",
        choices={
            "5min": "5 minutes",
            "15min": "15 minutes",
            "1h": "An hour",
            "1D": "A day",
            "1MS": "A month",
        },
    ),
    _text(
        "DAY_START",
        "Rain days begin at",
        "A clock time, in the readings' time zone.",
        choices=("00:00", "06:00", "07:00", "08:00", "09:00"),
    ),
    _text(
        "TIMEZONE",
        "Time zone of the readings",
        "Such as Europe/Rome. Results are then in UTC.",
        choices=("UTC",),
    ),
    Option(
        "LABEL",
        Kind.CHOICE,
        "A reading's time is",
        "If not set, what the file says; else the end of a step under a day, and the start of a "
        "longer one.",
        choices=_ENDS,
    ),
    Option(
        "READINGS",
        Kind.CHOICE,
        "A row of the readings is",
        "If not set, the rain of one step.",
        choices={
            "amounts": "The rain of one step",
            "tips": "A tip of the bucket",
            "wet-only": "The rain of one step, with dry steps left out",
            "counter": "A running total, which may be reset",
        },
    ),
    Option("TIP", Kind.NUMBER, "Size of a tip in mm", "Where the log has only times or counts."),
    _text("MISSING", "Codes for no reading", "Such as 999,888, or 'none' if those are rain."),
    _text("ZERO", "Codes for no rain", "Such as -1."),
    Option(
        "RAIN_FOLDER",
        Kind.FOLDER,
        "A folder of files of readings",
        "Every file in it is read, as when an agency gives a file for each gauge.",
        plugin_only=True,
    ),
    _text(
        "SHEET",
        "Readings' sheet",
        "Of a workbook, or the layer of a GeoPackage, that is given as a file. * reads them all.",
        sheets_of="RAIN",
    ),
    _text(
        "LAYOUT",
        "Layout of the readings",
        "Give it if the wrong one is taken.",
        choices={
            "wide": "A column for each gauge",
            "long": "A row for each reading",
            "event": "One event, with a row for each gauge",
            "gauge-per-row": "A row for each gauge, and a column for each time",
            "year-per-row": "A row for each year",
            "month-per-row": "A row for each month",
            "day-per-row": "A row for each day",
        },
    ),
    _column("TIME_COLUMN", "Readings' column of times", "Or several, as in date,hour."),
    _column("GAUGE_COLUMN", "Readings' column of gauge ids", "In a table with a row per reading."),
    _column("VALUE_COLUMN", "Readings' column of rainfall", "Or the variable of a NetCDF file."),
    _text(
        "DATE_FORMAT",
        "Dates are written",
        "Choose one, or type a pattern such as %d/%m/%Y.",
        choices={"day-first": "Day first, 31/12/2020", "month-first": "Month first, 12/31/2020"},
    ),
    _text(
        "SEPARATOR",
        "Columns of a text file are parted by",
        "Choose one, or type the character.",
        choices={"comma": "Commas", "semicolon": "Semicolons", "tab": "Tabs", "space": "Spaces"},
    ),
    _text(
        "DECIMAL",
        "Decimal mark",
        "Give it if the wrong one is taken.",
        choices={".": "Point, 1.5", ",": "Comma, 1,5"},
    ),
    _text(
        "ENCODING",
        "Encoding of a text file",
        "Give it if names come out garbled.",
        choices=("utf-8", "utf-16", "cp1250", "cp1251", "cp1252", "shift_jis", "gb18030"),
    ),
    _text(
        "GAUGE_SHEET",
        "Gauges' sheet",
        "For gauges that are given as a workbook.",
        sheets_of="GAUGES",
    ),
    Option(
        "ID_COLUMN",
        Kind.FIELD,
        "Gauges' field of ids",
        "The ids by which the readings name the gauges.",
        parent="GAUGES",
    ),
    Option(
        "ELEVATION_COLUMN", Kind.FIELD, "Gauges' field of elevation", "In metres.", parent="GAUGES"
    ),
    _text("X_COLUMN", "Column of x or longitude", "In a table without points.", parent="GAUGES"),
    _text("Y_COLUMN", "Column of y or latitude", "In a table without points.", parent="GAUGES"),
    Option(
        "CRS", Kind.CRS, "CRS of inputs that have none", "A layer's own CRS always comes first."
    ),
    Option(
        "LOCAL",
        Kind.FLAG,
        "Inputs without a CRS are in local metres",
        "For a site grid that has no known place on the Earth.",
        default=False,
        plugin_only=True,
    ),
    Option(
        "SKIP_UNPLACED",
        Kind.FLAG,
        "Leave out readings of gauges that are not in the layer",
        "So a selection of gauges works with a whole table of readings. A warning names those left "
        "out. When this is off, they are an error.",
        default=True,
    ),
)

CATCHMENTS = Option(
    "CATCHMENTS",
    Kind.POLYGONS,
    "Catchments",
    "Any polygon layer, in any CRS. Each feature is one catchment.",
    required=True,
)
NAME_FIELD = Option(
    "NAME_FIELD",
    Kind.FIELD,
    "Catchments' field of names",
    "Without it, a field that looks like a name is taken.",
    parent="CATCHMENTS",
    advanced=True,
)
DEM = Option(
    "DEM",
    Kind.RASTER,
    "Elevation (DEM)",
    "In metres. It helps where rainfall changes with height, and should cover the gauges.",
)
METHOD = Option(
    "METHOD",
    Kind.CHOICE,
    "Method",
    "The first is the most accurate that can be fitted to the readings. Inverse distance and "
    "Thiessen are for comparison, and give no error.",
    default="auto",
    choices={
        "auto": "The most accurate (auto)",
        "kriging": "Ordinary kriging",
        "soe": "Seo's single estimator, for patchy rain (soe)",
        "doe": "Seo's double estimator, for patchy rain (doe)",
        "idw": "Inverse distance weighting (idw)",
        "thiessen": "Thiessen: the nearest gauge",
        "bastin": "Bastin's kriging, scaled to each step",
        "bastin_monthly": "Bastin's kriging, scaled by month",
    },
)
MODEL = Option(
    "MODEL",
    Kind.FILE,
    "Saved rainfall model",
    "A file from 'Fit a rainfall model'. Without it, a model is fitted to the readings.",
    suffix="json",
    advanced=True,
)
VARIOGRAM = _text(
    "VARIOGRAM",
    "Your own variogram",
    "In mm² and metres, such as exponential:sill=900,range=60000,nugget=100.",
).but(advanced=True)
NEIGHBORS = Option(
    "NEIGHBORS",
    Kind.INTEGER,
    "Use only this many nearest gauges",
    "For each estimate. If not set, the method chooses.",
    least=1,
    advanced=True,
)
THREADS = Option(
    "THREADS", Kind.INTEGER, "Processor cores", "All, if not set.", least=1, advanced=True
)
RESOLUTION = Option(
    "RESOLUTION", Kind.NUMBER, "Cell size in metres", "If not set, it is chosen to suit the area."
)
LEVEL = Option(
    "LEVEL",
    Kind.NUMBER,
    "Confidence level of the intervals",
    "0.9 gives 90% intervals.",
    default=0.9,
    advanced=True,
)
ACTIVE_SINCE = Option(
    "ACTIVE_SINCE",
    Kind.TEXT,
    "Count gauges with a reading since",
    "A year, month or day, or 'all'. If not set, the record's last 12 months.",
    advanced=True,
)

BACKGROUND = advanced(
    Option(
        "BACKGROUND",
        Kind.FILE,
        "Radar, satellite or climatology grid",
        "It is merged with the gauges, as far as hidden gauges show that it helps.",
    ),
    _text(
        "BACKGROUND_VARIABLE",
        "Grid's variable of rainfall",
        "If it has several.",
        sheets_of="BACKGROUND",
    ),
    _text("BACKGROUND_UNITS", "Grid's unit", "If it does not say.", choices=_UNITS),
    Option("BACKGROUND_CRS", Kind.CRS, "Grid's CRS", "If it carries none."),
    Option(
        "BACKGROUND_LABEL", Kind.CHOICE, "A grid's time is", "If it does not say.", choices=_ENDS
    ),
    _text(
        "BACKGROUND_TIMES",
        "Grid's first time and step",
        "As in 2020-06-01T01:00,1h, if it does not say.",
        choices={"months": "A climatology of twelve months", "none": "One long-term mean"},
    ),
)
POWER = Option(
    "POWER", Kind.NUMBER, "Power of inverse distance weighting", "2, if not set.", advanced=True
)
PERIOD_ONLY = Option(
    "PERIOD_ONLY",
    Kind.FLAG,
    "Fit to the chosen period alone",
    "When this is off, the model learns from the whole record, and only the period is estimated.",
    default=False,
    advanced=True,
)
ESTIMATOR = (*BACKGROUND, PERIOD_ONLY, MODEL, VARIOGRAM, NEIGHBORS, POWER)
TOTAL = _text(
    "TOTAL",
    "Add the rainfall up over",
    "Choose one, or type a season such as nov-mar. If not set, each step stands alone.",
    choices={
        "all": "The whole period",
        "day": "Each day",
        "month": "Each month",
        "year": "Each year",
        "water_year": "Each water year",
    },
    positions=("day", "month", "year", "all", "water_year"),
)
EVENTS = Option(
    "EVENTS",
    Kind.TABLE,
    "Or add it up over the storms in this table",
    "A row for each, with the fields start and end, and perhaps name.",
    advanced=True,
    plugin_only=True,
)

MASKS = advanced(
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
FORMAT = Option(
    "FORMAT",
    Kind.CHOICE,
    "Write the rain files of a flood model",
    "In place of a layer. End the output's name with .dat, pcp.cli or .dss.",
    choices={"swmm": "SWMM (.dat)", "swat": "SWAT+ (pcp.cli)", "dss": "HEC-HMS and HEC-RAS (.dss)"},
    advanced=True,
)
MODEL_FILES = {"swmm": "rain.dat", "swat": "pcp.cli", "dss": "rain.dss"}
LOAD = Option(
    "LOAD",
    Kind.FLAG,
    "Open the layers afterwards",
    "Turn this off in a model or a batch that only needs the files.",
    default=True,
    advanced=True,
    plugin_only=True,
)

INPUTS_HELP = (
    "Give the <b>rain gauges</b> with their <b>readings</b>, or with the <b>field</b> that holds "
    "one event. Selections, filters, joins and unsaved edits count."
)


def output(kind: Kind, title: str, meaning: str, suffix: str = "") -> Option:
    return Option("OUTPUT", kind, title, meaning, suffix=suffix, required=True)
