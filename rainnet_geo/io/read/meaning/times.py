"""A column of times to instants."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rainnet_geo.data.timing.spacing import DAY
from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.cells.table import Column
from rainnet_geo.io.read.messages import Place, flag, inform
from rainnet_geo.io.read.words import dates

_EXCEL_1970 = 25_569  # the serial day of 1 January 1970 in spreadsheets
_INTERVAL = re.compile(r"(\d\d?)(?::(\d\d))? ?[-–] ?(\d\d?)(?::(\d\d))?", re.A)
_SERIAL = re.compile(r"\d{5}(\.\d+)?", re.A)
_ORDER_NAMES = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}


@dataclass(frozen=True, eq=False)
class Times:
    """Entry `i` is at `seconds[codes[i]]` since 1970, NaN if unreadable; in UTC if `zoned`."""

    seconds: NDArray
    codes: NDArray
    zoned: bool = False

    @classmethod
    def of(cls, seconds: NDArray, zoned: bool = False) -> Times:
        codes, distinct = pd.factorize(seconds.ravel(), use_na_sentinel=False)
        return cls(distinct, codes.astype(np.int32).reshape(seconds.shape), zoned)

    def take(self, rows: NDArray) -> Times:
        codes, kept = pd.factorize(self.codes[rows])
        return Times(self.seconds[kept], codes.astype(np.int32), self.zoned)

    def by_row(self) -> Times:
        return Times(self.seconds, self.codes[:, None], self.zoned)

    def each(self) -> NDArray:
        return self.seconds[self.codes]

    def known(self) -> NDArray:
        return np.isfinite(self.seconds)[self.codes]


def read_times(column: Column, date_format: str | None, at: Place) -> Times:
    """`at` gives a row's place for messages."""
    order = _ORDER_NAMES.get(re.sub(r"[ _]|(?<=[yhr])(?=first)", "-", str(date_format).lower()))
    if date_format and not order:
        return _by_format(column, date_format)
    counted = _from_numbers(column)
    if counted is not None:
        return Times(counted, column.codes)
    days, clocks = _parted(column.texts)

    def place(text: str) -> str:
        return at(int((days.texts == text)[days.codes][column.codes].argmax()))

    plain = _plain_days(days.texts)
    seconds = DAY * (read_days(days.texts, order, place) if plain is None else plain)[days.codes]
    if not (unread := np.isnan(seconds)).all():  # dates that lost their format are serial days
        serials = [text if _SERIAL.fullmatch(text) else "nan" for text in column.texts[unread]]
        seconds[unread] = _from_serial(np.array(serials, dtype=float))
    clock, zoned = read_clocks(clocks.texts)
    seconds, zoned = np.round(seconds + clock[clocks.codes]), zoned[clocks.codes]
    unzoned = np.isfinite(seconds) & ~zoned
    if zoned.any() and unzoned.any():
        row = int(unzoned[column.codes].argmax())
        raise InputError(
            f"{at(row)}: {column[row]!r} has no time zone, but other times have one, such as "
            f"{column.texts[zoned.argmax()]!r}. Give every time a zone, or none."
        )
    return Times(seconds, column.codes, bool(zoned.any()))


def _parted(texts: NDArray) -> tuple[Column, Column]:
    """Each stamp's date and clock. The general pattern is slow, so plain stamps go round it."""
    cells = pa.array(texts, pa.string())
    plain = np.array(
        pc.match_substring_regex(cells, r"^[0-9./-]{8,10}([ T]\d\d?:\d\d[0-9:.+Z-]*)?$")
    )
    padded = pc.binary_join_element_wise(cells.filter(plain), "", " ")
    spaced = pc.replace_substring(padded, "T", " ", max_replacements=1)
    halves = pc.split_pattern(spaced, " ", max_splits=1)
    others = pc.replace_substring_regex(cells.filter(~plain), dates.ODD_BLANKS, " ")
    others = pc.extract_regex(others, "(?s)" + dates.STAMP)
    days, clocks = (
        Column.of("", pc.list_element(halves, at)).interleaved(
            Column.of("", others.field(part)), plain
        )
        for at, part in enumerate(("date", "clock"))
    )
    return days, clocks


def read_clocks(texts: NDArray) -> tuple[NDArray, NDArray]:
    """Each text's seconds after midnight, and whether it has a zone. No text is midnight."""
    texts = _interval_starts(texts)
    read = [(dates.read_clock(text) or (np.nan, False)) if text else (0, False) for text in texts]
    return np.array([r[0] for r in read], dtype=float), np.array([r[1] for r in read], dtype=bool)


