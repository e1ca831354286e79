"""String removal with a fixed number of removals, and a swap of tails across the hole."""

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.chain.recreate import NO_BID, cheapest
from jaxvrp.device.chain.routes import (
    count_so_far,
    excess,
    lower,
    packed,
    positions,
    summarise,
    upper,
    with_routes,
)
from jaxvrp.device.chain.ticks import Ticks
from jaxvrp.device.problem import lookup

STRINGS = 3
RUIN_DRAWS = 1 + 2 * STRINGS


def ruin(
    ticks: Ticks, tour: Array, fleet: Array, centre: Array, draws: Array, removed: int
) -> tuple[Array, Array, Array]:
    """Remove strings near a customer, each from another route, half the time sparing their middle.

    Returns the rest of the tour, [removed] customers and zeros, and the place of the first hole.
    """
    stop, route, at = lower(tour), upper(tour), positions(tour)
    near = jnp.where(stop > 0, ticks.arcs(centre, stop)[0].astype(jnp.float32), jnp.inf)
    near = lax.optimization_barrier(near)
    gone, left, seeds = jnp.zeros_like(at, bool), jnp.int32(removed), []
    for string in range(STRINGS):
        seed, bid = cheapest(near)
        size, shape = draws[1 + string], draws[1 + STRINGS + string]
        length = (
            left
            if string == STRINGS - 1
            else jnp.minimum(1 + size % (2 * removed // STRINGS + 1), left)
        )
        spared = jnp.where(shape & 1, (shape >> 1) % 4, 0)
        first = seed - (shape >> 8) % jnp.maximum(length + spared, 1)
        kept = first + 1 + (size >> 8) % jnp.maximum(length - 1, 1)
        same = (route == lookup(route, seed)) & (bid < NO_BID)
        inside = (
            (at >= first) & (at < first + length + spared) & ((at < kept) | (at >= kept + spared))
        )
        gone |= same & (stop > 0) & inside & (length > 0)
        near, left = jnp.where(same, jnp.inf, near), left - length
        seeds.append(seed)
    before = count_so_far(gone, ticks.problem.wide)
    target = jnp.where(gone, len(tour) + before - 1, at - before)
    both = jnp.full(len(tour) + removed, packed(fleet, jnp.int32(0)))
    both = both.at[target].set(tour, mode="promise_in_bounds", unique_indices=True)
    return both[: len(tour)], lower(both[len(tour) :]), seeds[0] - lookup(before, seeds[0])


def swap_tails(ticks: Ticks, tour: Array, fleet: Array, hole: Array, penalties: Array) -> Array:
    """The best 2-opt* between the hole and any place in another route, idle ones included.

    Without windows, a place in its own route is a 2-opt, which reverses the stops between.
    """
    places, carried = summarise(ticks, tour)
    stop, following, route, at = lower(tour), upper(places.ends), upper(tour), positions(tour)

    def own(values: Array) -> Array:
        return lookup(values, hole)

    (there, there_time), (back, back_time) = (
        ticks.arcs(own(stop), following),
        ticks.arcs(stop, own(following)),
    )
    late = jnp.maximum(own(places.early) + there_time - places.late, 0).astype(jnp.float32)
    late += jnp.maximum(places.early + back_time - own(places.late), 0).astype(jnp.float32)
    heavy = excess(ticks, own(carried) + places.load - carried)
    heavy += excess(ticks, carried + own(places.load) - own(carried))
    cost = (there + back - places.leg).astype(jnp.float32)
    cost += penalties[0] * late + penalties[1] * heavy.astype(jnp.float32)
    changes = (stop + own(stop) > 0) & (following + own(following) > 0)
    changes_order = (stop + own(following) > 0) & (following + own(stop) > 0)
    allowed = changes & (route < fleet) & (route != own(route))
    turned = ticks.arcs(own(stop), stop)[0] + ticks.arcs(own(following), following)[0]
    is_timeless = (ticks.ready == 0).all() & (ticks.due == ticks.due[0]).all()
    may_turn = is_timeless & (route == own(route)) & (jnp.abs(at - hole) > 1) & changes_order
    cost = jnp.where(may_turn, (turned - places.leg).astype(jnp.float32), cost)
    allowed |= may_turn
    other, bid = cheapest(jnp.where(allowed, cost + ticks.most.astype(jnp.float32), jnp.inf))

    left, right = jnp.minimum(other, hole), jnp.maximum(other, hole)
    left_end, right_end = (
        jnp.where(route == lookup(route, side), at, 0).max() for side in (left, right)
    )
    tail, between = right_end - right, right - left_end
    source = jnp.where(
        at <= left + tail,
        at - left + right,
        jnp.where(at <= left + tail + between, at - left - tail + left_end, at - tail - between),
    )
    is_turn = lookup(route, other) == own(route)
    source = jnp.where(is_turn, left + 1 + right - at, source)
    last = jnp.where(is_turn, right, right_end)
    source = jnp.where((at > left) & (at <= last) & (bid < NO_BID), source, at)
    return with_routes(lookup(stop, lax.optimization_barrier(source)), ticks.problem.wide)
