"""Reading the lists of instances and seeds that a user passes for a set of runs."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

from jaxvrp.errors import InputError, quoted, whole_number
from jaxvrp.formats import tenerife
from jaxvrp.formats.benchmarks import solomon_names
from jaxvrp.formats.reader import find_instance_file, read
from jaxvrp.problem.model.instance import Instance

MAX_SEEDS = 10**6
# An instance without a name is called by this many characters of the hash of its data.
DEFAULT_NAME_LENGTH = 8


def as_list(items: Any) -> list[Any]:
    """Return an iterable as a list, and anything else, including a string, as a list of one."""
    is_collection = isinstance(items, Iterable) and not isinstance(items, str)
    return list(items) if is_collection else [items]


def as_source_list(instances: Any) -> list[Any]:
    """Return the sources of a set of instances as a list, with one item for each instance's file.

    A folder of the Tenerife benchmark, or a list of all its files, becomes its Specs files.
    """
    return tenerife.select_instances(as_list(instances))


def as_seed_list(seeds: Iterable[int] | int) -> list[int]:
    """Return the seeds without repeats. A number k stands for the seeds 0 to k - 1."""
    if not isinstance(seeds, Iterable):
        seeds = range(whole_number("seeds", seeds, 1, MAX_SEEDS))
    return list(dict.fromkeys(whole_number("a seed", seed, 0) for seed in seeds))


def load_instances(sources: Iterable[Any]) -> dict[str, Instance]:
    """Return the instances by name. A source is an `Instance`, a path or a benchmark's name."""
    instances: dict[str, Instance] = {}
    for source in as_source_list(sources):
        for name, instance in _load_source(source):
            namesake = instances.setdefault(name, instance)
            if namesake is not instance and namesake.fingerprint() != instance.fingerprint():
                raise InputError(f"two instances are called {quoted(name)}; give each its own name")
    return instances


def _load_source(source: Any) -> Iterator[tuple[str, Instance]]:
    """Yield each instance of a source with its name. "solomon" is all 56 Solomon benchmarks."""
    if isinstance(source, Instance):
        yield source.name or source.fingerprint()[:DEFAULT_NAME_LENGTH], source
        return
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected an Instance, a path or a name, not {quoted(source)}")
    names_or_paths = solomon_names() if source == "solomon" else [source]
    for path in map(find_instance_file, names_or_paths):
        yield tenerife.instance_name(path), read(path)
