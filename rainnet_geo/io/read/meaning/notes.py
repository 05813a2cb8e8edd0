"""What the lines above a table say about its columns and its gauge."""

import re
from itertools import filterfalse, pairwise

from rainnet_geo.io.read.cells.table import Column, Table
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.names import (
    gauge_rank,
    is_only_rain,
    is_rain_code,
    is_weather,
    name_words,
    rain_rank,
    role,
    speaks_of_rain,
    words,
)
from rainnet_geo.io.read.words.units import (
    Unit,
    is_unit,
    strange_rate,
    strange_unit,
    unit_alone,
    unit_in_name,
    unit_in_text,
)

_LEAD = re.compile(r"^\W*(?:\d+ ?- ?\d+\s+|(?:long_name|units)\W+)?")
_OTHER_QUANTITY = re.compile(
    r"durat|duur|dauer|durée|maxim|highest|hoogste|indicat|diamet|funnel|quality", re.I
)
_MISSING = re.compile(r"missing|no.?data|fehlw|fehlk|ontbrek|manquant|faltant|sin dato|falha", re.I)
_CODE = re.compile(r"(?<![\w.])-?(?:9{3,}|8{3,}|99(?=\.9))(?:\.\d+)?(?!\w)")
_DECLARED = re.compile(r"(?:[=:,]|\b(?:is|as|by))\s*(-\d+(?:\.\d+)?)\s*$")
_EXPLAINED = re.compile(r"(?<!\w)(\w{1,2})['\"]? *= *([^,;=]+?)(?=[,;]|$| \w{1,2} *=)")
_ABOUT_VALUES = {"values", "totals", "amounts", "readings", "werte", "valeurs", "valores", "valori"}
_QUALIFIERS = {"elevation": {"ft", "feet"}, "lon": {"w", "west"}, "lat": {"s", "south"}}
_DEGREES = r"[^\w\n-]*(-?\d+[.,]\d+)°? *((?:[NSEWO]|north|south|east|west)\b)?"


def legend(table: Table, name: str) -> str:
    """What the notes say about a column: the lines that begin with its name."""
    wanted, lines, found = words(name), _lines(table), []
    for line, following in pairwise([*lines, ""]):
        if wanted and words(_LEAD.sub("", line, count=1))[: len(wanted)] == wanted:
            rest = re.split(r"(?i)" + r"[\W_]*".join(map(re.escape, wanted)), line, maxsplit=1)
            if len(rest) == 2 and not re.match(r"\w", rest[1]):
                found.append(rest[1] + (f" {following}" if line.endswith("/") else ""))
    return " ".join(found)


def described_as_rain(table: Table, name: str) -> bool:
    text = legend(table, name)
    return bool(speaks_of_rain(text) and unit_in_text(text) and not _OTHER_QUANTITY.search(text))


def stated_units(table: Table, columns: list[Column]) -> list[Unit | None]:
    """Each column's unit: in its name, in a row above or under that, or in its legend."""
    rows = _variable_rows(table)
    return [_stated_unit(table, c, [row[c] for row in rows if c in row]) for c in columns]


def _stated_unit(table: Table, column: Column, beside: list[str]) -> Unit | None:
    below = (unit_alone(cell) for cell in beside if len(cell) > 1)
    return (
        unit_in_name(column.name)
        or next(filter(None, below), None)
        or next(filter(None, map(unit_in_name, filter(is_only_rain, beside))), None)
        or unit_in_text(legend(table, column.name))
    )


def under_other_variables(table: Table, columns: list[Column]) -> set[Column]:
    """The columns that a row above or below the names gives to another variable than rain."""
    found = set()
    for row in _variable_rows(table):
        texts = {column: row[column] for column in columns if row.get(column)}
        if any(is_only_rain(text) and rain_rank(text) > 2 for text in texts.values()):
            found |= {column for column, text in texts.items() if rain_rank(text) < 3}
        elif any(map(is_unit, texts.values())):
            found |= {column for column, text in texts.items() if is_weather(f"({text})")}
    return found


def _variable_rows(table: Table) -> list[dict[Column, str]]:
    """The rows beside the names, by column. A cell above them may be merged to its right."""
    above = [row for row in table.notes if any(row[1:])][-2:]
    above = [row for row in above if not row[0] or role(row[0]) in ("variable", "time", "year")]
    rows = [Column.of("", row).filled_down().cells().tolist() for row in above]
    rows += [row for row in table.subheads if role(row[0]) != "name"]
    places = list(zip(table.columns, table.positions or range(len(table.columns)), strict=True))
    return [{column: row[at] for column, at in places if at < len(row)} for row in rows]


def flag_legend(table: Table, name: str) -> list[tuple[str, str]]:
    """Flags and their descriptions, from rows of two cells and from lists such as "1 = good"."""
    pairs = []
    for row, line in zip(table.notes + table.footers, _lines(table), strict=True):
        cells = [cell for cell in row if cell]
        listed = _EXPLAINED.findall(line)
        head = line.partition("=")[0]
        if len(cells) == 2 and len(cells[0]) == 1 and cells[0].isalpha():
            pairs.append((cells[0], cells[1]))
        elif set(words(head)) & set(words(name)) & (known.FLAG | {"q"}) or (
            len(listed) == 1 and re.fullmatch(r"\W*[A-Z] *", head)
        ):
            pairs += listed
    return pairs


