"""`bench`, which compares algorithms over instances and seeds, and resumes if it is killed."""

import dataclasses
from collections.abc import Iterable
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxvrp.algorithms.base import Algorithm, settings_of, with_stored_defaults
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
from jaxvrp.search.settings import MAX_THREADS
from jaxvrp.study.folder import StudyFolder, load_stored_result
from jaxvrp.study.inputs import as_list, as_seed_list, load_instances
from jaxvrp.study.runs import RunSummary
from jaxvrp.study.summary import Study
from jaxvrp.study.workers import SolveJob, run_in_processes, run_on_cluster

MAX_WORKERS = 4096


class _Case(NamedTuple):
    """One run of a study, by the names under which it is filed."""

    algorithm: str  # its label: the name, with any parameters that differ from the defaults
    instance: str
    seed: int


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
    """Run every algorithm on every instance with every seed, and return the runs as a `Study`.

    Each run is saved in `out` as it ends, and runs that are already there are not repeated. So a
    study that was killed resumes, and more seeds, instances or algorithms can be added later. A run
    that fails does not stop the others, and is tried again the next time.

    The workers are new processes, so a script must call this under `if __name__ == "__main__":`.

    Args:
        instances: `Instance` objects, paths or benchmark names. "solomon" stands for all 56 of
            Solomon's instances.
        algorithms: `Algorithm` objects, or names with optional settings, as in
            "moead:nsga2,population=50".
        out: The study's folder. It refuses runs whose settings differ from those that it holds.
        seeds: The random seeds, or a number k for the seeds 0 to k - 1.
        time_limit: The most seconds for each run, as in `solve`.
        max_evaluations: The most evaluations for each run, as in `solve`.
        workers: The number of runs at a time. By default, as many as fill the cores.
        threads: The number of CPU threads for each run.
        device: The device for each run, as in `solve`.
        progress: True shows a progress bar, None shows one only on a terminal, and False never.
        client: A Dask client, or the address of a scheduler, whose workers then make the runs.

    Example:
        >>> study = bench(  # doctest: +SKIP
        ...     ["R101", "RC104"], ["ladder", "moead"], out="runs/first", seeds=3, time_limit=10
        ... )
        >>> study.to_markdown("tables.md")  # doctest: +SKIP
    """
    exit_if_terminated()
    budget = Budget(time_limit, max_evaluations)
    threads = whole_number("threads", threads, 1, MAX_THREADS)
    workers = _count_workers(workers, threads, client)
    require_device_name(device)
    seeds = as_seed_list(seeds)
    algorithm_by_label = _label_algorithms(as_list(algorithms))
    instance_by_name = load_instances(as_list(instances))
    if not (seeds and algorithm_by_label and instance_by_name):
        raise InputError("a study needs at least one instance, one algorithm and one seed")
    for algorithm, instance in product(algorithm_by_label.values(), instance_by_name.values()):
        algorithm.require_fit(instance)

    limits = {"time_limit": budget.time_limit, "max_evaluations": budget.max_evaluations}
    options = limits | {"threads": threads, "device": device}
    folder = StudyFolder(out)
    algorithm_by_label = {
        label: with_stored_defaults(algorithm, folder.stored_settings(label))
        for label, algorithm in algorithm_by_label.items()
    }
    # Under a time limit the hardware affects the results, so it counts as a setting too.
    shared_settings = options if time_limit else limits
    _register(folder, algorithm_by_label, instance_by_name, shared_settings)

    cases = [
        _Case(label, name, seed)
        for seed, name, label in product(seeds, instance_by_name, algorithm_by_label)
    ]
    runs = _load_finished_runs(folder, cases, algorithm_by_label, instance_by_name)
    missing_cases = [case for case in cases if case not in runs]
    jobs = [
        SolveJob(
            instance_by_name[case.instance],
            algorithm_by_label[case.algorithm],
            options | {"seed": case.seed},
        )
        for case in missing_cases
    ]

    failures: dict[tuple[str, str, int], str] = {}
    with Display(progress).showing() as display:
        if client is None:
            outcomes = run_in_processes(enumerate(jobs), workers, threads)
        else:
            outcomes = run_on_cluster(enumerate(jobs), client, display)
        with closing(outcomes):
            for index, outcome in outcomes:
                case = missing_cases[index]
                if isinstance(outcome, Result):
                    outcome.save(folder.run_file(*case))
                    runs[case] = RunSummary.from_result(*case, outcome)
                else:  # the outcome is an error message
                    failures[case.algorithm, case.instance, case.seed] = outcome
                done_count = len(runs) + len(failures)
                display.update(done_count / len(cases), f"{done_count} of {len(cases)} runs")

    return Study(
        runs=[runs[case] for case in cases if case in runs],
        failures=failures,
        # These instances are not the benchmark of their name, so no best-known front applies.
        with_rules=frozenset(
            name for name in instance_by_name if not is_benchmark(name, instance_by_name[name])
        ),
        sizes={name: instance.customers for name, instance in instance_by_name.items()},
    )


