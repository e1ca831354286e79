"""`profile`: one algorithm at many population sizes, each for the same time."""

import dataclasses
import gc
import numbers
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import psutil

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.registry import DEFAULT, algorithm_from
from jaxvrp.device.placement import Device, find_devices
from jaxvrp.device.transfers import metering
from jaxvrp.errors import InputError, positive_number, whole_number
from jaxvrp.files import StrPath
from jaxvrp.problem.generator import generate
from jaxvrp.problem.model.instance import Instance
from jaxvrp.search.memory import require_room
from jaxvrp.search.progress import Display, Progress
from jaxvrp.search.result import Result
from jaxvrp.solve import solve
from jaxvrp.study.inputs import listed, named_instances, seed_list
from jaxvrp.study.profile import Profile, Sample, Shares

POPULATIONS = tuple(2**power for power in range(5, 15))
GRACE = 1.1  # a front found within this multiple of the time limit counts as on time
WATCH_SECONDS = 0.01

Solve = Callable[..., Result]


def profile(
    instances: Iterable[Instance | StrPath | int] | Instance | StrPath | int,
    algorithm: Algorithm | str = DEFAULT,
    *,
    populations: Iterable[int] | int = POPULATIONS,
    time_limit: float = 2.0,
    seeds: Iterable[int] | int = 1,
    device: Device = "auto",
    threads: int | None = None,
    progress: bool | None = None,
) -> Profile:
    """Measure speed, memory and quality at each population size, on each instance.

    Args:
        instances: Instances, paths or benchmark names. A number makes one of that many customers.
        algorithm: As in `solve`. For AMOSA, the population is its chains.
        populations: The sizes. One that would not fit in memory is listed in `Profile.refused`.
        time_limit: Seconds for each run. The best size grows with it, so give what you will use.
        seeds: The seeds, or how many of them, from 0.
        device, threads, progress: As in `solve`.

    Ctrl-C returns what has been measured.
    """
    algorithm, devices = algorithm_from(algorithm), find_devices(device)
    knob = algorithm.size_parameter
    if knob not in (each.name for each in dataclasses.fields(algorithm)):
        raise InputError(f"{algorithm.name} has no parameter {knob}; set its size_parameter")
    time_limit, seeds = positive_number("time_limit", time_limit), seed_list(seeds)
    sizes = sorted({whole_number("a population", size, 1) for size in listed(populations)})
    loaded = named_instances(
        generate(each) if isinstance(each, numbers.Real) else each  # type: ignore[arg-type]
        for each in listed(instances)
    )
    if not (sizes and loaded and seeds):
        raise InputError("a profile needs at least one instance, one population and one seed")

    cases, refused = [], {}
    for name, instance in loaded.items():
        for size in sizes:
            try:
                require_room(instance.customers, size, algorithm.bytes_per_stop, devices, knob)
            except InputError as error:
                refused[name, size] = str(error)
            else:
                cases.append((name, size, dataclasses.replace(algorithm, **{knob: size})))
    if not cases:
        raise InputError(next(iter(refused.values())))
    # A process keeps some of the memory that it once used, so the small cases go first.
    cases.sort(key=lambda case: case[1] * loaded[case[0]].customers)

    samples, interrupted = [], False
    options = {"time_limit": time_limit, "device": device, "threads": threads, "progress": False}
    with Display(progress).showing() as display:
        try:
            for done, (name, size, sized) in enumerate(cases):
                display.update(done / len(cases), f"{knob} {size:,} on {name}")
                run = partial(_uninterrupted, loaded[name], sized, **options)
                sample = _measured(run, seeds, name, loaded[name].customers, size)
                peak = (devices[0].memory_stats() or {}).get("peak_bytes_in_use")
                samples.append(sample._replace(device_peak_bytes=peak))
        except KeyboardInterrupt:
            interrupted = True
    samples.sort(key=lambda sample: (list(loaded).index(sample.instance), sample.population))
    return Profile(algorithm.name, devices[0].platform, time_limit, samples, refused, interrupted)


def _uninterrupted(*arguments: Any, **options: Any) -> Result:
    result = solve(*arguments, **options)
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def _measured(run: Solve, seeds: list[int], name: str, customers: int, size: int) -> Sample:
    results, work = [], np.zeros(2)
    gc.collect()
    with _watching_memory() as peak:
        for seed in seeds:
            marks = _Marks(lambda now: (now.evaluations, now.seconds))
            results.append(run(seed=seed, callback=marks))
            work += marks.since_first_population()
    generations = min(result.generations for result in results)
    return Sample(
        instance=name,
        customers=customers,
        population=size,
        generations=generations,
        evaluations_per_second=float(work[0] / work[1]) if generations else None,
        compile_seconds=sum(result.compile_seconds for result in results),
        peak_bytes=peak[0],
        device_peak_bytes=None,
        fronts=[_front_on_time(result) for result in results],
        shares=_shares(partial(run, seed=seeds[0]), results[0].seconds / 2)
        if generations
        else None,
    )


def _shares(run: Solve, seconds: float) -> Shares | None:
    """From a run of its own, because metering slows it."""
    with metering() as meter:
        marks = _Marks(
            lambda now: (meter.kernel_seconds, meter.transfer_seconds, now.seconds), seconds
        )
        run(callback=marks)
    kernels, transfers, total = marks.since_first_population().tolist()
    if not total:
        return None
    return Shares(kernels / total, max(1 - (kernels + transfers) / total, 0), transfers / total)


def _front_on_time(result: Result) -> list[tuple[int, float]]:
    """A large first population is finished whatever the time limit, which must not flatter it."""
    deadline = GRACE * (result.time_limit or np.inf)
    return [[], *(step.points for step in result.history if step.seconds <= deadline)][-1]


class _Marks:
    """A callback that takes readings after the first population and after the last generation."""

    def __init__(
        self, read: Callable[[Progress], tuple[float, ...]], enough: float = np.inf
    ) -> None:
        self._read, self._enough = read, enough
        self._readings: dict[int, tuple[float, ...]] = {}

    def __call__(self, now: Progress) -> bool:
        # One that the clock cut short is reported under the number of the one before.
        self._readings.setdefault(now.generation, self._read(now))
        return now.generation > 0 and now.seconds > self._enough

    def since_first_population(self) -> np.ndarray:
        readings = list(self._readings.values()) or [(0.0,)]
        return np.subtract(readings[-1], readings[0])


@contextmanager
def _watching_memory() -> Iterator[list[int]]:
    """The one item of the list is the most that this process has held in the meantime."""
    process, over = psutil.Process(), threading.Event()
    peak = [process.memory_info().rss]

    def watch() -> None:
        while not over.wait(WATCH_SECONDS):
            peak[0] = max(peak[0], process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peak
    finally:
        over.set()
