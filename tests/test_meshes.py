"""JAX's own ways of using several devices give the results of one device."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.sharding import AxisType

import jaxvrp
from jaxvrp import batch
from jaxvrp.batch.meshes import run_by_rows
from tests.devices import on_four_devices
from tests.mesh_cases import (
    CASES,
    COLLECTIVES,
    INSTANCE,
    INSTANCES,
    KEY_DATA,
    PLANS,
    POINTS,
    SHARDED,
    TOURS,
    Way,
    solve_each,
)

AUTO = AxisType.Auto
EXPLICIT = AxisType.Explicit
RECIPE = Way(EXPLICIT, ("jit",), sets_mesh=True)
SHARD_MAP = Way(AUTO, ("shard_map", "jit"))
WAYS = [
    RECIPE,
    SHARD_MAP,
    Way(AUTO),
    Way(AUTO, ("jit",), sets_mesh=True),
    Way(AUTO, ("shard_map",)),
    Way(EXPLICIT),
    Way(EXPLICIT, ("vmap",), sets_mesh=True),
    Way(EXPLICIT, ("shard_map", "jit"), sets_mesh=True, has_second_axis=True),
]
IN_GPU_FORMS = [
    Way(EXPLICIT, ("jit",), sets_mesh=True, uses_gpu_forms=True),
    Way(EXPLICIT, ("vmap", "shard_map", "jit"), sets_mesh=True, uses_gpu_forms=True),
]
SEARCHES = "descend", "anneal", "solve"  # they take many seconds to compile


def unexpected_faults(names, ways):
    """Return a line for each fault that the manual does not announce."""
    lines = []
    for name in names:
        is_ranking = name.startswith("ranks")
        for way in ways:
            if is_ranking and "vmap" in way.transforms:  # a single point cannot be ranked
                continue
            faults = set(way.faults(*CASES[name]))
            xla_divides = way.axis_type == AUTO and "shard_map" not in way.transforms
            if xla_divides:
                faults -= {"communicates", "is replicated"}
            if is_ranking:
                faults -= {"communicates"}
            lines += [f"{name} {fault}: {way}" for fault in faults]
    return lines


@jax.custom_batching.custom_vmap
def double(value):
    return 2 * value


@double.def_vmap
def double_many(_size, _is_batched, values):
    return double(values), True


def looping_kernel(problem, rows):
    """Loop with a state of which one part starts as a constant, and one as an argument."""

    def advance(state, _):
        total, row = state
        return (double(total + row.sum()), row + problem.scale), None

    def loop(row):
        (total, _), _ = lax.scan(advance, (jnp.float32(0), row), length=3)
        return total

    return jax.vmap(loop)(rows)


def faults_of_a_small_kernel():
    def function(problem, rows):
        return run_by_rows(looping_kernel, problem, rows)

    return [fault for way in WAYS for fault in way.faults(function, POINTS)]


def gradients_with_and_without_a_mesh():
    def kernel(weights, rows):
        def add_row(total, row):
            return total + (weights * row).sum() ** 2, None

        return jax.vmap(lambda row: lax.scan(add_row, jnp.float32(0), row[None])[0])(rows)

    def costs(weights, rows):
        return run_by_rows(kernel, weights, rows)

    mesh = jax.sharding.Mesh(jax.devices(), SHARDED[0])
    divided = jax.shard_map(costs, mesh=mesh, in_specs=(jax.P(), SHARDED), out_specs=SHARDED)
    arguments = jnp.float32([1, 2]), jnp.arange(16, dtype=jnp.float32).reshape(8, 2)

    def gradients(function):
        by_argument = jax.grad(lambda *inputs: function(*inputs).sum(), (0, 1))(*arguments)
        return [gradient.tolist() for gradient in by_argument]

    return gradients(divided), gradients(costs)


def faults_of_evaluate():
    return unexpected_faults(["evaluate"], [RECIPE, SHARD_MAP])


def faults_of_conversions():
    def distances(_, tours):
        return batch.evaluate(batch.problem(INSTANCE), tours).distance

    with RECIPE.context():
        tours = jax.device_put(batch.encode(INSTANCE, PLANS), SHARDED)
        assert batch.decode(tours) == PLANS
        assert len(batch.problem(INSTANCES).scale.devices()) == 4
    with jax.default_device(jax.devices()[2]):
        problem = batch.problem(INSTANCE)
    assert problem.scale.committed and problem.scale.devices() == {jax.devices()[2]}
    return Way(AUTO, ("shard_map",)).faults(distances, TOURS)


def late_stops_with_and_without_a_mesh():
    with RECIPE.context():
        inside = jaxvrp.simulate(INSTANCE, PLANS[0], days=64).late_stops
        assert not jax.sharding.get_abstract_mesh().empty
    return inside, jaxvrp.simulate(INSTANCE, PLANS[0], days=64).late_stops


def test_kernels_conversions_and_simulation_run_on_a_mesh():
    *faults, (inside, outside), (divided, whole) = on_four_devices(
        faults_of_a_small_kernel,
        faults_of_evaluate,
        faults_of_conversions,
        late_stops_with_and_without_a_mesh,
        gradients_with_and_without_a_mesh,
    )
    assert divided == whole
    assert faults == [[], [], []]
    assert inside == outside > 0


def faults_of_scores():
    return unexpected_faults([name for name in CASES if name not in SEARCHES], WAYS + IN_GPU_FORMS)


def faults_of_searches():
    for name in SEARCHES:
        function, rows = CASES[name]
        for way in IN_GPU_FORMS:
            with way.context():
                way.transformed(function).lower(*way.arguments(rows))
    return unexpected_faults(["descend", "anneal"], [RECIPE, SHARD_MAP])


def faults_of_many_instances():
    search = jax.vmap(solve_each)
    expected = jax.jit(search)(batch.problem(INSTANCES), KEY_DATA)
    assert expected.any()
    with RECIPE.context():
        arguments = jax.device_put((batch.problem(INSTANCES), KEY_DATA), SHARDED)
        compiled = jax.jit(jax.shard_map(search, out_specs=SHARDED)).lower(*arguments).compile()
        assert not COLLECTIVES.search(compiled.as_text())
        results = {"shard_map": compiled(*arguments), "vmap": search(*arguments)}
    assert all(tours.sharding.shard_shape(tours.shape)[0] == 2 for tours in results.values())
    return [name for name, tours in results.items() if not np.array_equal(tours, expected)]


@pytest.mark.long
@pytest.mark.parametrize("faults", [faults_of_scores, faults_of_searches, faults_of_many_instances])
def test_every_function_divides_its_rows_and_gives_the_results_of_one_device(faults):
    assert on_four_devices(faults) == [[]]


def routes_with_and_without_a_mesh():
    def routes():
        first = jaxvrp.solve(INSTANCE, max_evaluations=300)
        results = [
            first,
            jaxvrp.replan(INSTANCE, first, max_evaluations=300),
            *jaxvrp.solve_many([INSTANCE], max_evaluations=300, threads=1),
        ]
        return [result.plan().routes for result in results]

    with RECIPE.context():
        inside = routes()
    return inside, routes()


@pytest.mark.long
def test_searches_ignore_the_callers_mesh():
    [(inside, outside)] = on_four_devices(routes_with_and_without_a_mesh)
    assert inside == outside
