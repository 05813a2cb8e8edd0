"""Units of rainfall, as options, column names and legends spell them."""

import re
from dataclasses import dataclass
from functools import lru_cache

from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.messages import flag
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.names import BRACKETS, is_rain_code, speaks_of_rain, words

_MM = r"(?:mm(?:/m[2²])?|мм|mil+[ií]m[eè]t\w*|(?:kg|l)[ .·*/]?m(?:\*\*|\^)?[-−⁻]?[2²])"
_INCH = r"(?:inch(?:es)?|pulgadas|polegadas|pouces|zoll)"
_BY = r"\s*[/*x×]\s*"
_OF = r"\s*(?:of\s+|de\s+|di\s+)?(?:an?\s+)?"
_TENTH = (
    r"(?:0?[.,]1|10\^?[-⁻][1¹]|1/10(?:th|e|ème)?s?"
    r"|tenths?|10ths|tienden?|zehntel|dixi[eè]mes?|d[eé]cim\w+)"
)
_HUNDREDTH = r"(?:0?[.,]01|1/100(?:th)?s?|hundredths?|100ths)"
# The first that fits counts, so fractions come before the units that they are fractions of.
_DEPTHS = [
    (re.compile(rf"(?<![^\W\d])(?:{pattern})(?![^\W\d])", re.I), name, mm)
    for pattern, name, mm in (
        (rf"(?<![\d<.,])(?<!< ){_HUNDREDTH}{_OF}(?:{_INCH}|in)", "0.01 in", 0.254),
        (rf"(?<![\d<.,])(?<!< ){_HUNDREDTH}{_OF}{_MM}|{_MM}{_BY}100\b", "0.01 mm", 0.01),
        (rf"(?<![\d<.,])(?<!< ){_TENTH}{_OF}(?:{_INCH}|in)", "0.1 in", 2.54),
        (rf"(?<![\d<.,])(?<!< ){_TENTH}{_OF}{_MM}|{_MM}{_BY}10(?!\d| *min)", "0.1 mm", 0.1),
        (_MM, "mm", 1.0),
        (r"(?<!/)cm(?![-23²³])|cent[ií]m[eè]t\w*", "cm", 10.0),
        (rf"{_INCH}|in(?=/[hdm]| per )", "in", 25.4),
    )
]
_ALONE = {
    **dict.fromkeys(("in", "ins", "in.", '"'), ("in", 25.4)),
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), ("m", 1000.0)),
    **dict.fromkeys(("tenths", "tenth", "0.1", "1/10"), ("0.1 mm", 0.1)),
    **dict.fromkeys(("hundredths",), ("0.01 in", 0.254)),
}
# What a depth is divided by, as in "/h", " per hour" and " h-1".
_PER = (
    r"(?:\s*(?:/|\b(?:per|pro|par|por|an(?= hour)) )\s*(?P<count>\d* ?)(?P<over>[^\W\d]+)"
    r"|[ .·⋅*]?(?P<inverse>[^\W\d]+)(?:\*\*|\^)?\(?[-−⁻][1¹]\)?(?!\d))"
)
_RATE = re.compile(rf"[)\]]?{_PER}", re.I)
_DIVIDED = re.compile(rf"(?<![^\W\d])(?P<depth>{_MM}|{_INCH}|cm|in(?=/)){_PER}", re.I)
_DATE_PATTERN = re.compile(r"(yy|dd)[-/.]?mm|mm[-/.]?(dd|yy|aa|jj|ss)|hh:?mm", re.I)
_MOST_PROSE = 5000  # characters of a description that are searched: a legend has a few hundred
_LONGEST = 60  # characters of a unit: "hundredths of an inch per hour" has 30
# A word such as "nearest" makes a length a precision or a threshold.
_PRECISION = re.compile(
    r"(?:nearest|resolution|precision|accuracy|than|under|below|trace|\bto|\bet|\band|[<>≤≥]=?)"
    rf"[\s:=]*(?:of\s+)?(?:{_TENTH}|{_HUNDREDTH}|[\d.,]+){_OF}(?:{_MM}|{_INCH}|in\b|cm)?",
    re.I,
)

# An "8 inch gauge" and a "0.1 mm bucket" are instruments, and Inch is a village.
_NOT_THE_UNIT = re.compile(
    rf"(?<![\w./,-])(?!{_TENTH}\W*[^\W\d]|{_HUNDREDTH}\W*[^\W\d])"
    rf"\d{{1,3}}([.,]\d+)?[ -]?(cm|{_INCH})\b"
    rf"|[\d.,/]{{1,12}} ?(?:{_MM}|{_INCH}|in)"
    r"\W+(?:resol|precision|accura|tip|bucket|per tip|incre|thresh)"
    r"|(?<![(\[])(?<!in )(?<![:=,] )(?<!an )(?<!\d )(?-i:\b(?:Inch|Zoll)\b)",
    re.I,
)


@dataclass(frozen=True)
class Unit:
    """A depth of `mm` millimetres; for a rate, in every `per` seconds."""

    name: str
    mm: float
    per: int | None = None


ASSUMED = Unit("mm (assumed)", 1.0)
HPD_HOUR = re.compile(r"HR\d\dVal")
"""A column of NOAA's hourly precipitation data, version 2. HR00Val is the hour up to 01:00."""


