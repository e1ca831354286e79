"""The solver's JAX kernels, as pure functions for your own `jit`, `vmap` and `scan`.

They handle the classic VRPTW. A plan is a giant tour: an int32 array such as `0 5 3 0 8 1 4 0 0 0`
that holds each customer once, with zero for the depot, between routes and as padding. It begins
and ends with a zero. For n customers its full width is 2n + 2.

Functions take one tour, or an array of any shape with tours along its last axis. They do not check
that each tour holds every customer once. An argument that is called static must be a plain Python
value under `jit`, and each new value compiles again.

>>> import jaxvrp
>>> line = jaxvrp.Instance(coordinates=[[0, 0], [3, 4], [6, 8]], demand=[0, 6, 6], capacity=10)
>>> scores = jax.jit(evaluate)(problem(line), encode(line, [[[1], [2]], [[1, 2]]]))
>>> scores.distance.tolist(), scores.feasible.tolist()
([30.0, 20.0], [True, False])
"""

import dataclasses
import math
import numbers
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxvrp.device import descent, evaluator, ranking, weight_vectors
from jaxvrp.device import tchebycheff as decomposition
from jaxvrp.device.chain import annealing, search
from jaxvrp.device.delays import Spreads, late_in_tour
from jaxvrp.device.evaluator import Scores
from jaxvrp.device.problem import DeviceProblem
from jaxvrp.device.scoring import require_usable_functions
from jaxvrp.device.split import split_permutations
from jaxvrp.device.stacking import BatchProblem, pad_problem, stack_problems
from jaxvrp.errors import InputError, list_errors, number_between, whole_number
from jaxvrp.problem.checker.solution import Routes, Solution
from jaxvrp.problem.chosen_objectives import rules_other_than_max_late
from jaxvrp.problem.model.delays import Delays, checked_delays
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import GivenObjectives, checked_objectives, require_max_late
from jaxvrp.problem.model.sizes import MAX_CUSTOMERS
from jaxvrp.problem.scales import INITIAL_PENALTY_WEIGHT
from jaxvrp.problem.tours import as_routes, as_tours
from jaxvrp.search.risks import MAX_DAYS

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
    "split",
    "tchebycheff",
]
# Annealing cools from the first of these to the last. They are multiples of the typical distance to
# a near customer.
TEMPERATURES = 3.0, 0.05
MAX_REPLICAS = 4096
NO_ROUTE_LIMIT = 2**30  # more routes than any tour has, yet within an int32
SERVICE_INDEX = 2  # the index of the service times in `BatchProblem.stop_times`


def problem(instance: Instance | Sequence[Instance], *, size: int | None = None) -> BatchProblem:
    """Copy an instance to JAX's default device, as the pytree that the other functions take.

    Problems of the same size share a compilation.

    Args:
        instance: A classic VRPTW, or a list of them. A list is stacked on a new first axis,
            for `vmap`. A stop with `max_late` may be served that much after its due time.
        size: The number of customers to pad each instance to. The default is the most that any
            of them has. The customers that are added as padding appear in no tour.
    """
    instances = [instance] if isinstance(instance, Instance) else list(instance)
    if not instances or not all(isinstance(member, Instance) for member in instances):
        raise InputError("batch.problem takes an Instance, or a list of one or more")
    for member in instances:
        if not member.model.lateness or rules_other_than_max_late(member):
            member.require_plain(who="jaxvrp.batch", way_out="use solve")  # refuses a rich VRP
        if not member.customers:
            raise InputError("the instance has no customers, so there is no tour to work on")
    if len({member.model.lateness is None for member in instances}) > 1:
        raise InputError("only some of the instances have max_late; stack those apart")
    largest = max(member.customers for member in instances)
    size = largest if size is None else whole_number("size", size, largest, MAX_CUSTOMERS)
    (default_device,) = jnp.zeros(()).devices()
    if isinstance(instance, Instance):
        arrays = pad_problem(instance, size, default_device)
    else:
        arrays = stack_problems(instances, size, default_device)
    return jax.device_put(arrays, default_device)


