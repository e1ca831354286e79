"""Preparing a study's instances: its reading options, its trade, and which are benchmarks."""

import inspect
import os
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxvrp.errors import InputError, quoted, unknown_name_error
from jaxvrp.formats import tenerife
from jaxvrp.formats.benchmarks import is_benchmark, solomon_names
from jaxvrp.formats.reader import find_instance_file, read
from jaxvrp.problem.model.instance import Instance
from jaxvrp.study.inputs import as_source_list, load_instances


class StudyInstances(NamedTuple):
    """The instances of a study, as they are searched.

    Attributes:
        by_name: The instances, by the names under which their runs are filed.
        trade: What all their fronts trade against cost.
        without_records: The names of those to which no best-known front applies.
    """

    by_name: dict[str, Instance]
    trade: str
    without_records: frozenset[str]


def prepare_instances(
    sources: list[Any], read_options: Mapping[str, Any] | None, trade: str
) -> StudyInstances:
    """Read the sources with the keywords of `read`, and apply the trade to each instance."""
    changed_names: set[str] = set()
    if read_options:
        sources, changed_names = _read_with_options(sources, read_options)
    by_name = {
        name: instance.with_options(partial=False, trade=trade)
        for name, instance in load_instances(sources).items()
    }
    # An `Instance` object may bring a trade of its own.
    trades = sorted({instance.model.trade for instance in by_name.values()}) or [trade]
    if len(trades) > 1:
        raise InputError(
            f"the instances have different trades ({', '.join(trades)}), so their fronts cannot "
            "share a table; make a study for each trade"
        )
    other_names = {name for name, instance in by_name.items() if not is_benchmark(name, instance)}
    return StudyInstances(by_name, trades[0], frozenset(changed_names | other_names))


def _read_with_options(
    sources: list[Any], read_options: Mapping[str, Any]
) -> tuple[list[Instance], set[str]]:
    """Return the instances, and the names of the benchmarks that the options have changed."""
    _require_read_keywords(read_options)
    instances = []
    changed_names = set()
    for source in as_source_list(sources):
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                "read_options apply only to paths and benchmark names, not to an object of type "
                f"{type(source).__name__}; pass them to jaxvrp.read instead"
            )
        names_or_paths = solomon_names() if source == "solomon" else [source]
        for path in map(find_instance_file, names_or_paths):
            instance = read(path, **read_options)
            name = tenerife.instance_name(path)
            vars(instance)["name"] = name  # a study knows an instance by its file's name
            instances.append(instance)
            # `is_benchmark` alone would miss another capacity of a Gehring and Homberger instance.
            if is_benchmark(name, instance) and not _is_as_in_file(instance, path):
                changed_names.add(name)
    return instances, changed_names


def _require_read_keywords(read_options: Mapping[str, Any]) -> None:
    if not isinstance(read_options, Mapping):
        raise InputError(
            f"read_options must be a dict such as {{'capacity': 150}}, not {quoted(read_options)}"
        )
    _source, *keywords = inspect.signature(read).parameters
    for keyword in read_options:
        if keyword not in keywords:
            raise unknown_name_error("reading option", keyword, keywords)


def _is_as_in_file(instance: Instance, path: os.PathLike[str]) -> bool:
    """Return whether reading the file without any option gives the same problem."""
    try:
        with warnings.catch_warnings(action="ignore"):  # the first reading has given them
            return read(path).fingerprint() == instance.fingerprint()
    except InputError:
        return False
