"""Every kernel of the device, with arguments of any size: for compiling, not for running."""

import dataclasses
import importlib
import pkgutil
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

import jaxvrp.device
from jaxvrp import batch
from jaxvrp.device import amosa, delays, velocity
from jaxvrp.device.chain import annealing
from jaxvrp.device.descent import Neighbourhoods
from jaxvrp.device.problem import device_problem
from jaxvrp.device.ranking import dominators
from jaxvrp.device.similarity import Arcs
from jaxvrp.problem.numeric import numeric
from jaxvrp.problem.tours import widths
from jaxvrp.search import simulator

KERNELS = {
    name: kernel
    for module in pkgutil.walk_packages(jaxvrp.device.__path__, "jaxvrp.device.")
    for name, kernel in vars(importlib.import_module(module.name)).items()
    if isinstance(kernel, jax.stages.Wrapped)
}
Call = tuple[Callable[..., Any], tuple[Any, ...]]
f32, i32 = partial(np.zeros, dtype=np.float32), partial(np.zeros, dtype=np.int32)


def calls(customers: int, size: int, replicas: int) -> dict[str, Call]:
    """For each kernel, a function with its static keywords bound, and its arguments."""
    problem = device_problem(numeric(jaxvrp.generate(customers)), jax.devices()[0], wide=True)
    width, jobs, half = widths(customers)[0], size // replicas, size // 2
    tours, points, flag = i32((size, width)), f32((size, 2)), np.zeros((), bool)
    arcs = Arcs(np.zeros((size, customers), np.int16), np.zeros((size, customers), bool))
    plans, rules = amosa.Plans(tours, points), amosa.Rules(f32(2), i32(()), i32(()), i32(()))
    archive = jax.tree.map(lambda each: each[:100], plans)
    chains = amosa.Chains(plans, tours, i32((size, 4)), f32((size, 5, amosa.STEP_DRAWS)), i32(size))
    lists = np.zeros((size, 3, customers), np.int16), f32((size, 3, customers))
    speed = velocity.Velocity(*lists, f32((size, customers)))
    swarm = speed, velocity.Guides(*[tours] * 4), f32((size, 4, customers))
    pairs, keys = [f32((jobs, 2))] * 3, np.zeros((jobs, 2), np.uint32)
    tasks = annealing.Task(i32((jobs, width)), i32(jobs), i32(jobs), *pairs, keys)
    states = jax.eval_shape(partial(annealing.begin_all, replicas=replicas), problem, tasks)
    steps, lanes, days = simulator.STEPS, min(size, simulator.LANES_ON_A_GPU), simulator.DAYS
    rows, times, seed = np.zeros((steps, lanes), np.uint32), f32((steps, lanes)), np.uint32(0)
    events = delays.Events(rows, rows, *[times] * 5, rows)
    block = events, delays.Spreads(f32(()), None, f32(())), seed, np.zeros(days, np.uint32)
    arguments: dict[str, tuple[tuple[Any, ...], dict[str, Any]]] = {
        "begin_all": ((problem, tasks), {"replicas": replicas}),
        "stage_all": ((problem, (tasks, states)), {"removed": annealing.REMOVED}),
        "findings_of_all": ((states,), {"kept": 4}),
        "simulate_block": (
            (*block, np.zeros(days, bool), f32((lanes, days)), None),
            {"keeps_arrivals": False},
        ),
        "evaluate": ((problem, tours), {}),
        "assess": ((problem, tours), {}),
        "within_budget_then": ((points, i32(())), {"select": dominators, "customers": customers}),
        "descend": ((problem, tours, i32(()), f32(())), {"neighbourhoods": Neighbourhoods()}),
        "dominators": ((points,), {}),
        "fronts": ((points,), {}),
        "by_front": ((points, flag), {"count": half}),
        "by_front_and_crowding": ((points, flag), {"count": half}),
        "by_dominators": ((points,), {"count": half}),
        "second_is_better": ((points,), {}),
        "best_remaining": ((points, i32(half), flag), {"customers": customers}),
        "replace_neighbours": ((points, i32((half, 2)), flag), {}),
        "arcs_of": ((tours,), {"customers": customers}),
        "_cut_by_rarity": ((arcs, points), {"count": half, "sample": min(size - 2, 256)}),
        "steer": ((problem, swarm, f32(4)), {}),
        "still_best": ((points, points), {}),
        "remembered": ((points, points, points[:100]), {}),
        "merged": ((archive, plans, i32(())), {}),
        "representatives": ((points, i32(()), i32(())), {}),
        "anneal": ((problem, chains, archive, f32(5), rules), {}),
    }
    return {
        name: (partial(KERNELS[name], **static), given)
        for name, (given, static) in arguments.items()
    }


def searches(instances: int, customers: int, steps: int) -> Call:
    """`batch.solve` under `vmap`."""
    one = batch.problem(jaxvrp.generate(customers))
    one = one._replace(arrays=dataclasses.replace(one.arrays, wide=True))
    many = jax.tree.map(lambda own: np.broadcast_to(own, (instances, *own.shape)), one)
    return jax.vmap(lambda problem: batch.solve(problem, jax.random.key(0), steps)), (many,)
