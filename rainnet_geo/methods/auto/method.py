"""The default: kriged layers, blended as `fit` found best for this record."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.covariance import Block
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.geostat.record_kriging import (
    PointTargets,
    StretchKriging,
    for_each_stretch,
    wet_steps,
)
from rainnet_geo.geostat.tiles import in_tile_order
from rainnet_geo.methods.auto.blend import layers_of, write_blended
from rainnet_geo.methods.auto.fit import AutoFit
from rainnet_geo.methods.auto.levels import LEVELLESS, fewest_alike, seasons_of, weighed
from rainnet_geo.methods.auto.model import AutoFits, fit_for
from rainnet_geo.methods.auto.motion import Carried, Tracker
from rainnet_geo.methods.auto.withheld import withheld
from rainnet_geo.methods.base import Areas, Arrays, Fit, Inputs, Method, blank
from rainnet_geo.methods.climatology import step_scale
from rainnet_geo.methods.kriging import Kriging
from rainnet_geo.methods.persistence import Persistence
from rainnet_geo.methods.terrain import Terrain
from rainnet_geo.methods.training import warn_if_uncorrelated

Write = Callable[[NDArray, int, tuple[NDArray, ...]], None]
"""Writes a tile into these rows, from this column on, of the outputs for `Auto.gives`."""

_NOTHING = np.empty((0, 0), np.float32)


@dataclass(frozen=True, eq=False)
class Auto(Method):
    fit: AutoFit

    gives = ("rainfall", "std", "probability")
    takes = ("dem", "background")
    needs: ClassVar[tuple[type[Fit], ...]] = (AutoFits,)

    @classmethod
    def of(cls, inputs: Inputs) -> tuple[Method, Terrain]:
        fit, terrain = fit_for(inputs)
        warn_if_uncorrelated(fit.correlated)
        return cls(terrain.sites, fit), terrain

    @property
    def is_global(self) -> bool:
        return True

    def at_points(
        self, steps: Steps, targets: NDArray, wanted: Collection[str], effort: Effort
    ) -> Arrays:
        estimate = partial(self._at_points, steps, wanted, effort)
        return in_tile_order(estimate, targets, wet_steps(steps.values), effort.threads)

    def _at_points(
        self, steps: Steps, wanted: Collection[str], effort: Effort, targets: NDArray
    ) -> Arrays:
        kept = [name for name in self.gives if name == "rainfall" or name in wanted]
        outputs = tuple(blank(steps, len(targets)) if n in kept else _NOTHING for n in self.gives)

        def deliver(rows: NDArray, part: slice, write: Write) -> None:
            write(rows, part.start, outputs)

        self._sweep(steps, targets, deliver, effort, with_variance=len(kept) > 1)
        _set_constant_steps(outputs[0], steps, self._seasons(steps))
        if "std" in kept and self.fit.levels and self.fit.at_gauges:
            outputs[1][:, self.fit.levels.measured_at(targets)] *= self.fit.at_gauges.share
        return {name: out for name, out in zip(self.gives, outputs, strict=True) if name in kept}

    def left_out(self, steps: Steps, effort: Effort) -> Arrays:
        results = {name: blank(steps, len(self.sites)) for name in self.gives}
        known = np.isfinite(steps.values) & (steps.values > 0).any(axis=1, keepdims=True)
        # Where the other readings are all the same they take no levels, whatever this one is.
        alone = np.zeros_like(known)
        for end in (np.fmin, np.fmax):
            apart = known & (steps.values != end.reduce(steps.values, axis=1, keepdims=True))
            alone |= apart & (apart.sum(axis=1, keepdims=True) == 1)
        alone &= known.sum(axis=1, keepdims=True) > fewest_alike(self.fit.levels)
        usual = (known & ~alone, self.fit.levels, self._tracker(steps))
        for cases, levels, tracker in (usual, (alone, None, None)):
            rows = np.flatnonzero(cases.any(axis=1))
            kriged = withheld(
                self.fit.relative, levels, self.sites, steps[rows], cases[rows], effort.threads
            )
            if tracker:
                moved = tracker.withheld(self.fit.relative, self.sites, steps[rows], effort.threads)
                kriged = kriged.plus(moved[:, cases[rows]])
            for values, found in zip(results.values(), self.fit.blend.apply(kriged), strict=True):
                values[cases] = found
        return results

    def areas(self, blocks: list[Block], effort: Effort) -> Areas:
        return self._unscaled.areas(blocks, effort)

    def over_areas(self, steps: Steps, areas: Areas, effort: Effort) -> Arrays:
        """The field's mean, and block kriging's variance times the mean of the field's scale.

        Each tile is summed as it is made, so the field is never stored.
        """
        blocks, square = areas.blocks, self.fit.square
        coarse = Areas([block.coarsened(square) for block in blocks] if square else blocks)
        blocks, weights = coarse.blocks, coarse.weights.astype(np.float32)
        owners = np.repeat(np.arange(len(blocks)), [len(block.weights) for block in blocks])
        tiles: dict[int, tuple[NDArray, NDArray]] = {}

        def deliver(rows: NDArray, part: slice, write: Write) -> None:
            if part.start not in tiles:  # of two threads that get here at once, the first counts
                shares = weights[part, None] * (owners[part, None] == np.unique(owners[part]))
                empty = np.zeros((2, len(steps), shares.shape[1]), np.float32)
                tiles.setdefault(part.start, (shares, empty))
            shares, sums = tiles[part.start]
            rain, scale = both = np.empty((2, len(rows), len(shares)), np.float32)
            write(np.arange(len(rows)), 0, (rain, scale, _NOTHING))
            scale *= scale
            sums[:, rows] = both @ shares

        def block_variances(kriging: StretchKriging) -> None:
            assert areas.terms is not None
            unscaled[kriging.rows] = kriging.variances(areas.terms)

        rain, scale, unscaled = (blank(steps, len(blocks), float) for _ in range(3))
        self._sweep(steps, coarse.sites, deliver, effort, with_variance=False, also=block_variances)
        for start, (_, sums) in sorted(tiles.items()):
            columns = slice(owners[start], owners[start] + sums.shape[2])
            rain[:, columns] += sums[0]
            scale[:, columns] += sums[1]
        _set_constant_steps(rain, steps, self._seasons(steps))
        return {"rainfall": rain, "std": np.sqrt(unscaled * scale)}

    def interval(self, found: Arrays, level: float, of_areas: bool) -> tuple[NDArray, NDArray]:
        errors = self.fit.errors
        return (errors.over_areas if of_areas else errors.at_points)(
            found["rainfall"], found["std"], level
        )

    def persistence(self, inputs: Inputs) -> Persistence:
        stored = self.fit.persistence
        return stored if stored.correlations else super().persistence(inputs)

    def own_persistence(self, targets: NDArray) -> list[tuple[Persistence, NDArray]]:
        levels, own = self.fit.levels, self.fit.at_gauges
        return [(own.persistence, levels.measured_at(targets))] if levels and own else []

    @property
    def _unscaled(self) -> Kriging:
        return Kriging(self.sites, weighed(self.fit.relative, self.fit.levels), fixed=True)

    def _seasons(self, steps: Steps) -> NDArray:
        return seasons_of(steps, fewest_alike(self.fit.levels))

    def _tracker(self, steps: Steps) -> Tracker | None:
        fit = self.fit
        return (
            fit.motion.tracker(fit.relative, fit.levels, self.sites, steps) if fit.motion else None
        )

    def _sweep(
        self,
        steps: Steps,
        targets: NDArray,
        deliver: Callable[[NDArray, slice, Write], None],
        effort: Effort,
        *,
        with_variance: bool,
        also: Callable[[StretchKriging], None] = lambda kriging: None,
    ) -> None:
        """Krige the wet steps, and hand `deliver` each tile's steps, targets and way to write it.

        Without variance, `std` is that of a kriging variance of 1. `also` is shown each system.
        """
        blend, seasons, rows = self.fit.blend, self._seasons(steps), wet_steps(steps.values)
        numbers = blend.numbers
        relative, levels, level_of = steps.values, np.ones((1, len(targets)), "f4"), 0 * seasons
        if self.fit.levels is not None and len(rows):
            relative = relative / self.fit.levels.at(self.sites)[seasons]
            levels, level_of = self.fit.levels.at(targets, effort.threads), seasons

        def finish(
            by_step: list[NDArray],
            carried: Carried | None,
            chunk: slice,
            part: slice,
            layers: NDArray,
            variances: NDArray,
        ) -> None:
            if not with_variance:
                variances = np.ones((len(layers), layers.shape[2]), np.float32)
            tile = [array.astype(np.float32, copy=False) for array in (layers, variances)]
            rows, *of_chunk = (array[chunk] for array in by_step)
            if carried:
                carried.add(rows, targets[part], tile[0])

            def write(into: NDArray, start: int, outputs: tuple[NDArray, ...]) -> None:
                columns = (part.start, start)
                write_blended(*tile, (into, *of_chunk), levels, numbers, columns, outputs)

            deliver(rows, part, write)

        def krige(carried: Carried | None, kriging: StretchKriging, share: Effort) -> None:
            values = kriging.take(relative)
            scale = step_scale(kriging.quadratic_form(values), np.isfinite(values).sum(axis=1))
            by_step = [kriging.rows, np.sqrt(scale).astype(np.float32), level_of[kriging.rows]]
            layers = layers_of(values)
            if carried:
                layers = list(layers - carried.at(kriging.rows, self.sites[kriging.gauges]))
            layers = [kriging.fill(layer) for layer in layers]
            kriging.krige(layers, points, partial(finish, by_step, carried), share, with_variance)
            also(kriging)

        points, tracker, done = PointTargets(targets), self._tracker(steps), 0
        record = self._unscaled.covariance, self.sites, steps.values
        for carried in tracker.carried(steps, rows, effort.threads) if tracker else [None]:
            batch = carried.rows if carried else rows
            share = effort.part(done, done := done + len(batch), max(len(rows), 1))
            for_each_stretch(partial(krige, carried), *record, batch, len(points), share)


def _set_constant_steps(rain: NDArray, steps: Steps, seasons: NDArray) -> None:
    """Give a wet step whose readings are all the same just that, free of rounding."""
    rows = wet_steps(steps.values)
    rows = rows[seasons[rows] == LEVELLESS]
    rain[rows] = np.fmax.reduce(steps.values[rows], axis=1, keepdims=True)
