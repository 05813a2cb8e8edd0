"""The ordinary kriging system, which maps, means, validation and design all use.

K is the gauges' covariance matrix bordered by ones, and G its inverse. One G serves every step,
whatever its gaps (Bastin et al. 1984, eq. 18).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from rainnet_geo.errors import ModelError
from rainnet_geo.geostat.covariance import Block, Covariance, block_terms

_WORST_CONDITION = 1e-11  # reciprocal; beyond it the gaps' algebra loses too many digits


class KrigingSystem:
    """The system for fixed gauges `(n, 3)`, each with an optional measurement error variance."""

    def __init__(
        self, covariance: Covariance, sites: NDArray, error_variance: NDArray | float = 0.0
    ) -> None:
        self.covariance = covariance
        self.sites = sites
        self.matrix = covariance.between(sites, sites)
        """The gauges' covariances, with nugget and measurement error on the diagonal."""
        self.matrix[np.diag_indices(len(sites))] += covariance.nugget + error_variance
        self.inverse = bordered_inverse(self.matrix)
        """G, of shape `(n + 1, n + 1)`."""

    def __len__(self) -> int:
        return len(self.sites)

    def point_terms(self, targets: NDArray) -> tuple[NDArray, NDArray]:
        """The covariances of gauges and points `(n, m)`, and the points' own variances."""
        cross = self.covariance.between(self.sites, targets)
        cross[self.coinciding(targets)] += self.covariance.nugget
        return cross, self.covariance.at(targets) + self.covariance.nugget

    def at_points(self, targets: NDArray) -> tuple[NDArray, NDArray]:
        """`solve` for points. One on a gauge gets just that gauge, free of rounding."""
        weights, variance = self.solve(*self.point_terms(targets))
        gauge, target = self.coinciding(targets)
        weights[:, target] = variance[target] = 0.0
        weights[gauge, target] = 1.0
        return weights, variance

    def coinciding(self, targets: NDArray) -> tuple[NDArray, NDArray]:
        """The gauges and the targets that are at the same places."""
        likely = np.flatnonzero(np.isin(targets[:, 0], self.sites[:, 0]))
        gauge, target = (self.sites[:, None, :2] == targets[likely, :2]).all(axis=2).nonzero()
        return gauge, likely[target]

    def block_terms(self, blocks: Sequence[Block]) -> tuple[NDArray, NDArray]:
        """The covariances of gauges and block means `(n, m)`, and the means' own variances."""
        return block_terms(self.covariance, self.sites, blocks)

    def solve(self, cross: NDArray, own: NDArray) -> tuple[NDArray, NDArray]:
        """The weights `(n, m)` and error variances of targets, when every gauge reports.

        The variance is Bastin's eq. 12; his eq. 21 leaves out the Lagrange term.
        """
        solution = self.inverse[:, :-1] @ cross
        solution += self.inverse[:, -1:]
        weights, lagrange = solution[:-1], solution[-1]
        variance = own - np.einsum("ij,ij->j", weights, cross) - lagrange
        return weights, np.maximum(variance, 0.0)


def bordered_inverse(matrix: NDArray) -> NDArray:
    """G for a covariance matrix.

    A very smooth variogram without a nugget makes K singular to working precision. It then gets
    the smallest nugget that mends that, which no gauge could resolve.
    """
    count = len(matrix)
    # Centring and scaling change no weight, and keep the border in proportion to the rest.
    shift = matrix.mean()
    scale = np.abs(matrix - shift).max() or 1.0
    bordered = np.ones((count + 1, count + 1))
    bordered[-1, -1] = 0.0
    for jitter in (0.0, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5):
        bordered[:-1, :-1] = (matrix - shift) / scale + jitter * np.eye(count)
        factors, pivots, singular = lapack.dgetrf(bordered)
        norm = np.abs(bordered).sum(axis=0).max()
        if not singular and lapack.dgecon(factors, norm)[0] > _WORST_CONDITION:
            break
    else:
        raise ModelError("The kriging system is singular. Give the variogram a nugget.")
    inverse = lapack.dgetrs(factors, pivots, np.eye(count + 1))[0]
    inverse = np.ascontiguousarray(inverse + inverse.T) / 2
    inverse[:-1, :-1] /= scale
    inverse[-1, -1] = inverse[-1, -1] * scale - shift
    return inverse
