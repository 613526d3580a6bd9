"""Spares numba's compiler some work on this package's kernels. The machine code stays the same."""

import gc
from typing import Any

from numba.core import event
from numba.core.targetconfig import ConfigStack

_PACKAGE = __name__.partition(".")[0] + "."


class _Compilations(event.Listener):  # type: ignore[misc]
    """Pauses the garbage collector, which takes a tenth of the time."""

    def __init__(self) -> None:
        self._was_collecting: list[bool] = []

    def on_start(self, started: Any) -> None:
        if _kernel_cache(started):
            self._was_collecting.append(gc.isenabled())
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if cache := _kernel_cache(ended):
            if tuple(ended.data["args"]) not in ended.data["dispatcher"].overloads:
                cache.unlock()  # It failed, so it will not be saved.
            if self._was_collecting.pop():
                gc.enable()


class _Passes(event.Listener):  # type: ignore[misc]
    """Numba compiles a subkernel or a numpy function again for each set of its callers' flags.

    So a kernel shows its callees the flags of a subkernel. Its own compilation reads another copy.
    """

    def on_start(self, started: Any) -> None:
        if str(started.data["module"]).startswith(_PACKAGE) and (
            flags := ConfigStack.top_or_none()
        ):
            flags.no_cpython_wrapper, flags.release_gil = True, False

    def on_end(self, ended: Any) -> None:
        pass


def _kernel_cache(compilation: Any) -> Any:
    """None for a function that is no kernel."""
    cache = getattr(compilation.data["dispatcher"], "_cache", None)
    return cache if type(cache).__module__.startswith(_PACKAGE) else None


def install() -> None:
    event.register("numba:compile", _Compilations())
    event.register("numba:run_pass", _Passes())