def encode(instance: Instance, plans: Routes | Solution | Sequence[Routes | Solution]) -> Array:
    """Return one plan as a giant tour of shape [2n + 2], or a list of plans as [plans, 2n + 2].

    A plan is a `Solution` or a list of routes, and may be infeasible. Tours with at most k routes
    can be cut to `[..., : n + k + 2]`, which makes the kernels faster.
    """
    is_one_plan = _is_one_plan(plans)
    given: list[Any] = [plans] if is_one_plan else list(plans)  # type: ignore[arg-type]
    route_lists = [plan.routes if isinstance(plan, Solution) else plan for plan in given]
    for number, routes in enumerate(route_lists):
        _require_each_customer_once(routes, instance.customers, number)
    tours = jnp.asarray(as_tours(route_lists, instance.customers))
    return tours[0] if is_one_plan else tours


def decode(tours: ArrayLike) -> list[Any]:
    """Return the routes of one giant tour, or a list of routes for each of several.

    The lists differ in length, so this cannot be called under `jit`.
    """
    array = np.asarray(tours)
    if array.ndim == 1:
        return as_routes(array)
    return [decode(tour) for tour in array]


def evaluate(problem: BatchProblem, tours: ArrayLike) -> Scores:
    """Return the `vehicles`, `distance`, `excess` load, `lateness` and `feasible` of each tour.

    Lateness is time warp: after a late arrival, the vehicle's clock is set back to the due time. A
    forbidden arc also shows as lateness. The arithmetic is float32, and may pass a plan that is
    very slightly late, so confirm a plan with `jaxvrp.check` before you use it.
    """
    scores: Scores = _map_tours(partial(evaluator.evaluate, problem.arrays), problem, tours)
    return scores._replace(lateness=scores.lateness * problem.time_unit)


def objectives(
    problem: BatchProblem, tours: ArrayLike, objectives: GivenObjectives | None = None
) -> Array:
    """Return the objectives of each tour on a new last axis, by default (vehicles, distance).

    Any feasible tour dominates any infeasible one. With chosen objectives, an infeasible tour has
    1e30 in all of them. A tour of zeros, which stands for no plan, counts as infeasible. The fleet
    limit is not checked. If an `Objective` is infinite or beyond ±1e24, its value is NaN.

    Args:
        problem: The instance, from `problem`.
        tours: The giant tours.
        objectives: Names and `Objective`s, as `jaxvrp.solve` takes them. Static.

    Example:
        >>> import jaxvrp
        >>> places = [[0, 0], [3, 4], [6, 8]]
        >>> line = jaxvrp.Instance(coordinates=places, demand=[0, 6, 6], capacity=10)
        >>> objectives(problem(line), encode(line, [[1], [2]]), ["makespan", "balance"]).tolist()
        [20.0, 10.0]
    """
    arrays = problem.arrays
    if objectives is not None:
        chosen = checked_objectives(objectives)
        require_max_late(chosen, has_max_late=problem.scoring.due is not None)
        require_usable_functions(chosen)
        scoring = dataclasses.replace(problem.scoring, objectives=chosen)
        arrays = dataclasses.replace(arrays, scoring=scoring)
    return _map_tours(partial(_objectives_of_plans, arrays), problem, tours)


def split(problem: BatchProblem, permutations: ArrayLike, vehicle_cost: ArrayLike = 0.0) -> Array:
    """Cut each permutation of the customers into the feasible routes of least total distance.

    The routes keep the permutation's order. This is Prins's split, with time windows. It lets a
    general optimiser search permutations, which are then scored as giant tours. The fleet limit is
    ignored. If no split is feasible, the tour is infeasible.

    Args:
        problem: The instance, from `problem`.
        permutations: Integers with the permutations on their last axis. The numbers 1 to n are
            the customers. A permutation of 0 to n - 1, as from `argsort` or pymoo, stands for the
            customers 1 to n. For a padded problem, n may also be the padded size.
        vehicle_cost: What each route costs on top of its distance. A large value, or inf, gives the
            shortest of the splits that have the fewest vehicles.

    Returns:
        Giant tours of the full width.

    Example:
        >>> import jaxvrp
        >>> places = [[0, 0], [9, 0], [0, 9], [0, 8]]
        >>> instance = jaxvrp.Instance(coordinates=places, demand=[0, 5, 5, 5], capacity=10)
        >>> decode(split(problem(instance), [1, 2, 3]))
        [[1], [2, 3]]
    """
    _require_one_problem(problem, who="batch.split")
    _require_permutations(problem, permutations)
    _require_one_cost(vehicle_cost)
    permutations = jnp.asarray(permutations).astype(jnp.int32)
    cost_per_vehicle = jnp.asarray(vehicle_cost, jnp.float32)
    flat_permutations = permutations.reshape(-1, permutations.shape[-1])
    tours = split_permutations(
        problem.arrays, flat_permutations, problem.customers, cost_per_vehicle
    )
    return tours.reshape(*permutations.shape[:-1], tours.shape[-1])


