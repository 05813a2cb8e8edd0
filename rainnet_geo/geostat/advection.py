"""Carrying the patterns of the steps before and after to where a storm has moved them.

A kriged field is its dual weights at the gauges, convolved with the covariance. On a lattice that
convolution, the correlation of two steps at every shift, and the shifting are all products of
Fourier transforms. The covariance is tapered, so the lattice's extent changes no result.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

from rainnet_geo.geostat.covariance import Covariance
from rainnet_geo.geostat.kernels.compiler import inner_kernel

_TAPER = 30  # cells, or about twelve gauge spacings; a shorter one lost much of the gain
# A shift's log-odds for each standard deviation that its correlation stands out by. From 1 to 2 did
# alike at withheld gauges in Italy and Sweden.
_SHARPNESS = 1.5
_NOISE = 0.01  # of the correlations, whose unit is a gauge's worth; less may be rounding


@dataclass(frozen=True, eq=False)
class Lattice:
    """Nodes `cell` metres apart around the gauges at `xy`, for shifts of up to `reach` cells."""

    xy: NDArray
    cell: float
    reach: int
    covariance: Covariance

    @cached_property
    def shape(self) -> tuple[int, ...]:
        span = np.ceil(self.xy.max(axis=0) / self.cell) - self._first + self.reach + _TAPER + 1
        return tuple(fft.next_fast_len(int(nodes), real=True) for nodes in span)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def corners(self, points: NDArray) -> tuple[NDArray, NDArray]:
        """The nodes `(points, 4)` around points and their weights, which are zero outside."""
        place = points[:, :2] / self.cell - self._first
        inside = ((place >= 0) & (place < np.subtract(self.shape, 1))).all(axis=1, keepdims=True)
        corners = np.floor(place)[:, None] + [(0, 0), (0, 1), (1, 0), (1, 1)]
        weights = (1 - abs(corners - place[:, None])).prod(axis=2) * inside
        return (corners @ (self.shape[1], 1) * inside).astype(np.uint32), weights.astype(np.float32)

    def carry(self, duals: NDArray, tracked: NDArray, windows: NDArray) -> NDArray:
        """For each window's middle step, the sum of its two neighbours' fields, moved to its time.

        `duals (steps, layers, gauges)` make the fields `(windows, layers, nodes)`. The motion is
        that of the duals `tracked (steps, gauges)`, whose scale is 1. A window lists consecutive
        steps, with -1 for one that is absent.
        """
        shifts, middle = np.zeros((len(windows), self.size), np.float32), windows.shape[1] // 2
        shifts[:, self._shifts] = self._shift_weights(tracked, windows)
        forward = fft.rfft2(shifts.reshape(-1, 1, *self.shape)) * self._kernel
        spectra, sides = self._spectra(duals, windows[:, [middle - 1, middle + 1]])
        moved = spectra[sides[:, 0]] * forward
        moved += spectra[sides[:, 1]] * forward.conj()
        return fft.irfft2(moved, self.shape, overwrite_x=True).reshape(*moved.shape[:2], -1)

    def _shift_weights(self, tracked: NDArray, windows: NDArray) -> NDArray:
        """Each shift counts by how well it matches the window's pairs of steps, the nearest most.

        So where the gauges show no one motion, the neighbours are blurred and add little.
        """
        spectra, windows = self._spectra(tracked, windows)
        earlier, later = windows[:, :-1], windows[:, 1:]
        pairs = np.where((earlier == 0) | (later == 0), 0, [earlier, later]).reshape(2, -1)
        (first, second), pair_of = np.unique(pairs, axis=1, return_inverse=True)
        matches = fft.irfft2(spectra[first].conj() * self._kernel * spectra[second], self.shape)
        matches = matches.reshape(len(first), -1)[:, self._shifts]
        nearness = np.bartlett(earlier.shape[1] + 2)[1:-1]
        scores = sum(
            weight * matches[column]
            for weight, column in zip(nearness, pair_of.reshape(earlier.shape).T, strict=True)
        )
        scores *= _SHARPNESS / (np.std(scores, axis=1, keepdims=True) + _NOISE)
        odds = np.exp(scores - np.max(scores, axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def _spectra(self, duals: NDArray, steps: NDArray) -> tuple[NDArray, NDArray]:
        """Of the duals of some `steps`, and each step's place among them. The first is zero."""
        used, (nodes, weights) = np.union1d(steps, -1), self.corners(self.xy)
        onto = sparse.csr_array(
            (weights.ravel(), nodes.ravel(), 4 * np.arange(len(nodes) + 1)), (len(nodes), self.size)
        )
        chosen = duals[used].astype(np.float32)
        chosen[0] = 0
        on_nodes = np.ascontiguousarray(chosen.reshape(-1, len(nodes)) @ onto)
        spectra = fft.rfft2(on_nodes.reshape(*chosen.shape[:-1], *self.shape))
        return spectra, np.searchsorted(used, steps)

    @cached_property
    def _first(self) -> NDArray:
        """The first node. All lie on whole multiples of the cell, wherever the gauges are."""
        return np.floor(self.xy.min(axis=0) / self.cell) - self.reach - _TAPER

    @cached_property
    def _lags(self) -> NDArray:
        """Each node's offset from the first, in cells, the short way round."""
        axes = [np.rint(fft.fftfreq(nodes) * nodes) for nodes in self.shape]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)

    @cached_property
    def _shifts(self) -> NDArray:
        return np.flatnonzero(np.hypot(*self._lags.T) <= self.reach)

    @cached_property
    def _kernel(self) -> NDArray:
        taper = np.maximum(1 - (self._lags**2).sum(axis=1) / _TAPER**2, 0) ** 2
        sites = np.pad(self._lags * self.cell, ((0, 0), (0, 1)))
        covariance = self.covariance.between(sites, np.zeros((1, 3)))[:, 0]
        kernel = (covariance - covariance[taper > 0].min()) * taper
        return fft.rfft2(kernel.reshape(self.shape).astype(np.float32)).real


@inner_kernel
def add_fields(
    fields: NDArray, steps: NDArray, nodes: NDArray, weights: NDArray, into: NDArray
) -> None:
    """Add some `steps` of the fields, read at `Lattice.corners`, `into (steps, layers, points)`."""
    for step in range(len(steps)):
        for layer in range(fields.shape[1]):
            field, out = fields[steps[step], layer], into[step, layer]
            for t in range(len(nodes)):
                low = field[nodes[t, 0]] * weights[t, 0] + field[nodes[t, 1]] * weights[t, 1]
                high = field[nodes[t, 2]] * weights[t, 2] + field[nodes[t, 3]] * weights[t, 3]
                out[t] += low + high
