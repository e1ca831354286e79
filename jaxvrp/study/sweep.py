"""`profile`, which runs one algorithm at many population sizes, each for the same time."""

import dataclasses
import gc
import numbers
import threading
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple, Self

import jax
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
from jaxvrp.problem.model.objectives import GivenObjectives
from jaxvrp.run import count_matrices
from jaxvrp.search.memory import require_memory
from jaxvrp.search.progress import Display, Progress
from jaxvrp.search.result import Result
from jaxvrp.solve import require_fit, solve
from jaxvrp.study.inputs import as_list, as_seed_list, load_instances
from jaxvrp.study.objective_request import checked_request
from jaxvrp.study.profile import Profile, ProfileSample, TimeShares
from jaxvrp.study.runs import FrontPoints

POPULATIONS = tuple(2**power for power in range(5, 15))  # 32 to 16,384
GRACE_FACTOR = 1.1  # a front that is found within this multiple of the time limit is on time
MEMORY_POLL_SECONDS = 0.01
# An extra run measures where the time goes. It lasts this fraction of an ordinary run.
METERED_RUN_SHARE = 0.5

BoundSolve = Callable[..., Result]  # `solve`, with all arguments but the seed and the callback


class _SweepCase(NamedTuple):
    """One population size on one instance."""

    name: str  # of the instance
    instance: Instance
    population: int
    algorithm: Algorithm  # with that population size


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
    objectives: GivenObjectives | None = None,
    max_plans: int | None = None,
    read_options: Mapping[str, Any] | None = None,
) -> Profile:
    """Measure an algorithm's speed, memory and quality at each of several population sizes.

    Ctrl-C ends the sweep, and returns what has been measured so far.

    Args:
        instances: One or more `Instance` objects, paths or benchmark names. A number stands for a
            generated instance with that many customers.
        algorithm: A name or an object, as in `solve`. For AMOSA, the population is its chains.
        populations: The sizes to measure. By default they double from 32 to 16,384. A size that
            would not fit in memory is skipped, and listed in `Profile.refused`.
        time_limit: The seconds for each run. The best size grows with the time, so give the limit
            that you will use later.
        seeds: The random seeds, or a number k for the seeds 0 to k - 1.
        device: The device for each run, as in `solve`.
        threads: The number of CPU threads for each run. By default, one for each core.
        progress: True shows a progress bar, None shows one only on a terminal, and False never.
        objectives: The objectives to minimise in place of vehicles and distance, as in `solve`.
        max_plans: The most plans on a front of chosen objectives, as in `solve`.
        read_options: The keywords of `read` for every instance, such as {"max_late": 1800}.

    Returns:
        A `Profile`, whose `recommended` holds the best size for each instance.

    Example:
        >>> found = profile(12, "biea", populations=[24, 48], time_limit=0.1)
        >>> [(sample.customers, sample.population) for sample in found.samples]
        [(12, 24), (12, 48)]
    """
    algorithm = algorithm_from(algorithm)
    devices = find_devices(device)
    size_parameter = algorithm.size_parameter
    if size_parameter not in (field.name for field in dataclasses.fields(algorithm)):
        raise InputError(
            f"{algorithm.name} has no parameter {size_parameter}; set its size_parameter"
        )
    time_limit = positive_number("time_limit", time_limit)
    seeds = as_seed_list(seeds)
    sizes = sorted({whole_number("a population", size, 1) for size in as_list(populations)})
    request = checked_request(objectives, max_plans, [algorithm])
    sources = as_list(instances)
    if "delay" in request.names and any(isinstance(source, numbers.Real) for source in sources):
        raise InputError(
            "the objective 'delay' needs max_late, which a generated instance does not have; "
            "profile a file, and read it with max_late"
        )
    instance_by_name = load_instances(map(_generate_if_number, sources), read_options)
    if not (sizes and instance_by_name and seeds):
        raise InputError("a profile needs at least one instance, one population and one seed")
    request, searched_by_name = request.apply_to_all(instance_by_name)
    for instance in searched_by_name.values():
        require_fit(algorithm, instance)
    cases, refused = _plan_cases(instance_by_name, algorithm, sizes, devices)

    samples = []
    interrupted = False
    options = {"time_limit": time_limit, "device": device, "threads": threads, "progress": False}
    options |= request.solve_options
    with Display(progress).showing() as display:
        try:
            for done_count, case in enumerate(cases):
                display.update(
                    done_count / len(cases), f"{size_parameter} {case.population:,} on {case.name}"
                )
                run = partial(_solve_or_interrupt, case.instance, case.algorithm, **options)
                samples.append(_measure(case, run, seeds, time_limit, devices[0]))
        except KeyboardInterrupt:
            interrupted = True
    names = list(instance_by_name)
    samples.sort(key=lambda sample: (names.index(sample.instance), sample.population))
    return Profile(
        algorithm=algorithm.name,
        device=devices[0].platform,
        time_limit=time_limit,
        samples=samples,
        refused=refused,
        interrupted=interrupted,
        objectives=request.names if request.is_chosen else (),
    )


def _generate_if_number(source: Any) -> Any:
    return generate(source) if isinstance(source, numbers.Real) else source  # type: ignore[arg-type]


