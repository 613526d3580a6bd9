"""Calls from one kernel to another, by a symbol that is the same in every process.

Numba would copy the callee into the caller, and optimise it again at each level of nesting.
"""

from copy import copy
from functools import cached_property
from hashlib import blake2b
from pkgutil import resolve_name
from typing import Any

from llvmlite import binding
from numba import njit, types
from numba.core.registry import CPUDispatcher

Callee = tuple[str, tuple[Any, ...]]
"""A kernel's name and its argument types."""

_callees: dict[str, Callee] = {}
"""By symbol, for all kernels that are loaded."""


class LinkedKernel(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """One compilation serves every constant."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)

    def add_overload(self, compiled: Any) -> None:
        super().add_overload(compiled)
        name, target = f"{self.__module__}:{self.__qualname__}", copy(compiled.fndesc)
        address = compiled.library.get_pointer_to_function(target.mangled_name)
        digest = blake2b(str(compiled.signature).encode(), digest_size=8).hexdigest()
        target.mangled_name = symbol = f"{name.replace(':', '.')}.{digest}"
        binding.add_symbol(symbol, address)
        _callees[symbol] = name, compiled.signature.args
        self.targetctx.remove_user_function(compiled.entry_point)
        self.targetctx.insert_user_function(compiled.entry_point, target)


class InnerKernel(LinkedKernel):
    """Its machine code has no entry for Python, which takes a third of the time to compile."""

    def __call__(self, *arguments: Any) -> Any:
        return self._for_python(*arguments)

    @cached_property
    def _for_python(self) -> Any:
        return njit(error_model=self.targetoptions["error_model"])(self.py_func)


def callees_of(compiled: Any) -> list[Callee]:
    """Of a kernel that has just been compiled."""
    names = (function.name for function in compiled.library._final_module.functions)
    return [_callees[name] for name in names if name in _callees]


def strip(compiled: Any) -> None:
    """Nothing copies a kernel's LLVM code, so the cache needs only the names of its entries."""
    library, described = compiled.library, compiled.fndesc
    entries = described.mangled_name, described.llvm_cpython_wrapper_name
    defined = (each.name for each in library.get_defined_functions() if each.name in entries)
    stubs = (f'define void @"{name}"() {{ ret void }}' for name in defined)
    library._shared_module = binding.parse_assembly("\n".join(stubs))


def load_all(callees: list[Callee]) -> None:
    """Before their caller's machine code, which does not load without their symbols."""
    for name, arguments in callees:
        resolve_name(name).compile(arguments)
