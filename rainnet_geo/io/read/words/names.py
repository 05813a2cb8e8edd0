"""What a column's name says about its content."""

import re
import unicodedata
from functools import lru_cache
from itertools import pairwise

from rainnet_geo.io.read.words import vocabulary as known

BRACKETS = re.compile(r"\(([^)]{0,300})\)|\[([^\]]{0,300})\]")  # unbounded, it is quadratic
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "ı": "i", "º": "o", "°": " "})
_NOT_A_DEPTH = re.compile(
    r"°|%|℃|℉|^(deg ?[cf]|[cfk]|hpa|mbar|m/s|km/h|m3/s|m³/s|days|hours)$", re.I
)
_PLACES = {
    "lon": known.LONGITUDE,
    "lat": known.LATITUDE,
    "x": known.EASTING,
    "y": known.NORTHING,
    "elevation": known.ELEVATION,
}
_PARTS = {
    "year": known.YEAR,
    "month": known.MONTH,
    "day": known.DAY,
    "day_of_year": known.DAY_OF_YEAR,
    "hour": known.HOUR,
    "minute": known.MINUTE,
}


@lru_cache(maxsize=20_000)
def words(text: str) -> tuple[str, ...]:
    """The words and numbers of a text, in lower case and without accents."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold().translate(_PLAIN_LETTERS)
    letters = (c for c in unicodedata.normalize("NFKD", parted) if not unicodedata.combining(c))
    return tuple(re.findall(r"[0-9]+|[^\W\d_]+", unicodedata.normalize("NFC", "".join(letters))))


@lru_cache(maxsize=20_000)
def name_words(name: str) -> tuple[str, ...]:
    """The words of a name, less what it has in brackets."""
    return words(BRACKETS.sub(" ", name)) or words(name)


@lru_cache(maxsize=20_000)
def role(name: str) -> str | None:
    """The part that a column of this name plays, other than holding amounts."""
    found = _role(name_words(name))
    if (
        found is None and "/" in BRACKETS.sub("", name) and not name.isascii()
    ):  # a name in two scripts
        found = _role(name_words(name.rpartition("/")[2]))
    return found


def _role(parts: tuple[str, ...]) -> str | None:
    joined, present = "".join(parts), set(parts)
    if not parts:
        return None
    if joined in known.ZONE:
        return "zone"
    if present & known.FLAG or (len(parts) > 1 and "q" in present and not parts[-1].isdigit()):
        return "flag"
    for part, spellings in _PARTS.items():
        if joined in spellings or present - {"utc", "local", "lst"} in ({s} for s in spellings):
            return part
    if present & (known.MINUTE - {"min"}) and present <= known.MINUTE | known.OF_THE_DAY:
        return "minute"
    about = known.TIME | known.ABOUT_TIME | known.PERIOD_ENDS
    worded = {p for p in present if not p.isdigit()} if present & {"utc", "gmt"} else present
    if joined in known.TIME or (present & known.TIME and worded <= about):
        return "time"
    if place := _place(parts):
        return place
    if gauge_rank(parts):
        return "name" if gauge_rank(parts) == 1 else "gauge"
    others = {"variable": known.VARIABLE, "unit": known.UNIT, "counter": known.COUNTER}
    if parts[0] == "unnamed":
        return "counter"
    return next((other for other, spellings in others.items() if joined in spellings), None)


def _place(parts: tuple[str, ...]) -> str | None:
    qualified = any(part in known.ABOUT_PLACE for part in parts)
    rest = [p for p in parts if p not in known.ABOUT_PLACE and not (qualified and p.isdigit())]
    if len(rest) == 2 and rest[1] in ("n", "e", "north", "east"):
        rest = rest[:1]
    if parts[0] in ("station", "gauge", "site") and len("".join(rest)) == 1:
        return None  # Station X is a gauge
    spelled = {"".join(rest), "".join(parts)}
    found = (place for place, spellings in _PLACES.items() if spelled & spellings)
    return next(found, "elevation" if _is_elevation(parts) else None)


def _is_elevation(parts: tuple[str, ...]) -> bool:
    """A word for height with words for the gauge and the sea, or just a unit such as m a.s.l."""
    about = known.ABOUT_PLACE | known.ABOUT_ELEVATION | known.SEA_LEVEL | known.STATION
    about -= known.INSTRUMENT  # whose height is that above the ground
    heights = [part for part in parts if is_height(part)]
    rest = [part for part in parts if part not in heights]
    if "".join(rest) in known.SEA_LEVEL:  # whose letters may be parted by dots
        return bool(heights) or len("".join(rest)) > 3
    letters = "".join(part for part in rest if len(part) == 1 or part not in about)
    return bool(heights) and (letters in known.SEA_LEVEL or all(part in about for part in rest))


def is_height(word: str) -> bool:
    stems = ("", *known.GROUND)
    return len(word) > 1 and any(word.removeprefix(stem) in known.ELEVATION for stem in stems)


def gauge_rank(parts: tuple[str, ...]) -> int:
    """How surely a name heads gauges' ids: from 4 for "station id" to 1 for a name, or else 0."""
    joined, present = (
        "".join(parts),
        set(parts) - {"de", "da", "della", "of", "rain", "observation"},
    )
    if any(part.isdigit() for part in parts) or not present:
        return 0
    if joined in known.STATION_ID or (present & known.STATION and present & known.IDENTIFIER):
        return 4
    if present <= known.STATION:
        return 3
    if present <= known.IDENTIFIER:
        return 2
    return int(joined in known.STATION_NAME or present <= known.NAME | known.STATION)


