"""Preparing a study's instances: its reading options, its trade, and which are benchmarks."""

import os
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxvrp.errors import InputError
from jaxvrp.formats.benchmarks import is_benchmark
from jaxvrp.formats.reader import read
from jaxvrp.problem.model.instance import Instance
from jaxvrp.study.inputs import index_by_name, load_sources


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
    loaded = list(load_sources(sources, read_options))
    # `is_benchmark` alone would miss another capacity of a Gehring and Homberger instance.
    changed_names = {
        name
        for name, instance, path in loaded
        if read_options and path and is_benchmark(name, instance)
        if not _is_as_in_file(instance, path)
    }
    by_name = {
        name: instance.with_options(partial=False, trade=trade)
        for name, instance in index_by_name(loaded).items()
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


def _is_as_in_file(instance: Instance, path: os.PathLike[str]) -> bool:
    """Return whether reading the file without any option gives the same problem."""
    try:
        with warnings.catch_warnings(action="ignore"):  # the first reading has given them
            return read(path).fingerprint() == instance.fingerprint()
    except InputError:
        return False
