"""A row per event of a logger: the times of tips, perhaps with their count."""

import re
from dataclasses import replace

import numpy as np

from rainnet_geo.errors import InputError
from rainnet_geo.io.read.cells.header import is_figure
from rainnet_geo.io.read.cells.table import Column
from rainnet_geo.io.read.meaning.layouts.schema import Cells, Schema, gauges_of_rows
from rainnet_geo.io.read.messages import flag
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.names import name_words, words
from rainnet_geo.io.read.words.units import unit_in_name

_COUNTS = re.compile(r"events?|tips?|counts?|pulses?")
_WHOLE = re.compile(r"\d+([.,]0*)?|[\d.]+[eE]\+?\d+")
_ABOUT_COUNTS = {"units", "no", "number", "total", "rain", "bucket", "of"}
AS_TIPS = (
    f"If each row is a bucket's tip, say so (readings='tips', --readings tips), with its size in "
    f"mm ({flag('tip')}) and a step ({flag('step')})."
)


def event_per_row(schema: Schema) -> Cells | None:
    table, options = schema.table, schema.options
    if schema.times is None or options.value_column is not None:
        return None
    numeric = [
        column
        for column in schema.free
        if words(column.name) or not table.headed  # "#" numbers the rows
        if any(text[:1].isdigit() or is_figure(text) for text in column.texts)
        if not known.WEATHER & set(words(column.name))
    ]
    if len(numeric) == 1 and _counts_events(numeric[0]) and numeric[0].name not in schema.lookup:
        column, lacking = numeric[0], f"{numeric[0].name!r} counts events, and is not in mm"
    elif not numeric and options.readings == "tips":
        lacking = "there are only the times of tips"
        column = Column("each row", np.zeros(len(table), dtype=np.int32), np.array(["1"], object))
        table = replace(table, columns=[*table.columns, column], positions=None)
    else:
        return None
    if options.tip is None and options.units is None:
        raise InputError(f"{table.origin}: {lacking}. {AS_TIPS}")
    return Cells(table, [column], schema.times.by_row(), gauges_of_rows(schema))


def _counts_events(column: Column) -> bool:
    rest = set(name_words(column.name)) - _ABOUT_COUNTS
    if not rest or not all(map(_COUNTS.fullmatch, rest)) or unit_in_name(column.name):
        return False
    return column.share(_WHOLE.fullmatch) > 0.9
