"""Every kernel of the device with dummy arguments, for compiling it rather than running it."""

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
from jaxvrp.device.problem import DeviceProblem, device_problem
from jaxvrp.device.ranking import dominators
from jaxvrp.device.similarity import ArcSets
from jaxvrp.problem.numeric import numeric_instance
from jaxvrp.problem.tours import tour_widths
from jaxvrp.search import simulator

Kernel = Callable[..., Any]
Call = tuple[Kernel, tuple[Any, ...]]  # a kernel with its static keywords bound, and its arguments
ARCHIVE_SIZE = 100


def _find_kernels() -> dict[str, Kernel]:
    """Return every jitted function in `jaxvrp.device`, by name."""
    kernels: dict[str, Kernel] = {}
    for module in pkgutil.walk_packages(jaxvrp.device.__path__, "jaxvrp.device."):
        for name, member in vars(importlib.import_module(module.name)).items():
            if isinstance(member, jax.stages.Wrapped):
                kernels[name] = member
    return kernels


KERNELS = _find_kernels()


def kernel_calls(customers: int, size: int, replicas: int) -> dict[str, Call]:
    """Return a call to each kernel in its form for a GPU, by the kernel's name.

    Args:
        customers: The size of the instance.
        size: The number of individuals, or of replicas over all annealing tasks.
        replicas: The number of replicas of one annealing task.
    """
    problem = device_problem(
        numeric_instance(jaxvrp.generate(customers)), jax.devices()[0], uses_gpu_forms=True
    )
    tours = _ints(size, tour_widths(customers)[0])
    points = _floats(size, 2)
    calls = [
        *_chain_calls(problem, tours, replicas),
        _simulation_call(size),
        _call("evaluate", problem, tours),
        _call("tour_objectives", problem, tours),
        _call("select_within_budget", points, _ints(), select=dominators, customers=customers),
        _call("descend", problem, tours, _ints(), _floats(), neighbourhoods=Neighbourhoods()),
        *_selection_calls(customers, tours, points),
        *_swarm_calls(problem, tours, points),
        *_amosa_calls(problem, tours, points),
    ]
    return dict(calls)


def batch_solve_call(instances: int, customers: int, steps: int) -> Call:
    """Return a call to `batch.solve` under `vmap`, in its form for a GPU."""
    problem = batch.problem(jaxvrp.generate(customers))
    problem = problem._replace(arrays=dataclasses.replace(problem.arrays, uses_gpu_forms=True))
    stack = jax.tree.map(lambda array: np.broadcast_to(array, (instances, *array.shape)), problem)
    return jax.vmap(lambda problem: batch.solve(problem, jax.random.key(0), steps)), (stack,)


def _call(name: str, *arguments: Any, **static: Any) -> tuple[str, Call]:
    return name, (partial(KERNELS[name], **static), arguments)


def _floats(*shape: int) -> np.ndarray:
    return np.zeros(shape, np.float32)


def _ints(*shape: int) -> np.ndarray:
    return np.zeros(shape, np.int32)


def _chain_calls(
    problem: DeviceProblem, tours: np.ndarray, replicas: int
) -> list[tuple[str, Call]]:
    count = len(tours) // replicas
    tasks = annealing.AnnealingTask(
        tour=tours[:count],
        fleet_size=_ints(count),
        steps=_ints(count),
        temperatures=_floats(count, 2),
        base_penalties=_floats(count, 2),
        penalties=_floats(count, 2),
        key=np.zeros((count, 2), np.uint32),
    )
    states = jax.eval_shape(partial(annealing.initialise_tasks, replicas=replicas), problem, tasks)
    return [
        _call("initialise_tasks", problem, tasks, replicas=replicas),
        _call("run_stage_of_tasks", problem, (tasks, states), removed=annealing.MAX_REMOVED),
        _call("collect_tours_of_tasks", states, kept=4),
    ]


def _simulation_call(size: int) -> tuple[str, Call]:
    lanes = min(size, simulator.COLUMNS_PER_GPU)
    stops = np.zeros((simulator.STEPS_PER_BLOCK, lanes), np.uint32)
    times = _floats(simulator.STEPS_PER_BLOCK, lanes)
    events = delays.Events(stops, stops, times, times, times, times, times, stops)
    spreads = delays.Spreads(drive=_floats(), service=None, day=_floats())
    seed = np.uint32(0)
    days = np.zeros(simulator.DAYS_PER_BLOCK, np.uint32)
    counted = np.zeros(simulator.DAYS_PER_BLOCK, bool)
    delay = _floats(lanes, simulator.DAYS_PER_BLOCK)
    return _call(
        "simulate_block", events, spreads, seed, days, counted, delay, None, keeps_arrivals=False
    )


def _selection_calls(
    customers: int, tours: np.ndarray, points: np.ndarray
) -> list[tuple[str, Call]]:
    size = len(points)
    survivors = size // 2
    distinct = np.zeros((), bool)
    arcs = ArcSets(np.zeros((size, customers), np.int16), np.zeros((size, customers), bool))
    return [
        _call("dominators", points),
        _call("fronts", points),
        _call("by_front", points, distinct, count=survivors),
        _call("by_front_and_crowding", points, distinct, count=survivors),
        _call("by_dominators", points, count=survivors),
        _call("second_is_better", points),
        _call("best_remaining", points, _ints(survivors), distinct, customers=customers),
        _call("replace_neighbours", points, _ints(survivors, 2), distinct),
        _call("arcs_of", tours, customers=customers),
        _call("_cut_by_rarity", arcs, points, count=survivors, sample=min(size - 2, 256)),
    ]


def _swarm_calls(
    problem: DeviceProblem, tours: np.ndarray, points: np.ndarray
) -> list[tuple[str, Call]]:
    size = len(tours)
    customers = problem.customers
    velocities = velocity.Velocity(
        successors=np.zeros((size, 3, customers), np.int16),
        possibility=_floats(size, 3, customers),
        opening=_floats(size, customers),
    )
    swarm = velocities, velocity.Guides(tours, tours, tours, tours), _floats(size, 4, customers)
    return [
        _call("steer", problem, swarm, _floats(4)),
        _call("keeps_personal_best", points, points),
        _call("update_memory", points, points, points[:ARCHIVE_SIZE]),
    ]


def _amosa_calls(
    problem: DeviceProblem, tours: np.ndarray, points: np.ndarray
) -> list[tuple[str, Call]]:
    size = len(tours)
    steps = 5
    plans = amosa.Plans(tours, points)
    archive = amosa.Plans(tours[:ARCHIVE_SIZE], points[:ARCHIVE_SIZE])
    draws = _floats(size, steps, amosa.STEP_DRAWS)
    chains = amosa.ChainInputs(plans, tours, _ints(size, 4), draws, _ints(size))
    rules = amosa.SharedSettings(_floats(2), _ints(), _ints(), _ints())
    return [
        _call("merge_archives", archive, plans, _ints()),
        _call("mark_representatives", points, _ints(), _ints()),
        _call("anneal", problem, chains, archive, _floats(steps), rules),
    ]
