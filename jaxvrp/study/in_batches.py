"""Solving many classic VRPTW instances at once on GPUs, in batches that are padded to one size."""

import dataclasses
import math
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
MAX_CUSTOMERS = 400  # a larger instance is better solved on the CPU
# Each device gets at most this many instances of a batch, with this many matrix cells in all.
MAX_INSTANCES = 2048
MAX_MATRIX_CELLS = 2**24
# The compiled search cannot read a clock, so a time limit is turned into a number of annealing
# steps. One CPU core makes about this many in a second.
STEPS_PER_SECOND = 250_000
# The kernel counts steps in int32, so even a run that is limited only by time makes no more.
MAX_TIMED_STEPS = 2**30

IndexedInstance = tuple[int, Instance]  # an instance, after its index in the caller's sequence


def solve_in_batches(
    instances: Iterable[IndexedInstance], budget: Budget, seed: int, devices: list[jax.Device]
) -> JobOutcomes:
    """Yield the index and the result of each instance that a batch solves.

    Instances that are too large or not classic are skipped, as are those for which no feasible plan
    is found. The caller then searches these on the CPU.
    """
    pending: dict[int, list[IndexedInstance]] = defaultdict(list)  # by padded size
    for index, instance in instances:
        is_classic = instance.plain
        if not (is_classic and 0 < instance.customers <= MAX_CUSTOMERS):
            continue
        size = math.ceil(instance.customers / SIZE_STEP) * SIZE_STEP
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
    # Every device must get equally many instances, so the last one is repeated as a filler.
    filler_count = -len(instances) % len(devices)
    instances += [instances[-1]] * filler_count
    sharding = NamedSharding(Mesh(np.array(devices), ("instances",)), PartitionSpec("instances"))
    problems = jax.device_put(stack_problems(instances, size, devices[0]), sharding)
    steps = _count_steps(budget, size)
    key = jax.random.key(seed % 2**31)  # a user's seed may not fit in an int32

    compiled = _search_all.lower(problems, key, steps=steps).compile()  # before the clock starts
    started_at = time.perf_counter()
    plans = batch.decode(compiled(problems, key))
    seconds_per_instance = (time.perf_counter() - started_at) / len(members)

    for (index, instance), routes in zip(members, plans, strict=False):  # drops the fillers
        if not routes:
            continue
        plan = as_solution(instance, routes)
        if plan.faults:  # the checker found violations that the device missed in float32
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
    steps: float = budget.max_evaluations or MAX_TIMED_STEPS
    if budget.time_limit:
        steps = min(steps, STEPS_PER_SECOND * budget.time_limit)
    return max(int(steps), 1)


@partial(jax.jit, static_argnames="steps")
def _search_all(problems: BatchProblem, key: jax.Array, steps: int) -> jax.Array:
    # All problems get the same random key, so a result does not depend on its place in the batch.
    return jax.vmap(lambda problem: batch.solve(problem, key, steps))(problems)
