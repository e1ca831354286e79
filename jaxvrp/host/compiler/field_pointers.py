"""The base class of the custom Numba types that let compiled code write `value.field`."""

from typing import Any

from numba import types


class FieldPointer(types.Type):
    """Numba's type for a pointer to named fields.

    An intrinsic that returns such a pointer must pass its type to `numba_api.declare_fields`.
    """

    @property
    def field_names(self) -> tuple[str, ...]:
        """The names of the attributes that a kernel may read."""
        raise NotImplementedError

    def field_type(self, name: str) -> Any:
        """Return the Numba type that a kernel gets when it reads a field."""
        raise NotImplementedError

    def load_field(self, context: Any, builder: Any, pointer: Any, name: str) -> Any:
        """Emit the LLVM code that reads a field through `pointer`, and return the LLVM value."""
        raise NotImplementedError
