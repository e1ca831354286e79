"""The device's kernels, as pure functions for your own `jit`, `vmap` and `scan`.

A plan is a giant tour of int32, such as `0 5 3 0 8 1 4 0 0 0`: each customer once, with zero as
depot, separator and padding. It begins and ends with a zero. Functions take one tour, or any array
of them along the last axis, and trust that they are whole.

>>> import jaxvrp
>>> line = jaxvrp.Instance(coordinates=[[0, 0], [3, 4], [6, 8]], demand=[0, 6, 6], capacity=10)
>>> scores = jax.jit(evaluate)(problem(line), encode(line, [[[1], [2]], [[1, 2]]]))
>>> scores.distance.tolist(), scores.feasible.tolist()
([30.0, 20.0], [True, False])
"""

import numbers
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxvrp.device import descent, evaluator, ranking
from jaxvrp.device import tchebycheff as decomposition
from jaxvrp.device.chain import annealing
from jaxvrp.device.evaluator import Scores
from jaxvrp.device.placement import wants_wide_forms
from jaxvrp.device.problem import Problem as Arrays
from jaxvrp.device.problem import device_problem
from jaxvrp.errors import InputError, listing, whole_number
from jaxvrp.problem.judge.solution import Routes, Solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.numeric import numeric
from jaxvrp.problem.scales import FIRST_PENALTY, scales
from jaxvrp.problem.tours import as_routes, as_tours

__all__ = [
    "anneal",
    "decode",
    "descend",
    "encode",
    "evaluate",
    "objectives",
    "problem",
    "ranks",
    "tchebycheff",
]


class Problem(NamedTuple):
    """A pytree. Its fields are the kernels' own affair."""

    arrays: Arrays
    time_unit: Array
    scale: Array
    natural: Array


def problem(instance: Instance) -> Problem:
    """The instance on JAX's default device. Those of one size share a compilation."""
    instance.require_plain("jaxvrp.batch", "use solve")
    if not instance.customers:
        raise InputError("the instance has no customers, so there is no tour to work on")
    numbers, (device,) = numeric(instance), jnp.zeros(()).devices()
    figures = (jnp.asarray(x, jnp.float32) for x in (instance.pace or 1, *scales(numbers)))
    return Problem(device_problem(numbers, device, wants_wide_forms(device)), *figures)


def encode(instance: Instance, plans: Routes | Solution | Sequence[Routes | Solution]) -> Array:
    """One plan as a tour [2n + 2], or a list of them as [plans, 2n + 2]. They may be infeasible.

    Tours of at most k routes can be cut to `[..., : n + k + 2]`, which is faster.
    """
    listed: list[Any] = [plans] if (single := _is_one_plan(plans)) else list(plans)  # type: ignore[arg-type]
    listed = [plan.routes if isinstance(plan, Solution) else plan for plan in listed]
    everyone = list(range(1, instance.customers + 1))
    for number, routes in enumerate(listed):
        stops = [stop for route in routes for stop in route]
        if sorted(stops) != everyone:
            odd = [str(s) for s in {*stops, *everyone} if (stops.count(s), s in everyone) != (1, 1)]
            raise InputError(
                f"plan {number} must hold each of the customers 1 to {len(everyone)} once; "
                f"look at {listing(odd)}"
            )
    tours = jnp.asarray(as_tours(listed, instance.customers))
    return tours[0] if single else tours


def decode(tours: ArrayLike) -> list[Any]:
    """The routes of one tour, or a list of those. Lists are ragged, so call it outside `jit`."""
    rows = np.asarray(tours)
    return as_routes(rows) if rows.ndim == 1 else [decode(each) for each in rows]


def evaluate(problem: Problem, tours: ArrayLike) -> Scores:
    """`vehicles`, `distance`, `excess`, `lateness` and `feasible`, in float32.

    A late vehicle carries on from the due time, and a forbidden arc shows as lateness. Rounding
    may pass a plan that is late by a hair, so give `jaxvrp.check` the last word.
    """
    scores: Scores = _by_rows(partial(evaluator.evaluate, problem.arrays), problem, tours)
    return scores._replace(lateness=scores.lateness * problem.time_unit)


def objectives(problem: Problem, tours: ArrayLike) -> Array:
    """(vehicles, distance) pairs. Every feasible plan dominates every infeasible one."""
    return _by_rows(partial(evaluator.assess, problem.arrays), problem, tours)


def tchebycheff(points: ArrayLike, weight: ArrayLike, ideal: ArrayLike, nadir: ArrayLike) -> Array:
    """max(weight · vehicles, (1 - weight) · distance), each scaled from 0 at `ideal` to 1."""
    points, weight, ideal, nadir = (
        jnp.asarray(x, jnp.float32) for x in (points, weight, ideal, nadir)
    )
    points, ideal, nadir = jnp.broadcast_arrays(points, ideal, nadir)
    scaled = (points - ideal) / jnp.where(nadir > ideal, nadir - ideal, 1)
    shape = jnp.broadcast_shapes(weight.shape, scaled.shape[:-1])
    return decomposition.tchebycheff(
        jnp.broadcast_to(scaled, (*shape, 2)), jnp.broadcast_to(weight, shape)
    )


