"""Running a kernel that was written for one device, whatever mesh of devices its caller uses.

JAX can record in an array's type how it is spread over a mesh, and the kernels do not keep those
types consistent. So they run with that record turned off, and their results get it back. What this
takes depends on the type of the mesh's axes:

- Along an Auto axis, types record nothing, and XLA divides the work.
- Along an Explicit axis, each gather would have to state the sharding of its result. The axis is
  made Auto for the kernel, and a `shard_map` gives each device its own rows.
- Along a Manual axis, inside the caller's `shard_map`, a loop's state could not start as a constant
  and then vary between devices. `variance.py` takes the kernel out of that check.

A kernel must be a function at the top level of a module, since it is a key of JAX's compilation
cache. It takes arrays by position, and hashable static values by keyword.
"""

from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import jax
from jax import Array
from jax.sharding import AbstractMesh, NamedSharding, PartitionSpec

from jaxvrp.batch.variance import varying_axes, without_variance_check

Kernel = Callable[..., Any]
StaticItems = tuple[tuple[str, Hashable], ...]

NO_MESH = AbstractMesh((), ())
REPLICATED = PartitionSpec()


def run_by_rows(kernel: Kernel, problem: Any, rows: Any, *shared: Any, **static: Hashable) -> Any:
    """Return `kernel(problem, rows, *shared, **static)`, with the results sharded like the rows.

    `rows` is an array of shape [..., width], or a tuple of that and further arrays with the same
    leading axes. The kernel sees those axes flattened into one, and its results get them back. It
    must treat each row independently of the others.
    """
    # A problem's arrays are on one mesh, and looking at all of them would slow small eager calls.
    problem_array = jax.tree.leaves(problem)[0]
    if _has_typed_axes((problem_array, rows, shared)):
        return _by_rows_on_mesh(kernel, tuple(static.items()), problem, rows, shared)
    return _on_flat_rows(kernel, problem, rows, shared, **static)


def run_whole(kernel: Kernel, *arguments: Any, **static: Hashable) -> Any:
    """Return `kernel(*arguments, **static)`, for a kernel whose work cannot be divided by rows."""
    if _has_typed_axes(arguments):
        return _whole_on_mesh(kernel, tuple(static.items()), arguments)
    return kernel(*arguments, **static)


def shard_like_rows(values: Array, rows: Array) -> Array:
    """Shard [...] values along the same Explicit axes as the [..., width] rows."""
    spec = _spec_of_leading_axes(rows)
    if not any(spec):
        return values
    return jax.reshard(values, NamedSharding(_mesh_of(rows), spec))


def without_manual_axes() -> AbstractContextManager[Any]:
    """Return a context in which constants can be computed, even inside a `shard_map`."""
    if jax.sharding.get_abstract_mesh().manual_axes:
        return jax.sharding.use_abstract_mesh(NO_MESH)
    return nullcontext()


@partial(jax.jit, static_argnums=(0, 1))
def _by_rows_on_mesh(
    kernel: Kernel, static: StaticItems, problem: Any, rows: Any, shared: Any
) -> Any:
    spec = _spec_of_leading_axes(jax.tree.leaves(rows)[0])
    function = partial(_on_flat_rows, kernel, **dict(static))
    return _on_mesh(function, (problem, rows, shared), (REPLICATED, spec, REPLICATED), spec)


@partial(jax.jit, static_argnums=(0, 1))
def _whole_on_mesh(kernel: Kernel, static: StaticItems, arguments: tuple[Any, ...]) -> Any:
    return _on_mesh(partial(kernel, **dict(static)), arguments, REPLICATED, REPLICATED)


def _on_mesh(
    function: Kernel, arguments: tuple[Any, ...], in_specs: Any, out_spec: PartitionSpec
) -> Any:
    """Call a function with the wrappers that its mesh needs. The specs name only Explicit axes."""
    mesh = _mesh_of(arguments)
    if varying_axes(arguments):
        function = partial(without_variance_check, function)
    if any(out_spec):
        # XLA cannot tell that the kernels' lookups stay within a row, and would gather all rows.
        function = jax.shard_map(function, in_specs=in_specs, out_specs=out_spec, check_vma=False)
    if mesh.explicit_axes:
        function = jax.sharding.auto_axes(function, axes=mesh.explicit_axes, out_sharding=out_spec)
    with jax.sharding.use_abstract_mesh(mesh):
        return function(*arguments)


def _on_flat_rows(kernel: Kernel, problem: Any, rows: Any, shared: Any, **static: Hashable) -> Any:
    leading_shape = jax.tree.leaves(rows)[0].shape[:-1]
    flat_rows = jax.tree.map(
        lambda array: array.reshape(-1, *array.shape[len(leading_shape) :]), rows
    )
    results = kernel(problem, flat_rows, *shared, **static)
    return jax.tree.map(lambda array: array.reshape(leading_shape + array.shape[1:]), results)


def _has_typed_axes(arrays: Any) -> bool:
    """Return whether the mesh has any axes that show in the types of arrays."""
    mesh = _mesh_of(arrays)
    return bool(mesh.explicit_axes or mesh.manual_axes)


def _mesh_of(arrays: Any) -> AbstractMesh:
    """Return the mesh that is set, or else that of the arrays. It is empty if there is none."""
    mesh = jax.sharding.get_abstract_mesh()
    if not mesh.empty:
        return mesh
    meshes = (jax.typeof(array).sharding.mesh for array in jax.tree.leaves(arrays))
    return next((mesh for mesh in meshes if not mesh.empty), NO_MESH)


def _spec_of_leading_axes(rows: Array) -> PartitionSpec:
    """Return how the axes before the last are sharded. A type shows only Explicit mesh axes."""
    return PartitionSpec(*jax.typeof(rows).sharding.spec[:-1])
