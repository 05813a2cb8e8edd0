"""Fitting the blend's estimate, error and chance of rain to withheld readings."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from rainnet_geo.methods.auto.blend import (
    KNOTS,
    Blend,
    Kriged,
    bounded,
    candidates,
    chance_terms,
    variance_terms,
)

_FEWEST_WET = 300  # readings; with fewer, the estimate is plain kriging
_TAIL = 30.0  # degrees of freedom of the errors' likelihood, so that no one reading rules
_MOST_CASES = 60_000  # withheld readings that the seven terms of the variance are fitted to
_OPTIMISM = 10.0  # twice the numbers that were tuned to the same errors, as in Akaike's criterion
_CLASS_EDGES = (0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99)  # shares of the estimates; finer in heavy rain
# Withheld readings that a class should have, and that it must: fewer give a mean square that is
# mostly luck, so a short record has fewer classes.
_ENOUGH_IN_CLASS, _FEWEST_IN_CLASS = 100, 40


def fit_blend(kriged: Kriged, observed: NDArray, mixture: tuple[float, ...]) -> Blend:
    """The error and the chance of rain that go with a `mixture`."""
    if (observed > 0).sum() < _FEWEST_WET:
        return Blend(spread=_fit_spread(kriged, observed, Blend().mixture))
    wet = bounded(*kriged.layers)[2]
    typical = float(np.median(kriged.variance))
    terms = np.array(chance_terms(wet, kriged.variance, typical))
    chance = np.linalg.solve(terms @ terms.T + 0.1 * np.eye(3), terms @ ((observed > 0) - wet))
    blend = Blend(mixture, _fit_spread(kriged, observed, mixture), tuple(chance.tolist()), typical)
    amounts, factors = fit_factors(*blend.apply(kriged)[:2], observed)
    return replace(blend, amounts=amounts, factors=factors)


def fit_factors(
    estimate: NDArray, std: NDArray, observed: NDArray
) -> tuple[tuple[float, ...], ...]:
    """Make the mean variance of each class of amount its mean squared error, so that they add.

    The likelihood heeds relative errors, which leaves std too large in heavy rain and too small in
    light rain.
    """
    wet = np.flatnonzero((estimate > 0) & (std > 0))
    wet = wet[np.argsort(estimate[wet], kind="stable")]
    fewest = int(np.clip(len(wet) // 10, _FEWEST_IN_CLASS, _ENOUGH_IN_CLASS))
    if len(wet) < fewest:
        return Blend().amounts, Blend().factors
    edges = [len(wet)]
    for share in reversed(_CLASS_EDGES):
        if (edge := min(round(share * len(wet)), edges[0] - fewest)) >= fewest:
            edges.insert(0, edge)
    starts = [0, *edges[:-1]]
    roots = np.sqrt(estimate[wet])
    knots = np.add.reduceat(roots, starts) / np.diff([0, *edges])
    squares = np.add.reduceat((estimate - observed)[wet] ** 2, starts)
    if not (squares.all() and (np.diff(knots) > 1e-3 * knots[1:]).all()):
        return Blend().amounts, Blend().factors
    factors = np.ones(len(knots))
    for _ in range(3):  # since the factor runs smoothly from one class into the next
        variances = np.add.reduceat((std[wet] * np.interp(roots, knots, factors)) ** 2, starts)
        factors *= np.sqrt(squares / variances)
    factors *= np.sqrt(1 + _OPTIMISM * (1 / fewest - 1 / _ENOUGH_IN_CLASS))  # for small classes
    every = np.append(knots, knots[-1] * np.arange(2, KNOTS - len(knots) + 2))
    return tuple((every**2).tolist()), tuple(np.interp(every, knots, factors).tolist())


def fit_mixture(kriged: Kriged, observed: NDArray) -> tuple[float, ...]:
    """Least squares that conserves the total. Left free, the mixture loses up to a tenth of it."""
    plain, *others = kriged.level * np.array(candidates(*bounded(*kriged.layers), kriged.roughness))
    changes, error = np.array(others) - plain, observed - plain
    worth = (error**2).sum() ** 2 / max((error**4).sum(), 1e-300)
    # A bias of 1% costs as much as a rise of 0.5% in the squared error.
    stiffness = 50 * (error @ error) / observed.sum() ** 2
    ridge = (error @ error) * (1e-4 + 0.5 / max(worth, 1)) + 1e-12 * (observed @ observed)
    # Only the last candidate's coefficient has a unit: the root of a typical error.
    units = np.append(np.ones(len(changes) - 1), np.mean(kriged.variance) ** 0.25)
    changes *= units[:, None]
    totals = changes.sum(axis=1)
    normal = changes @ changes.T + stiffness * np.outer(totals, totals) + ridge * np.eye(len(units))
    shares = units * np.linalg.solve(normal, changes @ error + stiffness * totals * error.sum())
    return (1 - float(shares.sum()), *shares.tolist())


def _fit_spread(kriged: Kriged, observed: NDArray, mixture: tuple[float, ...]) -> tuple[float, ...]:
    layers = bounded(*kriged.layers)
    estimate = np.maximum(np.dot(mixture, candidates(*layers, kriged.roughness)), 0)
    cases = np.flatnonzero((kriged.roughness > 0) & (estimate > 0))
    squares = (observed / kriged.level - estimate) ** 2 / kriged.variance
    return fit_variance(variance_terms(estimate, *layers, kriged.roughness), squares, cases)


def fit_variance(all_terms: Any, squares: NDArray, cases: NDArray) -> tuple[float, ...]:
    """The terms' coefficients by likelihood, with a prior that each explains the same share.

    With too few `cases`, only the first term counts.
    """
    cases = cases[:: len(cases) // _MOST_CASES + 1]
    terms, squares = np.array([term[cases] for term in all_terms]), squares[cases]
    caution = 1 + _OPTIMISM / max(len(cases), 20)
    if len(cases) < 20 or not squares.any():
        return (caution, *[0.0] * (len(terms) - 1))
    unit = squares.mean() / len(terms) / np.maximum(terms.mean(axis=1), 1e-300)
    unit[terms.mean(axis=1) < 1e-12 * terms.mean()] = 0.0
    terms *= unit[:, None]

    def objective(free: NDArray) -> tuple[float, NDArray]:
        variance = np.exp(free) @ terms
        ratio = squares / variance
        value = np.log(variance).sum() + (_TAIL + 1) * np.log1p(ratio / _TAIL).sum()
        slope = np.exp(free) * (terms @ ((1 - (_TAIL + 1) * ratio / (_TAIL + ratio)) / variance))
        return (value + free @ free / 2) / len(cases), (slope + free) / len(cases)

    limits = [(-12, 5)] * len(terms)
    best = np.exp(minimize(objective, np.zeros(len(terms)), jac=True, bounds=limits).x)
    # The heavy-tailed likelihood fits the bulk; a std must answer for the tails too.
    tails = np.minimum(squares / (best @ terms), 100).mean()
    return tuple((best * unit * tails * caution).tolist())
