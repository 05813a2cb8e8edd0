"""Standard normal fields that are correlated in space and time as errors of interpolation are.

A field is a weighted sum of white noise on square lattices, each twice as fine as the one before
and turned against it. The noise at a node is a hash of the node, the time, the seed and the member.
Nothing is drawn in sequence, so a value does not depend on which others are asked for, and its
cost does not grow with the number of gauges or the size of the map.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls
from scipy.spatial import KDTree

from rainnet_geo.geostat.kernels.compiler import inner_kernel

WINDOWS = 2 ** np.arange(1, 13)
"""The numbers of consecutive steps over which the persistence of errors is matched."""

# Steps after which each part of the noise is drawn anew: every step, a few, and never.
_LIFETIMES = np.array([1.0, 2, 6, 24, 100, 400, 1e12])
# The shares of the variance on lattices of 1/16, 1/8 ... 2 times the spacing of the gauges. The
# coarse ones give catchments the spread of block kriging, and the fine ones the grain of radar.
_SHARES = np.array([0.0, 0.02, 0.22, 0.7, 0.06, 0.0])
_FINEST = -4.0  # the base-2 logarithm of the first of those sizes
_NEAREST = 4  # gauges; the distance to the last tells their spacing, whatever lies close by
_SEARCHED = 64  # nearest gauges, among which those that reported are sought
_TURN = 0.6  # radians between lattices, which keeps any two of five from lining up
_SLOTS = 4096  # nodes whose noise is kept, since neighbouring targets share most of theirs
# This much of its cube gives a centred sum of four bytes the kurtosis of a normal, and this std.
_BYTES_CUBE, _BYTES_STD = np.float32(8.9922e-7), 155.738

_u32, _u64 = np.uint32, np.uint64


def lifetime_shares(correlations: NDArray) -> NDArray:
    """The shares of the variance by lifetime that give these mean correlations within `WINDOWS`."""
    lags = np.arange(WINDOWS[-1])
    pairs = np.maximum(WINDOWS[:, None] - lags[1:], 0) / WINDOWS[:, None] * 2
    # By how much each lasting part raises the variance of a sum, which is matched in proportion.
    raised = pairs @ np.maximum(1 - lags[1:, None] / _LIFETIMES[1:], 0)
    wanted = (WINDOWS - 1) * correlations
    lasting = nnls(raised / (1 + wanted[:, None]), wanted / (1 + wanted))[0]
    lasting /= max(lasting.sum(), 1)
    return np.array([max(1 - lasting.sum(), 0), *lasting])


def local_spacing(gauges: KDTree, reported: NDArray, xy: NDArray) -> NDArray:
    """The metres `(steps, targets)` to the fourth nearest gauge that reported, or the farthest."""
    distance, nearest = gauges.query(xy, k=range(1, min(_SEARCHED, gauges.n) + 1))
    spacing = np.empty((len(reported), len(xy)))
    _count_out(distance, nearest, reported, spacing)
    return np.maximum(spacing, 1e-3)


@inner_kernel
def _count_out(distance: NDArray, nearest: NDArray, reported: NDArray, spacing: NDArray) -> None:
    for step in range(len(reported)):
        for target in range(len(nearest)):
            found, rank = 0, 0
            while found < _NEAREST and rank < nearest.shape[1]:
                found += reported[step, nearest[target, rank]]
                rank += 1
            spacing[step, target] = distance[target, rank - 1]


@dataclass(frozen=True, eq=False)
class RandomField:
    """The fields of `members` members, for steps that are `step` seconds long."""

    seed: int
    members: int
    step: float

    def at(self, seconds: NDArray, shares: NDArray, xy: NDArray, spacing: NDArray) -> NDArray:
        """Values `(steps, targets, members)`. They are left zero where `spacing` is NaN.

        The steps are at these `seconds`, and each has its `lifetime_shares`.
        """
        seed = np.random.SeedSequence(self.seed).generate_state(1, _u64)
        parts = np.arange(len(_LIFETIMES) * self.members, dtype=_u64).reshape(self.members, -1).T
        streams = _mixed.py_func(seed + parts)
        # Each member renews its lasting noise at moments of its own, so that no step is special.
        lives = seconds[:, None, None] / self.step / _LIFETIMES[:, None] + streams / 2.0**64
        lives[:, 0] = seconds[:, None]
        keys = _mixed.py_func(streams + np.floor(lives).astype(np.int64).view(_u64))
        halves = [np.ascontiguousarray(half, _u32) for half in (keys >> _u64(32), keys | _u64(1))]
        values = np.zeros((*spacing.shape, self.members), np.float32)
        kept = (np.zeros(_SLOTS, _u64), np.empty((_SLOTS, self.members), np.float32))
        noise = (*halves, np.sqrt(shares).astype(np.float32))
        _sum_lattices(np.ascontiguousarray(xy), np.log2(spacing) + _FINEST, noise, kept, values)
        return values


@inner_kernel
def _mixed(key: Any) -> Any:
    """Steele, Lea and Flood's SplitMix64: each bit of the key changes half of the result's."""
    key = key * _u64(0x9E3779B97F4A7C15)
    key = (key ^ (key >> _u64(30))) * _u64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> _u64(27))) * _u64(0x94D049BB133111EB)
    return key ^ (key >> _u64(31))


_COS, _SIN = (2.0 ** -np.arange(-32, 32) * turn(_TURN * np.arange(64)) for turn in (np.cos, np.sin))


@inner_kernel
def _sum_lattices(xy: NDArray, finest: NDArray, noise: Any, kept: Any, values: NDArray) -> None:
    """`finest` is the base-2 logarithm of the metres at which each target's `_SHARES` begin."""
    tags, drawn = kept
    for step in range(len(values)):
        for target in range(len(xy)):
            if np.isnan(finest[step, target]):
                continue
            first = int(np.ceil(finest[step, target]))
            between, out = first - finest[step, target], values[step, target]
            for rank in range(len(_SHARES) - 1):
                share = _SHARES[rank] + between * (_SHARES[rank + 1] - _SHARES[rank])
                lattice = first + rank + 32
                u = _COS[lattice] * xy[target, 0] + _SIN[lattice] * xy[target, 1]
                v = _COS[lattice] * xy[target, 1] - _SIN[lattice] * xy[target, 0]
                (column, across), (row, along) = _spline(u), _spline(v)
                for near in range(9):
                    right, up = near % 3, near // 3
                    node = _mixed(_u64((((column + right) << 29) + row + up) * 64 + lattice))
                    slot = node % _u64(_SLOTS)
                    if tags[slot] != node + _u64(step):
                        tags[slot] = node + _u64(step)
                        _draw(_u32(node >> _u64(32)), step, noise, drawn[slot])
                    weight = np.float32(np.sqrt(share) * across[right] * along[up])
                    for member in range(len(out)):
                        out[member] += weight * drawn[slot, member]