def late_stops(
    problem: BatchProblem, tours: ArrayLike, delays: Delays, days: int = 256, seed: ArrayLike = 0
) -> Array:
    """Return each tour's mean number of late stops on simulated days.

    Every vehicle sets out as the depot opens.

    Args:
        problem: The instance, from `problem`.
        tours: The giant tours.
        delays: How travel and service times vary. It cannot hold recorded durations. Static.
        days: The number of days to simulate. Static.
        seed: The random seed. It gives the same delays as in `jaxvrp.simulate`.
    """
    if checked_delays(delays).durations is not None:
        raise InputError("jaxvrp.batch takes spreads, not recorded durations; use jaxvrp.simulate")
    day_numbers = jnp.arange(whole_number("days", days, 1, MAX_DAYS), dtype=jnp.uint32)
    # A spread is the standard deviation of the logarithm of a random factor on a duration.
    service_spread = jnp.float32(delays.service) if delays.service else None
    spreads = Spreads(jnp.float32(delays.drive), service_spread, jnp.float32(delays.day))

    def mean_late_stops(tour: Array) -> Array:
        origins = tour[:-1]
        # An arc's travel time includes the service at its origin.
        drives = problem.arrays.travel(origins, tour[1:])
        drives -= problem.stop_times[SERVICE_INDEX, origins]
        late_on_day = partial(
            late_in_tour, tour, drives, problem.stop_times, spreads, jnp.uint32(seed)
        )
        total = jax.vmap(late_on_day)(day_numbers).sum(dtype=jnp.int32)
        return total.astype(jnp.float32) / days

    return _map_tours(jax.vmap(mean_late_stops), problem, tours)


def tchebycheff(points: ArrayLike, weight: ArrayLike, ideal: ArrayLike, nadir: ArrayLike) -> Array:
    """Return the Tchebycheff value of each of [..., objectives] points. Smaller is better.

    It is the largest weighted objective, after each objective has been scaled to run from 0 at the
    point `ideal` to 1 at the point `nadir`. The arguments are broadcast.

    With three or more objectives, `weight` is [..., objectives]. With two, it is the first
    objective's weight alone, and the second has the weight 1 - `weight`.

    >>> tchebycheff([4, 6, 1], [0.5, 0.25, 0.25], ideal=0, nadir=8).item()
    0.25
    """
    points = jnp.asarray(points, jnp.float32)
    weight = jnp.asarray(weight, jnp.float32)
    ideal = jnp.asarray(ideal, jnp.float32)
    nadir = jnp.asarray(nadir, jnp.float32)
    if not _can_broadcast(points.shape, ideal.shape, nadir.shape):
        raise InputError(
            f"ideal and nadir have the shapes {list(ideal.shape)} and {list(nadir.shape)}, which "
            f"do not fit points of shape {list(points.shape)}; give one value for each objective"
        )
    points, ideal, nadir = jnp.broadcast_arrays(points, ideal, nadir)
    scaled = (points - ideal) / jnp.where(nadir > ideal, nadir - ideal, 1)
    if ranking.has_many_columns(scaled):
        if weight.shape[-1:] != scaled.shape[-1:] or not _can_broadcast(weight.shape, scaled.shape):
            raise InputError(
                f"weight has the shape {list(weight.shape)}, which does not fit points of shape "
                f"{list(scaled.shape)}; its last axis needs an entry for each of the "
                f"{scaled.shape[-1]} objectives"
            )
        return weight_vectors.tchebycheff(*jnp.broadcast_arrays(scaled, weight))
    if not _can_broadcast(weight.shape, scaled.shape[:-1]):
        raise InputError(
            f"weight has the shape {list(weight.shape)}, which does not fit points of shape "
            f"{list(scaled.shape)}; with two objectives, give only the first one's weight"
        )
    shape = jnp.broadcast_shapes(weight.shape, scaled.shape[:-1])
    return decomposition.tchebycheff(
        jnp.broadcast_to(scaled, (*shape, 2)), jnp.broadcast_to(weight, shape)
    )


