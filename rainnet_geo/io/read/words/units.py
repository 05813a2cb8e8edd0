"""Units of rainfall, as options, column names and legends spell them."""

import re
from dataclasses import dataclass

from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.messages import flag
from rainnet_geo.io.read.words.names import BRACKETS, is_rain_code, speaks_of_rain

_MM = r"(?:mm|мм|mil+[ií]m[eè]t\w*|kg[ ./]?m(?:\*\*|\^)?-?[2²]|l/m[2²])"
_INCH = r"(?:inch(?:es)?|pulgadas|polegadas|pouces|zoll)"
_OF = r"\s*(?:of\s+|de\s+|di\s+)?(?:an?\s+)?"
_TENTH = r"(?:0?[.,]1|1/10(?:th|e|ème)?s?|tenths?|10ths|tienden?|zehntel|dixi[eè]mes?|d[eé]cim\w+)"
_HUNDREDTH = r"(?:0?[.,]01|1/100(?:th)?s?|hundredths?|100ths)"
# The first that fits counts, so fractions come before the units that they are fractions of.
_DEPTHS = [
    (re.compile(rf"(?<![^\W\d])(?:{pattern})(?![^\W\d])", re.I), name, mm)
    for pattern, name, mm in (
        (rf"(?<![\d<.,])(?<!< ){_HUNDREDTH}{_OF}(?:{_INCH}|in)", "0.01 in", 0.254),
        (rf"(?<![\d<.,])(?<!< ){_HUNDREDTH}{_OF}{_MM}", "0.01 mm", 0.01),
        (rf"(?<![\d<.,])(?<!< ){_TENTH}{_OF}(?:{_INCH}|in)", "0.1 in", 2.54),
        (rf"(?<![\d<.,])(?<!< ){_TENTH}{_OF}{_MM}|{_MM}\s*[/*x×]\s*10(?![\d ]*min)", "0.1 mm", 0.1),
        (_MM, "mm", 1.0),
        (r"cm|cent[ií]m[eè]t\w*", "cm", 10.0),
        (_INCH, "in", 25.4),
    )
]
_ALONE = {
    **dict.fromkeys(("in", "ins", "in.", '"'), ("in", 25.4)),
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), ("m", 1000.0)),
    **dict.fromkeys(("tenths", "tenth", "0.1", "1/10"), ("0.1 mm", 0.1)),
    **dict.fromkeys(("hundredths",), ("0.01 in", 0.254)),
}
_RATE = re.compile(
    r"\s*(?:(?:/|\bper )\s*(s|sec|min|h|hr|hour|d|day|dia|día|jour|tag)\b"
    r"|[ .](s|min|h|hr|d|day)(?:\*\*|\^)?-1)",
    re.I,
)
_PERIODS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "j": 86_400, "t": 86_400}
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
    rf"|[\d.,/]+ ?(?:{_MM}|{_INCH}|in)"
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
    depth = _RATE.sub("", text.strip(" ()[]")).strip().lower()
    if depth in _ALONE:
        return _with_rate(*_ALONE[depth], text)
    depth = re.sub(r"\s*(/|per )\s*(month|year|step|\d+ ?(min|h))$", "", depth)
    found = ((name, mm) for pattern, name, mm in _DEPTHS if pattern.fullmatch(depth))
    return next((_with_rate(name, mm, text) for name, mm in found), None)


def is_unit(text: str) -> bool:
    return len(text) > 1 and unit_alone(text) is not None


def unit_in_text(text: str) -> Unit | None:
    """The unit that a description mentions."""
    text = _PRECISION.sub(" ", re.sub(r"(?i)(yy|dd)[-/.]?mm|mm[-/.]?(dd|yy)|hh:?mm", " ", text))
    text = _NOT_THE_UNIT.sub(" ", text)
    for pattern, name, mm in _DEPTHS:
        if found := pattern.search(text):
            return _with_rate(name, mm, text[found.end() :][:9])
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
    if (
        speaks_of_rain(name)
        or is_rain_code(name)
        or re.search(r"(^|[ _]|[ _]0[.,]1)(mm|cm|in|inch(es)?)$", name)
    ):
        spaced = re.sub(r"(?i)\bmm[ /]?(h|hr)$", "mm/h", re.sub(r"\b0 ?1 ?mm", "0.1mm", spaced))
        last = spaced.rpartition(" ")[2]
        return unit_in_text(spaced) or (unit_alone(last) if len(last) > 1 else None)
    return None


def without_unit(name: str) -> str:
    """A gauge's id from its column's name."""
    bare = BRACKETS.sub(
        lambda found: "" if is_unit(found[0]) and unit_in_name(name) else found[0], name
    )
    return re.sub(r"[ _](0[.,]1 ?)?(mm|cm|in|inch(es)?)$", "", bare).strip() or name


def _with_rate(name: str, mm: float, text: str) -> Unit:
    if rate := _RATE.search(text):
        period = (rate[1] or rate[2]).lower()
        return Unit(f"{name}/{period}", mm, _PERIODS[period[0]])
    return Unit(name, mm)
