"""Prins's split: cutting a permutation of the customers into the cheapest feasible routes.

The routes keep the order of the permutation. The best cuts are a shortest path through a graph in
which an arc from index i to index j is the route that serves the customers from i to j.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.problem import DeviceProblem, lookup


class _OpenRoutes(NamedTuple):
    """The routes that begin at each index and have reached the current customer."""

    # `distance` and `vehicles` include the best split of the customers before the route. They are
    # kept apart, since in float32 a large cost for each vehicle would swallow the distance.
    distance: Array  # inf if the route is infeasible
    vehicles: Array
    start: Array  # the start of its last service
    load: Array


class _SplitState(NamedTuple):
    """The open routes, and the totals of the best split that ends with the current customer."""

    routes: _OpenRoutes
    best_distance: Array
    best_vehicles: Array


@jax.jit
def split_permutations(
    problem: DeviceProblem, permutations: Array, customer_count: Array, vehicle_cost: Array
) -> Array:
    """Return the giant tour of each permutation's cheapest split, in the full width.

    If no split is feasible, the tour is infeasible.

    Args:
        problem: The instance.
        permutations: [individuals, length], each numbered from 1 or from 0.
        customer_count: [] the number of real customers. Any higher numbers are padding.
        vehicle_cost: [] the cost of a route, on top of its distance.
    """
    customers = permutations + 1 - permutations.min(axis=1, keepdims=True)  # numbered from 1
    split_one = partial(_split, problem, customer_count=customer_count, vehicle_cost=vehicle_cost)
    tours = jax.vmap(split_one)(customers)
    # A permutation that is too short cannot be refused under `jit`, so it gets no plan.
    return jnp.where(permutations.shape[1] >= customer_count, tours, 0)


def _split(
    problem: DeviceProblem, permutation: Array, customer_count: Array, vehicle_cost: Array
) -> Array:
    is_padding = (permutation > customer_count).astype(jnp.int32)
    places = jnp.cumsum(1 - is_padding, dtype=jnp.int32) - 1
    # The real customers move to the front, and the other entries become the depot.
    places = jnp.where(is_padding, len(permutation), places)
    permutation = jnp.zeros_like(permutation).at[places].set(permutation, mode="drop")
    indices = jnp.arange(len(permutation), dtype=jnp.int32)
    first_indices = _best_first_indices(problem, permutation, vehicle_cost)

    def step_back(last_index: Array, index: Array) -> tuple[Array, Array]:
        """Go back by one customer. `last_index` is where the current route ends."""
        begins_route = (index <= last_index) & (index == lookup(first_indices, last_index))
        return jnp.where(begins_route, jnp.maximum(index - 1, 0), last_index), begins_route

    _, begins_route = lax.scan(step_back, customer_count - 1, indices, reverse=True)
    positions = indices + jnp.cumsum(begins_route, dtype=jnp.int32)  # a zero precedes each route
    tour = jnp.zeros(2 * problem.customers + 2, jnp.int32)
    return tour.at[positions].set(permutation)


def _best_first_indices(problem: DeviceProblem, permutation: Array, vehicle_cost: Array) -> Array:
    """Return for each index where the last route begins, in the best split up to that index."""
    customers = permutation.astype(jnp.uint32)
    previous_customers = jnp.roll(customers, 1)
    depot = jnp.zeros_like(customers)
    indices = jnp.arange(len(customers), dtype=jnp.int32)

    def add_customer(state: _SplitState, index: Array) -> tuple[_SplitState, Array]:
        routes = state.routes
        customer = customers[index]
        previous = previous_customers[index]
        is_new = indices == index  # this route begins with the customer

        distance = routes.distance + problem.distance(previous, customer)
        distance_if_new = state.best_distance + problem.distance(depot[0], customer)
        distance = jnp.where(is_new, distance_if_new, distance)
        vehicles = jnp.where(is_new, state.best_vehicles + 1, routes.vehicles)
        arrival = routes.start + problem.travel(previous, customer)
        arrival = jnp.where(is_new, problem.travel(depot[0], customer), arrival)
        start = jnp.maximum(arrival, problem.ready[customer])
        load = jnp.where(is_new, 0, routes.load) + problem.demand[customer]
        is_infeasible = (start > problem.due[customer]) | (load > problem.capacity)
        distance = jnp.where(is_infeasible, jnp.inf, distance)

        # Without the triangle inequality, a route that cannot return now may do so later.
        returns_in_time = start + problem.travel(customer, depot[0]) <= problem.due[0]
        closed_distance = jnp.where(returns_in_time, distance, jnp.inf)
        cost = _relative_costs(closed_distance, vehicles, vehicle_cost)
        is_cheapest = cost == cost.min()
        has_begun = indices <= index
        # Ties go to the latest beginning. So if all costs are inf, the customer gets its own route.
        first_index = jnp.where(is_cheapest & has_begun, indices, 0).max()
        best_distance = closed_distance[first_index] + problem.distance(customer, depot[0])
        routes = _OpenRoutes(distance, vehicles, start, load)
        return _SplitState(routes, best_distance, vehicles[first_index]), first_index

    zeros = jnp.zeros(len(customers), jnp.float32)
    no_routes = _OpenRoutes(distance=zeros + jnp.inf, vehicles=zeros, start=zeros, load=zeros)
    first_state = _SplitState(no_routes, best_distance=zeros[0], best_vehicles=zeros[0])
    _, first_indices = lax.scan(add_customer, first_state, indices)
    return first_indices


def _relative_costs(distance: Array, vehicles: Array, vehicle_cost: Array) -> Array:
    """Return each split's distance, plus the cost of its vehicles beyond the fewest possible."""
    is_feasible = distance < jnp.inf
    surplus = vehicles - vehicles.min(where=is_feasible, initial=jnp.inf)
    return jnp.where(is_feasible & (surplus > 0), distance + surplus * vehicle_cost, distance)