def _count_workers(workers: int | None, threads: int, client: Any) -> int:
    """Return the number of local worker processes."""
    if workers is None:
        workers = max(available_cores() // threads, 1)
    elif client is not None:
        raise InputError("a cluster brings its own workers; leave out their number")
    return whole_number("workers", workers, 1, MAX_WORKERS)


def _register(
    folder: StudyFolder,
    algorithms: dict[str, Algorithm],
    instances: dict[str, Instance],
    shared_settings: dict[str, Any],
) -> None:
    """Record in the folder what each algorithm's label and each instance's name stand for.

    The folder raises an error if it already holds one of them with other settings.
    """
    algorithm_settings = {}
    for label, algorithm in algorithms.items():
        names = {"algorithm": algorithm.name, "class": type(algorithm).__qualname__}
        algorithm_settings[label] = names | settings_of(algorithm) | shared_settings
    instance_settings = {
        name: {"instance": fingerprint_to_compare(instance, folder.stored_fingerprint(name))}
        for name, instance in instances.items()
    }
    folder.register(algorithm_settings, instance_settings)


def _load_finished_runs(
    folder: StudyFolder,
    cases: list[_Case],
    algorithms: dict[str, Algorithm],
    instances: dict[str, Instance],
) -> dict[_Case, RunSummary]:
    """Return the runs that the folder already holds."""
    runs = {}
    for case in cases:
        file = folder.run_file(*case)
        result = load_stored_result(file)
        if result is not None:
            algorithm = algorithms[case.algorithm]
            _require_matching_run(file, result, algorithm, instances[case.instance], case.seed)
            runs[case] = RunSummary.from_result(*case, result)
    return runs


def _require_matching_run(
    file: Path, result: Result, algorithm: Algorithm, instance: Instance, seed: int
) -> None:
    """Raise unless a stored result has the instance, algorithm and seed that its path names."""
    stored_instance = result.stops
    is_same_instance = all(
        np.array_equal(getattr(stored_instance, name), getattr(instance, name))
        for name in ("demand", "ready", "due")
    )
    if not is_same_instance or (result.algorithm, result.seed) != (algorithm.name, seed):
        raise InputError(
            f"{file} holds another run: {printable(result.algorithm)} on "
            f"{quoted(stored_instance.name)} with seed {result.seed}; move it out of the study"
        )


def _label_algorithms(given: Iterable[Algorithm | str]) -> dict[str, Algorithm]:
    """Return the algorithms by the labels under which the study files and shows them."""
    algorithms: dict[str, Algorithm] = {}
    for item in given:
        algorithm = algorithm_from(item)
        label = item.replace(" ", "").lower() if isinstance(item, str) else _make_label(algorithm)
        known = algorithms.setdefault(label, algorithm)
        if known is not algorithm and known != algorithm:
            raise InputError(
                f"two different algorithms have the label {quoted(label)}; set the attribute "
                "`name` in one of their classes"
            )
    return algorithms


def _make_label(algorithm: Algorithm) -> str:
    """Return an algorithm's name with the parameters that differ from their defaults."""
    built_in = ALGORITHMS.get(algorithm.name.lower())
    # A user's subclass may inherit a built-in algorithm's name, and must not be mistaken for it.
    borrows_name = built_in is not None and built_in is not type(algorithm)
    name = f"custom-{algorithm.name}" if borrows_name else algorithm.name
    changed = [
        f"{field.name}={getattr(algorithm, field.name)}".lower()
        for field in dataclasses.fields(algorithm)
        if getattr(algorithm, field.name) != field.default
    ]
    return f"{name}:{','.join(changed)}".rstrip(":")  # such as "moead:population=50"
