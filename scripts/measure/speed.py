"""Measure the engine's speed as ratios taken side by side, and rewrite those tables in speed.md.

    python -m scripts.measure.speed kernels     evaluation of plans and of moves, on one core
    python -m scripts.measure.speed footprint   start-up time and peak memory

A tour is a whole plan as one array of stops, in which the depot, 0, separates the routes. The
device is where the JAX kernels run, which here is the CPU.

Run it on an otherwise idle machine.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numba
import numpy as np

import jaxvrp
from jaxvrp.algorithms.registry import ALGORITHMS
from jaxvrp.device.descent import CPU_BLOCK_SIZE, Neighbourhoods, descend
from jaxvrp.device.evaluator import evaluate
from jaxvrp.device.neighbourhoods import (
    BETWEEN_ROUTES,
    WITHIN_ROUTE,
    BetweenRoutes,
    MoveDelta,
    WithinRoute,
)
from jaxvrp.device.problem import DeviceProblem, as_stops, device_problem
from jaxvrp.device.segments import summarise_tours
from jaxvrp.problem.numeric import numeric_instance
from jaxvrp.problem.tours import as_tours, trim_tours
from scripts.helpers.command_line import measure_named_table
from scripts.helpers.tables import Table

TOURS_PER_CALL = 1000  # evaluated in one timed call
SCORE_COLUMNS = 4  # a tour's vehicles, distance, excess load and lateness
GOOD_PLANS = 8  # the different plans on which descent is timed
DESCENT_BLOCKS = 4  # descent works through its tours in blocks of `CPU_BLOCK_SIZE`
TimedCall = Callable[[], Any]


def evaluate_in_python(tours: Any, instance: Any, scores: Any) -> None:
    """Fill a row of `scores` for each tour, as the device's evaluator does. All data are lists."""
    distance, duration, demand, ready, due, service, capacity = instance
    for row in range(len(tours)):
        origin = vehicles = 0
        length = excess = lateness = clock = load = 0.0
        for stop in tours[row]:
            if stop == 0 and origin == 0:  # an empty route, or the padding after the last route
                continue
            length += distance[origin][stop]
            clock += service[origin] + duration[origin][stop]
            if clock < ready[stop]:
                clock = ready[stop]
            elif clock > due[stop]:
                lateness += clock - due[stop]
                clock = due[stop]  # so that one delay is not counted again at later stops
            load += demand[stop]
            if stop == 0:
                vehicles += 1
                excess += max(load - capacity, 0.0)
                clock = load = 0.0
            origin = stop
        score = scores[row]
        score[0] = vehicles
        score[1] = length
        score[2] = excess
        score[3] = lateness


@numba.njit(_nrt=False)  # without reference counting, which would slow the loop
def evaluate_in_numba(tours: Any, instance: Any, scores: Any) -> None:
    """Fill `scores` as `evaluate_in_python` does, with unsigned indices and without branches."""
    distance, duration, demand, ready, due, service, capacity = instance
    for row in range(len(tours)):
        origin = np.uint32(0)
        vehicles = 0
        length = excess = lateness = clock = load = 0.0
        for position in range(1, tours.shape[1]):
            stop = np.uint32(tours[row, position])
            at_customer = np.float64(stop != 0)  # as a factor, it resets a total at the depot
            length += distance[origin, stop]
            clock = max(clock + (service[origin] + duration[origin, stop]), ready[stop])
            lateness += max(clock - due[stop], 0.0)
            excess += max(load - capacity, 0.0) * (1 - at_customer)
            vehicles += (stop == 0) & (origin != 0)
            clock = min(clock, due[stop] * at_customer)
            load = (load + demand[stop]) * at_customer
            origin = stop
        score = scores[row]
        score[0] = vehicles
        score[1] = length
        score[2] = excess
        score[3] = lateness


def fastest_seconds(calls: dict[str, TimedCall], rounds: int) -> dict[str, float]:
    """Return the least time that each call takes.

    The calls take turns, so that all of them find the machine in the same state.
    """
    seconds = dict.fromkeys(calls, np.inf)
    for _ in range(rounds + 1):  # an extra round, because the first one may compile
        for name, call in calls.items():
            for _ in range(2):  # the second time, the caches are warm
                start_time = time.perf_counter()
                jax.block_until_ready(call())
                seconds[name] = min(seconds[name], time.perf_counter() - start_time)
    return seconds


def problem_on_cpu(instance: jaxvrp.Instance) -> DeviceProblem:
    return device_problem(numeric_instance(instance), jax.devices("cpu")[0], uses_gpu_forms=False)


def evaluation_calls(instance: jaxvrp.Instance, tours: np.ndarray) -> dict[str, TimedCall]:
    """Return three ways to evaluate the tours, after checking that the compiled ones agree."""
    fields = "distance", "duration", "demand", "ready", "due", "service"
    arrays = [getattr(instance, name) for name in fields]
    lists = [array.tolist() for array in arrays]
    scores = np.zeros((len(tours), SCORE_COLUMNS))
    calls: dict[str, TimedCall] = {
        "python": partial(
            evaluate_in_python, tours.tolist(), (*lists, instance.capacity), scores.tolist()
        ),
        "numba": partial(evaluate_in_numba, tours, (*arrays, instance.capacity), scores),
        "device": partial(
            evaluate, problem_on_cpu(instance), jax.device_put(tours, jax.devices("cpu")[0])
        ),
    }
    calls["numba"]()
    np.testing.assert_allclose(np.transpose(calls["device"]()), scores, rtol=1e-3, atol=0.5)
    return calls


