"""Passing a named tuple by reference.

Numba passes each array of a tuple as seven words or more, at every call. For a tuple of a dozen
arrays that slows the calls, and triples the time to compile. `by_reference(arguments)` returns a
pointer whose fields read like those of the tuple.

To emit is to append LLVM instructions to the function that Numba is compiling. An intrinsic is a
function that is defined by the instructions that it emits.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from jaxvrp.host.compiler.api_choice import numba_api
from jaxvrp.host.compiler.field_pointers import FieldPointer
from jaxvrp.host.llvm import INT32, short_name


class TupleReference(FieldPointer):
    """Numba's type for a pointer to a named tuple."""

    def __init__(self, target: Any) -> None:
        self.target = target  # Numba's type for the tuple
        tuple_name = target.instance_class.__name__
        super().__init__(f"{type(self).__name__}({tuple_name}, {short_name(target)})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """The part that this type contributes to the names of compiled functions."""
        type_parameters = ()
        return f"{type(self).__name__}{short_name(self.target)}", type_parameters

    @property
    def field_names(self) -> tuple[str, ...]:
        """The names of the tuple's fields."""
        return tuple(self.target.fields)

    def stored_type(self, name: str) -> Any:
        """Return the Numba type that a field has in the tuple."""
        return self.target[self.target.fields.index(name)]

    def field_type(self, name: str) -> Any:
        """Return the Numba type that a kernel gets when it reads a field. A subclass may differ."""
        return self.stored_type(name)

    def load_field(self, context: Any, builder: Any, pointer: Any, name: str) -> Any:
        """Emit the code that reads a field, and return its value."""
        value = self.load_member(builder, pointer, name)
        stored_type = self.stored_type(name)
        if not isinstance(stored_type, types.Array):
            return value
        # Clear the pointer to the array's owner, so that Numba never counts references to it. That
        # is safe because the kernel's caller keeps the array alive.
        owner_position = context.data_model_manager[stored_type].get_field_position("meminfo")
        null_pointer = value.type.elements[owner_position](None)
        return builder.insert_value(value, null_pointer, owner_position)

    def load_member(self, builder: Any, pointer: Any, name: str, *path: int) -> Any:
        """Emit a load of a field. `path` has the positions of a member nested within the field."""
        # LLVM treats a pointer as an array, so the leading 0 selects the tuple itself.
        positions = (0, self.target.fields.index(name), *path)
        address = builder.gep(pointer, [INT32(position) for position in positions], inbounds=True)
        value = builder.load(address)
        # A tuple never changes, so LLVM may move the load out of loops.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value


@register_model(TupleReference)
class TupleReferenceModel(models.PrimitiveModel):
    """Tells Numba that a reference is one pointer."""

    def __init__(self, manager: Any, reference: TupleReference) -> None:
        pointer_type = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer_type)


def define_reference(typing_context: Any, reference: TupleReference) -> Any:
    """Return the signature and the code of an intrinsic that turns a tuple into this reference."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (named_tuple,) = arguments
        return _copy_to_stack(builder, named_tuple)

    numba_api.declare_fields(typing_context, reference)
    # Calling a Numba type gives the signature of a function that returns it.
    return reference(reference.target), emit


def _copy_to_stack(builder: Any, value: Any) -> Any:
    """Emit a copy of a value on the stack, and return a pointer to it."""
    with builder.goto_entry_block():
        pointer = builder.alloca(value.type)
    builder.store(value, pointer)
    # Fields are loaded as if they never changed, so LLVM must not see through to the store. The
    # pointer therefore passes through an empty piece of assembly code.
    identity = ir.FunctionType(pointer.type, [pointer.type])
    constraints = "=r,0,~{memory}"  # the output shares the input's register; memory may change
    return builder.asm(identity, "", constraints, [pointer], side_effect=True)


@intrinsic
def _by_reference(typing_context: Any, tuple_type: Any) -> Any:
    return define_reference(typing_context, TupleReference(tuple_type))


# by_reference(arguments) is a reference to a named tuple, valid until the caller returns.
by_reference: Any = _by_reference
