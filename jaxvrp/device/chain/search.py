"""A whole search for the shortest plan, from none, as one pure function."""

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.chain import annealing
from jaxvrp.device.chain.recreate import recreate
from jaxvrp.device.chain.routes import lower, with_routes
from jaxvrp.device.chain.ticks import in_ticks
from jaxvrp.device.problem import Problem
from jaxvrp.problem.scales import STIFFEST


def greedy_tour(problem: Problem, task: annealing.Task, customers: Array) -> Array:
    """The first so many customers, each in its cheapest place. The task's tour gives the width."""
    ticks = in_ticks(problem, len(task.tour))
    penalties = STIFFEST * task.natural * ticks.per_unit[0] / ticks.per_unit[1:]
    rounds = -(-problem.customers // annealing.REMOVED)
    numbers = jnp.arange(1, 1 + rounds * annealing.REMOVED, dtype=jnp.int32)
    waiting = jnp.where(numbers <= customers, numbers, 0).reshape(rounds, -1)

    def place(tour: Array, some: Array) -> tuple[Array, None]:
        return recreate(ticks, tour, task.fleet, some, some[0], penalties)[0], None

    empty = with_routes(jnp.zeros_like(task.tour), problem.wide)
    return lower(lax.scan(place, empty, waiting)[0])


def annealed(problem: Problem, task: annealing.Task, steps: int, replicas: int) -> Array:
    """The shortest feasible tour that the task meets; all zeros if it meets none."""
    end, _ = lax.scan(
        lambda state, _: (annealing.stage(problem, task, state), None),
        annealing.begin(problem, task, replicas),
        length=-(-steps // (replicas * annealing.STAGE)),
    )
    return annealing.findings(end, 1).best[0]
