"""Each gauge's long-term level, from the periods that it shares with its neighbours.

Two gauges' totals over the steps in which both read give the ratio of their levels, as in the
normal-ratio method. Least squares joins the ratios of all pairs, as a surveyor adjusts a levelling
network. So a gauge that ran only in wet years does not seem wet, nor need any gauge run throughout.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from rainnet_geo.geostat.parallel import slices

SEASONS = 13
"""A season is a month from 1 to 12, or 0 for the whole year and for a step without a date."""

_NEIGHBOURS = 6  # that a gauge is compared with at any time: about those that surround it
_ERAS = 16  # parts of the record with their own neighbours, since gauges open and close
_FEWEST_SPELLS = 24  # a record with fewer months is cut finer, to show how steady a ratio is
_SHORT_DOUBT = 2.0  # times the variance that such spells show, since they share storms; our choice
_FEWEST_SHARED = 5  # spells with rain at both gauges; fewer cannot show that
_WINDOW = 1.2  # months: the standard deviation of the weights on neighbouring months
_ANNUAL_WORTH = 12.0  # wet readings that a pair's annual ratio counts for in each month
_WIDEST = np.log(4.0)  # a level beyond four times the network's is more likely a faulty gauge
_AT_ONCE = 250_000  # steps times pairs, for arrays that stay in the cache


@dataclass(frozen=True, eq=False)
class MeasuredLevels:
    """The `gauges` that have a level, and its logarithm `(13, gauges)` about their mean.

    `noise` is the variance that the shortness of the records leaves in an annual logarithm.
    """

    gauges: NDArray
    logs: NDArray
    noise: NDArray


def measure_levels(values: NDArray, months: NDArray, xy: NDArray) -> MeasuredLevels:
    """From steps `(steps, gauges)` in the order of time, and each step's season."""
    starts, doubt = np.flatnonzero(np.diff(months, prepend=-1)), 1.0
    if len(starts) < _FEWEST_SPELLS:
        starts = np.union1d(starts, np.arange(_FEWEST_SPELLS) * len(values) // _FEWEST_SPELLS)
        doubt = _SHORT_DOUBT
    present = np.ascontiguousarray(np.isfinite(values).T)
    rain = np.nan_to_num(values.T.astype(np.float32, order="C"), copy=False)
    # The reading in which a typical millimetre falls.
    typical = np.einsum("gs,gs->g", rain, rain) / np.maximum(rain.sum(axis=1), 1e-30)
    pairs, found = _pairs(present, xy), [np.empty((SEASONS + 3, 0))]
    for part in slices(len(pairs), max(_AT_ONCE // len(values), 1)):
        ends = pairs[part].T
        shared_rain = rain[ends]
        shared_rain *= present[ends[::-1]]
        totals = np.add.reduceat(shared_rain, starts, axis=2).astype(float)
        shared = (totals > 0).all(axis=0).sum(axis=1) >= _FEWEST_SHARED
        ends, totals = ends[:, shared], totals[:, shared]
        ratios = _log_ratios(totals, months[starts], typical[ends].mean(axis=0))
        found.append(np.vstack([ends, _variance_of_ratio(totals), ratios]))
    table = np.hstack(found)
    return _adjusted(table[:2].astype(int), table[3:], doubt * table[2])


def _pairs(present: NDArray, xy: NDArray) -> NDArray:
    """In each era, every gauge with its nearest; and a chain of all, which joins far clusters."""
    pairs = [np.empty((0, 2), int)]
    for era in np.array_split(present, _ERAS, axis=1):
        gauges = np.flatnonzero(era.any(axis=1))
        if len(gauges) > 1:
            ranks = range(2, min(_NEIGHBOURS + 1, len(gauges)) + 1)
            nearest = gauges[KDTree(xy[gauges]).query(xy[gauges], ranks)[1]]
            pairs.append(np.column_stack([gauges.repeat(len(ranks)), nearest.ravel()]))
            pairs.append(np.column_stack([gauges[:-1], gauges[1:]]))
    return np.unique(np.sort(np.vstack(pairs), axis=1), axis=0)


def _log_ratios(totals: NDArray, months: NDArray, typical: NDArray) -> NDArray:
    """By season, from `totals (2, pairs, spells)`. A month leans on its neighbours and the year."""
    apart = np.abs(months[:, None] - np.arange(SEASONS))
    window = np.exp(-0.5 * (np.minimum(apart, 12 - apart) / _WINDOW) ** 2)
    window[months == 0], window[:, 0] = 0.0, 0.0
    annual = totals.sum(axis=2)
    prior = _ANNUAL_WORTH * typical * annual / annual.mean(axis=0)
    first, second = totals @ window + prior[..., None]
    return np.log(first / second).T


def _variance_of_ratio(totals: NDArray) -> NDArray:
    """That of the annual ratio's logarithm, from the spells' shares of the two totals."""
    shares = totals / totals.sum(axis=2, keepdims=True)
    freedom = 1 - (shares.mean(axis=0) ** 2).sum(axis=1)
    return ((shares[0] - shares[1]) ** 2).sum(axis=1) / np.maximum(freedom, 1e-6) + 1e-8


def _adjusted(ends: NDArray, ratios: NDArray, variances: NDArray) -> MeasuredLevels:
    """The levels whose differences best follow the pairs' `ratios (13, pairs)`."""
    gauges, index = np.unique(ends.ravel(), return_inverse=True)
    if not len(gauges):
        return MeasuredLevels(gauges, ratios, variances)
    rows, signs = np.tile(np.arange(len(variances)), 2), np.repeat([1.0, -1.0], len(variances))
    differences = sparse.csc_array((signs, (rows, index)))
    weighted = differences.T.multiply(1 / variances)
    normal = weighted @ differences
    # A faint pull to zero settles the mean of each group that shares no period with the rest.
    pull = sparse.diags(1e-9 * normal.diagonal())
    logs = splu(sparse.csc_matrix(normal + pull)).solve(weighted @ ratios.T).T
    logs = np.clip(logs - logs.mean(axis=1, keepdims=True), -_WIDEST, _WIDEST)
    # A gauge has half of a pair's variance, and has it in all its pairs alike.
    return MeasuredLevels(gauges, logs, np.bincount(index) / normal.diagonal() / 2)
