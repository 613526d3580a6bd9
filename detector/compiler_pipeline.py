"""Numba's compiler with only the steps that kernels need, since the first command waits for it."""

from typing import Any

from numba import types
from numba.core import typed_passes as typed
from numba.core import untyped_passes as untyped
from numba.core.cgutils import unpack_tuple
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.lowering import Lower


class _RememberingTypes:
    """A typing context that resolves each call once. Inference asks again in each of its rounds."""

    def __init__(self, context: Any, known: dict[Any, Any]) -> None:
        self._context, self._known = context, known

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not isinstance(function, types.Function):
            return self._context.resolve_function_type(function, arguments, keywords)
        if (call := (function, *arguments)) not in self._known:
            self._known[call] = self._context.resolve_function_type(function, arguments, keywords)
        return self._known[call]


class _DirectIndexing(Lower):  # type: ignore[misc]
    """Reads and writes an element of a contiguous array in a quarter of the instructions."""

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, call: Any) -> Any:
        if (element := self._element(array, index)) is None:
            return super().lower_getitem(result, expression, array, index, call)
        item = self.typeof(array.name).dtype
        value = self.context.unpack_value(self.builder, item, element)
        return self.context.cast(self.builder, value, item, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, call: Any) -> Any:
        if (element := self._element(array, index)) is None:
            return super().lower_setitem(array, index, value, call)
        item, given = self.typeof(array.name).dtype, self.loadvar(value.name)
        converted = self.context.cast(self.builder, given, self.typeof(value.name), item)
        return self.context.pack_value(self.builder, item, converted, element)

    def _element(self, array: Any, index: Any) -> Any:
        """Its address, or None if this is any other kind of indexing."""
        kind, index_kind, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        is_tuple = isinstance(index_kind, types.BaseTuple)
        kinds = list(index_kind) if is_tuple else [index_kind]
        if (
            not (isinstance(kind, types.Array) and kind.layout == "C" and kind.aligned)
            or [isinstance(each, types.Integer) for each in kinds] != [True] * kind.ndim
            or self.context.enable_boundscheck
        ):
            return None
        fields, given = self.loadvar(array.name), self.loadvar(index.name)
        field, offset = self.context.data_model_manager[kind].get_field_position, None
        for axis, own in enumerate(unpack_tuple(builder, given) if is_tuple else [given]):
            extent = builder.extract_value(fields, [field("shape"), axis])
            place = self.context.cast(builder, own, kinds[axis], types.intp)
            if kinds[axis].signed:
                is_negative = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(is_negative, builder.add(place, extent), place)
            offset = builder.add(builder.mul(offset, extent), place) if axis else place
        return builder.gep(builder.extract_value(fields, field("data")), [offset], inbounds=True)


class _KernelLowering(typed.NativeLowering):  # type: ignore[misc]
    _name = "native_lowering_of_kernels"
    lowering_class = _DirectIndexing


register_pass(mutates_CFG=True, analysis_only=False)(_KernelLowering)
_PASSES = (
    untyped.TranslateByteCode,
    untyped.FixupArgs,
    untyped.IRProcessing,
    untyped.GenericRewrites,
    untyped.ReconstructSSA,
    typed.NopythonTypeInference,
    typed.PreLowerStripPhis,
    typed.IRLegalization,
    typed.AnnotateTypes,
    _KernelLowering,
    typed.NoPythonBackend,
)
_calls: dict[str, dict[Any, Any]] = {}
"""Their signatures, by the flags under which they were resolved."""


class KernelCompiler(CompilerBase):  # type: ignore[misc]
    """It knows no closures, comprehensions or `with`, and does not fuse array expressions."""

    def define_pipelines(self) -> list[PassManager]:
        known = _calls.setdefault(self.state.flags.summary(), {})
        self.state.typingctx = _RememberingTypes(self.state.typingctx, known)
        manager = PassManager("kernel")
        for each in _PASSES:
            manager.add_pass(each, each.name())
        manager.finalize()
        return [manager]