def ranks(points: ArrayLike) -> Array:
    """Return the non-dominated rank of each of [individuals, objectives] points. The best is 0.

    A NaN counts as infinitely large.
    """
    points = jnp.asarray(points, jnp.float32)
    if points.ndim != 2 or points.shape[1] < 2 or not len(points):
        raise InputError(
            "ranks takes points of shape [individuals, objectives], with at least one individual "
            f"and two objectives, not {list(points.shape)}"
        )
    # The kernel for two objectives needs finite numbers, so infinities become the largest of those.
    largest_float = np.finfo(np.float32).max
    return ranking.fronts(jnp.nan_to_num(points, nan=largest_float))


def descend(
    problem: BatchProblem, tours: ArrayLike, moves: int = 10, vehicle_cost: ArrayLike = 0.0
) -> Array:
    """Improve feasible tours by steepest descent, until no move gains or `moves` are made.

    Args:
        problem: The instance, from `problem`.
        tours: The giant tours.
        moves: The most moves to make in each tour. Static.
        vehicle_cost: What a move gains by emptying a route, on top of the distance that it saves.
    """
    moves = whole_number("moves", moves, 0)

    def descend_all(flat_tours: Array) -> Array:
        max_moves = jnp.int32(moves)
        cost_per_vehicle = jnp.asarray(vehicle_cost, jnp.float32)
        compacted = jax.vmap(_compact)(flat_tours)
        # The kernel takes the number of moves twice: as an array, and as its loop's static length.
        return descent.descend(
            problem.arrays, compacted, max_moves, cost_per_vehicle, descent.Neighbourhoods(), moves
        )

    return _map_tours(descend_all, problem, tours)


def anneal(
    problem: BatchProblem,
    tours: ArrayLike,
    key: Array,
    steps: int,
    *,
    vehicles: ArrayLike | None = None,
    replicas: int = 16,
    temperatures: ArrayLike | tuple[float, float] = TEMPERATURES,
) -> Array:
    """Improve tours by ruin and recreate under simulated annealing, as `ladder` does.

    Args:
        problem: The instance, from `problem`.
        tours: The giant tours to start from. They may be infeasible.
        key: A JAX random key.
        steps: The steps of ruin and recreate for each tour, summed over its replicas. Static.
        vehicles: The most vehicles that each tour may use; by default as many as it has. A smaller
            number tries for a smaller fleet: the surplus routes are first joined to the last route.
        replicas: How many copies of each tour anneal side by side. The best copies replace the
            worst. Static.
        temperatures: The first and the last temperature, as multiples of the typical distance to
            a near customer.

    Returns:
        For each tour, the shortest feasible tour that was met, or the tour itself if none was.
    """
    steps = whole_number("steps", steps, 1)
    replicas = whole_number("replicas", replicas, 1, MAX_REPLICAS)
    scaled_temperatures = jnp.asarray(temperatures, jnp.float32) * problem.scale

    def anneal_tour(tour: Array, max_routes: Array, key_data: Array) -> Array:
        task = annealing.AnnealingTask(
            tour=_compact(tour, max_routes),
            fleet_size=max_routes,
            steps=jnp.int32(steps),
            temperatures=scaled_temperatures,
            base_penalties=problem.base_penalties,
            penalties=_initial_penalties(),
            key=key_data,
        )
        best = search.anneal_task(problem.arrays, task, steps, replicas)
        return jnp.where(best.any(), _compact(best), tour)  # all zeros means no feasible tour

    def anneal_all(flat_tours: Array) -> Array:
        if vehicles is None:
            wanted_routes = evaluator.evaluate(problem.arrays, flat_tours).vehicles
        else:
            wanted_routes = jnp.broadcast_to(vehicles, jnp.shape(tours)[:-1])
        # A tour holds the customers, a zero before each route, and a final zero.
        routes_that_fit = flat_tours.shape[1] - 1 - problem.arrays.customers
        max_routes = jnp.clip(wanted_routes.ravel().astype(jnp.int32), 1, routes_that_fit)
        key_data = jax.random.bits(key, (len(flat_tours), 2), jnp.uint32)  # two words for each key
        return jax.vmap(anneal_tour)(flat_tours, max_routes, key_data)

    return _map_tours(anneal_all, problem, tours)


