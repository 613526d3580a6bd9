"""Compiles kernels in further processes, while this one compiles those that it needs first.

Helpers start with the kernels that call no other, the last used first, and fill a shared cache.
"""

import logging
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

from ..connectors.processes import Channel, Child, serve_parent
from ..detector import kernel_cache
from ..detector.threads import thread_limit
from .kernel_list import listed_kernels

_MOST_HELPERS = 3
"""The largest kernel sets a floor on the wait."""


@contextmanager
def parallel_compilation(model: str) -> Iterator[None]:
    """Helpers start if a kernel is missing from the cache, and end with the block."""
    wanted = [model] * min(thread_limit() - 1, _MOST_HELPERS)
    with ExitStack() as stack:

        def start_helpers() -> None:
            while wanted:
                request = wanted.pop()
                with suppress(OSError):
                    helper = stack.enter_context(closing(Child(__name__)))
                    stack.callback(helper.end)
                    helper.send(request)

        kernel_cache.before_compiling.append(start_helpers)
        stack.callback(kernel_cache.before_compiling.remove, start_helpers)
        yield


def _help(parent: Channel) -> None:
    model = parent.receive()
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    logging.disable()
    for kernel, types in listed_kernels(model):
        if kernel._cache.lock(patience=0):
            # The parent compiles whatever fails here, and reports the error.
            with suppress(Exception):
                kernel.compile(types)
            kernel._cache.unlock()


def _end_with(parent: Channel) -> None:
    with suppress(EOFError, OSError):
        parent.receive()
    os._exit(0)


if __name__ == "__main__":
    serve_parent(_help)
