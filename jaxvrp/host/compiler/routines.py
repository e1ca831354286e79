"""Routines: functions that kernels call, with positional arguments only.

Each decorator returns the function unchanged, so Python can still call it.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types

from jaxvrp.host.compiler.api_choice import numba_api

Function = TypeVar("Function", bound=Callable[..., Any])


def routine(function: Function) -> Function:
    """Declare a function that kernels call."""
    numba_api.declare_routine(function, always_inline=False, is_left_out=_never)
    return function


def inline(function: Function) -> Function:
    """Declare a routine that is always inlined, since the cost of a call would show."""
    numba_api.declare_routine(function, always_inline=True, is_left_out=_never)
    return function


def only_with(family: str) -> Callable[[Function], Function]:
    """Declare a routine that is compiled only into kernels whose instance has this rule family.

    A rule family is an optional feature, such as reloads. `family` names its flag in the routine's
    first argument, a named tuple that has passed through `views.borrow`. Where that flag is None, a
    call returns the zero of the routine's annotated return type.
    """

    def is_left_out(argument_types: tuple[Any, ...]) -> bool:
        return bool(argument_types[0].stored_type(family) == types.none)

    def declare(function: Function) -> Function:
        numba_api.declare_routine(function, always_inline=False, is_left_out=is_left_out)
        return function

    return declare


def _never(argument_types: tuple[Any, ...]) -> bool:
    return False
