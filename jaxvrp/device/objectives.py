"""The evaluator's kernels for the objectives that the user chose.

A plan, or individual, is a giant tour. `stops` holds such tours transposed, as [width,
individuals]. The problem must have a `scoring`, which lists the objectives and has the real time
windows. Every vehicle leaves as the depot opens, at time 0.

There are two forms. `_score_stop_by_stop` keeps only running totals, which is fastest on a CPU.
`_score_by_routes` first works out the figures of each route, which a user's function needs. On a
GPU it takes a few parallel passes.

An *idle period* is a long gap between windows, in which every vehicle must wait. To keep float32
precise, the scoring's clock may skip such periods. Only `_score_by_routes` can add them back.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.problem import DeviceProblem, Scoring, lookup, lookup_per_individual
from jaxvrp.device.recurrence import clamped_sums
from jaxvrp.problem.model.objectives import Objective, RouteFigures

# Each built-in objective as a function of one plan's routes, like an objective of the user's.
BUILT_IN_FUNCTIONS: dict[str, Callable[[RouteFigures], Array]] = {
    "vehicles": lambda routes: routes.in_use.sum(dtype=jnp.float32),
    "distance": lambda routes: routes.distance.sum(),
    "makespan": lambda routes: routes.return_time.max(),
    "waiting": lambda routes: routes.waiting.sum(),
    "delay": lambda routes: routes.delay.sum(),
    "balance": lambda routes: (
        routes.distance.max() - routes.distance.min(where=routes.in_use, initial=jnp.inf)
    ),
}


class PlanValues(NamedTuple):
    """What is computed for each individual. The values of an infeasible plan mean nothing."""

    objectives: Array  # [individuals, objectives]
    vehicles: Array  # [individuals], whether or not that is an objective; likewise the distance
    distance: Array
    is_feasible: Array


def plan_values(problem: DeviceProblem, stops: Array) -> PlanValues:
    """Compute the chosen objectives of each individual, in the instance's units."""
    scoring = problem.scoring
    assert scoring is not None
    has_own_objective = any(isinstance(objective, Objective) for objective in scoring.objectives)
    if problem.uses_gpu_forms or has_own_objective or scoring.skipped is not None:
        return _score_by_routes(problem, scoring, stops)
    return _score_stop_by_stop(problem, scoring, stops)


class _RunningTotals(NamedTuple):
    """Ten running totals as the real and imaginary parts of five arrays, each [individuals].

    Each of XLA's fused CPU loops writes one array, so pairing the totals halves the loops. XLA
    drops the pairs that no objective needs. A violation makes a total infinite, and so needs no
    total of its own.

    The last three pairs lag one stop behind. They are updated from the first two pairs, which
    spares them the slow lookups of arcs.
    """

    # The start of the last service or the return, and the waiting, which is inf after a late stop.
    start_and_waiting: Array
    load_and_length: Array  # of the current route; the load is inf once any route is overloaded
    delay_and_makespan: Array
    distance_and_vehicles: Array
    longest_and_shortest: Array  # the lengths of those two routes


