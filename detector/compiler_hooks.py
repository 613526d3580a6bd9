"""Spares numba's compiler some work on this package's kernels."""

import gc
from typing import Any

from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.targetconfig import ConfigStack

from .linking import LinkedKernel

_PACKAGE = __name__.partition(".")[0] + "."


class _InlinedLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The code of a subkernel or a numpy function, which only ever runs as part of its callers.

    So it is optimised there, and gets no machine code of its own.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, name: str, environment: Any) -> None:
        """Stands in for the code generator's, which writes into the machine code."""


class _Compilations(event.Listener):  # type: ignore[misc]
    """Pauses the garbage collector, which takes a tenth of the time."""

    def __init__(self) -> None:
        self.kernels: list[tuple[LinkedKernel, bool]] = []
        """Those being compiled, the innermost last, and whether garbage was collected before."""

    def on_start(self, started: Any) -> None:
        if isinstance(function := started.data["dispatcher"], LinkedKernel):
            self.kernels.append((function, gc.isenabled()))
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if isinstance(function := ended.data["dispatcher"], LinkedKernel):
            if tuple(ended.data["args"]) not in function.overloads:
                function._cache.unlock()  # It failed, so it will not be saved.
            gc.collect(0)  # Its leavings would else pile up until the outermost kernel is done.
            if self.kernels.pop()[1]:
                gc.enable()


class _Lowerings(event.Listener):  # type: ignore[misc]
    """Has a `_InlinedLibrary` made of each function that a kernel takes in."""

    def __init__(self, compilations: _Compilations) -> None:
        self._kernels, self._earlier = compilations.kernels, list[type]()

    def on_start(self, started: Any) -> None:
        if generator := self._generator(started):
            is_kernel = started.data["qualname"] == self._kernels[-1][0].__qualname__
            is_part = not is_kernel and ConfigStack().top().no_cpython_wrapper
            self._earlier.append(generator._library_class)
            generator._library_class = _InlinedLibrary if is_part else JITCodeLibrary

    def on_end(self, ended: Any) -> None:
        if generator := self._generator(ended):
            generator._library_class = self._earlier.pop()

    def _generator(self, step: Any) -> Any:
        is_lowering = self._kernels and step.data["name"].startswith("native_lowering")
        return self._kernels[-1][0].targetctx.codegen() if is_lowering else None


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


def install() -> None:
    event.register("numba:compile", compilations := _Compilations())
    event.register("numba:run_pass", _Lowerings(compilations))
    event.register("numba:run_pass", _Passes())
