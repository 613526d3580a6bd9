"""Four neighbouring numbers of an array, handled by one instruction. Numba would use four."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import unpack_tuple
from numba.extending import intrinsic

LANES = 4
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_Intrinsic = tuple[Any, Callable[..., None]]


def _add_scaled(_: Any, array: Any, place: Any, value: Any, factors: Any) -> _Intrinsic:
    """Add `value` times each of four factors to a contiguous float32 array, from flat `place`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _pointer(context, builder, signature, arguments)
        scales = [builder.fptrunc(x, ir.FloatType()) for x in unpack_tuple(builder, arguments[3])]
        product = builder.fmul(_vector(builder, scales), _vector(builder, [arguments[2]] * LANES))
        builder.store(builder.fadd(builder.load(pointer, align=4), product), pointer, align=4)

    return types.void(array, types.int64, types.float32, factors), generate


def _clear(_: Any, array: Any, place: Any) -> _Intrinsic:
    """Set four numbers to zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _pointer(context, builder, signature, arguments)
        builder.store(ir.Constant(_VECTOR, None), pointer, align=4)

    return types.void(array, types.int64), generate


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _vector(builder: Any, values: Sequence[Any]) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


add_scaled, clear = intrinsic(_add_scaled), intrinsic(_clear)