def _score_stop_by_stop(problem: DeviceProblem, scoring: Scoring, stops: Array) -> PlanValues:
    def catch_up(totals: _RunningTotals, position: Array) -> _RunningTotals:
        """Add the stop at this position to the last three pairs. The first two include it."""
        stop = lookup(stops, position)
        previous_stop = lookup(stops, jnp.maximum(position - 1, 0))
        ends_route = (stop == 0) & (previous_stop != 0)
        start = totals.start_and_waiting.real
        length = totals.load_and_length.imag

        delay = totals.delay_and_makespan.real + _delay_at(scoring, stop, start)
        makespan = jnp.maximum(totals.delay_and_makespan.imag, start)
        distance = totals.distance_and_vehicles.real + jnp.where(ends_route, length, 0)
        vehicles = totals.distance_and_vehicles.imag + ends_route.astype(jnp.float32)
        longest = jnp.maximum(totals.longest_and_shortest.real, length)
        shortest = jnp.minimum(
            totals.longest_and_shortest.imag, jnp.where(ends_route, length, jnp.inf)
        )
        return totals._replace(
            delay_and_makespan=lax.complex(delay, makespan),
            distance_and_vehicles=lax.complex(distance, vehicles),
            longest_and_shortest=lax.complex(longest, shortest),
        )

    def visit(position: Array, totals: _RunningTotals) -> _RunningTotals:
        origin = lookup(stops, position - 1)
        stop = lookup(stops, position)
        leaves_depot = origin == 0

        travel = problem.travel(origin, stop)
        window = lookup(scoring.windows, stop)
        arrival = jnp.where(leaves_depot, 0, totals.start_and_waiting.real) + travel
        start = jnp.maximum(arrival, window.real)
        is_late = _is_too_late(problem, travel, start, deadline=window.imag)
        waiting = totals.start_and_waiting.imag + jnp.where(is_late, jnp.inf, start - arrival)

        load = totals.load_and_length.real
        load_of_next_route = jnp.where(load > problem.capacity, jnp.float32(jnp.inf), 0)
        load = jnp.where(stop == 0, load_of_next_route, load + lookup(problem.demand, stop))
        length_so_far = jnp.where(leaves_depot, 0, totals.load_and_length.imag)
        length = length_so_far + problem.distance(origin, stop)
        return catch_up(totals, position - 1)._replace(
            start_and_waiting=lax.complex(start, waiting), load_and_length=lax.complex(load, length)
        )

    zeros = jnp.zeros(stops.shape[1], jnp.complex64)
    no_routes = lax.complex(zeros.real, zeros.real + jnp.inf)
    first_totals = _RunningTotals(zeros, zeros, zeros, zeros, longest_and_shortest=no_routes)
    totals = lax.fori_loop(1, len(stops), visit, first_totals)
    totals = catch_up(totals, jnp.int32(len(stops) - 1))

    values = {
        "vehicles": totals.distance_and_vehicles.imag,
        "distance": totals.distance_and_vehicles.real,
        "makespan": totals.delay_and_makespan.imag * scoring.time_unit,
        "waiting": totals.start_and_waiting.imag * scoring.time_unit,
        "delay": totals.delay_and_makespan.real * scoring.time_unit,
        "balance": totals.longest_and_shortest.real - totals.longest_and_shortest.imag,
    }
    return PlanValues(
        objectives=jnp.stack([values[str(name)] for name in scoring.objectives], axis=1),
        vehicles=values["vehicles"],
        distance=values["distance"],
        is_feasible=jnp.isfinite(totals.start_and_waiting.imag + totals.load_and_length.real),
    )


def _score_by_routes(problem: DeviceProblem, scoring: Scoring, stops: Array) -> PlanValues:
    routes, is_feasible = _route_figures(problem, scoring, stops)

    def score(objective: str | Objective) -> Array:
        is_own = isinstance(objective, Objective)
        function = objective.function if is_own else BUILT_IN_FUNCTIONS[objective]  # type: ignore
        return jax.vmap(function, in_axes=1)(routes).astype(jnp.float32)

    return PlanValues(
        objectives=jnp.stack([score(objective) for objective in scoring.objectives], axis=1),
        vehicles=score("vehicles"),
        distance=score("distance"),
        is_feasible=is_feasible,
    )


