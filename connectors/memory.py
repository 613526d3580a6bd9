"""Giving freed memory back to the system."""

import ctypes
import sys

import pyarrow as pa

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGE_BLOCK = 4 << 20


def release_free_memory() -> None:
    """Allocators keep what one thread has freed for that thread, where no other can use it."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def return_large_blocks() -> None:
    """From now on glibc gives them back when they are freed.

    It would else keep those of up to 32 MB, and tables that grow leave many such behind.
    """
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(_M_MMAP_THRESHOLD, _LARGE_BLOCK)
        set_option(_M_TRIM_THRESHOLD, 4 * _LARGE_BLOCK)
