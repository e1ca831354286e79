"""Plans on simulated days, on which drives and services take longer or shorter than planned.

Each duration is multiplied by a log-normal factor with mean 1. A factor is a hash of the seed, the
day and the arc, so there is no random state, and every plan meets the same delay on the same arc.

An *event* is the start of a service, a break or a reload, or the end of a route. The events are
laid out in a table, whose columns are simulated in parallel. A *lane* is one column, which holds
several routes end to end, and a *step* is one row. A *block* is the fixed number of steps and of
days that one call simulates. A vehicle's *delay* is how far it is behind its plan.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.problem import Tensor

# A service's factor and a whole day's are hashed as if for arcs to these impossible targets.
SERVICE_TARGET = 2**32 - 1
WHOLE_DAY_TARGET = 2**32 - 2


class Spreads(NamedTuple):
    """The standard deviations of the factors' logarithms, each a scalar."""

    drive: Tensor  # for each arc
    service: Tensor | None  # for each stop; None skips computing these factors
    day: Tensor  # for all drives of a day alike


class Events(NamedTuple):
    """A block of the checker's `Event` records. Each field is [steps, lanes]."""

    origin: Tensor  # the location at which the event's arc starts
    target: Tensor  # the location at which that arc ends
    stay: Tensor  # planned service time at the origin, if that service was the previous event
    drive: Tensor  # planned driving time since the previous event
    wait: Tensor  # planned waiting time before the event
    early: Tensor  # how much sooner the event could start
    slack: Tensor  # how much later it could start and still be on time
    stop: Tensor  # the stop that is served, or 0 if the event is not a service


class BlockStatistics(NamedTuple):
    """What `simulate_block` finds for one block of events and days."""

    delay: Array  # [lanes, days] the delay after the last step
    late_days: Array  # [steps, lanes] on how many days each event is late
    late_stops: Array  # [days] how many stops are late
    squares: Array  # [steps, lanes] the squares of the positive arrival delays, summed over days
    arrivals: Array | None  # [steps, lanes, days] the arrival delays, if they were asked for


def _hash(bits: Array) -> Array:
    """Mix uint32 values with MurmurHash3's finaliser."""
    bits = (bits ^ (bits >> 16)) * jnp.uint32(0x85EBCA6B)
    bits = (bits ^ (bits >> 13)) * jnp.uint32(0xC2B2AE35)
    return bits ^ (bits >> 16)


def _log_factor(seed: Array, day: Array, origin: Array, target: Array, spread: Array) -> Array:
    """Return the logarithm of a log-normal factor with mean 1. All but `spread` are uint32."""
    # The day is hashed with the inverted seed, so that day k and origin k get different hashes.
    arc_hash = _hash(_hash(origin + _hash(seed)) ^ target)
    bits = _hash(arc_hash ^ _hash(day + _hash(~seed)))
    top_23_bits = (bits >> 9).astype(jnp.int32).astype(jnp.float32)  # exact in a float32
    uniform = (top_23_bits + (0.5 - 2**22)) * 2.0**-22  # strictly between -1 and 1
    # √2 · erf⁻¹(uniform) is standard normal. Subtracting half the variance makes the mean factor 1.
    return 2**0.5 * spread * lax.erf_inv(uniform) - spread**2 / 2


def drive_factor(seed: Array, day: Array, origin: Array, target: Array, spreads: Spreads) -> Array:
    """Return the factor on an arc's driving time: the whole day's factor times the arc's."""
    no_origin = jnp.uint32(0)
    whole_day = _log_factor(seed, day, no_origin, jnp.uint32(WHOLE_DAY_TARGET), spreads.day)
    return jnp.exp(whole_day + _log_factor(seed, day, origin, target, spreads.drive))


def service_factor(seed: Array, day: Array, stop: Array, spreads: Spreads) -> Array:
    """Return the factor on a stop's service time."""
    if spreads.service is None:
        return jnp.float32(1)
    return jnp.exp(_log_factor(seed, day, stop, jnp.uint32(SERVICE_TARGET), spreads.service))


def _simulate_lane(
    events: Events,
    spreads: Spreads,
    seed: Array,
    day: Array,
    delay: Array,
    recorded_drives: Array | None,
) -> tuple[Array, Array]:
    """Return one lane's final delay on one day, and its [steps] arrival delays."""

    def advance(delay: Array, inputs: tuple[Events, Array | None]) -> tuple[Array, Array]:
        event, drive = inputs
        if drive is None:
            drive = event.drive * drive_factor(seed, day, event.origin, event.target, spreads)
        extra_service = event.stay * (service_factor(seed, day, event.origin, spreads) - 1)
        arrival_delay = delay + extra_service + (drive - event.drive)
        # A planned wait absorbs delay, and an event can start only so much before its planned time.
        start_delay = jnp.maximum(arrival_delay - event.wait, -event.early)
        return start_delay, arrival_delay

    return lax.scan(advance, delay, (events, recorded_drives))


