"""Passing a named tuple by reference.

Numba passes each array of a tuple as seven words or more, at every call. For a tuple of a dozen
arrays that slows the calls, and triples the time to compile.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Reference{self.target.instance_class.__name__}", ()


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, own: Reference) -> None:
        super().__init__(manager, own, manager.lookup(own.target).get_value_type().as_pointer())


def opaque_pointer_to(builder: Any, value: Any) -> Any:
    """Emit a copy of a value on the stack, and return a pointer to it."""
    pointer = cgutils.alloca_once_value(builder, value)
    # LLVM must not see through to the store, since fields are loaded as if they never changed.
    identity = ir.FunctionType(pointer.type, [pointer.type])
    return builder.asm(identity, "", "=r,0,~{memory}", [pointer], True)


@intrinsic
def _by_reference(_: Any, target: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return opaque_pointer_to(builder, arguments[0])

    return Reference(target)(target), lower


by_reference: Any = _by_reference  # it holds until the kernel that made it returns


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, own: Reference, name: str) -> Any:  # type: ignore[override]
        return own.target[own.target.fields.index(name)] if name in own.target.fields else None


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, own: Reference, place: Any, name: str) -> Any:
    value = builder.load(cgutils.gep_inbounds(builder, place, 0, own.target.fields.index(name)))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value
