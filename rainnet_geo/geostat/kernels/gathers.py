"""Reading a different entry of a table into each lane. Nothing here checks bounds.

A row's address is worked out once, by `rows_of`, and serves all the columns read from it.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rainnet_geo.geostat.kernels.lanes import LANES, intrinsic, item_pointer, lanes_type, vector_of


@intrinsic
def rows_of(typing: Any, table: Any, rows: Any) -> Any:
    """A row of a float64 table for each lane, as the addresses that `gather` reads from."""
    if table.layout != "C" or table.dtype != types.float64:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        zeros = [cgutils.intp_t(0)] * (table.ndim - 1)
        addresses = [
            builder.ptrtoint(
                item_pointer(context, builder, table, values[0], [row, *zeros]), cgutils.intp_t
            )
            for row in _indices(context, builder, rows, values[1])
        ]
        return context.make_tuple(builder, signature.return_type, addresses)

    return types.UniTuple(types.intp, LANES)(table, rows), generate


def _indices(context: Any, builder: Any, kind: Any, array: Any) -> list[Any]:
    items = (item_pointer(context, builder, kind, array, [cgutils.intp_t(i)]) for i in range(LANES))
    return [context.cast(builder, builder.load(item), kind.dtype, types.intp) for item in items]


def _gathered(context: Any, builder: Any, signature: Any, values: Any, item: Any) -> list[Any]:
    addresses = cgutils.unpack_tuple(builder, values[0])
    columns = _indices(context, builder, signature.args[1], values[1])
    return [
        builder.load(builder.gep(builder.inttoptr(address, item.as_pointer()), [column]), align=8)
        for address, column in zip(addresses, columns, strict=True)
    ]


@intrinsic
def gather(typing: Any, rows: Any, columns: Any) -> Any:
    """A column for each lane, from `rows_of` a matrix."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return vector_of(builder, _gathered(context, builder, signature, values, ir.DoubleType()))

    return lanes_type(rows, columns), generate


@intrinsic
def gather_pair(typing: Any, rows: Any, columns: Any) -> Any:
    """`gather` from a table `(row, column, 2)`: two values for the loads of one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def shuffle(first: Any, second: Any, order: range) -> Any:
            mask = ir.Constant(ir.VectorType(cgutils.int32_t, len(order)), list(order))
            return builder.shuffle_vector(first, second, mask)

        parts = _gathered(context, builder, signature, values, ir.VectorType(ir.DoubleType(), 2))
        while len(parts) > 2:
            both = range(2 * parts[0].type.count)
            parts = [shuffle(a, b, both) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        pair = [shuffle(parts[0], parts[1], range(start, 2 * LANES, 2)) for start in (0, 1)]
        return context.make_tuple(builder, signature.return_type, pair)

    return types.UniTuple(lanes_type, 2)(rows, columns), generate
