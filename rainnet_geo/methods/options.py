"""The options that choose and steer a method. The command loads this, so it imports little."""

from dataclasses import dataclass
from typing import Any

from rainnet_geo.data.options import Progress, option
from rainnet_geo.methods import METHODS

OF_EVERY_METHOD = ("method", "model", "level", "threads", "progress")
"""Any other option, and any covariate, serves only the methods that name it in `takes`."""


@dataclass(frozen=True, eq=False)
class MethodOptions:
    """Past the door, `model` is a `RainModel` and `variogram` a `Variogram`."""

    method: str = option("The estimator.", "auto", type=tuple(METHODS), show_default=True)
    model: Any = option("A model saved by `rainnet fit`.", type="input")
    variogram: Any = option(
        "A variogram in mm², such as exponential:sill=900,range=60000,nugget=100."
    )
    neighbors: int | None = option("Use only this many nearest gauges.", type="count")
    power: float | None = option("The power of distance in idw.  [default: 2]", type=float)
    level: float = option(
        "The share that intervals should hold.", 0.9, type=float, show_default=True
    )
    threads: int | None = option("Cores to use.  [default: all]", type="count")
    kind: str | None = None
    progress: Progress | None = None
