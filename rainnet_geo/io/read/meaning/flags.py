"""An agency's flags. Readings that failed its checks, or that span several steps, are left out.

A flag is understood if it is a word, if the file's legend explains it, or if its column is that of
an agency listed here: one letter means "good" at one agency and "failed" at the next.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.accumulations import SPREAD_BY
from rainnet_geo.errors import listing, warn
from rainnet_geo.io.read.cells.table import Column, Table
from rainnet_geo.io.read.meaning.notes import flag_legend
from rainnet_geo.io.read.messages import inform
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.names import name_words, role, words

FAILED, ACCUMULATED, MISSING, TRACE = "failed", "accumulated", "missing", "trace"

Meaning = Callable[[str], str | None]
"""Gives one of the four above for a flag's text, or None."""

# By the name of the column of flags: Environment Canada, Météo-France, and Japan's JMA.
_CODES = {
    r"(?i)total.(rain|precip)\w*.flag": {
        "A": ACCUMULATED,
        "F": ACCUMULATED,
        "C": FAILED,
        "L": FAILED,
    },
    r"QRR1?": {"2": FAILED},
    r".*品質情報": {"2": FAILED, "4": FAILED, "1": MISSING, "0": MISSING},
    r"F": {"A": ACCUMULATED, "Q": FAILED, "q": FAILED, "R": FAILED},  # NOAA's DSI-3240
}
_NOAA_MEASUREMENT = re.compile(r"(?i)m.?flag.?\d*|measurement.flag|.*\dMF")
_NOAA_QUALITY = re.compile(r"(?i)q.?flag.?\d*|quality.flag|.*\dQF")
# How many days or hours a reading spans, at Australia's BoM and in the UK's MIDAS.
_SPAN = re.compile(r"(?i)period over which.*|ob_(day|hour)_(cnt|count)|days of accumulation.*")
_NO_SUBJECT = known.FLAG | known.VALUE | {"q", "m", "s", "mf", "qf", "code", "measurement", "data"}
_CODE_FOR_NONE = 9999  # from here on, a flagged number only says that there is no reading


def apply_flags(values: NDArray, table: Table, columns: list[Column]) -> Counter[str]:
    """Act on the flags of `values (rows, columns)` in place, and count what they left out."""
    counts, unknown = Counter[str](), set[str]()
    for at, flags, meaning in _flag_columns(table, columns):
        kinds = [meaning(text) if text else None for text in flags.texts]
        unknown |= {text for text, kind in zip(flags.texts, kinds, strict=True) if not kind}
        if any(kinds):
            counts += leave_out(values[:, at], np.array(kinds, dtype=object)[flags.codes])
    if unknown := {text[:12] for text in unknown if re.search(r"[^\W\d]", text)}:
        inform(f"{table.origin}: the flags {listing(map(repr, sorted(unknown)))} changed nothing.")
    return counts


def flagged_totals(values: NDArray, table: Table, columns: list[Column]) -> pd.DataFrame | None:
    """`Readings.accumulated` in the table's own unit, before `apply_flags` leaves them out."""
    found, failed = [], []
    for at, flags, meaning in _flag_columns(table, columns):
        kinds = np.array([meaning(text) if text else None for text in flags.texts], dtype=object)
        failed.append(np.flatnonzero((kinds == FAILED)[flags.codes]) * len(columns) + at)
        if len(rows := np.flatnonzero((kinds == ACCUMULATED)[flags.codes])):
            steps = np.full(len(kinds), np.nan)
            if _SPAN.fullmatch(flags.name):
                steps = np.array([_span(text) for text in flags.texts]) / _usual_span(flags)
            found.append(totals_at(values, rows * len(columns) + at, steps[flags.codes[rows]]))
    if not found:
        return None
    totals = pd.concat(found).sort_values("steps").drop_duplicates("cell")
    return totals[~totals["cell"].isin(np.concatenate(failed))]


def totals_at(values: NDArray, cells: NDArray, steps: NDArray | float = np.nan) -> pd.DataFrame:
    """Without the codes, such as 999.9, that stand in the steps before a total."""
    totals = pd.DataFrame({"cell": cells, "rainfall": values.flat[cells], "steps": steps})
    is_code = totals["rainfall"].astype(str).str.fullmatch(r"9{3,}\.[09]+|99\.9+")
    return totals[totals["rainfall"].between(0, _CODE_FOR_NONE, "left") & ~is_code]


def leave_out(values: NDArray, kinds: NDArray) -> Counter[str]:
    """A blank that is flagged as a trace becomes zero, and other flagged readings missing."""
    values[np.isnan(values) & (kinds == TRACE)] = 0
    counts = Counter[str]()
    for kind in (FAILED, ACCUMULATED, MISSING):
        flagged = kinds == kind
        counts[kind] = int(((values[flagged] >= 0) & (values[flagged] < _CODE_FOR_NONE)).sum())
        values[flagged] = np.nan
    return +counts


