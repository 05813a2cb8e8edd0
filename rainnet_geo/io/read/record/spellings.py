"""One gauge whose id is spelled in several ways, as when years were pasted together."""

import unicodedata
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.points import Points
from rainnet_geo.errors import listing, warn
from rainnet_geo.io.read.meaning.lookup import GaugeLookup, folded
from rainnet_geo.io.read.meaning.readings import Readings


def with_one_spelling(parts: list[Readings], lookup: GaugeLookup) -> list[Readings]:
    """Ids that differ only in case, blanks, zeros or stops are one, unless they report at once."""
    groups = defaultdict(list)
    for label in dict.fromkeys(label for part in parts for label in part.ids):
        groups[folded(unicodedata.normalize("NFKC", label).rstrip(".,;:"))].append(label)
    names, apart = dict[str, str](), list[str]()
    for labels in groups.values():
        listed = [label for label in labels if label in lookup.ids]
        if len(labels) == 1 or len(listed) > 1 or any(part.times is None for part in parts):
            continue
        times = np.concatenate([_reported(parts, label) for label in labels])
        if len(np.unique(times)) == len(times):
            names |= dict.fromkeys(labels, (listed or labels)[0])
        elif len(parts) > 1 or not parts[0].ordered:
            apart.append(" and ".join(map(repr, labels)))
    if apart:
        warn(
            f"These ids are nearly alike, but report at once and were kept apart: {listing(apart)}."
        )
    if not names:
        return parts
    merged = (f"{label!r} as {name!r}" for label, name in names.items() if label != name)
    warn(
        f"Ids that are nearly alike were read as one gauge: {listing(merged)}. If they are "
        "different gauges, give them other ids."
    )
    return [_renamed(part, names) for part in parts]


def _reported(parts: list[Readings], label: str) -> NDArray:
    """The times at which a gauge has readings."""
    times = []
    for part in parts:
        if part.times is not None and label in part.ids:
            own = (part.ids == label)[part.gauges] & np.isfinite(part.values)
            times.append(part.times.seconds[np.broadcast_to(part.times.codes, own.shape)[own]])
    return np.unique(np.concatenate(times))


def _renamed(part: Readings, names: dict[str, str]) -> Readings:
    codes, ids = pd.factorize(np.array([names.get(id, id) for id in part.ids], dtype=object))

    def sites() -> Points | None:
        points = part.sites()
        return None if points is None else replace(points, ids=codes[points.ids])

    return replace(part, ids=ids, gauges=codes[part.gauges], sites=sites)
