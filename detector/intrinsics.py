"""Vector, bit and atomic instructions that every processor has, and numba does not offer."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import false_bit, unpack_tuple
from numba.extending import intrinsic

LANES, WORD = 4, 64
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_Intrinsic = tuple[Any, Callable[..., Any]]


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


def _word_of(_: Any, flags: Any, place: Any) -> _Intrinsic:
    """A bit for each of `WORD` flags from `place`, the first lowest on little-endian processors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.VectorType(ir.IntType(8), WORD)
        loaded = builder.load(_pointer(context, builder, signature, arguments, kind), align=1)
        are_set = builder.icmp_unsigned("!=", loaded, ir.Constant(kind, None))
        return builder.bitcast(are_set, ir.IntType(WORD))

    return types.int64(flags, types.int64), generate


def _take_number(_: Any, counter: Any, place: Any) -> _Intrinsic:
    """Add one to an int64 that threads share, and return what it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, signature, arguments, ir.IntType(64))
        return builder.atomic_rmw("add", pointer, ir.IntType(64)(1), "monotonic")

    return types.int64(counter, types.int64), generate


def _borrowed(_: Any, value: Any) -> _Intrinsic:
    """The same arrays, in tuples or not, with no count of references: each count is atomic.

    The caller must hold the originals while these are in use.
    """

    def stripped(context: Any, builder: Any, kind: Any, own: Any) -> Any:
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, own)
            array.meminfo = array.meminfo.type(None)
            return array._getvalue()
        if isinstance(kind, types.BaseTuple):
            parts = zip(kind, unpack_tuple(builder, own), strict=True)
            return context.make_tuple(
                builder, kind, [stripped(context, builder, *p) for p in parts]
            )
        return own

    return value(value), lambda context, builder, _, given: stripped(
        context, builder, value, *given
    )


def _count_ones(_: Any, word: Any) -> _Intrinsic:
    return types.int64(types.int64), lambda _, builder, __, given: builder.ctpop(given[0])


def _lowest_one(_: Any, word: Any) -> _Intrinsic:
    """Its place, or `WORD` if there is none."""
    return types.int64(types.int64), lambda _, builder, __, given: builder.cttz(given[0], false_bit)


def _pointer(
    context: Any, builder: Any, signature: Any, arguments: Any, kind: Any = _VECTOR
) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), kind.as_pointer())


def _vector(builder: Any, values: Sequence[Any]) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


add_scaled, clear, word_of = map(intrinsic, (_add_scaled, _clear, _word_of))
borrowed = intrinsic(_borrowed)
count_ones, lowest_one, take_number = map(intrinsic, (_count_ones, _lowest_one, _take_number))
