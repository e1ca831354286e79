"""Solving many classic VRPTW instances at once on GPUs, in batches that are padded to one size."""

import dataclasses
import time
from collections import defaultdict
from collections.abc import Iterable
from functools import partial

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxvrp import batch
from jaxvrp.algorithms.ladder import Ladder
from jaxvrp.device.stacking import BatchProblem, stack_problems
from jaxvrp.problem.checker.given_plan import as_solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.search.budget import Budget
from jaxvrp.search.result import result_without_search
from jaxvrp.study.workers import JobOutcomes

SIZE_STEP = 10  # instances are padded to a multiple of this many customers
MAX_CUSTOMERS = 400  # a larger instance is better off on the host
MAX_MATRIX_CELLS = 2**24  # in one batch, for each device
MAX_INSTANCES = 2048  # in one batch, for each device
# A pure function has no clock, so a time limit is turned into steps at about one core's speed.
STEPS_PER_SECOND = 250_000
UNLIMITED_STEPS = 2**30  # the cap if only the time is limited, since the kernel counts in int32

IndexedInstance = tuple[int, Instance]


def solve_in_batches(
    instances: Iterable[IndexedInstance], budget: Budget, seed: int, devices: list[jax.Device]
) -> JobOutcomes:
    """Yield the index and the result of each instance that a batch solves.

    Instances that are too large or have fleet rules are skipped, as are those for which no
    feasible plan is found. The caller then searches these on the host.
    """
    pending: dict[int, list[IndexedInstance]] = defaultdict(list)  # by padded size
    for index, instance in instances:
        if not (instance.plain and 0 < instance.customers <= MAX_CUSTOMERS):
            continue
        size = instance.customers + -instance.customers % SIZE_STEP  # rounded up
        pending[size].append((index, instance))
        batch_capacity = len(devices) * min(MAX_MATRIX_CELLS // size**2, MAX_INSTANCES)
        if len(pending[size]) == batch_capacity:
            yield from _solve_batch(pending.pop(size), size, budget, seed, devices)
    for size, members in pending.items():
        yield from _solve_batch(members, size, budget, seed, devices)


def _solve_batch(
    members: list[IndexedInstance], size: int, budget: Budget, seed: int, devices: list[jax.Device]
) -> JobOutcomes:
    """Search one batch, and yield the results of the instances that get a feasible plan."""
    instances = [instance for _, instance in members]
    padding = -len(instances) % len(devices)  # every device must get equally many instances
    instances += [instances[-1]] * padding
    sharding = NamedSharding(Mesh(np.array(devices), ("instances",)), PartitionSpec("instances"))
    problems = jax.device_put(stack_problems(instances, size, devices[0]), sharding)
    steps = _count_steps(budget, size)
    key = jax.random.key(seed % 2**31)  # a user's seed may not fit in an int32

    compiled = _search_all.lower(problems, key, steps=steps).compile()  # before the clock starts
    started_at = time.perf_counter()
    plans = batch.decode(compiled(problems, key))
    seconds_per_instance = (time.perf_counter() - started_at) / len(members)

    for (index, instance), routes in zip(members, plans, strict=False):  # drops the padding
        if not routes:
            continue
        plan = as_solution(instance, routes)
        if plan.faults:  # the device's float32 passed a plan that the checker rejects
            continue
        result = dataclasses.replace(
            result_without_search(
                instance.stops(), plan, f"A batch on the device made {steps:,} steps."
            ),
            algorithm="ladder",
            stop_reason="max_evaluations",
            device=devices[0].platform,
            seed=seed,
            evaluations=steps,
            seconds=seconds_per_instance,
            time_limit=budget.time_limit,
            max_evaluations=budget.max_evaluations,
            only=budget.only,
        )
        yield index, result


def _count_steps(budget: Budget, customers: int) -> int:
    """Return the number of annealing steps that a budget stands for."""
    if budget.unlimited:
        budget = Ladder().default_budget(customers)
    steps: float = budget.max_evaluations or UNLIMITED_STEPS
    if budget.time_limit:
        steps = min(steps, STEPS_PER_SECOND * budget.time_limit)
    return max(int(steps), 1)


@partial(jax.jit, static_argnames="steps")
def _search_all(problems: BatchProblem, key: jax.Array, steps: int) -> jax.Array:
    # All problems get the same key, so that a result does not depend on its place in the batch.
    return jax.vmap(lambda problem: batch.solve(problem, key, steps))(problems)
