"""`solve_many`: one search for each of many instances, which share the cores."""

import hashlib
import io
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from jaxvrp.algorithms.base import settings_of
from jaxvrp.algorithms.ladder import Ladder
from jaxvrp.device.placement import Device, find_devices, is_accelerator, require_device_name
from jaxvrp.errors import InputError, whole_number
from jaxvrp.files import StrPath, write_atomically
from jaxvrp.formats.reader import as_instance
from jaxvrp.formats.sets import StackedSet, read_set
from jaxvrp.formats.versions import ARRAYS_FORMAT
from jaxvrp.host.threads import available_cores
from jaxvrp.problem.model.former_names import known_fingerprints
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.model.stops import Stops
from jaxvrp.search.budget import Budget, Only
from jaxvrp.search.interrupts import exit_if_terminated
from jaxvrp.search.progress import Display
from jaxvrp.search.result import Result, result_of
from jaxvrp.study.folder import Folder, stored_result
from jaxvrp.study.in_batches import in_batches
from jaxvrp.study.inputs import listed
from jaxvrp.study.workers import Job, Outcomes, in_processes, in_this_process, on_cluster

LABEL = "solve-many"  # of its runs, in a study's folder
Source = Callable[[], Instance]


class Results(list[Result]):
    """A list, which can also be had as arrays. They are of each result's last, cheapest plan."""

    @property
    def costs(self) -> np.ndarray:
        """[instances], with nan where there is no plan."""
        return np.array([result.front[-1].cost if result.front else np.nan for result in self])

    @property
    def tours(self) -> np.ndarray:
        """[instances, width]: the routes' rows, each route after a 0, padded with zeros."""
        plans = (result.front[-1].routes if result.front else [] for result in self)
        strung = [[row for route in routes for row in (0, *route)] for routes in plans]
        tours = np.zeros((len(self), max(map(len, strung), default=0) + 1), np.int32)
        for tour, rows in zip(tours, strung, strict=True):
            tour[: len(rows)] = rows
        return tours

    def save_arrays(self, path: StrPath) -> None:
        """`costs` and `tours` as an .npz file."""
        content = io.BytesIO()
        np.savez_compressed(content, format=ARRAYS_FORMAT, costs=self.costs, tours=self.tours)
        write_atomically(path, content.getvalue())


def solve_many(
    instances: Iterable[Instance | StrPath] | Mapping[str, Any] | StrPath,
    *,
    only: Only | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    device: Device = "auto",
    client: Any = None,
    out: StrPath | None = None,
    progress: bool | None = None,
) -> Results:
    """A `Result` for each instance, in order. That of a bad one has no plan, and says why.

    Args:
        instances: Instances, paths and .npz sets, or a mapping of arrays stacked on a first axis.
        only, time_limit, max_evaluations, seed: As in `solve`, for each instance on one core.
        threads: How many cores work, each on an instance of its own; all by default.
        device: A GPU takes the plain instances in batches, if `only` is "cheapest".
        client: A Dask client, or a scheduler's address, whose workers then share the instances.
        out: A folder that keeps each result, so that a run which is killed resumes.
        progress: True shows a bar, None shows one on a terminal, and False none.

    >>> pairs = {"coordinates": [[[0, 0], [3, 4]], [[0, 0], [6, 8]]], "demand": [[0, 1], [0, 9]]}
    >>> solve_many(pairs | {"capacity": 5}, threads=1).costs.tolist()
    [10.0, nan]
    """
    exit_if_terminated()
    budget = Budget(time_limit, max_evaluations, only)
    seed = whole_number("seed", seed, 0)
    workers = available_cores() if threads is None else whole_number("threads", threads, 1, 4096)
    require_device_name(device)
    devices = find_devices(device) if client is None else []
    is_batched = only == "cheapest" and any(map(is_accelerator, devices))
    sources = _sources(instances)
    options = {**vars(budget), "seed": seed, "threads": 1, "device": "cpu"}
    ledger = _Ledger(sources, out, options | {"batched": is_batched})
    with Display(progress).showing() as display:

        def record(outcomes: Outcomes) -> None:
            with closing(outcomes):
                for index, outcome in outcomes:
                    ledger.record(index, outcome)
                    done = len(ledger.results)
                    display.update(done / len(sources), f"{done:,} of {len(sources):,} instances")

        if is_batched:
            record(in_batches(ledger.open(), budget, seed, devices))
        jobs = ((index, Job(own, Ladder(), options)) for index, own in ledger.open())
        if client is not None:
            record(on_cluster(jobs, client, display))
        elif min(workers, len(sources)) > 1:
            record(in_processes(jobs, workers, 1, needs_main=False))
        else:
            record(in_this_process(jobs))
    return Results(ledger.results[index] for index in range(len(sources)))