def solve(
    problem: BatchProblem, key: Array, steps: int, *, vehicles: int | None = None, replicas: int = 2
) -> Array:
    """Build a plan greedily and anneal it, as one pure function that `vmap` can batch.

    Args:
        problem: One instance, from `problem`. Use `vmap` for a stack of them.
        key: A JAX random key.
        steps: The steps of ruin and recreate, summed over the replicas. Static.
        vehicles: A limit on the fleet, in addition to the instance's own. A small limit makes each
            step quicker. Static.
        replicas: As in `anneal`. On a GPU that is not yet full, more replicas finish sooner.
            Static.

    Returns:
        The shortest feasible tour that was met, of shape [2n + 2], or zeros if none was.

    Example:
        >>> import jaxvrp
        >>> instances = [jaxvrp.generate(customers) for customers in (5, 8)]
        >>> keys = jax.random.split(jax.random.key(0))
        >>> tours = jax.vmap(lambda one, key: solve(one, key, 60))(problem(instances), keys)
        >>> [jaxvrp.check(*pair).feasible for pair in zip(instances, decode(tours))]
        [True, True]
    """
    steps = whole_number("steps", steps, 1)
    replicas = whole_number("replicas", replicas, 1, MAX_REPLICAS)
    _require_one_problem(problem, who="batch.solve")
    size = problem.arrays.customers  # with any padding, unlike `problem.customers`
    max_routes = size if vehicles is None else min(whole_number("vehicles", vehicles, 1), size)
    width = size + max_routes + 2  # the customers, a zero before each route, and two final zeros
    task = annealing.AnnealingTask(
        tour=jnp.zeros(width, jnp.int32),  # the greedy tour replaces it below
        fleet_size=jnp.minimum(problem.fleet, max_routes),
        steps=jnp.int32(steps),
        temperatures=jnp.asarray(TEMPERATURES, jnp.float32) * problem.scale,
        base_penalties=problem.base_penalties,
        penalties=_initial_penalties(),
        key=jax.random.bits(key, (2,), jnp.uint32),
    )
    task = task._replace(tour=search.greedy_tour(problem.arrays, task, problem.customers))
    best = search.anneal_task(problem.arrays, task, steps, replicas)
    return jnp.pad(_compact(best), (0, size - max_routes))  # to the full width


@jax.jit
def _objectives_of_plans(arrays: DeviceProblem, tours: Array) -> Array:
    """Return the objectives of each tour, where a tour of zeros has those of an infeasible one."""
    points = evaluator.tour_objectives(arrays, tours)
    worst = jnp.full_like(points, evaluator.WORST)
    if arrays.scoring is None:
        worst = worst.at[:, ranking.VEHICLES].set(arrays.customers + 1)
    return jnp.where(tours.any(axis=1, keepdims=True), points, worst)


def _initial_penalties() -> Array:
    """Return the weights with which annealing first penalises lateness and excess load, as [2]."""
    return jnp.full(2, INITIAL_PENALTY_WEIGHT, jnp.float32)


def _can_broadcast(*shapes: tuple[int, ...]) -> bool:
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        return False
    return True


def _is_one_plan(plans: Any) -> bool:
    """Return whether this is a single plan, and not a list of plans."""
    if isinstance(plans, Solution):
        return True
    # In a single plan the items are routes, which hold numbers. In a list they are plans.
    items = (item for item in plans if not isinstance(item, Solution))
    return any(isinstance(element, numbers.Number) for item in items for element in item)


