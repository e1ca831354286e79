"""Greedy reinsertion that now and then overlooks the best place."""

import numpy as np

from jaxvrp.host.chain.arena import ORDERS, Arena
from jaxvrp.host.chain.routes import (
    ZERO,
    Chain,
    Penalties,
    excess,
    lateness_at,
    link,
    pull_back,
    push_forward,
)
from jaxvrp.host.compiler import inline, unsigned
from jaxvrp.host.random import below, shuffle, uniform

BLINK = 0.01
NO_BID = np.int32(0x7F800000)  # the bits of infinity


@inline
def put_in_order(arena: Arena, chain: Chain, waiting: int) -> None:
    """Shuffle the waiting customers, then sort them by one of the arena's keys."""
    customers, order = chain.waiting, ORDERS[below(chain.random, len(ORDERS))]
    shuffle(chain.random, customers[:waiting])
    for index in range(1, waiting if order else 0):
        customer = customers[index]
        while index and arena.urgency[order, customers[index - 1]] > arena.urgency[order, customer]:
            customers[index] = customers[index - 1]
            index -= 1
        customers[index] = customer


@inline
def best_place(
    arena: Arena, chain: Chain, customer: int, penalties: Penalties
) -> tuple[np.float32, int]:
    """The least penalised cost of inserting the customer, and the node to insert it after."""
    price_places(arena, chain, customer, penalties)
    node = _least(chain.costs, arena.node_mask)
    if uniform(chain.random) < BLINK:
        cost, chain.costs[node] = chain.costs[node], np.inf
        second = _least(chain.costs, arena.node_mask)
        chain.costs[node] = cost
        node = second if chain.costs[second] < np.inf else node
    return chain.costs[node], node


@inline
def price_places(arena: Arena, chain: Chain, customer: int, penalties: Penalties) -> None:
    """Fill `costs` for every node. The gathers come first, so that the rest vectorises."""
    costs, times, bias = chain.costs, chain.times, chain.bias
    for route in range(len(bias)):
        load = chain.load[route]
        overload = excess(arena, load + arena.demand[customer]) - excess(arena, load)
        bias[route] = penalties.excess * overload - penalties.lateness * chain.lateness[route]
    distance, travel = arena.distance[customer], arena.travel[customer]
    for node in range(arena.customers + 1 + len(bias)):
        following = chain.after[node]
        costs[node], times[node] = distance[following] + bias[chain.route[node]], travel[following]
    distance, travel = arena.distance_into[customer], arena.travel_into[customer]
    ready, due = arena.ready[customer], arena.due[customer]
    for node in range(len(costs)):
        start = max(chain.start[node] + travel[node], ready)
        late = max(start - due, ZERO) + max(
            min(start, due) + times[node] - chain.latest[node], ZERO
        )
        late += chain.late_before[node] + chain.late_after[node]
        costs[node] += distance[node] - chain.leg[node] + penalties.lateness * late


@inline
def _least(costs: np.ndarray, node_mask: int) -> int:
    """An argmin that vectorises: a cost's bits, with the node in place of the lowest."""
    least = NO_BID
    for node in range(len(costs)):
        bits = np.float32(costs[node]).view(np.int32)
        bits = np.int32(bits ^ ((bits >> 31) & 0x7FFFFFFF))  # negative floats order backwards
        least = min(least, np.int32((bits & ~node_mask) | node))
    return unsigned(least & node_mask)


@inline
def insert(arena: Arena, chain: Chain, customer: int, after: int) -> None:
    route, old_leg = chain.route[after], np.float64(chain.leg[after])
    link(arena, chain, customer, chain.after[after])
    link(arena, chain, after, customer)
    chain.route[customer], chain.start[customer] = route, -1
    chain.latest[customer], chain.late_after[customer] = (
        chain.latest[after],
        chain.late_after[after],
    )
    push_forward(arena, chain, after)
    pull_back(arena, chain, customer)
    chain.size[route] += 1
    chain.load[route] += arena.demand[customer]
    chain.length[route] += chain.leg[after] - old_leg + chain.leg[customer]
    chain.lateness[route] = lateness_at(chain, customer)