def ranks(points: ArrayLike) -> Array:
    """Non-dominated sorting of [individuals, 2] objectives: each one's front, counted from 0."""
    points = jnp.asarray(points, jnp.float32)
    chex.assert_shape(points, (None, 2))
    return ranking.fronts(points)


def descend(
    problem: Problem, tours: ArrayLike, moves: int = 10, vehicle_cost: ArrayLike = 0.0
) -> Array:
    """Make the best move in each feasible tour, until none gains or `moves` are made.

    A move gains the distance that it saves, plus `vehicle_cost` if it empties a route. `moves` is
    static.
    """
    moves = whole_number("moves", moves, 0)

    def descended(rows: Array) -> Array:
        limits = jnp.int32(moves), jnp.asarray(vehicle_cost, jnp.float32)
        rows = jax.vmap(_compact)(rows)
        return descent.descend(problem.arrays, rows, *limits, descent.Neighbourhoods(), moves)

    return _by_rows(descended, problem, tours)


def anneal(
    problem: Problem,
    tours: ArrayLike,
    key: Array,
    steps: int,
    *,
    vehicles: ArrayLike | None = None,
    replicas: int = 16,
    temperatures: ArrayLike | tuple[float, float] = (3.0, 0.05),
) -> Array:
    """`ladder`'s chain: for each tour the shortest feasible one met, or itself if there was none.

    Args:
        problem, tours: The tours may be infeasible.
        key: One of JAX's random keys.
        steps: Of ruin and recreate, for each tour, over all its replicas. Static.
        vehicles: The most that each may use; by default as many as it has. Surplus routes are
            joined to the last, so a smaller number tries for a smaller fleet.
        replicas: Copies that anneal side by side, of which the best replace the worst. Static.
        temperatures: The first and the last, as multiples of the way to a near customer.
    """
    steps, replicas = whole_number("steps", steps, 1), whole_number("replicas", replicas, 1, 4096)
    heat = jnp.asarray(temperatures, jnp.float32) * problem.scale

    def annealed(rows: Array) -> Array:
        own = evaluator.evaluate(problem.arrays, rows).vehicles
        fleets = own if vehicles is None else jnp.broadcast_to(vehicles, jnp.shape(tours)[:-1])
        room = rows.shape[1] - 1 - problem.arrays.customers
        keys = jax.random.bits(key, (len(rows), 2), jnp.uint32)
        return jax.vmap(one)(rows, jnp.clip(fleets.ravel().astype(jnp.int32), 1, room), keys)

    def one(tour: Array, fleet: Array, key: Array) -> Array:
        penalties = jnp.full(2, FIRST_PENALTY, jnp.float32)
        task = annealing.Task(
            _compact(tour, fleet), fleet, jnp.int32(steps), heat, problem.natural, penalties, key
        )
        end, _ = lax.scan(
            lambda state, _: (annealing.stage(problem.arrays, task, state), None),
            annealing.begin(problem.arrays, task, replicas),
            length=-(-steps // (replicas * annealing.STAGE)),
        )
        best = annealing.findings(end, 1).best[0]
        return jnp.where(best.any(), _compact(best), tour)

    return _by_rows(annealed, problem, tours)


def _is_one_plan(plans: Any) -> bool:
    if isinstance(plans, Solution):
        return True
    routes = (each for each in plans if not isinstance(each, Solution))
    return any(isinstance(stop, numbers.Number) for route in routes for stop in route)


def _by_rows(kernel: Callable[[Array], Any], problem: Problem, tours: ArrayLike) -> Any:
    """A kernel of [individuals, width], on tours of any shape."""
    tours, least = jnp.asarray(tours), problem.arrays.customers + 2
    if not (tours.ndim and tours.shape[-1] >= least and jnp.issubdtype(tours.dtype, jnp.integer)):
        raise InputError(
            f"tours must be integers, at least {least} wide, not {tours.dtype} of shape "
            f"{list(tours.shape)}; make them with encode"
        )
    results = kernel(tours.reshape(-1, tours.shape[-1]).astype(jnp.int32))
    return jax.tree.map(lambda each: each.reshape(tours.shape[:-1] + each.shape[1:]), results)


def _compact(tour: Array, fleet: ArrayLike = 2**30) -> Array:
    """Without empty routes, and with any beyond the fleet joined to the last."""
    opens = (tour == 0) & (jnp.roll(tour, -1) != 0)
    kept = (tour != 0) | (opens & (jnp.cumsum(opens, dtype=jnp.int32) <= fleet))
    return tour[ranking.order_by(~kept)]
