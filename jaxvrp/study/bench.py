"""`bench`, which compares algorithms over instances and seeds, and resumes if it is killed."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from jaxvrp.algorithms.base import Algorithm, settings_of, with_stored_defaults
from jaxvrp.algorithms.registry import ALGORITHMS
from jaxvrp.device.placement import Device, require_device_name
from jaxvrp.errors import InputError, list_first_few, printable, quoted, whole_number
from jaxvrp.files import StrPath
from jaxvrp.host.threads import available_cores
from jaxvrp.problem.model.former_names import fingerprint_to_compare
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.objectives import GivenObjectives
from jaxvrp.problem.trade_offs import trade_off_of
from jaxvrp.search.budget import Budget, Only, require_front_of_fleet_sizes
from jaxvrp.search.interrupts import exit_if_terminated
from jaxvrp.search.progress import Display
from jaxvrp.search.result import Result
from jaxvrp.search.settings import MAX_THREADS
from jaxvrp.solve import require_fit
from jaxvrp.study.folder import StudyFolder, load_stored_result
from jaxvrp.study.inputs import as_list, as_seed_list
from jaxvrp.study.labels import baseline_label, label_algorithms
from jaxvrp.study.objective_request import ObjectiveRequest, checked_request
from jaxvrp.study.objectives import OBJECTIVES_OF_TRADE, shared_units
from jaxvrp.study.reading_record import READING_KEY, record_reading
from jaxvrp.study.runs import RunSummary
from jaxvrp.study.study_instances import prepare_instances
from jaxvrp.study.summary import MEASURE_COLUMNS, RUN_COLUMNS, Study
from jaxvrp.study.workers import SolveJob, run_in_processes, run_on_cluster

MAX_WORKERS = 4096
# The folders of earlier releases do not record these arguments, which then had no other value.
FORMER_SETTINGS = {"trade": "fleet", "only": None}


class _Case(NamedTuple):
    """One run of a study, by the names under which it is filed."""

    algorithm: str  # its label: the name, with any parameters that differ from the defaults
    instance: str
    seed: int


class _FinishedRuns:
    """The summaries of a study's finished runs, by case."""

    def __init__(self) -> None:
        self.summaries: dict[_Case, RunSummary] = {}
        # For each instance, the total priority and the number of the stops that each run left out.
        self._shortfalls: dict[str, set[tuple[float, int]]] = {}

    def add(self, case: _Case, result: Result) -> None:
        self.summaries[case] = RunSummary.from_result(*case, result)
        if result.front:
            unserved = list(result.front[-1].unserved)  # the last plan serves the most
            shortfall = trade_off_of(result.stops).shortfall(unserved)
            self._shortfalls.setdefault(case.instance, set()).add(shortfall)

    def warn_of_unequal_service(self) -> None:
        """Warn if some runs leave out more stops than others, since that flatters their fronts."""
        if names := [name for name, found in self._shortfalls.items() if len(found) > 1]:
            warnings.warn(
                f"on {list_first_few(names)}, some runs leave out more stops than others, and the "
                "tables favour those runs; raise the budget until all serve equally many",
                stacklevel=3,
            )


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
    trade: Literal["fleet", "day", "punctuality"] = "fleet",
    only: Only | None = None,
    read_options: Mapping[str, Any] | None = None,
    baseline: Algorithm | str | None = None,
    objectives: GivenObjectives | None = None,
    max_plans: int | None = None,
) -> Study:
    """Run every algorithm on every instance with every seed, and return the runs as a `Study`.

    Each run is saved in `out` as it ends, and runs that are already there are not repeated. So a
    study that was killed resumes, and more seeds, instances or algorithms can be added later. A run
    that fails does not stop the others, and is tried again the next time. The `Study` has only the
    runs that this call names, and a warning says if `out` holds others.

    The workers are new processes, so a script must call this under `if __name__ == "__main__":`.

    Args:
        instances: `Instance` objects, paths or benchmark names. "solomon" stands for all 56 of
            Solomon's instances.
        algorithms: `Algorithm` objects, or names with optional settings, as in
            "moead:nsga2,population=50". "mine:MyAlgorithm,population=50" imports a class of your
            own from the module `mine`.
        out: The study's folder. It refuses runs whose settings differ from those that it holds.
        seeds: The random seeds, or a number k for the seeds 0 to k - 1.
        time_limit: The most seconds for each run, as in `solve`.
        max_evaluations: The most evaluations for each run, as in `solve`.
        workers: The number of runs at a time. By default, as many as fill the cores.
        threads: The number of CPU threads for each run.
        device: The device for each run, as in `solve`.
        progress: True shows a progress bar, None shows one only on a terminal, and False never.
        client: A Dask client, or the address of a scheduler, whose workers then make the runs.
        trade: What the fronts trade against cost, as in `solve`.
        only: The one end of the front to seek, as in `solve`.
        read_options: The keywords of `read` for every instance, such as {"capacity": 150}.
        baseline: The algorithm against which the statistics test the others. By default it is the
            first. It may change when a study resumes.
        objectives: The objectives to minimise in place of vehicles and distance, as in `solve`.
        max_plans: The most plans on a front of chosen objectives, as in `solve`.

    Example:
        >>> study = bench(  # doctest: +SKIP
        ...     ["R101", "RC104"], ["ladder", "moead"], out="runs/first", seeds=3, time_limit=10
        ... )
        >>> study.to_markdown("tables.md")  # doctest: +SKIP
    """
    exit_if_terminated()
    budget = Budget(time_limit, max_evaluations, only)
    threads = whole_number("threads", threads, 1, MAX_THREADS)
    workers = _count_workers(workers, threads, client)
    require_device_name(device)
    seeds = as_seed_list(seeds)
    algorithm_by_label = label_algorithms(as_list(algorithms))
    request = checked_request(objectives, max_plans, algorithm_by_label.values())
    _require_distinct_columns(request.names)
    prepared = prepare_instances(as_list(instances), read_options, trade)
    instance_by_name = prepared.by_name
    if not (seeds and algorithm_by_label and instance_by_name):
        raise InputError("a study needs at least one instance, one algorithm and one seed")
    require_front_of_fleet_sizes(only, trade=prepared.trade)
    baseline = baseline_label(baseline, list(algorithm_by_label))
    request, searched_by_name = request.apply_to_all(instance_by_name)
    require_front_of_fleet_sizes(only, has_chosen_objectives=request.is_chosen)
    for algorithm, instance in product(algorithm_by_label.values(), searched_by_name.values()):
        require_fit(algorithm, instance)

    search_options = vars(budget) | {"trade": trade}
    options = search_options | {"threads": threads, "device": device}
    folder = StudyFolder(out)
    algorithm_by_label = {
        label: with_stored_defaults(algorithm, folder.stored_settings(label))
        for label, algorithm in algorithm_by_label.items()
    }
    # Under a time limit the hardware affects the results, so it counts as a setting too.
    shared_settings = options if time_limit else search_options
    _register(folder, algorithm_by_label, searched_by_name, shared_settings, request, read_options)

    cases = [
        _Case(label, name, seed)
        for seed, name, label in product(seeds, instance_by_name, algorithm_by_label)
    ]
    finished = _load_finished_runs(folder, cases, algorithm_by_label, searched_by_name)
    _warn_of_runs_left_out(folder, cases)
    missing_cases = [case for case in cases if case not in finished.summaries]
    jobs = [
        SolveJob(
            instance_by_name[case.instance],
            algorithm_by_label[case.algorithm],
            options | request.solve_options | {"seed": case.seed},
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
                    finished.add(case, outcome)
                else:  # the outcome is an error message
                    failures[case.algorithm, case.instance, case.seed] = outcome
                done_count = len(finished.summaries) + len(failures)
                display.update(done_count / len(cases), f"{done_count} of {len(cases)} runs")

    finished.warn_of_unequal_service()
    runs = [finished.summaries[case] for case in cases if case in finished.summaries]
    has_baseline_run = any(run.algorithm == baseline for run in runs)
    return Study(
        runs=runs,
        failures=failures,
        objectives=request.names if request.is_chosen else OBJECTIVES_OF_TRADE[prepared.trade],
        max_plans=request.max_plans,
        only=only,
        baseline=baseline if has_baseline_run else None,  # None stands for the first with a run
        with_rules=prepared.without_records,
        sizes={name: instance.customers for name, instance in instance_by_name.items()},
        units=shared_units(searched_by_name.values()),
        time_limit=budget.time_limit,
        max_evaluations=budget.max_evaluations,
    )


def _warn_of_runs_left_out(folder: StudyFolder, cases: list[_Case]) -> None:
    """Warn if the folder holds runs that are not among the cases, and say which those are."""
    left_out = set(folder.stored_runs()) - set(cases)
    if not left_out:
        return
    omissions = []
    for column, kind in enumerate(_Case._fields):
        names = sorted({run[column] for run in left_out} - {case[column] for case in cases})
        if names:
            noun = kind if len(names) == 1 else f"{kind}s"
            omissions.append(f"{noun} {list_first_few([str(name) for name in names])}")
    warnings.warn(
        printable(
            f"the tables and statistics leave out {len(left_out):,} of the runs in {folder.path} "
            f"({'; '.join(omissions)}), and hypervolumes are scaled without them; name those too "
            "to compare all the runs"
        ),
        stacklevel=3,
    )


def _require_distinct_columns(objective_names: tuple[str, ...]) -> None:
    """Raise an `InputError` if an objective has the name of another column of the CSV file."""
    for name in objective_names:
        if name in (*RUN_COLUMNS, *MEASURE_COLUMNS):
            raise InputError(
                f"a study has a column {quoted(name)} of its own; give the objective another name"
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
    request: ObjectiveRequest,
    read_options: Mapping[str, Any] | None,
) -> None:
    """Record in the folder what each algorithm's label and each instance's name stand for.

    The folder raises an error if it already holds one of them with other settings.
    """
    algorithm_settings = {}
    for label, algorithm in algorithms.items():
        names = {"algorithm": algorithm.name, "class": type(algorithm).__qualname__}
        module = type(algorithm).__module__
        # Our own modules may be renamed, and a script's class may later move into a module.
        if type(algorithm) not in ALGORITHMS.values() and module != "__main__":
            names["module"] = module
        algorithm_settings[label] = names | settings_of(algorithm) | shared_settings
    instance_settings = {
        name: {
            "instance": fingerprint_to_compare(instance, folder.stored_fingerprint(name)),
            READING_KEY: record_reading(read_options or {}),
        }
        for name, instance in instances.items()
    }
    folder.register(
        algorithm_settings,
        instance_settings,
        implied=FORMER_SETTINGS,
        objective_settings=request.settings,
    )


def _load_finished_runs(
    folder: StudyFolder,
    cases: list[_Case],
    algorithms: dict[str, Algorithm],
    instances: dict[str, Instance],
) -> _FinishedRuns:
    """Return the runs that the folder already holds."""
    finished = _FinishedRuns()
    for case in cases:
        file = folder.run_file(*case)
        result = load_stored_result(file)
        if result is not None:
            algorithm = algorithms[case.algorithm]
            _require_matching_run(file, result, algorithm, instances[case.instance], case.seed)
            finished.add(case, result)
    return finished


def _require_matching_run(
    file: Path, result: Result, algorithm: Algorithm, instance: Instance, seed: int
) -> None:
    """Raise unless a stored result has the instance, objectives, algorithm and seed expected."""
    stored_instance = result.stops
    is_same_instance = all(
        np.array_equal(getattr(stored_instance, name), getattr(instance, name))
        for name in ("demand", "ready", "due")
    )
    stored_run = result.algorithm, result.seed, stored_instance.model.objectives
    if not is_same_instance or stored_run != (algorithm.name, seed, instance.model.objectives):
        raise InputError(
            f"{file} holds another run: {printable(result.algorithm)} on "
            f"{quoted(stored_instance.name)} with seed {result.seed}; move it out of the study"
        )