def clock_interval(texts: NDArray) -> int | None:
    """The seconds of clocks such as 01:00-02:00, which are no offsets if all are equally long."""
    spans = [span for span in map(_INTERVAL.fullmatch, texts) if span]
    found = np.reshape([int(n or 0) for span in spans for n in span.groups()], (-1, 4))
    lengths = set((found @ [-60, -1, 60, 1] % 1440).tolist())
    if len(lengths) != 1 or (len(found) == 1 and spans[0][2]):
        return None
    return 60 * lengths.pop() or DAY


def _interval_starts(texts: NDArray) -> NDArray:
    if clock_interval(texts) is None:
        return texts
    spans = [_INTERVAL.fullmatch(text) for text in texts]
    starts = [f"{s[1]}:{s[2] or '00'}" if s else t for s, t in zip(spans, texts, strict=True)]
    return np.array(starts, dtype=object)


def seconds_of(year: NDArray, month: NDArray | int, day: NDArray | int) -> NDArray:
    """The midnights of these dates, and NaN where there is no such date."""
    year, month, day = np.broadcast_arrays(year, month, day)
    valid = (year > 1677) & (year < 2262) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(int).astype("M8[M]")
    days = months.astype("M8[D]") + np.where(valid, day - 1, 0).astype(int)
    return np.where(valid & (days.astype("M8[M]") == months), DAY * days.astype(float), np.nan)


def seconds_of_day(year: NDArray, day: NDArray) -> NDArray:
    """As `seconds_of`, for days that are counted through the year."""
    seconds = seconds_of(year, 1, 1) + DAY * (day - 1)
    return np.where((day >= 1) & (seconds < seconds_of(year + 1, 1, 1)), seconds, np.nan)


