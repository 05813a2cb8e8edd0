"""Eight float64 values that a kernel treats as one number, held in vector registers.

The compiler does not vectorise a stack of small linear systems by itself. With this type a kernel
is written as if for one system and solves eight. LLVM maps it to the vectors that the processor
has. Arithmetic mixes freely with plain numbers, and `a > b` is 1 or 0 in each lane.

Arrays of lanes are float64 with a last axis of length `LANES`. Nothing here checks bounds.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

LANES = 8  # fills one AVX-512 register, or two of AVX2
type Lanes = Any  # exists only inside kernels
intrinsic: Any = extending.intrinsic  # untyped, since callers do not pass the first parameter

VECTOR, SINGLE = (ir.VectorType(kind, LANES) for kind in (ir.DoubleType(), ir.FloatType()))
_VECTOR_BYTES = 8 * LANES  # also the length of a cache line


class _LanesType(types.Type):
    """Lanes, as Numba's type inference knows them."""


lanes_type = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray:
    """An array that starts on a cache line, so that no vector of it straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + _VECTOR_BYTES, np.uint8)
    start = -memory.ctypes.data % _VECTOR_BYTES
    return memory[start : start + size].view(dtype).reshape(shape)


def empty_lanes(*shape: int, dtype: DTypeLike = float) -> NDArray:
    return aligned_empty((*shape, LANES), dtype)


def _vector_of(builder: Any, numbers: list[Any]) -> Any:
    vector = ir.Constant(VECTOR, ir.Undefined)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, cgutils.int32_t(lane))
    return vector


class Call(NamedTuple):
    """A call in a kernel, as Numba hands it over to be turned into LLVM's instructions."""

    context: Any
    builder: Any
    signature: Any
    values: Any

    def cast(self, argument: int, kind: Any) -> Any:
        given = self.signature.args[argument]
        return self.context.cast(self.builder, self.values[argument], given, kind)

    def vector(self, argument: int) -> Any:
        """An argument as a vector, a plain number being repeated in every lane."""
        if self.signature.args[argument] == lanes_type:
            return self.values[argument]
        return _vector_of(self.builder, [self.cast(argument, types.float64)] * LANES)

    def pointer(self, argument: int, *indices: Any) -> Any:
        """Where an array's item is. Indices that are left out at the end are 0."""
        kind = self.signature.args[argument]
        view = self.context.make_array(kind)(self.context, self.builder, self.values[argument])
        padded = [*indices, *[cgutils.intp_t(0)] * (kind.ndim - len(indices))]
        return cgutils.get_item_pointer(self.context, self.builder, kind, view, padded)

    def lanes_pointer(self, vector: Any = VECTOR) -> Any:
        """Where the lanes at `array[row, column]` are, these being the first three arguments."""
        first = self.pointer(0, self.cast(1, types.intp), self.cast(2, types.intp))
        return self.builder.bitcast(first, vector.as_pointer())

    def indices(self) -> list[Any]:
        """The second argument's integers, one for each lane."""
        items = (self.builder.load(self.pointer(1, cgutils.intp_t(i))) for i in range(LANES))
        kind = self.signature.args[1].dtype
        return [self.context.cast(self.builder, item, kind, types.intp) for item in items]

    def gathered(self, item: Any) -> list[Any]:
        """An item for each lane, the arguments being the rows' addresses and the columns."""
        rows = cgutils.unpack_tuple(self.builder, self.values[0])
        starts = (self.builder.inttoptr(row, item.as_pointer()) for row in rows)
        places = zip(starts, self.indices(), strict=True)
        return [self.builder.load(self.builder.gep(row, [i]), align=8) for row, i in places]

    def results(self, *values: Any) -> Any:
        return self.context.make_tuple(self.builder, self.signature.return_type, values)


def emits(emit: Callable[[Call], Any]) -> Callable[..., Any]:
    """`emit` as the code generator that Numba expects."""
    return lambda *parts: emit(Call(*parts))


