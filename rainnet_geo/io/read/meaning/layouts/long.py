"""A reading per row: long tables, files about one gauge, and single events."""

import numpy as np

from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.cells.header import is_figure
from rainnet_geo.io.read.cells.table import Column
from rainnet_geo.io.read.meaning.layouts.events import AS_TIPS, event_per_row
from rainnet_geo.io.read.meaning.layouts.schema import Cells, Schema, gauges_of_rows, has_dry_steps
from rainnet_geo.io.read.meaning.notes import described_as_rain
from rainnet_geo.io.read.messages import NoReadingsError, flag
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.names import (
    duration,
    is_only_rain,
    is_place_name,
    is_summary,
    is_weather,
    rain_rank,
    role,
    speaks_of_rain,
    words,
)

_BY_LEGEND = 3.5  # on the scale of `rain_rank`: surer than a short code, less so than a plain name
_NO_RAIN = {
    "elevation": "elevations",
    "gauge": "ids",
    "counter": "the rows' numbers",
    **dict.fromkeys(("lon", "lat", "x", "y"), "coordinates"),
    **dict.fromkeys(("time", "year", "month", "day"), "dates"),
}


def reading_per_row(schema: Schema) -> Cells | None:
    if cells := event_per_row(schema):
        return cells
    if schema.times is None or not (schema.names_gauges or _is_about_one_gauge(schema)):
        return None
    column = _value_column(schema)
    covered, step = duration(column.name), _step(schema)
    if covered and step and covered > 1.5 * step and column.where(is_figure).mean() > 0.9:
        warn(
            f"{schema.table.origin}: {column.name!r} is named for a longer time than lies between "
            "its rows, so their rain may overlap. It was read as the rain of each step. If that is "
            f"wrong, name another column ({flag('value_column')}) or a rate ({flag('units')})."
        )
    return Cells(schema.table, [column], schema.times.by_row(), gauges_of_rows(schema))


def event(schema: Schema) -> Cells | None:
    table = schema.table
    if schema.times is not None or not schema.names_gauges:
        return None
    if table.having("month", "day", "hour") and schema.options.layout is None:
        return None
    return Cells(table, [_value_column(schema)], None, gauges_of_rows(schema))


def _is_about_one_gauge(schema: Schema) -> bool:
    """Whether the columns are variables, as opposed to gauges."""
    table, options = schema.table, schema.options
    if options.layout is not None or options.value_column is not None:
        return True
    if any(column.name in schema.lookup and not rain_rank(column.name) for column in schema.free):
        return False
    columns = _numeric(schema) or schema.free
    best = _likeliest(schema, columns)
    if schema.variable:
        if best or len(columns) == 1 or not table.headed:
            return True
        if all(map(has_dry_steps, columns)):
            return False
        raise _one_or_many(schema, columns[0], columns)
    if len(columns) == 1:
        name = columns[0].name
        unlisted = name not in schema.lookup
        titled = not table.headed or not name or schema.lookup.within(table.title) is not None
        variable = is_only_rain(name) or 1 < _rank(schema, columns[0]) <= _BY_LEGEND
        return unlisted and (variable or (titled and not is_weather(name)))
    if len(best) != 1 or best[0].name in schema.lookup:
        return False
    others = [column.name for column in columns if column is not best[0]]
    if is_place_name(best[0].name) and all(map(has_dry_steps, columns)):
        if any(map(is_weather, others)):
            raise _one_or_many(schema, best[0], columns)
        return False
    if all(duration(column.name) for column in columns):
        return True
    _warn_if_gauges(schema, best[0], [column for column in columns if column is not best[0]])
    if sum(map(is_weather, others)) > 0.3 * len(others) or _rank(schema, best[0]) == _BY_LEGEND:
        return True
    if not is_only_rain(best[0].name):
        return False
    if any(is_weather(name) or known.WEATHER & set(words(name)) for name in others):
        return True
    if all(rain_rank(name) or speaks_of_rain(name) for name in others):
        return True
    raise _one_or_many(schema, best[0], columns)


