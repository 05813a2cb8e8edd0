"""The readings of one table or array, before they are joined to a record."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rainnet_geo.data.points import Points
from rainnet_geo.io.read.meaning.times import Times
from rainnet_geo.io.read.messages import Place
from rainnet_geo.io.read.words.units import Unit


@dataclass(frozen=True, eq=False)
class Timing:
    """What a file says of its times, each None if it does not.

    `bounds` are each reading's start and end, and `label` is the one of them that its time names.
    `zone` is that of the local clock, and of the times unless they are in UTC. `vouched` says that
    the readings are known to be amounts per step.
    """

    bounds: tuple[Times, Times] | None = None
    label: str | None = None
    zone: str | None = None
    day_start: pd.Timedelta | None = None
    vouched: bool = False


@dataclass(frozen=True, eq=False)
class Readings:
    """`values` are in mm, or in mm per `unit.per` seconds.

    A value's gauge is `ids[gauges]`; those codes and the codes of `times` broadcast to `values`.
    `place` says where a value stands, by its flat index. `sites` gives the gauges' places as far
    as the source has them, with the positions in `ids` as their ids.
    """

    origin: str
    form: str
    values: NDArray
    ids: NDArray
    gauges: NDArray
    times: Times | None
    unit: Unit
    place: Place
    sites: Callable[[], Points | None]
    ordered: bool = True
    aliases: tuple[str, ...] = ()
    flagged: Counter[str] = field(default_factory=Counter)
    """How many readings were left out for each kind of flag."""
    timing: Timing = field(default_factory=Timing)
    accumulated: pd.DataFrame | None = None
    """The readings left out as totals of several steps: the flat index of each one's `cell`, its
    `rainfall` in mm, and its number of `steps`, which is NaN if the file does not say."""
    accumulations: pd.DataFrame | None = None
    """Those that a record of ours has kept, with a `cell` of their gauge."""


def in_mm(values: NDArray, size: float | NDArray) -> NDArray:
    """Rounded, so that 3 tenths are the very 0.3 that a file in mm holds."""
    return values if np.all(size == 1) else np.round(values * size, 10)
