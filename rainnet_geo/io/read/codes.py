"""Numbers that are codes and not rain."""

import logging
import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.io.read.options import Options, codes_in, flag

_NEVER_RAIN = re.compile(r"-(9+8?(\.9+)?|[678]{3,}(\.[678]+)?|3276[78])|-?[\d.]+e\+([2-9]\d|\d{3})")
_BEYOND_RAIN = re.compile(r"9{4,}(\.9+)?|32767|65535")
_COULD_BE_RAIN = re.compile(r"9{3,}8?(\.9+)?|8{3,}(\.8+)?|7{4,}")
_OFTEN_RAIN = re.compile(r"99(\.9+)?|88\.8+|777(\.7+)?")
_RARE_MM = 700
_ROUNDING = 1e-9
_log = logging.getLogger(__name__)


def clear_codes(
    values: NDArray,
    options: Options,
    place: Callable[[int], str],
    *,
    mm: float,
    missing: Iterable[str] = (),
    zero: Iterable[str] = (),
) -> None:
    """Replace codes in place, and refuse what may be one. `mm` is the size of the unit.

    `missing` and `zero` are the codes that the file itself declares.
    """
    for codes, meaning in (
        (_numbers([*codes_in(options.zero), *zero]), 0.0),
        (_numbers([*codes_in(options.missing), *missing]), np.nan),
    ):
        for code in codes:
            if count := _replace(values, code, meaning):
                what = "no reading" if meaning else "0 mm"
                _log.info("The code %g was read as %s in %s cells.", code, what, f"{count:,}")
    _screen(values, options, place, mm)
    _refuse_negative(values, place)


def _screen(values: NDArray, options: Options, place: Callable[[int], str], mm: float) -> None:
    """Judge the numbers that look like codes by how far they stand out from real amounts."""
    counts = pd.Series(values[(values < 0) | (values > 60)]).value_counts()
    vouched = "none" in codes_in(options.missing)
    doubtful = []
    for value in _candidates(counts.index.to_numpy()):
        text, count = f"{value:.12g}", counts[value]
        usual = _usual_count(counts, value)
        where = place(int((values == value).argmax()))
        if _NEVER_RAIN.fullmatch(text) or (_BEYOND_RAIN.fullmatch(text) and not (vouched or usual)):
            _replace(values, value, np.nan)
            warn(f"{where}: {text} was treated as missing ({count:,} such in all).")
        elif vouched:
            continue
        elif _COULD_BE_RAIN.fullmatch(text) or value * mm > _RARE_MM:
            if count > 4 * usual:
                doubtful.append((where, text))
            else:
                warn(_taken_as_rain(where, text, count))
        elif count > max(2, 8 * usual):
            warn(_taken_as_rain(where, text, count))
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
    return next((int(count) for peer, count in peers.items() if not _is_code(f"{peer:.12g}")), 0)


def _candidates(values: NDArray) -> list[float]:
    short = values[(np.round(values, 4) == values) | (np.abs(values) > 1e19)]
    return [value for value in np.sort(short)[::-1].tolist() if _is_code(f"{value:.12g}")]


def _is_code(text: str) -> bool:
    return any(p.fullmatch(text) for p in (_NEVER_RAIN, _BEYOND_RAIN, _COULD_BE_RAIN, _OFTEN_RAIN))


def _taken_as_rain(where: str, text: str, count: int) -> str:
    return (
        f"{where}: {text} was taken as rain ({count:,} such in all). If it is a code for no "
        f"reading, say so ({flag('missing')})."
    )


def _refuse_negative(values: NDArray, place: Callable[[int], str]) -> None:
    values[(values <= 0) & (values > -_ROUNDING)] = 0
    wrong = (values < 0) | np.isinf(values)
    if wrong.any():
        at = int(wrong.argmax())
        kind = "negative" if values.flat[at] < 0 else "infinite"
        raise InputError(
            f"{place(at)}: the reading is {values.flat[at]:g}, but rainfall cannot be {kind} "
            f"({wrong.sum():,} such in all). Correct it, or say that it means no reading "
            f"({flag('missing')}) or a trace ({flag('zero')})."
        )


def _numbers(codes: list[str]) -> list[float]:
    return [float(code) for code in codes if re.fullmatch(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", code)]


def _replace(values: NDArray, code: float, meaning: float) -> int:
    found = values == code
    values[found] = meaning
    return int(found.sum())
