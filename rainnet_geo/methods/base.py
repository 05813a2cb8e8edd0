"""What a method supplies. Grids, streaming, Dask, validation and files are written once, elsewhere.

A method is a small frozen value that can be sent to another process. Its results for a step do
not depend on which other steps come with it, though they may on those `around` it in the record.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import import_module
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.covariates import Covariates
from rainnet_geo.data.options import report
from rainnet_geo.data.record import Record
from rainnet_geo.data.results import above_name
from rainnet_geo.data.steps import Steps
from rainnet_geo.errors import InputError, warn
from rainnet_geo.geostat.covariance import Block
from rainnet_geo.geostat.distribution import Distribution, least_rain
from rainnet_geo.geostat.intervals import squared_normal_interval
from rainnet_geo.geostat.parallel import Effort, in_parallel, serial_blas, slices
from rainnet_geo.geostat.record_kriging import BlockTargets
from rainnet_geo.methods import METHODS, WITH_BACKGROUND
from rainnet_geo.methods.options import MethodOptions
from rainnet_geo.methods.persistence import READINGS, Persistence
from rainnet_geo.methods.terrain import Terrain
from rainnet_geo.methods.training import Training

Arrays = dict[str, NDArray]
"""Results by name, each `(steps, targets)`."""

VALUES_AT_ONCE = 16_000_000
"""Steps times targets in a block of work that is not kept."""
_IN_CACHE = 200_000  # values that NumPy works through at once, which stay in the processor's cache


class Fit(ABC):
    """What a method learns from a record: a frozen dataclass, which a model stores.

    Each field is annotated with its key in the model's file; see `model_file`.
    """

    @classmethod
    @abstractmethod
    def of(cls, inputs: Inputs) -> Self: ...

    def describe(self) -> list[str]:
        """Its lines in the model's summary."""
        return []


@dataclass(frozen=True, eq=False)
class Inputs:
    """The checked values that a method is made from."""

    record: Record
    covariates: Covariates
    options: MethodOptions

    @cached_property
    def training(self) -> Training:
        training = Training.of(self.record)
        if training.caveat:
            warn(training.caveat)
        return training

    @cached_property
    def flat(self) -> Terrain:
        return Terrain.flat(self.record.network)

    def fit[SomeFit: Fit](self, kind: type[SomeFit]) -> SomeFit:
        """From the model, or else fitted now, so that no method waits for another's fit."""
        if self.options.model is not None:
            return self.options.model._fit(kind)
        if kind not in self._fits:
            with serial_blas():  # its rounding depends on the number of threads, and a fit must not
                self._fits[kind] = kind.of(self)
        return self._fits[kind]

    @cached_property
    def _fits(self) -> dict[type, Any]:
        return {}

    def effort(self, task: str) -> Effort:
        return Effort(self.options.threads, partial(report, self.options.progress, task))

    def with_options(self, **changes: Any) -> Inputs:
        return replace(self, options=replace(self.options, **changes))


@dataclass(frozen=True, eq=False)
class Areas:
    """Catchments as quadratures, and whatever of them a method works out only once."""

    blocks: list[Block]
    terms: BlockTargets | None = None

    @property
    def sites(self) -> NDArray:
        """The points of all the areas, one area after another."""
        return np.vstack([block.sites for block in self.blocks])

    @property
    def weights(self) -> NDArray:
        return np.concatenate([block.weights for block in self.blocks])

    def means(self, field: NDArray) -> NDArray:
        """Each area's mean of a field `(steps, sites)`."""
        starts = np.cumsum([0, *(len(block.weights) for block in self.blocks)])[:-1]
        return np.add.reduceat(
            field * self.weights.astype(field.dtype), starts, axis=1, dtype=float
        )


