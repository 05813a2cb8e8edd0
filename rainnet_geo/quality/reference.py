"""Each gauge's reference series: what it should have read, and how likely each reading then is."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from rainnet_geo.geostat.kernels.compiler import inner_kernel, kernel
from rainnet_geo.geostat.parallel import serial_blas
from rainnet_geo.quality.series import TimeAxis

_PREDICTORS = 12  # nearest gauges in the regression; 20 or 32 found no more planted shifts
_RIDGE = 15  # steps' worth of residual variance that draws the weights to the neighbours' mean
_LEAST_VARIANCE = 0.01  # mm, of a root; keeps the ridge where all gauges read alike
# The record is cut into blocks of about so many days, within the fewest and the most blocks.
_BLOCK_DAYS, _BLOCKS = 200, (5, 32)
# In a block's fit, others count less by a factor e in so many blocks, down to this weight.
_MEMORY, _LEAST_WEIGHT = 3, 0.03
# The limits of the classes, as quantiles of the wet steps. Heavy rain says most, so has most.
_EXPECTED_CLASSES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.78, 0.85, 0.9, 0.94, 0.97, 0.99)
_READING_CLASSES = (0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95, 0.98)  # of the readings
_SAMPLE = 100_000  # wet steps that those quantiles are taken from, to save sorting all
_UNSEEN = 0.3  # readings added to each pair of classes, so that none is impossible
_NETWORK_READINGS = 1000  # in each class, what the network's shares weigh against a gauge's own


@dataclass(frozen=True, eq=False)
class Reference:
    """`roots` are the expected square roots of the readings `(gauges, steps)`, or NaN.

    `expected` holds their classes by `limits`, and `read` those of the readings; see `class_of`.
    `log_chance[gauge, expected, read]` is the logarithm of a class of reading's chance, as
    counted on this record, and NaN where either class is unknown. `log_chance_by_others` leaves
    the reading itself uncounted, which matters for a rare one in a short record.
    """

    roots: NDArray
    limits: NDArray
    expected: NDArray
    read: NDArray
    log_chance: NDArray
    log_chance_by_others: NDArray

    @classmethod
    def of(cls, roots: NDArray, readings: NDArray, trusted: NDArray) -> Reference:
        """The chances are counted on those readings that the mask `trusted` marks."""
        limits = _limits(roots, _EXPECTED_CLASSES)
        expected = _classes(roots, limits)
        read = _classes(readings, _limits(readings, _READING_CLASSES))
        counts = np.zeros((len(roots), len(_EXPECTED_CLASSES) + 3, len(_READING_CLASSES) + 3))
        _count(expected, read, trusted, counts)
        log_chances = (_log_chance(counts[:, 1:, 1:], own) for own in (0, 1))
        return cls(roots, limits, expected, read, *log_chances)


@serial_blas()  # the matrices are small, and threads would only wait for each other
def regressed(roots: NDArray, mean_root: NDArray, nearest: NDArray, time: TimeAxis) -> NDArray:
    """The expected roots, by ridge regression on the nearest gauges' and on their mean.

    The steps before and after are predictors too, since gauges are read at different hours. Each
    block of steps is predicted from a fit to the others, so that no fault explains itself, and
    mostly to those near it, since observers and their hours change.
    """
    expected = mean_root.copy()
    lags = np.array([time.offset(lag) for lag in (-1, 0, 1)])
    for gauge, (own, mean) in enumerate(zip(roots, mean_root, strict=True)):
        reported = np.flatnonzero(own >= 0)
        if not len(reported):
            continue
        in_service = slice(reported[0], reported[-1] + 1)
        wet = np.append(mean > 0, False).take(lags[:, in_service]).any(axis=0)
        steps = reported[0] + np.flatnonzero(wet & (mean[in_service] >= 0))
        blocks = np.clip(len(reported) // (_BLOCK_DAYS * time.steps_per_day), *_BLOCKS)
        table = np.zeros((blocks * -(-len(steps) // blocks), 3 * _PREDICTORS + 4), np.float32)
        _fill(roots, mean, nearest[gauge, :_PREDICTORS], lags.take(steps, axis=1), table)
        table[: len(steps), -1] = own[steps] - mean[steps]
        departure = _cross_fitted(table.reshape(blocks, len(table) // blocks, table.shape[1]))
        expected[gauge, steps] = np.maximum(mean[steps] + departure[: len(steps)], 0)
    return expected


def _cross_fitted(table: NDArray) -> NDArray:
    """The last column of `(blocks, steps, columns)`, each block by a fit to the others."""
    known = table.copy()
    known[np.isnan(table[..., -1])] = 0
    products = known.transpose(0, 2, 1) @ known
    variance = products[:, -1, -1].sum() / max(np.count_nonzero(known[..., -1]), 1)
    products = np.tensordot(_block_weights(len(table)), products, 1)
    ridge = _RIDGE * max(variance, _LEAST_VARIANCE) * np.eye(table.shape[2] - 1)
    weights = np.linalg.solve(products[:, :-1, :-1] + ridge, products[:, :-1, -1:])
    return (table[..., :-1] @ weights.astype(np.float32)).ravel()


@cache
def _block_weights(blocks: int) -> NDArray:
    """What each block (a column) counts in the fit for each block (a row)."""
    apart = np.abs(np.subtract.outer(np.arange(blocks), np.arange(blocks)))
    weight = _LEAST_WEIGHT + (1 - _LEAST_WEIGHT) * np.exp((1 - apart) / _MEMORY)
    return np.where(apart > 0, weight, 0).astype(np.float32)


@kernel
def _fill(roots: NDArray, mean: NDArray, others: NDArray, lags: NDArray, table: NDArray) -> None:
    """For each lag, the neighbours' mean and each one's departure from it, or 0 in a gap."""
    for row in range(lags.shape[1]):
        for lag in range(len(lags)):
            step, first = lags[lag, row], lag * (_PREDICTORS + 1)
            if step >= 0 and mean[step] >= 0:
                table[row, first] = mean[step]
                for column, other in enumerate(others):
                    if roots[other, step] >= 0:
                        table[row, first + 1 + column] = roots[other, step] - mean[step]


@inner_kernel
def class_of(value: float, limits: NDArray) -> int:
    """0 where unknown, 1 where dry, and from 2 on by amount."""
    found = int(value >= 0)
    if value > 0:
        for at in range(len(limits)):
            found += value > limits[at]
    return found


@kernel
def _classes(values: NDArray, limits: NDArray) -> NDArray:
    classes = np.empty(values.shape, np.uint8)
    for gauge, series in enumerate(values):
        for step, value in enumerate(series):
            classes[gauge, step] = class_of(value, limits)
    return classes


@kernel
def _count(expected: NDArray, read: NDArray, trusted: NDArray, counts: NDArray) -> None:
    for gauge in range(len(read)):
        for step in range(read.shape[1]):
            if trusted[gauge, step]:
                counts[gauge, expected[gauge, step], read[gauge, step]] += 1


def _limits(values: NDArray, quantiles: tuple[float, ...]) -> NDArray:
    wet = np.extract(values > 0, values)  # quicker than indexing with the mask
    limits = np.quantile(wet[:: 1 + len(wet) // _SAMPLE], quantiles) if len(wet) else wet
    return np.array([0, *limits], np.float32)


def _log_chance(counts: NDArray, left_out: int) -> NDArray:
    """Each gauge's shares of the classes of reading, drawn toward those of the network."""

    def shares(counts: NDArray, prior: NDArray | float) -> NDArray:
        total = (counts + prior).sum(axis=-1, keepdims=True)
        return (np.maximum(counts - left_out, 0) + prior) / total

    chance = shares(counts, _NETWORK_READINGS * shares(counts.sum(axis=0), _UNSEEN))
    return np.pad(np.log(chance), ((0, 0), (1, 0), (1, 0)), constant_values=np.nan)
