"""From the options that maps, means and validation share, to a method that is ready to run."""

import math
from dataclasses import dataclass, replace
from importlib import import_module
from numbers import Integral
from typing import Any

import pandas as pd

from rainnet_geo.data.options import is_number, shown
from rainnet_geo.data.progress import Progress
from rainnet_geo.data.readings import Readings
from rainnet_geo.data.steps import step_seconds
from rainnet_geo.errors import InputError, listing, warn
from rainnet_geo.geostat.parallel import thread_count
from rainnet_geo.geostat.variogram import Variogram, as_variogram
from rainnet_geo.io.read.rasters import read_dem
from rainnet_geo.methods import METHODS
from rainnet_geo.methods.base import Method, Setting
from rainnet_geo.methods.knowledge import Knowledge, Learner, Remembered, warn_of_short_range
from rainnet_geo.methods.local import NearestKriging
from rainnet_geo.methods.model import RainModel, as_model, plane_of
from rainnet_geo.methods.patched import within_bounds
from rainnet_geo.methods.terrain import Terrain


@dataclass(frozen=True, eq=False)
class Choice:
    """The user's options, checked. `name` is a key of `METHODS`."""

    name: str
    model: RainModel | None
    variogram: Variogram | None
    neighbors: int | None
    power: float | None
    dem: Any
    level: float
    threads: int | None
    progress: Progress | None

    @classmethod
    def of(
        cls,
        *,
        method: str = "auto",
        model: Any = None,
        variogram: Any = None,
        neighbors: int | None = None,
        power: float | None = None,
        dem: Any = None,
        level: float = 0.9,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> "Choice":
        if not isinstance(method, str) or method not in METHODS:
            raise InputError(f"There is no method {method!r}. Use one of {listing(METHODS, 20)}.")
        if model is not None and variogram is not None:
            raise InputError("Both a model and a variogram were given. Give one of them.")
        if neighbors is not None and not (isinstance(neighbors, Integral) and neighbors >= 1):
            raise InputError(
                f"The number of neighbors is {shown(neighbors)}. Give an integer, 1 or more."
            )
        if power is not None and not (is_number(power) and power > 0):
            raise InputError(
                f"The power of distance is {shown(power)}. Give one above 0, such as 2."
            )
        if not (is_number(level) and 0 < level < 1):
            raise InputError(
                f"The level is {shown(level)}. Give a share between 0 and 1, such as 0.9."
            )
        thread_count(threads)
        if method == "auto" and (variogram is not None or neighbors is not None):
            method = "kriging"
        given = {"variogram": variogram, "neighbors": neighbors, "power": power, "dem": dem}
        takes = method_class(method).takes
        if idle := [
            name for name, value in given.items() if value is not None and name not in takes
        ]:
            warn(f"The {method} method does not use {' or '.join(idle)}.")
        used: dict[str, Any] = {name: given[name] if name in takes else None for name in given}
        if used["variogram"] is not None:
            used["variogram"] = as_variogram(variogram)
        model = None if model is None else as_model(model)
        return cls(method, model, level=level, threads=threads, progress=progress, **used)

    @property
    def gives(self) -> tuple[str, ...]:
        """The variables that the method has, in their usual order."""
        rainfall, *others = method_class(self.name).gives
        return (rainfall, *others[:1], *(("lower", "upper") if others else ()), *others[1:])

    def readings(self, rain: Any) -> Readings:
        readings = Readings.of(rain, plane_of(self.model))
        fitted = self.model and self.model._learnt.step_seconds
        now = step_seconds(readings.times)
        # A few scattered steps of a record are further apart than they are long.
        telling = now and fitted and (now < fitted or len(readings.rain) > 24)
        if telling and now and fitted and not 2 / 3 < now / fitted < 3 / 2:
            warn(
                f"The model was fitted to steps of {pd.Timedelta(seconds=fitted)}, but this record "
                f"has steps of {pd.Timedelta(seconds=now)}. Fit a model to steps of this length."
            )
        return readings

    def method(
        self, readings: Readings, *, targets_have_elevation: bool = False
    ) -> tuple[Method, Terrain]:
        """The method for this record, fitted to it if there is no model."""
        network = readings.network
        if self.variogram is not None:
            warn_of_short_range(self.variogram, network)
        dem = None if self.dem is None else read_dem(self.dem, gauges_crs=network.gauges.crs)
        knowledge: Knowledge = (
            Learner(readings, dem, self.threads, self.progress)
            if self.model is None
            else Remembered(self.model, network, dem)
        )
        setting = Setting(
            network, knowledge, self.variogram, self.neighbors, self.power, targets_have_elevation
        )
        nearest = self.name == "kriging" and (self.neighbors or math.inf) < len(network)
        method, terrain = (NearestKriging if nearest else method_class(self.name)).of(setting)
        return within_bounds(method), terrain

    def baseline(self) -> "Choice":
        """Inverse distance weighting, as every comparison here means it: power 2, 15 gauges."""
        return replace(self, name="idw", variogram=None, neighbors=None, power=None, dem=None)


def method_class(name: str) -> type[Method]:
    module, _, attribute = METHODS[name].rpartition(".")
    return getattr(import_module(f"rainnet_geo.methods.{module}"), attribute)
