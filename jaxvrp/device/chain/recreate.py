"""Greedy reinsertion, each customer in one pass over all places and without a scan.

A new place takes a slot in the padding, so nothing is shifted until the tour is written out.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.chain.routes import (
    Places,
    excess,
    lower,
    packed,
    positions,
    summarise,
    totals,
    upper,
)
from jaxvrp.device.chain.ticks import Ticks
from jaxvrp.device.problem import end_to_end, lookup

NO_BID = 0x7F800000  # the bits of infinity
BLINK = 100  # one place in so many is overlooked
# How often customers are reinserted at random, by demand, far first, near first, by narrowest
# window, by earliest opening and by latest closing.
ORDER_WEIGHTS = 4, 4, 2, 1, 2, 2, 2


def recreate(
    ticks: Ticks, tour: Array, fleet: Array, waiting: Array, draw: Array, penalties: Array
) -> tuple[Array, Array]:
    """The tour with those who are waiting, among whom zeros stand for nobody, and its totals."""
    waiting, wide = _in_order(ticks, waiting, draw), ticks.problem.wide

    def place(places: Places, turn: Array) -> tuple[Places, None]:
        customer = lookup(waiting, turn)
        costs = prices(ticks, places, customer, penalties)
        blinks = _scrambled(positions(tour), draw + turn) < (1 << 16) // BLINK
        costs = jnp.where(blinks, 1e30, costs + ticks.most.astype(jnp.float32))
        costs = jnp.where(upper(places.order) < fleet, costs, jnp.inf)
        # A GPU then makes the last insertion and prices this one in a single pass.
        places, costs = lax.optimization_barrier((places, costs))
        best, _ = cheapest(costs)
        return insert(ticks, places, customer, best, len(tour) - 1 - turn), None

    places = summarise(ticks, tour)[0]
    places = lax.scan(place, places, positions(waiting), unroll=wide)[0]
    route = upper(places.order)
    target = jnp.where(route < fleet, lower(places.order), len(tour) + positions(tour))
    padding = jnp.full_like(tour, packed(fleet, jnp.int32(0)))
    stops = packed(route, lower(places.ends))
    return padding.at[target].set(stops, mode="drop", unique_indices=True), totals(ticks, places)


def prices(ticks: Ticks, places: Places, customer: Array, penalties: Array) -> Array:
    """What each place adds in distance, in the lateness across it, and in excess load."""
    there, there_time, onward, onward_time = _detour(ticks, places, customer)
    start, latest = _window(ticks, places, customer, there_time, onward_time)
    late = jnp.maximum(start - latest, 0) - jnp.maximum(places.early + places.hop - places.late, 0)
    heavy = excess(ticks, places.load + lookup(ticks.demand, customer)) - excess(ticks, places.load)
    cost = (there + onward - places.leg).astype(jnp.float32)
    return cost + penalties[0] * late.astype(jnp.float32) + penalties[1] * heavy.astype(jnp.float32)


def insert(ticks: Ticks, places: Places, customer: Array, slot: Array, free: Array) -> Places:
    """Split the place in this slot, with its second half in a free one.

    Where a detour saves time, the times around it stay on the safe side until the next step.
    """
    old = jax.tree.map(lambda values: lookup(values, slot), places)
    there, there_time, onward, onward_time = _detour(ticks, old, customer)
    start, latest = _window(ticks, old, customer, there_time, onward_time)
    load = old.load + lookup(ticks.demand, customer)
    first = old._replace(
        ends=packed(customer, lower(old.ends)), leg=there, hop=there_time, late=latest
    )
    second = Places(
        packed(upper(old.ends), customer), old.order + 1, onward, onward_time,
        old.clock + there_time, start, old.late, load,
    )  # fmt: skip
    nobody = jnp.int32(1 << 30) * (customer == 0).astype(jnp.int32)
    changes = first.ends, there, there_time, latest, there_time + onward_time - old.hop
    # One small array, so that a GPU works these out once and in one launch.
    listed = *second, *changes, slot + nobody, free + nobody, old.order | nobody
    facts = lax.optimization_barrier(end_to_end(*(each[None] for each in listed)))
    second, (ends, there, there_time, latest, delay, slot, free, order) = (
        Places(*facts[:8]),
        facts[8:],
    )

    same, behind = upper(places.order) == upper(order), places.order > order
    clock = places.clock + jnp.where(same & behind, delay, 0)
    early = jnp.maximum(places.early, second.early + clock - second.clock)
    late = jnp.minimum(places.late, latest - (second.clock - clock - places.hop))
    split = positions(clock) == slot
    changed = Places(
        ends=jnp.where(split, ends, places.ends),
        order=places.order + behind.astype(jnp.int32),
        leg=jnp.where(split, there, places.leg),
        hop=jnp.where(split, there_time, places.hop),
        clock=clock,
        early=jnp.where(same & behind, early, places.early),
        late=jnp.where(split, latest, jnp.where(same & ~behind, late, places.late)),
        load=jnp.where(same, second.load, places.load),
    )
    new = positions(clock) == free
    return jax.tree.map(partial(jnp.where, new), second, changed)


def cheapest(costs: Array) -> tuple[Array, Array]:
    """The place of the least of costs that are not negative, and its bid.

    Such floats order as their bits do, so the place can ride along in the lowest.
    """
    mask = (1 << (len(costs) - 1).bit_length()) - 1
    bits = lax.bitcast_convert_type(jnp.maximum(costs, 0), jnp.int32)
    bid = (bits & ~mask | positions(costs)).min()
    return bid & mask, bid


def _detour(ticks: Ticks, places: Places, customer: Array) -> tuple[Array, ...]:
    arcs = ticks.arcs(lower(places.ends), customer), ticks.arcs(customer, upper(places.ends))
    return *arcs[0], *arcs[1]


def _window(
    ticks: Ticks, places: Places, customer: Array, there: Array, onward: Array
) -> tuple[Array, Array]:
    """The earliest and the latest start of service at the customer."""
    start = jnp.maximum(places.early + there, lookup(ticks.ready, customer))
    return start, jnp.minimum(places.late - onward, lookup(ticks.due, customer))


def _in_order(ticks: Ticks, waiting: Array, draw: Array) -> Array:
    ready, due, demand = (lookup(x, waiting) for x in (ticks.ready, ticks.due, ticks.demand))
    trip, turn = ticks.arcs(jnp.int32(0), waiting)[0], positions(waiting)
    shuffled, choice, key = _scrambled(waiting, draw), draw % sum(ORDER_WEIGHTS), turn
    for order, urgency in enumerate([shuffled, -demand, -trip, trip, due - ready, ready, -due]):
        key = jnp.where(choice >= sum(ORDER_WEIGHTS[:order]), urgency, key)
    key, tie = jnp.where(waiting > 0, key, 1 << 30), shuffled << 10 | turn
    ahead = (key[None] < key[:, None]) | ((key[None] == key[:, None]) & (tie[None] < tie[:, None]))
    rank = ahead.sum(axis=1, dtype=jnp.int32)
    return jnp.where(rank[None] == turn[:, None], waiting[None], 0).sum(axis=1, dtype=jnp.int32)


def _scrambled(values: Array, draw: Array) -> Array:
    """Sixteen bits that look random."""
    mixed = (values + draw * 0x2C1B3C6D) * 0x297A2D39
    return lower((mixed ^ mixed >> 15) * 0x2C1B3C6D >> 14)
