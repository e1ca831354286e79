"""`bench`: instances by algorithms by seeds, resumably."""

import dataclasses
from collections.abc import Iterable
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from jaxvrp.algorithms.base import Algorithm, as_begun, settings_of
from jaxvrp.algorithms.registry import ALGORITHMS, algorithm_from
from jaxvrp.device.placement import Device, require_device_name
from jaxvrp.errors import InputError, printable, quoted, whole_number
from jaxvrp.files import StrPath
from jaxvrp.formats.benchmarks import is_benchmark
from jaxvrp.host.threads import available_cores
from jaxvrp.problem.model.former_names import fingerprint_to_compare
from jaxvrp.problem.model.instance import Instance
from jaxvrp.search.budget import Budget
from jaxvrp.search.interrupts import exit_if_terminated
from jaxvrp.search.progress import Display
from jaxvrp.search.result import Result
from jaxvrp.study.folder import Folder, stored_result
from jaxvrp.study.inputs import listed, named_instances, seed_list
from jaxvrp.study.runs import Run
from jaxvrp.study.summary import Study
from jaxvrp.study.workers import Job, in_processes, on_cluster


def bench(
    instances: Iterable[Instance | StrPath] | str,
    algorithms: Iterable[Algorithm | str] | str,
    *,
    out: StrPath,
    seeds: int | Iterable[int] = 5,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    workers: int | None = None,
    threads: int = 1,
    device: Device = "auto",
    progress: bool | None = None,
    client: Any = None,
) -> Study:
    """Run every algorithm on every instance with every seed, skipping the runs already in `out`.

    Args:
        instances: Instances, paths or benchmark names. "solomon" stands for all 56.
        algorithms: Objects, or names with optional settings, as in "moead:nsga2,population=50".
        out: The study's folder. It refuses runs under other settings than it was begun with.
        seeds: The seeds, or how many of them, from 0.
        time_limit, max_evaluations, threads, device: For each run, as in `solve`.
        workers: Processes; by default as many as fill the cores.
        client: A Dask client, or a scheduler's address, whose workers then make the runs.

    Local workers are spawned, so a script must call this under `if __name__ == "__main__":`.
    """
    exit_if_terminated()
    limits = Budget(time_limit, max_evaluations)
    budget = {"time_limit": limits.time_limit, "max_evaluations": limits.max_evaluations}
    threads = whole_number("threads", threads, 1, 4096)
    if workers is not None and client is not None:
        raise InputError("a cluster brings its own workers; leave out their number")
    workers = max(available_cores() // threads, 1) if workers is None else workers
    workers = whole_number("workers", workers, 1, 4096)
    require_device_name(device)
    seeds = seed_list(seeds)
    named = _by_label(listed(algorithms))
    loaded = named_instances(listed(instances))
    if not (seeds and named and loaded):
        raise InputError("a study needs at least one instance, one algorithm and one seed")
    for algorithm, instance in product(named.values(), loaded.values()):
        algorithm.require_fit(instance)

    folder = Folder(out)
    named = {label: as_begun(each, folder.stored(label)) for label, each in named.items()}
    # Under a time limit, the hardware is a setting too.
    shared = budget | ({"threads": threads, "device": device} if time_limit else {})
    folder.register(
        {label: _identity(algorithm) | shared for label, algorithm in named.items()},
        {
            name: {"instance": fingerprint_to_compare(instance, folder.stored_fingerprint(name))}
            for name, instance in loaded.items()
        },
    )
    cases = [(label, name, seed) for seed in seeds for name in loaded for label in named]
    runs = {}
    for case in cases:
        if stored := stored_result(folder.run_file(*case)):
            label, name, seed = case
            _require_run_of(folder.run_file(*case), stored, named[label], loaded[name], seed)
            runs[case] = Run.of(*case, stored)
    missing = [case for case in cases if case not in runs]
    options = budget | {"threads": threads, "device": device}
    jobs = [
        Job(loaded[name], named[label], options | {"seed": seed}) for label, name, seed in missing
    ]

    failures = {}
    with (
        Display(progress).showing() as display,
        closing(
            in_processes(enumerate(jobs), workers, threads)
            if client is None
            else on_cluster(enumerate(jobs), client, display)
        ) as outcomes,
    ):
        for done, (index, outcome) in enumerate(outcomes, len(cases) - len(jobs) + 1):
            if isinstance(outcome, Result):
                outcome.save(folder.run_file(*missing[index]))
                runs[missing[index]] = Run.of(*missing[index], outcome)
            else:
                failures[missing[index]] = outcome
            display.update(done / len(cases), f"{done} of {len(cases)} runs")
    others = frozenset(name for name in loaded if not is_benchmark(name, loaded[name]))
    sizes = {name: instance.customers for name, instance in loaded.items()}
    return Study([runs[case] for case in cases if case in runs], failures, others, sizes)


def _require_run_of(
    file: Path, result: Result, algorithm: Algorithm, instance: Instance, seed: int
) -> None:
    """Refuse a stored result that is not of the run which its file's name stands for."""
    is_same_instance = all(
        np.array_equal(getattr(result.stops, name), getattr(instance, name))
        for name in ("demand", "ready", "due")
    )
    if not is_same_instance or (result.algorithm, result.seed) != (algorithm.name, seed):
        raise InputError(
            f"{file} holds another run: {printable(result.algorithm)} on "
            f"{quoted(result.stops.name)} with seed {result.seed}; move it out of the study"
        )


def _by_label(wanted: Iterable[Algorithm | str]) -> dict[str, Algorithm]:
    algorithms: dict[str, Algorithm] = {}
    for entry in wanted:
        algorithm = algorithm_from(entry)
        label = _label(entry)
        known = algorithms.setdefault(label, algorithm)
        if known is not algorithm and known != algorithm:
            raise InputError(
                f"two different algorithms have the label {quoted(label)}; give one of their "
                "classes another attribute name"
            )
    return algorithms


def _identity(algorithm: Algorithm) -> dict[str, Any]:
    """Return what a label stands for in a study's folder."""
    names = {"algorithm": algorithm.name, "class": type(algorithm).__qualname__}
    return names | settings_of(algorithm)


def _label(wanted: Algorithm | str) -> str:
    if isinstance(wanted, str):
        return wanted.replace(" ", "").lower()
    algorithm = algorithm_from(wanted)
    changed = [
        f"{each.name}={getattr(algorithm, each.name)}".lower()
        for each in dataclasses.fields(algorithm)
        if getattr(algorithm, each.name) != each.default
    ]
    is_namesake = ALGORITHMS.get(algorithm.name.lower()) not in (None, type(algorithm))
    name = f"custom-{algorithm.name}" if is_namesake else algorithm.name
    return f"{name}:{','.join(changed)}".rstrip(":")
