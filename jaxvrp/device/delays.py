"""Simulated days. A factor is a hash of the seed, the day and the arc, and needs no state."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.problem import Tensor

STAY, WHOLE_DAY = 2**32 - 1, 2**32 - 2  # in place of an arc's target


class Spreads(NamedTuple):
    drive: Tensor
    service: Tensor | None  # None spares its factors
    day: Tensor


class Events(NamedTuple):
    """As the judge's `Event`; each is [steps, lanes], and a lane holds one route after another."""

    origin: Tensor
    target: Tensor
    stay: Tensor
    drive: Tensor
    wait: Tensor
    early: Tensor
    slack: Tensor
    stop: Tensor


class Outcome(NamedTuple):
    delay: Array  # [lanes, days] after the last step
    late_days: Array  # [steps, lanes]
    late_stops: Array  # [days]
    squares: Array  # [steps, lanes] of the delays in arriving, summed over the days that have one
    arrivals: Array | None  # [steps, lanes, days] those delays, if they were asked for


def _mixed(bits: Array) -> Array:
    """MurmurHash3's finaliser."""
    bits = (bits ^ (bits >> 16)) * jnp.uint32(0x85EBCA6B)
    bits = (bits ^ (bits >> 13)) * jnp.uint32(0xC2B2AE35)
    return bits ^ (bits >> 16)


def logarithm(seed: Array, day: Array, origin: Array, target: Array, spread: Array) -> Array:
    """Of a log-normal factor with mean 1. The first four are uint32."""
    arc = _mixed(_mixed(origin + _mixed(seed)) ^ target)
    bits = _mixed(arc ^ _mixed(day + _mixed(~seed)))
    evenly = ((bits >> 9).astype(jnp.int32).astype(jnp.float32) + (0.5 - 2**22)) * 2.0**-22
    return 2**0.5 * spread * lax.erf_inv(evenly) - spread**2 / 2


def drive_factor(seed: Array, day: Array, origin: Array, target: Array, spreads: Spreads) -> Array:
    whole = logarithm(seed, day, jnp.uint32(0), jnp.uint32(WHOLE_DAY), spreads.day)
    return jnp.exp(whole + logarithm(seed, day, origin, target, spreads.drive))


def stay_factor(seed: Array, day: Array, stop: Array, spreads: Spreads) -> Array:
    if spreads.service is None:
        return jnp.float32(1)
    return jnp.exp(logarithm(seed, day, stop, jnp.uint32(STAY), spreads.service))


def _one_day(
    events: Events, spreads: Spreads, seed: Array, day: Array, delay: Array, recorded: Array | None
) -> tuple[Array, Array]:
    """Of one lane: its delay at the end, and that in arriving at each event."""

    def step(delay: Array, now: tuple[Events, Array | None]) -> tuple[Array, Array]:
        event, drive = now
        if drive is None:
            drive = event.drive * drive_factor(seed, day, event.origin, event.target, spreads)
        longer_stay = event.stay * (stay_factor(seed, day, event.origin, spreads) - 1)
        arrival = delay + longer_stay + (drive - event.drive)
        return jnp.maximum(arrival - event.wait, -event.early), arrival

    return lax.scan(step, delay, (events, recorded))


def _weighted_sum(values: Array, weights: Array) -> Array:
    """Over the last axis. A CPU takes a quarter of the time for it as a product of matrices."""

    def summed(values: Array, weights: Array) -> Array:
        return (values * jnp.broadcast_to(weights, values.shape)).sum(axis=-1)

    return lax.platform_dependent(values, weights, cpu=jnp.dot, default=summed)


@partial(jax.jit, static_argnames="keeps_arrivals")
def simulate_block(
    events: Events,
    spreads: Spreads,
    seed: Array,
    days: Array,
    counted: Array,
    delay: Array,
    recorded: Array | None,
    keeps_arrivals: bool,
) -> Outcome:
    """`counted` says which `days` are no padding, and `recorded` has drives as `arrivals` are."""
    over_days = jax.vmap(_one_day, (None, None, None, 0, 0, 1), (0, 1))
    over_lanes = jax.vmap(over_days, (1, None, None, None, 0, 1), (0, 1))
    delay, arrivals = over_lanes(events, spreads, seed, days, delay, recorded)
    starts = jnp.maximum(arrivals - events.wait[..., None], -events.early[..., None])
    is_late = (starts > events.slack[..., None]).astype(jnp.float32)
    weights = counted.astype(jnp.float32)
    is_stop = (events.stop > 0).astype(jnp.float32)
    by_day = is_late.reshape(-1, len(days)).T
    return Outcome(
        delay=delay,
        late_days=_weighted_sum(is_late, weights).astype(jnp.int32),
        late_stops=(_weighted_sum(by_day, is_stop.ravel()) * weights).astype(jnp.int32),
        squares=_weighted_sum(jnp.square(jnp.maximum(arrivals, 0)), weights),
        arrivals=arrivals if keeps_arrivals else None,
    )


def late_in_tour(
    tour: Array, drives: Array, hours: Array, spreads: Spreads, seed: Array, day: Array
) -> Array:
    """The late stops of a giant tour on one day. Each vehicle sets out as the depot opens.

    `drives` has the time from each place of the tour to the next, and `hours` each row's ready
    time, due time and service since that opening.
    """
    ready, due, service = hours
    rows = tour.astype(jnp.uint32)

    def step(now: tuple[Array, Array], arc: tuple[Array, ...]) -> tuple[tuple[Array, Array], None]:
        (start, late), (origin, target, drive) = now, arc
        stay = service[origin] * stay_factor(seed, day, origin, spreads)
        leaves = jnp.where(origin > 0, start + stay, service[0])
        arrival = leaves + drive * drive_factor(seed, day, origin, target, spreads)
        start = jnp.maximum(arrival, ready[target])
        return (start, late + ((target > 0) & (start > due[target])).astype(jnp.int32)), None

    (_, late), _ = lax.scan(step, (jnp.float32(0), jnp.int32(0)), (rows[:-1], rows[1:], drives))
    return late
