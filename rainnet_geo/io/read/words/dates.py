"""How dates and clock times are spelled."""

import datetime
import re
from functools import lru_cache

from rainnet_geo.io.read.words.names import words
from rainnet_geo.io.read.words.vocabulary import MONTH_NUMBERS

ORDERS = ("dmy", "mdy", "ymd")

# Hours ahead of UTC. Abbreviations with several meanings (CST, IST, BST) are left out.
_ZONES = {
    **dict.fromkeys(("Z", "UTC", "GMT", "UT", "WET"), 0),
    **{"CET": 1, "MEZ": 1, "WEST": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "SAST": 2},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "BRT": -3},
    **{"JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?|h)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\.?|uhr|hrs?|h)?\s*(?P<zone>[a-z]{1,4})?"
    r"\s*(?:(?P<sign>[-+−])(?P<hours>\d{1,2})(?::?(?P<minutes>\d\d))?)?",
    re.I | re.A,
)
ODD_BLANKS = "[\xa0\u2007\u2009\u202f]"
"""No-break and thin spaces, which some systems put between a date, its clock and AM or PM."""
_ORDINARY = frozenset(("st", "nd", "rd", "th", "er", "de", "del", "of", "r", "г"))
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_EPOCH = datetime.date(1970, 1, 1).toordinal()  # days are counted from here, as in NumPy

STAMP = (
    r"^(?P<date>\d{4}-\d\d-\d\d|\d{8}|.*?\pL.*?\d{4}|.*?\d[-/.]\w+[-/.]\d+\.?|.*?)"
    r"(?:(?:[T_:,]|,?\s+(?:at\s+)?)(?P<clock>\d{1,2}(?::\d\d.*|[.h]\d\d.*|\s*[AaPp][Mm])"
    r"|\d\d(?:\d\d){0,2}\s*(?:Z|UTC|h|[-+]\d\d:?\d\d)?))?$"
)
"""Parts a time stamp into its date and its clock, for Python's engine and for Arrow's."""
_STAMP = re.compile(STAMP.replace(r"\pL", r"[^\W\d]"), re.S)

Fields = tuple[str, str, str, str]


@lru_cache(maxsize=4096)
def looks_like_date(text: str) -> bool:
    """Whether a cell is a date beyond doubt, unlike a year or a serial number."""
    if not 5 < len(text) < 50 or re.fullmatch(r"-?\d*[.,]\d*|\d{0,7}", text):
        return False
    if re.fullmatch(r"(1[789]|20)\d\d(0\d|1[012])[0-3]\d(\d\d){0,3}", text, re.A):
        return day_number(int(text[:4]), int(text[4:6]), int(text[6:8])) is not None
    stamp = None if text.isdecimal() else _STAMP.match(text)
    fields = date_fields(stamp["date"]) if stamp else None
    return fields is not None and any(read_date(fields, order) is not None for order in ORDERS)


@lru_cache(maxsize=1 << 16)  # the files of a folder share their dates
def date_fields(text: str) -> Fields | None:
    """A date's three numbers as written, and the orders that they may be in."""
    if packed := re.fullmatch(r"([0-3]\d)([0-3]\d)((?:19|20)\d\d)", text, re.A):
        return packed[1], packed[2], packed[3], "dmy mdy"
    if plain := re.fullmatch(r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)", text, re.A):
        return plain[1], plain[2], plain[3], "ymd"
    if monthly := re.fullmatch(r"(\d{4})M(\d\d?)", text, re.A):
        return monthly[1], monthly[2], "1", "ymd"
    if re.search(r"[;|:\t=]|\d,\d", text):
        return None
    parts = [p for p in words(re.sub("[年月日년월일º]", " ", text)) if p not in _ORDINARY]
    if len(parts) == 4 and (parts[0].startswith(_WEEKDAYS) or parts[0].isalpha()):
        parts = parts[1:]
    figures = [part for part in parts if part.isdecimal() and len(part) in (1, 2, 4)]
    months = [str(MONTH_NUMBERS[part]) for part in parts if part in MONTH_NUMBERS]
    if len(figures) + len(months) != len(parts) or len(months) > 1 or len(parts) not in (2, 3):
        return None
    if len(parts) == 2:
        return _month_fields(figures, months)
    if months:
        unsure = len(figures[1]) < 4 and parts[1] in MONTH_NUMBERS
        possible = "ymd" if len(figures[0]) == 4 else "dmy ymd" if unsure else "dmy"
        return figures[0], months[0], figures[1], possible
    if len(figures[0]) == 4:
        return figures[0], figures[1], figures[2], "ymd"
    orders = {4: "dmy mdy", 2: "dmy mdy ymd"}.get(len(figures[2]))
    return (figures[0], figures[1], figures[2], orders) if orders else None


def _month_fields(figures: list[str], months: list[str]) -> Fields | None:
    if months:
        return (figures[0], months[0], "1", "ymd") if len(figures[0]) > 1 else None
    month, year = sorted(figures, key=len)
    return (year, month, "1", "ymd") if len(year) == 4 and len(month) < 3 else None


@lru_cache(maxsize=1 << 17)
def read_date(fields: Fields, order: str) -> int | None:
    """Days since 1970. `order` counts only where the spelling leaves it open."""
    orders = fields[3].split()
    order = order if order in orders else orders[0]
    year, month, day = (fields[order.index(part)] for part in "ymd")
    if len(year) == 1:
        return None
    return day_number(full_year(int(year)) if len(year) == 2 else int(year), int(month), int(day))


def full_year(year: int) -> int:
    """The latest year with these two last digits that is not in the future."""
    now = datetime.date.today().year
    return now - (now - year) % 100


def day_number(year: int, month: int, day: int) -> int | None:
    try:
        return datetime.date(year, month, day).toordinal() - _EPOCH if 1677 < year < 2262 else None
    except ValueError, OverflowError:
        return None


def read_clock(text: str) -> tuple[float, bool] | None:
    """Seconds after midnight, in UTC if the text gives a zone, and whether it does."""
    clock = _CLOCK.fullmatch(re.sub(ODD_BLANKS, " ", re.sub(r"\[.*\]$", "", text)))
    if clock is None:
        return None
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    zone = (clock["zone"] or "Z").upper()
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p") if hour <= 12 else 99
    seconds = 3600 * hour + 60 * minute + second
    if zone not in _ZONES or minute > 59 or second > 60 or seconds > 86_400:
        return None
    offset = 3600 * int(clock["hours"] or 0) + 60 * int(clock["minutes"] or 0)
    if offset > 14 * 3600:
        return None
    offset = 3600 * _ZONES[zone] + (offset if clock["sign"] == "+" else -offset)
    return seconds - offset, bool(clock["zone"] or clock["sign"])