def _define(symbol: Callable[..., Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    """Give lanes a binary operator."""

    def result_type(left: Any, right: Any) -> Any:
        return lanes_type if lanes_type in (left, right) else None

    type_callable(symbol)(lambda context: result_type)
    generate = emits(lambda call: emit(call.builder, call.vector(0), call.vector(1)))
    for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(symbol, *pair)(generate)


for _name in ("add", "sub", "mul"):
    for _symbol in (_name, f"i{_name}"):  # as in a + b, and a += b
        _define(getattr(operator, _symbol), getattr(ir.IRBuilder, f"f{_name}"))
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(operator.gt, lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), VECTOR))


@intrinsic
def repeat(typing: Any, number: Any) -> Any:
    """A number in every lane."""
    return lanes_type(number), emits(lambda call: call.vector(0))


@intrinsic
def maximum(typing: Any, first: Any, second: Any) -> Any:
    """The larger in each lane, and the second where the first is NaN."""

    def emit(call: Call) -> Any:
        a, b = call.vector(0), call.vector(1)
        return call.builder.select(call.builder.fcmp_ordered(">", a, b), a, b)

    return lanes_type(first, second), emits(emit)


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    """The square root of each lane."""

    def emit(call: Call) -> Any:
        kind, name = ir.FunctionType(VECTOR, [VECTOR]), f"llvm.sqrt.v{LANES}f64"
        root = cgutils.get_or_insert_function(call.builder.module, kind, name)
        return call.builder.call(root, call.values)

    return lanes_type(lanes_type), emits(emit)


@intrinsic
def in_lane(typing: Any, value: Any, lane: Any) -> Any:
    """The number in one lane."""
    signature = types.float64(lanes_type, types.intp)
    return signature, emits(lambda call: call.builder.extract_element(*call.values))


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """`array[row, column, :]`"""
    signature = lanes_type(array, row, column)
    return signature, emits(lambda call: call.builder.load(call.lanes_pointer(), align=8))


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """`array[row, column, :] = value`, where the array may be float32 too."""

    def emit(call: Call) -> None:
        lanes = call.values[3]
        if array.dtype == types.float32:
            lanes = call.builder.fptrunc(lanes, SINGLE)
        call.builder.store(lanes, call.lanes_pointer(lanes.type), align=4)

    return types.none(array, row, column, lanes_type), emits(emit)


@intrinsic
def rows_of(typing: Any, table: Any, rows: Any) -> Any:
    """A row of a float64 table for each lane, as addresses that serve every `gather` from it."""
    if table.layout != "C" or table.dtype != types.float64:
        return None

    def emit(call: Call) -> Any:
        starts = (call.pointer(0, row) for row in call.indices())
        return call.results(*(call.builder.ptrtoint(start, cgutils.intp_t) for start in starts))

    return types.UniTuple(types.intp, LANES)(table, rows), emits(emit)


@intrinsic
def gather(typing: Any, rows: Any, columns: Any) -> Any:
    """A column for each lane, from `rows_of` a matrix."""
    signature = lanes_type(rows, columns)
    return signature, emits(lambda call: _vector_of(call.builder, call.gathered(ir.DoubleType())))


@intrinsic
def gather_pair(typing: Any, rows: Any, columns: Any) -> Any:
    """`gather` from a table `(row, column, 2)`: two values for the loads of one."""

    def emit(call: Call) -> Any:
        def shuffle(first: Any, second: Any, order: range) -> Any:
            mask = ir.Constant(ir.VectorType(cgutils.int32_t, len(order)), list(order))
            return call.builder.shuffle_vector(first, second, mask)

        parts = call.gathered(ir.VectorType(ir.DoubleType(), 2))
        while len(parts) > 2:
            both = range(2 * parts[0].type.count)
            parts = [shuffle(a, b, both) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        return call.results(*(shuffle(parts[0], parts[1], range(i, 2 * LANES, 2)) for i in (0, 1)))

    return types.UniTuple(lanes_type, 2)(rows, columns), emits(emit)
