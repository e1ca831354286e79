"""The decorators for functions that compiled code calls.

A *kernel* is a Numba function that Python calls. A *routine* is a function that a kernel or another
routine calls, with positional arguments only. Each decorator returns the function unchanged, so
Python can still call it.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types

from jaxvrp.host.compiler.api_choice import numba_api

Function = TypeVar("Function", bound=Callable[..., Any])


def routine(function: Function) -> Function:
    """Declare a function that kernels call."""
    numba_api.declare_routine(function, always_inline=False, is_left_out=_never_left_out)
    return function


def inline(function: Function) -> Function:
    """Declare a routine that is always inlined, for places where a call would be too slow."""
    numba_api.declare_routine(function, always_inline=True, is_left_out=_never_left_out)
    return function


def only_with(family: str) -> Callable[[Function], Function]:
    """Declare a routine that is compiled only into kernels whose instance has this rule family.

    A rule family is an optional feature, such as reloads. The routine's first argument must be a
    named tuple that has passed through `views.borrow`, and `family` is one of its fields, such as
    "has_reloads". If that field is None, the routine's body is left out, and a call returns the
    zero of its annotated return type.
    """

    def is_left_out(argument_types: tuple[Any, ...]) -> bool:
        tuple_type = argument_types[0]
        return bool(tuple_type.stored_type(family) == types.none)

    def declare(function: Function) -> Function:
        numba_api.declare_routine(function, always_inline=False, is_left_out=is_left_out)
        return function

    return declare


def _never_left_out(argument_types: tuple[Any, ...]) -> bool:
    return False
