"""Cells to numbers: decimal marks, codes for no reading, traces, and the marks beside a value."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.cells.table import ABSENT, Column, Table
from rainnet_geo.io.read.messages import Place, flag, inform
from rainnet_geo.io.read.options import Options, codes_in
from rainnet_geo.io.read.words import vocabulary as known
from rainnet_geo.io.read.words.units import Unit, unit_alone

_MARKED = re.compile(
    r"(?P<before>[(\[*~<≤]?)\s*(?P<number>[-+−]?[\d.,]*\d)\s*"
    r"(?P<after>[*#?!†‡^)\]]{0,3}|[(\[]?[A-Za-z]{1,2}[)\]]?|inch(?:es)?|\([A-Za-z]+\))",
    re.A,
)
_NOTHING = re.compile(r"[-–—−_.*?/#…\s]*")

_NUMBER = re.compile(r"[-+]?\d*\.?\d+(e[-+]?\d+)?")
_NEVER_RAIN = re.compile(r"-(9+8?(\.9+)?|[678]{3,}(\.[678]+)?|3276[78])|-?[\d.]+e\+([2-9]\d|\d{3})")
_BEYOND_RAIN = re.compile(r"9{4,}(\.9+)?|32767|65535")
_COULD_BE_RAIN = re.compile(r"9{3,}8?(\.9+)?|8{3,}(\.8+)?|7{4,}")
_OFTEN_RAIN = re.compile(r"99(\.9+)?|88\.8+|777(\.7+)?")
_RARE_MM = 700  # mm in a step: few gauges ever catch more, so a number such as 777 may be a code
_ROUNDING = 1e-9  # differences of running totals leave negative amounts this small
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?$"
_OTHER = {".": ",", ",": "."}


def read_amounts(
    table: Table, columns: list[Column], options: Options, place: Place
) -> tuple[NDArray, Unit | None]:
    """The numbers `(rows, columns)` as written, and the unit if the cells themselves carry one.

    `place` says where a cell stands, by its flat index.
    """
    merged, texts = pd.factorize(np.concatenate([column.texts for column in columns]))
    starts = np.cumsum([0] + [len(column.texts) for column in columns])
    codes = np.empty((len(table), len(columns)), dtype=np.min_scalar_type(len(texts)))
    for at, column in enumerate(columns):
        codes[:, at] = merged[starts[at] : starts[at + 1]][column.codes]

    def first(text: int) -> str:
        return place(int((codes == text).argmax()))

    numbers, unit = _numbers(texts, table, options, first)
    return numbers[codes], unit


def _numbers(
    texts: NDArray, table: Table, options: Options, first: Place
) -> tuple[NDArray, Unit | None]:
    missing, zero = codes_in(options.missing), codes_in(options.zero)
    figures, kinds = texts.copy(), dict[str, list[int]]()
    units: dict[int, Unit] = {}
    plain = Column("", np.arange(len(texts)), texts).matching(r"^[\d.,]*\d$")
    for at in np.flatnonzero(~plain).tolist():
        kind, figures[at], unit = _meaning(texts[at], missing, zero)
        kinds.setdefault(kind, []).append(at)
        if unit:
            units[at] = unit
    numbers = read_figures(figures, table, options.decimal, first)
    unread = ~np.isfinite(numbers) & (figures != "")
    if unread.any():
        at = int(unread.argmax())
        raise InputError(
            f"{first(at)}: {texts[at][:60]!r} is not an amount of rain. Correct it, or say that it "
            f"means no reading ({flag('missing')}) or no rain ({flag('zero')})."
        )
    _report(kinds, texts, table, first, dry=bool((numbers == 0).any()))
    return numbers, _shared_unit(units, numbers, texts, first)


def _shared_unit(
    units: dict[int, Unit], numbers: NDArray, texts: NDArray, first: Place
) -> Unit | None:
    """The unit that cells such as "0.5 in" carry. Bare amounts pass only beside mm."""
    if not units:
        return None
    unit = next(iter(units.values()))
    for at in np.flatnonzero(numbers > 0).tolist():
        if units.get(at, unit if unit.mm == 1 else None) != unit:
            raise InputError(
                f"{first(at)}: {texts[at]!r} is not marked as {unit.name}, as other cells are. "
                "Write them all in one unit."
            )
    return unit


def _meaning(text: str, missing: list[str], zero: list[str]) -> tuple[str, str, Unit | None]:
    """What kind of cell this is, its figure or "" for no reading, and its unit."""
    folded = text.casefold()
    if not text or folded in missing:
        return "empty", "", None
    if folded in zero or folded in known.TRACE:
        return "trace", "0", None
    if text == ABSENT:
        return "absent", "", None
    if folded in known.NO_READING or _NOTHING.fullmatch(text):
        return "dash" if text in "-–—." else "missing", "", None
    marked = _MARKED.fullmatch(text)
    if not marked or not (marked["before"] or marked["after"]):
        return "figure", text, None
    number, after = marked["number"], marked["after"].strip("()[]")
    if marked["before"] in ("<", "≤"):
        return ("trace", "0", None) if re.match(r"0?[.,]|1$", number) else ("figure", text, None)
    if len(after) > 1 and (unit := unit_alone(after)):
        return "figure", number, unit
    if after.casefold() in ("m", "missing") and not number.strip("0.,"):
        return "missing", "", None
    return ("figure", text, None) if after in ("o", "O", "l") else ("marked", number, None)


def _report(
    kinds: dict[str, list[int]], texts: NDArray, table: Table, first: Place, *, dry: bool
) -> None:
    for kind, meaning in (("missing", "no reading"), ("dash", "no reading"), ("trace", "0 mm")):
        if kind in kinds:
            inform(f"{table.origin}: {listing(map(repr, texts[kinds[kind]]))} read as {meaning}.")
    if "dash" in kinds and not dry:
        at = kinds["dash"][0]
        warn(
            f"{first(at)}: {texts[at]!r} was read as no reading, but the table has no zeros. If it "
            f"means no rain, say so ({flag('zero')})."
        )
    if "marked" in kinds:
        at = kinds["marked"][0]
        warn(f"{first(at)}: values with a mark, such as {texts[at]!r}, were read without it.")
    if "absent" in kinds:
        warn(
            f"{first(kinds['absent'][0])}: the line stops short of this column, so its last "
            "readings are missing. Check that no cell was lost and that the file is whole."
        )


def clear_codes(
    values: NDArray,
    options: Options,
    place: Place,
    *,
    mm: float,
    missing: Iterable[str] = (),
    zero: Iterable[str] = (),
) -> None:
    """Replace codes in place, and refuse what may be one. `mm` is the size of the unit.

    `missing` and `zero` are the codes that the file itself declares.
    """
    for given, declared, meaning in ((options.zero, zero, 0.0), (options.missing, missing, np.nan)):
        for code in map(float, filter(_NUMBER.fullmatch, [*codes_in(given), *declared])):
            if count := _replace(values, code, meaning):
                what = "no reading" if meaning else "0 mm"
                inform(f"The code {code:g} was read as {what} in {count:,} cells.")
    _screen(values, options, place, mm)
    _refuse_negative(values, options, place)


def _screen(values: NDArray, options: Options, place: Place, mm: float) -> None:
    """Judge the numbers that look like codes by how far they stand out from real amounts."""
    counts = pd.Series(values[(values < 0) | (values > 60)]).value_counts()
    vouched = "none" in codes_in(options.missing)
    doubtful = []
    large = np.sort(counts.index.to_numpy())[::-1]
    short = large.clip(-1e19, 1e19).round(4) == large
    for value in filter(_is_code, large[short | (np.abs(large) > 1e19)]):
        text, count = f"{value:.12g}", counts[value]
        usual = _usual_count(counts, value)
        where = place(int((values == value).argmax()))
        unlikely = _COULD_BE_RAIN.fullmatch(text) or value * mm > _RARE_MM
        if _NEVER_RAIN.fullmatch(text) or (_BEYOND_RAIN.fullmatch(text) and not (vouched or usual)):
            _replace(values, value, np.nan)
            warn(f"{where}: {text} was treated as missing ({count:,} such in all).")
        elif not vouched and unlikely and count > 4 * usual:
            doubtful.append((where, text))
        elif not vouched and (unlikely or count > max(2, 8 * usual)):
            warn(
                f"{where}: {text} was taken as rain ({count:,} such in all). If it is a code for "
                f"no reading, say so ({flag('missing')})."
            )
    if doubtful:
        listed = ",".join(text for _, text in doubtful)
        raise InputError(
            f"{doubtful[0][0]}: {listing(text for _, text in doubtful)} could be rain or a code "
            f"for no reading. Give the codes (missing=[{listed}], --missing {listed}), or say "
            "that such numbers are rain (missing='none', --missing none)."
        )


def _usual_count(counts: pd.Series, value: float) -> int:
    """How often the commonest ordinary amount within a fifth of this one occurs."""
    peers = counts[(counts.index > 0.8 * value) & (counts.index < 1.2 * value)]
    return next((int(count) for peer, count in peers.items() if not _is_code(peer)), 0)


def _is_code(value: float) -> bool:
    text = f"{value:.12g}"
    return any(p.fullmatch(text) for p in (_NEVER_RAIN, _BEYOND_RAIN, _COULD_BE_RAIN, _OFTEN_RAIN))


def _refuse_negative(values: NDArray, options: Options, place: Place) -> None:
    if not (np.signbit(values).any() or np.isinf(values).any()):
        return
    values[(values <= 0) & (values > -_ROUNDING)] = 0
    summed = options.step is not None or options.readings not in (None, "amounts")
    if options.for_checking and summed and (negative := values < 0).any():
        warn(
            f"{place(int(negative.argmax()))}: a negative reading was left out before the steps "
            f"were made, so it is not among the flags ({negative.sum():,} such in all)."
        )
        values[negative] = np.nan
    wrong = np.isinf(values) | ((values < 0) & (not options.for_checking))
    if wrong.any():
        at = int(wrong.argmax())
        kind = "negative" if values.flat[at] < 0 else "infinite"
        raise InputError(
            f"{place(at)}: the reading is {values.flat[at]:g}, but rainfall cannot be {kind} "
            f"({wrong.sum():,} such in all). Correct it, or say that it means no reading "
            f"({flag('missing')}) or a trace ({flag('zero')}). `rainnet check` lists negative ones."
        )


def _replace(values: NDArray, code: float, meaning: float) -> int:
    found = values == code
    values[found] = meaning
    return int(found.sum())


def read_figures(texts: NDArray, table: Table, decimal: str | None, place: Place) -> NDArray:
    """Each text's number, or NaN. `place` says where in `table` a text stands, by its index."""
    cells = pa.array(texts, pa.string())
    cells = pc.replace_substring_regex(cells, "^[−–]", "-")
    cells = pc.replace_substring_regex(cells, r"\b[ '’\x{a0}\x{202f}\x{2009}](\d{3})", r"\1")
    for mark, other in _OTHER.items():
        grouped = _matches(cells, rf"^[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?$")
        if not grouped.any() or decimal == mark:
            continue
        unsure = _matches(cells, rf"^[-+]?[1-9]\d{{0,2}}\{mark}\d{{3}}$")
        if decimal is None and unsure.any():
            parts_thousands = _parts_thousands(cells, mark, unsure, table)
            if parts_thousands is None:
                text = texts[unsure.argmax()]
                raise InputError(
                    f"{place(int(unsure.argmax()))}: {text!r} could be {text.replace(mark, '')} or "
                    f"a number with three decimals. Give the decimal mark ({flag('decimal')})."
                )
            grouped &= ~unsure | parts_thousands
        cells = pc.if_else(grouped, pc.replace_substring(cells, mark, ""), cells)
    if decimal is not None and not table.typed:
        cells = pc.if_else(pc.match_substring(cells, _OTHER[decimal]), "", cells)
    cells = pc.replace_substring(cells, ",", ".")
    plain = pc.if_else(_matches(cells, _PLAIN), pc.utf8_ltrim(cells, "+"), "nan")
    return np.array(plain.cast(pa.float64()), dtype=float)


def _parts_thousands(cells: pa.Array, mark: str, unsure: NDArray, table: Table) -> bool | None:
    """Whether the mark in numbers such as 1,234 parts thousands; None if nothing tells."""
    same = (_shows(cells, mark) & ~unsure).any()
    other = _shows(cells, _OTHER[mark]).any()
    if mark == "." and (table.typed or (table.separator == "," and not other)):
        return False
    if same != other and not (table.typed and other):
        return bool(other)
    # Where commas do not part the columns they are often the decimal mark.
    return False if mark == "." and not other and table.separator != ";" else None


def _shows(cells: pa.Array, mark: str) -> NDArray:
    return _matches(cells, rf"^[-+]?(\d*|[\d\{_OTHER[mark]}]+)\{mark}\d+$")


def _matches(cells: pa.Array, pattern: str) -> NDArray:
    return np.array(pc.match_substring_regex(cells, pattern), dtype=bool)
