"""The system that double optimal estimation solves for every cell, as code without loops.

Its matrix is Q_ij = A_ij + B_ij (r_i + r_j) − c r_i r_j, where only r belongs to the cell. On so
small a system loops cost more than arithmetic, so for Seo's 15 neighbours the elimination of
`cholesky` is written out at compile time, and each entry of Q is formed where it is used.
It works in single precision, in which AVX2 holds all the lanes in one register.
`python -m benchmarks.speed seo` shows what that saves.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rainnet_geo.geostat.kernels.lanes import (
    LANES,
    SINGLE,
    VECTOR,
    Call,
    emits,
    intrinsic,
    lanes_type,
)

SIZE = 15  # Seo's number of neighbours, and the default
SMALLEST_PIVOT = 3e-3  # relative to the matrix; below it single precision leaves too few digits


@intrinsic
def unrolled_products(typing: Any, pairs: Any, vectors: Any, c: Any) -> Any:
    """aᵀQ⁻¹b and aᵀQ⁻¹a, and the least pivot, which says whether they can be trusted.

    Both arrays of lanes are float32, and `SIZE` wide. For j ≤ i, `pairs` has A_ij at `[j, i]` and
    B_ij at `[i + 1, j]`. The rows of `vectors` are r, a and b.
    """

    def emit(call: Call) -> Any:
        builder = call.builder
        pairs, vectors = (builder.bitcast(call.pointer(i), SINGLE.as_pointer()) for i in (0, 1))
        c = builder.fptrunc(call.values[2], SINGLE)

        def read(array: Any, row: int, column: int) -> Any:
            return builder.load(builder.gep(array, [cgutils.intp_t(row * SIZE + column)]), align=4)

        def entry(i: int, j: int) -> Any:
            if i >= SIZE:
                return read(vectors, i - SIZE + 1, j)
            r_i, r_j = read(vectors, 0, i), read(vectors, 0, j)
            slope = builder.fmul(read(pairs, i + 1, j), builder.fadd(r_i, r_j))
            cross = builder.fmul(builder.fmul(c, r_j), r_i)
            return builder.fsub(builder.fadd(read(pairs, j, i), slope), cross)

        return call.results(*(builder.fpext(each, VECTOR) for each in _eliminate(builder, entry)))

    return types.UniTuple(lanes_type, 3)(pairs, vectors, lanes_type), emits(emit)


def _eliminate(builder: Any, entry: Any) -> list[Any]:
    one, zero, least = (ir.Constant(SINGLE, [value] * LANES) for value in (1.0, 0.0, math.inf))
    rows: list[list[Any]] = [[] for _ in range(SIZE + 2)]
    inverses: list[Any] = []
    mixed = square = zero
    for j in range(SIZE):
        scaled = [builder.fmul(*factors) for factors in zip(rows[j], inverses, strict=True)]
        for i in range(j, SIZE + 2):
            value = entry(i, j)
            for factors in zip(rows[i], scaled, strict=True):
                value = builder.fsub(value, builder.fmul(*factors))
            rows[i].append(value)
        pivot, a, b = rows[j][j], rows[SIZE][j], rows[SIZE + 1][j]
        least = builder.select(builder.fcmp_ordered("<", pivot, least), pivot, least)
        inverses.append(builder.fdiv(one, pivot))
        weight = builder.fmul(a, inverses[j])
        mixed = builder.fadd(mixed, builder.fmul(weight, b))
        square = builder.fadd(square, builder.fmul(weight, a))
    return [mixed, square, least]