def _require_each_customer_once(routes: Routes, customers: int, plan_number: int) -> None:
    expected = list(range(1, customers + 1))
    stops = [stop for route in routes for stop in route]
    if sorted(stops) == expected:
        return
    culprits = [
        str(stop) for stop in {*stops, *expected} if stop not in expected or stops.count(stop) != 1
    ]
    raise InputError(
        f"plan {plan_number} must hold each of the customers 1 to {customers} once; "
        f"look at {list_errors(culprits)}"
    )


def _require_one_problem(problem: BatchProblem, who: str) -> None:
    is_stack = problem.fleet.ndim > 0  # the fleet limit of a single problem is a scalar
    if is_stack:
        raise InputError(f"{who} takes one problem; map it over a stack with jax.vmap")


def _require_one_cost(vehicle_cost: Any) -> None:
    """Raise an `InputError` unless this is one number. Under `jit`, only the shape is known."""
    if np.ndim(vehicle_cost):
        shape = list(np.shape(vehicle_cost))
        raise InputError(f"vehicle_cost must be one number, not of shape {shape}; use jax.vmap")
    if not isinstance(vehicle_cost, jax.core.Tracer):
        number_between("vehicle_cost", np.asarray(vehicle_cost).item(), -math.inf, math.inf)


def _require_permutations(problem: BatchProblem, given: ArrayLike) -> None:
    """Raise an `InputError` unless these are permutations. Under `jit`, only the shape is known."""
    try:
        array = given if isinstance(given, jax.Array) else np.asarray(given)
    except ValueError:  # the rows differ in length
        array = np.asarray(given, object)
    is_traced = isinstance(problem.customers, jax.core.Tracer)
    size = problem.arrays.customers  # with any padding
    lengths = range(1, size + 1) if is_traced else (int(problem.customers), size)
    if not (array.ndim and array.shape[-1] in lengths and jnp.issubdtype(array.dtype, jnp.integer)):
        raise InputError(
            f"permutations must be integers with {size} entries on their last axis, not "
            f"{array.dtype} of shape {list(array.shape)}; turn random keys into them with argsort"
        )
    if isinstance(array, jax.core.Tracer):
        return
    length = array.shape[-1]
    sorted_rows = np.sort(np.asarray(array).reshape(-1, length), axis=1)
    is_valid = np.isin(sorted_rows[:, 0], (0, 1)) & (np.diff(sorted_rows, axis=1) == 1).all(axis=1)
    if not is_valid.all():
        raise InputError(
            f"permutation {is_valid.argmin()} must hold each of the numbers 1 to {length}, or 0 to "
            f"{length - 1}, once"
        )


def _map_tours(kernel: Callable[[Array], Any], problem: BatchProblem, tours: ArrayLike) -> Any:
    """Apply a kernel that takes [individuals, width] to tours with any leading shape."""
    _require_one_problem(problem, who="a function of jaxvrp.batch")
    tours = jnp.asarray(tours)
    min_width = problem.arrays.customers + 2  # a single route, with a zero at each end
    is_wide_enough = tours.ndim > 0 and tours.shape[-1] >= min_width
    if not (is_wide_enough and jnp.issubdtype(tours.dtype, jnp.integer)):
        raise InputError(
            f"tours must be integers, at least {min_width} wide, not {tours.dtype} of shape "
            f"{list(tours.shape)}; make them with encode"
        )
    leading_shape = tours.shape[:-1]
    results = kernel(tours.reshape(-1, tours.shape[-1]).astype(jnp.int32))
    return jax.tree.map(lambda array: array.reshape(leading_shape + array.shape[1:]), results)


def _compact(tour: Array, max_routes: ArrayLike = NO_ROUTE_LIMIT) -> Array:
    """Return a tour without empty routes. Any routes beyond `max_routes` are joined to the last."""
    opens_route = (tour == 0) & (jnp.roll(tour, -1) != 0)
    is_within_limit = jnp.cumsum(opens_route, dtype=jnp.int32) <= max_routes
    is_kept = (tour != 0) | (opens_route & is_within_limit)
    return tour[ranking.order_by(~is_kept)]  # the zeros that are not kept move to the end
