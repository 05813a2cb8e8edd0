"""Moving storms: on short steps, rain that now falls between gauges was over one a step ago.

The steps before and after, moved along the storm's track, give a field B. With K for kriging, each
layer becomes K z + b·(B − K B), which still returns the reading at a gauge.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.data.steps import Steps
from rainnet_geo.geostat.advection import Lattice, add_fields
from rainnet_geo.geostat.leave_one_out import leave_one_out
from rainnet_geo.geostat.neighbours import mean_spacing
from rainnet_geo.geostat.nested import Nested
from rainnet_geo.geostat.parallel import in_parallel, slices
from rainnet_geo.geostat.record_kriging import stretches_of, wet_steps
from rainnet_geo.methods.auto.blend import layers_of
from rainnet_geo.methods.auto.levels import Levels, seasons_of
from rainnet_geo.methods.kriging import rain_elsewhere

_FASTEST = 25.0  # m/s; few storms travel faster
_CELLS_PER_SPACING = 2.5  # finer lattices gained no more at withheld gauges
# Cells for each gauge within the network's bounds, and in the longest shift; they bound the time.
_MOST_CELLS, _MOST_REACH = 40, 20
_NODES_AT_ONCE, _NODES_KEPT = 1_000_000, 10_000_000  # times steps: in a transform, and in memory
_GROUPS = 6  # of gauges that are withheld together, each far enough apart not to miss each other


@dataclass(frozen=True)
class Motion:
    """For steps of `seconds`: the `Lattice`, and the weight b of each layer."""

    seconds: Annotated[float, "seconds"]
    cell: Annotated[float, "cell"]
    reach: Annotated[int, "reach"]
    weights: Annotated[tuple[float, ...], "weights"] = (1.0, 1.0, 1.0)

    def __post_init__(self) -> None:
        if self.cell < 1 or not 0 < self.reach <= _MOST_REACH or len(self.weights) != 3:
            raise ValueError("the storms' motion is out of range")

    @classmethod
    def for_gauges(cls, xy: NDArray, seconds: float) -> Self:
        """Beyond half the network, a shift leaves too few gauges to be recognised by."""
        sides = np.ptp(xy, axis=0)
        coarsest = np.sqrt(sides.prod() / (_MOST_CELLS * len(xy)))
        cell = float(max(mean_spacing(xy) / _CELLS_PER_SPACING, coarsest, 1.0))
        reach = min(_FASTEST * seconds, sides.max() / 2) / cell
        return cls(seconds, cell, int(np.clip(np.ceil(reach), 2, _MOST_REACH)))

    def tracker(
        self, covariance: Nested, levels: Levels | None, sites: NDArray, steps: Steps
    ) -> Tracker | None:
        """None for steps of another length, or a network far wider than it was fitted to."""
        # Relief stays where it is, so only the covariance on the plane moves.
        flat = replace(covariance, climb=0.0, lapse=0.0)
        lattice = Lattice(sites[:, :2], self.cell, self.reach, flat)
        if steps.around and steps.around.seconds == self.seconds and lattice.size < _NODES_AT_ONCE:
            return Tracker(lattice, self.weights, None if levels is None else levels.at(sites))
        return None


@dataclass(frozen=True, eq=False)
class Carried:
    """b·B `(steps, layers, nodes)` for the steps `rows`, in rising order."""

    lattice: Lattice
    rows: NDArray
    fields: NDArray

    def add(self, rows: NDArray, points: NDArray, into: NDArray) -> None:
        add_fields(self.fields, self.rows.searchsorted(rows), *self.lattice.corners(points), into)

    def at(self, rows: NDArray, points: NDArray) -> NDArray:
        """`(layers, rows, points)`."""
        found = np.zeros((len(rows), self.fields.shape[1], len(points)), np.float32)
        self.add(rows, points, found)
        return found.swapaxes(0, 1)


@dataclass(frozen=True, eq=False)
class Tracker:
    """`Motion` among some gauges, which have these `levels` by season."""

    lattice: Lattice
    weights: tuple[float, ...]
    levels: NDArray | None

    def carried(
        self, steps: Steps, rows: NDArray, threads: int | None, without: NDArray | None = None
    ) -> Iterator[Carried]:
        """For the steps `rows`, as many at a time as memory allows, `without` some gauges."""
        for batch in slices(len(rows), _NODES_KEPT // self.lattice.size):
            near, windows = steps[rows[batch]].windows()
            values = near.values if without is None else np.where(without, np.nan, near.values)
            if self.levels is not None:
                values = values / self.levels[seasons_of(replace(near, values=values))]
            duals, tracked = _duals(self.lattice, values)
            duals *= np.array(self.weights)[:, None]
            windows[~tracked[windows].any(axis=2)] = -1
            parts = slices(len(windows), _NODES_AT_ONCE // self.lattice.size)
            carry = partial(self.lattice.carry, duals, tracked)
            fields = in_parallel(carry, [windows[part] for part in parts], threads)
            yield Carried(self.lattice, rows[batch], np.concatenate(fields))

    def withheld(
        self, covariance: Nested, sites: NDArray, steps: Steps, threads: int | None
    ) -> NDArray:
        """b·(B − K B) `(layers, steps, gauges)`, each made without that gauge's readings."""
        group_of, rows = _dispersed(sites[:, :2]), wet_steps(steps.values)
        anomalies = np.zeros((len(self.weights), *steps.values.shape))
        for group in np.unique(group_of):
            out, fields = group_of == group, np.zeros_like(anomalies)
            for carried in self.carried(steps, rows, threads, without=out):
                fields[:, carried.rows] = carried.at(carried.rows, sites)
            fields[:, np.isnan(steps.values)] = np.nan
            kriged = leave_one_out(covariance, sites, list(fields)).estimates
            anomalies[..., out] = (fields - kriged)[..., out]
        return np.nan_to_num(anomalies) * rain_elsewhere(steps.values)


def _dispersed(xy: NDArray) -> NDArray:
    """Groups of gauges: each joins the one whose nearest member is farthest."""
    group_of, nearest = np.zeros(len(xy), int), np.full((_GROUPS, len(xy)), np.inf)
    for gauge in np.lexsort(xy.T):
        group = group_of[gauge] = nearest[:, gauge].argmax()
        nearest[group] = np.minimum(nearest[group], np.hypot(*(xy - xy[gauge]).T))
    return group_of


def _duals(lattice: Lattice, values: NDArray) -> tuple[NDArray, NDArray]:
    """The dual kriging weights of each layer, and those of the root with every step's scale at 1.

    The root is tracked, so that no one downpour sets the motion.
    """
    sites = np.pad(lattice.xy, ((0, 0), (0, 1)))
    duals = np.zeros((len(values), 3, len(sites)))
    for kriging in stretches_of(lattice.covariance, sites, values, wet_steps(values)):
        for dual, layer in zip(duals.swapaxes(0, 1), layers_of(kriging.take(values)), strict=True):
            above_least = layer - np.nanmin(layer, axis=1, keepdims=True)
            dual[np.ix_(kriging.rows, kriging.gauges)] = kriging.dual(kriging.fill(above_least))
    energy = np.nansum(duals[:, 1] * np.sqrt(values), axis=1, keepdims=True)
    count = np.isfinite(values).sum(axis=1, keepdims=True)
    return duals, duals[:, 1] * np.sqrt(count / np.where(energy > 0, energy, np.inf))