class _Ledger:
    """The results so far. In a folder each is named by its instance, so the order may change."""

    def __init__(
        self, sources: list[Source], out: StrPath | None, settings: dict[str, Any]
    ) -> None:
        self.results: dict[int, Result] = {}
        self._sources = sources
        self._folder = None if out is None else Folder(out)
        self._seed = settings.pop("seed")
        self._files: dict[int, Path] = {}
        self._earlier_files: dict[str, Path] = {}  # by the digest of their instance
        if self._folder:
            self._folder.register({LABEL: settings_of(Ladder()) | settings}, {})
            for file in sorted((self._folder.path / LABEL).glob(f"*.{self._seed}.json")):
                self._earlier_files[file.name.split(".")[0].rpartition("-")[2]] = file

    def open(self) -> Iterator[tuple[int, Instance]]:
        for index, source in enumerate(self._sources):
            try:
                if index not in self.results and not self._is_stored(index, own := source()):
                    yield index, own
            except InputError as error:
                self.record(index, str(error))

    def record(self, index: int, outcome: Result | str) -> None:
        file = self._files.pop(index, None)
        if isinstance(outcome, str):
            outcome = result_of(self._stops(index), None, outcome)
        elif file:
            outcome.save(file)
        self.results[index] = outcome

    def _file_of(self, instance: Instance, fingerprint: str) -> Path:
        """Return the file that holds this instance's result, or that is to hold it."""
        assert self._folder
        identity = repr((fingerprint, instance.ids)).encode(errors="replace")
        digest = hashlib.sha256(identity).hexdigest()[:16]
        file = self._folder.run_file(LABEL, f"{instance.name}-{digest}".lstrip("-"), self._seed)
        # The instances of a set are named by their positions, which may have changed.
        return file if file.exists() else self._earlier_files.get(digest, file)

    def _is_stored(self, index: int, instance: Instance) -> bool:
        if not self._folder:
            return False
        files = [
            self._file_of(instance, fingerprint) for fingerprint in known_fingerprints(instance)
        ]
        file = next(filter(Path.exists, files), files[0])
        result = stored_result(file)
        if result is None:
            self._files[index] = file
            return False
        vars(result.stops)["name"] = instance.name
        self.results[index] = result
        return True

    def _stops(self, index: int) -> Stops:
        try:
            return self._sources[index]().stops()
        except InputError:
            return Instance(distance=[[0]], demand=[0], capacity=1).stops()


def _sources(instances: Any) -> list[Source]:
    if isinstance(instances, Mapping):
        return _of_set(StackedSet(instances))
    return list(chain.from_iterable(map(_of_item, listed(instances))))


def _of_item(item: Any) -> list[Source]:
    if isinstance(item, str | os.PathLike) and Path(item).suffix.lower() == ".npz":
        return _of_set(read_set(item, Path(item).stem))
    return [partial(as_instance, item)]


def _of_set(stacked: StackedSet) -> list[Source]:
    return [partial(stacked.instance, index) for index in range(len(stacked))]