def warn_of_flags(counts: Counter[str]) -> None:
    for kind, count in counts.items():
        why = f", since each is the rain of several steps. {SPREAD_BY} can spread them"
        why = why if kind == ACCUMULATED else ""
        warn(f"{count:,} values are flagged as {kind}, and were left out{why}.")


def described(description: str) -> str | None:
    """What a flag's description says. One such as "not suspect" says nothing."""
    parts = set(words(description))
    meanings = (
        (ACCUMULATED, known.FLAGGED_ACCUMULATED),
        (FAILED, known.FLAGGED_FAILED),
        (MISSING, known.FLAGGED_MISSING),
    )
    found = (kind for kind, spellings in meanings if parts & spellings)
    return None if parts & known.NEGATION else next(found, None)


def _flag_columns(table: Table, columns: list[Column]) -> Iterator[tuple[int, Column, Meaning]]:
    """Each column of flags, with the position in `columns` of the readings that it is about."""
    taken = set(columns)
    flags = {c for c in table.columns if c not in taken and _holds_flags(c.name)}
    about = defaultdict(list)
    for column in filter(flags.__contains__, table.columns):
        about[_subject(column.name)].append(column)
    positions = {column: at for at, column in enumerate(table.columns)}
    alone = len(columns) == 1 and all(c in taken | flags or role(c.name) for c in table.columns)
    for at, column in enumerate(columns):
        subject, place = _subject(column.name), positions[column]
        own = list(about[subject] if subject else [])
        own += about[()] if alone else []
        for following in table.columns[place + 1 : place + 5]:
            if following not in flags or not set(_subject(following.name)) <= set(
                words(column.name)
            ):
                break
            own.append(following)
        own += [c for c in flags if _SPAN.fullmatch(c.name)] if len(columns) == 1 else []
        noaa = any(_NOAA_MEASUREMENT.fullmatch(other.name) for other in own)
        for other in dict.fromkeys(own):
            yield at, other, _meaning(table, other, column, noaa=noaa)


def _holds_flags(name: str) -> bool:
    patterns: tuple[str | re.Pattern[str], ...] = (*_CODES, _NOAA_MEASUREMENT, _NOAA_QUALITY, _SPAN)
    return role(name) == "flag" or any(re.fullmatch(pattern, name) for pattern in patterns)


def _subject(name: str) -> tuple[str, ...]:
    """What a column of flags and its readings have alike in their names."""
    return tuple(
        word for word in name_words(re.sub("^Q(?=RR)", "", name)) if word not in _NO_SUBJECT
    )


def _meaning(table: Table, flags: Column, values: Column, *, noaa: bool) -> Meaning:
    if _SPAN.fullmatch(flags.name):
        usual = _usual_span(flags)
        return lambda text: ACCUMULATED if _span(text) > 1.5 * usual else None  # months vary less
    if "attributes" in words(flags.name):
        # GHCN's daily attributes end in a clock. In its monthly ones a count of days comes first.
        skipped = any(re.fullmatch(r"([^,]*,){3}\w", text) for text in flags.texts)
        return lambda text: _noaa(*f"{text},,".split(",")[skipped:][:2]) if "," in text else None
    if noaa and _NOAA_QUALITY.fullmatch(flags.name):
        return lambda text: _noaa("", text) if len(text) == 1 else described(text)
    codes: dict[str, str | None] = {}
    # M beside rain stands for something else, such as "manual".
    if not values.where(_is_wet)[flags.where("M".__eq__)].any():
        codes["M"] = MISSING
    if _NOAA_MEASUREMENT.fullmatch(flags.name):
        codes["A"] = ACCUMULATED
    for pattern, listed in _CODES.items():
        if re.fullmatch(pattern, flags.name) and (pattern != "F" or values.name.startswith("HOUR")):
            codes |= listed
    codes |= {c: kind for c, text in flag_legend(table, flags.name) if (kind := described(text))}
    remarks = known.REMARK & set(words(flags.name))

    def meaning(text: str) -> str | None:
        if text.casefold() in known.TRACE:
            return TRACE
        return codes.get(text) or (None if remarks and " " in text else described(text))

    return meaning


def _noaa(measurement: str, quality: str) -> str | None:
    """Every quality flag names a check that the reading failed, but for the hourly data's A."""
    if "A" in (measurement.strip(), quality.strip()):
        return ACCUMULATED
    return FAILED if quality.strip().isalpha() else TRACE if measurement == "T" else None


def _span(text: str) -> int:
    return int(whole[0]) if (whole := re.match(r"[1-9][0-9]{0,3}", text)) else 1


def _usual_span(flags: Column) -> int:
    return _span(flags.texts[np.bincount(flags.codes).argmax()])


def _is_wet(text: str) -> bool:
    return bool(re.match(r"[0.,]*[1-9]", text)) and not text.startswith("9999")