def _weighted_sum(values: Array, weights: Array) -> Array:
    """Return the weighted sum over the last axis.

    On a CPU, a matrix product takes a quarter of the time of a product and a sum.
    """

    def multiply_and_sum(values: Array, weights: Array) -> Array:
        return (values * jnp.broadcast_to(weights, values.shape)).sum(axis=-1)

    return lax.platform_dependent(values, weights, cpu=jnp.dot, default=multiply_and_sum)


@partial(jax.jit, static_argnames="keeps_arrivals")
def simulate_block(
    events: Events,
    spreads: Spreads,
    seed: Array,
    days: Array,
    is_counted_day: Array,
    delay: Array,
    recorded_drives: Array | None,
    keeps_arrivals: bool,
) -> BlockStatistics:
    """Simulate a block of events on a block of days.

    Args:
        events: The events, each field [steps, lanes].
        spreads: The sizes of the random delays.
        seed: [] uint32.
        days: [days] uint32 numbers of the days.
        is_counted_day: [days] which of those days count. The others are padding.
        delay: [lanes, days] the delay that the previous block of events ended with.
        recorded_drives: [steps, lanes, days] recorded driving times, or None to draw random ones.
        keeps_arrivals: Whether to return every arrival delay.
    """
    # `in_axes` follows the parameters: events, spreads, seed, day, delay and recorded_drives.
    over_days = jax.vmap(_simulate_lane, in_axes=(None, None, None, 0, 0, 1), out_axes=(0, 1))
    over_lanes = jax.vmap(over_days, in_axes=(1, None, None, None, 0, 1), out_axes=(0, 1))
    delay, arrival_delays = over_lanes(events, spreads, seed, days, delay, recorded_drives)

    start_delays = jnp.maximum(arrival_delays - events.wait[..., None], -events.early[..., None])
    is_late = (start_delays > events.slack[..., None]).astype(jnp.float32)  # [steps, lanes, days]
    day_weights = is_counted_day.astype(jnp.float32)
    is_stop = (events.stop > 0).astype(jnp.float32)
    is_late_by_day = is_late.reshape(-1, len(days)).T  # [days, steps · lanes]
    return BlockStatistics(
        delay=delay,
        late_days=_weighted_sum(is_late, day_weights).astype(jnp.int32),
        late_stops=(_weighted_sum(is_late_by_day, is_stop.ravel()) * day_weights).astype(jnp.int32),
        squares=_weighted_sum(jnp.square(jnp.maximum(arrival_delays, 0)), day_weights),
        arrivals=arrival_delays if keeps_arrivals else None,
    )


def late_in_tour(
    tour: Array, drives: Array, hours: Array, spreads: Spreads, seed: Array, day: Array
) -> Array:
    """Count the late stops of a giant tour on one day, if each vehicle starts as the depot opens.

    Args:
        tour: [width] giant tour, in which 0 is the depot.
        drives: [width - 1] the planned driving time from each position to the next.
        hours: [3, n + 1] each stop's ready time, due time and service time. Ready and due times
            count from the depot's opening.
        spreads: The sizes of the random delays.
        seed: [] uint32.
        day: [] uint32 number of the day.
    """
    ready, due, service = hours
    stops = tour.astype(jnp.uint32)

    def drive_arc(state: tuple[Array, Array], arc: tuple[Array, ...]) -> tuple[tuple, None]:
        previous_start, late_stops = state
        origin, target, drive = arc
        service_time = service[origin] * service_factor(seed, day, origin, spreads)
        # At the depot a new route begins, which leaves as soon as it is loaded.
        departure = jnp.where(origin > 0, previous_start + service_time, service[0])
        arrival = departure + drive * drive_factor(seed, day, origin, target, spreads)
        start = jnp.maximum(arrival, ready[target])
        is_late = (target > 0) & (start > due[target])
        return (start, late_stops + is_late.astype(jnp.int32)), None

    arcs = (stops[:-1], stops[1:], drives)
    (_, late_stops), _ = lax.scan(drive_arc, (jnp.float32(0), jnp.int32(0)), arcs)
    return late_stops
