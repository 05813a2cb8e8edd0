"""Rainfall maps, catchment means and gauge network design from rain gauge readings.

The names listed here, the `.rainnet` accessor and the `rainnet` command are the public
interface. Every submodule is private.
"""

from importlib import import_module as _import_module
from typing import Any as _Any

import wrapt as _wrapt

from rainnet_geo.errors import (
    CRSError,
    InputError,
    ModelError,
    OutputError,
    RainnetError,
    RainnetWarning,
)

__version__ = "0.1.0"

# Each name loads on first use, so that `rainnet --help` waits for none of the scientific stack.
_HOMES = {
    "RainModel": "methods.model",
    "Variogram": "geostat.variogram",
    "aggregate": "data.timing.sums",
    "areal_mean": "estimate.rainfall",
    "areal_weights": "estimate.weights",
    "check": "quality.flags",
    "cross_validate": "estimate.validation",
    "double_mass": "quality.double_mass",
    "drop_flagged": "quality.flags",
    "ensemble": "estimate.rainfall",
    "fill_gaps": "quality.filling.gaps",
    "fit": "estimate.rainfall",
    "flood_density": "long_term.density",
    "from_geodataframe": "io.read.rainfall",
    "gauge_importance": "design.importance",
    "interpolate": "estimate.rainfall",
    "isohyets": "estimate.isohyets",
    "long_term_density": "long_term.density",
    "long_term_mean": "long_term.mean",
    "long_term_variance": "long_term.mean",
    "place_gauges": "design.placement",
    "placement_map": "design.placement",
    "plot": "plots.kinds",
    "read_grid": "io.read.grids",
    "read_rainfall": "io.read.rainfall",
    "reduction_factor": "long_term.reduction",
    "sample": "io.read.sample",
    "select_gauges": "design.selection",
    "simulate_storms": "long_term.storms",
    "thiessen_polygons": "estimate.weights",
    "trade_off": "long_term.trade_off",
}

__all__ = [
    "CRSError",
    "InputError",
    "ModelError",
    "OutputError",
    "RainnetError",
    "RainnetWarning",
]
__all__ += list(_HOMES)


def __getattr__(name: str) -> _Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


# The accessor needs xarray, so it is registered as soon as anyone imports that.
_wrapt.register_post_import_hook(lambda _: _import_module(f"{__name__}.accessor"), "xarray")
