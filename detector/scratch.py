"""Memory that kernels use again at every call. Fresh pages cost more than the work on them."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from .arrays import Ints
from .kernel import leaf_kernel, subkernel

T = TypeVar("T", bound=np.generic)
Scratch = Ints
"""A stack: two counts of bytes, and then the space. What does not fit is allocated as usual."""

_USED, _MOST_USED = range(2)
_ALIGNMENT = 64
_DECAY = 0.999
"""Of the size that is worth keeping, at each call."""


def empty(
    scratch: Scratch, shape: int | tuple[int, ...], dtype: type[T] | np.dtype[T]
) -> NDArray[T]:
    """An array that lasts until a `release` to an earlier `mark`."""
    return np.empty(shape, dtype)


def zeros(scratch: Scratch, shape: int | tuple[int, ...], dtype: type[T]) -> NDArray[T]:
    return np.zeros(shape, dtype)


@leaf_kernel
def mark(scratch: Scratch) -> int:
    return int(scratch[_USED])


@leaf_kernel
def release(scratch: Scratch, earlier: int) -> None:
    scratch[_USED] = earlier


@subkernel
def moved_down(scratch: Scratch, values: NDArray[T]) -> NDArray[T]:
    """Keep an array that has just been released. Several must come in their order of age."""
    kept = empty(scratch, len(values), values.dtype)
    for i in range(len(values)):
        kept[i] = values[i]
    return kept


def no_scratch() -> Scratch:
    """With it all arrays are allocated as usual, so a kernel may return them to Python."""
    return np.zeros(2, np.int64)


class _ThreadScratch(threading.local):
    def __init__(self) -> None:
        self.space, self.needed = no_scratch(), 0.0


_own = _ThreadScratch()


def own_scratch() -> Scratch:
    """This thread's, emptied, and as large as its recent calls have needed."""
    space = _own.space
    needed = _own.needed = max(int(space[_MOST_USED]) + _ALIGNMENT, _own.needed * _DECAY)
    if not needed <= space.nbytes <= 4 * needed:
        # Only the pages that are touched count, so room to grow is free.
        whole = np.empty(int(needed) // 4 + _ALIGNMENT, np.int64)
        space = _own.space = whole[-whole.ctypes.data % _ALIGNMENT // 8 :]
    space[_USED] = space[_MOST_USED] = 0
    return space


def _array_type(_: Any) -> Callable[..., Any]:
    def resolve(scratch: Any, shape: Any, dtype: Any) -> Any:
        return types.Array(dtype.dtype, len(shape) if hasattr(shape, "count") else 1, "C")

    return resolve


def _allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    def number(value: int) -> Any:
        return context.get_constant(types.intp, value)

    kind, shape_type = signature.return_type, signature.args[1]
    given = [(arguments[1], shape_type)]
    if kind.ndim > 1:
        given = [*zip(cgutils.unpack_tuple(builder, arguments[1]), shape_type, strict=True)]
    shape = [context.cast(builder, *each, types.intp) for each in given]
    item = context.get_data_type(kind.dtype)
    strides = [number(context.get_abi_sizeof(item))]
    for extent in reversed(shape):
        strides.insert(0, builder.mul(strides[0], extent))
    size = strides.pop(0)

    stack = context.make_array(signature.args[0])(context, builder, arguments[0])
    used, most = (builder.gep(stack.data, [number(each)]) for each in (_USED, _MOST_USED))
    start = builder.add(builder.or_(builder.load(used), number(_ALIGNMENT - 1)), number(1))
    end, before = builder.add(start, size), builder.load(most)
    builder.store(end, used)
    builder.store(builder.select(builder.icmp_signed(">", end, before), end, before), most)
    data = cgutils.alloca_once_value(
        builder, cgutils.pointer_add(builder, stack.data, start, cgutils.voidptr_t)
    )
    owner = cgutils.alloca_once_value(builder, cgutils.voidptr_t(None))
    overflows = builder.icmp_unsigned(">", end, builder.mul(stack.nitems, number(8)))
    with cgutils.if_unlikely(builder, overflows):
        block = context.nrt.meminfo_alloc(builder, size)
        builder.store(block, owner)
        builder.store(context.nrt.meminfo_data(builder, block), data)

    array = context.make_array(kind)(context, builder)
    pointer = builder.bitcast(builder.load(data), item.as_pointer())
    populate_array(array, pointer, shape, strides, strides[-1], builder.load(owner))
    return array._getvalue()


def _allocate_zeros(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = _allocate(context, builder, signature, arguments)
    array = context.make_array(signature.return_type)(context, builder, value)
    cgutils.memset(builder, array.data, builder.mul(array.nitems, array.itemsize), 0)
    return value


for _function, _lowering in (empty, _allocate), (zeros, _allocate_zeros):
    type_callable(_function)(_array_type)
    lower_builtin(_function, types.Array, types.Any, types.Any)(_lowering)
