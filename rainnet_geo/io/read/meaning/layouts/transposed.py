"""A row per gauge and a column per time, as point layers and printed tables have it."""

import re
from itertools import pairwise

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.cells.table import Column
from rainnet_geo.io.read.meaning.layouts.schema import Cells, Schema, gauges_of_rows
from rainnet_geo.io.read.meaning.times import Times, read_times
from rainnet_geo.io.read.messages import flag
from rainnet_geo.io.read.words.dates import looks_like_date
from rainnet_geo.io.read.words.names import is_only_rain

_PREFIX = re.compile(r"^[A-Za-z]+_?(?=\d{4})")  # field names may not begin with a digit
_YEAR_OR_MONTH = re.compile(r"(1[89]|20)\d\d(0\d|1[012])?")


def gauge_per_row(schema: Schema) -> Cells | None:
    table, options = schema.table, schema.options
    if schema.times is not None or options.value_column is not None:
        return None
    labels = {column: _label(column.name) for column in schema.free}
    columns = [
        column
        for column, label in labels.items()
        if looks_like_date(label)
        or _YEAR_OR_MONTH.fullmatch(label)
        or ((options.layout or options.date_format) and label[:1].isdigit())
    ]
    columns = columns or _serial_days(schema.free)
    if not columns or not schema.names_gauges:
        return None
    others = [column for column in labels if column not in columns]
    if len(columns) == 1 and any(is_only_rain(column.name) for column in others):
        return None  # an event, beside a column such as census_2020
    heads = Column.of("header", [labels[column] for column in columns])
    times = read_times(heads, options.date_format, lambda _: f"{table.origin}, header")
    if not times.known().all():
        raise InputError(
            f"{table.origin}: the column {columns[times.known().argmin()].name!r} is not named by "
            f"a time like the others. Correct it, or give the format ({flag('date_format')})."
        )
    times = Times(times.seconds, times.codes[None], times.zoned)
    return Cells(table, columns, times, gauges_of_rows(schema))


def _serial_days(columns: list[Column]) -> list[Column]:
    """Headings that were dates until a spreadsheet lost their format."""
    found = [column for column in columns if re.fullmatch(r"[0-9]{5}", column.name)]
    steps = {int(later.name) - int(earlier.name) for earlier, later in pairwise(found)}
    return found if len(found) > 2 and (steps == {1} or steps <= {28, 29, 30, 31}) else []


def _label(name: str) -> str:
    return name if looks_like_date(name) else _PREFIX.sub("", name).replace("_", "-")