@inner_kernel
def _spline(place: float) -> tuple[int, tuple[float, float, float]]:
    """The first of three nodes, and their quadratic B-splines, scaled to keep the variance 1."""
    first = np.floor(place)
    past = place - first
    before, after = (1 - past) ** 2 / 2, past**2 / 2
    middle = 1 - before - after
    size = 1 / np.sqrt(before**2 + middle**2 + after**2)
    return int(first), (before * size, middle * size, after * size)


@inner_kernel
def _draw(node: Any, step: int, noise: Any, out: NDArray) -> None:
    """A node's noise for each member. The hash is MurmurHash3's last stage, which vectorises.

    The sum of its four bytes is nearly normal, and a field adds up dozens of them.
    """
    offsets, factors, weights = noise
    for member in range(len(out)):
        out[member] = 0
    for part in range(weights.shape[1]):
        if weights[step, part] == 0:
            continue
        weight = np.float32(weights[step, part] / _BYTES_STD)
        offset, factor = offsets[step, part], factors[step, part]
        for member in range(len(out)):
            bits = _u32(node * factor[member] + offset[member])
            bits = _u32(_u32(bits ^ (bits >> _u32(16))) * _u32(0x85EBCA6B))
            bits = _u32(_u32(bits ^ (bits >> _u32(13))) * _u32(0xC2B2AE35))
            bits = _u32(bits ^ (bits >> _u32(16)))
            pairs = _u32((bits & _u32(0xFF00FF)) + ((bits >> _u32(8)) & _u32(0xFF00FF)))
            total = np.int32((pairs & _u32(0xFFFF)) + (pairs >> _u32(16)))
            centred = np.float32(total) - np.float32(510)
            out[member] += weight * (centred + _BYTES_CUBE * centred * centred * centred)