def _route_figures(
    problem: DeviceProblem, scoring: Scoring, stops: Array
) -> tuple[RouteFigures, Array]:
    """Return the figures of all routes as [routes, individuals], and which plans are feasible.

    The arrays on the way are [width, individuals].
    """
    origins = jnp.roll(stops, 1, axis=0)
    is_depot = stops == 0
    ends_route = is_depot & (origins != 0)
    # An upper bound of zero resets a running sum at the depot.
    upper_bounds = jnp.where(is_depot, 0, jnp.float32(jnp.inf))

    def sums_before_each_stop(amounts: Array, lower_bounds: Array) -> Array:
        sums = clamped_sums(
            amounts, lower_bounds, upper_bounds, uses_gpu_form=problem.uses_gpu_forms
        )
        return jnp.roll(sums, 1, axis=0)

    travel = problem.travel(origins, stops)
    window = lookup(scoring.windows, stops)
    arrival = sums_before_each_stop(travel, window.real) + travel
    start = jnp.maximum(arrival, window.real)
    is_late = _is_too_late(problem, travel, start, deadline=window.imag)

    last_positions = _positions_of(ends_route, problem.customers)
    in_use = last_positions > 0

    def at_route_ends(values: Array) -> Array:
        return jnp.where(in_use, lookup_per_individual(values, last_positions), 0)

    def route_totals(amounts: Array) -> Array:
        return at_route_ends(sums_before_each_stop(amounts, jnp.zeros_like(amounts)) + amounts)

    return_times = at_route_ends(start)
    waiting = route_totals(start - arrival)
    start_for_delay = start
    if scoring.skipped is not None:
        skipped_by_start = _skipped_before_service(problem, scoring, stops)
        skipped_by_opening = scoring.skipped[0].real
        skipped_by_due_time = lookup(scoring.skipped, stops).imag
        skipped_by_route = at_route_ends(skipped_by_start - skipped_by_opening)
        return_times += skipped_by_route
        waiting += skipped_by_route
        start_for_delay += skipped_by_start - skipped_by_due_time

    routes = RouteFigures(
        distance=route_totals(problem.distance(origins, stops)),
        return_time=return_times * scoring.time_unit,
        waiting=waiting * scoring.time_unit,
        delay=route_totals(_delay_at(scoring, stops, start_for_delay)) * scoring.time_unit,
        load=route_totals(lookup(problem.demand, stops)),
        stops=route_totals((~is_depot).astype(jnp.float32)),
        in_use=in_use,
    )
    is_overloaded = routes.load > problem.capacity
    return routes, ~(is_late.any(axis=0) | is_overloaded.any(axis=0))


def _skipped_before_service(problem: DeviceProblem, scoring: Scoring, stops: Array) -> Array:
    """Return the idle time that the clock has skipped when each service starts, or a route ends.

    A vehicle passes an idle period only by waiting for a window that opens after it. So this is the
    most that was skipped by the ready time of any stop of the route so far.
    """
    skipped_by_ready_time = lookup(scoring.skipped, stops).real
    skipped_by_opening = scoring.skipped[0].real
    # With nothing to add, a clamped sum is a running maximum. It starts afresh at the depot.
    running_maximum = clamped_sums(
        increment=jnp.zeros_like(skipped_by_ready_time),
        low=skipped_by_ready_time,
        high=jnp.where(stops == 0, skipped_by_opening, jnp.inf),
        uses_gpu_form=problem.uses_gpu_forms,
    )
    return jnp.maximum(jnp.roll(running_maximum, 1, axis=0), skipped_by_ready_time)


def _positions_of(ends_route: Array, customers: int) -> Array:
    """Return the position at which each route ends as [routes, individuals], with 0 for padding."""
    width = len(ends_route)
    max_routes = max(min(customers, (width - 1) // 2), 1)  # a route takes at least two positions
    route = jnp.cumsum(ends_route, axis=0, dtype=jnp.int32) - 1
    row = jnp.where(ends_route, route, max_routes)  # a row beyond the last one is dropped
    position = lax.broadcasted_iota(jnp.int32, ends_route.shape, 0)
    individual = lax.broadcasted_iota(jnp.int32, ends_route.shape, 1)
    positions = jnp.zeros((max_routes, ends_route.shape[1]), jnp.int32)
    return positions.at[row, individual].set(position, mode="drop")


def _is_too_late(problem: DeviceProblem, travel: Array, start: Array, deadline: Array) -> Array:
    """Return whether a service misses its deadline, or is reached by a forbidden arc."""
    horizon = problem.due[0]  # a forbidden arc takes longer than this
    return (start > deadline) | (travel > horizon)


def _delay_at(scoring: Scoring, stop: Array, start: Array) -> Array:
    if scoring.due is None:  # all windows are hard
        return jnp.zeros_like(start)
    return jnp.maximum(start - lookup(scoring.due, stop), 0)
