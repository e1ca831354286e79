"""A whole search for the shortest plan, construction and annealing, as pure functions."""

import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.chain.annealing import (
    MAX_REMOVED,
    STAGE,
    AnnealingTask,
    ReplicaStates,
    collect_tours,
    initialise,
    run_stage,
)
from jaxvrp.device.chain.recreate import recreate
from jaxvrp.device.chain.routes import lower_half, pack_tour
from jaxvrp.device.chain.ticks import in_ticks
from jaxvrp.device.problem import DeviceProblem
from jaxvrp.problem.scales import STIFFEST


def greedy_tour(problem: DeviceProblem, task: AnnealingTask, customers: Array) -> Array:
    """Build a [width] giant tour of the customers 1 to `customers`, by cheapest insertion.

    The task's tour only gives the width. The result may be infeasible.
    """
    ticks = in_ticks(problem, len(task.tour))
    penalties = ticks.convert_penalties(STIFFEST * task.natural)
    group_count = -(-problem.customers // MAX_REMOVED)  # rounded up
    numbers = jnp.arange(1, 1 + group_count * MAX_REMOVED, dtype=jnp.int32)
    groups = jnp.where(numbers <= customers, numbers, 0).reshape(group_count, -1)

    def insert_group(tour: Array, group: Array) -> tuple[Array, None]:
        # The group's first customer stands in for the random draw.
        tour, _ = recreate(ticks, tour, task.fleet, group, group[0], penalties)
        return tour, None

    empty_tour = pack_tour(jnp.zeros_like(task.tour), problem.wide)
    tour, _ = lax.scan(insert_group, empty_tour, groups)
    return lower_half(tour)


def anneal_task(problem: DeviceProblem, task: AnnealingTask, steps: int, replicas: int) -> Array:
    """Run a task, and return the shortest feasible [width] tour that it meets, or else zeros.

    `steps` is `task.steps` as a Python integer, which fixes the length of the loop.
    """

    def advance(state: ReplicaStates, _: None) -> tuple[ReplicaStates, None]:
        return run_stage(problem, task, state), None

    stages = -(-steps // (replicas * STAGE))  # rounded up
    end, _ = lax.scan(advance, initialise(problem, task, replicas), length=stages)
    return collect_tours(end, kept=1).best[0]
