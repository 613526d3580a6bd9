"""Shortcuts that a command may take only if the process is its own."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_is_own_process = False


def claim_process() -> None:
    global _is_own_process
    _is_own_process = True
    if sys.platform == "linux":
        # Arrow's own allocator would keep tens of megabytes from the fits once the input is read.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


@contextmanager
def quick_imports() -> Iterator[None]:
    """For a command's heavy imports, whose objects last, and need no garbage collection."""
    if not _is_own_process:
        yield
        return
    gc.disable()
    try:
        _keep_arrow_from_pandas()
        yield
    finally:
        gc.freeze()
        gc.enable()


class _NoPandas:
    def find_spec(self, name: str, path: object, target: object = None, /) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def _keep_arrow_from_pandas() -> None:
    """Arrow looks for it once, and would import it just to know that a list is no data frame."""
    import pyarrow as pa

    sys.meta_path.insert(0, finder := _NoPandas())
    try:
        pa.array([])
    finally:
        sys.meta_path.remove(finder)