def seconds_since_1970(times: pd.DatetimeIndex) -> NDArray:
    """Of times that have a zone."""
    return (times - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()


def _by_format(column: Column, date_format: str) -> Times:
    if "%" not in date_format:
        raise InputError(
            f"{date_format!r} is not a date format ({flag('date_format')}). Give day-first, "
            "month-first, year-first, or a pattern such as %d/%m/%Y %H:%M."
        )
    texts = pd.Series(column.texts, dtype=object)
    late = texts.str.contains(r"[ T]24:00") & ("%H" in date_format)
    texts = texts.where(~late, texts.str.replace("24:00", "00:00"))
    try:
        read = pd.to_datetime(texts, format=date_format, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(f"The date format ({flag('date_format')}) is faulty: {error}") from None
    read = read.where(read.dt.year.between(1678, 2261))
    seconds = seconds_since_1970(pd.DatetimeIndex(read)).round() + DAY * late.to_numpy(float)
    return Times(seconds, column.codes, "%z" in date_format.lower())


def _from_numbers(column: Column) -> NDArray | None:
    """Times that are one number: a year, packed digits, a serial day or Unix time."""
    if column.share(lambda text: re.fullmatch(r"-?\d+([.,]\d+)?", text, re.A)) < 0.5:
        return None
    texts = pd.Series(column.texts, dtype=object).str.replace(",", ".")
    numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    if np.isnan(numbers).all():
        return None
    numbers = np.where(np.abs(numbers) < 1e15, numbers, np.nan)
    digits = len(str(int(abs(np.median(np.nan_to_num(numbers)[column.codes])))))
    whole = np.where(numbers % 1 == 0, numbers, np.nan)
    packed = _unpack(whole, digits)
    if digits == 5 or (digits == 4 and np.nanmax(numbers, initial=0) >= 10_000):
        inform("Column %r was read as Excel serial dates.", column.name)
        spelled = any(map(dates.looks_like_date, column.texts[np.isnan(numbers)]))
        return None if spelled else _from_serial(numbers)
    if digits in (9, 10, 12, 13) and np.isfinite(packed).sum() < 0.5 * np.isfinite(numbers).sum():
        seconds = np.round(numbers / (1000 if digits > 10 else 1))
        # Readings fall on whole minutes, which mistyped packed dates seldom do.
        if np.mean(seconds % 60 == 0) > 0.5 or 1e9 < np.nanmedian(seconds) < 1.85e9:
            inform("Column %r was read as Unix time, in UTC.", column.name)
            return np.where(np.abs(seconds) < 9e9, seconds, np.nan)
    return None if digits == 8 else packed


def _unpack(numbers: NDArray, digits: int) -> NDArray:
    """YYYY, YYYYDDD, and YYYYMM with DD, hh, mm and ss as far as the digits go."""
    if digits == 7:
        return seconds_of_day(numbers // 1000, numbers % 1000)
    if digits % 2 or not 4 <= digits <= 14:
        return np.full(len(numbers), np.nan)
    pairs = [numbers // 10**power % 100 for power in range(digits - 6, -1, -2)]
    pairs += [np.array(default) for default in (1, 1, 0, 0, 0)[len(pairs) :]]
    month, day, hour, minute, second = pairs
    clock = 3600 * hour + 60 * minute + second
    clock = np.where((clock <= DAY) & (minute < 60) & (second < 60), clock, np.nan)
    return seconds_of(numbers // 10 ** (digits - 4), month, day) + clock


def _from_serial(numbers: NDArray) -> NDArray:
    seconds = np.where((numbers > 60) & (numbers < 80_000), (numbers - _EXCEL_1970) * DAY, np.nan)
    # A serial number that was rounded to a few decimals is some seconds off its minute.
    minutes = 60 * np.round(seconds / 60)
    return minutes if not (np.abs(minutes - seconds) > 5).any() else np.round(seconds)


def _plain_days(texts: NDArray) -> NDArray | None:
    """The commonest spelling, YYYY-MM-DD, all at once."""
    cells = pa.array(texts, pa.string())
    if not pc.all(pc.match_substring_regex(cells, r"^\d{4}-\d\d-\d\d$")).as_py():
        return None
    digits = pc.replace_substring(cells, "-", "").cast(pa.int64()).to_numpy()
    return seconds_of(digits // 10_000, digits // 100 % 100, digits % 100) / DAY


def read_days(texts: NDArray, order: str | None, place: Callable[[str], str]) -> NDArray:
    fields = [dates.date_fields(text) for text in texts]
    open_ones = {text: f for text, f in zip(texts, fields, strict=True) if f and " " in f[3]}
    if open_ones:
        _refuse_half_converted([f for f in fields if f], open_ones, place)
    order = order or (_decide_order(open_ones, place) if open_ones else "ymd")
    days = np.array([f and dates.read_date(f, order) for f in fields], dtype=float)
    short = [
        i for i, f in enumerate(fields) if f and max(map(len, f[:3])) < 4 and days[i] == days[i]
    ]
    if short:
        warn(
            f"{place(texts[short[0]])}: years have two digits, and {texts[short[0]]!r} was read as "
            f"{np.datetime64(int(days[short[0]]), 'D')}. If that is wrong, write them in full or "
            f"give their format ({flag('date_format')})."
        )
    return days


def _refuse_half_converted(
    fields: list[dates.Fields], open_ones: dict[str, dates.Fields], place: Callable[[str], str]
) -> None:
    """A spreadsheet set to the other order converts the days up to 12, and swaps them."""
    converted = [f for f in fields if f[3] == "ymd"]
    if (
        len(converted) > 1
        and all(int(f[2]) <= 12 for f in converted)
        and len({int(f[1]) for f in converted})
        > len({min(f[:2], key=int) for f in open_ones.values()})
        and all(max(int(f[0]), int(f[1])) > 12 for f in open_ones.values())
    ):
        text = next(iter(open_ones))
        raise InputError(
            f"{place(text)}: dates such as {text!r} are text, while those up to the 12th were "
            "converted, so a spreadsheet has probably swapped their day and month. Import the "
            "original file again with the right date order."
        )


def _decide_order(fields: dict[str, dates.Fields], place: Callable[[str], str]) -> str:
    """The order that gives the most real dates or, failing that, the only unbroken series."""
    orders = [order for order in dates.ORDERS if any(order in f[3] for f in fields.values())]
    read = {
        order: np.array([dates.read_date(f, order) for f in fields.values()], dtype=float)
        for order in orders
    }
    most = max(np.isfinite(days).sum() for days in read.values())
    left = [order for order in orders if np.isfinite(read[order]).sum() == most]
    if "dmy" in left and all(re.search(r"\d\. ?\d+\.|[^\W\d]{3}", text) for text in fields):
        return "dmy"  # as dates with dots, and 01-Jan-90, always are
    differing = ~np.all([np.isclose(read[left[0]], read[o], 0, 0, True) for o in left], axis=0)
    if not differing.any():
        return left[0]
    text = list(fields)[differing.argmax()]
    meanings = {
        o: np.datetime64(int(np.nan_to_num(read[o][differing.argmax()])), "D") for o in left
    }
    best, second = sorted(left, key=lambda order: -_coverage(read[order]))[:2]
    if most > 12 and _coverage(read[best]) > 0.75 and _coverage(read[second]) < 0.2:
        warn(
            f"{place(text)}: {text!r} was read as {meanings[best]}, since only that order gives "
            f"an unbroken series. If it is wrong, give the order ({flag('date_format')})."
        )
        return best
    choices = " or ".join(name for name, order in _ORDER_NAMES.items() if order in left)
    raise InputError(
        f"{place(text)}: {text!r} could be {' or '.join(map(str, meanings.values()))}, and no "
        f"other date settles it. Say {choices} ({flag('date_format')})."
    )


def _coverage(days: NDArray) -> float:
    """The share of the steps from the first date to the last that are present."""
    steps = np.diff(np.unique(days[np.isfinite(days)]))
    return float(len(steps) * np.median(steps) / steps.sum()) if len(steps) else 0.0