def random_tours(customers: int, count: int) -> np.ndarray:
    """Return tours whose routes vary in length, with ten customers on average."""
    rng = np.random.default_rng(0)
    plans = []
    for _ in range(count):
        cuts = np.sort(rng.choice(customers, customers // 10, replace=False))
        plans.append(np.split(rng.permutation(customers) + 1, cuts))
    return np.ascontiguousarray(trim_tours(as_tours(plans, customers), customers))


def good_tours(instance: jaxvrp.Instance) -> jax.Array:
    """Return feasible tours from short searches, repeated to fill `DESCENT_BLOCKS` blocks."""
    plans = []
    for seed in range(GOOD_PLANS):
        result = jaxvrp.solve(instance, "moead:no-local-search", seed=seed, max_evaluations=3000)
        plans.append(result.front[0].routes)
    copies = DESCENT_BLOCKS * CPU_BLOCK_SIZE // GOOD_PLANS
    tours = as_tours(plans * copies, instance.customers)
    return jax.device_put(trim_tours(tours, instance.customers))


@jax.jit
def count_moves(problem: DeviceProblem, tours: jax.Array) -> jax.Array:
    """Return how many moves one step of descent evaluates, and how many of those are well formed.

    Descent evaluates a fixed grid of moves. Some of those cannot be made, such as moving a depot.
    """

    def add_counts(totals: jax.Array, _: jax.Array, deltas: list[MoveDelta]) -> tuple[Any, None]:
        for delta in deltas:
            totals += jnp.array([delta.exists.size, delta.exists.sum()])
        return totals, None

    summary = summarise_tours(problem, as_stops(tours))
    totals = jnp.zeros(2, jnp.int32)
    totals, _ = BetweenRoutes(problem, summary, BETWEEN_ROUTES).sweep(add_counts, totals)
    totals, _ = WithinRoute(problem, summary, WITHIN_ROUTE).sweep(add_counts, totals)
    return totals


def kernels_table() -> Table:
    """Compare the device's kernels on one core with loops in Python and in Numba."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    small = jaxvrp.generate(100, "random", route_size=10)
    large = jaxvrp.generate(1000, "random", route_size=10)
    calls = evaluation_calls(small, random_tours(100, TOURS_PER_CALL))
    # These two calls visit ten times as many stops.
    calls["more tours"] = evaluation_calls(small, random_tours(100, 10 * TOURS_PER_CALL))["device"]
    calls["more customers"] = evaluation_calls(large, random_tours(1000, TOURS_PER_CALL))["device"]

    problem = problem_on_cpu(small)
    tours = good_tours(small)
    evaluated_moves, well_formed_moves = np.array(count_moves(problem, tours))
    max_moves = np.int32(1)
    vehicle_cost = np.float32(0)
    calls["descent"] = partial(descend, problem, tours, max_moves, vehicle_cost, Neighbourhoods())

    seconds = fastest_seconds(calls, rounds=20)
    device_seconds = seconds["device"]
    numba_seconds_per_tour = seconds["numba"] / TOURS_PER_CALL
    descent_calls_per_tour = numba_seconds_per_tour / seconds["descent"]  # a small fraction
    return [
        ["Measure", "Result"],
        ["Tours of 100 customers scored per second", f"{TOURS_PER_CALL / device_seconds:,.0f}"],
        ["Speed relative to the Python loop", f"{seconds['python'] / device_seconds:.1f}"],
        ["Speed relative to the Numba loop", f"{seconds['numba'] / device_seconds:.2f}"],
        ["Time ratio at 10,000 tours", f"{seconds['more tours'] / 10 / device_seconds:.2f}"],
        ["Time ratio at 1,000 customers", f"{seconds['more customers'] / 10 / device_seconds:.2f}"],
        [
            "Moves evaluated in the time Numba scores one tour",
            f"{evaluated_moves * descent_calls_per_tour:.0f}",
        ],
        [
            "Of those moves, the well-formed ones",
            f"{well_formed_moves * descent_calls_per_tour:.0f}",
        ],
    ]


def run_command(file: str, algorithm: str, time_limit: int) -> tuple[float, float]:
    """Run `jaxvrp solve`. Return its seconds beyond the time limit, and its peak megabytes."""
    command = [sys.executable, "-m", "jaxvrp", "solve", "--quiet", file]
    command += ["--algorithm", algorithm, "--time-limit", str(time_limit)]
    start_time = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return time.perf_counter() - start_time - time_limit, usage.ru_maxrss / 1024  # from kilobytes


def footprint_table() -> Table:
    """Measure each algorithm's start-up time with warm caches, and its peak memory."""
    rows = [["Algorithm", "Start-up (s)", "MB at 100 customers", "MB at 1,000 customers"]]
    for name in ALGORITHMS:
        # The first run fills the caches, so that the second one shows a warm start-up.
        _, first_memory = run_command("data/random-100.txt", name, time_limit=1)
        start_up, second_memory = run_command("data/random-100.txt", name, time_limit=1)
        _, large_memory = run_command("data/mixed-1000.txt", name, time_limit=4)
        small_memory = max(first_memory, second_memory)
        rows.append([name, f"{start_up:.1f}", f"{small_memory:.0f}", f"{large_memory:.0f}"])
    return rows


if __name__ == "__main__":
    measurements = {"kernels": kernels_table, "footprint": footprint_table}
    measure_named_table(__doc__, {"speed.md": measurements})
