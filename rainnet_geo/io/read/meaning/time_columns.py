"""Which columns tell a row's time, and what they tell together."""

import re
import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.cells.header import is_figure
from rainnet_geo.io.read.cells.table import Column, Table
from rainnet_geo.io.read.meaning.lookup import GaugeLookup
from rainnet_geo.io.read.meaning.times import (
    DAY,
    Times,
    read_clocks,
    read_times,
    seconds_of,
    seconds_of_day,
)
from rainnet_geo.io.read.messages import flag, inform
from rainnet_geo.io.read.options import Options, entries_in
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.dates import full_year, looks_like_date, read_clock
from rainnet_geo.io.read.words.names import is_summary, month_number, name_words, role, words
from rainnet_geo.io.read.words.zones import is_zone

Parts = dict[str, int]
"""The position of the column that holds each part of the time, from the coarsest part."""

PARTS = ("date", "year", "month", "day", "day_of_year", "clock", "minute", "zone")
SPLIT_YEAR = re.compile(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})", re.A)
OFFSET = re.compile(r"(UTC|GMT) ?[-+]\d\d?(:?\d\d)?", re.I)
_NUMBER = re.compile(r"-?\d{1,20}([.,]\d+)?", re.A)
# YYYYMM, or any other number of five figures or more.
_PACKED_DATE = re.compile(r"(1[789]|20)\d\d(0\d|1[012])|(?!.{6}$)\d{5,}([.,]\d+)?")
_CODE = re.compile(r"-9[9.,0]*|[89]{3,}[.,09]*")
_MISTYPED_DATE = re.compile(r"^\W*\d|^\w+\W+\d+\W*\w*$")


def time_parts(table: Table, options: Options, gauges: GaugeLookup) -> Parts:
    """Empty if the rows have no times."""
    if options.time_column is not None:
        parts = _named_parts(table, options.time_column)
    elif (date := _date_column(table, options)) is not None:
        parts = {"date": date}
    else:
        parts = _calendar_parts(table)
    if parts.keys() & {"date", "day", "day_of_year"}:
        parts = _clock_parts(table, parts, gauges) | parts
        if "clock" not in parts and options.time_column is None:
            parts.pop("minute", None)
            parts |= _minute_of_day(table, parts)
    return {part: parts[part] for part in PARTS if part in parts}


def row_times(table: Table, parts: Parts, options: Options) -> Times:
    columns = {part: table.columns[at] for part, at in parts.items()}
    finest = [part for part in parts if part != "zone"][-1]
    columns = {
        part: column.filled_down() if column.is_merged(strictly=part == finest) else column
        for part, column in columns.items()
    }
    if "date" in columns:
        times = read_times(columns["date"], options.date_format, table.at)
    else:
        times = Times.of(_midnights(columns, table))
    if "clock" in columns and not np.nansum(times.seconds % DAY) and not times.zoned:
        times = _with_clock(times, columns, table)
    elif "minute" in columns and "clock" not in columns:
        minutes = _whole_numbers(columns["minute"], "minute")
        times = Times.of(times.each() + np.where(minutes <= DAY / 60, 60 * minutes, np.nan))
    if "zone" in columns and np.nansum(times.seconds % DAY):  # a date is the same in any zone
        return _with_zone(times, columns["zone"])
    heading = " ".join(column.name for column in columns.values())
    if options.timezone is not None or not np.nansum(times.seconds % DAY):
        return times
    if offset := OFFSET.search(heading):
        return _with_zone(times, Column.of("", [offset[0]]).take(np.zeros(len(table), dtype=int)))
    if re.search(r"(UTC|GMT)[\W_]{0,3}0?[1-9]", unicodedata.normalize("NFKC", heading), re.I):
        warn(
            f"{table.origin}: the zone in {heading!r} is not understood, so the times stay as "
            f"written. Name it ({flag('timezone')})."
        )
    return times


