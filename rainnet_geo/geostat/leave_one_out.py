"""Leave-one-out kriging errors of a whole record, in closed form, and their gradient."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rainnet_geo.geostat.covariance import Covariance
from rainnet_geo.geostat.gaps import add_gap_slopes
from rainnet_geo.geostat.parallel import Effort
from rainnet_geo.geostat.record_kriging import StretchKriging, for_each_stretch

_CLEAR_GAIN = 1.5  # standard errors; our choice, which luck alone passes one time in fifteen


@dataclass(frozen=True, eq=False)
class LeftOut:
    """Arrays `(steps, n)` that are NaN at gaps, and in steps with fewer than two readings.

    `others` is zᵀGz of the first layer without the gauge: its scale times its degrees of freedom.
    """

    estimates: list[NDArray]
    variance: NDArray
    others: NDArray


def leave_one_out(
    covariance: Covariance, sites: NDArray, layers: list[NDArray], threads: int | None = 1
) -> LeftOut:
    """Each value of `layers`, which have the same gaps, from the other gauges of its step."""
    blank = [np.full(layers[0].shape, np.nan) for _ in range(len(layers) + 2)]
    found = LeftOut(blank[2:], blank[0], blank[1])
    rows = np.flatnonzero(np.isfinite(layers[0]).sum(axis=1) > 1)

    def leave_out(kriging: StretchKriging, _: Effort) -> None:
        place = np.ix_(kriging.rows, kriging.gauges)
        precision = kriging.precisions()
        found.variance[place] = 1 / precision
        for layer, estimates in zip(layers, found.estimates, strict=True):
            filled = kriging.fill(kriging.take(layer))
            dual = kriging.dual(filled)
            estimates[place] = filled - dual / precision
            if layer is layers[0]:
                total = (dual * filled).sum(axis=1, keepdims=True)
                found.others[place] = np.maximum(total - dual**2 / precision, 0.0)

    for_each_stretch(leave_out, covariance, sites, layers[0], rows, 0, Effort(threads))
    return found


def leave_two_out(
    covariance: Covariance, sites: NDArray, values: NDArray, neighbors: int
) -> NDArray:
    """Each step's sum of squared standardised leave-one-out errors, were each gauge not there.

    The errors are those of kriging from the nearest gauges. Each system has one neighbour to
    spare, who steps in when another is withheld.
    """
    total, change = np.zeros((len(values), 1)), np.zeros(values.shape)
    reported, wet, size = np.isfinite(values), (values > 0).any(axis=1), neighbors + 2
    tree = KDTree(sites[:, :2])
    for gauge in np.flatnonzero(reported[wet].any(axis=0)):
        rows = np.flatnonzero(reported[:, gauge] & wet)
        for reach in (4 * size, 32 * size, tree.n):
            near = tree.query(tree.data[gauge], range(1, min(reach, tree.n) + 1))[1]
            if (reported[np.ix_(rows, near)].sum(axis=1) >= size).all():
                break
        nearest = near[np.argsort(~reported[np.ix_(rows, near)], axis=1, kind="stable")[:, :size]]
        readings = values[rows[:, None], nearest]
        inverse = _inverses(covariance, sites, np.where(np.isnan(readings), -1, nearest))
        dual = np.einsum("sij,sj->si", inverse, np.nan_to_num(readings))
        with np.errstate(invalid="ignore", divide="ignore"):
            # Row 0 is the gauge's own. Each column takes one neighbour out of its inverse.
            share = inverse[:, 0, 1:] / np.einsum("sii->si", inverse)[:, 1:]
            precision = inverse[:, :1, 0] - share * inverse[:, 0, 1:]
            error = np.minimum((dual[:, :1] - share * dual[:, 1:]) / precision, readings[:, :1])
            squares = np.where(precision > 1e-9 * inverse[:, :1, 0], error**2 * precision, 0)
        usual = squares[:, -1:]  # without the spare neighbour
        total[rows] += usual
        change[rows[:, None], nearest] += np.hstack([-usual, squares - usual])
    return np.maximum(total + change, 0)


def _inverses(covariance: Covariance, sites: NDArray, sets: NDArray) -> NDArray:
    """G of each row of gauges, in which −1 stands for none. Equal rows are inverted once."""
    sets, set_of = np.unique(sets, return_inverse=True, axis=0)
    used, present, size = np.unique(sets), sets >= 0, sets.shape[1]
    among, at = covariance.between(sites[used], sites[used]), np.searchsorted(used, sets)
    system = np.zeros((len(sets), size + 1, size + 1))
    system[:, :-1, :-1] = among[at[:, :, None], at[:, None]] * (
        present[:, None] & present[..., None]
    )
    system[:, -1, :-1] = system[:, :-1, -1] = present
    system[:, range(size), range(size)] += ~present + covariance.nugget + 1e-10 * np.ptp(among)
    return np.linalg.inv(system)[set_of.ravel(), :-1, :-1]


def clearly_lower(losses: NDArray, others: NDArray) -> bool:
    """Whether the gauges' `losses` are below `others` by more than the luck of a few gauges."""
    return standard_errors(others - losses) > _CLEAR_GAIN


def standard_errors(gains: NDArray) -> float:
    """How many of them the sum of independent `gains` lies above zero."""
    return float(gains.sum() / (gains.std() * len(gains) ** 0.5 + 1e-300))


def loss_and_gradient(
    kriging: StretchKriging, values: NDArray, knee: float
) -> tuple[float, NDArray]:
    """The sum of squared errors, and its derivative by each entry of the gauges' covariances.

    An error beyond `knee` counts about in proportion to its size, so that no one reading rules.
    """
    filled = kriging.fill(values)
    precision = np.nan_to_num(kriging.precisions(), nan=np.inf)
    error = kriging.dual(filled) / precision
    root = np.sqrt(1 + (error / knee) ** 2)
    by_dual = 2 * error / root / precision
    by_precision = -by_dual * error

    firsts = np.flatnonzero(np.diff(kriging.pattern_of, prepend=-1))
    pooled = np.add.reduceat(by_precision, firsts)
    by_inverse = np.diag(pooled.sum(axis=0))
    add_gap_slopes(kriging.inverse, kriging.gaps, pooled, by_inverse, np.empty_like(by_inverse))
    by_inverse += kriging.fill(by_dual).T @ filled
    gradient = -kriging.inverse @ by_inverse @ kriging.inverse
    return float((2 * knee**2 * (root - 1)).sum()), gradient