def general_units(table: Table) -> set[Unit]:
    """The units in titles about rainfall, and in notes such as "Units: inches"."""
    found = set()
    for line in _lines(table) + [" ".join(row) for row in table.subheads]:
        about_values = set(words(line)) & (known.UNIT | _ABOUT_VALUES)
        if (speaks_of_rain(line) or about_values or unit_alone(line)) and not _is_about_other(line):
            found.add(unit_in_text(line))
    return {unit for unit in found if unit}


def hinted_unit(table: Table) -> Unit | None:
    """A unit other than mm, in a note that does not say of what."""
    for line in filterfalse(_is_about_other, _lines(table)):
        for phrase in re.findall(r"(?:\b(?:in|en|em) |[(\[])([^,;()\[\]]+)", line):
            unit = unit_alone(phrase.rstrip("."))
            if unit and unit.mm not in (1, 1000) and phrase != "IN":
                return unit
    return None


def unknown_unit(table: Table, columns: list[Column], *, stated: bool) -> str | None:
    """What stands where the unit of these columns would, if it is not understood.

    Where the columns have `stated` their units, the notes do not count.
    """
    found = [strange_rate(line) for line in _lines(table) if not (stated or _is_about_other(line))]
    for key, value in [] if stated else _pairs(table):
        if role(key) == "unit" and not (unit_alone(value) or unit_in_text(value)):
            found.append(value)
    rows = _variable_rows(table)
    for column in columns:
        of_rain = speaks_of_rain(column.name) or is_rain_code(column.name)
        found.append((strange_unit if of_rain else strange_rate)(column.name))
        for cell in (row[column] for row in rows if column in row):
            found.append(
                cell if cell.strip("()[]").lower() in known.ODD_UNITS else strange_rate(cell)
            )
    return next(filter(None, found), None)


def _is_about_other(line: str) -> bool:
    return bool(
        set(words(line)) & (known.WEATHER | known.ELEVATION) or _OTHER_QUANTITY.search(line)
    )


def declared_missing(table: Table) -> list[str]:
    lines = [line for line in _lines(table) if _MISSING.search(line)]
    return [code for line in lines for code in _CODE.findall(line) + _DECLARED.findall(line)]


def declared_traces(table: Table, name: str) -> list[str]:
    """Codes that a legend explains as too little to measure, as in "-1 for <0.05 mm"."""
    return re.findall(r"(-\d+)\s*(?:\w+|=|:)\s*(?:<|trace)", legend(table, name))


def gauge_facts(table: Table) -> dict[str, str]:
    """The `gauge` (its id), `name`, `lon`, `lat` and `elevation` of a file about one gauge."""
    facts: dict[str, str] = {}
    for key, value in sorted(_pairs(table), key=lambda pair: -gauge_rank(name_words(pair[0]))):
        found = role(key)
        if found == "name" and re.search(r"\d[.,]\d", value):
            continue  # a location in coordinates
        if found in ("gauge", "name", "lon", "lat", "elevation") and value and not role(value):
            # As in "Elevation (ft)" and "Longitude (W)".
            qualifiers = _QUALIFIERS.get(found, set()) & set(words(key))
            facts.setdefault(found, " ".join([value, *qualifiers]))
    text = "\n".join(_lines(table))
    for part, pattern in (("lat", r"\blat(?:itude?)?"), ("lon", r"\blon(?:g|gitude?)?")):
        if written := re.search(pattern + _DEGREES, text, re.I):
            facts[part] = written[1] + (written[2] or "")
    return facts


def _lines(table: Table) -> list[str]:
    return [", ".join(filter(None, row)).strip() for row in table.notes + table.footers]


def _pairs(table: Table) -> list[tuple[str, str]]:
    """Keys and values, side by side or in a small table of their own."""
    pairs = []
    for row, below in pairwise([*table.notes, []]):
        cells = [cell.strip(" :=#/\t") for cell in row if cell]
        if len(row) == len(below) and sum(bool(role(cell)) for cell in cells) > 1:
            pairs += list(zip(row, below, strict=True))
        elif inline := re.fullmatch(r"([^:=]+)[:=]\s*([^:=]+)", cells[0]):
            comma = len(cells) == 2 and table.separator == "," and cells[1].isdecimal()
            pairs.append((inline[1], inline[2].strip() + (f",{cells[1]}" if comma else "")))
        elif cells[:2] == ["location", "G"] and len(cells) == 4:  # as BADC-CSV has it
            pairs += [("lat", cells[2]), ("lon", cells[3])]
        elif len(cells) > 1:
            pairs.append((cells[0], cells[1] if cells[1] != "G" else cells[:3][-1]))  # G: global
    return pairs