def settle_unit(given: str, stated: set[Unit], origin: str) -> Unit:
    """The user's unit, with a warning if the file states another."""
    if not (unit := unit_alone(str(given).replace("_", " "))):
        raise InputError(
            f"{given!r} is not a unit of rainfall ({flag('units')}). Give mm, cm, m, in, 0.1mm, "
            "0.01in, or a rate such as mm/h."
        )
    if stated and all(other.mm != unit.mm for other in stated):
        names = " and ".join(sorted(other.name for other in stated))
        warn(f"{origin} says that it is in {names}, but was read in {unit.name} ({flag('units')}).")
    return unit


def unit_alone(text: str) -> Unit | None:
    """The unit, if the text is one and nothing more."""
    text = _spaced_rate(text.strip(" ()[]")).lower()
    if len(text) > _LONGEST:
        return None
    depths = [(len(word), *unit) for word, unit in _ALONE.items() if text.startswith(word)]
    depths += [(m.end(), name, mm) for pattern, name, mm in _DEPTHS if (m := pattern.match(text))]
    for end, name, mm in depths:
        if end == len(text) or _RATE.fullmatch(text, end):
            return _with_rate(name, mm, text[end:])
    return None


def is_unit(text: str) -> bool:
    return len(text) > 1 and unit_alone(text) is not None


@lru_cache(maxsize=256)  # columns of one name share their legend
def unit_in_text(text: str) -> Unit | None:
    """The unit that a description mentions."""
    text = _PRECISION.sub(" ", _DATE_PATTERN.sub(" ", _spaced_rate(text[:_MOST_PROSE])))
    text = _NOT_THE_UNIT.sub(" ", text)
    for pattern, name, mm in _DEPTHS:
        if found := pattern.search(text):
            return _with_rate(name, mm, text[found.end() :])
    return Unit("in", 25.4) if re.search(r"[(\[]in\.?[)\]]|[:=,]\s*in\.?\s*($|\()", text) else None


def unit_in_name(name: str) -> Unit | None:
    """The unit in a column's name. "Inch" and "CM" may be gauges, so a name must be more."""
    for inside in BRACKETS.findall(name):
        text = "".join(inside)
        indiana = text == "IN" and not name.isupper() and not speaks_of_rain(name)
        if (unit := unit_alone(text) or unit_in_text(text)) and text != "M" and not indiana:
            return unit
    spaced = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", name)
    if name.lower() == "p01i":
        return Unit("in", 25.4)
    if HPD_HOUR.fullmatch(name):
        return Unit("0.01 in", 0.254)
    if (
        speaks_of_rain(name)
        or is_rain_code(name)
        or re.search(r"(^|[ _]|[ _]0[.,]1)(mm|cm|in|inch(es)?)$", name)
        or _DIVIDED.search(spaced)
    ):
        spaced = re.sub(r"\b0 ?1 ?mm", "0.1mm", spaced)
        spaced = re.sub(r"(?i)\b(mm|in) (h|hr|hour)$", r"\1/h", spaced)
        last = spaced.rpartition(" ")[2]
        return unit_in_text(spaced) or (unit_alone(last) if len(last) > 1 else None)
    return None


def without_unit(name: str) -> str:
    """A gauge's id from its column's name."""
    bare = BRACKETS.sub(
        lambda found: "" if is_unit(found[0]) and unit_in_name(name) else found[0], name
    )
    return re.sub(r"[ _](0[.,]1 ?)?(mm|cm|in|inch(es)?)(/\w+)?$", "", bare).strip() or name


def strange_rate(text: str) -> str | None:
    """A depth in the text that is divided by something unknown, such as "mm/wk"."""
    for found in _DIVIDED.finditer(_DATE_PATTERN.sub(" ", text.replace("_", " "))):
        if _with_rate("", 1, found[0].removeprefix(found["depth"])) is None:
            return found[0]
    return None


def strange_unit(name: str) -> str | None:
    """What stands as the unit in the name of a column of rainfall, if it is not understood."""
    for inside in map("".join, BRACKETS.findall(name)):
        parts = words(inside)
        plain = known.ABOUT_AMOUNT | known.ABOUT_READING | known.STATION
        word = len(parts) == 1 and inside.islower() and not inside.endswith("ed")
        word = word and parts[0] not in plain and not speaks_of_rain(inside)
        divided = re.search(r"[^\W\d]\d?(/[^\W\d]|[-−⁻][1¹]$)", inside)
        # Of scaled units such as "mm x 100" and "10^-2 mm", only tenths are understood.
        scaled = re.search(r"(?<![^\W\d])[x×*] ?[\d.]|\d ?[x×^]|\de-?\d|/\d+$", inside)
        if scaled and unit_in_text(inside) == Unit("mm", 1.0) and "kg" not in inside:
            return inside
        if (word or divided) and not (unit_alone(inside) or unit_in_text(inside)):
            return inside
    return strange_rate(name)


def _spaced_rate(text: str) -> str:
    """mmh-1, mmhr and mmph are all mm/h."""
    return re.sub(r"(?i)\bmmp?hr?\b(\^?[-−⁻][1¹])?", "mm/h", text)


def _with_rate(name: str, mm: float, following: str) -> Unit | None:
    """A depth with what follows it. None if that divides it by something unknown."""
    if not (rate := _RATE.match(following)):
        return Unit(name, mm)
    period = "".join(words(rate["over"] or rate["inverse"]))
    if period in known.PERIODS and not rate["count"]:
        return Unit(f"{name}/{period}", mm, known.PERIODS[period])
    # "mm/10 min" and "mm per month" name the step.
    return Unit(name, mm) if period in known.PERIODS or period in known.PER_STEP else None
