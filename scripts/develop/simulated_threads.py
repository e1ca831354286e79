"""Simulate how busy `ladder` would keep 16 threads.

    python -m scripts.develop.simulated_threads

The search divides its work for 16 threads, but one thread does all of it and times each task. The
tasks are then replayed on 16 simulated threads, which take the next task when free and share one
interpreter lock. Only the annealing chains and HiGHS run without that lock. The search's clock
advances by the time that the replay takes, in place of the time that the tasks really took.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

import highspy
import jax
import numpy as np

import jaxvrp
from jaxvrp.algorithms.ladder import classic_chains
from jaxvrp.device.settings import tune_process
from jaxvrp.host.threads import Threads
from jaxvrp.problem.tours import as_tours
from jaxvrp.run import Run
from jaxvrp.search.engine import Engine
from jaxvrp.search.stopwatch import Stopwatch
from jaxvrp.tabular import markdown
from scripts.helpers.replay import replay_seconds

THREADS = 16
# The instances, each with its stride: a generation that is run is counted as that many generations.
# Otherwise one thread would need too long to do the work of 16 for the whole default budget.
STRIDES = {"R109": 5, "RC203": 5, "RC1_10_8": 40, "R2_10_4": 40}
# The CPU times at which the current task took the interpreter lock and released it, alternately.
lock_events: list[float] = []


def record_as_unlocked(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a function so that its calls count as time without the interpreter lock."""

    def recording_call(*arguments: Any) -> Any:
        lock_events.append(time.process_time())
        outcome = function(*arguments)
        lock_events.append(time.process_time())
        return outcome

    return recording_call


class SimulatedThreads(Threads):
    """A thread pool that runs tasks one by one, and advances the clock as if they overlapped."""

    def __init__(self, stopwatch: Stopwatch) -> None:
        self.count = THREADS
        self._stopwatch = stopwatch
        self.task_seconds = 0.0  # summed over all tasks so far
        self.simulated_seconds = 0.0  # the time that those tasks took on the simulated threads

    def map(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
        outcomes = []
        durations = []
        with self._stopwatch.paused():
            for task in tasks:
                lock_events[:] = [time.process_time()]
                outcomes.append(function(task))
                durations.append(np.diff([*lock_events, time.process_time()]).tolist())
        seconds = replay_seconds(durations, self.count)
        self._stopwatch.resume_from(seconds)  # adds them to the search time
        self.task_seconds += sum(map(sum, durations))
        self.simulated_seconds += seconds
        return outcomes


def simulate_search(name: str, stride: int) -> list[str]:
    """Simulate a search with the default budget, and return its row of the table."""
    instance = jaxvrp.read(name)
    ladder = jaxvrp.Ladder(annealing="host")
    budget = ladder.default_budget(instance.customers)
    stopwatch = Stopwatch()
    threads = SimulatedThreads(stopwatch)
    engine = Engine(instance, budget, jax.devices(), threads=1, stopwatch=stopwatch)
    engine.threads = threads
    run = Run(instance, ladder, engine, seed=0, starts=as_tours([], instance.customers))

    def read_counters() -> np.ndarray:
        return np.array(
            [stopwatch.seconds, engine.evaluations, threads.task_seconds, threads.simulated_seconds]
        )

    total_seconds = 0.0
    serial_seconds = 0.0  # between the tasks, when only one thread works
    total_task_seconds = 0.0
    with stopwatch.listening(on_compilation=lambda: None):
        while not run.stop_reason():
            counters_before = read_counters()
            run.advance()
            seconds, steps, task_seconds, simulated_seconds = read_counters() - counters_before
            # The first generations are unlike the rest, so each is counted only once. That lasts
            # until a third of the budget, divided by the stride, has been spent.
            is_typical = stopwatch.seconds * stride > budget.time_limit / 3
            weight = stride if is_typical else 1
            # Charge the budget for the generations that are counted but not run.
            stopwatch.resume_from(seconds * (weight - 1))
            engine.evaluations += int(steps) * (weight - 1)
            total_seconds += weight * seconds
            serial_seconds += weight * (seconds - simulated_seconds)
            total_task_seconds += weight * task_seconds
    serial_share = serial_seconds / total_seconds
    busy_share = (serial_seconds + total_task_seconds) / (THREADS * total_seconds)
    return [name, f"{instance.customers:,}", f"{serial_share:.0%}", f"{busy_share:.0%}"]


def main() -> None:
    tune_process(threads=1)
    classic_chains.anneal = record_as_unlocked(classic_chains.anneal)
    highspy.Highs.run = record_as_unlocked(highspy.Highs.run)
    rows = [["Instance", "Customers", "Time between the tasks", f"Of {THREADS} threads, busy"]]
    rows += [simulate_search(name, stride) for name, stride in STRIDES.items()]
    print(markdown(rows))


if __name__ == "__main__":
    main()
