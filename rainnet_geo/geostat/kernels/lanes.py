"""Eight float64 values that a kernel treats as one number, held in vector registers.

The compiler does not vectorise a stack of small linear systems by itself. With this type a kernel
is written as if for one system and solves eight. LLVM maps it to the vectors that the processor
has. Arithmetic mixes freely with plain numbers, and `a > b` is 1 or 0 in each lane.

Arrays of lanes are float64 with a last axis of length `LANES`. Nothing here checks bounds.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

LANES = 8
Lanes: TypeAlias = Any  # exists only inside kernels
intrinsic: Any = extending.intrinsic  # untyped, since callers do not pass the first parameter

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_VECTOR_BYTES = 8 * LANES


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


lanes_type = _LanesType()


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


def empty_lanes(*shape: int) -> NDArray:
    return aligned_empty((*shape, LANES), float)


def vector_of(builder: Any, numbers: list[Any]) -> Any:
    vector = ir.Constant(VECTOR, ir.Undefined)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, cgutils.int32_t(lane))
    return vector


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments as vectors, a plain number being repeated in every lane."""
    return [
        value
        if kind == lanes_type
        else vector_of(builder, [context.cast(builder, value, kind, types.float64)] * LANES)
        for kind, value in zip(signature.args, values, strict=True)
    ]


def item_pointer(context: Any, builder: Any, kind: Any, array: Any, indices: list[Any]) -> Any:
    view = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, view, indices)


def _lanes_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Where the lanes at `array[row, column]` are, these being the first three arguments."""
    indices = [context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2)]
    first = item_pointer(
        context, builder, signature.args[0], values[0], [*indices, cgutils.intp_t(0)]
    )
    return builder.bitcast(first, VECTOR.as_pointer())


def _define(symbol: Callable[..., Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    """Give lanes a binary operator."""

    def result_type(left: Any, right: Any) -> Any:
        return lanes_type if lanes_type in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, values))

    type_callable(symbol)(lambda context: result_type)
    for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(symbol, *pair)(generate)


for _symbol in (operator.add, operator.iadd):
    _define(_symbol, lambda builder, a, b: builder.fadd(a, b))
for _symbol in (operator.sub, operator.isub):
    _define(_symbol, lambda builder, a, b: builder.fsub(a, b))
for _symbol in (operator.mul, operator.imul):
    _define(_symbol, lambda builder, a, b: builder.fmul(a, b))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(operator.gt, lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), VECTOR))


@intrinsic
def repeat(typing: Any, number: Any) -> Any:
    """A number in every lane."""
    return lanes_type(number), lambda *call: _operands(*call)[0]


@intrinsic
def maximum(typing: Any, first: Any, second: Any) -> Any:
    """The larger in each lane, and the second where the first is NaN."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = _operands(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(">", a, b), a, b)

    return lanes_type(first, second), generate


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    """The square root of each lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(VECTOR, [VECTOR])
        root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
        return builder.call(root, values)

    return lanes_type(lanes_type), generate


@intrinsic
def in_lane(typing: Any, value: Any, lane: Any) -> Any:
    """The number in one lane."""
    signature = types.float64(lanes_type, types.intp)
    return signature, lambda context, builder, _, values: builder.extract_element(*values)


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """`array[row, column, :]`"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_lanes_pointer(context, builder, signature, values), align=8)

    return lanes_type(array, row, column), generate


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """`array[row, column, :] = value`"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _lanes_pointer(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, row, column, lanes_type), generate