@dataclass(frozen=True, eq=False)
class Method(ABC):
    """An estimator for the gauges at `sites`."""

    sites: NDArray

    gives: ClassVar[tuple[str, ...]] = ("rainfall", "std")
    takes: ClassVar[tuple[str, ...]] = ()
    """The options and covariates that it uses, besides those of every method."""
    needs: ClassVar[tuple[type[Fit], ...]] = ()
    """The fits that a model holds for it."""
    fineness: ClassVar[int] = 1
    """How many times the usual points it takes to average its field over an area."""

    @classmethod
    @abstractmethod
    def of(cls, inputs: Inputs) -> tuple[Method, Terrain]:
        """The method, and the terrain on which its targets become sites."""

    @abstractmethod
    def at_points(
        self, steps: Steps, targets: NDArray, wanted: Collection[str], effort: Effort
    ) -> Arrays:
        """Float32 `rainfall`, and at least those others of `gives` that are wanted."""

    @abstractmethod
    def left_out(self, steps: Steps, effort: Effort) -> Arrays:
        """All of `gives` at each gauge, from the other gauges. Values at gaps are ignored."""

    @property
    def is_global(self) -> bool:
        """Whether it solves one system for all gauges, which a large network makes too slow."""
        return False

    def areas(self, blocks: list[Block], effort: Effort) -> Areas:
        return Areas(blocks)

    def over_areas(self, steps: Steps, areas: Areas, effort: Effort) -> Arrays:
        """Each area's mean `rainfall`, and its `std` if the method has one."""
        sites = areas.sites
        ends = np.cumsum([len(block.weights) for block in areas.blocks])
        means = np.empty((len(steps), len(ends)))
        for rows in slices(len(steps), max(VALUES_AT_ONCE // len(sites), 1)):
            share = effort.part(rows.start, rows.stop, len(steps))
            field = self.at_points(steps[rows], sites, (), share)["rainfall"]
            for index, part in enumerate(np.split(field, ends[:-1], axis=1)):
                weights = areas.blocks[index].weights.astype(np.float32)
                # Taken from its first point, the mean of a constant field is exact.
                means[rows, index] = part[:, 0] + (part - part[:, :1]) @ weights
        return {"rainfall": np.maximum(means, 0)}

    def interval(self, found: Arrays, level: float, of_areas: bool) -> tuple[NDArray, NDArray]:
        return squared_normal_interval(found["rainfall"], found["std"], level)

    def persistence(self, inputs: Inputs) -> Persistence:
        """How its errors persist. Unless its fit tells, that is measured on the record in hand."""
        training = Training.of(inputs.record)
        run = training.run_of(READINGS)
        steps = training.steps[run]
        if not steps.can_withhold:
            return Persistence()
        found = self.among(training.places).left_out(steps, Effort(inputs.options.threads))
        error = found["rainfall"] - steps.values
        return Persistence.of(training.rows[run], steps.months, error, found["std"])

    def own_persistence(self, targets: NDArray) -> list[tuple[Persistence, NDArray]]:
        """Targets on gauges whose own history it knows, and how errors persist there instead."""
        return []

    def among(self, gauges: NDArray) -> Self:
        """The same method with only these gauges."""
        return replace(self, sites=self.sites[gauges])


def method_class(name: str, with_background: bool = False) -> type[Method]:
    path = (WITH_BACKGROUND if with_background and name in WITH_BACKGROUND else METHODS)[name]
    module, _, attribute = path.rpartition(".")
    return getattr(import_module(f"rainnet_geo.methods.{module}"), attribute)


def variables_of(name: str, is_total: bool = False) -> tuple[str, ...]:
    """What a method gives, with the interval that comes with a `std`, in the usual order."""
    rainfall, *others = method_class(name).gives
    errors = (others[0], "lower", "upper") if others else ()
    return (rainfall, *errors, *([] if is_total else others[1:]))


def require_errors(name: str, result: str) -> None:
    """Refuse a `result` that rests on a method's errors, if it has none."""
    if "std" not in method_class(name).gives:
        raise InputError(
            f"The {name} method says nothing of its errors, so it can give no {result}. Use auto "
            "or kriging (method=, --method)."
        )


def blank(steps: Steps, targets: int, dtype: type = np.float32) -> NDArray:
    """The results of dry steps, which are zero, and of steps without a reading, which are NaN."""
    values: NDArray = np.zeros((len(steps), targets), dtype)
    values[np.isnan(steps.values).all(axis=1)] = np.nan
    return values


def with_interval(method: Method, results: Arrays, level: float, of_areas: bool = False) -> Arrays:
    """`results`, and their `lower` and `upper`."""
    rain = results["rainfall"]
    lower, upper = np.empty_like(rain), np.empty_like(rain)
    for rows in slices(len(rain), max(_IN_CACHE // rain.shape[1], 1)):
        found = {name: values[rows] for name, values in results.items()}
        lower[rows], upper[rows] = method.interval(found, level, of_areas)
    return results | {"lower": lower, "upper": upper}


def with_exceedance(
    results: Arrays, above: Collection[float], threads: int | None, steps: Steps | None = None
) -> Arrays:
    """`results`, and their chances of more than each amount. Those at points give their `steps`."""
    rain = results["rainfall"]
    chances = {above_name(amount): np.empty_like(rain) for amount in above}
    least = np.zeros((len(rain), 1)) if steps is None else least_rain(steps.values)

    def fill(rows: slice) -> None:
        local = Distribution.of({name: v[rows] for name, v in results.items()}, least[rows])
        for amount in above:
            chances[above_name(amount)][rows] = local.exceedance(amount)

    if above:
        in_parallel(fill, slices(len(rain), max(_IN_CACHE // rain.shape[1], 1)), threads)
    return results | chances
