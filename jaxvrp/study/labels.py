"""The labels under which a study files and shows its algorithms."""

import dataclasses
from collections.abc import Iterable

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.algorithms.registry import ALGORITHMS, algorithm_from, names_a_module
from jaxvrp.errors import InputError, one_of, quoted


def label_algorithms(given: Iterable[Algorithm | str]) -> dict[str, Algorithm]:
    """Return the algorithms by the labels under which the study files and shows them."""
    algorithms: dict[str, Algorithm] = {}
    for item in given:
        algorithm = algorithm_from(item)
        label = _label_of(item)
        known = algorithms.setdefault(label, algorithm)
        if known is not algorithm and known != algorithm:
            raise InputError(
                f"two different algorithms have the label {quoted(label)}; set the attribute "
                "`name` in one of their classes"
            )
    return algorithms


def baseline_label(baseline: Algorithm | str | None, labels: list[str]) -> str:
    """Return the label of the baseline, which is given by its label or like any other algorithm."""
    if baseline is None:
        return labels[0]
    if isinstance(baseline, str) and baseline in labels:
        return baseline
    return one_of("baseline", _label_of(baseline), labels)


def _label_of(item: Algorithm | str) -> str:
    """Return a built-in algorithm's text as its label. Any other label comes from the object."""
    if isinstance(item, str) and not names_a_module(item):
        return item.replace(" ", "").lower()
    return _make_label(algorithm_from(item))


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
