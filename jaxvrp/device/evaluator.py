"""The one evaluator: every algorithm's plans are scored here."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.problem import Problem, as_stops, lookup
from jaxvrp.device.recurrence import clamped_sums

WORST = 1e30  # the distance objective of an infeasible plan


class Scores(NamedTuple):
    """One float32 for each individual."""

    vehicles: Array
    distance: Array
    excess: Array  # load above capacity, summed over routes
    lateness: Array  # summed over stops; a late vehicle carries on from the due time

    @property
    def feasible(self) -> Array:
        return self.excess + self.lateness == 0


@jax.jit
def evaluate(problem: Problem, tours: Array) -> Scores:
    """Score giant tours, [individuals, width], each beginning and ending with a zero."""
    return score(problem, as_stops(tours))


@jax.jit
def assess(problem: Problem, tours: Array) -> Array:
    """What selection needs of `evaluate`: the objectives, [individuals, 2]."""
    return objectives(problem, evaluate(problem, tours))


@partial(jax.jit, static_argnames=("select", "customers"))
def within_budget_then(
    points: Array, counted: Array, *more: Array, select: Any, customers: int
) -> tuple[Array, Any]:
    """The objectives, worst from the first that the budget did not allow, and `select` of them."""
    beyond = jnp.arange(len(points), dtype=jnp.int32)[:, None] >= counted
    points = jnp.where(beyond, jnp.array([[customers + 1, WORST]], jnp.float32), points)
    return points, select(points, *more)


def objectives(problem: Problem, scores: Scores) -> Array:
    """(vehicles, distance) pairs. Every feasible plan dominates every infeasible one."""
    worst = jnp.array([problem.customers + 1, WORST], jnp.float32)
    return jnp.where(
        scores.feasible[:, None], jnp.stack([scores.vehicles, scores.distance], 1), worst[None]
    )


def score(problem: Problem, stops: Array) -> Scores:
    """`evaluate` for kernels that already hold the transpose."""
    return (_all_at_once if problem.wide else _stop_by_stop)(problem, stops)


def _stop_by_stop(problem: Problem, stops: Array) -> Scores:
    # XLA's CPU loops have one output each. A complex number carries two, which halves the passes.
    def drive(position: Array, totals: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        (clock, lateness), (load, excess), (distance, vehicles) = ((x.real, x.imag) for x in totals)
        origin, stop = lookup(stops, position - 1), lookup(stops, position)
        home, due = stop == 0, lookup(problem.due, stop)
        start = jnp.maximum(clock + problem.travel(origin, stop), lookup(problem.ready, stop))
        overload = jnp.where(home, jnp.maximum(load - problem.capacity, 0), 0)
        return (
            lax.complex(
                jnp.where(home, 0, jnp.minimum(start, due)), lateness + jnp.maximum(start - due, 0)
            ),
            lax.complex(jnp.where(home, 0, load + lookup(problem.demand, stop)), excess + overload),
            lax.complex(
                distance + problem.distance(origin, stop),
                vehicles + (home & (origin != 0)).astype(jnp.float32),
            ),
        )

    zero = jnp.zeros(stops.shape[1], jnp.complex64)
    time, load, length = lax.fori_loop(1, len(stops), drive, (zero, zero, zero))
    return Scores(length.imag, length.real, load.imag, time.imag)


def _all_at_once(problem: Problem, stops: Array) -> Scores:
    origins = jnp.roll(stops, 1, axis=0)
    home, due, travel = stops == 0, lookup(problem.due, stops), problem.travel(origins, stops)
    clock = clamped_sums(travel, lookup(problem.ready, stops), jnp.where(home, 0, due), wide=True)
    demand = lookup(problem.demand, stops)
    load = clamped_sums(
        demand, jnp.zeros_like(demand), jnp.where(home, 0, due + jnp.inf), wide=True
    )
    overload = jnp.maximum(jnp.roll(load, 1, axis=0) - problem.capacity, 0)
    return Scores(
        vehicles=(home & (origins != 0)).sum(axis=0, dtype=jnp.float32),
        distance=problem.distance(origins, stops).sum(axis=0),
        excess=jnp.where(home, overload, 0).sum(axis=0),
        lateness=jnp.maximum(jnp.roll(clock, 1, axis=0) + travel - due, 0).sum(axis=0),
    )
