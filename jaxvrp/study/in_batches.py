"""Many plain instances on a GPU, as batches of one padded size each."""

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
from jaxvrp.device.stacking import Problem, stacked
from jaxvrp.problem.judge.given import as_solution
from jaxvrp.problem.model.instance import Instance
from jaxvrp.search.budget import Budget
from jaxvrp.search.result import result_of
from jaxvrp.study.workers import Outcomes

SIZE_STEP, LARGEST = 10, 400  # customers; a larger instance is better off on the host
CELLS = 2**24  # of the matrices in one batch, for each device
MOST = 2048  # instances in one batch, likewise
STEPS_A_SECOND = 250_000  # about one core's; a pure function has no clock
Members = list[tuple[int, Instance]]


def in_batches(
    instances: Iterable[tuple[int, Instance]], budget: Budget, seed: int, devices: list[jax.Device]
) -> Outcomes:
    """It passes over what it cannot take, or finds no plan for. The host then searches those."""
    waiting: dict[int, Members] = defaultdict(list)
    for index, instance in instances:
        if instance.plain and 0 < instance.customers <= LARGEST:
            size = instance.customers + -instance.customers % SIZE_STEP
            waiting[size].append((index, instance))
            if len(waiting[size]) == len(devices) * min(CELLS // size**2, MOST):
                yield from _solved(waiting.pop(size), size, budget, seed, devices)
    for size, members in waiting.items():
        yield from _solved(members, size, budget, seed, devices)


def _steps(budget: Budget, size: int) -> int:
    own = Ladder().default_budget(size) if budget.unlimited else budget
    return max(int(min(own.max_evaluations or 2**30, STEPS_A_SECOND * (own.time_limit or 1e9))), 1)


@partial(jax.jit, static_argnames="steps")
def _searched(problems: Problem, key: jax.Array, steps: int) -> jax.Array:
    return jax.vmap(lambda problem: batch.solve(problem, key, steps))(problems)


def _solved(
    members: Members, size: int, budget: Budget, seed: int, devices: list[jax.Device]
) -> Outcomes:
    instances = [instance for _, instance in members]
    instances += instances[-1:] * (-len(instances) % len(devices))
    shares = NamedSharding(Mesh(np.array(devices), ("instances",)), PartitionSpec("instances"))
    problems = jax.device_put(stacked(instances, size, devices[0]), shares)
    steps, key = _steps(budget, size), jax.random.key(seed % 2**31)
    compiled = _searched.lower(problems, key, steps=steps).compile()
    began = time.perf_counter()
    plans = batch.decode(compiled(problems, key))
    seconds = (time.perf_counter() - began) / len(members)
    for (index, instance), routes in zip(members, plans, strict=False):
        if routes and not (plan := as_solution(instance, routes)).faults:
            result = result_of(
                instance.stops(), plan, f"A batch on the device made {steps:,} steps."
            )
            run = {"seed": seed, "evaluations": steps, "seconds": seconds, **vars(budget)}
            how = {
                "algorithm": "ladder",
                "stop_reason": "max_evaluations",
                "device": devices[0].platform,
            }
            yield index, dataclasses.replace(result, **run, **how)
