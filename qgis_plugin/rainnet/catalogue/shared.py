"""The parameters that mean the same in every tool."""

from .kinds import Kind, Option, advanced


def _text(name: str, title: str, meaning: str) -> Option:
    return Option(name, Kind.TEXT, title, meaning)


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
    "Rainfall field of the gauges, for one event",
    "In place of readings: the field that holds one event's rainfall. NULL is a missing reading.",
    parent="GAUGES",
    plugin_only=True,
)
START = _text("START", "From", "The first year, month, day or time to read, such as 1990-06.")
END = _text("END", "Until", "The last year, month, day or time to read. All of it is included.")
PERIOD = (
    START.but(title="From, such as 1990 or 1990-06-15"),
    END.but(title="Until, inclusive"),
)

HOW_TO_READ = advanced(
    Option(
        "RAIN_FOLDER",
        Kind.FOLDER,
        "A folder of files of readings",
        "Every file in it is read, as when an agency gives a file for each gauge.",
        plugin_only=True,
    ),
    Option(
        "SKIP_UNPLACED",
        Kind.FLAG,
        "Leave out readings of gauges that are not in the layer",
        "So a selection of gauges works with a whole table of readings. The log names those left "
        "out. When this is off, they are an error.",
        default=True,
    ),
    _text("UNITS", "Unit of the readings", "mm, cm, in, 0.1mm or 0.01in."),
    _text("MISSING", "Codes for no reading", "Such as 999,888, or 'none' if those are rain."),
    _text("ZERO", "Codes for no rain", "Such as -1."),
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
        "ID_COLUMN",
        Kind.FIELD,
        "Gauges' field of ids",
        "The ids by which the readings name the gauges.",
        parent="GAUGES",
    ),
    Option(
        "ELEVATION_COLUMN", Kind.FIELD, "Gauges' field of elevation", "In metres.", parent="GAUGES"
    ),
    _text(
        "LAYOUT",
        "Layout of the readings",
        "wide, long, event, gauge-per-row, year-per-row, month-per-row or day-per-row.",
    ),
    _text("TIME_COLUMN", "Readings' column of times", "Give it if the wrong one is taken."),
    _text("GAUGE_COLUMN", "Readings' column of gauge ids", "In a table with a row per reading."),
    _text("VALUE_COLUMN", "Readings' column of rainfall", "Or the variable of a NetCDF file."),
    _text("X_COLUMN", "Column of x or longitude", "In a table that has no geometry."),
    _text("Y_COLUMN", "Column of y or latitude", "In a table that has no geometry."),
    _text("DATE_FORMAT", "Date format", "Such as %d/%m/%Y, or day-first or month-first."),
    _text("TIMEZONE", "Time zone of the readings", "Such as Europe/Rome. Results are then in UTC."),
    _text(
        "STEP",
        "Bring every gauge to this step",
        "Such as 5min, 1h, 1D or 1MS. A step that a gauge covers only in part is missing.",
    ),
    Option(
        "READINGS",
        Kind.CHOICE,
        "What a row holds",
        "amounts are rain per step. With tips, a row is a bucket's tip and no row is dry. wet-only "
        "is a regular series without its dry rows. A counter is a running total with resets.",
        choices=("amounts", "tips", "wet-only", "counter"),
    ),
    Option("TIP", Kind.NUMBER, "Size of a tip in mm", "Where the log has only times or counts."),
    Option(
        "LABEL",
        Kind.CHOICE,
        "End of its interval that a time names",
        "If not set, what the file says; else the end of a step under a day, and the start of a "
        "longer one.",
        choices=("start", "end"),
    ),
    _text("DAY_START", "Days begin at", "A clock time such as 09:00, in the readings' time zone."),
    _text("SHEET", "Sheet of a workbook", "Or the layer of a GeoPackage that is given as a file."),
    _text("GAUGE_SHEET", "Sheet of the gauges' workbook", "For gauges that are given as a file."),
    _text("ENCODING", "Encoding of a text file", "Such as cp1250."),
    _text("SEPARATOR", "Separator of a text file", "One character, 'tab' or 'space'."),
    _text("DECIMAL", "Decimal mark", "A point or a comma."),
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
    "auto is the most accurate estimator that can be fitted to the readings. kriging is ordinary "
    "kriging. soe and doe are Seo's estimators for patchy rain, and the bastin methods follow "
    "Bastin et al. idw and thiessen are baselines, and give no error.",
    default="auto",
    choices=("auto", "kriging", "soe", "doe", "idw", "thiessen", "bastin", "bastin_monthly"),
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
    "Nearest gauges to use",
    "Each estimate then uses only this many gauges.",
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
    "Share that an interval should hold",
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

INPUTS_HELP = (
    "Give the <b>rain gauges</b> with their <b>readings</b>, or with the <b>field</b> that holds "
    "one event. Selections, filters, joins and unsaved edits count."
)


def output(kind: Kind, title: str, meaning: str, suffix: str = "") -> Option:
    return Option("OUTPUT", kind, title, meaning, suffix=suffix, required=True)
