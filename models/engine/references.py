"""Passes named tuples between compiled functions by address.

Numba copies every field of every array in a tuple at each call. For a filter's few dozen arrays that takes much of the
time, both to compile and to run.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

_Class = TypeVar("_Class", bound=type)


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")


def by_reference(cls: _Class) -> _Class:
    """Compiled code can read the fields of such a tuple and hand it on, but cannot build or return one."""

    def type_of(value: Any, context: Any) -> Reference:
        return Reference(types.BaseTuple.from_types([typeof_impl(field, context) for field in value], cls))

    typeof_impl.register(cls)(type_of)
    return cls


def _model(manager: Any, kind: Reference) -> Any:
    return models.PrimitiveModel(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return dict(zip(kind.target.fields, kind.target.types, strict=True)).get(name)


def _read_field(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    value = _load_constant(builder, cgutils.gep_inbounds(builder, address, 0, index))
    return impl_ret_borrowed(context, builder, kind.target.types[index], value)


def _load_constant(builder: Any, address: Any) -> Any:
    """Each part is marked as never changing, or every store to an array would force it to be read again."""
    kind = address.type.pointee
    if isinstance(kind, ir.Aggregate):
        value = kind(ir.Undefined)
        for index in range(len(kind)):
            part = _load_constant(builder, cgutils.gep_inbounds(builder, address, 0, index))
            value = builder.insert_value(value, part, index)
        return value
    value = builder.load(address)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _unbox(kind: Reference, source: Any, call: Any) -> Any:
    """The tuple lives in the frame of the wrapper that Python calls, for as long as that call."""
    native = call.unbox(kind.target, source)
    address = cgutils.alloca_once_value(call.builder, native.value)

    def release() -> None:
        if call.context.enable_nrt:
            call.context.nrt.decref(call.builder, kind.target, call.builder.load(address))
        if native.cleanup is not None:
            native.cleanup()

    return NativeValue(address, is_error=native.is_error, cleanup=release)


register_model(Reference)(_model)
infer_getattr(_Fields)
lower_getattr_generic(Reference)(_read_field)
unbox(Reference)(_unbox)