def speaks_of_rain(text: str) -> int:
    """2 if the text mentions precipitation, 1 if only rain, else 0."""
    parts = words(text)
    if any(p in known.PRECIPITATION or p.startswith(known.PRECIPITATION_STEMS) for p in parts):
        return 2
    return int(bool(known.RAIN & set(parts)) or any(w in text for w in known.RAIN_IN_SCRIPT))


def rain_rank(name: str) -> int:
    """How surely a name heads rainfall per step. Of a table's columns, the highest is read."""
    parts = name_words(name)
    if is_weather(name) or role(name):
        return 0
    if spoken := speaks_of_rain(name):
        if set(parts) & (known.NOT_AN_AMOUNT | known.WEATHER) or any(
            speaks_of_rain(p) and p.endswith(known.NOT_AN_AMOUNT_ENDINGS) for p in parts
        ):
            return 0
        if set(words(name)) & known.RUNNING_OR_RATE:
            return 2
        return 3 + spoken + 2 * is_only_rain(name)
    if is_rain_code(name):
        return 3
    return int(bool(set(parts) & known.VALUE) and is_only_rain(name))


def is_rain_code(name: str) -> bool:
    parts = [p for p in name_words(re.sub(r"0[.,]1 ?mm", "", name)) if p not in ("mm", "in")]
    return bool(re.fullmatch(known.RAIN_CODE, "".join(parts)))


def is_only_rain(name: str) -> bool:
    """Whether a name says "rainfall" or "value" and no more, and so cannot be a gauge's."""
    plain = re.sub(r"0[.,]1\s*mm|\d{1,4}\s*(h|hr|min)\b", " ", name.rpartition("/")[2] or name)
    parts = name_words(plain if "/" not in "".join(map("".join, BRACKETS.findall(name))) else name)
    subject = [p for p in parts if speaks_of_rain(p) or p in known.VALUE]
    return bool(subject) and all(p in subject or p in known.ABOUT_AMOUNT for p in parts)


def is_weather(name: str) -> bool:
    """Whether a name heads another variable, such as temperature."""
    if any(_NOT_A_DEPTH.search("".join(inside).strip()) for inside in BRACKETS.findall(name)):
        return True
    parts = name_words(name)
    about = known.WEATHER | known.ABOUT_WEATHER | known.ABOUT_AMOUNT
    return "".join(parts) in known.WEATHER or (
        bool(known.WEATHER & set(parts)) and all(part in about for part in parts)
    )


def is_summary(label: str) -> bool:
    """Whether a row or column with this label sums up others."""
    parts = set(name_words(label))
    about = known.SUMMARY | known.ABOUT_AMOUNT | known.ABOUT_SUMMARY
    return bool(parts & known.SUMMARY) and all(p in about or p.isdigit() for p in parts)


def mentions_summary(label: str) -> bool:
    """As "Upper Tees mean" and "Gebietsmittel" do, but also the village of Media Luna."""
    return any(p in known.SUMMARY or p.endswith(known.SUMMARY_ENDINGS) for p in name_words(label))


def is_place_name(name: str) -> bool:
    """Whether a name is like "Wind Gap" or "Flag Fen": capitalised, and ending in a new word."""
    parts = BRACKETS.sub("", name).replace("-", " ").split()
    if len(parts) < 2 or not all(part[0].isupper() and part.isalpha() for part in parts):
        return False
    last = parts[-1]
    usual = known.WEATHER | known.ABOUT_WEATHER | known.ABOUT_AMOUNT | known.ABOUT_READING
    return len(last) > 2 and not (role(last) or rain_rank(last) or set(words(last)) <= usual)


def duration(name: str) -> int | None:
    """The seconds that a name such as "rain_10min", "mm/24h" or SYNOP's "rr3" says it covers."""
    parts = words(name)
    if len(parts) == 2 and parts[0] == "rr" and parts[1] in ("1", "3", "6", "12", "24"):
        return 3600 * int(parts[1])
    for count, unit in pairwise(parts):
        if count.isdecimal() and len(count) < 4 and known.PERIODS.get(unit, 0) >= 60:
            return int(count) * known.PERIODS[unit]
    return None


def month_number(name: str) -> int:
    """The month that a word names, or 0."""
    parts = name_words(name)
    return known.MONTH_NUMBERS.get(parts[0], 0) if len(parts) == 1 else 0