def _plan_cases(
    instances: dict[str, Instance],
    algorithm: Algorithm,
    sizes: list[int],
    devices: list[jax.Device],
) -> tuple[list[_SweepCase], dict[tuple[str, int], str]]:
    """Return the cases that fit in memory, in the order to run them, and why the rest do not."""
    size_parameter = algorithm.size_parameter
    cases = []
    refused = {}
    for name, instance in instances.items():
        for size in sizes:
            try:
                require_memory(
                    customers=instance.customers,
                    population=size,
                    bytes_per_stop=algorithm.bytes_per_stop,
                    devices=devices,
                    parameter_name=size_parameter,
                    matrix_count=count_matrices(instance),
                )
            except InputError as error:
                refused[name, size] = str(error)
            else:
                resized = dataclasses.replace(algorithm, **{size_parameter: size})
                cases.append(_SweepCase(name, instance, size, resized))
    if not cases:
        first_reason = next(iter(refused.values()))
        raise InputError(first_reason)
    # A process keeps some of the memory that it once used, so the small cases go first.
    cases.sort(key=lambda case: case.population * case.instance.customers)
    return cases, refused


def _solve_or_interrupt(*arguments: Any, **options: Any) -> Result:
    """Call `solve`, and pass on a Ctrl-C that it would have turned into a result."""
    result = solve(*arguments, **options)
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def _measure(
    case: _SweepCase, run: BoundSolve, seeds: list[int], time_limit: float, device: jax.Device
) -> ProfileSample:
    """Run one case with every seed, and return its measurements."""
    results = []
    fronts = []
    totals = np.zeros(2)  # the evaluations and the seconds after the first population
    gc.collect()  # so that the peak memory does not include the previous case's garbage
    with _MemoryWatcher() as memory:
        for seed in seeds:
            readings = _GenerationReadings(
                lambda now: (now.evaluations, now.seconds), deadline=GRACE_FACTOR * time_limit
            )
            results.append(run(seed=seed, callback=readings))
            totals += readings.change_since_first_population()
            fronts.append(_front_at_time_limit(results[-1], readings.last_in_time))

    generations = min(result.generations for result in results)
    speed = None
    shares = None
    if generations:  # every run got beyond its first population
        evaluations, seconds = totals
        speed = float(evaluations / seconds)
        metered_seconds = METERED_RUN_SHARE * results[0].seconds
        shares = _measure_time_shares(run, seeds[0], metered_seconds)
    device_stats = device.memory_stats() or {}
    return ProfileSample(
        instance=case.name,
        customers=case.instance.customers,
        population=case.population,
        generations=generations,
        evaluations_per_second=speed,
        compile_seconds=sum(result.compile_seconds for result in results),
        peak_bytes=memory.peak_bytes,
        device_peak_bytes=device_stats.get("peak_bytes_in_use"),
        fronts=fronts,
        shares=shares,
    )


def _measure_time_shares(run: BoundSolve, seed: int, seconds: float) -> TimeShares | None:
    """Return how a generation's time is divided, or None if no generation ends.

    This takes a separate run of about `seconds`, because metering slows the search.
    """
    with metering() as meter:
        readings = _GenerationReadings(
            lambda now: (meter.kernel_seconds, meter.transfer_seconds, now.seconds),
            stop_after=seconds,
        )
        run(seed=seed, callback=readings)
    elapsed = readings.change_since_first_population().tolist()
    kernel_seconds, transfer_seconds, total_seconds = elapsed
    if not total_seconds:
        return None
    return TimeShares(
        device=kernel_seconds / total_seconds,
        host=max(1 - (kernel_seconds + transfer_seconds) / total_seconds, 0),
        transfers=transfer_seconds / total_seconds,
    )


def _front_at_time_limit(result: Result, last_in_time: Progress | None) -> FrontPoints:
    """Return the last front that the run found in time.

    A run always finishes its first population, even past the time limit. If that late front
    counted, a large population would look better than it is.
    """
    deadline = GRACE_FACTOR * (result.time_limit or np.inf)
    in_time = [milestone for milestone in result.history if milestone.seconds <= deadline]
    is_last_front_late = len(in_time) < len(result.history)
    if result.stops.model.objectives and is_last_front_late and last_in_time:
        # The history of chosen objectives omits most fronts, so it may lack the last one in time.
        return [tuple(plan.objectives.values()) for plan in last_in_time.front]
    return in_time[-1].points if in_time else []


class _GenerationReadings:
    """A callback that takes a reading after each generation.

    Args:
        read: A function that returns the numbers to record.
        stop_after: The seconds after which to stop the search. At least one generation after the
            first population is always made.
        deadline: The seconds up to which a generation is in time.

    Attributes:
        last_in_time: The progress after the last generation that ended by the deadline.
    """

    def __init__(
        self,
        read: Callable[[Progress], tuple[float, ...]],
        stop_after: float = np.inf,
        deadline: float = np.inf,
    ) -> None:
        self.last_in_time: Progress | None = None
        self._deadline = deadline
        self._read = read
        self._stop_after = stop_after
        self._readings: dict[int, tuple[float, ...]] = {}  # by generation

    def __call__(self, now: Progress) -> bool:
        """Take a reading, and return whether to stop the search."""
        if now.seconds <= self._deadline:
            self.last_in_time = now
        # A generation that the time limit cuts short has the number of the one before.
        self._readings.setdefault(now.generation, self._read(now))
        return now.generation > 0 and now.seconds > self._stop_after

    def change_since_first_population(self) -> np.ndarray:
        """Return the reading after the last complete generation, less the first reading."""
        readings = list(self._readings.values())
        if not readings:
            return np.zeros(1)  # it broadcasts to any number of figures
        return np.subtract(readings[-1], readings[0])


class _MemoryWatcher:
    """A context manager that polls this process's resident memory, and keeps its peak."""

    def __init__(self) -> None:
        self._process = psutil.Process()
        self._finished = threading.Event()
        self.peak_bytes = self._process.memory_info().rss

    def __enter__(self) -> Self:
        threading.Thread(target=self._poll, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._finished.set()

    def _poll(self) -> None:
        while not self._finished.wait(MEMORY_POLL_SECONDS):
            self.peak_bytes = max(self.peak_bytes, self._process.memory_info().rss)
