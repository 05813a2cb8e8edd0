"""The ordinary kriging system, which maps, means, validation and design all use.

K is the gauges' covariance matrix bordered by ones, and G its inverse. One G serves every step,
whatever its gaps (Bastin et al. 1984, eq. 18).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dlange, dpocon
from scipy.spatial import KDTree

from rainnet_geo.errors import ModelError, warn
from rainnet_geo.geostat.covariance import Covariance, Stationary, nugget_at
from rainnet_geo.geostat.lapack import factorise, invert
from rainnet_geo.geostat.variogram import Variogram

_WORST_CONDITION = 1e-11  # reciprocal; beyond it the gaps' algebra loses too many digits
# The length of a target's vector of weights is the factor by which noise in the readings grows.
# On three real networks, estimates left the readings' range by about its width at a factor of 3.
_UNSTABLE_GAIN, _STABLE_GAIN = 3.0, 1.2
# These found much the same factor as a whole map of those networks, in a fixed 30 ms.
_PROBED_GAUGES, _PROBED_NEIGHBOURS = 32, 48
_PROBES = np.outer(0.5 ** np.arange(6), np.exp(0.25j * np.pi * np.arange(8))).ravel()  # on 6 rings
_MARGIN = 1000.0  # metres beyond the gauges, since even the smallest network's map reaches so far


class KrigingEquations:
    """The gauges' covariance `matrix`, and its `inverse` G of shape `(n + 1, n + 1)`.

    A matrix that is singular to working precision gets the least `added_nugget` that mends that,
    which no gauge could resolve.
    """

    def __init__(self, matrix: NDArray) -> None:
        count, means = len(matrix), matrix.mean(axis=1)
        # Weights that sum to zero see only the centred matrix. A constant added to that makes it
        # positive definite, as Cholesky's method needs, and comes off the inverse again.
        centred = np.subtract(matrix, means, dtype=float, order="C")
        centred -= (means - means.mean())[:, None]
        scale = centred.diagonal().max() or 1.0
        centred += scale / count
        norm = dlange("1", centred.T)
        for jitter in (0.0, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5):
            self.added_nugget = float(jitter * scale)
            added = self.added_nugget * np.eye(count) if jitter else 0.0
            factor = np.tril(centred + added if jitter else centred)
            if factorise(factor) and dpocon(factor.T, norm)[0] > _WORST_CONDITION:
                break
        else:
            raise ModelError("The kriging system is singular. Give the variogram a nugget.")
        self.matrix = matrix + added if jitter else matrix
        self.inverse = np.empty((count + 1, count + 1))
        invert(factor)
        factor[np.diag_indices(count)] /= 2
        inner = np.add(factor, factor.T, out=self.inverse[:-1, :-1])
        inner -= inner.mean()
        border = self.inverse[-1, :-1] = self.inverse[:-1, -1] = 1 / count - inner @ means
        self.inverse[-1, -1] = -border @ means - self.added_nugget / count

    def __len__(self) -> int:
        return len(self.matrix)

    def solution(self, cross: NDArray) -> NDArray:
        """The weights of targets with the covariances `cross (n, m)`, over a row of multipliers."""
        solution = self.inverse[:, :-1] @ cross
        solution += self.inverse[:, -1:]
        return solution

    def solve(self, cross: NDArray, own: NDArray) -> tuple[NDArray, NDArray]:
        """The weights `(n, m)` and error variances of targets, when every gauge reports.

        The variance is Bastin's eq. 12; his eq. 21 leaves out the Lagrange term.
        """
        solution = self.solution(cross)
        variance = own - np.einsum("ij,ij->j", solution[:-1], cross) - solution[-1]
        return solution[:-1], np.maximum(variance, 0.0)


class KrigingSystem(KrigingEquations):
    """The equations for gauges at the `sites (n, 3)`."""

    def __init__(self, covariance: Covariance, sites: NDArray) -> None:
        self.covariance, self.sites = covariance, sites
        matrix = covariance.between(sites, sites)
        matrix[np.diag_indices(len(sites))] += nugget_at(covariance, sites)
        super().__init__(matrix)

    def point_terms(self, targets: NDArray) -> tuple[NDArray, NDArray]:
        """The covariances of gauges and points `(n, m)`, and the points' own variances."""
        cross = self.covariance.between(self.sites, targets)
        nugget = nugget_at(self.covariance, targets)
        gauge, target = coinciding(self.sites, targets)
        cross[gauge, target] += nugget[target]
        return cross, self.covariance.at(targets) + nugget

    def at_points(self, targets: NDArray) -> tuple[NDArray, NDArray]:
        """`solve` for points. One on a gauge gets just that gauge, free of rounding."""
        weights, variance = self.solve(*self.point_terms(targets))
        gauge, target = coinciding(self.sites, targets)
        weights[:, target] = variance[target] = 0.0
        weights[gauge, target] = 1.0
        return weights, variance


def coinciding(sites: NDArray, targets: NDArray) -> tuple[NDArray, NDArray]:
    """The sites and the targets that are at the same places."""
    likely = np.flatnonzero(np.isin(targets[:, 0], sites[:, 0]))
    site, target = np.divmod(np.flatnonzero(sites[:, :1] == targets[likely, 0]), len(likely) or 1)
    same = sites[site, 1] == targets[likely[target], 1]
    return site[same], likely[target[same]]


def stable_variogram(variogram: Variogram, xy: NDArray) -> Variogram:
    """The variogram, with more nugget and a warning if kriging these gauges would overshoot.

    A variogram that is flat at the origin takes any difference between close gauges for a steep
    slope, and carries it on. Only the gauges' places count, so no reading or target has a say.
    """
    rough = variogram.kind in ("exponential", "spherical")
    if rough or len(xy) < 2 or (worst := max(_noise_gains(variogram, xy))) <= _UNSTABLE_GAIN:
        return variogram
    stable, added = variogram, 1e-6 * float(variogram(np.ptp(xy[:, :2], axis=0).max()))
    while any(gain > _STABLE_GAIN for gain in _noise_gains(stable, xy)):
        added *= 2
        stable = replace(variogram, nugget=variogram.nugget + added)
    warn(
        f"The variogram {variogram} is too smooth for these gauges: it would magnify their "
        f"differences {worst:,.0f} times, and give estimates far outside the readings. So "
        f"{added:.3g} was added to its nugget. Give it a nugget of your own, or use the "
        "exponential family."
    )
    return stable


def _noise_gains(variogram: Variogram, xy: NDArray) -> Iterator[float]:
    """The longest vector of weights around each of the outermost and the most crowded gauges."""
    xy = xy[np.lexsort((xy[:, 1], xy[:, 0])), :2]  # so that the order given changes nothing
    tree = KDTree(xy)
    crowded = np.argsort(tree.query(xy, 2)[0][:, 1], kind="stable")[:_PROBED_GAUGES]
    for gauge in {*crowded, *xy.argmin(axis=0), *xy.argmax(axis=0)}:
        away, nearest = tree.query(xy[gauge], min(_PROBED_NEIGHBOURS, len(xy)))
        offsets = max(away[-1] / 2, _MARGIN) * np.column_stack([_PROBES.real, _PROBES.imag])
        targets = np.clip(xy[gauge] + offsets, tree.mins - _MARGIN, tree.maxes + _MARGIN)
        weights, _ = KrigingSystem(Stationary(variogram), xy[nearest]).at_points(targets)
        yield float(np.linalg.norm(weights, axis=0).max())
