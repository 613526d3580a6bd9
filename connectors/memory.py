"""Giving freed memory back to the system."""

import ctypes
import sys

import pyarrow as pa


def release_free_memory() -> None:
    """Allocators keep what one thread has freed for that thread, where no other can use it."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
