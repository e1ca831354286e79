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
from typing import Any

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxvrp.device import descent, evaluator, ranking
from jaxvrp.device import tchebycheff as decomposition
from jaxvrp.device.chain import annealing, search
from jaxvrp.device.delays import Spreads, late_in_tour
from jaxvrp.device.evaluator import Scores
from jaxvrp.device.stacking import Problem, padded, stacked
from jaxvrp.errors import InputError, listing, whole_number
from jaxvrp.problem.judge.solution import Routes, Solution
from jaxvrp.problem.model.delays import Delays, checked_delays
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.sizes import MOST_CUSTOMERS
from jaxvrp.problem.scales import FIRST_PENALTY
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.simulator import MOST_DAYS

__all__ = [
    "anneal",
    "decode",
    "descend",
    "encode",
    "evaluate",
    "late_stops",
    "objectives",
    "problem",
    "ranks",
    "solve",
    "tchebycheff",
]
TEMPERATURES = 3.0, 0.05  # the first and the last, in ways to a near customer


def problem(instance: Instance | Sequence[Instance], *, size: int | None = None) -> Problem:
    """The instance on JAX's default device. Those of one size share a compilation.

    A list is stacked on a leading axis, for `vmap`. Each is padded to `size` customers, by default
    the most that any has. A padded customer is in no tour.
    """
    is_one = isinstance(instance, Instance)
    listed = [instance] if isinstance(instance, Instance) else list(instance)
    if not listed or not all(isinstance(each, Instance) for each in listed):
        raise InputError("batch.problem takes an Instance, or a list of one or more")
    for each in listed:
        each.require_plain("jaxvrp.batch", "use solve")
        if not each.customers:
            raise InputError("the instance has no customers, so there is no tour to work on")
    most = max(each.customers for each in listed)
    size = most if size is None else whole_number("size", size, most, MOST_CUSTOMERS)
    (device,) = jnp.zeros(()).devices()
    own = padded(listed[0], size, device) if is_one else stacked(listed, size, device)
    return jax.device_put(own, device)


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


def late_stops(
    problem: Problem, tours: ArrayLike, delays: Delays, days: int = 256, seed: ArrayLike = 0
) -> Array:
    """The mean number over simulated days, if each vehicle sets out as the depot opens.

    The delays are those that `jaxvrp.simulate` has for this seed. `delays` and `days` are static.
    """
    if checked_delays(delays).durations is not None:
        raise InputError("jaxvrp.batch takes spreads, not recorded durations; use jaxvrp.simulate")
    numbers = jnp.arange(whole_number("days", days, 1, MOST_DAYS), dtype=jnp.uint32)
    service = jnp.float32(delays.service) if delays.service else None
    spreads = Spreads(jnp.float32(delays.drive), service, jnp.float32(delays.day))

    def of_one(tour: Array) -> Array:
        drives = problem.arrays.travel(tour[:-1], tour[1:]) - problem.hours[2, tour[:-1]]
        on_a_day = partial(late_in_tour, tour, drives, problem.hours, spreads, jnp.uint32(seed))
        return jax.vmap(on_a_day)(numbers).sum(dtype=jnp.int32).astype(jnp.float32) / days

    return _by_rows(jax.vmap(of_one), problem, tours)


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
    temperatures: ArrayLike | tuple[float, float] = TEMPERATURES,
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
        best = search.annealed(problem.arrays, task, steps, replicas)
        return jnp.where(best.any(), _compact(best), tour)

    return _by_rows(annealed, problem, tours)


def solve(
    problem: Problem, key: Array, steps: int, *, vehicles: int | None = None, replicas: int = 2
) -> Array:
    """A whole search: the shortest feasible tour that it meets, [2n + 2], or else zeros.

    Args:
        problem, key: One of each; `vmap` takes many.
        steps: Of ruin and recreate, over all replicas. Static.
        vehicles: A limit besides the instance's own. A small one makes steps quicker. Static.
        replicas: As in `anneal`. More take less time on a GPU that is not yet full. Static.

    >>> import jaxvrp
    >>> days = [jaxvrp.generate(customers) for customers in (5, 8)]
    >>> keys = jax.random.split(jax.random.key(0))
    >>> tours = jax.vmap(lambda one, key: solve(one, key, 60))(problem(days), keys)
    >>> [jaxvrp.check(day, routes).feasible for day, routes in zip(days, decode(tours))]
    [True, True]
    """
    steps, replicas = whole_number("steps", steps, 1), whole_number("replicas", replicas, 1, 4096)
    if problem.fleet.ndim:
        raise InputError("batch.solve takes one problem; map it over a stack with jax.vmap")
    size = problem.arrays.customers
    room = size if vehicles is None else min(whole_number("vehicles", vehicles, 1), size)
    task = annealing.Task(
        tour=jnp.zeros(size + room + 2, jnp.int32),
        fleet=jnp.minimum(problem.fleet, room),
        steps=jnp.int32(steps),
        temperatures=jnp.asarray(TEMPERATURES, jnp.float32) * problem.scale,
        natural=problem.natural,
        penalties=jnp.full(2, FIRST_PENALTY, jnp.float32),
        key=jax.random.bits(key, (2,), jnp.uint32),
    )
    task = task._replace(tour=search.greedy_tour(problem.arrays, task, problem.customers))
    best = search.annealed(problem.arrays, task, steps, replicas)
    return jnp.pad(_compact(best), (0, size - room))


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