def _named_parts(table: Table, given: str) -> Parts:
    names = [given] if isinstance(given, str) and table.find(given) else entries_in(given)
    columns = [table.named(name, "time_column") for name in names]
    years = [bool(re.fullmatch(r"\d{4}|\d\d", text)) for text in columns[0].filled[:1]]
    order = ["date", "clock", "minute"]
    if len(columns) > 1 and years == [True]:
        by_number = role(columns[1].name) == "day_of_year"
        order = ["year", *(["day_of_year"] if by_number else ["month", "day"]), "clock", "minute"]
    if role(columns[-1].name) == "minute" and len(columns) == len(order) - 1:
        order.remove("clock")
    if len(columns) > len(order):
        raise InputError(
            f"Name a date and a clock, or year, month, day and hour ({flag('time_column')})."
        )
    return {part: table.columns.index(c) for part, c in zip(order, columns, strict=False)}


def _date_column(table: Table, options: Options) -> int | None:
    """A column named for times or, failing that, one of the first that holds dates."""
    yearless = not table.having("year")
    named = [
        column
        for column in table.having("time", *(("month", "day") if yearless else ()))
        if column.share(_could_be_date) > 0.3
        or (role(column.name) == "time" and yearless and column.filled and not _is_clock(column))
    ]
    named.sort(
        key=lambda column: (
            not (options.date_format or column.share(_could_be_date) > 0.3),
            bool(known.PERIOD_ENDS & set(words(column.name))),
        )
    )
    if not named and (yearless or not table.having("month")):
        others = [c for c in table.columns[:12] if role(c.name) not in ("gauge", "name", "flag")]
        named = [column for column in others if column.share(looks_like_date) > 0.5]
        # Over a row of ids, the corner cell may say "station".
        corner = table.columns[0].share(lambda text: looks_like_date(text) and not text.isdecimal())
        named = named or table.columns[: corner > 0.9]
    return table.columns.index(named[0]) if named else None


def end_named(column: Column) -> str | None:
    """Whether the column holds times, and is named for their "start" or "end" and no more."""
    present = set(name_words(column.name))
    ends = present & known.PERIOD_ENDS
    if not ends or present - ends - known.TIME - known.ABOUT_TIME - known.HOUR - known.DAY:
        return None
    if not (_is_clock(column) or column.share(looks_like_date) > 0.5):
        return None
    return "start" if ends <= known.START else None if ends & known.START else "end"


def _could_be_date(text: str) -> bool:
    return bool(_PACKED_DATE.fullmatch(text)) or looks_like_date(text)


def _is_clock(column: Column) -> bool:
    return column.share(lambda text: ":" in text and read_clock(text)) > 0.5


def _calendar_parts(table: Table) -> Parts:
    parts: Parts = {}
    for at, column in enumerate(table.columns):
        part = role(column.name)
        letters = column.name.lower()
        if letters in ("mm", "m") and at in (parts.get("year", -9) + 1, _before_year(table)):
            fits = column.share(lambda text: text.isdecimal() and 1 <= int(text[:4]) <= 12) > 0.5
            alone = not table.having("month") and len(table.columns) > 2
            part = "month" if fits and alone else None
        elif letters in ("d", "da") and parts.get("month") == at - 1:
            part = "day" if table.columns[at - 1].name.lower() in ("m", "mo") else None
        if part in PARTS and column.filled:
            parts.setdefault(part, at)
    if "month" in parts and "day" in parts:
        parts.pop("day_of_year", None)
    return parts if "year" in parts else {}


def _before_year(table: Table) -> int:
    """In day, month, year the month stands between the two."""
    roles = [role(column.name) for column in table.columns[:12]]
    return next((i + 1 for i in range(len(roles)) if roles[i : i + 3 : 2] == ["day", "year"]), -1)


def _clock_parts(table: Table, dated: Parts, gauges: GaugeLookup) -> Parts:
    parts: Parts = {}
    for at, column in enumerate(table.columns):
        if at in dated.values() or column.name in gauges or _labels_next_cell(table, column):
            continue
        part, beside = role(column.name), {at - 1, at + 1} & set(dated.values())
        if part == "zone" or (
            known.ABOUT_ZONE & set(words(column.name)) and column.share(is_zone) == 1
        ):
            parts.setdefault("zone", at)
        elif "clock" not in parts and part in ("time", "hour"):
            # HR is also relative humidity, so bare numbers count only beside the date.
            numbers = column.share(_NUMBER.fullmatch) > 0.5 and not column.share(_could_be_date)
            sure = beside or column.name.lower() not in ("hr", "hours")
            if _is_clock(column) or (numbers and sure) or column.share(_is_spelled_clock) > 0.5:
                parts["clock"] = at
        elif "clock" not in parts and beside and _is_clock(column):
            parts["clock"] = at
        elif parts.get("clock") == at - 1 and not _is_clock(table.columns[at - 1]):
            more = any(c.filled for c in table.columns[at + 1 :])
            if part == "minute" or (name_words(column.name) == ("mm",) and more):
                whole = column.share(lambda text: text.isdecimal() and int(text) < 60) > 0.9
                parts |= {"minute": at} if whole else {}
    return parts


