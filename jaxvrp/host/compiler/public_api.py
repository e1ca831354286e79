"""The fallback for `private_api`: the same functions, on Numba's public extension API.

Kernels give the same results. They take longer to compile and to load, and they run more slowly,
because they count references and LLVM alone decides what to inline.
"""

import pickle
from collections.abc import Callable
from typing import Any

from numba.extending import intrinsic, overload, overload_attribute, type_callable

from jaxvrp.host.compiler.field_pointers import FieldPointer

NAME = "public"  # tells this module from `private_api`
KERNEL_OPTIONS: dict[str, Any] = {"error_model": "numpy"}

# What a function that is left out of a kernel returns, by its annotated return type.
ZEROS = {None: None, bool: False, int: 0, float: 0.0}
_declared_fields: set[str] = set()  # the names that are already attributes of `FieldPointer`


class _GuardedKernel:
    """A kernel that compiles again if a file of its cache is damaged."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def __getattr__(self, name: str) -> Any:
        return getattr(self._dispatcher, name)

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._dispatcher(*arguments)
        except (EOFError, pickle.UnpicklingError):
            self._dispatcher.recompile()  # this empties the kernel's cache
            return self._dispatcher(*arguments)


def guard_cache(dispatcher: Any) -> Any:
    """Return the kernel, wrapped so that it compiles again if its cache is damaged."""
    return _GuardedKernel(dispatcher)


def declare_routine(
    function: Callable[..., Any],
    always_inline: bool,
    is_left_out: Callable[[tuple[Any, ...]], bool],
) -> None:
    """Let kernels call a function.

    If `is_left_out` holds for the types of the arguments, the function is not compiled, and the
    call returns the zero of its annotated return type. `always_inline` is ignored.
    """

    @overload(function, jit_options=KERNEL_OPTIONS, strict=False)  # type: ignore[arg-type]
    def choose_implementation(*argument_types: Any) -> Callable[..., Any]:
        return _stand_in_for(function) if is_left_out(argument_types) else function


def declare_signature(function: Callable[..., Any], typer: Callable[..., Any]) -> None:
    """Extend an operator or a built-in function to further types.

    `typer` takes the Numba type of each argument. It returns a signature, or None if it does not
    apply to those types.
    """
    type_callable(function)(lambda typing_context: typer)


def declare_fields(typing_context: Any, pointer_type: FieldPointer) -> None:
    """Let kernels read as attributes the fields of the object that a `FieldPointer` points to.

    This takes effect at once, even for the kernel that is being compiled.
    """
    new_names = set(pointer_type.field_names) - _declared_fields
    if new_names:
        for name in sorted(new_names):
            _declare_field(name)
        _declared_fields.update(new_names)
        typing_context.refresh()


def _declare_field(name: str) -> None:
    """Define an attribute for every `FieldPointer` that has a field of this name."""

    @intrinsic
    def load_field(typing_context: Any, pointer_type: FieldPointer) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return pointer_type.load_field(context, builder, arguments[0], name)

        return_type = pointer_type.field_type(name)
        return return_type(pointer_type), emit  # calling a Numba type makes a signature

    def read_field(pointer: Any) -> Any:
        return load_field(pointer)  # type: ignore[call-arg]

    # Numba names machine code after its function, and cached kernels must not share a name.
    read_field.__qualname__ = f"read_{name}"

    @overload_attribute(FieldPointer, name)
    def choose_implementation(pointer: Any) -> Callable[[Any], Any] | None:
        return read_field if name in pointer.field_names else None


def _stand_in_for(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function that takes any arguments, and returns the zero of `function`'s type."""
    zero = ZEROS[function.__annotations__["return"]]

    def return_zero(*arguments: Any) -> Any:
        return zero

    return_zero.__qualname__ = f"without_{function.__name__}"
    return return_zero
