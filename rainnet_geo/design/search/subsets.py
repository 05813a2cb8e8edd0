"""The catchments' error variance as a function of which gauges are used (Bastin et al. 1984, §5).

Once one gauge is in, ordinary kriging is simple kriging of the differences from that gauge, whose
covariance is positive definite for any variogram. Taking a further gauge is then one step of a
Cholesky factorisation.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kriging import KrigingEquations
from rainnet_geo.geostat.parallel import serial_blas

_PANEL = 128  # Cholesky steps between two updates of the whole matrix


@dataclass(frozen=True, eq=False)
class BlockKriging:
    """Kriging c catchment means from n gauges: the gauges' equations and the means' covariances.

    The error of a set of gauges is the catchments' kriging variances averaged with `shares`.
    """

    equations: KrigingEquations
    cross: NDArray
    own: NDArray
    shares: NDArray

    def __len__(self) -> int:
        return len(self.matrix)

    @property
    def matrix(self) -> NDArray:
        return self.equations.matrix

    def among(self, gauges: NDArray) -> BlockKriging:
        equations = KrigingEquations(self.matrix[np.ix_(gauges, gauges)])
        return BlockKriging(equations, self.cross[gauges], self.own, self.shares)

    def for_catchment(self, index: int) -> BlockKriging:
        only = [index]
        return replace(self, cross=self.cross[:, only], own=self.own[only], shares=np.ones(1))

    def solution(self) -> NDArray:
        """Each catchment's weights, with the Lagrange multiplier as a last row (eq. 9)."""
        return self.equations.solution(self.cross)

    def variances(self) -> NDArray:
        """Each catchment's error variance with all the gauges (eq. 12)."""
        return self.equations.solve(self.cross, self.own)[1]

    def error(self) -> float:
        return float(self.variances() @ self.shares)

    def errors_alone(self) -> NDArray:
        """The error with each gauge as the only one."""
        return self.matrix.diagonal() + (self.own - 2 * self.cross) @ self.shares

    def rises(self) -> NDArray:
        """How much each catchment's variance rises without each gauge `(n, c)`: λ² / G_ii."""
        if len(self) == 1:
            return np.full_like(self.cross, np.inf)
        return self.solution()[:-1] ** 2 / self.equations.inverse.diagonal()[:-1, None]

    def errors_given(self, used: NDArray, others: NDArray) -> tuple[NDArray, NDArray, float]:
        """Kriging from `used`: the covariances of the errors at `others`, and the error left.

        The first matrix is among themselves. The second is with the catchments, scaled so that
        taking gauge j lowers the error by the squares of its row j over its own variance.
        """
        known = self.among(used)
        cross = self.matrix[np.ix_(used, others)]
        among = self.matrix[np.ix_(others, others)]
        among -= explained(cross, known.equations.solution(cross))
        with_means = self.cross[others] - explained(cross, known.solution())
        return among, with_means * np.sqrt(self.shares), known.error()

    def at_gauges(self, known: BlockKriging, used: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Every gauge kriged from `known`, which is `among(used)`, without an n by n matrix.

        Gives the weights `(k, n)`, the covariances with the catchments as `errors_given` scales
        them, and the variances.
        """
        cross = self.matrix[used]
        weights, variance = known.equations.solve(cross, self.matrix.diagonal())
        with_means = self.cross - explained(cross, known.solution())
        return weights, with_means * np.sqrt(self.shares), variance


def explained(cross: NDArray, solution: NDArray) -> NDArray:
    """What kriging takes off the covariances `(m, c)` between two sets of targets.

    `cross` is the first set's covariances with the gauges, and `solution` is the second's.
    """
    return np.dot(cross.T, solution[:-1]) + solution[-1]  # `@` keeps the GIL for a short result


def gains(with_means: NDArray, variance: NDArray) -> NDArray:
    """The error that each site would remove: c² / v, and none where nothing is left to learn."""
    squares = np.einsum("ij,ij->i", with_means, with_means)
    return np.divide(squares, variance, out=np.zeros_like(squares), where=variance > 0)


@serial_blas()
def stepwise(
    kriging: BlockKriging,
    first: NDArray | None = None,
    count: int | None = None,
    advance: Callable[[float], None] = lambda done: None,
) -> tuple[NDArray, NDArray]:
    """Bastin's ranking: each gauge in turn is the one that lowers the error most.

    Gives the first `count` gauges, and the error left after each. The gauges in `first` come
    before all others.
    """
    count = len(kriging) if count is None else count
    urgent = np.isin(np.arange(len(kriging)), [] if first is None else first)
    order = [_best(-kriging.errors_alone(), np.ones_like(urgent), urgent)]
    left = np.delete(np.arange(len(kriging)), order)
    among, with_means, error = kriging.errors_given(np.array(order), left)
    errors = [error]
    while len(order) < count:
        factors = np.zeros((min(_PANEL, count - len(order)), len(left)))
        variance, free = among.diagonal().copy(), np.ones(len(left), dtype=bool)
        for step in range(len(factors)):
            gain = gains(with_means, variance)
            best = _best(gain, free, urgent[left])
            _cholesky_step(among, best, factors[: step + 1], with_means, variance)
            free[best] = False
            order.append(left[best])
            errors.append(errors[-1] - gain[best])
        left, with_means, factors = left[free], with_means[free], factors[:, free]
        among = among[np.ix_(free, free)]
        among -= factors.T @ factors
        advance(1 - (1 - len(order) / count) ** 3)
    return np.array(order), np.maximum(errors, 0.0)


@serial_blas()
def closing_order(kriging: BlockKriging, closed: NDArray) -> tuple[NDArray, NDArray]:
    """These gauges, each in turn the one that is missed least, and how much each raises the error.

    Without gauge i the error rises by λ² / G_ii, and G and λ lose their part along its row of G.
    """
    inverse = kriging.equations.inverse[np.ix_(closed, closed)]
    weights = kriging.solution()[closed] * np.sqrt(kriging.shares)
    diagonal, free = inverse.diagonal().copy(), np.ones(len(closed), dtype=bool)
    factors, order, rises = np.zeros_like(inverse), [], []
    for step in range(len(factors)):
        rise = gains(weights, diagonal)
        least = int(np.where(free, rise, np.inf).argmin())
        _cholesky_step(inverse, least, factors[: step + 1], weights, diagonal)
        free[least] = False
        order.append(least)
        rises.append(rise[least])
    return closed[order], np.array(rises)


def _cholesky_step(
    matrix: NDArray, pivot: int, factors: NDArray, sides: NDArray, diagonal: NDArray
) -> None:
    """Fill the last of the `factors`, and take its part out of `sides` and `diagonal`, in place."""
    if diagonal[pivot] > 0:
        root = np.sqrt(diagonal[pivot])
        factors[-1] = (matrix[pivot] - factors[:-1, pivot] @ factors[:-1]) / root
        sides -= np.outer(factors[-1], sides[pivot] / root)
        diagonal -= factors[-1] ** 2


def _best(score: NDArray, free: NDArray, urgent: NDArray) -> int:
    allowed = free & urgent if (free & urgent).any() else free
    return int(np.where(allowed, score, -np.inf).argmax())


def exchange_changes(
    weights: NDArray, with_means: NDArray, variance: NDArray, on_means: NDArray, diagonal: NDArray
) -> NDArray:
    """The change in error `(k, n)` if each of k gauges in use gave way to each of n sites.

    The first three are as `BlockKriging.at_gauges` gives them. `on_means` is the gauges' weights
    in the catchments, scaled like `with_means`, and `diagonal` is their G_ii. Without gauge i, the
    covariance of any two errors rises by their weights on i over G_ii.
    """
    on_means_squared = (on_means**2).sum(axis=1, keepdims=True)
    lever = weights / diagonal[:, None]
    squares = (with_means**2).sum(axis=1) + lever * (
        2 * on_means @ with_means.T + lever * on_means_squared
    )
    variance = variance + lever * weights
    gain = np.divide(squares, variance, out=np.zeros_like(squares), where=variance > 0)
    return on_means_squared / diagonal[:, None] - gain


class Optimum(NamedTuple):
    """The best choice that a search found, the variance it leaves, and whether it is exact."""

    choice: Any
    variance: float
    exact: bool


def fewest(search: Callable[[int], Optimum], target: float, least: int, enough: int) -> Optimum:
    """The best choice of the fewest gauges, from `least`, whose variance is within the target.

    `search(enough)` is known to reach it. That bound comes from stepwise selection and is close,
    so the strides down from it start small.
    """
    best, too_few, proven, stride = None, least - 1, True, 1
    while enough - too_few > 1:
        count = max(enough - stride, (too_few + enough) // 2)
        found = search(count)
        if found.variance <= target:
            best, enough, stride = found, count, 2 * stride
        else:
            too_few, proven = count, found.exact
    best = search(enough) if best is None else best
    return best._replace(exact=best.exact and proven)