def _labels_next_cell(table: Table, column: Column) -> bool:
    """In a row for each day, every hour's amount may follow a cell that gives its clock."""
    if role(column.name) != "time" or len(column.texts) > 1:
        return False
    return len({other[0] for other in table.columns if other.name == column.name}) > 1


def _minute_of_day(table: Table, dated: Parts) -> Parts:
    """Minutes without an hour. They could be a duration, unless rows of one day need them."""
    keys = [table.columns[at] for at in dated.values()] + table.having("gauge", "name")
    for column in table.having("minute"):
        at = table.columns.index(column)
        repeated = pd.DataFrame(dict(enumerate(key.codes for key in keys))).duplicated().any()
        needed = repeated and (at - 1 in dated.values() or len(keys) > len(dated))
        if (needed or len(name_words(column.name)) > 1) and column.share(str.isdecimal) > 0.9:
            return {"minute": at}
    return {}


def _is_spelled_clock(text: str) -> bool:
    return not _NUMBER.fullmatch(text) and not looks_like_date(text) and bool(read_clock(text))


def _midnights(columns: dict[str, Column], table: Table) -> NDArray:
    numbers = {part: _whole_numbers(column, part) for part, column in columns.items()}
    year = numbers["year"]
    if (year < 100).any():
        short = int(year[(year < 100).argmax()])
        warn(
            f"{table.origin}: years have two digits, and {short:02} was read as "
            f"{full_year(short)}. If that is wrong, write them in full."
        )
        full = np.array([full_year(two) for two in range(100)])
        year = np.where(year < 100, full[np.nan_to_num(year).astype(int) % 100], year)
    ordinal = numbers.get("day_of_year")
    if "month" not in numbers and (numbers.get("day", np.zeros(1)) > 31).any():
        ordinal = numbers["day"]
    if ordinal is None:
        return seconds_of(year, numbers.get("month", 1), numbers.get("day", 1))
    return seconds_of_day(year, ordinal)


def _whole_numbers(column: Column, part: str) -> NDArray:
    def number(text: str) -> float:
        if whole := re.fullmatch(r"(\d{1,4})(?:[.,]0*)?", text, re.A):
            return int(whole[1])
        if part == "year" and (split := SPLIT_YEAR.fullmatch(text)):
            return int(split[1]) if (int(split[1]) + 1 - int(split[2])) % 100 == 0 else np.nan
        return (part == "month" and month_number(text)) or np.nan

    return np.array([number(text) for text in column.texts], dtype=float)[column.codes]


def _with_clock(days: Times, columns: dict[str, Column], table: Table) -> Times:
    clock = columns["clock"]
    plain = [text.replace(",", ".") if _NUMBER.fullmatch(text) else "nan" for text in clock.texts]
    numbers = np.array(plain, dtype=float)
    largest = np.nanmax(numbers, initial=0)
    if largest <= 1 and np.nansum(numbers % 1):  # a spreadsheet's fractions of a day
        seconds, zoned = np.round(DAY * numbers / 60) * 60, np.zeros(len(numbers), dtype=bool)
    else:
        digits = 6 if largest > 2400 else 4 if largest > 24 else 1
        whole = numbers % 1 == 0
        texts = [
            f"{n:0{digits}.0f}" if w else t
            for t, n, w in zip(clock.texts, numbers, whole, strict=True)
        ]
        seconds, zoned = read_clocks(np.array(texts, dtype=object))
    total = days.each() + np.round(seconds)[clock.codes]
    if "minute" in columns:
        total += 60 * _whole_numbers(columns["minute"], "minute")
    unzoned = np.isfinite(total) & ~zoned[clock.codes]
    if zoned.any() and unzoned.any():
        raise InputError(
            f"{table.at(int(unzoned.argmax()))} has no time zone, but other rows have one. "
            "Give every time a zone, or none."
        )
    return Times.of(total, bool(zoned.any()))


