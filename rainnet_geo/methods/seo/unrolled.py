"""The system that double optimal estimation solves for every cell, as code without loops.

Its matrix is Q_ij = A_ij + B_ij (r_i + r_j) − c r_i r_j, where only r belongs to the cell. On so
small a system loops cost more than arithmetic, so for Seo's 15 neighbours the elimination of
`cholesky` is written out at compile time, and each entry of Q is formed where it is used.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rainnet_geo.geostat.kernels.lanes import LANES, VECTOR, intrinsic, lanes_type

SIZE = 15


@intrinsic
def unrolled_products(typing: Any, pairs: Any, vectors: Any, c: Any) -> Any:
    """aᵀQ⁻¹b and aᵀQ⁻¹a, and the least pivot, which says whether they can be trusted.

    Both arrays of lanes are `SIZE` wide. For j ≤ i, `pairs` has A_ij at `[j, i]` and B_ij at
    `[i + 1, j]`. The rows of `vectors` are r, a and b.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair, vector = (_reader(context, builder, signature.args[i], values[i]) for i in (0, 1))

        def entry(i: int, j: int) -> Any:
            if i >= SIZE:
                return vector(i - SIZE + 1, j)
            r_i, r_j = vector(0, i), vector(0, j)
            linear = builder.fadd(pair(j, i), builder.fmul(pair(i + 1, j), builder.fadd(r_i, r_j)))
            return builder.fsub(linear, builder.fmul(builder.fmul(values[2], r_j), r_i))

        return context.make_tuple(builder, signature.return_type, _eliminate(builder, entry))

    return types.UniTuple(lanes_type, 3)(pairs, vectors, lanes_type), generate


def _reader(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    data = builder.bitcast(
        context.make_array(kind)(context, builder, array).data, VECTOR.as_pointer()
    )

    def read(row: int, column: int) -> Any:
        return builder.load(builder.gep(data, [cgutils.intp_t(row * SIZE + column)]), align=8)

    return read


def _eliminate(builder: Any, entry: Any) -> list[Any]:
    one, zero = (ir.Constant(VECTOR, [value] * LANES) for value in (1.0, 0.0))
    rows: list[list[Any]] = [[] for _ in range(SIZE + 2)]
    inverses: list[Any] = []
    mixed = square = zero
    least = None
    for j in range(SIZE):
        scaled = [builder.fmul(*factors) for factors in zip(rows[j], inverses, strict=True)]
        for i in range(j, SIZE + 2):
            value = entry(i, j)
            for factors in zip(rows[i], scaled, strict=True):
                value = builder.fsub(value, builder.fmul(*factors))
            rows[i].append(value)
        pivot, a, b = rows[j][j], rows[SIZE][j], rows[SIZE + 1][j]
        least = (
            pivot
            if least is None
            else builder.select(builder.fcmp_ordered("<", pivot, least), pivot, least)
        )
        inverses.append(builder.fdiv(one, pivot))
        weight = builder.fmul(a, inverses[j])
        mixed = builder.fadd(mixed, builder.fmul(weight, b))
        square = builder.fadd(square, builder.fmul(weight, a))
    return [mixed, square, least]
