"""`bench`: instances by algorithms by seeds, resumably."""

import dataclasses
from collections.abc import Iterable
from contextlib import closing
from itertools import product
from typing import Any

from jaxvrp.algorithms.base import Algorithm, as_begun, settings_of
from jaxvrp.algorithms.registry import algorithm_from
from jaxvrp.device.placement import Device, require_device_name
from jaxvrp.errors import InputError, whole_number
from jaxvrp.files import StrPath
from jaxvrp.host.threads import available_cores
from jaxvrp.problem.model.instance import Instance
from jaxvrp.search.budget import Budget
from jaxvrp.search.interrupts import exit_if_terminated
from jaxvrp.search.progress import Display
from jaxvrp.search.result import Result
from jaxvrp.study.folder import Folder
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
    named = {_label(each): algorithm_from(each) for each in listed(algorithms)}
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
        {label: {"algorithm": a.name} | settings_of(a) | shared for label, a in named.items()},
        {name: {"instance": instance.fingerprint()} for name, instance in loaded.items()},
    )
    cases = [(label, name, seed) for seed in seeds for name in loaded for label in named]
    missing = [case for case in cases if not folder.run_file(*case).exists()]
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
            else:
                failures[missing[index]] = outcome
            display.update(done / len(cases), f"{done} of {len(cases)} runs")
    runs = [
        Run.of(*case, Result.load(folder.run_file(*case))) for case in cases if case not in failures
    ]
    return Study(runs, failures, frozenset(name for name in loaded if not loaded[name].plain))


def _label(wanted: Algorithm | str) -> str:
    if isinstance(wanted, str):
        return wanted.replace(" ", "").lower()
    algorithm = algorithm_from(wanted)
    changed = [
        f"{each.name}={getattr(algorithm, each.name)}".lower()
        for each in dataclasses.fields(algorithm)
        if getattr(algorithm, each.name) != each.default
    ]
    return f"{algorithm.name}:{','.join(changed)}".rstrip(":")
