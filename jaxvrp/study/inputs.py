"""Reading the lists of instances and seeds that a user passes for a set of runs."""

import inspect
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted, unknown_name_error, whole_number
from jaxvrp.formats import tenerife
from jaxvrp.formats.benchmarks import solomon_names
from jaxvrp.formats.reader import find_instance_file, read
from jaxvrp.problem.model.instance import Instance

MAX_SEEDS = 10**6
# An instance without a name is called by this many characters of the hash of its data.
DEFAULT_NAME_LENGTH = 8


class LoadedInstance(NamedTuple):
    """An instance, with the name under which a set of runs knows it, and its file if it has one."""

    name: str
    instance: Instance
    path: Path | None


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


def load_instances(
    sources: Iterable[Any], read_options: Mapping[str, Any] | None = None
) -> dict[str, Instance]:
    """Return the instances by name. A source is an `Instance`, a path or a benchmark's name."""
    return index_by_name(load_sources(sources, read_options))


def load_sources(
    sources: Iterable[Any], read_options: Mapping[str, Any] | None
) -> Iterator[LoadedInstance]:
    """Yield each instance, read with these keywords. "solomon" is all 56 Solomon benchmarks."""
    sources = as_source_list(sources)
    require_readable_with(read_options, sources)
    for source in sources:
        if isinstance(source, Instance):
            name = source.name or source.fingerprint()[:DEFAULT_NAME_LENGTH]
            yield LoadedInstance(name, source, path=None)
            continue
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"expected an Instance, a path or a name, not {quoted(source)}")
        names_or_paths = solomon_names() if source == "solomon" else [source]
        for path in map(find_instance_file, names_or_paths):
            name = tenerife.instance_name(path)
            instance = read(path, **(read_options or {}))
            if read_options:
                vars(instance)["name"] = name  # the stored runs then bear the file's name
            yield LoadedInstance(name, instance, path)


def index_by_name(loaded: Iterable[LoadedInstance]) -> dict[str, Instance]:
    """Return the instances by name, or raise if two different ones have the same name."""
    instances: dict[str, Instance] = {}
    for name, instance, _ in loaded:
        namesake = instances.setdefault(name, instance)
        if namesake is not instance and namesake.fingerprint() != instance.fingerprint():
            raise InputError(f"two instances are called {quoted(name)}; give each its own name")
    return instances


def require_readable_with(read_options: Mapping[str, Any] | None, sources: list[Any]) -> None:
    """Raise an `InputError` for an unknown keyword of `read`, or a source that would ignore one."""
    if not read_options:
        return
    if not isinstance(read_options, Mapping):
        raise InputError(
            f"read_options must be a dict such as {{'capacity': 150}}, not {quoted(read_options)}"
        )
    _source, *keywords = inspect.signature(read).parameters
    for keyword in read_options:
        if keyword not in keywords:
            raise unknown_name_error("reading option", keyword, keywords)
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                "read_options apply only to paths and benchmark names, not to an object of type "
                f"{type(source).__name__}; pass them to jaxvrp.read instead"
            )
