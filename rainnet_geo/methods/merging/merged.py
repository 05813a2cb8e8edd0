"""`auto` with a background: the gauges' estimate, corrected by what only the grid knows."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.parallel import Effort, serial_blas, slices
from rainnet_geo.geostat.record_kriging import PointTargets, StretchKriging, for_each_stretch
from rainnet_geo.methods.auto.method import Auto
from rainnet_geo.methods.auto.model import AutoFits
from rainnet_geo.methods.base import VALUES_AT_ONCE, Areas, Arrays, Fit, Inputs, Method
from rainnet_geo.methods.merging.fit import GridFit, Withheld, fit_grid
from rainnet_geo.methods.merging.sampling import Sampler
from rainnet_geo.methods.merging.terms import Weights, merge_tile, plausibility
from rainnet_geo.methods.persistence import Persistence
from rainnet_geo.methods.terrain import Terrain


@dataclass(frozen=True)
class GridFits(Fit):
    """For `auto` without and with elevation, as far as the model has those."""

    flat: Annotated[GridFit | None, "learnt.background.flat"]
    terrain: Annotated[GridFit | None, "learnt.background.terrain"]

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        fits, found = inputs.fit(AutoFits), []
        relief = Terrain.of(inputs.record.network, inputs.covariates.dem) if fits.terrain else None
        for fit, terrain in ((fits.flat, inputs.flat), (fits.terrain, relief)):
            found.append(fit_grid(Auto(terrain.sites, fit), inputs) if fit and terrain else None)
        return cls(*found)

    def describe(self) -> list[str]:
        return [fit.describe() for fit in (self.flat, self.terrain) if fit][:1]


@dataclass(frozen=True, eq=False)
class Merged(Auto):
    """Its results have `fade` too: how far each is that of the grid and not of the gauges alone."""

    grid_fit: GridFit
    sampler: Sampler

    needs = (GridFits,)

    @classmethod
    def of(cls, inputs: Inputs) -> tuple[Method, Terrain]:
        (auto, terrain), network = Auto.of(inputs), inputs.record.network
        background, model, fit = inputs.covariates.background, inputs.options.model, None
        assert isinstance(auto, Auto) and background is not None
        if model is not None and model._holds(GridFits):
            fits = inputs.fit(GridFits)
            fit = fits.terrain if terrain.with_elevation else fits.flat
        if fit is None or not fit.suits(background, network):
            with serial_blas():
                fit = fit_grid(auto, inputs)
        logging.getLogger("rainnet_geo").info(fit.describe())
        if fit.weights is None:
            return auto, terrain
        sampler = Sampler(background, network.crs, fit.shifts, fit.rim)
        return cls(auto.sites, auto.fit, fit, sampler), terrain

    def at_points(
        self, steps: Steps, targets: NDArray, wanted: Collection[str], effort: Effort
    ) -> Arrays:
        results = super().at_points(steps, targets, wanted, effort.part(0, 0.5))
        return self._merged(
            results, steps, targets, "lower" in wanted or "upper" in wanted, effort.part(0.5, 1)
        )

    def left_out(self, steps: Steps, effort: Effort) -> Arrays:
        alone = np.array(list(super().left_out(steps, effort).values()), dtype=float)
        sample = self.sampler.at(steps, self.sites, effort.threads)
        withheld, weights = (
            Withheld.of(self, self.grid_fit, steps.values, sample.values),
            self._weights,
        )
        fade = sample.fade * withheld.plausibility(weights.light)
        cases = fade > 0
        terms = withheld.terms(alone[0])
        alone[:, cases] = weights.apply(alone[:, cases], terms[:, cases], fade[cases])
        return dict(zip(self.gives, alone, strict=True)) | {"fade": fade}

    def over_areas(self, steps: Steps, areas: Areas, effort: Effort) -> Arrays:
        """The field's mean. Its std is the gauges', changed as the field's std is on the whole."""
        means = super().over_areas(steps, areas, effort.part(0, 0.3))
        sites, mean = areas.sites, areas.means
        means["fade"] = np.zeros_like(means["std"])
        for rows in slices(len(steps), max(VALUES_AT_ONCE // 2 // len(sites), 1)):
            share = effort.part(0.3, 1).part(rows.start, rows.stop, len(steps))
            field = super().at_points(steps[rows], sites, ("std",), share.part(0, 0.5))
            rain, variance = mean(field["rainfall"]), mean(field["std"] ** 2)
            field = self._merged(field, steps[rows], sites, True, share.part(0.5, 1))
            # Where the gauges saw no rain at all, the errors are taken not to average out.
            kept = np.divide(
                means["std"][rows] ** 2, variance, np.ones_like(rain), where=variance > 0
            )
            means["rainfall"][rows] += mean(field["rainfall"]) - rain
            means["std"][rows] = np.sqrt(kept * mean(field["std"] ** 2))
            means["fade"][rows] = mean(field["fade"])
        return means | {"rainfall": np.maximum(means["rainfall"], 0)}

    def interval(self, found: Arrays, level: float, of_areas: bool) -> tuple[NDArray, NDArray]:
        merged = replace(self.fit, errors=self.grid_fit.errors)
        ends = (
            Auto(self.sites, fit).interval(found, level, of_areas) for fit in (self.fit, merged)
        )
        lower, upper = (a + found["fade"] * (b - a) for a, b in zip(*ends, strict=True))
        return lower, upper

    def persistence(self, inputs: Inputs) -> Persistence:
        """A radar's errors persist in a way of their own, so the steps that it has must tell."""
        record = inputs.record
        held = self.sampler.background.holds(record.dates, len(record.table))
        if not held.all():
            inputs = replace(inputs, record=replace(record, rain=record.rain[held]))
        return Method.persistence(self, inputs)

    def own_persistence(self, targets: NDArray) -> list[tuple[Persistence, NDArray]]:
        """A gauge's level tells nothing of the radar's bias there."""
        return []

    @property
    def _weights(self) -> Weights:
        assert self.grid_fit.weights is not None
        return self.grid_fit.weights

    def _merged(
        self, results: Arrays, steps: Steps, targets: NDArray, with_fade: bool, effort: Effort
    ) -> Arrays:
        """Correct the gauges' `results` in place."""
        sample = self.sampler.at(steps, np.vstack([targets, self.sites]), effort.threads)
        at_gauges = sample.values[:, len(targets) :]
        both = np.isfinite(steps.values + at_gauges)
        values, grid = np.where(both, [steps.values, at_gauges], np.nan)
        (total, grid_total), count = np.nansum([values, grid], axis=2), both.sum(axis=1)
        scale = self.grid_fit.scales(total, grid_total)
        weight = plausibility(total, scale * grid_total, self._weights.light) * (count > 0)
        of_steps = np.array([np.sqrt(total / np.maximum(count, 1)), scale, weight], np.float32)
        wet = total > 0
        wet[~wet] = [(sample.values[row] > 0).any() for row in np.flatnonzero(~wet)]
        outputs = tuple(results.get(name, np.empty((0, 0), np.float32)) for name in self.gives)
        tables, numbers = (sample.values, sample.fade_of, sample.fades), self._weights.numbers

        def finish(rows: NDArray, chunk: slice, part: slice, layers: NDArray, _: NDArray) -> None:
            by_step = (rows[chunk], *of_steps.take(rows[chunk], axis=1))
            layers = layers.astype(np.float32, copy=False)
            merge_tile(layers, by_step, tables, numbers, part.start, outputs)

        points, rows = PointTargets(targets), np.flatnonzero(wet & (weight > 0))
        roots = np.sqrt(values), np.sqrt(scale[:, None] * grid)

        def krige(kriging: StretchKriging, share: Effort) -> None:
            layers = [kriging.fill(kriging.take(root)) for root in roots]
            kriging.krige(layers, points, partial(finish, kriging.rows), share, False)

        for_each_stretch(krige, self.fit.covariance, self.sites, values, rows, len(points), effort)
        if with_fade:
            results["fade"] = sample.fades[sample.fade_of, : len(targets)] * of_steps[2, :, None]
        return results
