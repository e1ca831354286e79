"""Running a kernel inside a `shard_map` that checks which arrays vary between devices.

Under that check, a loop's state cannot start as a constant and then vary, as it does in most of
the kernels. So a kernel's arguments lose the mark that they vary, and its results get the mark
back. This is sound because the kernels do not communicate between devices.

JAX has no function that removes the mark, so this module defines a primitive that only changes an
array's type. XLA never sees it.
"""

from collections.abc import Callable
from typing import Any

import jax
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir


def without_variance_check(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function as if no argument varied, and mark its results as varying."""
    axes = varying_axes(arguments)

    def unmark(array: Array) -> Array:
        # A gradient with respect to an argument that all devices share is a sum over the devices.
        # The cast's own transpose computes that sum.
        shared_along = axes - varying_axes(array)
        if shared_along:
            array = lax.pcast(array, tuple(shared_along), to="varying")
        return _mark.bind(array, axes=frozenset())

    results = function(*jax.tree.map(unmark, arguments))
    return jax.tree.map(lambda array: _mark.bind(array, axes=axes), results)


def varying_axes(arrays: Any) -> frozenset[str]:
    """Return the Manual axes along which any of the arrays differs between devices."""
    types = map(jax.typeof, jax.tree.leaves(arrays))
    return frozenset(axis for array_type in types for axis in array_type.manual_axis_type.varying)


def _marked_type(array_type: Any, *, axes: frozenset[str]) -> Any:
    return array_type.update(manual_axis_type=array_type.manual_axis_type.update(varying=axes))


def _mark_cotangent(cotangent: Array, array: Any, *, axes: frozenset[str]) -> list[Array]:
    return [_mark.bind(cotangent, axes=array.aval.manual_axis_type.varying)]


_mark = Primitive("mark_as_varying")
_mark.def_abstract_eval(_marked_type)
mlir.register_lowering(_mark, lambda _context, array, *, axes: [array])
batching.defvectorized(_mark)
ad.deflinear2(_mark, _mark_cotangent)
