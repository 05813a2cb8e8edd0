"""Each catchment becomes a station of the model, under a name that the model can read."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count

from rainnet_geo.errors import listing, warn

_DEVICES = re.compile(r"(?i)^(con|prn|aux|nul|com\d|lpt\d)$")  # Windows has no files so named


def station_names(names: Iterable[object], model: str, longest: int, blank: str = "_") -> list[str]:
    """In ASCII, and distinct whatever their case. Warns if more than their blanks have changed."""
    given = [str(name) for name in names]
    wanted = [
        _plain(name, blank)[:longest].strip() or f"catchment{blank}{number}"
        for number, name in enumerate(given, 1)
    ]
    chosen: dict[int, str] = {}
    taken, reserved = set[str](), {name.upper() for name in wanted}
    # A name that needs no change has the first claim to itself.
    for index in sorted(range(len(given)), key=lambda index: wanted[index] != given[index]):
        name = wanted[index]
        if name.upper() in taken:
            numbered = (f"{wanted[index][: longest - len(str(n)) - 1]}_{n}" for n in count(2))
            name = next(n for n in numbered if n.upper() not in taken and n.upper() not in reserved)
        chosen[index] = name
        taken.add(name.upper())
    found = [chosen[index] for index in range(len(given))]
    pairs = zip(given, found, strict=True)
    if changed := [f"{old!r} is {new}" for old, new in pairs if old.replace(" ", blank) != new]:
        warn(
            f"For {model}, names are of at most {longest} plain letters and digits, and differ in "
            f"more than case. So {listing(changed)}. To choose others, name the catchments by "
            "another column (name_field=, --name-field)."
        )
    return found


def _plain(name: str, blank: str) -> str:
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    words = re.findall(r"[A-Za-z0-9_.-]+", letters)
    return _DEVICES.sub(r"\1_", blank.join(words).lstrip("."))


def remark(name: object) -> str:
    """A catchment's own name, for a comment of one short line that reads in any code page."""
    return " ".join(str(name).split()).encode("ascii", "backslashreplace").decode()[:200]
