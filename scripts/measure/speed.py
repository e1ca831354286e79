"""The engine's speed, as ratios taken side by side. Run it on an otherwise idle machine.

python -m scripts.measure.speed kernels     scoring and move pricing, on one core
python -m scripts.measure.speed runs        whole warm runs against plain Python's scoring alone
python -m scripts.measure.speed footprint   start-up time and peak memory
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numba
import numpy as np

import jaxvrp
from jaxvrp.algorithms.registry import ALGORITHMS
from jaxvrp.device.descent import BLOCK, Neighbourhoods, descend
from jaxvrp.device.evaluator import evaluate
from jaxvrp.device.neighbourhoods import BETWEEN, WITHIN, BetweenRoutes, Price, WithinRoute
from jaxvrp.device.problem import as_stops, device_problem
from jaxvrp.device.segments import summarise
from jaxvrp.problem.numeric import numeric
from jaxvrp.problem.tours import as_tours, trimmed
from scripts.helpers.parts import measure_one

PAPERS = "moead", "hmoea", "hmpso", "biea", "amosa"
RUN_INSTANCES = "C104", "R104", "R201", "RC204"


def python_loop(tours: Any, instance: Any, scores: Any) -> None:
    """What the evaluator computes, stop by stop."""
    distance, duration, demand, ready, due, service, capacity = instance
    for row in range(len(tours)):
        here, vehicles = 0, 0
        length = excess = lateness = clock = load = 0.0
        for stop in tours[row]:
            if stop == 0 and here == 0:
                continue
            length += distance[here][stop]
            clock += service[here] + duration[here][stop]
            if clock < ready[stop]:
                clock = ready[stop]
            elif clock > due[stop]:
                lateness, clock = lateness + clock - due[stop], due[stop]
            load += demand[stop]
            if stop == 0:
                vehicles, excess = vehicles + 1, excess + max(load - capacity, 0.0)
                clock = load = 0.0
            here = stop
        score = scores[row]
        score[0], score[1], score[2], score[3] = vehicles, length, excess, lateness


@numba.njit(_nrt=False)
def compiled_loop(tours: Any, instance: Any, scores: Any) -> None:
    """The same, written to suit a compiler: unsigned indices, and no branch to mispredict."""
    distance, duration, demand, ready, due, service, capacity = instance
    for row in range(len(tours)):
        here, vehicles = np.uint32(0), 0
        length = excess = lateness = clock = load = 0.0
        for position in range(1, tours.shape[1]):
            stop = np.uint32(tours[row, position])
            away = np.float64(stop != 0)
            length += distance[here, stop]
            clock = max(clock + (service[here] + duration[here, stop]), ready[stop])
            lateness += max(clock - due[stop], 0.0)
            excess += max(load - capacity, 0.0) * (1 - away)
            vehicles += (stop == 0) & (here != 0)
            here, clock, load = stop, min(clock, due[stop] * away), (load + demand[stop]) * away
        score = scores[row]
        score[0], score[1], score[2], score[3] = vehicles, length, excess, lateness


def fastest(calls: dict[str, Callable[[], Any]], rounds: int) -> dict[str, float]:
    """Seconds for each call. They take turns, so that all see the same machine."""
    times = dict.fromkeys(calls, np.inf)
    for _ in range(rounds + 1):
        for name, call in calls.items():
            for _ in range(2):
                began = time.perf_counter()
                jax.block_until_ready(call())
                times[name] = min(times[name], time.perf_counter() - began)
    return times


def scorers(instance: jaxvrp.Instance, tours: np.ndarray) -> dict[str, Callable[[], Any]]:
    fields = "distance", "duration", "demand", "ready", "due", "service"
    arrays, scores = [getattr(instance, name) for name in fields], np.zeros((len(tours), 4))
    lists = (*(array.tolist() for array in arrays), instance.capacity)
    problem = device_problem(numeric(instance), jax.devices("cpu")[0], wide=False)
    calls = {
        "python": partial(python_loop, tours.tolist(), lists, scores.tolist()),
        "compiled": partial(compiled_loop, tours, (*arrays, instance.capacity), scores),
        "device": partial(evaluate, problem, jax.device_put(tours, jax.devices("cpu")[0])),
    }
    calls["compiled"]()
    np.testing.assert_allclose(np.transpose(calls["device"]()), scores, rtol=1e-3, atol=0.5)
    return calls


def random_tours(customers: int, count: int) -> np.ndarray:
    """Ten customers a route on average, in routes of varied length."""
    random = np.random.default_rng(0)
    cuts = (np.sort(random.choice(customers, customers // 10, False)) for _ in range(count))
    plans = [np.split(random.permutation(customers) + 1, each) for each in cuts]
    return np.ascontiguousarray(trimmed(as_tours(plans, customers), customers))


def move_pricing(instance: jaxvrp.Instance) -> tuple[Callable[[], Any], np.ndarray]:
    """One full step of descent on good plans, and how many moves it prices, and how many exist."""
    runs = (
        jaxvrp.solve(instance, "moead:no-local-search", seed=seed, max_evaluations=3000)
        for seed in range(8)
    )
    plans = [run.front[0].routes for run in runs] * (BLOCK // 2)
    tours = jax.device_put(trimmed(as_tours(plans, instance.customers), instance.customers))
    problem = device_problem(numeric(instance), jax.devices("cpu")[0], wide=False)

    def tally(totals: jax.Array, _: jax.Array, prices: list[Price]) -> tuple[jax.Array, None]:
        return totals + sum(jax.numpy.array([p.exists.size, p.exists.sum()]) for p in prices), None

    @jax.jit
    def count(tours: jax.Array) -> jax.Array:
        summary = summarise(problem, as_stops(tours))
        sweeps = BetweenRoutes(problem, summary, BETWEEN), WithinRoute(problem, summary, WITHIN)
        return sum(each.sweep(tally, np.zeros(2, np.int32))[0] for each in sweeps)

    step = partial(descend, problem, tours, np.int32(1), np.float32(0), Neighbourhoods())
    return step, np.array(count(tours))


def kernels() -> list[list[str]]:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    small, large = (jaxvrp.generate(n, "random", route_size=10) for n in (100, 1000))
    calls = scorers(small, random_tours(100, 1000))
    calls["many"] = scorers(small, random_tours(100, 10_000))["device"]
    calls["large"] = scorers(large, random_tours(1000, 1000))["device"]
    calls["moves"], (priced, existing) = move_pricing(small)
    seconds = fastest(calls, 20)
    device, compiled = seconds["device"], seconds["compiled"]
    share = compiled / 1000 / seconds["moves"]
    return [
        ["Measure", "Result"],
        ["Tours of 100 customers scored in a second", f"{1000 / device:,.0f}"],
        ["Speed against plain Python", f"{seconds['python'] / device:.1f}"],
        ["Speed against the compiled loop", f"{compiled / device:.2f}"],
        ["Cost a stop at 10,000 tours", f"{seconds['many'] / 10 / device:.2f}"],
        ["Cost a stop at 1,000 customers", f"{seconds['large'] / 10 / device:.2f}"],
        ["Moves priced while the compiled loop scores a tour", f"{priced * share:.0f}"],
        ["Of those, moves that exist", f"{existing * share:.0f}"],
    ]


def runs() -> list[list[str]]:
    """The papers' settings, on all cores. Plain Python scores the plans that the run ended with."""
    rows = [["Algorithm", *RUN_INSTANCES, "Seconds a run"]]
    for name in PAPERS:
        ratios, seconds = [], []
        for instance in map(jaxvrp.read, RUN_INSTANCES):
            result = jaxvrp.solve(instance, name, progress=False)
            tours = trimmed(as_tours([result.front[-1].routes] * 1000, 100), 100)
            python = fastest({"python": scorers(instance, tours)["python"]}, 3)["python"]
            ratios.append(result.seconds / (python * result.evaluations / 1000))
            seconds.append(result.seconds)
        rows.append([name, *(f"{r:.2f}" for r in ratios), f"{np.mean(seconds):.1f}"])
    return rows


def command(*arguments: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of one `jaxvrp solve`."""
    began = time.perf_counter()
    line = [sys.executable, "-m", "jaxvrp", "solve", "--quiet", *arguments]
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(line)} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def footprint() -> list[list[str]]:
    rows = [["Algorithm", "Start-up (s)", "MB at 100 customers", "MB at 1,000 customers"]]
    for name in ALGORITHMS:
        small = "data/random-100.txt", "--algorithm", name, "--time-limit", "1"
        (_, first), (seconds, second) = command(*small), command(*small)
        _, large = command("data/mixed-1000.txt", "--algorithm", name, "--time-limit", "4")
        rows.append([name, f"{seconds - 1:.1f}", f"{max(first, second):.0f}", f"{large:.0f}"])
    return rows


if __name__ == "__main__":
    tables = {"kernels": kernels, "runs": runs, "footprint": footprint}
    measure_one(__doc__, {"speed.md": tables})