def _with_zone(times: Times, zone: Column) -> Times:
    """A column of zones counts if all of them are known. Otherwise times stay as they are."""
    behind, zoned = read_clocks(np.array([f"00:00 {text}" for text in zone.texts], dtype=object))
    if times.zoned or not zoned[zone.codes][times.known()].all():
        return times
    return Times.of(times.each() + behind[zone.codes], zoned=True)


def check_undated(table: Table, parts: Parts, dated: NDArray) -> None:
    """Refuse the rows without a time, unless they can be left out."""
    if not dated.any():
        raise _no_time(table, parts, 0)
    _check_above(table)
    if dated.all():
        return
    undated = table.take(~dated)
    inside = np.flatnonzero(~dated) < len(dated) - dated[::-1].argmax()
    holding, summing = np.zeros((2, len(undated)), dtype=bool)
    for at, column in enumerate(undated.columns):
        if at <= max(parts.values()) + 1:
            summing |= column.where(sums_up)
            if (heads := column.where(_heads_a_table) & inside).any():
                raise _stacked(undated.at(int(heads.argmax())))
        if at not in parts.values() and not role(column.name):
            holding |= column.where(is_rain)
    labels = undated.columns[next(iter(parts.values()))]
    for row in np.flatnonzero(holding & ~summing).tolist():
        if inside[row] or _MISTYPED_DATE.search(labels[row]):
            raise _no_time(undated, parts, row)
        warn(f"{undated.at(row)} has figures but no time, and was left out as a footer.")
    rows, lines = f"{table.row_word}s", listing(undated.lines)
    inform(f"{table.origin}: these {rows} hold no readings, and were left out: {lines}.")


def sums_up(text: str) -> bool:
    return text[:1].isalpha() and is_summary(text) and not re.search(r"[^\W\d]\d", text)


def is_rain(text: str) -> bool:
    """A figure other than a code for no reading, which is all that 30 February may hold."""
    return is_figure(text.rstrip(known.MARKS)) and not _CODE.fullmatch(text)


def is_amount(text: str) -> bool:
    """Whether a column of rainfall could hold this."""
    spelled = text.casefold()
    return (
        is_figure(text)
        or spelled in known.NO_READING
        or spelled in known.TRACE
        or not any(map(str.isalnum, text))
        or bool(re.fullmatch(r"\d+[.,]\d+ ?\D{1,3}", text))
    )


def _heads_a_table(text: str) -> bool:
    """As "Date" does, or "Station: 12"."""
    return role(re.split(r"[:=]| (?=\d)", text)[0]) in ("time", "year", "gauge", "name")


def _check_above(table: Table) -> None:
    """Dated rows of amounts above the header would be passed over as notes."""
    for note in table.notes + table.subheads:
        cells = note[0].split() if len(note) == 1 and table.separator in (" ", "  ") else note
        cells = [cell for cell in cells if cell]
        dates = [at for at, cell in enumerate(cells) if looks_like_date(cell)]
        if len(dates) != 1 or dates[0] > 1 or not (rest := cells[dates[0] + 1 :]):
            continue
        keyed = dates[0] == 1 and (len(cells) != len(table.columns) or cells[0].endswith(":"))
        wet = any(is_rain(cell) and ":" not in cell for cell in rest)
        if wet and not keyed and all(map(is_amount, rest)):
            raise _stacked(f"{table.origin}, after the row of {cells[dates[0]]}")


def _stacked(place: str) -> InputError:
    return InputError(
        f"{place}: another table begins here. Save each table as a file of its own and give them "
        "all, or join them under one header."
    )


def _no_time(table: Table, parts: Parts, row: int) -> InputError:
    text = " ".join(table.columns[at][row] for at in parts.values()).strip()
    return InputError(
        f"{table.at(row)}: {text[:60]!r} is not a date or time. Correct it, give the format "
        f"({flag('date_format')}), or name the right column ({flag('time_column')})."
    )
