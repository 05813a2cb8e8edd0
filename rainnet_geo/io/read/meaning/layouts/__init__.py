"""How a table's cells are arranged. A layout finds its cells in a table, or gives None."""

from collections.abc import Callable

from rainnet_geo.data.timing.spacing import instants
from rainnet_geo.errors import InputError, listing
from rainnet_geo.io.read.meaning.layouts import calendars, events, long, transposed, wide
from rainnet_geo.io.read.meaning.layouts.schema import Cells, Schema
from rainnet_geo.io.read.messages import NoReadingsError, flag

# The first that fits is taken.
LAYOUTS: dict[str, Callable[[Schema], Cells | None]] = {
    "month-per-row": calendars.month_per_row,
    "year-per-row": calendars.year_per_row,
    "day-per-row": calendars.day_per_row,
    "gauge-per-row": transposed.gauge_per_row,
    "long": long.reading_per_row,
    "wide": wide.gauge_per_column,
    "event": long.event,
}


def find_cells(schema: Schema) -> tuple[str, Cells]:
    """The table's layout by name, and its cells of readings."""
    table, wanted = schema.table, schema.options.layout
    if wanted is not None and wanted not in LAYOUTS:
        raise InputError(
            f"There is no layout {wanted!r} ({flag('layout')}). Give one of {listing(LAYOUTS)}."
        )
    for name in [wanted] if wanted else LAYOUTS:
        if cells := LAYOUTS[name](schema):
            _check_months(schema, name)
            return name, cells
    if wanted:
        raise NoReadingsError(
            f"{table.origin} does not have the layout {wanted} ({flag('layout')}). "
            f"Its columns are {listing(table.names, 12)}."
        )
    lacking, option = ("rainfall", "value_column") if schema.parts else ("times", "time_column")
    raise NoReadingsError(
        f"{table.origin} has no column of {lacking} among {listing(table.names, 12)}. "
        f"Name it ({flag(option)}). {events.AS_TIPS * bool(schema.parts)}".strip()
    )


def _check_months(schema: Schema, layout: str) -> None:
    """Days without a month are those of January only if the months are the columns."""
    monthless = "day" in schema.parts and "month" not in schema.parts and layout != "year-per-row"
    if monthless and schema.times and (instants(schema.times.seconds).month == 1).all():
        raise InputError(
            f"{schema.table.origin} has years and days, but no column of months. Name the three "
            f"columns ({flag('time_column')}), or call a day of the year doy."
        )