def _warn_if_gauges(schema: Schema, rain: Column, others: list[Column]) -> None:
    """Rain, Sunshine and Cobden are all towns. Beside a temperature they would be variables."""
    weather = {word for column in others for word in words(column.name)} & known.WEATHER
    unknown = [c for c in others if not (is_weather(c.name) or speaks_of_rain(c.name))]
    if (
        weather
        and weather <= known.SKY
        and is_only_rain(rain.name)
        and any(map(has_dry_steps, unknown))
    ):
        warn(
            f"{schema.table.origin}: only {rain.name!r} was read. If "
            f"{listing(column.name for column in others)} are gauges too, list them in the gauge "
            f"table ({flag('gauges')})."
        )


def _one_or_many(schema: Schema, likeliest: Column, columns: list[Column]) -> InputError:
    others = [column.name for column in columns if column is not likeliest]
    return InputError(
        f"{schema.table.origin}: {likeliest.name!r} could be one gauge's rainfall beside other "
        f"variables, or a gauge beside {listing(others)}. Name the column of rainfall "
        f"({flag('value_column')}), or give the layout wide ({flag('layout')})."
    )


def _value_column(schema: Schema) -> Column:
    table, given = schema.table, schema.options.value_column
    if given is not None:
        column = table.named(given, "value_column")
        _warn_if_no_rain(table.origin, column.name)
        return column
    best = _likeliest(schema, schema.free)
    best = [column for column in best if column.filled] or best
    if len(best) == 1:
        return best[0]
    others = best or [column for column in _numeric(schema) if not is_weather(column.name)]
    if len(others) == 1 or (others and schema.variable and not table.headed):
        return others[0]
    kind = InputError if best else NoReadingsError
    raise kind(
        f"{table.origin}: the names do not tell which column is rainfall among "
        f"{listing([column.name for column in others] or table.names, 20)}. "
        f"Name it ({flag('value_column')}). {AS_TIPS * bool(schema.times and not others)}".strip()
    )


def _warn_if_no_rain(origin: str, name: str) -> None:
    """Only a warning, since a column called height or z may well hold rain."""
    held = "another variable" if is_weather(name) else _NO_RAIN.get(role(name) or "")
    if held:
        warn(
            f"{origin}: {name!r} was read as rainfall, but its name suggests {held}. If it is "
            f"not rainfall, name another column ({flag('value_column')})."
        )


def _numeric(schema: Schema) -> list[Column]:
    return [
        column
        for column in schema.free
        if any(map(is_figure, column.texts))
        or (rain_rank(column.name) and not is_summary(column.name))
    ]


def _likeliest(schema: Schema, columns: list[Column]) -> list[Column]:
    by_name = {name: _rank(schema, c) for name, c in {c.name: c for c in columns}.items()}
    ranks = [by_name[column.name] for column in columns]
    highest = max(ranks, default=0)
    best = [c for c, rank in zip(columns, ranks, strict=True) if rank and rank == highest]
    if not all(duration(column.name) for column in best):
        return best
    # Of the last hour's rain, the last 3 hours' and so on, only one is the rain of a step.
    timed = [c for c, rank in zip(columns, ranks, strict=True) if rank and duration(c.name)]
    return [column for column in timed if duration(column.name) == _step(schema)] or timed


def _step(schema: Schema) -> float | None:
    if schema.times is None or len(schema.times.seconds) < 2:
        return None
    return float(np.median(np.diff(np.sort(schema.times.seconds))))


def _rank(schema: Schema, column: Column) -> float:
    rank = rain_rank(column.name)
    cryptic = rank < 4 and len(column.name) < 12 and schema.table.notes
    return _BY_LEGEND if cryptic and described_as_rain(schema.table, column.name) else rank
