"""Decorators for compiled inner loops."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numpy as np
from numba.extending import register_jitable

from .compiler_pipeline import KernelCompiler
from .kernel_cache import KernelCache
from .linking import InnerKernel, LinkedKernel

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

# Casts for kernels. Without them numba compiles a subkernel again for each constant argument, and
# checks each index for a negative sign.
signed, unsigned = (cast(Callable[[Any], int], each) for each in (np.int64, np.uint32))
flag = cast(Callable[[Any], bool], np.bool_)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL, which Kafka's heartbeats need."""
    return _cached(LinkedKernel, function, nogil=True)


def inner_kernel(function: Function) -> Function:
    """A `kernel` that only kernels call. A call from Python compiles it afresh."""
    return _cached(InnerKernel, function, no_cpython_wrapper=True)


def subkernel(function: Function) -> Function:
    """A part of each kernel that calls it. Called from Python, it runs as plain Python."""
    return cast(Function, register_jitable(pipeline_class=KernelCompiler, **_OPTIONS)(function))


def leaf_kernel(function: Function) -> Function:
    """A `subkernel` for inner loops. It may not allocate, and so counts no references to arrays."""
    options = {"_nrt": False, "forceinline": True, "pipeline_class": KernelCompiler, **_OPTIONS}
    return cast(Function, register_jitable(**options)(function))


def _cached(kind: type[LinkedKernel], function: Function, **options: bool) -> Function:
    compiled = kind(function, {}, {"nopython": True, **_OPTIONS, **options}, KernelCompiler)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C until the block ends: numba crashes if it strikes as a kernel returns.

    A second Ctrl-C is not held back.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, signal.SIG_DFL))
    try:
        yield
    finally:
        was_pressed = signal.signal(signal.SIGINT, signal.default_int_handler) is signal.SIG_DFL
    if was_pressed:
        raise KeyboardInterrupt
